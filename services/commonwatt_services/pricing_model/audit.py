"""The audit of internal prices: one price of each step from its rule, and the other from the manager's books."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.cents_audit import audit_rounding
from commonwatt_services.pricing_model.inputs import Inputs, read_inputs
from commonwatt_services.pricing_model.request import PricingRequest
from commonwatt_services.pricing_model.result import PricingResult


def audit(request: PricingRequest, result: PricingResult, auditor: Auditor) -> None:
    inputs = read_inputs(request, [])
    horizon = inputs.horizon
    fits = all(
        (series.start, len(series), series.step_seconds or horizon.step_seconds)
        == (horizon.start, horizon.steps, horizon.step_seconds)
        for series in (result.buy_prices, result.sell_prices, result.internal_prices)
    ) and [bill.contract_id for bill in result.billing] == [member.contract_id for member in request.members]
    if not auditor.holds("shape", "The list of steps or of bills", fits):
        return
    auditor.equal("internal_prices", "internal_prices", result.internal_prices.values, result.buy_prices.values)
    shared_kwh = _audit_steps(request, inputs, result, auditor)
    if request.members:
        _audit_bills(inputs, result, auditor)

    paybacks = np.array([bill.payback_amount for bill in result.billing])
    for name, part, whole in (
        ("shared_kwh", shared_kwh, 1.0),
        ("self_consumption", shared_kwh, inputs.production_kwh.sum()),
        ("self_sufficiency", shared_kwh, inputs.load_kwh.sum()),
        ("fairness_index", 1.0, 1 + paybacks.var() / paybacks.mean() ** 2 if paybacks.any() else 0.0),
    ):
        reported = getattr(result, name)
        if auditor.holds("indicators", name, (reported is None) == (whole == 0)) and whole:
            auditor.equal("indicators", name, reported, part / whole)


def _audit_steps(request: PricingRequest, inputs: Inputs, result: PricingResult, auditor: Auditor) -> float:
    """Returns the energy that was shared, in kWh."""
    columns = inputs.load_kwh, inputs.production_kwh, inputs.offtake_price, inputs.injection_price, inputs.compensation
    steps = np.column_stack([*columns, result.buy_prices.values, result.sell_prices.values]).tolist()
    off_rule, off_books, shared_kwh = np.zeros(len(steps)), np.zeros(len(steps)), 0.0
    for step, (load, production, retail, export, compensation, buy, sell) in enumerate(steps):
        if export > retail + 1e-12:
            off_rule[step] = abs(buy - retail) + abs(sell - export)
            continue
        shared_kwh += min(load, production)
        lowest = float(np.round(export + compensation, 12))
        if request.pricing_rule == "Mid-market rate" or lowest < 0:
            rate = request.mid_market_weight * retail + (1 - request.mid_market_weight) * export
        elif production > load or lowest == 0:
            rate = lowest
        else:  # a harmonic mean of both ends
            ratio = production / load if load else 0.0
            rate = 1 / (ratio / lowest + (1 - ratio) / max(retail, lowest))
        off_rule[step] = abs((buy if production > load else sell) - rate) + (0 if production else abs(buy - retail))
        if larger := max(load, production):
            with_supplier_eur = (load - production) * (retail if load > production else export)
            off_books[step] = (buy * load - sell * production - with_supplier_eur) / larger
    auditor.equal("rule", "The price", off_rule, 0)
    auditor.equal("books", "The manager's balance per kWh", off_books, 0)
    return shared_kwh


def _audit_bills(inputs: Inputs, result: PricingResult, auditor: Auditor) -> None:
    retail_eur = inputs.offtake_kwh @ inputs.offtake_price - inputs.injection_kwh @ inputs.injection_price
    inside_eur = inputs.offtake_kwh @ result.buy_prices.values - inputs.injection_kwh @ result.sell_prices.values
    retail, inside, payback = np.array(
        [(bill.retail_bill_eur, bill.community_bill_eur, bill.payback_amount) for bill in result.billing]
    ).T
    audit_rounding(auditor, "bills", "retail_bill_eur", retail, retail_eur)
    audit_rounding(auditor, "paybacks", "payback_amount", payback, retail_eur - inside_eur)
    auditor.equal("bills", "community_bill_eur", inside + payback, retail)
