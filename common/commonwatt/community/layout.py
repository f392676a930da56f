"""Which asset sits behind which meter, and which contracts pay for that meter. Every id is resolved here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from commonwatt.community.assets.fields import Asset, Direction, GivenSchedule, Placed
from commonwatt.community.households import Household
from commonwatt.community.members import Contract, Manager, Member, Meter
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected, for_each, nearest


@dataclass(frozen=True)
class Account:
    """A contract's part of a meter."""

    meter: int
    contract: Contract
    share: float
    #: The manager's limits and capacity tariffs apply to the whole community, not to a meter.
    is_managers: bool


@dataclass(frozen=True)
class Measured:
    """A meter without assets, whose net offtake is given."""

    meter: int
    #: Nothing for a member who is in no household.
    household: int | None
    net_offtake: Series


@dataclass
class Layout:
    household_count: int
    manager: Contract | None
    meter_count: int = 0
    placed: list[Placed] = field(default_factory=list)
    #: Ordered by meter. Only meters with an asset or a given profile take part.
    accounts: list[Account] = field(default_factory=list)
    measured: list[Measured] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)


class _Named(Protocol):
    id: str

    def path(self, field: str = "") -> str: ...


NamedT = TypeVar("NamedT", bound=_Named)


def lay_out(
    households: Sequence[Household],
    members: Sequence[Member],
    manager: Manager | None,
    schedules: Sequence[GivenSchedule],
    previous_schedules: Sequence[GivenSchedule] = (),
) -> Layout:
    """Raises `Rejected` for a repeated id and for a reference to an unknown one, with each household's first fault."""
    register = _Register(Layout(len(households), manager.contract if manager else None), by_id(members, "member"))
    own_meters = for_each(enumerate(households), lambda pair: register.meters_of(pair[1], pair[0]))
    register.add_members_without_household()
    assets = by_id([asset for household in households for asset in household.assets], "asset")
    given, previous = _schedules_by_asset(schedules, assets), _schedules_by_asset(previous_schedules, assets)

    def add_meters(index: int) -> None:
        for asset in households[index].assets:
            register.add_asset_meter(asset, collective=not households[index].community_members or not own_meters[index])

    def place(index: int) -> None:
        household = households[index]
        for asset in household.assets:
            meter = register.meter_of(asset, household, index, own_meters[index])
            schedules = given.get(asset.id, {}), previous.get(asset.id, {})
            register.layout.placed.append(Placed(asset, index, meter, household.risk_aggressiveness, *schedules))

    for_each(range(len(households)), add_meters)
    for_each(range(len(households)), place)
    register.add_measured()
    return register.layout


def by_id(items: Sequence[NamedT], what: str) -> dict[str, NamedT]:
    found: dict[str, NamedT] = {}

    def add(item: NamedT) -> None:
        if (first := found.setdefault(item.id, item)) is not item:
            raise Rejected(
                item.path("id"), f"The {what} id {item.id!r} is also used at {first.path()}. Give each its own."
            )

    for_each(items, add)
    return found


def _define(known: dict[str, NamedT], item: NamedT, what: str) -> None:
    """The same thing may be written out more than once, as the U2Demo platform does."""
    if (first := known.setdefault(item.id, item)) is not item and first != item:
        raise Rejected(
            item.path("id"),
            f"The {what} id {item.id!r} is also used at {first.path()}, for another {what}. Give each its own.",
        )


def unknown(path: str, name: str, what: str, known: Collection[str], remedy: str) -> Rejected:
    hint = f" The nearest known one is {nearest(name, known)!r}." if known else ""
    return Rejected(path, f"The {what} {name!r} is unknown.{hint} {remedy}")


def _schedules_by_asset(
    schedules: Sequence[GivenSchedule], assets: dict[str, NamedT]
) -> dict[str, dict[Direction, Series]]:
    given: dict[str, dict[Direction, Series]] = {}
    for entry in schedules:
        if entry.asset_id not in assets:
            raise unknown(entry.path("asset_id"), entry.asset_id, "asset", assets, "Name an asset of a household.")
        if given.setdefault(entry.asset_id, {}).setdefault(entry.direction, entry.schedule) is not entry.schedule:
            raise Rejected(
                entry.path("asset_id"), f"{entry.asset_id!r} has a second {entry.direction} schedule. Keep one."
            )
    return given


@dataclass
class _Register:
    layout: Layout
    listed: dict[str, Member]
    members: dict[str, Member] = field(default_factory=dict)
    meters: dict[str, Meter] = field(default_factory=dict)
    contracts: dict[str, Contract] = field(default_factory=dict)
    #: The first household that lists each meter.
    owners: dict[str, int] = field(default_factory=dict)
    #: The number of each meter in use: by its id, or by its household's number for a collective one without an id.
    numbers: dict[str | int, int] = field(default_factory=dict)
    users: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.layout.manager:
            self.contracts[self.layout.manager.id] = self.layout.manager

    def meters_of(self, household: Household, index: int) -> list[Meter]:
        meters = []
        for member in by_id(household.community_members, "member").values():
            listed = self.listed.get(member.id)
            if "meters" not in member.model_fields_set and listed is None:
                remedy = "Give its `meters`, or list it in `members`."
                raise unknown(member.path("id"), member.id, "member", self.listed, remedy)
            if member.meters and listed and listed.meters and listed != member:
                self._warn(
                    listed.path(), f"The member {member.id!r} differs at {member.path()}, which is used. Align them."
                )
            defined = member if member.meters or listed is None else listed
            _define(self.members, defined, "member")
            meters += self._add_meters(defined)
        for meter in meters:
            self.owners.setdefault(meter.id, index)
        return meters

    def add_members_without_household(self) -> None:
        for member in self.listed.values():
            if member.id not in self.members:
                self._add_meters(member)

    def _add_meters(self, member: Member) -> list[Meter]:
        for meter in by_id(member.meters, "meter").values():
            if meter.contracts:
                self._add_meter(meter)
        return member.meters

    def _add_meter(self, meter: Meter) -> None:
        _define(self.meters, meter, "meter")
        for contract in meter.contracts:
            _define(self.contracts, contract, "contract")

    def add_asset_meter(self, asset: Asset, *, collective: bool) -> None:
        """Only a collective or a shared meter may be defined on its asset: any other is taken for a mistake."""
        meter = asset.own_meter()
        if meter is None or not meter.contracts:
            return
        if meter.id in self.meters and self.meters[meter.id] != meter:
            self._warn(
                meter.path(), f"The meter {meter.id!r} differs at {self.meters[meter.id].path()}, which is used."
            )
        elif collective or len(meter.contracts) > 1:
            self._add_meter(meter)

    def meter_of(self, asset: Asset, household: Household, index: int, own_meters: list[Meter]) -> int:
        named = asset.own_meter() or next(iter(own_meters), None)
        if named is not None and named.id in self.meters:
            number = self._number(named.id, self.meters[named.id].shares())
        elif not household.community_members and self.layout.manager:
            number = self._number(named.id if named else index, [(self.layout.manager, 1.0)])
        elif named is None:
            raise Rejected(
                household.path("community_members"),
                f"No meter with a contract serves {asset.id!r}. Give the household a member with one"
                + ("." if household.community_members else ", or in a community give `community_manager`."),
            )
        elif named.id in self.owners:
            raise Rejected(named.path("contracts"), f"The meter {named.id!r} has no contract. Give it one.")
        else:
            raise unknown(named.path("id"), named.id, "meter", self.meters, "List it among a member's `meters`.")
        if (
            self.users.setdefault(number, index) != index
            and named
            and len(self.meters.get(named.id, named).contracts) == 1
        ):
            self._warn(
                named.path("id"), f"Several households use the meter {named.id!r}, so their flows net out behind it."
            )
        return number

    def add_measured(self) -> None:
        for meter in self.meters.values():
            if meter.power_kw and meter.id in self.numbers:
                self._warn(meter.path("power_kw"), "The assets behind this meter are planned on, and this is not used.")
            elif meter.power_kw:
                number = self._number(meter.id, meter.shares())
                self.layout.measured.append(Measured(number, self.owners.get(meter.id), meter.power_kw))

    def _number(self, key: str | int, shares: list[tuple[Contract, float]]) -> int:
        layout = self.layout
        if key not in self.numbers:
            self.numbers[key] = layout.meter_count
            for contract, share in shares:
                is_managers = layout.manager is not None and contract.id == layout.manager.id
                layout.accounts.append(Account(layout.meter_count, contract, share, is_managers))
            layout.meter_count += 1
        return self.numbers[key]

    def _warn(self, path: str, message: str) -> None:
        self.layout.warnings.append(Note(path, message))
