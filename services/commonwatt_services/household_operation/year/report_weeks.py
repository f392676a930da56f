"""A household year over time: day by day, and its coldest and its warmest week hour by hour."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import Area, Block, Colour, Level, Line, Section, Text, TimeChart, Trace
from commonwatt.reports.words import number
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import Run, YearResult

WEEK_HOURS = 168
RULES, OPTIMUM = "Fixed rules", "Optimum"
_COLOURS = {RULES: Colour.GREY, OPTIMUM: Colour.BLUE}
_STORES = {"battery_level_kwh": ("Battery", Colour.GREEN), "vehicle_level_kwh": ("Vehicle", Colour.PURPLE)}


def named_runs(result: YearResult) -> dict[str, Run]:
    return {RULES: result.reference} | ({OPTIMUM: result.optimum} if result.optimum else {})


def days(request: YearRequest, result: YearResult) -> list[TimeChart]:
    """Over the whole horizon, from which the page takes its dates. One that is short is drawn by `weeks`."""
    if not result.reference.hourly or result.hours <= 2 * WEEK_HOURS:
        return []
    step = 1 if result.hours % 24 else 24
    horizon = Horizon(_start(result), 3600 * step, result.hours // step, zone=request.zone)
    lines = [
        Line(title, (run.hourly["import_kwh"] - run.hourly["export_kwh"]).reshape(-1, step).sum(1), _COLOURS[title])
        for title, run in named_runs(result).items()
    ]
    unit = "kWh per day" if step == 24 else "kWh per hour"
    return [TimeChart("Taken from the grid, less what is fed in", unit, horizon, lines, decimals=1, includes=(0,))]


def _start(result: YearResult) -> int:
    return int(datetime.fromisoformat(result.start).timestamp())


def weeks(request: YearRequest, result: YearResult) -> list[Section]:
    if not result.reference.hourly:
        return [Section("Weeks", [Text("The result has no hours to draw. Set `hourly` to true in the request.")])]
    start = _start(result)
    if result.hours <= 2 * WEEK_HOURS:
        horizon = Horizon(start, 3600, result.hours, zone=request.zone)
        return [Section("Hour by hour", list(_charts(request, result, horizon, slice(None))))]
    outdoor_c = result.reference.hourly["outdoor_c"]
    means_c = np.convolve(outdoor_c, np.full(WEEK_HOURS, 1 / WEEK_HOURS), "valid")[::24]
    is_year = result.hours >= 8760
    sections = []
    for season, word, day in (("winter", "coldest", means_c.argmin()), ("summer", "warmest", means_c.argmax())):
        first = 24 * int(day)
        horizon = Horizon(start + 3600 * first, 3600, WEEK_HOURS, zone=request.zone)
        text = Text(f"The {word} seven days, with a mean of {number(means_c[day])} °C outdoors.")
        charts = _charts(request, result, horizon, slice(first, first + WEEK_HOURS))
        sections.append(Section(f"A {season} week" if is_year else f"The {word} week", [text, *charts]))
    return sections


def _charts(request: YearRequest, result: YearResult, horizon: Horizon, hours: slice) -> Iterator[Block]:
    runs = {
        title: {name: values[hours] for name, values in run.hourly.items()} for title, run in named_runs(result).items()
    }
    given = runs[RULES]  # for what is the same in both

    grid: list[Trace] = [Area("PV", given["pv_kwh"], Colour.YELLOW)] if given["pv_kwh"].any() else []
    grid += [Line(title, run["import_kwh"] - run["export_kwh"], _COLOURS[title]) for title, run in runs.items()]
    if request.grid.max_import_kw is not None:
        grid.append(Level("Import limit", request.grid.max_import_kw))
    yield TimeChart("Power from the grid", "kW", horizon, grid, "Below zero, the house feeds in.", includes=(0,))

    prices = [Line("Electricity", given["electricity_eur_per_kwh"], Colour.INK)]
    for name, label, colour in (("feed_in", "Feed-in", Colour.ORANGE), ("fuel", "Fuel", Colour.BROWN)):
        if (values := given[f"{name}_eur_per_kwh"]).any():
            prices.append(Line(label, values, colour, dashed=True))
    if any(np.ptp(line.values) for line in prices):
        yield TimeChart("Prices", "EUR per kWh", horizon, prices, decimals=4, includes=(0,))

    heat = [Line(name, run["room_heating_kwh"] - run["room_cooling_kwh"], _COLOURS[name]) for name, run in runs.items()]
    if any(line.values.any() for line in heat):
        caption = "Below zero, they are cooled." if any(line.values.min() < 0 for line in heat) else ""
        yield TimeChart("Heat into the rooms", "kW", horizon, heat, caption, includes=(0,))

    rooms = [Line(title, run["room_c"], _COLOURS[title]) for title, run in runs.items()]
    yield TimeChart("Room temperature", "°C", horizon, rooms, decimals=1)

    levels = [
        Line(f"{store}, {title.lower()}", run[name], colour, dashed=title == RULES)
        for name, (store, colour) in _STORES.items()
        if any(run[name].any() for run in runs.values())
        for title, run in runs.items()
    ]
    if levels:
        yield TimeChart("Charge at the end of each hour", "kWh", horizon, levels, decimals=1, includes=(0,))
