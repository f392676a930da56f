"""What the oracle knows of the day's signal so far. It is carried forward step by step, so it cannot see ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

#: Up to this many steps after a block, each step is told apart. Later ones share a row in fours.
EXACT_STEPS = 16
_BASE = 128
KEYS = 2 * _BASE * _BASE


@dataclass(frozen=True)
class Beginnings:
    """Any number of signals up to the same step. Each array has one entry for each."""

    #: The step that comes next.
    step: int
    #: The length of the latest block of being off, so far. 0 before the first.
    block_steps: np.ndarray
    #: The steps since that block's end.
    steps_since: np.ndarray
    #: Whether there was a block before it.
    had_earlier: np.ndarray
    #: The energy debt: what the pool would have used so far without the signal, less what it did use.
    owed_kwh: np.ndarray
    #: The debt at the end of the latest block.
    block_owed_kwh: np.ndarray

    @classmethod
    def at_midnight(cls, count: int = 1) -> Self:
        steps = np.zeros(count, dtype=np.int16)
        return cls(0, steps, steps, np.zeros(count, dtype=bool), np.zeros(count), np.zeros(count))

    def take(self, indices: np.ndarray) -> Self:
        """Picks, repeats or reorders them, such as to branch."""
        arrays = self.block_steps, self.steps_since, self.had_earlier, self.owed_kwh, self.block_owed_kwh
        return type(self)(self.step, *(array[indices] for array in arrays))

    def after(self, is_off: np.ndarray, withheld_kwh: np.ndarray) -> Self:
        starts = is_off & (self.steps_since > 0)
        block_steps = self.block_steps * ~starts + is_off
        owed_kwh = self.owed_kwh + withheld_kwh
        return type(self)(
            self.step + 1,
            block_steps,
            (self.steps_since + 1) * (~is_off & (block_steps > 0)),
            self.had_earlier | starts,
            owed_kwh,
            np.where(is_off, owed_kwh, self.block_owed_kwh),
        )

    @property
    def keys(self) -> np.ndarray:
        """Beginnings with the same key share a row of the rebound's model. 0 stands for no block yet."""
        return _keys(self.steps_since, self.block_steps, self.had_earlier)


def _keys(steps_since: np.ndarray, block_steps: np.ndarray, had_earlier: np.ndarray) -> np.ndarray:
    since = np.where(steps_since < EXACT_STEPS, steps_since, steps_since & ~3).astype(np.int32)
    return (since * _BASE + ((block_steps + 1) & ~1)) * 2 + had_earlier


def keys_of(is_off: np.ndarray) -> np.ndarray:
    """The keys of whole signals, with both arrays by step and signal. A step that is off has the key 0."""
    steps, starts = np.arange(len(is_off), dtype=np.int16)[:, None], np.diff(is_off, axis=0, prepend=False) & is_off
    start, end = np.maximum.accumulate(steps * starts), np.maximum.accumulate((steps + 1) * is_off)
    return _keys(steps - end, end - start, starts.cumsum(axis=0, dtype=np.int8) > 1) * (~is_off & (end > 0))


def summaries_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps since the latest block, its length rounded up to even, and whether there was an earlier one."""
    return keys // (2 * _BASE), keys // 2 % _BASE, keys % 2
