"""The headline and the sections of a tariff response report."""

from datetime import datetime
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import (
    Block,
    Colour,
    CurvesChart,
    Figure,
    Level,
    Line,
    Section,
    Stairs,
    Table,
    Text,
    TimeChart,
    Trace,
)
from commonwatt.reports.words import counted, number, percent
from commonwatt_services.pricing_model.response.request import GROUPS, ResponseRequest
from commonwatt_services.pricing_model.response.result import GroupComparison, MeterResponse, ResponseResult
from commonwatt_services.pricing_model.response.solve import UNFIT_WORDS, why_too_small

_VERDICTS = {
    "shifted": "Shifted",
    "shifted_the_other_way": "Shifted the other way",
    "no_relevant_effect": "No relevant effect",
    "too_small_to_tell": "Too small to tell",
}
_COLOURS = {"tariff": Colour.BLUE, "control": Colour.GREEN}
_MOST_STAIRS, _MOST_NAMED = 200, 500


def headline(result: dict[str, Any]) -> list[Figure]:
    how = "who opted in is not allowed for" if result["basis"] == "comparison" else "by difference in differences"
    figures = [Figure("Verdict", _VERDICTS[result["verdict"]], how)]
    if basis := result[result["basis"]]:
        interval = f"{number(basis['effect_low_kw'], 3)} to {number(basis['effect_high_kw'], 3)}"
        meters = f"{basis['tariff_meters']:,} meters against {basis['control_meters']:,}"
        figures += [
            Figure("Effect", f"{number(basis['effect_kw'], 3)} kW", f"{100 * result['confidence']:g} %: {interval}"),
            Figure("As energy moved", f"{number(result['moved_kwh_per_day'], 2)} kWh", "per customer and day"),
            Figure("Smallest detectable", f"{number(basis['detectable_effect_kw'], 3)} kW", meters),
        ]
    return figures


def report(request: ResponseRequest, result: ResponseResult) -> list[Section]:
    if result.comparison is None:
        return [Section("The groups", [Text(why_too_small(None, result.relevant_effect_kw))]), *_named(result)]
    return [_overall(result), _by_hour(request, result), *_named(result)]


def _p(value: float) -> str:
    return number(value, 3) if value >= 0.001 else "< 0.001"


def _cells(found: GroupComparison) -> list[str]:
    interval = f"{number(found.effect_low_kw, 3)} to {number(found.effect_high_kw, 3)}"
    return [number(found.effect_kw, 3), interval, _p(found.ks_p_value), _p(found.ks_p_value_higher)]


def _overall(result: ResponseResult) -> Section:
    text = (
        "Each meter's figure is its mean power at the low price less that at the high. The effect is the tariff "
        "group's mean less the control group's, so it is positive if use moved to the low price. "
    )
    if result.difference_in_differences:
        text += "What the groups differed by before the tariff is the bias of who opted in. The change is free of it, "
        text += "if the groups would otherwise have changed alike."
    else:
        text += "Unless the groups were drawn at random, it includes whatever set them apart before the tariff."
    rows = [
        [name, number(found.tariff_mean_kw, 3), number(found.control_mean_kw, 3), *_cells(found)]
        for name, found in (
            ("On the tariff", result.comparison),
            ("Before it", result.earlier_comparison),
            ("Change", result.difference_in_differences),
        )
        if found
    ]
    headings = ("Period", "Tariff, kW", "Control, kW", "Effect, kW", "Interval, kW", "p, differ", "p, higher")
    kept = [meter for meter in result.meters if not meter.left_out]
    blocks: list[Block] = [Text(text), Table(headings, rows), _ranked("Low- less high-price power", kept, False)]
    if result.difference_in_differences:
        blocks.append(_ranked("Its change from before", [each for each in kept if not each.earlier_left_out], True))
    return Section("The groups", blocks)


def _ranked(title: str, meters: list[MeterResponse], as_change: bool) -> CurvesChart:
    curves = []
    for group in GROUPS:
        values_kw = [
            (meter.difference_kw or 0) - as_change * (meter.earlier_difference_kw or 0)
            for meter in meters
            if meter.group == group
        ]
        count = min(len(values_kw), _MOST_STAIRS)
        ends = np.arange(1, count + 1) / count
        heights = np.quantile(values_kw, ends - 0.5 / count, method="inverted_cdf")
        curves.append(Stairs(f"{group.capitalize()} group", 100 * ends, heights, _COLOURS[group]))
    caption = "Meters in rising order. The p-values are Kolmogorov-Smirnov's, of the widest gap from left to right."
    return CurvesChart(title, "kW", "% of the group", curves, caption=caption, decimals=3, volume_name="Meters")


def _by_hour(request: ResponseRequest, result: ResponseResult) -> Section:
    day = Horizon(int(datetime(2026, 1, 15, tzinfo=request.zone).timestamp()), 3600, 24)
    powers = [
        Line(
            f"{group.capitalize()} group",
            np.array([getattr(hour, f"{group}_power_kw") for hour in result.hours], dtype=float),
            _COLOURS[group],
        )
        for group in GROUPS
    ]
    text = "Intervals and p-values allow for the number of hours that are tested."
    if result.difference_in_differences:
        text += " Effects are changes from before the tariff."
    blocks: list[Block] = [TimeChart("The mean day on the tariff", "kW", day, powers, includes=(0,), dated=False)]
    if one_level := sum(hour.low_minus_high is None for hour in result.hours):
        text += f" In {counted(one_level, 'hour')}, low and high cannot be compared: one of them is too rare there."
    blocks.append(Text(text))
    for field, title in (
        ("low_minus_high", "Effect on low- less high-price power, within each hour"),
        ("profile", "Effect on each hour's power, against the meter's own mean"),
    ):
        found = [getattr(hour, field) for hour in result.hours]
        if any(found):
            traces: list[Trace] = [Level("No effect", 0, Colour.GREY)]
            for name, part in (("Interval", "effect_low_kw"), ("Interval", "effect_high_kw"), ("Effect", "effect_kw")):
                values = np.array([getattr(each, part) if each else np.nan for each in found])
                traces.append(Line(name, values, Colour.INK if name == "Effect" else Colour.SKY, name != "Effect"))
            rows = [
                [f"{hour.hour:02}:00", percent(hour.high_share or 0), *_cells(each)]
                for hour, each in zip(result.hours, found, strict=True)
                if each
            ]
            headings = ("Hour", "Time at the high price", "Effect, kW", "Interval, kW", "p, differ", "p, higher")
            blocks += [TimeChart(title, "kW", day, traces, decimals=3, dated=False), Table(headings, rows)]
    return Section("By hour", blocks)


def _named(result: ResponseResult) -> list[Section]:
    rows = []
    for meter in result.meters:
        if meter.left_out:
            finding = f"Left out: {UNFIT_WORDS[meter.left_out]}"
        elif meter.earlier_left_out:
            finding = f"Left out of the change: {UNFIT_WORDS[meter.earlier_left_out]} before the tariff"
        elif meter.unusual:
            finding = "Kept: an unusual response"
        else:
            continue
        figures = ("" if value is None else number(value, 3) for value in (meter.mean_kw, meter.difference_kw))
        rows.append([meter.id, meter.group, finding, *figures])
    text = "No meter is left out for its group or for its response."
    if len(rows) > _MOST_NAMED:
        text += f" These are the first {_MOST_NAMED} of {len(rows):,}. The result lists all."
    headings = ("Meter", "Group", "Finding", "Mean, kW", "Low less high, kW")
    table = Table(headings, rows[:_MOST_NAMED], text_columns=3)
    return [Section("Meters to look at", [Text(text), table])] if rows else []
