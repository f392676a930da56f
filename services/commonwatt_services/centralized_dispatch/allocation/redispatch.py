"""Coalition values where assets are flexible: one audited community dispatch per coalition."""

import time

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.assets.fields import Direction, FlexibleAsset, GivenSchedule
from commonwatt.community.assets.forecast import unsigned_kw
from commonwatt.community.assets.load import Load
from commonwatt.community.assets.pv import PV
from commonwatt.community.games.costly import CostlyGame
from commonwatt.community.games.game import ListedGame, coalitions_at, everyone
from commonwatt.community.games.sharing import Layers
from commonwatt.community.layout import by_id, unknown
from commonwatt.context import Context
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Rejected
from commonwatt.solving.program import OutOfTime
from commonwatt_services.centralized_dispatch.allocation.community import Community
from commonwatt_services.centralized_dispatch.allocation.request import UntypedAsset
from commonwatt_services.centralized_dispatch.dispatch.audit import audit_dispatch
from commonwatt_services.centralized_dispatch.dispatch.requests import CommunityRequest, DispatchedHousehold
from commonwatt_services.centralized_dispatch.dispatch.results import CommunityResult
from commonwatt_services.centralized_dispatch.dispatch.solve import solve_dispatch

#: Up to both, every coalition is dispatched.
MAX_LISTED_MEMBERS, MAX_LISTED_COALITION_STEPS = 12, 400_000
#: Otherwise, coalitions times members times steps: about as much work as the largest list.
_MOST_WORK = 5_000_000
#: Members squared times steps, which leaves work for six pairs of orders.
MAX_PAIR_STEPS = 400_000
MAX_MEMBERS = 60
_MOST_VALUES = 4_000


def flexible_assets(community: Community, context: Context) -> list[list[FlexibleAsset]]:
    """Each member's assets that are re-dispatched. All others stay as measured."""
    request = community.request
    assets = by_id(request.asset, "asset")
    seen = set()
    for entry in request.asset_dispatches:
        if entry.asset_id not in assets:
            raise unknown(entry.path("asset_id"), entry.asset_id, "asset", assets, "List it in `asset`.")
        if (entry.asset_id, entry.direction) in seen:
            raise Rejected(
                entry.path("asset_id"), f"{entry.asset_id!r} has a second {entry.direction} schedule. Keep one."
            )
        seen.add((entry.asset_id, entry.direction))
    owned: list[list[FlexibleAsset]] = [[] for _ in community.ids]
    owners = {meter.id: at for at, member in enumerate(request.members) for meter in member.meters}
    owners |= {meter.id: at for at, meter in enumerate(community.meters)}
    for asset in request.asset:
        if isinstance(asset, UntypedAsset):
            context.warn(asset.path("type"), "It is missing, so the asset stays as measured. Give it to re-dispatch.")
        if not (isinstance(asset, FlexibleAsset) and asset.steered()):
            continue
        if (meter := asset.own_meter()) is None:
            raise Rejected(asset.path("meter"), f"Nothing says whose {asset.id!r} is. Give the id of a member's meter.")
        if meter.id not in owners:
            raise unknown(meter.path("id"), meter.id, "meter", owners, "Name a member's meter.")
        billed = meter.model_copy(update={"id": community.meters[owners[meter.id]].id, "contracts": []})
        owned[owners[meter.id]].append(asset.model_copy(update={"meter": billed}))
        if not any(name == asset.id for name, _ in seen):
            context.warn(
                "asset_dispatches",
                f"It has nothing for {asset.id!r}, so the measured series are taken to be without that asset. If they "
                "include it, give its schedule.",
            )
    if any(owned):
        by_id(community.meters, "meter")
        size, steps = community.size, community.horizon.steps
        if size > MAX_MEMBERS or (size**2 * steps > MAX_PAIR_STEPS and not _can_be_listed(community)):
            most = f"{MAX_MEMBERS} members" if size > MAX_MEMBERS else f"{MAX_PAIR_STEPS // size**2:,} steps for them"
            raise Rejected(
                "asset",
                f"Here are {size:,} members and {steps:,} steps, but re-dispatch takes up to {most}. Send less, or "
                "leave out the flexible assets and their dispatches, to share on the measured series.",
            )
    return owned


def _can_be_listed(community: Community) -> bool:
    size = community.size
    return size <= MAX_LISTED_MEMBERS and 2**size * community.horizon.steps <= MAX_LISTED_COALITION_STEPS


class Redispatch:
    """Whatever dispatches a coalition raises `OutOfTime` at the deadline."""

    def __init__(self, community: Community, owned: list[list[FlexibleAsset]], context: Context) -> None:
        self.community, self.owned, self.context = community, owned, context
        owners = {asset.id: member for member, assets in enumerate(owned) for asset in assets}
        #: The measured net offtake without the flexible assets.
        self.rest_kw = community.offtake_kw - community.injection_kw
        for entry in community.request.asset_dispatches:
            if entry.asset_id in owners:
                sign = 1 if entry.direction == "consumption" else -1
                self.rest_kw[owners[entry.asset_id]] -= sign * unsigned_kw(entry.schedule, community.horizon)
        self.homes = [self._home(member) for member in range(community.size)]
        self._flexible = np.array([bool(assets) for assets in owned])
        self._at_rest = community.layers(np.maximum(self.rest_kw, 0), np.maximum(-self.rest_kw, 0))
        self._dispatched = 0
        self._alone = [self._plan(np.array([member])) for member in range(community.size)]
        self._alone_eur = np.array([plan.cost_eur for plan in self._alone])
        #: Whether there was no time for a list that the limits allow.
        self.gave_up_listing = False

    def game(self) -> ListedGame | CostlyGame:
        size, steps = self.community.size, self.community.horizon.steps
        most_values = min(_MOST_WORK // (size * steps), _MOST_VALUES)
        game = CostlyGame(self._value_eur, self._guide(), most_values, self.context.deadline)
        alone = np.eye(size, dtype=bool)
        game.values(np.vstack([everyone(size), alone, ~alone]))
        if not _can_be_listed(self.community):
            return game
        coalitions, began, seconds = (
            coalitions_at(np.arange(2**size), size),
            time.monotonic(),
            self.context.seconds_left(),
        )
        # In a mixed order, so that the first ones tell how long all will take.
        for done, index in enumerate(np.random.default_rng(0).permutation(len(coalitions))):
            spent = time.monotonic() - began
            if spent > 0.1 * seconds and spent * len(coalitions) > 0.9 * seconds * done:
                self.gave_up_listing = True
                return game
            game.values(coalitions[[index]])
        return ListedGame(game.values(coalitions))

    def _guide(self) -> Layers:
        """The mean of two games of fixed flows: those of the plans alone, and those of the joint plan."""
        horizon, games = self.community.horizon, []
        for plans in (self._alone, [self._plan(np.arange(self.community.size))]):
            offtake_kw = np.array([horizon.power_kw(each.schedule) for plan in plans for each in plan.grid_offtake])
            injection_kw = np.array([horizon.power_kw(each.schedule) for plan in plans for each in plan.grid_injection])
            games.append(self.community.layers(offtake_kw / 2, injection_kw / 2))
        return Layers(games[0].turnover_eur + games[1].turnover_eur, np.hstack([each.imbalance_eur for each in games]))

    def _value_eur(self, coalition: np.ndarray) -> float:
        if coalition.sum() <= 1:
            return 0.0
        if not self._flexible[coalition].any():
            return float(self._at_rest.values(coalition[None])[0])
        return float(self._alone_eur[coalition].sum() - self._plan(np.flatnonzero(coalition)).cost_eur)

    def _home(self, member: int) -> tuple[DispatchedHousehold, list[GivenSchedule]]:
        community, rest_kw = self.community, self.rest_kw[member]
        taken, given = (community.horizon.schedule(np.maximum(sign * rest_kw, 0)) for sign in (1, -1))
        load = Load.model_construct(id=f"measured offtake of member {member}", type="non_flexible_load", load=taken)
        roof = PV.model_construct(id=f"measured injection of member {member}", type="pv")
        meter = community.meters[member].model_copy(update={"power_kw": None})
        # Contracts are renamed, as members may give one id to different prices.
        meter.contracts = [each.model_copy(update={"id": f"{member}:{each.id}"}) for each in meter.contracts]
        meter.contract_shares = [
            each.model_copy(update={"contract_id": f"{member}:{each.contract_id}"}) for each in meter.contract_shares
        ]
        home = DispatchedHousehold.model_construct(
            community_members=[community.request.members[member].model_copy(update={"meters": [meter]})],
            assets=[load, roof, *self.owned[member]],  # type: ignore[list-item]
        )

        def kept(asset: Load | PV, direction: Direction) -> GivenSchedule:
            schedule = taken if direction == "consumption" else given
            return GivenSchedule.model_construct(asset_id=asset.id, direction=direction, schedule=schedule)

        return home, [kept(load, "consumption"), kept(roof, "production")]

    def _plan(self, members: np.ndarray) -> CommunityResult:
        request, horizon, context = self.community.request, self.community.horizon, self.context
        if context.seconds_left() <= 0:
            raise OutOfTime
        dispatch = CommunityRequest.model_construct(
            instance_id=request.instance_id,
            households=[self.homes[member][0] for member in members],
            schedules=[entry for member in members for entry in self.homes[member][1]],
            series_unit=request.series_unit,
            sharing_fee_eur_per_kwh=request.sharing_fee_eur_per_kwh or 0.0,
            time_units=TimeParameters.model_construct(
                timestep_minutes=horizon.step_seconds / 60,
                horizon_hours=horizon.steps * horizon.step_hours,
                scheduling_time=horizon.start,
            ),
        )
        inner, auditor = Context(deadline=context.deadline), Auditor()
        result: CommunityResult = solve_dispatch(dispatch, inner)
        if result.status != "ok":
            raise OutOfTime
        audit_dispatch(dispatch, result, auditor)
        if auditor.failures:
            raise ArithmeticError(f"A coalition's dispatch failed its audit: {auditor.failures}")
        if len(members) == 1:
            context.warnings += [note for note in inner.warnings if not note.message.startswith("The meter ")]
            for missed in result.shortfalls:
                context.warn("asset", f"Alone, {missed.asset_id!r} misses `{missed.limit}`. Its bill is for that plan.")
        if (result.stats.gap or 0) > 1e-3:
            context.warn("asset", "Some coalitions' plans are not proven to be within 0.1 % of their least cost.")
        self._dispatched += 1
        if self._dispatched % 200 == 0:
            context.log(f"{self._dispatched:,} coalitions are dispatched")
        return result
