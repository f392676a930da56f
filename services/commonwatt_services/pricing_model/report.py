"""The headline and the sections of a pricing report."""

from typing import Any

import numpy as np

from commonwatt.reports.content import Area, Colour, Figure, Line, Section, Table, Text, TimeChart, Trace
from commonwatt.reports.words import counted, euros, number, percent
from commonwatt_services.pricing_model.inputs import Inputs, read_inputs
from commonwatt_services.pricing_model.request import PricingRequest
from commonwatt_services.pricing_model.result import PricingResult


def headline(result: dict[str, Any]) -> list[Figure]:
    figures = []
    if bills := result["billing"]:
        paid_back = euros(sum(bill["payback_amount"] for bill in bills))
        figures.append(Figure("Paid back", paid_back, f"to {counted(len(bills), 'member')}, against retail prices"))
    covered = result["self_sufficiency"]
    note = "" if covered is None else f"{percent(covered)} of the load"
    figures.append(Figure("Shared", f"{number(result['shared_kwh'])} kWh", note))
    buy, sell = (_span([row["value"] for row in result[field]]) for field in ("buy_prices", "sell_prices"))
    figures.append(Figure("Members buy at, EUR/kWh", buy, f"and sell at {sell}"))
    return figures


def _span(prices: list[float]) -> str:
    return " to ".join(dict.fromkeys(number(price, 3) for price in (min(prices), max(prices))))


def report(request: PricingRequest, result: PricingResult) -> list[Section]:
    inputs = read_inputs(request, [])
    horizon = inputs.horizon
    prices = [
        Line("Retail offtake price", inputs.offtake_price, Colour.GREY, dashed=True),
        Line("Retail injection price", inputs.injection_price, Colour.BROWN, dashed=True),
        Line("Members sell at", result.sell_prices.values, Colour.ORANGE),
        Line("Members buy at", result.buy_prices.values, Colour.BLUE),
    ]
    flows: list[Trace] = [
        Area("Production", inputs.production_kwh / horizon.step_hours, Colour.YELLOW),
        Line("Load", inputs.load_kwh / horizon.step_hours, Colour.INK),
    ]
    caption = "Each price applies to all of a member's offtake, or injection, in its step."
    return [
        Section("Prices", [TimeChart(request.pricing_rule, "EUR per kWh", horizon, prices, caption, 4, includes=(0,))]),
        *([_bills(inputs, result)] if result.billing else []),
        Section("Flows", [TimeChart("Load and production of all members", "kW", horizon, flows)]),
    ]


def _bills(inputs: Inputs, result: PricingResult) -> Section:
    amounts = [(bill.retail_bill_eur, bill.community_bill_eur, bill.payback_amount) for bill in result.billing]
    values = np.column_stack([inputs.offtake_kwh.sum(axis=1), inputs.injection_kwh.sum(axis=1), amounts])
    headings = ("Contract", "Offtake, kWh", "Injection, kWh", "Retail bill, EUR", "Community bill, EUR", "Payback, EUR")
    rows = [
        [bill.contract_id, *(number(value, 2) for value in row)]
        for bill, row in zip(result.billing, values, strict=True)
    ]
    text = (
        "A bill is purchases less sales, so a negative one is an income. The payback is what a member saves: its bill "
        "at retail prices less its bill at the community's."
    )
    if result.fairness_index is not None:
        text += f" The fairness index is {number(result.fairness_index, 2)}, where 1 means equal paybacks."
    total = ["Total", *(number(value, 2) for value in values.sum(axis=0))]
    return Section("Bills", [Text(text), Table(headings, rows, total)])
