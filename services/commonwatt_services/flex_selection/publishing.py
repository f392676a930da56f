"""What was dispatched, as a result."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import rounded
from commonwatt_services.flex_selection.assets.fleet import Component
from commonwatt_services.flex_selection.episodes import RUNNING_KW, episodes_at_end
from commonwatt_services.flex_selection.portfolio import Portfolio
from commonwatt_services.flex_selection.result import Activation, SelectionResult, WindowOutcome
from commonwatt_services.flex_selection.rolling import Rolling
from commonwatt_services.flex_selection.states import State

#: Fine enough for the activations of many assets to add up.
_DIGITS = 9
_LEAST_MISS_KW = 1e-5


def result_of(rolling: Rolling, windows: list[WindowOutcome]) -> SelectionResult:
    portfolio, done = rolling.portfolio, slice(0, rolling.slot)
    slots, power_kw = portfolio.slots, np.array(rolling.power_kw)
    drawn_in_costs, ones = np.array(rolling.drawn_in_costs), np.ones(rolling.slot, dtype=int)
    up, down = (portfolio.costs(done, sign * ones, drawn_in_costs) for sign in (1, -1))
    counted_kwh = np.maximum(power_kw * slots.direction[done, None], 0) * slots.hours
    costs_eur = {name: (np.where(power_kw > 0, up[name], down[name]) * counted_kwh).sum(axis=0) for name in up}
    states = _states(rolling)
    columns = {
        "power_kw": _by_asset(power_kw),
        "setpoint_kw": _by_asset(
            portfolio.baseline_kw[done] + portfolio.gathered(lambda fleet: fleet.sign, 1) * power_kw
        ),
        "states": states,
        "up_eur_per_kwh": _by_asset(sum(up.values(), 0 * power_kw), portfolio.up_kw[done] > 0),
        "down_eur_per_kwh": _by_asset(sum(down.values(), 0 * power_kw), portfolio.down_kw[done] > 0),
        "costs_eur": [
            {name: cost for name, cost in zip(costs_eur, own, strict=True) if cost}
            for own in _by_asset(np.array(list(costs_eur.values())))
        ],
    }
    missing_kw = (slots.request_kw[done] - power_kw.sum(axis=1)) * slots.direction[done]
    missing_kw *= np.abs(missing_kw) > _LEAST_MISS_KW
    shortfall_kwh = float(np.maximum(missing_kw, 0).sum() * slots.hours)
    cost_eur = sum(float(each.sum()) for each in costs_eur.values())
    penalty_eur = shortfall_kwh * portfolio.request.shortfall_penalty_eur_per_kwh
    return SelectionResult(
        times=[slots.time(slot) for slot in range(rolling.slot)],
        step_minutes=slots.horizon.step_seconds / 60,
        activations=[
            Activation.model_construct(
                asset_id=asset.id, type=asset.type, **{name: each[at] for name, each in columns.items()}
            )
            for at, asset in enumerate(portfolio.request.assets)
        ],
        delivered_kw=[rounded(each) for each in power_kw.sum(axis=1)],
        shortfall_kw=[rounded(max(each, 0)) for each in missing_kw],
        shortfall_kwh=rounded(shortfall_kwh),
        cost_eur=rounded(cost_eur),
        costs_eur={name: rounded(np.sum(costs_eur.get(name, 0))) for name in get_args(Component)},
        penalty_eur=rounded(penalty_eur),
        objective_values={"cost_with_penalty_eur": rounded(cost_eur + penalty_eur)},
        shortfalls=list(_shortfalls(portfolio, power_kw, missing_kw)),
        windows=windows,
        end_states=list(_end_states(rolling, states)),
    )


def _by_asset(values: np.ndarray, where: np.ndarray | None = None) -> list[Any]:
    exact = values.round(_DIGITS) + 0.0
    return (exact if where is None else np.where(where, exact.astype(object), np.array(None))).T.tolist()


def _states(rolling: Rolling) -> list[dict[str, list[float]]]:
    portfolio = rolling.portfolio
    drawn = np.zeros((rolling.slot + 1, portfolio.count))
    drawn[:, portfolio.stored] = rolling.drawn
    states: list[dict[str, list[float]]] = [{} for _ in range(portfolio.count)]
    for fleet, places in portfolio.fleets:
        for name, values in fleet.states(drawn[:, places]).items():
            for at, own in zip(places, _by_asset(values), strict=True):
                states[at][name] = own
    return states


def _shortfalls(portfolio: Portfolio, power_kw: np.ndarray, missing_kw: np.ndarray) -> Iterator[Shortfall]:
    """Only a device that must keep its least time on or off can deliver too much, or overload a site."""
    slots, request = portfolio.slots, portfolio.request
    for slot in np.flatnonzero(missing_kw):
        limit = (
            "request_kw" if missing_kw[slot] > 0 else "min_on_slots" if slots.direction[slot] < 0 else "min_off_slots"
        )
        amount = rounded(abs(missing_kw[slot]))
        yield Shortfall(asset_id="portfolio", limit=limit, time=slots.time(slot), amount=amount, unit="kW")
    places = {asset.id: at for at, asset in enumerate(request.assets)}
    for site in request.site_limits:
        summed_kw = power_kw[:, sorted({places[name] for name in site.asset_ids if name in places})].sum(axis=1)
        over_kw = np.abs(summed_kw) - slots.horizon.mean(site.limit_kw)[: len(summed_kw)]
        for slot in np.flatnonzero(over_kw > _LEAST_MISS_KW):
            yield Shortfall(
                asset_id=site.id, limit="limit_kw", time=slots.time(slot), amount=rounded(over_kw[slot]), unit="kW"
            )


def _end_states(rolling: Rolling, states: list[dict[str, list[float]]]) -> Iterator[State]:
    """An asset that has dropped out keeps its timers, in case it comes back."""
    portfolio, slots = rolling.portfolio, rolling.portfolio.slots
    end = slots.seconds_at(rolling.slot)
    fields: list[dict[str, Any]] = [
        {"activation_kw": power_kw} | {name: values[-1] for name, values in own.items()}
        for power_kw, own in zip(_by_asset(rolling.power_kw[-1]), states, strict=True)
    ]
    for rules, history in zip(portfolio.rules, rolling.engaged, strict=True):
        for at, engaged, memory in zip(rules.assets, np.array(history).T, rules.memory_slots, strict=True):
            earlier = getattr(portfolio.states[at], rules.name, ())
            if earlier or engaged.any():
                fields[at][rules.name] = episodes_at_end(earlier, engaged, memory, slots)
            if rules.name == "switches":
                switches = np.flatnonzero(np.diff(portfolio.baseline_kw[: rolling.slot + 1, at] > RUNNING_KW))
                before = getattr(portfolio.states[at], "baseline_switched_at", None)
                fields[at]["baseline_switched_at"] = slots.seconds_at(switches[-1] + 1) if len(switches) else before
    nothing: dict[str, Any] = {"events": [], "switches": []}
    for asset, own in zip(portfolio.request.assets, fields, strict=True):
        yield State.model_construct(asset_id=asset.id, time=end, **nothing | own)
    present = {asset.id for asset in portfolio.request.assets}
    for state in portfolio.request.start_states:
        if state.asset_id not in present:
            timers = {name: getattr(state, name) for name in ("events", "switches", "baseline_switched_at")}
            yield State.model_construct(asset_id=state.asset_id, time=end, **timers)
