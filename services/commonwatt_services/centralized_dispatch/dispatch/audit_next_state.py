"""Recomputes `next_state` from the request and the audited schedules."""

from datetime import datetime
from typing import Any

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.assets.appliance import Appliance
from commonwatt.community.assets.fields import FlexibleAsset, Placed, ShiftableAsset
from commonwatt.community.assets.storage_fields import Storage
from commonwatt.community.audit import Delivered
from commonwatt.community.audit.appliance import starting_time
from commonwatt.contracts.horizon import Horizon
from commonwatt_services.centralized_dispatch.dispatch.requests import Frame
from commonwatt_services.centralized_dispatch.dispatch.results import DispatchResult


def audit_next_state(
    frame: Frame, result: DispatchResult, net_kw: np.ndarray, delivered: list[Delivered], auditor: Auditor
) -> None:
    layout, horizon = frame.layout, frame.horizon
    before, after = (datetime.fromtimestamp(horizon.start + lag, horizon.zone) for lag in (0, horizon.step_seconds))
    expected: dict[tuple[str, str, str], float] = {}
    for each, flows in zip(layout.placed, delivered, strict=True):
        fields = _of_asset(each, flows, horizon, is_new_day=after.date() > before.date())
        expected |= {("asset", each.asset.id, name): value for name, value in fields.items()}
    for state in result.states:
        expected["asset", state.asset_id, state.quantity.replace("soc", "soc_init")] = state.schedule.values[0]

    billed = [(each.contract, each.share * net_kw[each.meter, 0]) for each in layout.accounts if not each.is_managers]
    for contract, offtake_kw in billed + ([(layout.manager, net_kw[:, 0].sum())] if layout.manager else []):
        key = "contract", contract.id, "peak_so_far_kw"
        is_free = contract.supplier.capacity_tariffs and not horizon.mean(contract.supplier.capacity_tariffs)[0]
        peak_kw = max(expected.get(key, 0.0), contract.peak_so_far_kw, 0.0 if is_free else offtake_kw)
        expected[key] = peak_kw if after.month == before.month else 0.0

    entries: list[tuple[str, Any]] = [("asset", entry) for entry in result.next_state.assets]
    entries += [("contract", dict(entry)) for entry in result.next_state.contracts]
    reported = {
        (kind, entry["id"], name): datetime.fromisoformat(value).timestamp() if isinstance(value, str) else value
        for kind, entry in entries
        for name, value in entry.items()
        if name != "id"
    }
    if auditor.holds("next_state", "the set of fields", reported.keys() == expected.keys()):
        auditor.equal("next_state", "a field", [reported[key] for key in expected], list(expected.values()))


def _of_asset(placed: Placed, flows: Delivered, horizon: Horizon, *, is_new_day: bool) -> dict[str, float]:
    asset, take_kw, give_kw = placed.asset, flows.take_kw[0], flows.give_kw[0]
    if isinstance(asset, Appliance):
        if asset.started_at is not None:
            return {"started_at": asset.started_at}
        starts = take_kw > 5e-5 if placed.schedules else starting_time(asset, flows.take_kw, horizon) == horizon.start
        return {"started_at": horizon.start} if starts else {}
    if not isinstance(asset, FlexibleAsset):
        return {}
    fields = {"power_now_kw": give_kw if flows.produces else take_kw - give_kw}
    measured = asset.measured_part()
    if asset.runs_at(take_kw + give_kw) != asset.runs_at(measured.power_now_kw or 0.0):
        fields["in_state_since"] = horizon.start
    elif measured.in_state_since is not None:
        fields["in_state_since"] = measured.in_state_since
    if isinstance(asset, ShiftableAsset) and (needed_kwh := asset.total_expected_energy_consumption) is not None:
        fields["total_expected_energy_consumption"] = max(needed_kwh - take_kw * horizon.step_hours, 0.0)
    if isinstance(asset, Storage):
        moved_kwh = (take_kw * asset.charge_efficiency + give_kw / asset.charge_efficiency) * horizon.step_hours
        cycles = moved_kwh / 2 / asset.storage_capacity if asset.storage_capacity else 0.0
        fields["cycles_so_far"] = 0.0 if is_new_day else (asset.cycles_so_far or 0.0) + cycles
    return fields
