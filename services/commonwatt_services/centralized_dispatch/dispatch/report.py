"""The sections of a dispatch report."""

from collections import defaultdict

import numpy as np

from commonwatt.reports.content import Bar, BarChart, Block, Colour, Section, Table, Text
from commonwatt.reports.words import euros, number
from commonwatt_services.centralized_dispatch.dispatch import report_charts
from commonwatt_services.centralized_dispatch.dispatch.report_arrays import ResultArrays, Scheduled
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest
from commonwatt_services.centralized_dispatch.dispatch.results import CommunityResult, DispatchResult


def report(request: DispatchRequest, result: DispatchResult) -> list[Section]:
    arrays = ResultArrays(request, result)
    sections = [
        Section("The bill", _bill(result)),
        Section("Flows", [report_charts.power_by_kind(arrays), report_charts.exchange(arrays)]),
        Section("Prices", [report_charts.prices(arrays)]),
        Section("Storage", list(report_charts.charge_levels(arrays))),
        Section("Comfort", list(report_charts.temperatures(arrays))),
        Section("Households" if isinstance(result, CommunityResult) else "The household", _households(arrays)),
    ]
    return [section for section in sections if section.blocks]


def _bill(result: DispatchResult) -> list[Block]:
    references, parts = result.reference_bills, result.cost_parts
    bars = [Bar("Simple rules", references.simple_rules_eur, Colour.GREY)]
    caption = (
        "Under simple rules nothing is shared or planned: batteries follow their own home's surplus, vehicles charge "
        "on arrival, heat pumps hold the set point, water heaters make up each draw, and appliances start at once."
    )
    if isinstance(result, CommunityResult) or result.shared_kwh > 0:
        bars.append(Bar("This plan, without sharing", references.without_sharing_eur, Colour.GREY))
        caption += " Without sharing, the plan's schedules are billed to each contract on its own."
        caption += " The saving from sharing is part of the saving against simple rules, and does not add to it."
    bars.append(Bar("This plan", result.cost_eur, Colour.GREEN))
    if any(bar.value < 0 for bar in bars):
        caption += " A negative bill is an income."
    blocks: list[Block] = [BarChart("Bills compared", "EUR", bars, caption)]
    extras = [
        (name, round(amount_eur, 2))
        for name, amount_eur in (
            ("Capacity tariffs", parts.capacity_eur),
            ("Fees on shared energy", parts.sharing_fee_eur),
            ("Running the generators", parts.production_eur),
        )
        if amount_eur
    ]
    if extras:
        # The energy takes the rounding, so that the printed parts add up.
        energy_eur = round(result.cost_eur, 2) - sum(amount_eur for _, amount_eur in extras)
        rows = [(name, euros(eur)) for name, eur in [("Energy bought, less energy sold", energy_eur), *extras]]
        blocks.append(Table(("Part of this plan's bill", "Amount"), rows, ("Bill", euros(result.cost_eur))))
    return blocks


def _households(arrays: ResultArrays) -> list[Block]:
    assets_of: dict[int, list[Scheduled]] = defaultdict(list)
    for each in arrays.assets:
        assets_of[each.placed.household].append(each)
    rows, left_out = [], {each.household: each.members for each in arrays.request.excluded}
    for index, home in enumerate(arrays.request.homes()):
        name = ", ".join(member.id for member in home.community_members) or f"Collective (household {index + 1})"
        cells = _cells(arrays, assets_of[index], arrays.offtake_kw[index], arrays.injection_kw[index])
        if index in left_out:
            name, cells = f"{', '.join(left_out[index]) or f'Household {index + 1}'} (left out)", ["-"] * len(cells)
        rows.append([name, *cells])
    headings = ["Members", "Used, kWh", "Produced, kWh", "Offtake, kWh", "Injection, kWh", "Peak offtake, kW"]
    if arrays.result.mean_indoor_temp is not None:
        headings.append("Mean indoors, °C")
    explanation = "What is used includes what batteries and vehicles take, less what they give back."
    if len(rows) == 1:
        return [Text(explanation), Table((), list(zip(headings, rows[0], strict=True)), text_columns=2)]
    total = ["Total", *_cells(arrays, arrays.assets, arrays.offtake_kw.sum(axis=0), arrays.injection_kw.sum(axis=0))]
    explanation += " Offtake and injection are at the meter, so they include energy shared with neighbours."
    return [Text(explanation), Table(headings, rows, total)]


def _cells(
    arrays: ResultArrays, assets: list[Scheduled], offtake_kw: np.ndarray, injection_kw: np.ndarray
) -> list[str]:
    produced_kwh = sum(arrays.kwh(each.give_kw) for each in assets if not each.placed.asset.two_way)
    used_kwh = sum(arrays.kwh(each.take_kw - each.give_kw) for each in assets) + produced_kwh
    cells = [number(kwh) if assets else "-" for kwh in (used_kwh, produced_kwh)]
    cells += [number(value) for value in (arrays.kwh(offtake_kw), arrays.kwh(injection_kw), offtake_kw.max())]
    if arrays.result.mean_indoor_temp is not None:
        rooms = [each.state.mean() for each in assets if each.placed.asset.type == "hvac" and each.state is not None]
        cells.append(number(float(np.mean(rooms))) if rooms else "-")
    return cells
