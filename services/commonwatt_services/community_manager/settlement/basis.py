"""All that one month's statements follow from: the terms, the readings, the spot prices and the allocation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from commonwatt_services.community_manager.settlement.folder import Folder
from commonwatt_services.community_manager.settlement.meters import SAME_KWH
from commonwatt_services.community_manager.settlement.terms import Community, Membership, Terms
from commonwatt_services.community_manager.settlement.tracks import (
    ESTIMATED,
    FILLED,
    MEASURED,
    Track,
    days_of,
    steps_of,
    time_of,
)

READINGS = ("offtake_kwh", "injection_kwh", "quality")
PRICES_AND_ALLOCATION = ("spot_eur_per_kwh", "received_kwh", "given_kwh")
ARRAYS = READINGS + PRICES_AND_ALLOCATION


@dataclass(frozen=True)
class Stint:
    """A row of the members table, within one month."""

    terms: Membership
    #: The member's row and columns in the month's arrays.
    row: int
    steps: slice
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Basis:
    """Arrays have a row for each of `terms.members`. A flow is 0 while its member is absent, and NaN if missing."""

    month: str
    terms: Terms
    steps: range
    offtake_kwh: np.ndarray
    injection_kwh: np.ndarray
    #: MEASURED, ESTIMATED or FILLED.
    quality: np.ndarray
    spot_eur_per_kwh: np.ndarray
    #: The grid operator's allocation, and NaN where there is none.
    received_kwh: np.ndarray
    given_kwh: np.ndarray

    @property
    def community(self) -> Community:
        return self.terms.community

    @cached_property
    def members(self) -> list[str]:
        return self.terms.members

    @cached_property
    def stints(self) -> list[Stint]:
        return list(_stints(self.terms, self.steps))

    @property
    def first_day(self) -> date:
        return time_of(self.steps.start, self.community).date()

    @property
    def last_day(self) -> date:
        return time_of(self.steps[-1], self.community).date()

    @property
    def is_finished(self) -> bool:
        """Whether it runs to the last day on which the month has a metered member."""
        whole = steps_of(*days_of(self.month), self.community)
        ends = [stint.steps.stop for stint in _stints(self.terms, whole) if stint.terms.has_meter]
        return self.steps.stop >= whole.start + max(ends, default=0)

    @property
    def is_whole(self) -> bool:
        return self.steps == steps_of(*days_of(self.month), self.community)

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.offtake_kwh) | np.isnan(self.injection_kwh)

    def differs_from(self, other: "Basis") -> bool:
        same = (
            np.allclose(getattr(self, name), getattr(other, name), rtol=0, atol=SAME_KWH / 1000, equal_nan=True)
            for name in ARRAYS
        )
        return self.terms != other.terms or self.steps != other.steps or not all(same)


def terms_within(terms: Terms, month: str) -> Terms:
    """The rows that hold on some day of the month, with a meterless one for an owner who has none."""
    rows = [row for row in terms.memberships if row.days_within(*days_of(month))]
    owners = {owner for row in rows for owner in row.owners} - {row.member for row in rows}
    rows += [Membership(member=owner, has_meter=False) for owner in owners]
    rows.sort(key=lambda row: (row.member, row.first_day or date.min))
    return Terms(community=terms.community, memberships=tuple(rows))


def basis_of(folder: Folder, terms: Terms, month: str, steps: range) -> Basis:
    members = terms.members
    shape = (len(members), len(steps))
    offtake_kwh, injection_kwh, quality = np.zeros(shape), np.zeros(shape), np.full(shape, MEASURED, dtype=np.uint8)
    for stint in _stints(terms, steps):
        at, own_steps = (stint.row, stint.steps), steps[stint.steps]
        if not stint.terms.has_meter:
            continue
        if (meter := folder.meters.get(stint.terms.member)) is None:
            offtake_kwh[at] = injection_kwh[at] = np.nan
            continue
        offtake_kwh[at], injection_kwh[at] = meter.offtake_kwh.over(own_steps), meter.injection_kwh.over(own_steps)
        quality[at] = ESTIMATED * (meter.estimated.over(own_steps) > 0)
    spot = folder.spot_eur_per_kwh if terms.needs_spot else None
    return Basis(
        month,
        terms,
        steps,
        offtake_kwh,
        injection_kwh,
        quality,
        spot.over(steps) if spot else np.full(len(steps), np.nan),
        _allocated(folder.received_kwh, members, steps),
        _allocated(folder.given_kwh, members, steps),
    )


def completed_from(fresh: Basis, billed: Basis) -> Basis:
    """What was billed stands where the folder has nothing now, or only an estimate of what was measured."""
    before = aligned(billed, fresh)
    stands = _metered(fresh) & ~before.missing & (fresh.missing | (fresh.quality > before.quality))
    changes = {name: np.where(stands, getattr(before, name), getattr(fresh, name)) for name in READINGS}
    for name in PRICES_AND_ALLOCATION:
        changes[name] = np.where(np.isnan(values := getattr(fresh, name)), getattr(before, name), values)
    return replace(fresh, **changes)


def aligned(basis: Basis, like: Basis) -> Basis:
    """On the members and steps of another, with NaN for a reading that it does not have."""
    rows = {member: row for row, member in enumerate(basis.members)}
    here = [row for row, member in enumerate(like.members) if member in rows]
    there = [rows[like.members[row]] for row in here]
    both = range(max(like.steps.start, basis.steps.start), min(like.steps.stop, basis.steps.stop))
    new, old = (slice(both.start - each.steps.start, both.stop - each.steps.start) for each in (like, basis))
    arrays = {}
    for name in ARRAYS:
        values = getattr(basis, name)
        values = np.where(_metered(basis), values, np.nan) if name in READINGS[:2] else values
        arrays[name] = np.full_like(getattr(like, name), FILLED if name == "quality" else np.nan)
        if values.ndim == 1:
            arrays[name][new] = values[old]
        else:
            arrays[name][here, new] = values[there, old]
    return replace(like, **arrays)


def _metered(basis: Basis) -> np.ndarray:
    metered = np.zeros(basis.quality.shape, dtype=bool)
    for stint in basis.stints:
        metered[stint.row, stint.steps] = stint.terms.has_meter
    return metered


def _stints(terms: Terms, steps: range) -> Iterator[Stint]:
    community, rows = terms.community, {member: row for row, member in enumerate(terms.members)}
    span = time_of(steps.start, community).date(), time_of(steps[-1], community).date()
    for row in terms.memberships:
        if days := row.days_within(*span):
            own = steps_of(*days, community)
            part = slice(max(own.start - steps.start, 0), min(own.stop, steps.stop) - steps.start)
            yield Stint(row, rows[row.member], part, *days)


def _allocated(tracks: Mapping[str, Track], members: list[str], steps: range) -> np.ndarray:
    values = np.full((len(members), len(steps)), np.nan)
    for row, member in enumerate(members):
        if member in tracks:
            values[row] = tracks[member].over(steps)
    return values
