"""All assets of one kind, as arrays of assets by steps. Each kind's file derives from `Fleet`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from commonwatt.community.assets.fields import Asset, AssetState, Direction, Placed
from commonwatt.community.assets.forecast import unsigned_kw
from commonwatt.context import Context
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import cleaned, sum_by
from commonwatt.solving.problem_builder import ProblemBuilder

AssetT = TypeVar("AssetT", bound=Asset)

#: An array of numbers when a plan is read, and of expressions while it is modelled. Formulas serve both.
Amount = Any

#: A miss below this is a solver's noise, and is not reported.
SMALLEST_SHORTFALL = 5e-5


class Wish(IntEnum):
    """What may be missed, in the order in which it gives way."""

    FLEXIBLE_ENERGY = 1
    CHARGE = 2
    #: What trips and taps take from a store.
    USE = 3
    TEMPERATURE = 4
    LOAD = 5
    CONTRACT_LIMIT = 6
    #: The ramp from the power now, and the rest of a run that has begun.
    RUNNING_STATE = 7


class Term(IntEnum):
    """What an objective may ask of each asset, as a total over the horizon."""

    #: Cycling, comfort, distance from the baseline and curtailment, with their weights.
    DEVICE = 1
    #: Needless activity that the device terms leave unweighted.
    ACTIVITY = 2
    #: EUR that steer the plan and are paid to nobody: wear, discomfort, and the value of what is left.
    PRICED_EUR = 3
    PRODUCTION_EUR = 4
    RENEWABLE_KWH = 5
    BATTERY_CHARGE_KWH = 6
    #: The room left in an EV, in kWh, summed over the hours.
    EV_WAITING_KWH = 7
    #: Consumption withheld below the baseline or the load.
    REDUCTION_KWH = 8


@dataclass(frozen=True)
class Flows:
    take_kw: Amount
    give_kw: Amount
    #: The energy stored or the temperature, at the end of each step.
    state: Amount = None


class Fleet(ABC, Generic[AssetT]):
    directions: ClassVar[tuple[Direction, ...]]
    state_quantity: ClassVar[Literal["soc", "indoor_temp"] | None] = None
    #: True where the power nearly always stays at its upper bound.
    stays_at_most: ClassVar[bool] = False

    def __init__(self, placed: Sequence[Placed], horizon: Horizon, context: Context) -> None:
        self.placed, self.horizon, self.context = placed, horizon, context
        self.assets: list[AssetT] = [each.asset for each in placed]
        self.meters = np.array([each.meter for each in placed])
        self.group = self.meters[:, None]
        self.shape = (len(placed), horizon.steps)
        self.hours = horizon.step_hours
        self.take_min, self.take_max = np.zeros(self.shape), np.zeros(self.shape)
        self.give_min, self.give_max = np.zeros(self.shape), np.zeros(self.shape)
        #: Where the power is given, and not ours to choose.
        self.pinned = np.zeros(self.shape, dtype=bool)
        self.scheduled = np.array([[bool(each.schedules)] for each in placed])
        self.read_assets()

    @abstractmethod
    def read_assets(self) -> None:
        """Fills in the bounds on power, and calls `keep_schedules`."""

    @abstractmethod
    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        """Adds the variables and equations. `burning_pays` marks the steps with a negative price."""

    @abstractmethod
    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        """What the assets do without optimisation, given each meter's surplus so far."""

    def flows(self, take_kw: np.ndarray, give_kw: np.ndarray) -> Flows:
        """The flows with the state that they lead to."""
        return Flows(take_kw, give_kw)

    def flows_at(self, modelled: Flows, x: np.ndarray) -> Flows:
        """The flows in a solver's point."""
        take_kw = cleaned(modelled.take_kw, x, self.take_min, self.take_max)
        return self.flows(take_kw, cleaned(modelled.give_kw, x, self.give_min, self.give_max))

    def within_operating_rules(self, flows: Flows) -> Flows:
        """The simple rules' flows, changed where an asset could not follow them."""
        return flows

    def reported_state(self, flows: Flows) -> np.ndarray:
        return flows.state

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        """One total per asset, or nothing where this kind has no part in the term."""
        return None

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        return iter(())

    def next_states(self, flows: Flows, steps: int) -> Iterator[AssetState]:
        """After so many steps, for each asset of a kind that has a state."""
        return iter(())

    def column(self, value_of: Callable[[AssetT], float]) -> np.ndarray:
        return np.array([[value_of(asset)] for asset in self.assets], dtype=float)

    def pin(self, where: np.ndarray, take_kw: np.ndarray | float = 0.0, give_kw: np.ndarray | float = 0.0) -> None:
        self.pinned = self.pinned | where
        self.take_min, self.take_max = np.where(where, take_kw, self.take_min), np.where(where, take_kw, self.take_max)
        self.give_min, self.give_max = np.where(where, give_kw, self.give_min), np.where(where, give_kw, self.give_max)

    def keep_schedules(self) -> None:
        if not self.scheduled.any():
            return
        given = {"consumption": np.zeros(self.shape), "production": np.zeros(self.shape)}
        for row, each in enumerate(self.placed):
            for direction, series in each.schedules.items():
                given[direction][row] = power_kw = unsigned_kw(series, self.horizon)
                if direction not in self.directions and power_kw.any():
                    raise Rejected(series.path, f"{each.asset.id!r} has no {direction}. Give it the other direction.")
                self.check_power(power_kw, self.rating_kw(each.asset, direction), series.path)
        self.pin(self.scheduled, given["consumption"], given["production"])

    def rating_kw(self, asset: AssetT, direction: Direction) -> float:
        """What the hardware can do at most."""
        return np.inf if asset.p_max_kw is None else asset.p_max_kw

    def check_power(self, power_kw: np.ndarray, rating_kw: float, path: str) -> None:
        if power_kw.max() > rating_kw + SMALLEST_SHORTFALL:
            time = stamp_text(self.horizon.step_starts[power_kw.argmax()])
            raise Rejected(
                path, f"{power_kw.max():g} kW at {time} is more than the asset can do. Give {rating_kw:g} or less."
            )

    def each_shortfall(
        self, amounts: np.ndarray, limit: str | Sequence[str], unit: str, *, at_step_end: bool
    ) -> Iterator[Shortfall]:
        limits = [limit] * len(self.assets) if isinstance(limit, str) else limit
        times = self.horizon.step_starts + at_step_end * self.horizon.step_seconds
        for row, step in np.argwhere(amounts > SMALLEST_SHORTFALL):
            yield shortfall(self.assets[row].id, limits[row], times[step], amounts[row, step], unit)


def shortfall(asset_id: str, limit: str, seconds: float, amount: float, unit: str) -> Shortfall:
    return Shortfall(asset_id=asset_id, limit=limit, time=stamp_text(seconds), amount=round(amount, 6), unit=unit)


def net_offtake_kw(fleets: Sequence[Fleet[Any]], flows: Sequence[Flows], other_kw: np.ndarray) -> Amount:
    """By meter and step: `other_kw`, plus what the fleets take, less what they give. `flows` may stop short of them."""
    nets = (
        sum_by(fleet.meters, len(other_kw), each.take_kw - each.give_kw)
        for fleet, each in zip(fleets, flows, strict=False)
    )
    return sum(nets, other_kw)


def carried(kept: np.ndarray, initial: np.ndarray, added: np.ndarray) -> np.ndarray:
    """A state at the end of each step: `kept` times the one before, plus `added`."""
    state, rounds = added.copy(), kept.copy()
    state[:, :1] += kept * initial
    reach = 1
    while reach < state.shape[1]:  # each round doubles the number of steps that are summed
        state[:, reach:] += rounds * state[:, :-reach]
        rounds, reach = rounds * rounds, 2 * reach
    return state
