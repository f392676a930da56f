"""Recomputes a peer-to-peer result from its list of trades. It shares the reading of the request, and no more."""

from dataclasses import dataclass

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.audit import audit_assets
from commonwatt.community.audit.ledger import ShortfallLedger
from commonwatt.community.audit.money import capacity_eur
from commonwatt.contracts.stamps import stamp_texts
from commonwatt_services.centralized_dispatch.p2p.market import Market
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult

#: A volume nearer than this to a bound may be on it, and then says less about the peer's price.
_CLEARLY_KW = 1e-3


@dataclass(frozen=True)
class _Trades:
    seller: np.ndarray
    buyer: np.ndarray
    step: np.ndarray
    power_kw: np.ndarray
    price: np.ndarray


def audit_p2p(request: P2PRequest, result: P2PResult, auditor: Auditor) -> None:
    market = Market(request)
    horizon, ledger = market.horizon, ShortfallLedger(result.shortfalls, market.horizon, auditor)
    trades = _read_trades(market, result, auditor)
    delivered = audit_assets(market.placed, result.asset_dispatches, result.states, horizon, auditor, ledger)
    if trades is None or delivered is None:
        return
    production_kw, load_kw, injection_kw, offtake_kw = (
        np.array([horizon.power_kw(getattr(peer, name)) for peer in result.peer_results]).reshape(market.shape)
        for name in ("production_profile", "load_profile", "supplier_injection", "supplier_offtake")
    )
    sold_kw, bought_kw = np.zeros((2, *market.shape))
    np.add.at(sold_kw, (trades.seller, trades.step), trades.power_kw)
    np.add.at(bought_kw, (trades.buyer, trades.step), trades.power_kw)
    auditor.holds("partners", "a trade", bool(market.partners.mutual[trades.seller, trades.buyer].all()))
    auditor.equal("balance", "the production", production_kw, sold_kw + injection_kw)
    auditor.equal("balance", "the load", load_kw, bought_kw + offtake_kw)
    auditor.at_most("balance", "a volume's sign", -np.append(trades.power_kw, [injection_kw, offtake_kw]), 0)
    auditor.equal("balance", "the traded energy", result.traded_kwh, trades.power_kw.sum() * horizon.step_hours)
    auditor.equal("directions", "the other side", np.where(market.side > 0, load_kw, production_kw), 0)
    auditor.equal("suppliers", "a peer without one", (injection_kw + offtake_kw)[np.isnan(market.supplier_price)], 0)
    auditor.at_most("availability", "a peer's volume", production_kw + load_kw, market.most_kw)

    unplaced_kw = {each.meter: load_kw[each.meter] - production_kw[each.meter] for each in market.placed}
    for each, flows in zip(market.placed, delivered, strict=True):
        unplaced_kw[each.meter] += flows.give_kw - flows.take_kw
    for number, peer in enumerate(market.peers):
        ledger.expect(peer.id, "min_availability", market.least_kw[number] - production_kw[number] - load_kw[number])
        if number in unplaced_kw:
            ledger.expect(peer.id, "trading_partners", np.abs(unplaced_kw[number]))
    ledger.close()
    _audit_prices(market, trades, production_kw + load_kw, injection_kw + offtake_kw, auditor)
    _audit_summaries(market, result, trades, (production_kw + load_kw).sum(axis=1), auditor)
    for number, billed in enumerate(result.peer_results):
        paid_eur = 0.0
        for contract, share in market.contracts[number]:
            bought_eur = offtake_kw[number] @ horizon.mean(contract.supplier.supply_prices)
            sold_eur = injection_kw[number] @ horizon.mean(contract.supplier.resale_prices)
            paid_eur += share * (bought_eur - sold_eur) * horizon.step_hours + capacity_eur(
                contract, share * load_kw[number], horizon
            )
        auditor.equal("money", f"{billed.id}'s bill from its supplier", billed.paid_to_supplier_eur, paid_eur)


def _read_trades(market: Market, result: P2PResult, auditor: Auditor) -> _Trades | None:
    horizon = market.horizon
    numbers = {peer.id: number for number, peer in enumerate(market.peers)}
    steps = {time: step for step, time in enumerate(stamp_texts(horizon.start, horizon.step_seconds, horizon.steps))}
    keys = [
        (numbers.get(each["seller_id"], -1), numbers.get(each["buyer_id"], -1), steps.get(each["time"], -1))
        for each in result.trades
    ]
    seller, buyer, step = np.array(keys, dtype=np.intp).reshape(-1, 3).T
    profiles = [
        getattr(peer, name)
        for peer in result.peer_results
        for name in ("production_profile", "load_profile", "supplier_injection", "supplier_offtake")
    ]
    sound = (
        [peer.id for peer in result.peer_results] == list(numbers)
        and result.series_unit == horizon.series_unit
        and all((each.start, len(each)) == (horizon.start, horizon.steps) for each in profiles)
        and min(each.min(initial=0) for each in (seller, buyer, step)) >= 0
    )
    if not auditor.holds("shape", "the peers and their trades", sound):
        return None
    power_kw = np.array([each["volume"] for each in result.trades]) / (
        horizon.step_hours if horizon.series_unit == "kWh" else 1
    )
    return _Trades(seller, buyer, step, power_kw, np.array([each["price"] for each in result.trades]))


def _audit_prices(
    market: Market, trades: _Trades, volume_kw: np.ndarray, supplier_kw: np.ndarray, auditor: Auditor
) -> None:
    """At its prices, no peer would rather use another partner, its supplier or another volume."""
    dislike = market.partners.dislike_eur_per_kwh
    # What a kWh nets the seller, and what it costs the buyer.
    peer, step = np.append(trades.seller, trades.buyer), np.tile(trades.step, 2)
    value = np.append(
        trades.price - dislike[trades.seller, trades.buyer], trades.price + dislike[trades.buyer, trades.seller]
    )
    counts = np.tile(trades.power_kw > _CLEARLY_KW, 2)
    peer, step, value = peer[counts], step[counts], value[counts]
    last = np.zeros(market.shape)
    last[peer, step] = value
    auditor.equal("prices", "the worth of a peer's trades", value, last[peer, step])

    side, volume, price = market.side[peer, step], volume_kw[peer, step], market.supplier_price[peer, step]
    better_off = np.nan_to_num(side * (value - price))
    auditor.at_most("prices", "a trade against the supplier's price", -better_off, 0)
    auditor.at_most("prices", "the use of the supplier", better_off[supplier_kw[peer, step] > _CLEARLY_KW], 0)

    # Typed assets and capacity tariffs add costs and limits of their own, so the rest is for peers without.
    simple = np.array(
        [not any(contract.supplier.capacity_tariffs for contract, _ in each) for each in market.contracts], dtype=bool
    )
    simple[[each.meter for each in market.placed]] = False
    a, b = market.a[peer, 0], market.b[peer, 0]
    gain = side * (value - (a * side * volume + b)) / np.maximum(a, 1) * simple[peer]
    auditor.at_most(
        "prices", "the gain from a larger volume", gain[volume < market.most_kw[peer, step] - _CLEARLY_KW], 0
    )
    auditor.at_most(
        "prices", "the gain from a smaller volume", -gain[volume > market.least_kw[peer, step] + _CLEARLY_KW], 0
    )


def _audit_summaries(
    market: Market, result: P2PResult, trades: _Trades, total_kw: np.ndarray, auditor: Auditor
) -> None:
    horizon, count = market.horizon, len(market.peers)
    worth = trades.power_kw * trades.price
    step_kw, step_worth = np.bincount(trades.step, trades.power_kw), np.bincount(trades.step, worth)
    times = stamp_texts(horizon.start, horizon.step_seconds, horizon.steps)
    traded = np.flatnonzero(step_kw)
    if auditor.holds(
        "mean_prices", "the steps", [each["time"] for each in result.electricity_prices] == [times[at] for at in traded]
    ):
        auditor.equal(
            "mean_prices",
            "a step's price",
            [each["value"] for each in result.electricity_prices],
            step_worth[traded] / step_kw[traded],
        )
    pair = trades.seller * count + trades.buyer
    sold_kw, sold_worth = (np.bincount(pair, each, count**2).reshape(count, count) for each in (trades.power_kw, worth))
    for number, peer in enumerate(result.peer_results):
        shares, partners = peer.sharing_distribution, market.partners.listed[number]
        paid_eur = (sold_worth[:, number].sum() - sold_worth[number].sum()) * horizon.step_hours
        auditor.equal("money", f"{peer.id}'s payments to peers", peer.paid_to_peers_eur, paid_eur)
        if auditor.holds(
            "shares",
            f"{peer.id}'s partners",
            [each["id"] for each in shares] == [market.peers[other].id for other in partners],
        ):
            out_kw, in_kw = sold_kw[number, partners], sold_kw[partners, number]
            mean_price = (sold_worth[number, partners] + sold_worth[partners, number]) / np.maximum(
                out_kw + in_kw, 1e-12
            )
            auditor.equal(
                "shares",
                peer.id,
                [each["sharing_coefficient"] for each in shares],
                (out_kw - in_kw) / max(total_kw[number], 1e-12),
            )
            auditor.equal("mean_prices", peer.id, [each["sharing_price"] for each in shares], mean_price)
