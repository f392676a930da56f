"""Peer-to-peer dispatch: the volumes, then their prices, written as a result."""

from collections.abc import Iterator

import numpy as np

from commonwatt.community.assets.fleet import SMALLEST_SHORTFALL, shortfall
from commonwatt.community.schedules import asset_schedules
from commonwatt.context import Context
from commonwatt.contracts.envelope import Shortfall, Stats
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_texts
from commonwatt.solving.builder import Builder
from commonwatt.solving.optimiser import relative_gap
from commonwatt_services.centralized_dispatch.p2p.market import Market
from commonwatt_services.centralized_dispatch.p2p.matching import Matcher, Matching
from commonwatt_services.centralized_dispatch.p2p.pricing import trade_prices
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult, PeerResult, Share, StepPrice, Trade


def solve_p2p(request: P2PRequest, context: Context) -> P2PResult:
    with context.stage("prepare", 0.08, "Putting every series on one time grid"):
        market = Market(request)
        context.warnings += market.warnings
        matcher = Matcher(market, context)
    matching, outcome = matcher.optimised()
    with context.stage("price", 0.85, "Pricing the trades"):
        result = _written(matcher, matching or matcher.without_trades())
    result.stats = Stats(solver=outcome.solver if matching else "rules")
    if matching and outcome.optimum is not None and outcome.bound is not None:
        result.stats.gap = relative_gap(outcome.optimum, outcome.bound)
    if outcome.timed_out or not matching:
        result.status = "degraded"
        why = "The time was up" if outcome.timed_out else "The solvers gave up"
        what = "these are the best trades found by then" if matching else "each peer is left to its supplier"
        context.warn("time_limit_seconds" if outcome.timed_out else "", f"{why}, so {what}.")
    for name in outcome.unsettled:
        context.warn("", f"No solver could work on {name!r}, so the trades are the best for the goals before it.")
    return result


def _written(matcher: Matcher, matching: Matching) -> P2PResult:
    market, hours, horizon = matcher.market, matcher.hours, matcher.market.horizon
    made = np.flatnonzero(matching.traded_kw)
    seller, buyer, step = matcher.seller[made], matcher.buyer[made], matcher.step[made]
    prices, kwh = trade_prices(matcher, matching)[made].round(9) + 0.0, matching.traded_kw[made] * hours
    names, times = [peer.id for peer in market.peers], stamp_texts(horizon.start, horizon.step_seconds, horizon.steps)
    volumes = horizon.schedule(matching.traded_kw[made]).values

    sold_kwh, sold_eur = np.zeros((2, len(names), len(names)))
    np.add.at(sold_kwh, (seller, buyer), kwh)
    np.add.at(sold_eur, (seller, buyer), kwh * prices)
    coefficients = (sold_kwh - sold_kwh.T) / np.maximum(matching.volume_kw.sum(axis=1, keepdims=True) * hours, 1e-12)
    mean_prices = (sold_eur + sold_eur.T) / np.maximum(sold_kwh + sold_kwh.T, 1e-12)
    to_peers_eur = sold_eur.sum(axis=0) - sold_eur.sum(axis=1)
    to_supplier_eur = matcher.peaks_eur(matching.volume_kw)
    to_supplier_eur -= (matching.supplier_kw * market.side * matcher.supplier_price).sum(axis=1) * hours

    def peer_result(peer: int) -> PeerResult:
        produces, partners = market.side[peer] > 0, market.partners.listed[peer]
        shares = zip(
            partners,
            *((each[peer, partners].round(9) + 0.0).tolist() for each in (coefficients, mean_prices)),
            strict=True,
        )
        return PeerResult(
            id=names[peer],
            load_profile=horizon.schedule(matching.volume_kw[peer] * ~produces),
            production_profile=horizon.schedule(matching.volume_kw[peer] * produces),
            sharing_distribution=[
                Share(id=names[other], sharing_coefficient=part, sharing_price=price) for other, part, price in shares
            ],
            supplier_offtake=horizon.schedule(matching.supplier_kw[peer] * ~produces),
            supplier_injection=horizon.schedule(matching.supplier_kw[peer] * produces),
            paid_to_peers_eur=rounded(to_peers_eur[peer]),
            paid_to_supplier_eur=rounded(to_supplier_eur[peer]),
        )

    step_kwh, step_eur = np.bincount(step, kwh), np.bincount(step, kwh * prices)
    cost_eur = matcher.cost_eur(matching.volume_kw, matching.traded_kw, matching.supplier_kw, matching.flows, Builder())
    dispatches, states = asset_schedules(market.placed, zip(matcher.fleets, matching.flows, strict=True))
    return P2PResult(
        objective_values={"total_cost": rounded(cost_eur + matcher.peaks_eur(matching.volume_kw).sum())},
        shortfalls=list(_shortfalls(matcher, matching)),
        series_unit=horizon.series_unit,
        peer_results=[peer_result(peer) for peer in range(len(names))],
        electricity_prices=[
            StepPrice(time=times[at], value=round(step_eur[at] / step_kwh[at], 9)) for at in np.flatnonzero(step_kwh)
        ],
        trades=[
            Trade(time=times[at], seller_id=names[one], buyer_id=names[other], volume=volume, price=price)
            for at, one, other, volume, price in zip(
                *(each.tolist() for each in (step, seller, buyer, volumes, prices)), strict=True
            )
        ],
        traded_kwh=rounded(kwh.sum()),
        asset_dispatches=dispatches,
        states=states,
    )


def _shortfalls(matcher: Matcher, matching: Matching) -> Iterator[Shortfall]:
    market, starts = matcher.market, matcher.market.horizon.step_starts
    unplaced_kw = np.abs(matcher.assets_kw(matching.flows) - market.side * matching.volume_kw) * matcher.typed
    for limit, missed_kw in (
        ("trading_partners", unplaced_kw),
        ("min_availability", market.least_kw - matching.volume_kw),
    ):
        for peer, step in np.argwhere(missed_kw > SMALLEST_SHORTFALL):
            yield shortfall(market.peers[peer].id, limit, starts[step], missed_kw[peer, step], "kW")
    for fleet, flows in zip(matcher.fleets, matching.flows, strict=True):
        yield from fleet.shortfalls(flows)
