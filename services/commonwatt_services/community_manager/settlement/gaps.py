"""Missing readings: where they are, and what takes their place on request."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from commonwatt.contracts.local_time import DAY_SECONDS, clock_seconds
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.folder import Folder
from commonwatt_services.community_manager.settlement.terms import Community
from commonwatt_services.community_manager.settlement.tracks import FILLED, Track

Fill = Literal["typical", "zero"]
_DAYS_AVERAGED, _DAYS_SEARCHED = 6, 35


@dataclass(frozen=True)
class Gap:
    month: str
    member: str
    #: In seconds since 1970.
    start: int
    end: int
    readings: int
    is_filled: bool


def gaps_in(basis: Basis) -> list[Gap]:
    gaps, missing, seconds = [], basis.missing, basis.community.step_seconds
    for is_filled, flags in ((False, missing), (True, (basis.quality == FILLED) & ~missing)):
        for row in np.flatnonzero(flags.any(axis=1)):
            edges = np.flatnonzero(np.diff(flags[row], prepend=False, append=False)) + basis.steps.start
            gaps += [
                Gap(basis.month, basis.members[row], first * seconds, end * seconds, end - first, is_filled)
                for first, end in edges.reshape(-1, 2).tolist()
            ]
    return sorted(gaps, key=lambda gap: (gap.member, gap.start))


def filled(basis: Basis, folder: Folder, fill: Fill) -> Basis:
    """A reading for which no typical value is found stays missing."""
    flows_kwh = {"offtake_kwh": basis.offtake_kwh.copy(), "injection_kwh": basis.injection_kwh.copy()}
    for name, energy_kwh in flows_kwh.items():
        missing = np.isnan(energy_kwh)
        for row in np.flatnonzero(missing.any(axis=1)):
            if fill == "zero":
                energy_kwh[row, missing[row]] = 0.0
            elif meter := folder.meters.get(basis.members[row]):
                steps = np.flatnonzero(missing[row]) + basis.steps.start
                energy_kwh[row, missing[row]] = _typical_kwh(getattr(meter, name), steps, basis.community)
    quality = np.where(basis.missing, FILLED, basis.quality)
    return replace(
        basis, offtake_kwh=flows_kwh["offtake_kwh"], injection_kwh=flows_kwh["injection_kwh"], quality=quality
    )


def _typical_kwh(track: Track, steps: np.ndarray, community: Community) -> np.ndarray:
    """The mean of the readings at the same time on the clock, on the nearest days that have one."""
    steps_per_day = DAY_SECONDS // community.step_seconds
    reach = (_DAYS_SEARCHED + 1) * steps_per_day
    around = range(steps[0] - reach, steps[-1] + reach + 1)
    utc = np.array(around) * community.step_seconds
    steps_ahead = (clock_seconds(utc, community.zone) - utc) // community.step_seconds
    own = (steps - around.start)[:, None]
    others = own + np.outer(np.arange(1, _DAYS_SEARCHED + 1), (-1, 1)).ravel() * steps_per_day
    nearest_first = track.over(around)[others + steps_ahead[own] - steps_ahead[others]]
    taken = ~np.isnan(nearest_first)
    taken &= taken.cumsum(axis=1) <= _DAYS_AVERAGED
    with np.errstate(invalid="ignore"):
        return np.where(taken, nearest_first, 0).sum(axis=1) / taken.sum(axis=1)
