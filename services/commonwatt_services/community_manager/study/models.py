"""The chain of each business model, for one day.

A chain yields the requests of its next operation and is sent their results, so that many chains can go side by side.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from commonwatt.chains import orders_from, peer_from
from commonwatt.community.bills import Tariffs
from commonwatt.community.layout import Account, Layout
from commonwatt.contracts.documents import Document
from commonwatt.contracts.stamps import stamp_text, stamp_texts
from commonwatt_services.community_manager.study.books import Outturn, Settled
from commonwatt_services.community_manager.study.planning import Planner

Step = tuple[str, list[Document]]
Chain = Generator[Step, list[Document], Settled]


@dataclass(frozen=True)
class Alone:
    """Each member's plan for its own contract, and what came of it. Three of the models start from these."""

    plans: list[Document]
    outturns: list[Outturn]


def planned_alone(planner: Planner) -> Generator[Step, list[Document], Alone]:
    plans = yield "household-dispatch", [planner.household(row) for row in range(planner.collective)]
    return Alone(plans, [planner.outturns([row], plan)[0] for row, plan in enumerate(plans)])


def without_community(planner: Planner, alone: Alone) -> Settled:
    outturns = [*alone.outturns, planner.idle()]
    nothing = np.zeros((len(outturns), planner.window.horizon.steps))
    return Settled(outturns, nothing, nothing, np.zeros(len(outturns)))


def decentralised(planner: Planner, alone: Alone) -> Chain:
    collective = [planner.idle()]
    if planner.scene.sites[-1].is_in_use:
        (plan,) = yield "community-dispatch", [planner.community([planner.collective], dict(enumerate(alone.plans)))]
        collective = planner.outturns([planner.collective], plan)
    return _shared_where_it_pays(planner, [*alone.outturns, *collective])


def centralised(planner: Planner, alone: Alone) -> Chain:
    rows = _rows_in_use(planner)
    (plan,) = yield "community-dispatch", [planner.community(rows, {})]
    gap, objective = plan["stats"]["gap"], abs(plan["objective_values"].get("cost_minimisation", 0.0))
    doubt_eur = np.inf if gap is None or plan["status"] != "ok" else gap * max(objective, 0.01)
    return _shared_where_it_pays(planner, _for_all_sites(planner, planner.outturns(rows, plan)), doubt_eur)


def internal_pricing(planner: Planner, alone: Alone) -> Chain:
    """Everyone keeps their supplier. The rule's prices move each one's own by as much as they move the mean."""
    scene, window, rows = planner.scene, planner.window, _rows_in_use(planner)
    supply, resale = scene.prices(window.planned)
    # What a shared kWh saves its receiver, and costs its giver.
    worth, forgone = supply[rows].mean(axis=0) - scene.fee_eur_per_kwh, resale[rows].mean(axis=0)

    def priced(net_kw: np.ndarray) -> Generator[Step, list[Document], np.ndarray]:
        assert planner.books.model
        steps = net_kw.shape[1]
        request = {
            "pricing_rule": planner.books.model.pricing_rule,
            "prices": {
                "offtake_price": window.series(worth[:steps]),
                "injection_price": window.series(forgone[:steps]),
            },
            "loads": window.series(np.maximum(net_kw, 0).sum(axis=0)),
            "productions": window.series(np.maximum(-net_kw, 0).sum(axis=0)),
        }
        (result,) = yield "pricing-model", [request]
        return np.array([_values(result["buy_prices"]), _values(result["sell_prices"])])

    expected_kw = [*(_values(plan["net_exchange"]) for plan in alone.plans), np.subtract(*planner.expected_kw[-1])]
    buy, sell = yield from priced(np.array(expected_kw))
    requests = [planner.household(row, (supply[row] + buy - worth, resale[row] + sell - forgone)) for row in rows]
    plans = yield "household-dispatch", requests
    outturns = _for_all_sites(
        planner, [planner.outturns([row], plan)[0] for row, plan in zip(rows, plans, strict=True)]
    )
    offtake_kw, injection_kw = _flows_kw(outturns)
    buy, sell = yield from priced(offtake_kw - injection_kw)

    worth, forgone = worth[: len(buy)], forgone[: len(buy)]
    received_kw, given_kw = _matched_kw(offtake_kw * (worth >= forgone), injection_kw)
    bought = offtake_kw * buy - (offtake_kw - received_kw) * worth
    sold = injection_kw * sell - (injection_kw - given_kw) * forgone
    return Settled(outturns, received_kw, given_kw, (bought - sold).sum(axis=1) * window.horizon.step_hours)


def auction(planner: Planner, alone: Alone) -> Chain:
    assert planner.books.model
    plans, outturns = yield from _with_collective_alone(planner, alone)
    horizon, terms = planner.window.horizon, _market_terms(planner)
    orders = [order for row, plan in enumerate(plans) for order in orders_from(str(row), plan, **terms)]
    cleared_kw, prices = np.zeros((2, len(outturns), horizon.steps)), np.zeros(horizon.steps)
    if len({order["is_offer"] for order in orders}) == 2:
        request = {"orders": orders, "timestep_minutes": terms["step_minutes"]}
        request["clearing_price_model"] = {"offer_weight": planner.books.model.offer_weight}
        (result,) = yield "market-clearing", [request]
        step_at = _steps_by_stamp(planner)
        for order in result["cleared_orders"]:
            for each in order["cleared_timestep_orders"]:
                place = int(order["is_offer"]), int(order["member_id"]), step_at[each["timestep"]]
                cleared_kw[place] = each["cleared_volume"] / horizon.step_hours
        for each in result["clearing_price"]:
            prices[step_at[each["time"]]] = each["value"]
    # Only what was both cleared and metered changes hands.
    received_kw, given_kw = _matched_kw(*np.minimum(cleared_kw, _flows_kw(outturns)))
    return Settled(outturns, received_kw, given_kw, (received_kw - given_kw) @ prices * horizon.step_hours)


def p2p(planner: Planner, alone: Alone) -> Chain:
    plans, outturns = yield from _with_collective_alone(planner, alone)
    members, horizon = planner.scene.request.members, planner.window.horizon
    rows = {member.id: str(row) for row, member in enumerate(members)}
    likings = [*({rows[name]: eur for name, eur in member.preferences.items()} for member in members), {}]
    peers = [
        peer_from(str(row), plan, preferences=likings[row], **_market_terms(planner)) for row, plan in enumerate(plans)
    ]
    (result,) = yield "p2p-dispatch", [{"peers": peers}]

    step_at = _steps_by_stamp(planner)
    trades = [
        (int(t["buyer_id"]), int(t["seller_id"]), step_at[t["time"]], t["volume"], t["price"]) for t in result["trades"]
    ]
    table = np.array(trades).reshape(-1, 5).T
    (buyer, seller, step), (volume_kw, price) = table[:3].astype(int), table[3:]

    def by_site(side: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(side * horizon.steps + step, amounts, len(outturns) * horizon.steps).reshape(
            -1, horizon.steps
        )

    # A trade shrinks with whichever side metered the smaller part of what it had agreed.
    agreed_kw = np.array([by_site(buyer, volume_kw), by_site(seller, volume_kw)])
    kept = np.minimum(_flows_kw(outturns) / np.maximum(agreed_kw, 1e-12), 1)
    volume_kw = volume_kw * np.minimum(kept[0, buyer, step], kept[1, seller, step])
    paid_eur = (by_site(buyer, volume_kw * price) - by_site(seller, volume_kw * price)).sum(axis=1) * horizon.step_hours
    return Settled(outturns, by_site(buyer, volume_kw), by_site(seller, volume_kw), paid_eur)


CHAINS: dict[str, Callable[[Planner, Alone], Chain]] = {
    "decentralised": decentralised,
    "centralised": centralised,
    "internal-pricing": internal_pricing,
    "auction": auction,
    "p2p": p2p,
}


def _rows_in_use(planner: Planner) -> list[int]:
    return [row for row, site in enumerate(planner.scene.sites) if site.is_in_use]


def _for_all_sites(planner: Planner, outturns: list[Outturn]) -> list[Outturn]:
    return outturns if planner.scene.sites[-1].is_in_use else [*outturns, planner.idle()]


def _with_collective_alone(
    planner: Planner, alone: Alone
) -> Generator[Step, list[Document], tuple[list[Document], list[Outturn]]]:
    if not planner.scene.sites[-1].is_in_use:
        return alone.plans, [*alone.outturns, planner.idle()]
    (plan,) = yield "household-dispatch", [planner.household(planner.collective)]
    return [*alone.plans, plan], [*alone.outturns, *planner.outturns([planner.collective], plan)]


def _shared_where_it_pays(planner: Planner, outturns: list[Outturn], doubt_eur: float = 0.0) -> Settled:
    """By the money rules of dispatch. Nobody pays for it by the kWh: the month's benefit is split instead."""
    scene = planner.scene
    accounts = [Account(row, site.contract, 1.0, is_managers=True) for row, site in enumerate(scene.sites)]
    tariffs = Tariffs(Layout(0, None, len(accounts), accounts=accounts), planner.window.horizon, scene.fee_eur_per_kwh)
    received_kw, given_kw = tariffs.shared_by_account_kw(np.array([each.net_kw for each in outturns]))
    return Settled(outturns, received_kw, given_kw, np.zeros(len(outturns)), doubt_eur)


def _flows_kw(outturns: list[Outturn]) -> np.ndarray:
    """Offtake and injection, each of sites by steps."""
    net_kw = np.array([each.net_kw for each in outturns])
    return np.maximum([net_kw, -net_kw], 0)


def _matched_kw(wanted_kw: np.ndarray, offered_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The larger side is cut to the smaller, pro rata."""
    wanted, offered = wanted_kw.sum(axis=0), offered_kw.sum(axis=0)
    shared_kw = np.minimum(wanted, offered)
    return wanted_kw * shared_kw / np.maximum(wanted, 1e-12), offered_kw * shared_kw / np.maximum(offered, 1e-12)


def _market_terms(planner: Planner) -> Document:
    scene, until = planner.scene, stamp_text(planner.window.horizon.end)
    return {"step_minutes": scene.span.step_minutes, "fee_eur_per_kwh": scene.fee_eur_per_kwh, "until": until}


def _steps_by_stamp(planner: Planner) -> dict[str, int]:
    horizon = planner.window.horizon
    return {stamp: step for step, stamp in enumerate(stamp_texts(horizon.start, horizon.step_seconds, horizon.steps))}


def _values(rows: list[Document]) -> np.ndarray:
    return np.array([row["value"] for row in rows])
