"""The headline and the sections of an adoption report."""

from typing import Any

import numpy as np

from commonwatt.reports.content import (
    Area,
    Band,
    Bar,
    BarChart,
    Block,
    Colour,
    Figure,
    Line,
    Picker,
    Section,
    Table,
    Text,
    Trace,
    YearChart,
)
from commonwatt.reports.words import number, percent
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult, Calibration, Uncertainty

#: Each curve's title, its unit, the factor to that unit, and its decimals.
_CURVES = {
    "controlled_share": ("Buildings under control", "% of all", 100, 1),
    "controlled_heat_pump_kw": ("Controlled heat pumps", "MW, electric", 1e-3, 2),
    "controlled_boiler_kw": ("Controlled boilers", "MW", 1e-3, 2),
    "saving_chf": ("The operator's saving", "thousand CHF a year", 1e-3, 0),
    "offer_chf_per_kw_month": ("The payment for control", "CHF per kW and month", 1, 2),
    "heat_pumps": ("Heat pumps", "buildings", 1, 0),
    "boilers": ("Electric boilers", "buildings", 1, 0),
    "pv_roofs": ("PV roofs", "buildings", 1, 0),
    "pv_kw": ("PV power", "MW", 1e-3, 1),
    "heat_pump_thermal_kw": ("Heat pump power", "MW, thermal", 1e-3, 1),
    "pellet_thermal_kw": ("Pellet power", "MW, thermal", 1e-3, 2),
    "price_chf_per_kwh": ("The electricity price", "CHF per kWh", 1, 4),
    "homes_demand_kwh": ("What the homes buy", "GWh a year", 1e-6, 1),
}
_HEATINGS = (
    ("Heat pump", ("heat_pump", "heat_pump_solar"), Colour.BLUE),
    ("Heat pump beside oil or gas", ("oil_heat_pump", "gas_heat_pump"), Colour.SKY),
    ("Pellets", ("pellet", "pellet_solar"), Colour.GREEN),
    ("Wood", ("wood", "wood_boiler"), Colour.BROWN),
    ("Direct electric", ("electric",), Colour.PURPLE),
    ("Oil or gas", ("oil", "gas", "oil_boiler", "gas_boiler", "oil_solar", "gas_solar"), Colour.GREY),
)
_CLASS_COLOURS = {"high": Colour.GREEN, "moderate": Colour.YELLOW, "low": Colour.ORANGE, "very_low": Colour.RED}
_SOURCES = {
    "paper": "The ODIS report",
    "ours": "Our default",
    "request": "The request",
    "fitted": "Fitted to the history",
}


def headline(result: dict[str, Any]) -> list[Figure]:
    def figure(label: str, name: str, factor: float = 1, unit: str = "") -> Figure:
        def shown(curves: dict[str, list[float]], at: int = -1) -> str:
            return number(factor * curves[name][at], 1 if unit == " %" else 0)

        note = f"from {shown(result['central'], 0)}{unit} in {result['years'][0]}"
        if (runs := result["uncertainty"]) and shown(runs["low"]) != shown(runs["high"]):
            note = f"{shown(runs['low'])} to {shown(runs['high'])}{unit} in nine runs of ten"
        return Figure(f"{label} in {result['years'][-1]}", shown(result["central"]) + unit, note)

    return [
        figure("Heat pumps", "heat_pumps"),
        figure("PV roofs", "pv_roofs"),
        figure("Buildings under control", "controlled_share", 100, " %"),
        figure("Saving", "saving_chf", unit=" CHF"),
    ]


def report(request: AdoptionRequest, result: AdoptionResult) -> list[Section]:
    def charts(*names: str) -> list[Block]:
        return [_curve(result, name) for name in names]

    ours = sum(each.source == "ours" for each in result.assumptions)
    lead = Text(
        f"This is a scenario, and no forecast. {ours} of its {len(result.assumptions)} numbers are our own defaults, "
        "which no source backs. They are listed at the end."
    )
    rows = [[each.name, _SOURCES[each.source], f"{each.value:.6g}"] for each in result.assumptions]
    control = (
        "controlled_share",
        "controlled_heat_pump_kw",
        "controlled_boiler_kw",
        "saving_chf",
        "offer_chf_per_kw_month",
    )
    return [
        Section("Under the operator's control", [lead, *charts(*control)]),
        *(
            [_ranking(result.uncertainty, result.years[-1])]
            if result.uncertainty and result.uncertainty.rankings
            else []
        ),
        Section("Buildings and heating", [*_stocks(result), *charts("heat_pumps", "boilers")]),
        Section("PV and the electricity price", charts("pv_roofs", "pv_kw", "homes_demand_kwh", "price_chf_per_kwh")),
        *([_history(request, result, result.calibration)] if result.calibration else []),
        Section("Assumptions", [Table(("Field", "From", "Value"), rows, text_columns=2)]),
    ]


def _curve(result: AdoptionResult, name: str) -> YearChart:
    title, unit, factor, decimals = _CURVES[name]
    traces: list[Trace] = [Line("Central run", factor * np.array(getattr(result.central, name)), Colour.INK)]
    if runs := result.uncertainty:
        low, median, high = (factor * np.array(getattr(band, name)) for band in (runs.low, runs.median, runs.high))
        traces[:0] = [
            Band("Nine runs of ten", low, high, Colour.BLUE),
            Line("Median", median, Colour.BLUE, dashed=True),
        ]
    includes = () if name == "price_chf_per_kwh" else (0,)
    return YearChart(title, unit, result.years, traces, decimals=decimals, includes=includes)


def _stocks(result: AdoptionResult) -> list[Block]:
    def heated_by(names: tuple[str, ...]) -> np.ndarray:
        return np.sum([each for name, each in result.by_heating.items() if name.removesuffix("_flex") in names], axis=0)

    heatings = [Area(label, heated_by(names), colour) for label, names, colour in _HEATINGS]
    classes = [
        Area(name.replace("_", " ").capitalize(), np.array(result.by_efficiency[name]), colour)
        for name, colour in _CLASS_COLOURS.items()
    ]
    return [
        YearChart("By heating", "buildings", result.years, heatings, "In the central run."),
        YearChart("By efficiency", "buildings", result.years, classes, "In the central run."),
    ]


def _ranking(runs: Uncertainty, year: int) -> Section:
    charts = [
        BarChart(
            _CURVES[ranking.outcome][0],
            "% of the variance",
            [Bar(each.parameter, 100 * each.total_share, Colour.BLUE) for each in ranking.parameters],
            f"Total Sobol indices, from a fit to {runs.runs:,} runs that explains "
            f"{percent(max(ranking.explained, 0))} of the variance. What two cause together counts for both.",
            decimals=1,
        )
        for ranking in runs.rankings
    ]
    return Section("What matters most", [Picker(f"Where the spread in {year} comes from", "Outcome", charts)])


def _history(request: AdoptionRequest, result: AdoptionResult, calibration: Calibration) -> Section:
    blocks: list[Block] = []
    for name, nrmsd in calibration.nrmsd.items():
        title, unit, factor, decimals = _CURVES[name]
        seen = {row.year: value for row in request.history if (value := getattr(row, name)) is not None}
        years = [year for year in result.years if year <= max(seen)]
        history = np.interp(years, sorted(seen), [seen[year] for year in sorted(seen)], left=np.nan)
        traces = [
            Line("Model", factor * np.array(getattr(result.central, name)[: len(years)]), Colour.INK),
            Line("History", factor * history, Colour.ORANGE, dashed=True),
        ]
        caption = f"The model is {percent(nrmsd, 1)} of the history's mean off, as a root mean square."
        blocks.append(YearChart(title, unit, years, traces, caption, decimals))
    rows = [
        [
            each.name,
            f"No: {each.reason}" if each.reason else "Yes",
            *(number(value, 4) for value in (each.value, each.low, each.high)),
        ]
        for each in calibration.weights
    ]
    headings = "Weight", "Identified", "Fitted", "95 % from", "To"
    return Section("The fit to the history", [*blocks, Table(headings, rows, text_columns=2)])
