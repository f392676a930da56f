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
    layout, horizon, steps = frame.layout, frame.horizon, frame.applied_steps
    then = horizon.clock_at(steps).replace(hour=0, minute=0, second=0, fold=0)
    expected: dict[tuple[str, str, str], float] = {}
    for each, flows in zip(layout.placed, delivered, strict=True):
        fields = _of_asset(each, flows, horizon, steps, midnight=then.timestamp())
        expected |= {("asset", each.asset.id, name): value for name, value in fields.items()}
    for state in result.states:
        expected["asset", state.asset_id, state.quantity.replace("soc", "soc_init")] = state.schedule.values[steps - 1]

    billed = [(each.contract, each.share * net_kw[each.meter]) for each in layout.accounts if not each.is_managers]
    month_start = then.replace(day=1).timestamp()
    for contract, offtake_kw in billed + ([(layout.manager, net_kw.sum(axis=0))] if layout.manager else []):
        key, tariffs = ("contract", contract.id, "peak_so_far_kw"), contract.supplier.capacity_tariffs
        counted_kw = offtake_kw * (horizon.step_starts >= month_start) * (horizon.mean(tariffs) != 0 if tariffs else 1)
        so_far_kw = contract.peak_so_far_kw if horizon.start >= month_start else 0.0
        expected[key] = max(expected.get(key, 0.0), so_far_kw, counted_kw[:steps].max())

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


def _of_asset(placed: Placed, flows: Delivered, horizon: Horizon, steps: int, midnight: float) -> dict[str, float]:
    asset, take_kw, give_kw, starts = placed.asset, flows.take_kw[:steps], flows.give_kw[:steps], horizon.step_starts
    if isinstance(asset, Appliance):
        start = starting_time(asset, flows.take_kw, horizon)
        if asset.started_at is None and placed.schedules:
            start = next(iter(starts[flows.take_kw > 5e-5]), horizon.end)
        has_started = asset.started_at is not None or start <= starts[steps - 1]
        return {"started_at": start} if has_started else {}
    if not isinstance(asset, FlexibleAsset):
        return {}
    fields = {"power_now_kw": give_kw[-1] if flows.produces else take_kw[-1] - give_kw[-1]}
    measured = asset.measured_part()
    running = np.append(abs(measured.power_now_kw or 0.0), take_kw + give_kw) > asset.standby_kw()
    if len(switches := np.flatnonzero(np.diff(running))):
        fields["in_state_since"] = starts[switches[-1]]
    elif measured.in_state_since is not None:
        fields["in_state_since"] = measured.in_state_since
    if isinstance(asset, ShiftableAsset) and (needed_kwh := asset.total_expected_energy_consumption) is not None:
        fields["total_expected_energy_consumption"] = max(needed_kwh - take_kw.sum() * horizon.step_hours, 0.0)
    if isinstance(asset, Storage):
        moved_kw = (take_kw * asset.charge_efficiency + give_kw / asset.charge_efficiency)[starts[:steps] >= midnight]
        cycles = moved_kw.sum() * horizon.step_hours / 2 / asset.storage_capacity if asset.storage_capacity else 0.0
        fields["cycles_so_far"] = cycles + ((asset.cycles_so_far or 0.0) if horizon.start >= midnight else 0.0)
    return fields
