"""The largest cell, lived again in one run from the published signals, and billed on pandas' calendar."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.ripple.request import RulesPart
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.simulator import Totals, simulate
from commonwatt_services.dso_flexibility.value.inputs import LEAD_STEPS, fleet_of, read_inputs
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.result import Cell, ValueResult

if TYPE_CHECKING:
    import pandas as pd


def audit_replay(request: ValueRequest, result: ValueResult, auditor: Auditor) -> None:
    import pandas as pd

    inputs, cell, scale = read_inputs(request, []), result.cells[-1], request.scale
    whole, matrix, steps = fleet_of(request, inputs, []), result.matrix, inputs.horizon.steps
    is_pump = whole.is_heat_pump
    for kind, counts, kw in (
        (is_pump, matrix.heat_pumps, matrix.heat_pump_kw),
        (~is_pump, matrix.boilers, matrix.boiler_kw),
    ):
        sums_kw = np.append(0, whole.nominal_kw[kind].cumsum())
        auditor.equal("matrix", "The installed power", kw, scale * sums_kw[np.array(counts) // scale])
    fleet = whole.take(
        np.where(is_pump, is_pump.cumsum() * scale <= cell.heat_pumps, (~is_pump).cumsum() * scale <= cell.boilers)
    )
    placed = [(device, row) for row, group in enumerate(result.groups) for device in group.devices]
    if not auditor.holds("groups", "The list of devices", sorted(device for device, _ in placed) == sorted(fleet.ids)):
        return
    rows = np.array(list(map(dict(placed).get, fleet.ids)))
    off = np.zeros((len(result.groups), steps), dtype=bool)
    for row, group in enumerate(result.groups):
        for first, end in group.blocks:
            off[row, first:end] = True

    start = simulate(fleet, inputs.weather, steps=LEAD_STEPS).state
    before, after = (
        simulate(fleet, inputs.weather, state=start, force_off=each, groups=rows) for each in (off & False, off)
    )
    clock = pd.to_datetime(inputs.horizon.step_starts, unit="s", utc=True).tz_convert(request.zone).tz_localize(None)
    frame = pd.DataFrame(
        {
            "day": clock.to_period("D"),
            "month": clock.to_period("M"),
            "load_kw": inputs.load_kw,
            "price": inputs.price_eur_per_kwh,
            "co2": 0.0 if inputs.co2_kg_per_kwh is None else inputs.co2_kg_per_kwh,
            "before_kw": scale * before.power_kw.sum(axis=0),
            "after_kw": scale * after.power_kw.sum(axis=0),
        }
    )
    frame["is_planned"] = ~frame["day"].isin([pd.Period(each.day, "D") for each in cell.unplanned_days])
    _audit_signals(
        request, cell, frame, off, [fleet.is_heat_pump[rows == row].any() for row in range(len(off))], auditor
    )
    _audit_months(request, result, frame, auditor)
    _audit_comfort(cell, fleet, before.totals, after.totals, auditor)


def _audit_signals(
    request: ValueRequest, cell: Cell, frame: "pd.DataFrame", off: np.ndarray, heats: list[np.bool_], auditor: Auditor
) -> None:
    sent = 0
    for day, steps in frame.groupby("day").indices.items():
        for signal, has_heat_pumps in zip(off[:, steps].tolist(), heats, strict=True):
            rules = request.rules if has_heat_pumps or not request.boiler_rules else request.boiler_rules
            auditor.holds("rules", f"A signal of {day}", _keeps(signal, rules))
            sent += any(signal)
    auditor.equal("signals", "signals_sent", cell.signals_sent, sent)
    auditor.holds("signals", "A day without a plan", not off[:, ~frame["is_planned"].to_numpy()].any())


def _keeps(signal: list[bool], rules: RulesPart) -> bool:
    inner_runs = [len(list(run)) for _, run in groupby([False, *signal, False])][1:-1]
    return not inner_runs or (
        len(inner_runs) < rules.max_switches
        and min(inner_runs) >= rules.min_block_steps
        and sum(signal) <= rules.max_off_steps
        and signal.index(True) >= rules.free_steps_after_midnight
        and signal[::-1].index(True) >= rules.free_steps_before_midnight
    )


def _audit_months(request: ValueRequest, result: ValueResult, frame: "pd.DataFrame", auditor: Auditor) -> None:
    cell, power, costs = result.cells[-1], result.power, result.cells[-1].oracle_cost
    shown = frame if request.include_power else frame[frame["day"].astype(str) == result.best_day]
    lengths = {len(power.before_kw), len(power.after_kw), len(power.oracle_kw), len(power.closed_loop_kw)}
    if not auditor.holds("power", "Its steps", lengths == {len(shown)} and list(shown.index[:1]) == [power.first_step]):
        return
    auditor.equal("power", "before_kw", power.before_kw, shown["before_kw"].to_numpy())
    auditor.equal("power", "after_kw", power.after_kw, shown["after_kw"].to_numpy())

    months = [month for _, month in frame.groupby("month")]
    names = [(str(month["month"].iloc[0]), month["day"].nunique()) for month in months]
    if not auditor.holds("months", "The list of months", [(each.month, each.days) for each in cell.months] == names):
        return
    peak_prices = []
    for told, month in zip(cell.months, months, strict=True):
        peak_prices.append(request.peak_price_eur_per_kw * told.days / month["month"].iloc[0].days_in_month)
        loads_kw = np.array([month["load_kw"], month["load_kw"] - month["before_kw"] + month["after_kw"]])
        energy_eur, co2_kg = (loads_kw @ month[name].to_numpy() / 4 for name in ("price", "co2"))
        peaks_kw, avoided = loads_kw.max(axis=1), told.avoided
        auditor.equal("months", told.month, [told.peak_before_kw, told.peak_after_kw], peaks_kw)
        auditor.equal("months", told.month, told.energy_cost_before_eur, energy_eur[0])
        auditor.equal(
            "avoided",
            f"What {told.month} avoids",
            [avoided.energy_cost_eur, avoided.peak_cost_eur, avoided.energy_kwh, avoided.co2_kg or 0],
            -np.diff([energy_eur, peaks_kw.clip(0) * peak_prices[-1], loads_kw.sum(axis=1) / 4, co2_kg]).ravel(),
        )
    priced = [(costs.simulated, frame["after_kw"].to_numpy() * frame["is_planned"].to_numpy())]
    if request.include_power:
        for cost, predicted_kw in ((costs.day_ahead, power.oracle_kw), (costs.closed_loop, power.closed_loop_kw)):
            priced.append((cost, np.array([each or 0.0 for each in predicted_kw])))
    for cost, power_kw in priced:
        peak_eur = np.dot([power_kw[month.index].max() for month in months], peak_prices)
        energy_eur = np.sum(power_kw * frame["price"].to_numpy()) / 4
        auditor.equal("device_cost", "The devices' cost", [cost.energy_eur, cost.peak_eur], [energy_eur, peak_eur])


def _audit_comfort(cell: Cell, fleet: Fleet, before: Totals, after: Totals, auditor: Auditor) -> None:
    pumps = int(fleet.is_heat_pump.sum())
    for told, totals in ((cell.comfort_before, before), (cell.comfort_after, after)):
        wanted_kwh = sum(totals.hot_water_wanted_kwh)
        auditor.equal(
            "comfort", "cold_kelvin_hours", told.cold_kelvin_hours, sum(totals.cold_kelvin_hours) / max(pumps, 1)
        )
        auditor.equal("comfort", "lowest_room_c", told.lowest_room_c or 0, min(totals.lowest_room_c) if pumps else 0)
        missed = sum(totals.hot_water_missed_kwh) / wanted_kwh if wanted_kwh else 0
        auditor.equal("comfort", "hot_water_missed_share, in percent,", 100 * told.hot_water_missed_share, 100 * missed)
    for told_most, name in (
        (cell.most_added_cold_kelvin_hours, "cold_kelvin_hours"),
        (cell.most_added_missed_hot_water_kwh, "hot_water_missed_kwh"),
    ):
        auditor.equal(
            "comfort", f"The most added {name}", told_most, max(0, *(getattr(after, name) - getattr(before, name)))
        )
