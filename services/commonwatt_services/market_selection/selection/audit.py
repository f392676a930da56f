"""Recomputes each best mix from its schedule and its bids: the assets' limits, the products' rules and the money."""

import calendar
from datetime import date

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.selection.audit_assets import Steps, audit_asset
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.markets import ENERGY, RESERVES, Market
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import MarketsResult, Mix, Schedule, Valuation

#: Money is checked in this unit, as the powers that it follows from are rounded.
_EUR_PER_UNIT = 100


def audit(request: MarketsRequest, result: MarketsResult, auditor: Auditor) -> None:
    ids = [asset.id for asset in request.assets]
    is_whole = (
        [each.asset_id for each in result.assets] == ids == [each.asset_id for each in result.portfolio.best.schedule]
    )
    if not auditor.holds("complete", "The result", is_whole) or not result.times:
        return
    steps = Steps.of(Inputs(request, []), result.times)
    for valuation in (*result.assets, result.portfolio):
        name, best = valuation.asset_id or "The portfolio", valuation.best
        listed = sorted(each.market_id for each in (*valuation.excluded, *valuation.alone))  # type: ignore[attr-defined]
        auditor.holds("complete", name, listed == sorted(market.id for market in request.markets))
        _audit_products(request, valuation, steps, auditor)
        by_period = sum(_value_by_period(request, valuation, schedule, steps, auditor) for schedule in best.schedule)
        reported = [
            *(period.value_eur for period in best.periods),
            best.value_eur,
            sum(best.earnings_eur.values()) - best.other_costs_eur,
        ]
        recomputed = np.array([*np.atleast_1d(by_period), *[np.sum(by_period)] * 2])
        auditor.equal("value", name, np.array(reported) / _EUR_PER_UNIT, recomputed / _EUR_PER_UNIT)
        auditor.at_most(
            "best_is_best",
            name,
            [each.value_eur / _EUR_PER_UNIT for each in valuation.alone],
            best.value_eur / _EUR_PER_UNIT,
        )
        for guess in (best.previous_day, *(each.previous_day for each in valuation.alone)):
            if guess:
                auditor.at_most(
                    "upper_bound", name, guess.value_eur / _EUR_PER_UNIT, guess.known_prices_eur / _EUR_PER_UNIT
                )
    apart_eur = sum(each.best.value_eur for each in result.assets)
    auditor.at_most(
        "best_is_best", "The portfolio", apart_eur / _EUR_PER_UNIT, result.portfolio.best.value_eur / _EUR_PER_UNIT
    )


def _audit_products(request: MarketsRequest, valuation: Valuation, steps: Steps, auditor: Auditor) -> None:
    assets = {asset.id: asset for asset in request.assets}
    for market in request.markets:
        rules, bids = steps.rules(market), [bid for bid in valuation.best.bids if bid.market_id == market.id]
        if not bids:
            continue
        for asset in (assets[bid.asset_id] for bid in bids):
            may = asset.ramp_up_minutes <= rules.full_activation_minutes and asset.zone in (
                market.zones or [asset.zone]
            )
            auditor.holds(
                "screening", asset.id, may and all(each.market_id != market.id for each in valuation.excluded)
            )
        power_kw = np.array([bid.power_kw for bid in bids])
        auditor.at_most("reserves", market.id, -power_kw * (market.type in RESERVES), 0)
        minutes = rules.block_minutes or min(getattr(market.prices_eur_per_mwh, "step_seconds", 0) or 0, 3600) / 60
        if minutes % (60 * steps.hours) == 0 < minutes:
            goes_on = (steps.minute[1:] % minutes > 0) & (steps.minute[1:] // minutes == steps.minute[:-1] // minutes)
            auditor.equal("blocks", market.id, np.diff(power_kw)[:, goes_on], 0)
        for total_kw in (np.maximum(sign * power_kw, 0).sum(axis=0) for sign in (1, -1)):
            auditor.at_most("minimum_bid", market.id, rules.min_bid_kw, total_kw[total_kw > 1e-3])


def _value_by_period(
    request: MarketsRequest, valuation: Valuation, schedule: Schedule, steps: Steps, auditor: Auditor
) -> np.ndarray:
    (asset,), mix = (each for each in request.assets if each.id == schedule.asset_id), valuation.best
    bids = _bids_of(request, mix, asset.id)
    period = np.repeat(np.arange(len(mix.periods)), [each.days for each in mix.periods])[steps.day]
    tariffs = [m for m in request.markets if m.type == "network_tariff" and (not m.zones or asset.zone in m.zones)]
    charge = sum((steps.daily_mean(steps.price(market)) for market in tariffs), np.zeros(len(period)))
    found = audit_asset(asset, schedule, [each for each in bids if each[0].type in RESERVES], charge, steps, auditor)
    change_kw = np.array(schedule.power_kw) - found.baseline_kw
    trades = [(market, kw) for market, kw in bids if market.type in ENERGY]
    traded_kw, turnover_kw = (sum((way(kw) for _, kw in trades), 0 * change_kw) for way in (np.positive, np.abs))
    is_trading = np.bincount(period, turnover_kw) > 0
    auditor.equal("sold_once", asset.id, (traded_kw - change_kw)[is_trading[period]], 0)
    auditor.equal("sold_once", asset.id, turnover_kw, np.abs(traded_kw))
    sold_eur = sum((steps.price(market) * kw for market, kw in trades), 0 * change_kw)
    energy_eur = np.bincount(
        period, np.where(is_trading[period], sold_eur, steps.supplier_price * change_kw) * steps.hours - found.cost_eur
    )
    value_eur, called_kw = np.where(is_trading, energy_eur, np.minimum(energy_eur, 0)), 0 * change_kw
    for market, kw in bids:
        if market.type in RESERVES:
            accepted, activated = steps.series(market.acceptance_chance, 1), steps.series(market.activation_chance)
            margin = market.goes_up * (steps.price(market) - found.up_cost(market)) + market.goes_down * (
                found.down_saving - steps.price(market)
            )
            rate = accepted * (steps.series(market.capacity_prices_eur_per_mw_h) / 1000 + activated * margin)
            value_eur += np.bincount(period, rate * kw) * steps.hours
            called_kw += kw * market.goes_down * (accepted * activated > 0)
    usual_kw, firsts = steps.series(asset.site_load_kw) - found.baseline_kw, np.flatnonzero(np.diff(period, prepend=-1))
    months = [date.fromisoformat(each.first_day) for each in mix.periods]
    part = np.array(
        [each.days / calendar.monthrange(day.year, day.month)[1] for each, day in zip(mix.periods, months, strict=True)]
    )
    for market in tariffs:
        old_eur, new_eur = (
            np.bincount(period, steps.price(market) * np.maximum(kw, 0)) * steps.hours
            + (market.peak_price_eur_per_kw or 0) * part * np.maximum.reduceat(np.maximum(kw + more_kw, 0), firsts)
            for kw, more_kw in ((usual_kw, 0), (usual_kw - change_kw, called_kw))
        )
        counts = asset.ramp_up_minutes <= steps.rules(market).full_activation_minutes and found.is_flexible
        counts &= asset.min_run_minutes <= (
            np.inf if market.longest_min_run_minutes is None else market.longest_min_run_minutes
        )
        value_eur += old_eur - new_eur if counts else np.minimum(old_eur - new_eur, 0)
    return value_eur


def _bids_of(request: MarketsRequest, mix: Mix, asset_id: str) -> list[tuple[Market, np.ndarray]]:
    markets = {market.id: market for market in request.markets}
    return [(markets[bid.market_id], np.array(bid.power_kw)) for bid in mix.bids if bid.asset_id == asset_id]
