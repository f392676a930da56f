"""The money follows from the schedule and the bids, and no narrower choice earns more than the mix."""

import calendar
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.selection.assets.generator import Generator
from commonwatt_services.market_selection.selection.assets.load import Load
from commonwatt_services.market_selection.selection.assets.storage import Storage
from commonwatt_services.market_selection.selection.audit.assets import runs_and_starts
from commonwatt_services.market_selection.selection.audit.products import qualifies
from commonwatt_services.market_selection.selection.audit.reading import Position, Steps
from commonwatt_services.market_selection.selection.markets import SPINNING, Market
from commonwatt_services.market_selection.selection.result import MarketsResult, Valuation


def audit_money(valuation: Valuation, positions: list[Position], steps: Steps, auditor: Auditor) -> None:
    name, mix = valuation.asset_id or "The portfolio", valuation.best
    by_period_eur, by_market_eur = np.zeros(steps.period[-1] + 1), Counter[str]()
    for position in positions:
        earnings_eur, costs_eur = _earnings_and_costs_eur(position, steps)
        by_period_eur += sum(earnings_eur.values()) - costs_eur
        by_market_eur.update({market_id: eur.sum() for market_id, eur in earnings_eur.items()})

    def check(reported_eur: ArrayLike, recomputed_eur: ArrayLike) -> None:
        auditor.equal("value", name, _coarse(reported_eur), _coarse(recomputed_eur))

    check([period.value_eur for period in mix.periods], by_period_eur)
    check([mix.value_eur, sum(mix.earnings_eur.values()) - mix.other_costs_eur], by_period_eur.sum())
    for market_id in {*mix.earnings_eur, *by_market_eur}:
        check(mix.earnings_eur.get(market_id, 0), by_market_eur[market_id])


def audit_ranking(valuation: Valuation, auditor: Auditor) -> None:
    name, mix = valuation.asset_id or "The portfolio", valuation.best
    auditor.at_most("best_is_best", name, _coarse([each.value_eur for each in valuation.alone]), _coarse(mix.value_eur))
    for guess in (mix.previous_day, *(each.previous_day for each in valuation.alone)):
        if guess:
            auditor.at_most("upper_bound", name, _coarse(guess.value_eur), _coarse(guess.known_prices_eur))


def audit_pooling(result: MarketsResult, auditor: Auditor) -> None:
    apart_eur = sum(each.best.value_eur for each in result.assets)
    auditor.at_most("best_is_best", "The portfolio", _coarse(apart_eur), _coarse(result.portfolio.best.value_eur))


def _coarse(eur: ArrayLike) -> np.ndarray:
    """Makes the tolerance a cent, as the powers that money follows from are rounded."""
    return np.asarray(eur) / 100


def _earnings_and_costs_eur(position: Position, steps: Steps) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """For each period: the earnings by market, and all other costs."""
    earnings_eur = {m.id: steps.by_period(steps.price(m) * kw) * steps.hours for m, kw in position.trades}
    for market, kw in position.reserves:
        earnings_eur[market.id] = steps.by_period(_reserve_eur_per_kw_h(market, position, steps) * kw) * steps.hours
    own_eur = steps.by_period(_own_cost_eur(position, steps))
    settled_eur = steps.by_period(steps.supplier_price * position.change_kw) * steps.hours
    costs_eur = np.where(steps.by_period(position.turnover_kw) > 0, own_eur, np.maximum(own_eur - settled_eur, 0))
    for tariff in position.tariffs:
        saved_eur = _saved_eur(tariff, position, steps)
        if qualifies(position.asset, tariff, steps.rules(tariff)):
            earnings_eur[tariff.id] = saved_eur
        else:
            costs_eur += np.maximum(-saved_eur, 0)
    return earnings_eur, costs_eur


def _own_cost_eur(position: Position, steps: Steps) -> np.ndarray:
    """For each step: wear and fees, or fuel and starts."""
    change_mwh = position.change_kw * steps.hours / 1000
    match asset := position.asset:
        case Storage():
            return change_mwh * np.where(change_mwh > 0, asset.wear_eur_per_mwh, -asset.offtake_fee_eur_per_mwh)
        case Load():
            return 0 * change_mwh
        case Generator():
            runs, starts = runs_and_starts(asset, position, steps)
            restarts = steps.ends_day & ~runs & asset.usually_runs
            return change_mwh * asset.running_cost_eur_per_mwh + (starts | restarts) * asset.start_up_cost_eur


def _reserve_eur_per_kw_h(market: Market, position: Position, steps: Steps) -> np.ndarray:
    up_cost, down_saving = _restoring_eur_per_kwh(market, position, steps)
    price = steps.price(market)
    margin = market.goes_up * (price - up_cost) + market.goes_down * (down_saving - price)
    capacity = steps.series(market.acceptance_chance, 1) * steps.series(market.capacity_prices_eur_per_mw_h) / 1000
    return capacity + steps.called(market) * margin


def _restoring_eur_per_kwh(
    market: Market, position: Position, steps: Steps
) -> tuple[np.ndarray | float, np.ndarray | float]:
    """What a kWh activated up costs, and what one activated down saves."""
    price = steps.daily_mean(steps.supplier_price)
    match asset := position.asset:
        case Storage():
            wear, round_trip = asset.wear_eur_per_mwh / 1000, asset.efficiency**2
            charges = sum(steps.daily_mean(steps.price(tariff)) for tariff in position.tariffs)
            fee = asset.offtake_fee_eur_per_mwh / 1000 + charges
            return (price + fee) / round_trip + wear, (price - wear) * round_trip - fee
        case Load():
            return price, price
        case Generator():
            fuel = asset.running_cost_eur_per_mwh / 1000
            must_start = not asset.usually_runs and market.type not in SPINNING
            return fuel + must_start * asset.start_up_cost_eur / asset.max_kw, fuel


def _saved_eur(tariff: Market, position: Position, steps: Steps) -> np.ndarray:
    """For each period. A downward reserve that may be called counts towards the peak."""
    firsts = np.flatnonzero(np.diff(steps.period, prepend=-1))
    periods = steps.inputs.periods[: len(firsts)]
    month_days = np.array([calendar.monthrange(days[0].date.year, days[0].date.month)[1] for days in periods])
    peak_eur_per_kw = (tariff.peak_price_eur_per_kw or 0) * steps.by_period(steps.starts_day) / month_days

    def bill_eur(output_kw: np.ndarray, called_kw: np.ndarray | float) -> np.ndarray:
        net_kw = steps.series(position.asset.site_load_kw) - output_kw
        peak_kw = np.maximum.reduceat(np.maximum(net_kw + called_kw, 0), firsts)
        return steps.by_period(steps.price(tariff) * np.maximum(net_kw, 0)) * steps.hours + peak_eur_per_kw * peak_kw

    called_kw = sum(kw * (steps.called(market) > 0) for market, kw in position.reserves if market.goes_down)
    return bill_eur(position.baseline_kw, 0) - bill_eur(position.power_kw, called_kw)
