"""The headline and the sections of a report on sharing by keys."""

from typing import Any

import numpy as np

from commonwatt.community.sharing_keys import keys_of_those_present, share_energy
from commonwatt.reports.content import Area, Colour, Figure, Line, Section, Table, Text, TimeChart, Trace
from commonwatt.reports.words import counted, euros, number, percent, unit_price
from commonwatt_services.heuristic_benefit_allocation.inputs import Inputs, read_inputs
from commonwatt_services.heuristic_benefit_allocation.request import AllocationRequest
from commonwatt_services.heuristic_benefit_allocation.result import AllocationResult

_METHODS = {
    ("benefit", "fixed_keys"): "The benefit is split by key.",
    ("benefit", "pro_rata"): "The benefit is split in proportion to each member's offtake.",
    ("benefit", "hybrid"): "The benefit is split partly by key, and partly in proportion to offtake.",
    ("energy", "fixed_keys"): "Each step's injection is offered once, by key. The rest stays with its injector.",
    ("energy", "relative_keys"): "Each step's injection is offered once, by the keys of all but its injector.",
    ("energy", "multi_round"): "Each step's injection is offered by key, again and again, to those who still need it.",
    ("energy", "pro_rata"): "Each step's injection is shared in proportion to that step's offtake.",
    ("energy", "hybrid"): "Each step's injection is offered once by key, and the rest by what is still needed.",
}
_COLUMNS = {
    "shared_kwh": "Received, kWh",
    "given_kwh": "Given, kWh",
    "paid_eur": "Pays, EUR",
    "earned_eur": "Earns, EUR",
    "benefits_redistribution": "Due to the member, EUR",
}


def headline(result: dict[str, Any]) -> list[Figure]:
    members = result["member_benefits"]

    def total(field: str) -> float:
        return round(sum(member[field] for member in members), 6)

    figures, priced = [], members[0]["paid_eur"] is not None
    if priced:
        figures.append(Figure("Paid between members", euros(total("paid_eur")), "at the internal price"))
    if total("benefits_redistribution") or not priced:
        note = f"among {counted(len(members), 'member')}"
        figures.append(Figure("Benefit split", euros(total("benefits_redistribution")), note))
    if result["basis"] == "energy":
        note = f"received by {counted(sum(member['shared_kwh'] > 0 for member in members), 'member')}"
        figures.append(Figure("Shared", f"{number(total('shared_kwh'))} kWh", note))
    return [*figures, Figure("Method", result["method"].replace("_", " ").capitalize(), f"on the {result['basis']}")]


def report(request: AllocationRequest, result: AllocationResult) -> list[Section]:
    inputs = read_inputs(request, [])
    keys = keys_of_those_present(inputs.keys, inputs.present)
    text = f"{_METHODS[result.basis, result.method]} {_money(request, inputs)}"
    return [
        Section("Each member", [Text(text), _accounts(inputs, keys, result)]),
        Section("Flows", [_flows(inputs, keys, result)]),
    ]


def _money(request: AllocationRequest, inputs: Inputs) -> str:
    sentences = []
    if (price := inputs.price_eur_per_kwh) is not None:
        span = " to ".join(dict.fromkeys(unit_price(each) for each in (price.min(), price.max())))
        sentences.append(f"Receivers pay {span} EUR per kWh, and givers earn it.")
    if request.total_benefit and request.chosen_basis == "energy":
        to_givers = f", after {percent(request.producer_share)} for the kWh given" if request.producer_share else ""
        sentences.append(f"The benefit follows the kWh received{to_givers}.")
    if price is not None or (request.total_benefit or 0) < 0:
        sentences.append("A negative amount due is one that the member owes.")
    return " ".join(sentences)


def _accounts(inputs: Inputs, keys: np.ndarray, result: AllocationResult) -> Table:
    columns = {} if result.method == "pro_rata" else {"Mean key, %": 100 * keys.mean(axis=1)[inputs.rows]}
    columns["Offtake, kWh"] = inputs.offtake_kwh.sum(axis=1)[inputs.rows]
    columns["Injection, kWh"] = inputs.injection_kwh.sum(axis=1)[inputs.rows]
    for field, heading in _COLUMNS.items():
        if getattr(result.member_benefits[0], field) is not None:
            columns[heading] = np.array([getattr(member, field) for member in result.member_benefits])
    rows = [
        [inputs.ids[row], *(number(values[place], 2) for values in columns.values())]
        for place, row in enumerate(inputs.rows)
    ]
    return Table(["Member", *columns], rows, ["Total", *(number(values.sum(), 2) for values in columns.values())])


def _flows(inputs: Inputs, keys: np.ndarray, result: AllocationResult) -> TimeChart:
    hours = inputs.horizon.step_hours
    injection_kw = inputs.injection_kwh.sum(axis=0) / hours
    traces: list[Trace] = [Area("Injection", injection_kw, Colour.YELLOW)]
    if result.basis == "energy":
        shared = share_energy(result.method, inputs.offtake_kwh, inputs.injection_kwh, keys)
        shared_kw = shared.received_kwh.sum(axis=0) / hours
        unshared_kw = np.maximum(injection_kw - shared_kw, 0)
        traces = [Area("Shared", shared_kw, Colour.GREEN), Area("Injected and not shared", unshared_kw, Colour.YELLOW)]
    traces.append(Line("Offtake", inputs.offtake_kwh.sum(axis=0) / hours, Colour.INK))
    return TimeChart("Offtake and injection of all members", "kW", inputs.horizon, traces)
