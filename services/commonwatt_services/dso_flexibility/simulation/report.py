"""The headline and the sections of a fleet's report."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import Block, Figure, Line, Picker, Section, Table, Text, TimeChart, Trace
from commonwatt.reports.words import counted, number, percent
from commonwatt_services.dso_flexibility.charts import before_and_after, forced_off
from commonwatt_services.dso_flexibility.simulation.groups import read_groups
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.result import Comparison, SimulationResult
from commonwatt_services.dso_flexibility.simulation.weather import read_weather

#: A longer period is drawn as daily means, and in full only around its peak.
_DRAWN_DAYS, _DAYS_AROUND_PEAK = 14, 5
_FLOWS = {
    "heat_kwh": "In: from the devices",
    "gains_kwh": "In: sun, people and appliances",
    "hot_water_kwh": "Out: hot water",
    "tank_loss_kwh": "Out: tank walls",
    "ground_loss_kwh": "Out: floors to the ground",
    "envelope_loss_kwh": "Out: walls, roofs and air",
    "stored_kwh": "Stored in rooms and tanks",
}


def headline(result: dict[str, Any]) -> list[Figure]:
    fleet = result["fleet"]
    count, is_controlled = fleet["heat_pumps"] + fleet["boilers"], any(g["rebound"]["blocks"] for g in result["groups"])
    made_up = " and ".join(name for name in ("fleet", "weather") if result[f"generated_{name}"])
    figures = [Figure("Buildings", f"{count:,}", f"generated {made_up}" if made_up else "from your table")]
    for label, field, unit in (("Electricity", "electricity_kwh", "kWh"), ("Peak", "peak_kw", "kW")):
        note = f"{number(fleet['uncontrolled'][field], 0)} {unit} without signals" if is_controlled else ""
        figures.append(Figure(label, f"{number(fleet['controlled'][field], 0)} {unit}", note))
    if is_controlled:
        rooms, water = fleet["buildings_with_colder_rooms"], fleet["buildings_with_colder_water"]
        figures.append(
            Figure("Colder rooms", counted(rooms, "building"), f"colder water: {counted(water, 'building')}")
        )
    return figures


def report(request: SimulationRequest, result: SimulationResult) -> list[Section]:
    start = int(datetime.fromisoformat(result.start).timestamp())
    horizon = Horizon(start, STEP_SECONDS, result.steps, zone=request.zone)
    is_controlled = any(group.rebound.blocks for group in result.groups)
    return [
        _power(request, result, horizon, is_controlled=is_controlled),
        *([_rebound(result)] if is_controlled else []),
        _comfort(result, is_controlled=is_controlled),
        _buildings(result, is_controlled=is_controlled),
    ]


def _power(request: SimulationRequest, result: SimulationResult, horizon: Horizon, *, is_controlled: bool) -> Section:
    def lines(each: Comparison) -> list[Line]:
        free, own = before_and_after(np.array(each.uncontrolled.power_kw), np.array(each.controlled.power_kw))
        return [free, own] if is_controlled else [Line(free.name, free.values, own.colour)]

    def chart(title: str, each: Comparison, off: np.ndarray | None = None) -> TimeChart:
        traces: list[Trace] = [replace(line, values=line.values[span]) for line in lines(each)]
        if off is not None:
            traces = forced_off(off[span], traces)
        return TimeChart(title, "kW", drawn, traces, caption, 0, includes=(0,))

    blocks: list[Block] = []
    span, drawn, caption = slice(0, horizon.steps), horizon, ""
    if (days := horizon.steps // STEPS_PER_DAY) > _DRAWN_DAYS:
        means = [
            replace(line, values=line.values[: days * STEPS_PER_DAY].reshape(days, -1).mean(axis=1))
            for line in lines(result.fleet)
        ]
        daily = replace(horizon, step_seconds=86_400, steps=days)
        blocks.append(TimeChart("The fleet's daily mean", "kW", daily, means, decimals=0, includes=(0,)))
        peak_day, steps = (
            int(lines(result.fleet)[-1].values.argmax()) // STEPS_PER_DAY,
            _DAYS_AROUND_PEAK * STEPS_PER_DAY,
        )
        first = min(max(peak_day - _DAYS_AROUND_PEAK // 2, 0) * STEPS_PER_DAY, horizon.steps - steps)
        span, caption = slice(first, first + steps), "The days around the fleet's peak. power.parquet has every step."
        drawn = replace(horizon, start=horizon.start + first * STEP_SECONDS, steps=steps)
    blocks.append(chart("The whole fleet", result.fleet))
    if result.groups[0].controlled.power_kw is not None:
        signals = read_groups(request, read_weather(request.weather, request.zone), []).force_off
        charts = [chart(group.id, group, off) for group, off in zip(result.groups, signals, strict=True)]
        blocks.append(Picker("Each group", "Group", charts))
    return Section("Power", blocks)


def _rebound(result: SimulationResult) -> Section:
    headings = ("Group", "Blocks", "Hours off", "Withheld, kWh", "Made up, kWh", "Largest rebound, kW")
    rows, fading = [], []
    for group in result.groups:
        if (rebound := group.rebound).blocks:
            amounts = (rebound.withheld_kwh, rebound.rebound_kwh, rebound.rebound_kw)
            rows.append([group.id, f"{rebound.blocks:,}", number(rebound.off_hours), *map(number, amounts)])
            hours = (rebound.mean_rebound_kw[first : first + 4] for first in range(0, 24, 4))
            fading.append([group.id, *(number(sum(hour) / len(hour)) if hour else "" for hour in hours)])
    text = (
        "Devices that were held off start together when a block ends. The rebound is what a group then takes above its "
        "power without signals, over 6 hours or up to its next block."
    )
    by_hour = Table(("Mean rebound, kW", *(f"Hour {hour}" for hour in range(1, 7))), fading)
    return Section("Rebound", [Text(text), Table(headings, rows), by_hour])


def _comfort(result: SimulationResult, *, is_controlled: bool) -> Section:
    def cell(group: Comparison, field: str) -> str:
        own, free = getattr(group.controlled, field), getattr(group.uncontrolled, field)
        return "" if own is None else f"{number(own)} ({number(free)})" if is_controlled else number(own)

    fields = ("lowest_room_c", "cold_kelvin_hours", "lowest_tank_c", "cold_water_litres")
    headings = ("Group", "Coldest room, °C", "Cold rooms, K·h", "Coldest tank top, °C", "Hot water missed, litres")
    text = "A room is cold from 1 K below its night setpoint, and taps want 40 °C. Amounts are sums over the buildings."
    if is_controlled:
        text += " The figures without signals are in brackets."
    rows = [[group.id, *(cell(group, field) for field in fields)] for group in result.groups]
    return Section("Comfort", [Text(text), Table(headings, rows)])


def _buildings(result: SimulationResult, *, is_controlled: bool) -> Section:
    def cells(name: str, each: Comparison) -> list[str]:
        amounts = (each.nominal_kw, each.controlled.peak_kw, each.controlled.electricity_kwh)
        return [name, f"{each.heat_pumps:,}", f"{each.boilers:,}", *(number(amount, 0) for amount in amounts)]

    text = (
        "The buildings are generated from assumed statistics. None of them exists."
        if result.generated_fleet
        else "The buildings are those of your table. What it leaves out is drawn from assumed statistics, or sized."
    )
    if result.generated_weather:
        text += " The weather is generated."
    if year := result.yearly_heat:
        text += (
            f" Their floors give {number(year.simulated_kwh, 0)} kWh in the year, against the "
            f"{number(year.register_kwh, 0)} kWh that they were tuned to. A building is off by "
            f"{percent(year.mean_error, 1)} on average, and by {percent(year.largest_error, 1)} at most."
        )
    headings = ("Group", "Heat pumps", "Boilers", "Installed, kW", "Peak, kW", "Electricity, kWh")
    sizes = Table(headings, [cells(group.id, group) for group in result.groups], cells("Fleet", result.fleet))
    runs = {"With signals": result.fleet.controlled} if is_controlled else {}
    runs["Without signals"] = result.fleet.uncontrolled
    flows = [
        [label, *(number(getattr(run.balance, name), 0) for run in runs.values())] for name, label in _FLOWS.items()
    ]
    return Section("Buildings and heat", [Text(text), sizes, Table(("Heat, kWh", *runs), flows)])
