"""The request's `fleet`: numbers of buildings to generate, or the user's own table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Id, Model, fault
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.simulation.weather import Seed, WeatherPart

MAX_BUILDINGS = 20_000
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_BUILDINGS)]
_Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]

_OF_HEATED_ROOMS = (
    "heating_kwh_per_year",
    "resistance_k_per_kw",
    "capacity_kwh_per_k",
    "setpoint_c",
    "night_setback_k",
)


class Building(Model):
    """What is left out is drawn from the statistics, or sized from the rest."""

    id: Id
    device: Literal["heat_pump", "boiler"]
    """A heat pump heats the rooms and the water. A boiler is an electric water heater."""
    group: Id | None = None
    """Whose signal it follows in `fleet-simulation`. By default `heat_pumps` or `boilers`."""
    area_m2: Annotated[_Real, Field(ge=10, le=50_000)] | None = None
    """The heated floor. A boiler may give `occupants` instead."""
    construction_year: Annotated[int, Field(strict=True, ge=1000, le=2200)] | None = None
    occupants: Annotated[_Real, Field(ge=0.5, le=2000)] | None = None
    heating_kwh_per_year: Annotated[_Real, Field(ge=100, le=2e7)] | None = None
    """The heat that the rooms need, without hot water. It is not the electricity."""
    resistance_k_per_kw: Annotated[_Real, Field(ge=0.001, le=1000)] | None = None
    """From the rooms to the outside. By default it is tuned to `heating_kwh_per_year`."""
    capacity_kwh_per_k: Annotated[_Real, Field(ge=0.1, le=1e5)] | None = None
    nominal_kw: Annotated[_Real, Field(ge=0.1, le=5000)] | None = None
    """The electric power that the device takes when it runs."""
    tank_litres: Annotated[_Real, Field(ge=30, le=3e5)] | None = None
    """Of hot water."""
    hot_water_litres_per_day: Annotated[_Real, Field(ge=0, le=3e5)] | None = None
    """At 40 °C. By default 60 per occupant."""
    setpoint_c: Annotated[_Real, Field(ge=12, le=24)] | None = None
    night_setback_k: Annotated[_Real, Field(ge=0, le=6)] | None = None

    @model_validator(mode="after")
    def _fits_its_device(self) -> Self:
        if self.area_m2 is None and (self.device == "heat_pump" or self.occupants is None):
            raise fault(f"{shown(self.id)} has no heated area. Give it, or for a boiler `occupants`.", ".area_m2")
        for name in _OF_HEATED_ROOMS if self.device == "boiler" else ():
            if getattr(self, name) is not None:
                raise fault(
                    f"{shown(self.id)} has a boiler, which heats no rooms. Leave this empty, or make it a `heat_pump`.",
                    f".{name}",
                )
        if self.heating_kwh_per_year is not None and self.resistance_k_per_kw is not None:
            raise fault(
                f"The resistance of {shown(self.id)} follows from `heating_kwh_per_year`. Give only one of the two.",
                ".resistance_k_per_kw",
            )
        if self.nominal_kw and self.tank_litres and self.tank_litres < 5 * self.nominal_kw:
            raise fault(
                f"{shown(self.id)} has {self.tank_litres:g} litres for {self.nominal_kw:g} kW. A tank needs 5 litres "
                "per kW: check both, and leave flow heaters out.",
                ".tank_litres",
            )
        return self


class FleetPart(Model):
    """Give `heat_pumps` and `boilers` for a generated fleet, or `buildings`."""

    heat_pumps: Count = 0
    boilers: Count = 0
    buildings: Annotated[list[Building], Field(max_length=MAX_BUILDINGS)] = []
    """The command line also takes a table with these columns, as `{"file": "buildings.csv"}`."""
    seed: Seed = 0
    """Of all that is drawn: buildings, what a table leaves out, and the use of hot water."""
    design_outdoor_c: Annotated[_Real, Field(ge=-35, le=10)] = -4.0
    """Heat pumps and floors are sized to keep 20 °C at this temperature."""
    heating_below_c: Annotated[_Real, Field(ge=5, le=20)] = 18.0
    """Rooms are heated while the last week's mean outdoor temperature is below it."""
    cooling_above_c: Annotated[_Real, Field(ge=20, le=60)] = 24.0
    """And cooled while it is above this. 60 means never."""
    capacity_mj_per_m2_k: Annotated[_Real, Field(ge=0.05, le=5)] = 0.25
    """The mean of the heat capacities that are drawn."""
    tuning_weather: WeatherPart | None = None
    """The year in which the buildings need their yearly heat. By default the first 365 days of `weather`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        count = self.heat_pumps + self.boilers
        if count and self.buildings:
            raise fault("A fleet is generated or given. Remove `buildings`, or `heat_pumps` and `boilers`.")
        if not self.buildings and not 1 <= count <= MAX_BUILDINGS:
            raise fault(
                f"The fleet has {count:,} buildings. Give 1 to {MAX_BUILDINGS:,}, as numbers of `heat_pumps` and "
                "`boilers`, or as `buildings`."
            )
        rows: dict[str, int] = {}
        for row, building in enumerate(self.buildings):
            if rows.setdefault(building.id, row) != row:
                raise fault(f"{shown(building.id)} names two buildings. Rename one.", f".buildings[{row}].id")
        return self
