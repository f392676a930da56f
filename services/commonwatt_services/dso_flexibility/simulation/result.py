"""The result of `fleet-simulation`."""

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output

#: A rebound is followed for this many steps after a block, or up to the group's next block.
REBOUND_STEPS = 24
#: Groups times steps. Beyond it, the groups' power is only in `power.parquet`.
MAX_LISTED_VALUES = 80_000
#: A building counts as worse off from this much more than without the signals.
NOTICED_KELVIN_HOURS, NOTICED_LITRES = 0.5, 2.0


class Balance(Output):
    """In kWh. The first two equal the others together."""

    heat_kwh: float
    """From the devices, less what they took out in cooling."""
    gains_kwh: float
    """From the sun, people and appliances."""
    hot_water_kwh: float
    tank_loss_kwh: float
    ground_loss_kwh: float
    envelope_loss_kwh: float
    stored_kwh: float
    """What rooms and tanks hold at the end, more than at the start."""


class Outcome(Output):
    electricity_kwh: float
    peak_kw: float
    power_kw: list[float] | None
    """The mean of each step. Null for a group, if groups times steps exceed 80,000."""
    lowest_room_c: float | None
    """In any building. Null without heat pumps."""
    cold_kelvin_hours: float
    """How far and how long rooms were more than 1 K below their night setpoint, summed over the buildings."""
    lowest_tank_c: float
    """At the top of any hot water tank. Taps want 40 °C."""
    cold_water_litres: float
    """The heat missing at the taps, as litres of water at 40 °C."""
    balance: Balance


class Rebound(Output):
    """Against the run without signals, in each block and the 6 hours after it, or up to the next block."""

    blocks: int
    off_hours: float
    withheld_kwh: float
    """What the group would have used during the blocks."""
    rebound_kwh: float
    """What it used more after them."""
    rebound_kw: float
    """The most that it took more, in any step after a block."""
    mean_rebound_kw: list[float]
    """What it took more in each step after a block, as the mean over the blocks."""


class Comparison(Output):
    heat_pumps: int
    boilers: int
    nominal_kw: float
    controlled: Outcome
    uncontrolled: Outcome
    """The same buildings, weather and draws of hot water without any signal."""
    buildings_with_colder_rooms: int
    """By over 0.5 kelvin-hours, because of the signals."""
    buildings_with_colder_water: int
    """By over 2 litres."""


class GroupResult(Comparison):
    id: str
    rebound: Rebound


class YearlyHeat(Output):
    """The floors' heat without signals, against the yearly heat that the resistances were tuned to."""

    buildings: int
    register_kwh: float
    simulated_kwh: float
    mean_error: float
    """Of the buildings' absolute errors, as a share of their yearly heat."""
    largest_error: float


class SimulationResult(Result):
    generated_fleet: bool
    generated_weather: bool
    start: str
    step_minutes: int = 15
    steps: int
    """Fewer than the weather has, if the time limit came first."""
    fleet: Comparison
    groups: list[GroupResult]
    yearly_heat: YearlyHeat | None
    """Only if the year that was simulated is the one that the buildings were tuned on."""
    #: The artifacts by name, so that the audit checks what is handed over.
    tables: SkipJsonSchema[dict[str, bytes]] = Field(default={}, exclude=True)
