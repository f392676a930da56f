"""The rules for a day's force-off signal, and every signal that keeps them. True means forced off."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

STEPS_PER_DAY = 96
#: Each takes about a hundred bytes, and several times that in a search.
MAX_SIGNALS = 1_000_000


@dataclass(frozen=True)
class SignalRules:
    """In steps of 15 minutes. The defaults are those of the ODIS study."""

    #: The shortest block of being off, and the shortest gap between two blocks.
    min_block_steps: int = 8
    #: A block takes two: off, and on again.
    max_switches: int = 6
    max_off_steps: int = 24
    #: The day's first and last steps are never controlled.
    free_steps_after_midnight: int = 10
    free_steps_before_midnight: int = 10


PAPER_RULES = SignalRules()


def count_signals(rules: SignalRules = PAPER_RULES, steps: int = STEPS_PER_DAY) -> int:
    """How many signals there are, without making them."""
    window = steps - rules.free_steps_after_midnight - rules.free_steps_before_midnight
    least = rules.min_block_steps
    # The ways to share the steps off among the blocks, times those to share the others among the gaps.
    return 1 + sum(
        comb(off - blocks * least + blocks - 1, blocks - 1) * comb(window - off - (blocks - 1) * least + blocks, blocks)
        for blocks in range(1, rules.max_switches // 2 + 1)
        for off in range(blocks * least, min(rules.max_off_steps, window - (blocks - 1) * least) + 1)
    )


@lru_cache(maxsize=8)
def all_signals(rules: SignalRules = PAPER_RULES, steps: int = STEPS_PER_DAY) -> np.ndarray:
    """Booleans by signal and step, read-only.

    They are in dictionary order: the empty signal is the first, and signals with the same beginning are neighbours.
    """
    if (count := count_signals(rules, steps)) > MAX_SIGNALS:
        raise ValueError(f"These rules allow {count:,} signals, and the limit is {MAX_SIGNALS:,}.")
    first, end = rules.free_steps_after_midnight, steps - rules.free_steps_before_midnight
    least = rules.min_block_steps
    # One entry for each beginning. `held` counts the steps since its last switch.
    is_off, held = np.zeros(1, dtype=bool), np.full(1, least)
    off_steps, blocks = np.zeros(1, dtype=int), np.zeros(1, dtype=int)
    levels = []
    for step in range(first, end):
        may_start = (held >= least) & (blocks < rules.max_switches // 2) & (off_steps + least <= rules.max_off_steps)
        may_be_off = np.where(is_off, off_steps < rules.max_off_steps, may_start & (step + least <= end))
        may_be_on = ~is_off | (held >= least)
        parents, choices = np.nonzero(np.column_stack([may_be_on, may_be_off]))
        was_off, is_off = is_off[parents], choices.astype(bool)
        held = np.where(is_off == was_off, held[parents] + 1, 1)
        off_steps, blocks = off_steps[parents] + is_off, blocks[parents] + (is_off & ~was_off)
        levels.append((step, parents, is_off))
    by_step, beginnings = np.zeros((steps, len(is_off)), dtype=bool), np.arange(len(is_off))
    for step, parents, level in reversed(levels):
        by_step[step], beginnings = level[beginnings], parents[beginnings]
    signals = np.ascontiguousarray(by_step.T)
    signals.flags.writeable = False
    return signals


def random_signals(
    generator: np.random.Generator, count: int, rules: SignalRules = PAPER_RULES, steps: int = STEPS_PER_DAY
) -> np.ndarray:
    """`count` signals, each drawn evenly from all."""
    signals = all_signals(rules, steps)
    return signals[generator.integers(len(signals), size=count)]


def blocks_of(signal: np.ndarray) -> list[tuple[int, int]]:
    """The first step of each block of being off, and the step after its last."""
    edges = np.flatnonzero(np.diff(signal, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
