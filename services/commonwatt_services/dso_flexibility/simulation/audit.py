"""Checks the tables as they are handed over against the request and the physics, and the result against the tables."""

import io
from collections import defaultdict
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.simulation.audit_buildings import audit_buildings, audit_sums
from commonwatt_services.dso_flexibility.simulation.request import GroupPart, SimulationRequest
from commonwatt_services.dso_flexibility.simulation.result import Comparison, GroupResult, SimulationResult

if TYPE_CHECKING:
    from pandas import DataFrame

RUNS = ("controlled", "uncontrolled")


def audit(request: SimulationRequest, result: SimulationResult, auditor: Auditor) -> None:
    import pandas as pd

    buildings, power = (
        pd.read_parquet(io.BytesIO(result.tables[f"{name}.parquet"])) for name in ("buildings", "power")
    )
    horizon = Horizon(int(datetime.fromisoformat(result.start).timestamp()), 900, result.steps)
    stamps = pd.date_range(result.start, periods=result.steps, freq="15min")
    names = [group.id for group in result.groups]
    members, series = dict(list(buildings.groupby("group"))), dict(list(power.groupby("group")))
    is_whole = sorted(names) == sorted(members) == sorted(series) and all(
        np.array_equal(rows["time"].to_numpy("datetime64[s]"), stamps.to_numpy("datetime64[s]"))
        for rows in series.values()
    )
    if not auditor.holds("tables", "a group or a step of the tables", is_whole):
        return
    audit_buildings(request, result, buildings, auditor)
    clock = stamps.tz_convert(request.zone)
    minutes = (clock.hour * 60 + clock.minute).to_numpy()
    parts = {part.id: part for part in request.groups}
    for group in result.groups:
        rows, off = series[group.id], _asked_off(parts.get(group.id), horizon, minutes)
        auditor.equal("force_off", f"the signal of {group.id}", rows["force_off"].to_numpy(float), off.astype(float))
        auditor.equal("force_off", f"the power of {group.id} when off", rows["controlled_kw"].to_numpy()[off], 0)
        if not off.any():
            own_kw, free_kw = (rows[f"{run}_kw"].to_numpy() for run in RUNS)
            auditor.equal("force_off", f"the power of {group.id}, which has no signal,", own_kw, free_kw)
        _power(group.id, group, rows, auditor)
        _rebound(group, rows, auditor)
        audit_sums(group.id, group, members[group.id], auditor)
    _power("the fleet", result.fleet, power.groupby("time")[[f"{run}_kw" for run in RUNS]].sum(), auditor)
    audit_sums("the fleet", result.fleet, buildings, auditor)
    for name, value in result.objective_values.items():
        auditor.equal("power", f"the objective {name}", value, getattr(result.fleet.controlled, name))
    if request.building_power:
        _building_power(result.tables["building-power.parquet"], buildings, auditor)


def _asked_off(part: GroupPart | None, horizon: Horizon, minutes: np.ndarray) -> np.ndarray:
    off = np.zeros(horizon.steps, bool)
    if part is None:
        return off
    for quarter in range(96):
        now = f"{quarter // 4:02}:{quarter % 4 * 15:02}"
        for daily in part.daily:
            begun, not_ended = daily.off_at <= now, now < daily.on_at
            if (begun and not_ended) if daily.off_at < daily.on_at else (begun or not_ended):
                off[minutes == 15 * quarter] = True
    starts = horizon.step_starts
    for block in part.blocks:
        off[starts.searchsorted(block.off_at) : starts.searchsorted(block.on_at)] = True
    return off if part.force_off is None else off | (horizon.mean(part.force_off) > 0)


def _power(name: str, reported: Comparison, rows: "DataFrame", auditor: Auditor) -> None:
    for run in RUNS:
        outcome, power_kw, subject = getattr(reported, run), rows[f"{run}_kw"].to_numpy(), f"{name}, {run}"
        auditor.at_most("power_limits", subject, np.maximum(-power_kw, power_kw - reported.nominal_kw), 0)
        auditor.equal("power", f"the peak of {subject}", outcome.peak_kw, power_kw.max())
        # In MWh, as a large fleet's sum has too few digits left for 0.1 Wh.
        auditor.equal("power", f"the MWh of {subject}", outcome.electricity_kwh / 1000, power_kw.sum() / 4000)
        listed = outcome.power_kw
        if listed is not None and auditor.holds("power", f"the steps of {subject}", len(listed) == len(power_kw)):
            auditor.equal("power", subject, listed, power_kw)


def _rebound(group: GroupResult, rows: "DataFrame", auditor: Auditor) -> None:
    blocks, withheld_kwh, since_block, was_off = 0, 0.0, 24, False
    after: dict[int, list[float]] = defaultdict(list)
    columns = (rows[name].tolist() for name in ("force_off", "controlled_kw", "uncontrolled_kw"))
    for off, power_kw, free_kw in zip(*columns, strict=True):
        if off:
            blocks, withheld_kwh, since_block = blocks + (not was_off), withheld_kwh + free_kw / 4, 0
        elif since_block < 24:
            after[since_block].append(power_kw - free_kw)
            since_block += 1
        was_off = off
    rebound, subject = group.rebound, f"the rebound of {group.id}"
    reported = [rebound.blocks, rebound.off_hours, rebound.withheld_kwh / 1000, rebound.rebound_kwh / 1000]
    recomputed = [blocks, rows["force_off"].sum() / 4, withheld_kwh / 1000, sum(map(sum, after.values())) / 4000]
    auditor.equal("rebound", subject, reported, recomputed)
    auditor.equal("rebound", subject, rebound.rebound_kw, max([0.0, *map(max, after.values())]))
    if auditor.holds("rebound", subject, len(rebound.mean_rebound_kw) == len(after)):
        auditor.equal("rebound", subject, rebound.mean_rebound_kw, [sum(each) / len(each) for each in after.values()])


def _building_power(table: bytes, buildings: "DataFrame", auditor: Auditor) -> None:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(table))
    names = [f"{name}_kw" for name in buildings["id"]]
    if auditor.holds("building_power", "the columns", file.schema_arrow.names == ["time", *names]):
        kwh = np.array([file.reader.read_column(at + 1).to_numpy().sum(dtype=float) / 4 for at in range(len(names))])
        whole_kwh = buildings["controlled_electricity_kwh"].to_numpy()
        auditor.at_most("building_power", "a building's kWh", np.abs(kwh - whole_kwh), 1e-6 * whole_kwh)
