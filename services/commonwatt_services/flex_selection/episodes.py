"""The rules on events and on switching as timers, and their clocks from one job to the next.

Arrays are slots x assets, for the whole request.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from commonwatt_services.flex_selection.assets.fleet import Switching
from commonwatt_services.flex_selection.search.walk import Clock
from commonwatt_services.flex_selection.slots import Slots
from commonwatt_services.flex_selection.states import Episode, State

#: Smaller steps of power could not be told from rounding.
LEAST_STEP_KW, RUNNING_KW = 0.01, 0.001
_USUAL_LEAST_PART, _UNLIMITED, _LONG_AGO = 0.1, 64, 1_000_000
#: Beyond any cap: the threshold in a slot whose direction cannot switch the device.
_FAR_KW = 1e9


@dataclass(frozen=True)
class Rules:
    """The fields that `Timers` has too mean the same."""

    #: The field of a `State` that keeps these episodes.
    name: Literal["switches", "events"]
    assets: np.ndarray
    up_to_kw: np.ndarray
    from_kw: np.ndarray
    may_continue: np.ndarray
    least_slots: np.ndarray
    pause_slots: np.ndarray
    most_marks: np.ndarray
    counted_slots: np.ndarray
    marks_its_end: np.ndarray
    #: Per asset, how long ago an episode can have ended and still matter.
    memory_slots: np.ndarray


def event_rules(
    cap_kw: np.ndarray,
    least_kw: np.ndarray,
    rest_slots: np.ndarray,
    per_hour: np.ndarray,
    switching: Switching,
    slots: Slots,
) -> Rules:
    """A device whose baseline runs below its least power can only be raised to that power or beyond."""
    is_timed = (rest_slots > 1) | np.isfinite(per_hour)
    is_raised = (slots.direction[:, None] < 0) & (switching.baseline_kw > RUNNING_KW)
    lacking_kw = is_raised * (switching.least_power_kw - switching.baseline_kw)
    smallest_kw = np.maximum(np.where(least_kw > 0, least_kw, is_timed * _USUAL_LEAST_PART * cap_kw), lacking_kw)
    (at,) = np.nonzero(is_timed | (smallest_kw > 0).any(axis=0))
    from_kw = np.maximum(smallest_kw[:, at], LEAST_STEP_KW)
    counted, ones = np.isfinite(per_hour[at]) * (slots.per_hour - 1), np.ones(from_kw.shape, dtype=int)
    return Rules(
        "events",
        at,
        np.zeros(from_kw.shape),
        from_kw,
        ones > 0,
        ones,
        ones * rest_slots[at].astype(int),
        np.minimum(per_hour[at], _UNLIMITED).astype(int),
        ones * counted,
        ones < 0,
        np.maximum(rest_slots[at], counted).astype(int),
    )


def switching_rules(every: Switching, states: Sequence[State | None], slots: Slots) -> Rules:
    """An episode holds a device off while its baseline is on, or the reverse.

    None comes so near to a switch of the baseline's own that the two could break a timer together.
    """
    (at,) = np.nonzero(every.least_power_kw > 0)
    baseline_kw, least_kw, starts = every.baseline_kw[:, at], every.least_power_kw[at], every.starts_per_hour[at]
    on_slots, off_slots = (
        np.maximum(each[at], 1).astype(int) for each in (every.least_on_slots, every.least_off_slots)
    )
    runs, is_up = baseline_kw > RUNNING_KW, slots.direction[:, None] > 0
    memory = np.maximum(np.maximum(on_slots, off_slots), np.isfinite(starts) * slots.per_hour)
    slot = np.arange(slots.count)[:, None]
    switches = np.diff(runs, axis=0, prepend=runs[:1])
    earlier = [getattr(states[asset], "baseline_switched_at", None) for asset in at.tolist()]
    before = np.array([-_LONG_AGO if time is None else _slot_of(time, slots) for time in earlier], dtype=int)
    last = np.maximum.accumulate(np.where(switches, slot, before), axis=0)
    following = np.minimum.accumulate(np.where(switches, slot, _LONG_AGO)[::-1], axis=0)[::-1]
    is_clear = (memory == 1) | ((slot - last >= memory) & (following - slot > memory))
    from_kw = np.maximum(np.where(runs, baseline_kw, least_kw), LEAST_STEP_KW)
    may_switch = runs == is_up
    return Rules(
        "switches",
        at,
        np.where(may_switch, runs * np.maximum(baseline_kw - np.maximum(least_kw, LEAST_STEP_KW), 0), _FAR_KW),
        np.where(may_switch, from_kw, 2 * _FAR_KW),
        may_switch & is_clear,
        np.where(runs, off_slots, on_slots),
        np.where(runs, on_slots, off_slots),
        np.minimum(starts, _UNLIMITED).astype(int),
        np.isfinite(starts) * np.maximum(slots.per_hour - 1 - runs * off_slots, 0),
        runs,
        memory,
    )


def clock_at_start(rules: Rules, states: Sequence[State | None], slots: Slots) -> Clock:
    is_on, slots_so = np.zeros(len(rules.assets), dtype=bool), np.full(len(rules.assets), _LONG_AGO)
    marks = np.zeros(len(rules.assets), dtype=np.int64)
    for row, asset in enumerate(rules.assets):
        for episode in sorted(getattr(states[asset], rules.name, ()), key=lambda each: each.end):
            start, end = _slot_of(episode.start, slots), _slot_of(episode.end, slots)
            is_on[row], slots_so[row] = end == 0, -start if end == 0 else -end
            mark = end if rules.name == "switches" and episode.direction == "up" else start
            marks[row] |= 1 << -mark - 1 if -62 <= mark < 0 else 0
    return Clock(is_on[:, None], slots_so[:, None], marks[:, None])


def episodes_at_end(earlier: Sequence[Episode], engaged: np.ndarray, memory_slots: int, slots: Slots) -> list[Episode]:
    """Those that still matter after the slots in `engaged`."""
    episodes = sorted(earlier, key=lambda each: each.end)
    for first, end in np.flatnonzero(np.diff(engaged, prepend=False, append=False)).reshape(-1, 2):
        start = slots.seconds_at(first)
        direction: Literal["up", "down"] = "up" if slots.direction[first] > 0 else "down"
        if episodes and first == 0 == _slot_of(episodes[-1].end, slots):
            going_on = episodes.pop()
            start, direction = going_on.start, going_on.direction
        episodes.append(Episode.model_construct(start=start, end=slots.seconds_at(end), direction=direction))
    return [each for each in episodes if each.end >= slots.seconds_at(len(engaged) - memory_slots)][-64:]


def _slot_of(seconds: int, slots: Slots) -> int:
    """Rounded up, so that a time counts as more recent than it is."""
    return max(-((slots.horizon.start - seconds) // slots.horizon.step_seconds), -_LONG_AGO)
