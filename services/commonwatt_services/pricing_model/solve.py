"""Internal prices by a rule, and each member's bill at them."""

import numpy as np

from commonwatt.community.cents import whole_cents
from commonwatt.community.internal_prices import (
    InternalPrices,
    bills_eur,
    export_pays_more,
    fairness_index,
    mid_market_prices,
    supply_demand_prices,
)
from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.reports.words import counted
from commonwatt_services.pricing_model.inputs import Inputs, read_inputs
from commonwatt_services.pricing_model.request import PricingRequest
from commonwatt_services.pricing_model.result import Bill, PricingResult

#: Enough that the published prices give the same bills on a gigawatt-hour.
_PRICE_DIGITS = 15


def solve(request: PricingRequest, context: Context) -> PricingResult:
    with context.stage("solve", 0.3, f"Pricing by the {request.pricing_rule.lower()}"):
        inputs = read_inputs(request, context.warnings)
        market = inputs.load_kwh, inputs.production_kwh, inputs.offtake_price, inputs.injection_price
        if request.pricing_rule == "Mid-market rate":
            prices = mid_market_prices(*market, request.mid_market_weight)
        else:
            prices = supply_demand_prices(*market, inputs.compensation, request.mid_market_weight)
        _warn_of_exceptions(inputs, prices, context)
        billing = _billing(request, inputs, prices)
    shared_kwh, load_kwh, production_kwh = prices.shared_kwh.sum(), inputs.load_kwh.sum(), inputs.production_kwh.sum()
    fairness = fairness_index(np.array([bill.payback_amount for bill in billing]))
    buy_prices = inputs.horizon.series(prices.buy, _PRICE_DIGITS)
    return PricingResult(
        series_unit=request.series_unit,
        buy_prices=buy_prices,
        sell_prices=inputs.horizon.series(prices.sell, _PRICE_DIGITS),
        internal_prices=buy_prices,
        billing=billing,
        shared_kwh=rounded(shared_kwh),
        self_consumption=rounded(shared_kwh / production_kwh) if production_kwh else None,
        self_sufficiency=rounded(shared_kwh / load_kwh) if load_kwh else None,
        fairness_index=None if fairness is None else rounded(fairness),
    )


def _warn_of_exceptions(inputs: Inputs, prices: InternalPrices, context: Context) -> None:
    for steps, what in (
        (
            prices.fell_back,
            "the injection price plus the compensation is negative, and the supply-demand ratio has a pole. "
            "The mid-market rate is used there. A higher `compensation_eur_per_kwh` avoids that.",
        ),
        (
            export_pays_more(inputs.offtake_price, inputs.injection_price),
            "the injection price is above the offtake price. Nothing is shared there, and the retail prices apply.",
        ),
    ):
        if steps.any():
            first = stamp_text(inputs.horizon.step_starts[steps.argmax()])
            context.warn("prices.injection_price", f"In {counted(int(steps.sum()), 'step')}, first at {first}, {what}")


def _billing(request: PricingRequest, inputs: Inputs, prices: InternalPrices) -> list[Bill]:
    flows = inputs.offtake_kwh, inputs.injection_kwh
    ids = [member.contract_id for member in request.members]
    retail_cents = whole_cents(bills_eur(*flows, inputs.offtake_price, inputs.injection_price), ids)
    savings = inputs.offtake_price - prices.buy, inputs.injection_price - prices.sell
    payback_cents = whole_cents(bills_eur(*flows, *savings), ids)
    return [
        Bill(
            contract_id=member.contract_id,
            payback_amount=payback / 100,
            supplier_id=member.supplier_id,
            notes=None,
            retail_bill_eur=retail / 100,
            community_bill_eur=(retail - payback) / 100,
        )
        for member, retail, payback in zip(request.members, retail_cents.tolist(), payback_cents.tolist(), strict=True)
    ]
