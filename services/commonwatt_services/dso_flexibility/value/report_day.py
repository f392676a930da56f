"""The report's one day: its signals, the load before and after, and the rebound."""

from datetime import date

import numpy as np

from commonwatt.reports.content import Area, Band, Colour, Line, Section, Table, Text, TimeChart, Trace
from commonwatt.reports.words import number
from commonwatt_services.dso_flexibility.ripple.signals import blocks_of
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS
from commonwatt_services.dso_flexibility.value.inputs import read_inputs
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.result import ValueResult

_COLOURS = (Colour.BLUE, Colour.GREEN, Colour.PURPLE, Colour.YELLOW, Colour.SKY, Colour.BROWN)


def day_section(request: ValueRequest, result: ValueResult) -> Section:
    inputs, day, power = read_inputs(request, []), date.fromisoformat(result.best_day), result.power
    steps, horizon = inputs.days[day], inputs.day_horizon(day)
    shown = slice(steps.start - power.first_step, steps.stop - power.first_step)
    before_kw, after_kw, oracle_kw = (
        np.array(kw[shown], dtype=float) for kw in (power.before_kw, power.after_kw, power.oracle_kw)
    )
    signals: list[Trace] = []
    rows, clock = [], "%H:%M" if horizon.steps == 96 else "%H:%M %Z"
    for place, group in enumerate(result.groups):
        off, devices = np.zeros(inputs.horizon.steps, dtype=bool), len(group.devices) * result.scale
        for first, end in group.blocks:
            off[first:end] = True
        signals.append(Area(group.id, off[steps] * float(devices), _COLOURS[place % len(_COLOURS)]))
        spans = [
            " to ".join(horizon.clock_at(step).strftime(clock) for step in block) for block in blocks_of(off[steps])
        ]
        rows.append([group.id, ", ".join(spans) or "No signal", f"{devices:,}"])
    load_kw, change_kw = inputs.load_kw[steps], after_kw - before_kw
    loads = [
        Line("Without control", load_kw, Colour.GREY, dashed=True),
        Line("With control", load_kw + change_kw, Colour.BLUE),
    ]
    rebound: list[Trace] = [
        Band("Rebound", before_kw, np.maximum(before_kw, after_kw), Colour.ORANGE, 0.4),
        Line("Without control", before_kw, Colour.GREY, dashed=True),
        Line("The oracle, a day ahead", oracle_kw, Colour.PURPLE, dashed=True),
        Line("With control", after_kw, Colour.BLUE),
    ]
    withheld_kwh, made_up_kwh = (number(kw.clip(0).sum() * STEP_HOURS, 0) for kw in (-change_kw, change_kw))
    caption = (
        f"{withheld_kwh} kWh are withheld, and {made_up_kwh} kWh are made up by midnight. "
        f"The rebound reaches {number(change_kw.max(initial=0), 0)} kW."
    )
    price = Line("Price", inputs.price_eur_per_kwh[steps], Colour.ORANGE)
    return Section(
        f"The best day: {day:%A} {day.day} {day:%B %Y}",
        [
            Text("It saved most, counting its energy cost and its own peak at a day's share of the peak price."),
            Table(("Group", "Off", "Devices"), rows, text_columns=2),
            TimeChart("The signals", "devices forced off", horizon, signals, decimals=0, dated=False),
            TimeChart("The operator's load", "kW", horizon, loads, decimals=0, dated=False),
            TimeChart("The controlled devices", "kW", horizon, rebound, caption, 0, dated=False),
            TimeChart("Energy price", "EUR per kWh", horizon, [price], decimals=4, dated=False),
        ],
    )
