"""What every kind of asset has, and what it tells the search. Arrays are slots x assets, and up is positive."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from commonwatt.contracts.fields import Id, Model, Number, Positive
from commonwatt.contracts.series import Series, Values
from commonwatt_services.flex_selection.slots import MOST_EUR_PER_KWH, Slots
from commonwatt_services.flex_selection.states import FIRST_VALUES, State

Component = Literal["energy", "degradation", "opportunity", "comfort", "risk", "admin"]
Costs = Mapping[Component, np.ndarray | float]

MOST_KW = 1e7
Power = Annotated[Positive, Field(le=MOST_KW)]
Cost = Annotated[Number, Field(ge=0, le=MOST_EUR_PER_KWH)]
SlotCount = Annotated[int, Field(strict=True, ge=0, le=10_000)]
PerHour = Annotated[int, Field(strict=True, ge=0, le=60)]


class Asset(Model):
    id: Id
    type: str
    availability: Values | None = None
    """From 0 to 1. It scales the power that the asset offers."""
    admin_eur_per_kwh: Cost = 0.0
    forecast_error: Cost = 0.0
    """The baseline's relative error. Times `risk_eur_per_kwh`, it is a cost."""
    risk_eur_per_kwh: Cost = 0.0
    ramp_kw_per_slot: Power | None = None
    """The most by which an activation grows from one slot to the next. It may always fall back."""
    rest_slots: SlotCount = 0
    """The least time between two events. An event is an unbroken run of activations."""
    events_per_hour: PerHour | None = None
    """The most events that begin in any hour."""
    min_activation_kw: Power | None = None
    """A smaller activation is not made. With a limit on events it is a tenth of the power offered by default."""

    measured_fields = frozenset({"availability", "baseline_kw"})


AssetT = TypeVar("AssetT", bound=Asset)


@dataclass(frozen=True)
class Store:
    """What upward activations draw on and downward ones restore, against the baseline."""

    #: The part of what is drawn that is still so after a slot, per asset.
    retention: np.ndarray
    #: Per kW in the slot's direction: up to `knee_kw`, and beyond it.
    first_gain: np.ndarray
    knee_kw: np.ndarray
    second_gain: np.ndarray
    #: At each slot's end. They may go on past the request, and are negative where the baseline is out of bounds.
    most_drawn: np.ndarray
    most_restored: np.ndarray


@dataclass(frozen=True)
class Switching:
    """For devices that an activation may switch off, or on, against their baseline."""

    baseline_kw: np.ndarray
    #: Per asset. Its least power is 0 if it may be switched at will.
    least_power_kw: np.ndarray
    least_on_slots: np.ndarray
    least_off_slots: np.ndarray
    starts_per_hour: np.ndarray


class Fleet(ABC, Generic[AssetT]):
    """All assets of one kind. Raises `Rejected`."""

    asset_model: ClassVar[type[Asset]]
    baseline_kw: np.ndarray
    #: What power alone allows.
    up_kw: np.ndarray
    down_kw: np.ndarray
    store: Store | None = None
    switching: Switching | None = None
    #: 1 if upward activations add to the set point, as for generation, and -1 if they take from it.
    sign: ClassVar[int]

    def __init__(self, assets: Sequence[AssetT], slots: Slots, states: Mapping[str, State]) -> None:
        self.assets, self.slots, self.start_states = assets, slots, states
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> Costs:
        """EUR per kWh, without risk and admin. `direction` is a column, and `drawn` holds for each slot's start."""

    def states(self, drawn: np.ndarray) -> dict[str, np.ndarray]:
        """By their names in a `State`. `drawn` holds for the start and then for each slot's end."""
        return {}

    def field(self, name: str, default: float = 0.0) -> np.ndarray:
        return np.array([default if (value := getattr(asset, name)) is None else value for asset in self.assets])

    def series(self, name: str, least: ArrayLike, most: ArrayLike = MOST_KW, default: float = 0.0) -> np.ndarray:
        every: list[Series | None] = [getattr(asset, name) for asset in self.assets]
        return self.slots.table(every, least, most, default)

    def at_start(self, name: str) -> np.ndarray:
        """A state that an earlier job ended with takes the place of the asset's own field."""
        carried = (getattr(self.start_states.get(asset.id), name, None) for asset in self.assets)
        return np.array(
            [
                own if value is None else value
                for value, own in zip(carried, self.field(FIRST_VALUES[name]), strict=True)
            ]
        )
