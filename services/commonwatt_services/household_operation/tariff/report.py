"""The headline and the sections of a report, for each task."""

from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import (
    Area,
    Band,
    Colour,
    Figure,
    Line,
    Picker,
    Section,
    Table,
    Text,
    TimeChart,
    Trace,
)
from commonwatt.reports.words import counted, euros, number
from commonwatt_services.household_operation.tariff.calendar import STEP_SECONDS, STEPS_PER_DAY, calendar_of
from commonwatt_services.household_operation.tariff.inputs import Inputs, read_inputs
from commonwatt_services.household_operation.tariff.recommend import metered
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Bill, Peak, Recommendation, Run, TariffResult

_PARTS = {
    "supply_eur": "Supply",
    "network_energy_eur": "Network energy",
    "agreed_power_eur": "Agreed power",
    "excess_power_eur": "Excess power",
}
_WARMTH = {
    "mean_c": "Mean, °C",
    "lowest_c": "Lowest, °C",
    "highest_c": "Highest, °C",
    "too_cold_kelvin_hours": "Too cold, kelvin-hours",
    "too_warm_kelvin_hours": "Too warm, kelvin-hours",
}


def headline(result: dict[str, Any]) -> list[Figure]:
    saving_eur, doubt = result["saving_eur"], ", at unconfirmed terms" if result["unconfirmed"] else ""
    if advice := result["recommendation"]:
        powers = " / ".join("?" if each is None else number(each) for each in advice["agreed_kw"])
        months = f"over {counted(len(advice['months']), 'month')}"
        figures = [
            Figure("Agreed power, kW", powers, "from block 1 on"),
            Figure("Network charge", euros(advice["bill"]["total_eur"]), months + doubt),
        ]
        if saving_eur is not None:
            note = "against the current agreed power" if saving_eur > 0 else "so keep the current agreed power"
            figures.append(Figure("Saving", euros(saving_eur), note))
        return figures
    run, other = result["controller"], result["thermostat"]
    peak_kw, warmth = max(peak["peak_kw"] for peak in run["peaks"]), run["comfort"]
    excess = f"{euros(run['bill']['excess_power_eur'])} for excess power"
    mean = f"mean {number(warmth['mean_c'])} °C"
    if other:
        mean += f", and {number(other['comfort']['mean_c'])} °C with the thermostat"
    return [
        *([Figure("Saving", euros(saving_eur), "against a thermostat")] if other else []),
        Figure("Bill" if other else "Expected bill", euros(run["bill"]["total_eur"]), excess + doubt),
        Figure("Peak", f"{number(peak_kw)} kW", f"heat pump: {number(run['heat_pump_kwh'])} kWh in all"),
        Figure("Indoors", f"{number(warmth['lowest_c'])} to {number(warmth['highest_c'])} °C", mean),
    ]


def report(request: TariffRequest, result: TariffResult) -> list[Section]:
    if result.recommendation:
        return _advice(request, result.recommendation)
    inputs = read_inputs(request, [])
    runs = {name: run for name, run in (("Controller", result.controller), ("Thermostat", result.thermostat)) if run}
    steps, week = inputs.horizon.steps, 7 * STEPS_PER_DAY
    weeks = [_charts(inputs, result, runs, slice(at, min(at + week, steps))) for at in range(0, steps, week)]
    power, warmth = ([pair[kind] for pair in weeks] for kind in (0, 1))
    coldest = int(inputs.weather.outdoor_c.argmin()) // week
    comfort = [
        [label, *(number(getattr(run.comfort, field), 2) for run in runs.values())] for field, label in _WARMTH.items()
    ]
    return [
        Section("Power", [Picker("Power", "Week", power, coldest) if len(weeks) > 1 else power[0]]),
        Section(
            "Comfort",
            [
                Picker("Indoor temperature", "Week", warmth, coldest) if len(weeks) > 1 else warmth[0],
                Table(("Indoors", *runs), comfort),
            ],
        ),
        _bills({name: run.bill for name, run in runs.items()}, list(_PARTS)),
        _peaks({name: run.peaks for name, run in runs.items()}),
    ]


def _charts(inputs: Inputs, result: TariffResult, runs: dict[str, Run], part: slice) -> tuple[TimeChart, TimeChart]:
    whole, power_kw = inputs.horizon, runs["Controller"].heat_pump_kw.values[part]
    horizon = Horizon(whole.start + part.start * STEP_SECONDS, STEP_SECONDS, len(power_kw), zone=whole.zone)
    load_kw, blocks = inputs.readings_kw[-whole.steps :][part], np.array(result.blocks)[part]
    if result.high_load_kw is not None and result.forecast_load_kw is not None:
        load_kw, name = result.forecast_load_kw.values[part], "Forecast load"
        other = Line("Total at a high load", result.high_load_kw.values[part] + power_kw, Colour.INK, dashed=True)
    else:
        name = "Other load"
        other = Line("Total with the thermostat", load_kw + runs["Thermostat"].heat_pump_kw.values[part], Colour.INK)
    agreed_kw = inputs.agreed_kw[blocks - 1]
    flows: list[Trace] = [Area(name, load_kw, Colour.GREY), Area("Heat pump", power_kw, Colour.ORANGE), other]
    if (blocks == 1).any():
        flows.insert(0, Band("Block 1", np.zeros(len(blocks)), np.where(blocks == 1, agreed_kw, 0), Colour.RED, 0.1))
    flows.append(Line("Agreed power", agreed_kw, Colour.RED))

    def states(first: float, values: np.ndarray) -> np.ndarray:
        return np.append(first, values)[part.start : part.stop + 1]

    low, high = (states(limit[0], limit) for limit in (inputs.min_c, inputs.max_c))
    indoors: list[Trace] = [Band("Comfort band", low, high, Colour.GREEN)]
    for (name, run), colour in zip(runs.items(), (Colour.ORANGE, Colour.INK), strict=False):
        indoors.append(Line(name, states(inputs.state.indoor_c, run.indoor_c.values), colour))
    since = f"from {horizon.clock_at(0):%Y-%m-%d}"
    return (
        TimeChart(f"Offtake {since}", "kW", horizon, flows),
        TimeChart(f"Indoors {since}", "°C", horizon, indoors, states=True),
    )


def _advice(request: TariffRequest, advice: Recommendation) -> list[Section]:
    horizon, offtake_kw = metered(request)
    block = calendar_of(request.network_tariff, horizon.step_starts).block
    rows = [
        [
            str(at + 1),
            "no readings" if agreed_kw is None else number(agreed_kw),
            *([number(request.agreed_kw[at])] if request.agreed_kw else []),
            number(max((peak.peak_kw for peak in advice.peaks if peak.block == at + 1), default=0), 2),
        ]
        for at, agreed_kw in enumerate(advice.agreed_kw)
    ]
    headings = ("Block", "Recommended, kW", *(["Current, kW"] if request.agreed_kw else []), "Highest reading, kW")
    text = (
        f"These powers would have cost least from {advice.months[0]} to {advice.months[-1]}, at the rates of "
        f"{request.priced_as}. None may be below {number(advice.lowest_allowed_kw)} kW or below the block before. A "
        "rare peak is cheaper to pay as excess than to agree on for every month."
    )
    days = Horizon(horizon.start, STEPS_PER_DAY * STEP_SECONDS, horizon.steps // STEPS_PER_DAY, zone=horizon.zone)
    charts = []
    for at, agreed_kw in enumerate(advice.agreed_kw):
        if agreed_kw is not None:
            in_block = np.where(block == at, offtake_kw, np.nan)[: days.steps * STEPS_PER_DAY]
            traces: list[Trace] = [
                Area("Highest quarter-hour", np.nan_to_num(in_block).reshape(days.steps, -1).max(axis=1), Colour.BLUE),
                Line("Recommended", np.full(days.steps, agreed_kw), Colour.RED),
            ]
            charts.append(TimeChart(f"Block {at + 1}", "kW", days, traces))
    bills = {"Recommended": advice.bill} | ({"Current": advice.current_bill} if advice.current_bill else {})
    return [
        Section("Agreed power", [Text(text), Table(headings, rows), Picker("Daily peaks", "Block", charts)]),
        _bills(bills, list(_PARTS)[1:]),
        _peaks({"Meter": advice.peaks}),
    ]


def _bills(bills: dict[str, Bill], parts: list[str]) -> Section:
    rows = [[_PARTS[part], *(number(getattr(bill, part), 2) for bill in bills.values())] for part in parts]
    total = ["Total", *(number(bill.total_eur, 2) for bill in bills.values())]
    text = "No tax is added to the rates. Part of a month bears its share of the charge for the agreed power."
    return Section("Bill", [Text(text), Table(("Part, EUR", *bills), rows, total)])


def _peaks(peaks: dict[str, list[Peak]]) -> Section:
    names = [f"{name}: " if len(peaks) > 1 else "" for name in peaks]
    headings = [(name + what).capitalize() for name in names for what in ("peak", "steps over", "excess")]
    rows = [
        [same[0].month, str(same[0].block), number(same[0].agreed_kw)]
        + [
            cell
            for peak in same
            for cell in (number(peak.peak_kw, 2), f"{peak.steps_over:,}", number(peak.excess_kw, 2))
        ]
        for same in zip(*peaks.values(), strict=True)
    ]
    text = "Powers are in kW. The excess is the root of the month's squared excesses in the block."
    return Section("Peaks", [Text(text), Table(("Month", "Block", "Agreed", *headings), rows)])
