"""The request for one house. Each docstring ends with the FLEX column, whose W, Wh and cent/Wh are kW, kWh and EUR/kWh
here. A device that the house lacks is left out. One of size 0 counts as left out.
"""

from typing import Annotated, Literal

from pydantic import Field

from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Instant, Model, NonNegative, Number, Positive
from commonwatt.contracts.series import Prices, Values

#: A leap year.
MAX_HOURS = 8784

Efficiency = Annotated[Positive, Field(ge=0.01, le=1)]
Celsius = Annotated[Number, Field(ge=-50, le=150)]


class Weather(Model):
    temperature_c: Values
    """Outdoors. FLEX: RegionWeather `temperature`."""
    radiation_south_w_per_m2: Values | None = None
    """On a wall that faces south. 0 by default, like the other three. FLEX: `radiation_south`."""
    radiation_east_w_per_m2: Values | None = None
    """FLEX: `radiation_east`."""
    radiation_west_w_per_m2: Values | None = None
    """FLEX: `radiation_west`."""
    radiation_north_w_per_m2: Values | None = None
    """FLEX: `radiation_north`."""


class Building(Model):
    """ISO 13790's five resistances and one capacity."""

    floor_area_m2: Positive
    """FLEX: `Af`."""
    opaque_loss_w_per_k: Positive
    """Through walls, roof and floor. FLEX: `Hop`."""
    window_loss_w_per_k: NonNegative
    """FLEX: `Htr_w`."""
    ventilation_loss_w_per_k: Positive
    """FLEX: `Hve`."""
    heat_capacity_j_per_m2_k: Positive = 165_000
    """Per m² of floor. The default is a building of medium weight. FLEX: `CM_factor`."""
    mass_area_factor: Positive = 2.5
    """The surface of the thermal mass per m² of floor. FLEX: `Am_factor`."""
    internal_gains_w_per_m2: NonNegative = 4.0
    """FLEX: `internal_gains`."""
    window_area_south_m2: NonNegative = 0.0
    """Effective for solar gains. FLEX: `effective_window_area_south`."""
    window_area_east_west_m2: NonNegative = 0.0
    """Both sides together. FLEX: `effective_window_area_west_east`."""
    window_area_north_m2: NonNegative = 0.0
    """FLEX: `effective_window_area_north`."""
    ventilation_supply_c: Values | None = None
    """The air that heat recovery supplies. Outdoor air by default. FLEX: `ventilation_supply_temperature_dpt{k}`,
    only where `ventilation_heat_recovery` is true."""


class Comfort(Model):
    at_home: Values | None = None
    """1 in hours when somebody is in. Always, by default. FLEX: `occupancy_dpt{k}`."""
    min_c: Celsius = 20.0
    """FLEX: `target_temperature_at_home_min`."""
    max_c: Celsius = 26.0
    """Held only by a house with cooling. FLEX: `target_temperature_at_home_max`."""
    away_min_c: Celsius | None = None
    """`min_c` by default. FLEX: `target_temperature_not_at_home_min`."""
    away_max_c: Celsius | None = None
    """`max_c` by default. FLEX: `target_temperature_not_at_home_max`."""
    shading_from_c: Celsius = 30.0
    """The outdoor temperature from which windows are shaded. FLEX: `shading_threshold_temperature`."""
    shading_fraction: Fraction = 0.5
    """The part of the sun that shading keeps out. FLEX: `shading_solar_reduction_rate`."""


class Heating(Model):
    kind: Literal["air_heat_pump", "ground_heat_pump", "electric", "fuel"] = "air_heat_pump"
    """FLEX: Boiler `type`: Air_HP, Ground_HP, Electric, and `fuel` for gases, solids, liquids and district_heating."""
    supply_temperature_c: Annotated[Number, Field(ge=20, le=150)] = 45.0
    """FLEX: Building `supply_temperature`."""
    carnot_factor: Efficiency = 0.45
    """A heat pump's COP as a part of the ideal one. FLEX also sizes boilers by it: `carnot_efficiency_factor`."""
    fuel_efficiency: Annotated[Positive, Field(ge=0.01, le=1.2)] = 0.9
    """Counts only for `fuel`. FLEX: `fuel_boiler_efficiency`, which is 0 for heat pumps: leave it out then."""
    max_power_kw: Positive | None = None
    """The electricity that it can take, or the heat that a fuel boiler can give. By default it is sized to the demand.
    FLEX always does that, and ignores `power_max`."""


class HeatingElement(Model):
    power_kw: NonNegative
    """Of heat. FLEX: HeatingElement `power`."""
    efficiency: Efficiency = 1.0
    """FLEX: `efficiency`, where 0 means 1."""


class Tank(Model):
    litres: NonNegative
    """FLEX: `size`."""
    loss_w_per_m2_k: NonNegative = 0.2
    """FLEX: `loss`."""
    min_c: Celsius = 28.0
    """FLEX: `temperature_min`."""
    max_c: Celsius = 55.0
    """FLEX: `temperature_max`."""
    start_c: Celsius | None = None
    """`min_c` by default. FLEX: `temperature_start`."""
    surrounding_c: Celsius = 20.0
    """FLEX: `temperature_surrounding`."""


class Cooling(Model):
    power_kw: NonNegative
    """Of heat removed. FLEX: SpaceCoolingTechnology `power`."""
    efficiency: Annotated[Positive, Field(ge=0.01, le=100)] = 3.0
    """Heat removed per unit of electricity. FLEX: `efficiency`."""


class Pv(Model):
    peak_kw: NonNegative
    """FLEX: PV `size`, which is in kWp already."""
    yield_kw_per_kwp: Values
    """FLEX: RegionWeather `pv_generation_{orientation}`, in W per kWp."""


class Battery(Model):
    capacity_kwh: NonNegative
    """FLEX: `capacity`."""
    max_charge_kw: NonNegative = 4.5
    """FLEX: `charge_power_max`."""
    max_discharge_kw: NonNegative = 4.5
    """FLEX: `discharge_power_max`."""
    charge_efficiency: Efficiency = 0.95
    """FLEX: `charge_efficiency`."""
    discharge_efficiency: Efficiency = 0.95
    """FLEX: `discharge_efficiency`."""


class Vehicle(Battery):
    max_charge_kw: NonNegative = 11.0
    """FLEX: `charge_power_max`."""
    max_discharge_kw: NonNegative = 11.0
    """FLEX: `discharge_power_max`."""
    at_home: Values
    """1 in hours when it is plugged in, else 0. FLEX: DrivingProfile_ParkingHome."""
    speed_km_per_h: Values
    """The mean over each step, so for hours the km driven. FLEX: DrivingProfile_Distance."""
    consumption_kwh_per_km: NonNegative = 0.18
    """FLEX: `consumption_rate`."""
    bidirectional: Flag = False
    """Whether the optimum may supply the house from it. FLEX: `charge_bidirectional`."""


class EnergyPrices(Model):
    electricity_eur_per_kwh: Prices
    """FLEX: EnergyPrice `electricity_{id}`, times 10."""
    feed_in_eur_per_kwh: Prices | None = None
    """0 by default. FLEX: `electricity_feed_in_{id}`, times 10."""
    fuel_eur_per_kwh: Prices | None = None
    """Needed for the heating kind `fuel`. FLEX: `{fuel type}_{id}`, times 10."""


class Grid(Model):
    """FLEX has no such limits, and ignores `grid_power_max`."""

    max_import_kw: NonNegative | None = None
    max_export_kw: NonNegative | None = None
    """PV beyond it is curtailed."""


class YearRequest(Request):
    start: Instant | None = None
    """By default that of the weather. For FLEX's months, take 1 January of a year of 365 days, in UTC."""
    hours: Annotated[int, Field(strict=True, ge=1, le=MAX_HOURS)] | None = None
    """By default as many as the weather has."""
    like_flex: Flag = False
    """Keep FLEX-Operation's accounting, with its faults."""
    hourly: Flag = True
    """Whether the result has the hourly series, which are about 6 MB for a year."""
    weather: Weather
    building: Building
    prices: EnergyPrices
    comfort: Comfort = Field(default_factory=Comfort)
    appliances_kw: Values | None = None
    """0 by default. FLEX: `appliance_electricity_dpt{k}`, scaled to the persons' yearly demand."""
    hot_water_kw: Values | None = None
    """Of heat. 0 by default. FLEX: `hot_water_dpt{k}`, scaled likewise."""
    heating: Heating = Field(default_factory=Heating)
    heating_element: HeatingElement | None = None
    space_heating_tank: Tank | None = None
    hot_water_tank: Tank | None = None
    cooling: Cooling | None = None
    pv: Pv | None = None
    battery: Battery | None = None
    vehicle: Vehicle | None = None
    grid: Grid = Field(default_factory=Grid)
