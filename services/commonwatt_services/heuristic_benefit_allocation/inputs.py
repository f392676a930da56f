"""A request to share by keys, as arrays with a row per member and a column per step."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.community.layout import by_id, unknown
from commonwatt.community.metered import metered_kwh, refuse_negative, refuse_too_many, refuse_vast
from commonwatt.contracts.horizon import Horizon, choose_horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected
from commonwatt_services.heuristic_benefit_allocation.request import AllocationRequest, MemberSchedules

#: Less shared energy than this is reported as 0, and carries no benefit.
LEAST_KWH = 5e-7
#: Three keys of 0.3333 pass.
_KEY_SUM_TOLERANCE = 1.0001e-4


@dataclass(frozen=True)
class Inputs:
    horizon: Horizon
    #: Sorted, so that the request's order cannot change even the last digit. The arrays' rows follow it.
    ids: list[str]
    #: The row of each member of the request.
    rows: list[int]
    present: np.ndarray
    #: Both are 0 while a member is absent.
    offtake_kwh: np.ndarray
    injection_kwh: np.ndarray
    #: As given, and all 0 if there are none.
    keys: np.ndarray
    price_eur_per_kwh: np.ndarray | None

    def interval(self, row: int) -> tuple[str, str]:
        """When a member took part. It is empty for one who never did."""
        first, count = int(self.present[row].argmax()), int(self.present[row].sum())
        start = self.horizon.start + first * self.horizon.step_seconds
        return stamp_text(start), stamp_text(start + count * self.horizon.step_seconds)


def read_inputs(request: AllocationRequest, warnings: list[Note]) -> Inputs:
    entries = request.community_member_schedules
    ids = sorted(by_id([entry.community_member for entry in entries], "member"))
    row_of = {name: row for row, name in enumerate(ids)}
    rows = [row_of[entry.community_member.id] for entry in entries]
    horizon = _horizon(request, warnings)
    refuse_too_many("community_member_schedules", len(entries), horizon)

    shape, starts = (len(ids), horizon.steps), horizon.step_starts
    present, offtake_kwh, injection_kwh = np.zeros(shape, dtype=bool), np.zeros(shape), np.zeros(shape)
    for row, entry in zip(rows, entries, strict=True):
        first = 0 if entry.joined_at is None else int(np.searchsorted(starts, entry.joined_at))
        end = horizon.steps if entry.left_at is None else int(np.searchsorted(starts, entry.left_at))
        if first < end:
            stay = replace(horizon, start=int(starts[first]), steps=end - first)
            present[row, first:end] = True
            offtake_kwh[row, first:end], injection_kwh[row, first:end] = _flows_kwh(entry, stay, warnings)
    if not present.any():
        message = f"Nobody is a member from {stamp_text(horizon.start)} to {stamp_text(horizon.end)}."
        raise Rejected("community_member_schedules", f"{message} Check `joined_at` and `left_at`.")

    refuse_vast("community_member_schedules", float(injection_kwh.sum()), "kWh")
    price = None
    if (series := request.internal_price_eur_per_kwh) is not None:
        price = horizon.mean(series)
        refuse_vast(series.path, float(injection_kwh.sum(axis=0) @ np.abs(price)), "EUR")
    return Inputs(horizon, ids, rows, present, offtake_kwh, injection_kwh, _keys(request, rows, horizon), price)


def _horizon(request: AllocationRequest, warnings: list[Note]) -> Horizon:
    entries = request.community_member_schedules
    profiles = [
        series
        for entry in entries
        for series in [*filter(None, (*entry.grid_offtake, *entry.grid_injection))] or _net_profiles(entry)
    ]
    suppliers = [
        contract.supplier
        for entry in entries
        for meter in entry.community_member.meters
        for contract in meter.contracts
    ]
    prices = [request.internal_price_eur_per_kwh]
    prices += [series for each in suppliers for series in (each.supply_prices, each.resale_prices)]
    return choose_horizon(
        (request.time or TimeParameters()).timing("time"),
        profiles,
        [series for series in prices if series],
        [key.share for key in request.sharing_keys if key.share],
        request.series_unit,
        warnings,
    )


def _net_profiles(entry: MemberSchedules) -> list[Series]:
    return [meter.power_kw for meter in entry.community_member.meters if meter.power_kw]


def _flows_kwh(entry: MemberSchedules, stay: Horizon, warnings: list[Note]) -> np.ndarray:
    """Offtake and injection: from the schedules, else from the meters' net power."""
    flows_kwh = np.zeros((2, stay.steps))
    for side, schedules in enumerate((entry.grid_offtake, entry.grid_injection)):
        for series in schedules:
            if series:
                flows_kwh[side] += metered_kwh(series, stay)
            else:
                warnings.append(Note(series.path, "This schedule is empty, and counts as 0. Check that it should."))
    scheduled = any(entry.grid_offtake) or any(entry.grid_injection)
    for series in _net_profiles(entry):
        if scheduled:
            warnings.append(Note(series.path, "The member's schedules are settled on, and this is not used."))
        else:
            for side, sign in enumerate((1, -1)):
                flows_kwh[side] += metered_kwh(replace(series, values=np.maximum(sign * series.values, 0)), stay)
    if not scheduled and not _net_profiles(entry):
        message = f"{entry.community_member.id!r} has no readings, so its offtake and injection count as 0."
        warnings.append(Note(entry.path("grid_offtake"), f"{message} Give them if they are not."))
    return flows_kwh


def _keys(request: AllocationRequest, rows: list[int], horizon: Horizon) -> np.ndarray:
    """A member's key is the sum of its contracts' keys."""
    holders: dict[str, dict[int, str]] = {}
    for row, entry in zip(rows, request.community_member_schedules, strict=True):
        member = entry.community_member
        for name in [contract.id for meter in member.meters for contract in meter.contracts] or [member.id]:
            holders.setdefault(name, {})[row] = member.id

    keys = np.zeros((len(rows), horizon.steps))
    seen: set[str] = set()
    for key in sorted(request.sharing_keys, key=lambda key: key.contract_id):
        name, path = key.contract_id, key.path("contract_id")
        if name not in holders:
            raise unknown(path, name, "contract", holders, "Name a contract of a member's meter.")
        if name in seen:
            raise Rejected(path, f"The contract {name!r} has a second key. Keep one.")
        if len(holders[name]) > 1:
            first, second, *_ = holders[name].values()
            raise Rejected(path, f"Both {first!r} and {second!r} hold the contract {name!r}. Give each its own id.")
        seen.add(name)
        refuse_negative(key.share, "Give a key from 0 to 1.")
        keys[next(iter(holders[name]))] += horizon.mean(key.share)

    sums = keys.sum(axis=0)
    wrong = np.abs(sums - 1) > _KEY_SUM_TOLERANCE
    if seen and wrong.any():
        at = int(wrong.argmax())
        when = f" at {stamp_text(horizon.step_starts[at])}" if np.ptp(sums) else ""
        raise Rejected("sharing_keys", f"The keys add up to {sums[at]:g}{when}. Give keys that add up to 1.")
    return keys
