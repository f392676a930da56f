"""Unbroken runs of slots, counted from the first one dispatched."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt_services.flex_selection.states import Episode


class Run(NamedTuple):
    first: int
    end: int


def slot_at(seconds: int, horizon: Horizon) -> int:
    """A time within a slot counts as that slot's end."""
    return -((horizon.start - seconds) // horizon.step_seconds)


def runs_of(flags: np.ndarray, earlier: Sequence[Episode], horizon: Horizon) -> list[Run]:
    """Those of earlier jobs come first. One that goes on is joined to its rest."""
    runs = sorted(Run(slot_at(each.start, horizon), slot_at(each.end, horizon)) for each in earlier)
    slot = 0
    for flag, group in groupby(flags.tolist()):
        first, slot = slot, slot + len(list(group))
        if flag:
            runs.append(Run(runs.pop().first if runs and runs[-1].end == first else first, slot))
    return runs


def most_in_an_hour(slots: Sequence[float], ours: Sequence[float], horizon: Horizon) -> int:
    """Of the slots in the hour up to any of ours."""
    every, hour = np.unique(slots), 3600 / horizon.step_seconds
    counts = np.searchsorted(every, ours, "right") - np.searchsorted(every, np.subtract(ours, hour), "right")
    return int(counts.max(initial=0))
