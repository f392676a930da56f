"""A request as arrays: the horizon, each member's flows and prices, and the given coefficients."""

from collections.abc import Sequence

import numpy as np

from commonwatt.community.games.sharing import Accounts, Layers, TooManyLayers
from commonwatt.community.layout import by_id, unknown
from commonwatt.community.members import Member, Meter
from commonwatt.community.metered import metered_kwh, refuse_vast
from commonwatt.contracts.horizon import Horizon, choose_horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest

MAX_MEMBER_STEPS = 4_000_000
MAX_MEMBER_LAYERS = 40_000_000
#: No retail price comes near it, so a higher one is probably per MWh.
_SUSPECT_EUR_PER_KWH = 10.0


def billed_meter(member: Member) -> Meter:
    """A member has one pair of series, which is billed at its first meter with a contract."""
    for meter in member.meters:
        if meter.contracts:
            return meter
    raise Rejected(member.path("meters"), f"The member {member.id!r} has no meter with a contract. Give it one.")


def horizon_of(request: AllocationRequest, warnings: list[Note]) -> Horizon:
    suppliers = [contract.supplier for member in request.members for contract in billed_meter(member).contracts]
    prices = [series for each in suppliers for series in (each.supply_prices, each.resale_prices)]
    timing = (request.time_units or TimeParameters()).timing("time_units")
    profiles = [series for series in (*request.grid_offtake, *request.grid_injection) if series]
    return choose_horizon(timing, profiles, prices, [], request.series_unit, warnings)


class Community:
    def __init__(self, request: AllocationRequest, warnings: list[Note]) -> None:
        self.request, self.warnings = request, warnings
        self.ids = list(by_id(request.members, "member"))
        self.size = len(self.ids)
        for field in ("grid_offtake", "grid_injection"):
            if (given := len(getattr(request, field))) != self.size:
                raise Rejected(field, f"It has {given} series for {self.size} members. Give one each, in their order.")
        self.meters = [billed_meter(member) for member in request.members]
        self.horizon = horizon = horizon_of(request, warnings)
        if self.size * horizon.steps > MAX_MEMBER_STEPS:
            raise Rejected(
                "members",
                f"{self.size:,} members over {horizon.steps:,} steps are above the limit of {MAX_MEMBER_STEPS:,} "
                "for their product. Settle shorter periods.",
            )
        self.offtake_kw = np.array([self._measured_kw(series) for series in request.grid_offtake])
        self.injection_kw = np.array([self._measured_kw(series) for series in request.grid_injection])
        self.preferred = self._preferred()
        self.flexibility_parts = self._flexibility_parts()
        for member, billed in zip(request.members, self.meters, strict=True):
            if sum(bool(meter.contracts) for meter in member.meters) > 1:
                message = f"All flows of {member.id!r} are billed at {billed.id!r}. List other meters as members."
                warnings.append(Note(member.path("meters"), message))

    def layers(self, offtake_kw: np.ndarray, injection_kw: np.ndarray) -> Layers:
        horizon = self.horizon
        parts = [(member, *each) for member, meter in enumerate(self.meters) for each in meter.shares()]
        owner = np.array([member for member, _, _ in parts])
        hours = np.array([[share * horizon.step_hours] for _, _, share in parts])
        supply = np.array([horizon.mean(contract.supplier.supply_prices) for _, contract, _ in parts])
        resale = np.array([horizon.mean(contract.supplier.resale_prices) for _, contract, _ in parts])
        for row in np.flatnonzero(np.abs(supply).max(axis=1) > _SUSPECT_EUR_PER_KWH)[:1]:
            message = f"A price of {np.abs(supply[row]).max():g} is read as EUR per kWh. Check its unit."
            self.warnings.append(Note(parts[row][1].supplier.path("supply_prices"), message))
        turnover_eur = hours * (offtake_kw[owner] * np.abs(supply) + injection_kw[owner] * np.abs(resale))
        refuse_vast("members", float(turnover_eur.sum()), "EUR")
        worth = supply - (self.request.sharing_fee_eur_per_kwh or 0.0)
        accounts = Accounts(owner, offtake_kw[owner] * hours, injection_kw[owner] * hours, worth, resale)
        try:
            return Layers.of(accounts, MAX_MEMBER_LAYERS / self.size)
        except TooManyLayers as error:
            raise Rejected(
                "members",
                f"{error}, and the limit for {self.size:,} members is {MAX_MEMBER_LAYERS // self.size:,}. "
                "Settle shorter periods.",
            ) from None

    def _measured_kw(self, series: Series) -> np.ndarray:
        if series:
            return metered_kwh(series, self.horizon) / self.horizon.step_hours
        self.warnings.append(Note(series.path, "This schedule is empty, and counts as 0. Check that it should."))
        return np.zeros(self.horizon.steps)

    def _preferred(self) -> np.ndarray | None:
        request, field = self.request, "member_preferences"
        if "preference_weight" in request.model_fields_set and request.behavioural_constraint != "soft constraint":
            self.warnings.append(Note("preference_weight", "Only a `soft constraint` uses it. Leave it out."))
        if request.behavioural_constraint == "no constraint":
            if request.member_preferences:
                self.warnings.append(Note(field, "They are not used. Set `behavioural_constraint` to apply them."))
            return None
        if "method" in request.model_fields_set:
            message = f"The {request.behavioural_constraint} takes the place of {request.method!r}. Leave it out."
            self.warnings.append(Note("method", message))
        return self._parts(field, [(each.id.id, each.sharing_coefficient) for each in request.member_preferences])

    def _flexibility_parts(self) -> np.ndarray | None:
        entries, field = self.request.flexibility_shares, "flexibility_shares"
        if not entries:
            return None
        if len(entries) != self.size and any(each.id is None for each in entries):
            raise Rejected(field, f"It has {len(entries)} shares for {self.size} members. Give one each, or name them.")
        return self._parts(
            field, [(each.id.id if each.id else self.ids[at], each.share) for at, each in enumerate(entries)]
        )

    def _parts(self, field: str, entries: Sequence[tuple[str, float]]) -> np.ndarray:
        given: dict[str, float] = {}
        for at, (name, part) in enumerate(entries):
            if name not in self.ids:
                raise unknown(f"{field}[{at}].id", name, "member", self.ids, "Name one of `members`.")
            if name in given:
                raise Rejected(f"{field}[{at}].id", f"The member {name!r} is listed twice. Keep one.")
            given[name] = part
        total = sum(given.values())
        if abs(total - 1) > 0.011:
            raise Rejected(field, f"These parts add up to {total:g}. Give the members parts that add up to 1.")
        if abs(total - 1) > 1e-6:
            self.warnings.append(Note(field, f"These parts add up to {total:g}, and are scaled to 1."))
        if missing := [name for name in self.ids if name not in given]:
            message = f"Members that it leaves out count as 0: {len(missing)}, from {missing[0]!r} on. List them all."
            self.warnings.append(Note(field, message))
        return np.array([given.get(name, 0.0) for name in self.ids]) / total
