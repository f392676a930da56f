"""The request of `heat-pump-tariff`."""

from typing import Annotated, Literal

from pydantic import Field

from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Instant, Model
from commonwatt.contracts.series import History, Prices, Values
from commonwatt_services.household_operation.tariff.home import (
    Celsius,
    Comfort,
    Connection,
    HeatPump,
    Mismatch,
    Recent,
    SimpleBuilding,
)
from commonwatt_services.household_operation.tariff.slovenia import slovenia
from commonwatt_services.household_operation.tariff.tariffs import MAX_BLOCKS, Month, Tariff
from commonwatt_services.household_operation.thermal.model import ThermalModel

Task = Literal["plan", "replay", "recommend"]
KilowattsByBlock = Annotated[
    list[Annotated[float, Field(strict=True, ge=0, le=10_000)]], Field(min_length=1, max_length=MAX_BLOCKS)
]
_Kelvin = Annotated[float, Field(strict=True, ge=0, le=10)]


class ReplaySettings(Model):
    building: Artifact[ThermalModel] | None = None
    """The building that is heated. By default it is the controller's model, changed by `mismatch`."""
    mismatch: Mismatch | None = None
    replan_hours: Literal[1, 2, 3, 4, 6, 12] = 1
    margin_k: _Kelvin = 0.3
    """How far above `min_c` the controller aims."""
    peak_guard: Flag = True
    """Whether it watches the meter between plans, and turns down when the home takes more than was planned for."""
    outdoor_error_k: _Kelvin = 1.0
    """The standard deviation of its weather forecast's error, a day ahead."""
    thermostat: Literal["modulating", "on_off"] = "modulating"
    """Either gives full power at `min_c`, and none 1 K above it."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0


class TariffRequest(Request):
    task: Task = "plan"
    load_kw: History
    """The home's metered offtake: without the heat pump to plan or replay, and all of it to recommend."""
    tariff: Tariff | None = None
    """The Slovenian one of user group 0 by default."""
    rates_of_month: Month | None = None
    """Prices every month at this one's rates. By default each has its own, and a recommendation the tariff's last."""
    agreed_kw: KilowattsByBlock | None = None
    """Of each block. A recommendation is compared with it."""
    pays_excess: Flag = True
    """False for a home that is exempt because it keeps the agreed power that its operator set."""
    connection: Connection | None = None
    """Sets the lowest and the highest agreed power that can be recommended."""
    start: Instant | None = None
    """By default a plan starts where `load_kw` ends, and a replay a week after it starts."""
    end: Instant | None = None
    """By default a plan lasts 24 hours, and a replay as long as `load_kw`."""

    model: Artifact[ThermalModel] | None = None
    """What `thermal-model` learned from the heat pump's electric power."""
    simple_building: SimpleBuilding | None = None
    heat_pump: HeatPump | None = None
    comfort: Comfort | None = None
    outdoor_c: Values | None = None
    irradiance_w_per_m2: Values | None = None
    supply_eur_per_kwh: Prices | None = None
    """All that a kWh costs beside the network tariff."""
    indoor_c: Celsius | None = None
    """At the start. A replay takes 0.5 K above `min_c` by default."""
    recent: Recent | None = None
    """Without it, the building is taken to have long been at `indoor_c`."""
    offtake_so_far_kw: Values | None = None
    """The meter's readings, heat pump included, from the first of the month to the start."""
    excess_so_far_kw: KilowattsByBlock | None = None
    """In their place: for each block, the root of the month's squared excesses so far."""
    peak_quantile: Fraction = 0.8
    """Peaks are planned for a load that this share of the history stayed within, at that time of day."""
    replay: ReplaySettings | None = None

    @property
    def network_tariff(self) -> Tariff:
        return self.tariff or slovenia()

    @property
    def priced_as(self) -> str | None:
        return self.rates_of_month or (self.network_tariff.rates[-1].last_month if self.task == "recommend" else None)
