"""The headline and the sections of an oracle's report."""

from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import Colour, Figure, Line, Remarks, Section, Table, Text, TimeChart
from commonwatt.reports.words import counted, moment, number, percent
from commonwatt_services.dso_flexibility.charts import forced_off
from commonwatt_services.dso_flexibility.oracle.features import STEPS
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT
from commonwatt_services.dso_flexibility.oracle.request import TrainingRequest
from commonwatt_services.dso_flexibility.oracle.result import TrainingResult

#: With the decimals that each is printed with.
_RANGES = {
    "devices": ("Devices in a pool", 0),
    "heat_pumps": ("Heat pumps", 0),
    "boilers": ("Boilers", 0),
    "heat_pump_kw_mean": ("A heat pump's mean power, kW", 1),
    "boiler_kw_mean": ("A boiler's mean power, kW", 1),
    "day_temperature_c": ("A day's mean temperature, °C", 1),
    "day_irradiance_w_per_m2": ("A day's mean irradiance, W/m²", 0),
    "block_steps": ("Steps in a block", 0),
    "off_steps": ("Steps off in a day", 0),
}


def headline(result: dict[str, Any]) -> list[Figure]:
    whole, sizes = result["pools"][-1], [pool["heat_pumps"] + pool["boilers"] for pool in result["pools"]]
    every = f"Error, pools of {min(sizes):,} to {max(sizes):,}"
    figures = [
        Figure(label, number(score["normalised_error"], 3), f"repeating yesterday: {score['yesterday_error']:.3f}")
        for label, score in (("Error, whole fleet", whole), (every, result))
    ]
    note = f"for the whole fleet, over {counted(result['test']['days'], 'unseen day')}"
    return [*figures, Figure("Error in energy", percent(whole["energy_error"], 1), note)]


def report(request: TrainingRequest, result: TrainingResult) -> list[Section]:
    day = Horizon(result.example_day.start, 900, STEPS, zone=request.zone)
    return [_accuracy(result, day), _pools(result), _example_day(result, day), _training(request, result)]


def _accuracy(result: TrainingResult, day: Horizon) -> Section:
    generated = [name for name in ("fleet", "weather") if getattr(result, f"generated_{name}")]
    remarks = [f"The {name} is generated, and not measured." for name in generated]
    remarks.append("Errors are against the simulator, with the day's weather known. Real devices will differ more.")
    lines = [
        Line("Repeating yesterday, all pools", np.array(result.yesterday_error_by_step), Colour.GREY, dashed=True),
        Line("Oracle, all pools", np.array(result.error_by_step), Colour.BLUE),
        Line("Oracle, whole fleet", np.array(result.pools[-1].error_by_step), Colour.GREEN),
    ]
    caption = (
        "The mean absolute error of each quarter-hour, over the pool's mean power. Each day is predicted at midnight."
    )
    chart = TimeChart("Normalised error by step", "of mean power", day, lines, caption, 3, includes=(0,), dated=False)
    rows = [
        [name, number(score.normalised_error, 3), number(score.yesterday_error, 3)]
        for name, score in (("Under random signals", result.controlled), ("Without control", result.uncontrolled))
    ]
    return Section("Accuracy", [Remarks(remarks), chart, Table(("All pools", "Oracle", "Repeating yesterday"), rows)])


def _pools(result: TrainingResult) -> Section:
    headings = ("Heat pumps", "Boilers", "Nominal kW", "Error", "Worst step", "No past power", "Yesterday", "Energy")
    rows = []
    for pool in result.pools:
        errors = pool.normalised_error, max(pool.error_by_step), pool.error_without_past_power, pool.yesterday_error
        sizes = (number(size, 0) for size in (pool.heat_pumps, pool.boilers, pool.nominal_kw))
        rows.append([*sizes, *(number(error, 3) for error in errors), percent(pool.energy_error, 1)])
    text = (
        "A small pool's power is mostly chance, so its error is larger. “No past power” is the error where the pool is "
        "not metered. “Energy” is how much more was predicted than was used."
    )
    return Section("By pool", [Text(text), Table(headings, rows, text_columns=0, scrolls=False)])


def _example_day(result: TrainingResult, horizon: Horizon) -> Section:
    day = result.example_day
    lines = [
        Line("Predicted without the signal", np.array(day.baseline_kw), Colour.GREY, dashed=True),
        Line("Simulated", np.array(day.simulated_kw), Colour.INK),
        Line("Predicted", np.array(day.predicted_kw), Colour.BLUE),
    ]
    caption = "The test's first day with the most steps off. The rebound is the rise after a block."
    title = f"The whole fleet from {moment(day.start, horizon.zone, with_year=True)}"
    chart = TimeChart(title, "kW", horizon, forced_off(np.array(day.force_off), lines), caption, 0, dated=False)
    return Section("An unseen day", [chart])


def _training(request: TrainingRequest, result: TrainingResult) -> Section:
    settings = request.training
    facts = [
        [name, f"{counted(period.days, 'day')} from {moment(period.start, request.zone, with_year=True)}"]
        for name, period in (("Trained on", result.training), ("Tested on", result.test))
    ]
    facts += [
        [
            "Pools",
            f"{result.training_pools:,} by {settings.sampling} sampling, with {result.sampled_days:,} days drawn",
        ],
        ["Model", f"{result.trees:,} trees, {'with' if settings.energy_debt else 'without'} the energy debt"],
    ]
    ranges = [
        [words, *(number(end, places) for end in result.ranges[name])] for name, (words, places) in _RANGES.items()
    ]
    text = f"A job that uses {ARTIFACT} warns of what lies outside these ranges, and refuses what lies far outside."
    return Section("Training", [Table((), facts, text_columns=2), Text(text), Table(("Seen", "From", "To"), ranges)])
