"""The signals against brute force and a closed form."""

from itertools import groupby, product
from math import comb

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from commonwatt_services.dso_flexibility.ripple.signals import SignalRules, all_signals, blocks_of, count_signals


def keeps(signal, rules):
    runs = [(is_off, len(list(run))) for is_off, run in groupby((False, *signal, False))]
    free = signal[: rules.free_steps_after_midnight] + signal[max(0, len(signal) - rules.free_steps_before_midnight) :]
    return (
        len(runs) - 1 <= rules.max_switches
        and sum(signal) <= rules.max_off_steps
        and all(length >= rules.min_block_steps for _, length in runs[1:-1])
        and not any(free)
    )


@settings(max_examples=20)
@given(st.builds(SignalRules, st.integers(1, 3), st.integers(0, 7), st.integers(0, 9), *[st.integers(0, 2)] * 2))
@example(SignalRules(2, 6, 7, 0, 0))
def test_small_rules_give_what_brute_force_gives_in_the_same_order(rules):
    wanted = [list(signal) for signal in product((False, True), repeat=11) if keeps(signal, rules)]
    assert all_signals(rules, 11).tolist() == wanted
    assert count_signals(rules, 11) == len(wanted)


@pytest.mark.parametrize(("steps", "count"), [(92, 51_510), (96, 62_482), (100, 74_782)])
def test_the_defaults_give_the_count_of_stars_and_bars(steps, count):
    by_formula = 1 + sum(
        comb(off - 7 * blocks - 1, blocks - 1) * comb(steps - 20 - off - 8 * (blocks - 1) + blocks, blocks)
        for blocks in (1, 2, 3)
        for off in range(8 * blocks, 25)
    )
    signals = all_signals(steps=steps)
    assert len({signal.tobytes() for signal in signals}) == count_signals(steps=steps) == by_formula == count
    assert all(keeps(tuple(signal), SignalRules()) for signal in signals[::211].tolist())


def test_too_many_signals_are_refused_before_they_are_made():
    with pytest.raises(ValueError, match="the limit is 1,000,000"):
        all_signals(SignalRules(min_block_steps=1, max_switches=20))


def test_blocks_at_both_ends():
    assert blocks_of([True, True, False, True]) == [(0, 2), (3, 4)]
