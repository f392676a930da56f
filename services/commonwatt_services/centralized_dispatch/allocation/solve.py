"""From a request to each member's cents: value the coalitions, divide, and look for a group that would leave."""

import time
from dataclasses import dataclass

import numpy as np

from commonwatt.community.assets.fields import FlexibleAsset
from commonwatt.community.cents import whole_cents
from commonwatt.community.games.costly import CostlyGame
from commonwatt.community.games.excess import compromise, nucleolus
from commonwatt.community.games.game import Game, ListedGame, everyone
from commonwatt.community.games.search import SearchedGame
from commonwatt.community.games.shapley import exact_shapley, sampled_shapley
from commonwatt.community.games.sharing import Layers
from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.errors import Rejected
from commonwatt.solving.program import OutOfTime
from commonwatt_services.centralized_dispatch.allocation.community import Community
from commonwatt_services.centralized_dispatch.allocation.redispatch import Redispatch, flexible_assets
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest
from commonwatt_services.centralized_dispatch.allocation.result import (
    AllocationResult,
    BenefitAllocation,
    Method,
    NamedMember,
)

MAX_LISTED_MEMBERS = 24
#: Coalitions times layers.
MAX_LISTED_WORK = 2e10
#: For the nucleolus and the soft constraint.
MAX_SEARCHED_MEMBERS = 60
#: Fine enough for the shares of thousands of members to add up, and coarse enough for noise to break no tie.
_DIGITS = 8


@dataclass(frozen=True)
class _Shares:
    method: Method
    eur: np.ndarray
    margins_eur: np.ndarray | None = None
    finished: bool = True


def solve_allocation(request: AllocationRequest, context: Context) -> AllocationResult:
    with context.stage("prepare", 0.08, "Putting every series on one time grid"):
        community = Community(request, context.warnings)
        _refuse_too_many(request)
        owned = flexible_assets(community, context)
        layers = community.layers(community.offtake_kw, community.injection_kw)
    outcome = _by_redispatch(community, owned, context) if any(owned) else None
    redispatched = outcome is not None
    game, shares = outcome or _as_measured(community, layers, context)
    with context.stage("excess", 0.85, "Looking for a group that would gain by leaving"):
        worst = game.unhappiest(shares.eur, everyone(game.size)) if game.size > 1 else None
    if isinstance(game, CostlyGame) and game.timed_out:
        context.warn("time_limit_seconds", "The time was up before all chosen coalitions were valued. Allow more time.")
    cut_short = any(note.path == "time_limit_seconds" for note in context.warnings)
    _warn_of_assumptions(community, float(shares.eur.sum()), redispatched, context)
    allocations = _allocations(community, shares, context)
    return AllocationResult(
        status="ok" if shares.finished and not cut_short else "degraded",
        series_unit=request.series_unit,
        community_total_benefit=round(sum(each.benefit_eur for each in allocations), 2) + 0.0,
        benefit_allocations=allocations,
        method_used=shares.method,
        redispatched=redispatched,
        worst_excess_eur=rounded(worst.excesses[0]) if worst else None,
        worst_coalition=[community.ids[member] for member in np.flatnonzero(worst.coalitions[0])] if worst else [],
        worst_excess_proven=worst.proven if worst else True,
    )


def _refuse_too_many(request: AllocationRequest) -> None:
    constraint, size = request.behavioural_constraint, len(request.members)
    soft = constraint == "soft constraint"
    if size > MAX_SEARCHED_MEMBERS and (soft or (request.method == "nucleolus" and constraint == "no constraint")):
        raise Rejected(
            "behavioural_constraint" if soft else "method",
            f"{constraint if soft else request.method!r} takes up to {MAX_SEARCHED_MEMBERS} members, and here are "
            f"{size:,}. Use the Shapley value or a hard constraint.",
        )


def _by_redispatch(
    community: Community, owned: list[list[FlexibleAsset]], context: Context
) -> tuple[Game, _Shares] | None:
    try:
        with context.stage("value", 0.15, "Dispatching the coalitions"):
            redispatch = Redispatch(community, owned, context)
            game = redispatch.game()
        with context.stage("divide", 0.5, "Dividing the benefit"):
            shares = _divided(community, game, context)
    except OutOfTime:
        context.warn(
            "time_limit_seconds",
            "Too few coalitions could be re-dispatched in time, so these are the shares of the measured series. "
            "Allow more time.",
        )
        return None
    if redispatch.gave_up_listing:
        context.warn("time_limit_seconds", "There was no time to re-dispatch every coalition. Allow more time.")
    return game, shares


def _as_measured(community: Community, layers: Layers, context: Context) -> tuple[Game, _Shares]:
    with context.stage("value", 0.15, "Valuing the coalitions"):
        table = None
        if layers.size <= MAX_LISTED_MEMBERS and 2**layers.size * layers.count <= MAX_LISTED_WORK:
            # The smallest games take no time, and the others leave some for sampling instead.
            table = layers.table(np.inf if layers.size <= 12 else time.monotonic() + 0.7 * context.seconds_left())
            if table is None:
                context.warn("time_limit_seconds", "There was no time to list every coalition. Allow more time.")
        game = SearchedGame(layers, context.deadline) if table is None else ListedGame(table)
    with context.stage("divide", 0.5, "Dividing the benefit"):
        return game, _divided(community, game, context)


def _divided(community: Community, game: ListedGame | SearchedGame | CostlyGame, context: Context) -> _Shares:
    request, method = community.request, "nucleolus"
    if community.preferred is not None:
        preferred_eur = community.preferred * game.values(everyone(game.size))[0]
        if request.behavioural_constraint == "hard constraint":
            return _Shares("preferred", preferred_eur)
        division, method = compromise(game, preferred_eur, request.preference_weight, context.deadline), "compromise"
    elif request.method == "nucleolus":
        division = nucleolus(game, context.deadline)
    elif isinstance(game, ListedGame):
        return _Shares("shapley", exact_shapley(game))
    else:
        estimate = (
            game.sampled_shapley(request.seed)
            if isinstance(game, CostlyGame)
            else sampled_shapley(game.layers, request.seed, context.deadline)
        )
        context.log(f"Sampled {estimate.orders:,} orders of joining")
        if estimate.timed_out:
            context.warn("time_limit_seconds", f"The time was up after {estimate.orders:,} samples. Allow more time.")
        return _Shares("sampled_shapley", estimate.shares, estimate.margins, not estimate.timed_out)
    late = context.seconds_left() <= 0 or (isinstance(game, SearchedGame) and game.proof_timed_out)
    if not division.proven and late:
        context.warn("time_limit_seconds", f"The time was up before the {method} was proven. Allow more time.")
    elif not division.proven:
        context.warn(
            "method",
            f"{game.size} members form too many coalitions to prove the {method}. These shares are approximate: they "
            "hold for the coalitions that a search found, and others may be worse off.",
        )
    return _Shares("nucleolus" if method == "nucleolus" else "compromise", division.shares, finished=division.proven)


def _warn_of_assumptions(community: Community, value_eur: float, redispatched: bool, context: Context) -> None:
    if community.request.sharing_fee_eur_per_kwh is None and value_eur > 1e-6:
        context.warn(
            "sharing_fee_eur_per_kwh", "It is missing, so shared kWh pay no network charge. Give it, even as 0."
        )
    for member in np.flatnonzero((np.minimum(community.offtake_kw, community.injection_kw) > 0).any(axis=1))[:1]:
        rule = "Re-dispatch nets them first" if redispatched else "They are matched with each other like any others"
        context.warn(f"grid_injection[{member}]", f"A step holds both offtake and injection of one member. {rule}.")


def _allocations(community: Community, shares: _Shares, context: Context) -> list[BenefitAllocation]:
    horizon, revenue_eur = community.horizon, community.request.flexibility_revenue_eur
    even = np.full(community.size, 1 / community.size)

    def parts_of(amounts_eur: np.ndarray) -> np.ndarray:
        if abs(amounts_eur.sum()) > 1e-6:
            return amounts_eur / amounts_eur.sum()
        return even if community.preferred is None else community.preferred

    parts = parts_of(shares.eur) if community.flexibility_parts is None else community.flexibility_parts
    if revenue_eur and parts is even:
        context.warn("flexibility_shares", "Sharing saves nothing, so the revenue is split equally. Give these shares.")
    amounts_eur = shares.eur + revenue_eur * parts
    cents, coefficients = whole_cents(amounts_eur.round(_DIGITS), community.ids), parts_of(amounts_eur)

    def interval(member: int) -> tuple[float, float] | None:
        if shares.margins_eur is None:
            return None
        middle, margin = shares.eur[member], shares.margins_eur[member]
        return rounded(middle - margin), rounded(middle + margin)

    return [
        BenefitAllocation(
            id=NamedMember(id=name),
            benefit_eur=int(cents[member]) / 100,
            game_share_eur=round(float(shares.eur[member]), _DIGITS) + 0.0,
            flexibility_share_eur=round(float(revenue_eur * parts[member]), _DIGITS) + 0.0,
            confidence_interval_eur=interval(member),
            sharing_coefficient_result=horizon.series(np.full(horizon.steps, coefficients[member]), 12),
        )
        for member, name in enumerate(community.ids)
    ]
