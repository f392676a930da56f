"""One asset's plan for a period, and what it earns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from commonwatt_services.market_selection.selection.assets.asset import Asset
from commonwatt_services.market_selection.selection.markets import ENERGY, RESERVES
from commonwatt_services.market_selection.selection.scene import Quote, Scene


@dataclass(frozen=True)
class Entrant:
    """An asset, the markets whose gains count for it, and the tariffs that bill it in any case."""

    asset: Asset
    market_ids: tuple[str, ...]
    tariff_ids: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    #: Output above the baseline.
    change_kw: np.ndarray
    #: By market. A change that is sold on none is settled with the supplier.
    bids_kw: dict[str, np.ndarray] = field(default_factory=dict)
    states: dict[str, np.ndarray] = field(default_factory=dict)
    own_cost_eur: float = 0.0


@dataclass(frozen=True)
class Earned:
    by_market_eur: dict[str, float]
    other_costs_eur: float

    @property
    def value_eur(self) -> float:
        return sum(self.by_market_eur.values()) - self.other_costs_eur


def reserve_eur_per_kw(entrant: Entrant, quote: Quote, scene: Scene) -> np.ndarray:
    """For each step: the capacity price and the activated energy, less its restoring, by their chances."""
    charge = sum((scene.daily_mean(scene.quotes[name].price) for name in entrant.tariff_ids), np.zeros(scene.steps))
    up_cost, down_saving = entrant.asset.restoring_eur_per_kwh(quote, scene.daily_mean(scene.supplier_price), charge)
    margin = quote.market.goes_up * (quote.price - up_cost) + quote.market.goes_down * (down_saving - quote.price)
    return quote.acceptance * (quote.capacity_price + quote.activation * margin) * scene.step_hours


def raises_peak(quote: Quote) -> np.ndarray:
    """The steps in which a reserve may be called down, which adds to the offtake."""
    return quote.market.goes_down & (quote.acceptance * quote.activation > 0)


def tariff_bill_eur(quote: Quote, scene: Scene, offtake_kw: np.ndarray, called_kw: np.ndarray | float = 0.0) -> float:
    peak_price = (quote.market.peak_price_eur_per_kw or 0) * scene.month_part
    return float(
        quote.price @ np.maximum(offtake_kw, 0) * scene.step_hours
        + peak_price * (offtake_kw + called_kw).max(initial=0)
    )


def earned(entrant: Entrant, plan: Plan, scene: Scene) -> Earned:
    """Gains at the supplier, or on a tariff that is not among its markets, do not count. Losses there do."""
    by_market, costs_eur, called_kw, trades = {}, plan.own_cost_eur, np.zeros(scene.steps), False
    for name, bid_kw in plan.bids_kw.items():
        quote = scene.quotes[name]
        if quote.market.type in RESERVES:
            by_market[name] = float(reserve_eur_per_kw(entrant, quote, scene) @ bid_kw)
            called_kw += bid_kw * raises_peak(quote)
        elif quote.market.type in ENERGY and bid_kw.any():
            by_market[name], trades = float(quote.price @ bid_kw) * scene.step_hours, True
    if not trades:
        costs_eur = max(costs_eur - float(scene.supplier_price @ plan.change_kw) * scene.step_hours, 0)
    usual_kw = scene.site_load_kw[entrant.asset.id] - scene.baseline_kw[entrant.asset.id]
    for name in entrant.tariff_ids:
        quote = scene.quotes[name]
        saved_eur = tariff_bill_eur(quote, scene, usual_kw) - tariff_bill_eur(
            quote, scene, usual_kw - plan.change_kw, called_kw
        )
        if name in entrant.market_ids:
            by_market[name] = saved_eur
        else:
            costs_eur += max(-saved_eur, 0)
    return Earned(by_market, costs_eur)


def value_eur(entrants: Sequence[Entrant], plans: Sequence[Plan], scene: Scene) -> float:
    return sum(earned(entrant, plan, scene).value_eur for entrant, plan in zip(entrants, plans, strict=True))
