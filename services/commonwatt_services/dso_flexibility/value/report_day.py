"""The report's one day: its signals, the load before and after, and the rebound."""

from datetime import date

import numpy as np

from commonwatt.reports.content import Colour, Line, Section, Table, Text, TimeChart
from commonwatt.reports.words import day_in_full, number
from commonwatt_services.dso_flexibility.charts import before_and_after, forced_off, price_chart, rebound
from commonwatt_services.dso_flexibility.ripple.signals import blocks_of
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS
from commonwatt_services.dso_flexibility.value.inputs import read_inputs
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.result import ValueResult


def day_section(request: ValueRequest, result: ValueResult) -> Section:
    inputs, day, power = read_inputs(request, []), date.fromisoformat(result.best_day), result.power
    steps, horizon = inputs.days[day], inputs.day_horizon(day)
    shown = slice(steps.start - power.first_step, steps.stop - power.first_step)
    before_kw, after_kw, oracle_kw = (
        np.array(kw[shown], dtype=float) for kw in (power.before_kw, power.after_kw, power.oracle_kw)
    )
    devices_off, all_devices = np.zeros(horizon.steps), 0
    rows, clock = [], "%H:%M" if horizon.steps == 96 else "%H:%M %Z"
    for group in result.groups:
        off, devices = np.zeros(inputs.horizon.steps, dtype=bool), len(group.devices) * result.scale
        for first, end in group.blocks:
            off[first:end] = True
        devices_off += off[steps] * devices
        all_devices += devices
        spans = [
            " to ".join(horizon.clock_at(step).strftime(clock) for step in block) for block in blocks_of(off[steps])
        ]
        rows.append([group.id, ", ".join(spans) or "No signal", f"{devices:,}"])
    load_kw, change_kw = inputs.load_kw[steps], after_kw - before_kw
    loads = before_and_after(load_kw, load_kw + change_kw)
    before, after = before_and_after(before_kw, after_kw)
    oracle = Line("The oracle, a day ahead", oracle_kw, Colour.PURPLE, dashed=True)
    powers = forced_off(devices_off / max(all_devices, 1), [rebound(before_kw, after_kw), before, oracle, after])
    withheld_kwh, made_up_kwh = (number(kw.clip(0).sum() * STEP_HOURS, 0) for kw in (-change_kw, change_kw))
    caption = (
        f"{withheld_kwh} kWh are withheld, and {made_up_kwh} kWh are made up by midnight. "
        f"The rebound reaches {number(change_kw.max(initial=0), 0)} kW. "
        "The blue shade's height is the share of the devices that are forced off."
    )
    return Section(
        f"The best day: {day:%A} {day_in_full(day)}",
        [
            Text("It saved most, counting its energy cost and its own peak at a day's share of the peak price."),
            Table(("Group", "Off", "Devices"), rows, text_columns=2),
            TimeChart("The operator's load", "kW", horizon, loads, decimals=0, dated=False),
            TimeChart("The controlled devices", "kW", horizon, powers, caption, 0, dated=False),
            price_chart(horizon, inputs.price_eur_per_kwh[steps], dated=False),
        ],
    )
