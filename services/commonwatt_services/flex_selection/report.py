"""The headline and the report: activations, battery charge, indoor temperature and marginal costs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import (
    Area,
    Band,
    Block,
    Colour,
    Figure,
    Level,
    Line,
    Picker,
    Section,
    Table,
    Text,
    TimeChart,
    Trace,
)
from commonwatt.reports.words import counted, euros, number, percent
from commonwatt_services.flex_selection.assets.bess import Battery
from commonwatt_services.flex_selection.assets.hvac import Hvac
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.result import Activation, SelectionResult
from commonwatt_services.flex_selection.slots import Slots

_COLOURS = (
    Colour.PURPLE,
    Colour.YELLOW,
    Colour.GREEN,
    Colour.SKY,
    Colour.ORANGE,
    Colour.BLUE,
    Colour.BROWN,
    Colour.GREY,
)
_MOST_PICKED, _MOST_ROWS = 20, 200
_SOLVERS = {"ga": "the genetic algorithm", "merit_order": "the merit order", "exact": "the exact solver"}

Groups = dict[str, list[Activation]]


def headline(result: dict[str, Any]) -> list[Figure]:
    delivered_kwh = sum(map(abs, result["delivered_kw"])) * result["step_minutes"] / 60
    missing = f"{number(result['shortfall_kwh'])} kWh are missing" if result["shortfall_kwh"] else "all that was asked"
    each = f"{number(result['cost_eur'] / delivered_kwh, 4)} EUR per kWh, " if delivered_kwh else ""
    windows = f"at most, by {_SOLVERS[result['stats']['solver']]}, over {counted(len(result['windows']), 'window')}"
    return [
        Figure("Cost", euros(result["cost_eur"]), f"{each}without the penalty"),
        Figure("Delivered", f"{number(delivered_kwh)} kWh", missing),
        Figure("Above the proven bound", percent(result["stats"]["gap"], 2), windows),
    ]


def report(request: SelectionRequest, result: SelectionResult) -> list[Section]:
    horizon = replace(Slots(request.request_kw, request.prices_eur_per_kwh).horizon, steps=len(result.times))
    groups: Groups = {}
    for each in result.activations:
        groups.setdefault(each.asset_id if len(result.activations) <= len(_COLOURS) else f"All {each.type}", []).append(
            each
        )
    pairs = sorted(
        zip(request.assets, result.activations, strict=True), key=lambda pair: -_energy_kwh(pair[1], horizon)
    )
    batteries = [(asset, own) for asset, own in pairs if isinstance(asset, Battery)][:_MOST_PICKED]
    rooms = [(asset, own) for asset, own in pairs if isinstance(asset, Hvac)][:_MOST_PICKED]
    sections = [
        Section("Activations", [_activations(groups, horizon.mean(request.request_kw), horizon)]),
        Section(
            "Batteries",
            _picked("Charge", [_charge(*pair, horizon) for pair in batteries])
            + _picked("Power", [_power(own, 1, horizon) for _, own in batteries]),
        ),
        Section(
            "Rooms",
            _picked("Indoor temperature", [_room(*pair, horizon) for pair in rooms])
            + _picked("Power", [_power(own, -1, horizon) for _, own in rooms]),
        ),
        Section("Marginal costs", [*_marginal_costs(groups, "up", horizon), *_marginal_costs(groups, "down", horizon)]),
        Section("Costs", _costs([own for _, own in pairs], result, horizon)),
    ]
    return [section for section in sections if section.blocks]


def _energy_kwh(activation: Activation, horizon: Horizon) -> float:
    return sum(map(abs, activation.power_kw)) * horizon.step_hours


def _activations(groups: Groups, request_kw: np.ndarray, horizon: Horizon) -> TimeChart:
    traces: list[Trace] = []
    for (name, own), colour in zip(groups.items(), cycle(_COLOURS)):
        power_kw = np.sum([each.power_kw for each in own], axis=0)
        traces += [
            Area(name, part, colour) for part in (np.maximum(power_kw, 0), np.minimum(power_kw, 0)) if part.any()
        ]
    caption = "Up is more output or less consumption. A gap between the areas and the line is a shortfall."
    return TimeChart("Against the request", "kW", horizon, [*traces, Line("Request", request_kw, Colour.INK)], caption)


def _picked(title: str, charts: Sequence[TimeChart]) -> list[Block]:
    if len(charts) > 1:
        return [Picker(f"{title}, the most used first", "Asset", charts)]
    return [replace(chart, title=f"{title} of {chart.title}") for chart in charts]


def _charge(asset: Battery, own: Activation, horizon: Horizon) -> TimeChart:
    limits = [Level("Limits", 100 * limit) for limit in (asset.soc_min, asset.soc_max)]
    traces = [*limits, Line("Charge", 100 * np.array(own.states["soc"]), Colour.GREEN)]
    return TimeChart(asset.id, "%", horizon, traces, decimals=1, states=True, includes=(0, 100))  # type: ignore[arg-type]


def _room(asset: Hvac, own: Activation, horizon: Horizon) -> TimeChart:
    room_c = np.array(own.states["temperature_c"])
    edges_c = (np.full(len(room_c), edge) for edge in (asset.temperature_min_c, asset.temperature_max_c))
    traces: list[Trace] = [
        Band("Comfort band", next(edges_c), next(edges_c), Colour.GREEN),
        Line("Indoors", room_c, Colour.ORANGE),
    ]
    return TimeChart(asset.id, "°C", horizon, traces, states=True)


def _power(own: Activation, sign: int, horizon: Horizon) -> TimeChart:
    setpoint_kw = np.array(own.setpoint_kw)
    baseline = Line("Baseline", setpoint_kw - sign * np.array(own.power_kw), Colour.GREY, dashed=True)
    caption = "Discharge is positive." if sign > 0 else ""
    return TimeChart(
        own.asset_id, "kW", horizon, [baseline, Line("Set point", setpoint_kw, Colour.BLUE)], caption, includes=(0,)
    )


def _marginal_costs(groups: Groups, direction: str, horizon: Horizon) -> list[Block]:
    traces: list[Trace] = []
    for (name, own), colour in zip(groups.items(), cycle(_COLOURS)):
        costs = np.array([getattr(each, f"{direction}_eur_per_kwh") for each in own], dtype=float)
        if (is_offered := ~np.isnan(costs).all(axis=0)).any():
            medians = np.nanmedian(np.where(is_offered, costs, 0), axis=0)
            traces.append(Line(name, np.where(is_offered, medians, np.nan), colour))
    caption = "The median of each kind. " * any(len(own) > 1 for own in groups.values())
    caption += "A line stops where there is no power to offer. Below 0, an activation earns money."
    return [
        TimeChart(f"{direction.capitalize()}ward", "EUR per kWh", horizon, traces, caption, 4, includes=(0,))
    ] * bool(traces)


def _costs(activations: list[Activation], result: SelectionResult, horizon: Horizon) -> list[Block]:
    def row(name: str, energy_kwh: float, costs_eur: dict[str, float]) -> list[str]:
        amounts = (*(costs_eur.get(component, 0) for component in result.costs_eur), sum(costs_eur.values()))
        return [name, number(energy_kwh), *(number(amount, 2) for amount in amounts)]

    rows = [row(each.asset_id, _energy_kwh(each, horizon), each.costs_eur) for each in activations[:_MOST_ROWS]]
    total = row("All", sum(_energy_kwh(each, horizon) for each in activations), result.costs_eur)
    better = sum(each.cost_eur < each.merit_order_cost_eur for each in result.windows)
    text = f"In EUR. Looking ahead beat the merit order in {better:,} of {counted(len(result.windows), 'window')}."
    text += f" These are the {_MOST_ROWS} most used assets." * (len(activations) > _MOST_ROWS)
    text += f" The penalty for what is missing is {euros(result.penalty_eur)}." * bool(result.penalty_eur)
    return [Text(text), Table(("Asset", "kWh", *map(str.capitalize, result.costs_eur), "Cost"), rows, total)]
