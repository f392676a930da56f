"""Coalition values where assets are flexible: one audited community dispatch per coalition."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.assets.fields import Direction, FlexibleAsset, GivenSchedule
from commonwatt.community.assets.forecast import unsigned_kw
from commonwatt.community.assets.load import Load
from commonwatt.community.assets.pv import PV
from commonwatt.community.games.game import coalitions_at
from commonwatt.community.layout import by_id, unknown
from commonwatt.context import Context
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Rejected
from commonwatt_services.centralized_dispatch.allocation.community import Community
from commonwatt_services.centralized_dispatch.allocation.request import UntypedAsset
from commonwatt_services.centralized_dispatch.dispatch.audit import audit_dispatch
from commonwatt_services.centralized_dispatch.dispatch.requests import CommunityRequest, DispatchedHousehold
from commonwatt_services.centralized_dispatch.dispatch.solve import solve_dispatch

MAX_MEMBERS = 12
MAX_COALITION_STEPS = 400_000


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
    meter_ids = [meter.id for meter in community.meters]
    for asset in request.asset:
        if isinstance(asset, UntypedAsset):
            context.warn(asset.path("type"), "It is missing, so the asset stays as measured. Give it to re-dispatch.")
        if not (isinstance(asset, FlexibleAsset) and asset.steered()):
            continue
        if (meter := asset.own_meter()) is None:
            raise Rejected(asset.path("meter"), f"Nothing says whose {asset.id!r} is. Give the id of a member's meter.")
        if meter.id not in meter_ids:
            raise unknown(meter.path("id"), meter.id, "billed meter", meter_ids, "Name a member's first meter.")
        owned[meter_ids.index(meter.id)].append(asset)
        if not any(name == asset.id for name, _ in seen):
            context.warn(
                "asset_dispatches",
                f"It has nothing for {asset.id!r}, so the measured series are taken to be without that asset. If they "
                "include it, give its schedule.",
            )
    if any(owned):
        by_id(community.meters, "meter")
        if community.size > MAX_MEMBERS or 2**community.size * community.horizon.steps > MAX_COALITION_STEPS:
            raise Rejected(
                "asset",
                f"Re-dispatch takes up to {MAX_MEMBERS} members and {MAX_COALITION_STEPS:,} coalitions times steps, "
                f"but here are {community.size} members and {community.horizon.steps:,} steps. Leave out the flexible "
                "assets and their dispatches, to share on the measured series.",
            )
    return owned


class Redispatch:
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

    def table(self) -> np.ndarray | None:
        """Every coalition's value, or nothing if time ran out."""
        size, rest_kw = self.community.size, self.rest_kw
        coalitions = coalitions_at(np.arange(2**size), size)
        table = self.community.layers(np.maximum(rest_kw, 0), np.maximum(-rest_kw, 0)).values(coalitions)
        flexible = coalitions @ np.array([bool(assets) for assets in self.owned])
        alone = coalitions.sum(axis=1) == 1
        bills_eur = np.zeros(len(table))
        for done, index in enumerate(np.flatnonzero(flexible | alone)):
            if (bill_eur := self._bill_eur(np.flatnonzero(coalitions[index]))) is None:
                return None
            bills_eur[index] = bill_eur
            if done % 100 == 99:
                self.context.log(f"{done + 1:,} of {(flexible | alone).sum():,} coalitions are dispatched")
        return np.where(flexible, coalitions @ bills_eur[alone] - bills_eur, table)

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

    def _bill_eur(self, members: np.ndarray) -> float | None:
        request, horizon, context = self.community.request, self.community.horizon, self.context
        if context.seconds_left() <= 0:
            return None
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
        result = solve_dispatch(dispatch, inner)
        if result.status != "ok":
            return None
        audit_dispatch(dispatch, result, auditor)
        if auditor.failures:
            raise ArithmeticError(f"A coalition's dispatch failed its audit: {auditor.failures}")
        if len(members) == 1:
            context.warnings += [note for note in inner.warnings if not note.message.startswith("The meter ")]
            for missed in result.shortfalls:
                context.warn("asset", f"Alone, {missed.asset_id!r} misses `{missed.limit}`. Its bill is for that plan.")
        if (result.stats.gap or 0) > 1e-3:
            context.warn("asset", "Some coalitions' plans are not proven to be within 0.1 % of their least cost.")
        return float(result.cost_eur)
