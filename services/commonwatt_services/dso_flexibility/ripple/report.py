"""The headline and the sections of a ripple control report."""

from datetime import datetime
from typing import Any

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import (
    Block,
    Colour,
    Figure,
    Level,
    Remarks,
    Section,
    Table,
    Text,
    TimeChart,
    Trace,
)
from commonwatt.reports.words import counted, euros, number
from commonwatt_services.dso_flexibility.charts import before_and_after, forced_off, price_chart, rebound
from commonwatt_services.dso_flexibility.ripple import result as results
from commonwatt_services.dso_flexibility.ripple.market import day_of
from commonwatt_services.dso_flexibility.ripple.request import RippleRequest
from commonwatt_services.dso_flexibility.ripple.result import GroupResult, RippleResult

_WITHOUT_SIGNAL = {
    "no_spare_time": "None: it needs its running time",
    "no_saving": "None: none saves within the limits",
    "refused": "None: refused by the simulator",
    "out_of_time": "None: out of time",
}
_VERDICTS = {
    "passed": "Sent",
    "harms_comfort": "Harms comfort",
    "worse_rebound": "Rebound too high",
    "does_not_pay": "Does not pay",
}


def headline(result: dict[str, Any]) -> list[Figure]:
    simulated, groups = result["simulated_saving_eur"], result["groups"]
    check = "not checked in the simulator" if simulated is None else f"{euros(simulated)} in the simulator"
    before, after = (f"{number(result[when]['peak_kw'], 0)} kW" for when in ("before", "after"))
    sent = f"{sum(bool(group['blocks']) for group in groups)} of {len(groups)}"
    return [
        Figure("Predicted saving", euros(result["saving_eur"]), check),
        Figure("The day's peak", after, f"{before} without control"),
        Figure("Groups with a signal", sent, f"from {counted(result['candidate_signals'], 'candidate')}"),
    ]


def report(request: RippleRequest, result: RippleResult) -> list[Section]:
    day = day_of(request)
    notes = [f"The {part} is generated." for part in ("fleet", "weather") if getattr(result, f"generated_{part}")]
    if request.oracle is None:
        notes.append("The oracle is a rough one, trained for this request.")
    if not request.is_checked:
        notes.append("The signals are not checked in the simulator: only their rules and running times guard comfort.")
    rows = [
        [
            group.id,
            _clock(group.blocks, day) or _WITHOUT_SIGNAL[group.decision],
            f"{len(group.devices):,}",
            number(group.running_hours),
            f"{group.allowed_signals:,}",
            number(group.saving_eur, 2),
        ]
        for group in result.groups
    ]
    headings = ("Group", "Off", "Devices", "Must run, h", "Signals allowed", "Saving, EUR")
    signals: list[Block] = [Table(headings, rows, text_columns=2)]
    if notes:
        signals.append(Remarks([" ".join(notes)]))
    return [
        Section("Signals", signals),
        Section("Load", _load(request, result, day)),
        Section("Rebound", _rebound(result, day)),
        *([_trials(result, day)] if any(group.trials for group in result.groups) else []),
    ]


def _clock(blocks: list[results.Block], day: Horizon) -> str:
    form = "%H:%M" if day.steps == 96 else "%H:%M %Z"
    return ", ".join(
        " to ".join(datetime.fromisoformat(at).astimezone(day.zone).strftime(form) for at in (each.off_at, each.on_at))
        for each in blocks
    )


def _load(request: RippleRequest, result: RippleResult, day: Horizon) -> list[Block]:
    traces: list[Trace] = [*before_and_after(result.load_before_kw.values, result.load_after_kw.values)]
    if result.month_peak_before_kw:
        traces.append(Level("The month's peak so far", result.month_peak_before_kw))
    if 0 < result.peak_margin_kw < result.month_peak_before_kw:
        cautious_kw = result.month_peak_before_kw - result.peak_margin_kw
        traces.append(Level("Less the margin for forecast errors", cautious_kw, Colour.ORANGE))
    if request.max_load_kw is not None:
        traces.append(Level("Limit for rebounds", request.max_load_kw, Colour.BROWN))
    source = "The forecast is made from the load's history." if request.load_forecast_kw is None else ""
    rows = [
        [name, *(number(amount, 2) for amount in (cost.energy_eur, cost.peak_eur, cost.deferred_eur, cost.total_eur))]
        for name, cost in (("Without signals", result.before), ("With signals", result.after))
    ]
    return [
        TimeChart("The operator's load", "kW", day, traces, source, 0),
        price_chart(day, day.mean(request.energy_price_eur_per_kwh)),
        Table(("EUR", "Energy", "Added to the month's peak", "Energy pushed past midnight", "Total"), rows),
    ]


def _rebound(result: RippleResult, day: Horizon) -> list[Block]:
    rows = [
        [group.id, *map(number, (group.nominal_kw, group.withheld_kwh, group.rebound_kwh, group.rebound_kw))]
        for group in result.groups
    ]
    headings = ("Group", "Installed, kW", "Withheld, kWh", "Made up by midnight, kWh", "Highest rebound, kW")
    return [Table(headings, rows), *(group_chart(group, day) for group in result.groups if group.blocks)]


def group_chart(group: GroupResult, day: Horizon) -> TimeChart:
    before_kw, after_kw = group.power_before_kw.values, group.power_after_kw.values
    traces = forced_off(group.force_off.values, [rebound(before_kw, after_kw), *before_and_after(before_kw, after_kw)])
    return TimeChart(f"Predicted power of {group.id}", "kW", day, traces, decimals=0)


def _trials(result: RippleResult, day: Horizon) -> Section:
    rows = [
        [
            group.id,
            _clock(trial.blocks, day),
            _VERDICTS[trial.verdict],
            number(trial.saving_eur, 2),
            number(trial.change_kw.values.max(initial=0)),
            number(trial.added_cold_kelvin_hours, 2),
            number(trial.added_cold_water_litres),
        ]
        for group in result.groups
        for trial in group.trials
    ]
    headings = ("Group", "Off", "Verdict", "Saving, EUR", "Rebound, kW", "Cold rooms, Kh", "Cold water, l")
    text = "Cold rooms and cold water are what a signal adds in the building that loses most."
    if result.peak_margin_kw:
        text += " These savings count the month's peak less the margin."
    return Section("In the simulator", [Text(text), Table(headings, rows, text_columns=3)])
