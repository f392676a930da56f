"""The request on its hourly grid, checked. An hour's mean kW is also its kWh."""

from dataclasses import dataclass

import numpy as np

from commonwatt.contracts.fields import Model
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt_services.household_operation.year.request import (
    MAX_HOURS,
    Battery,
    Cooling,
    HeatingElement,
    Tank,
    YearRequest,
)


@dataclass(frozen=True)
class Inputs:
    """A device that the house lacks is one of size 0 here."""

    request: YearRequest
    horizon: Horizon
    outdoor_c: np.ndarray
    air_supply_c: np.ndarray
    solar_kw: np.ndarray
    at_home: np.ndarray
    min_c: np.ndarray
    max_c: np.ndarray
    appliances_kw: np.ndarray
    hot_water_kw: np.ndarray
    pv_kw: np.ndarray
    plugged_in: np.ndarray
    driving_kw: np.ndarray
    price: np.ndarray
    feed_in_price: np.ndarray
    fuel_price: np.ndarray
    element: HeatingElement
    cooling: Cooling
    space_tank: Tank
    water_tank: Tank
    battery: Battery
    vehicle: Battery
    bidirectional: bool
    burns_fuel: bool
    max_import_kw: float
    max_export_kw: float


def read_inputs(request: YearRequest) -> Inputs:
    _check(request)
    horizon = _horizon(request)

    def hourly(series: Series | None, least: float = 0.0, most: float = 1e6, default: float = 0.0) -> np.ndarray:
        if series is None:
            return np.full(horizon.steps, default)
        values = horizon.mean(series)
        if len(outside := np.flatnonzero((values < least) | (values > most))):
            raise Rejected(
                series.path,
                f"The value {values[outside[0]]:g} at {stamp_text(horizon.step_starts[outside[0]])} is not within "
                f"{least:g} to {most:g}. Check it, and its unit.",
            )
        return values

    weather, building, comfort, prices = request.weather, request.building, request.comfort, request.prices
    outdoor_c = hourly(weather.temperature_c, -90, 70)
    sides = hourly(weather.radiation_east_w_per_m2, 0, 5000) + hourly(weather.radiation_west_w_per_m2, 0, 5000)
    solar_w = (
        building.window_area_south_m2 * hourly(weather.radiation_south_w_per_m2, 0, 5000)
        + building.window_area_north_m2 * hourly(weather.radiation_north_w_per_m2, 0, 5000)
        + building.window_area_east_west_m2 * sides / 2
    )
    at_home = hourly(comfort.at_home, 0, 1, default=1.0) == 1
    car = request.vehicle if request.vehicle and request.vehicle.capacity_kwh else None
    no_store = Battery(capacity_kwh=0, max_charge_kw=0, max_discharge_kw=0)
    pv, grid = request.pv, request.grid
    return Inputs(
        request=request,
        horizon=horizon,
        outdoor_c=outdoor_c,
        air_supply_c=outdoor_c if (air := building.ventilation_supply_c) is None else hourly(air, -90, 70),
        solar_kw=solar_w / 1000 * (1 - comfort.shading_fraction * (outdoor_c >= comfort.shading_from_c)),
        at_home=at_home,
        min_c=np.where(at_home, comfort.min_c, _or(comfort.away_min_c, comfort.min_c)),
        max_c=np.where(at_home, comfort.max_c, _or(comfort.away_max_c, comfort.max_c)),
        appliances_kw=hourly(request.appliances_kw),
        hot_water_kw=hourly(request.hot_water_kw),
        pv_kw=pv.peak_kw * hourly(pv.yield_kw_per_kwp, 0, 2) if pv and pv.peak_kw else hourly(None),
        plugged_in=hourly(car.at_home if car else None, 0, 1),
        driving_kw=car.consumption_kwh_per_km * hourly(car.speed_km_per_h) if car else hourly(None),
        price=hourly(prices.electricity_eur_per_kwh, -1000, 1000),
        feed_in_price=hourly(prices.feed_in_eur_per_kwh, -1000, 1000),
        fuel_price=hourly(prices.fuel_eur_per_kwh if request.heating.kind == "fuel" else None, 0, 1000),
        element=request.heating_element or HeatingElement(power_kw=0),
        cooling=request.cooling or Cooling(power_kw=0),
        space_tank=_tank(request.space_heating_tank),
        water_tank=_tank(request.hot_water_tank),
        battery=request.battery if request.battery and request.battery.capacity_kwh else no_store,
        vehicle=car or no_store,
        bidirectional=bool(car and car.bidirectional),
        burns_fuel=request.heating.kind == "fuel",
        max_import_kw=_or(grid.max_import_kw, np.inf),
        max_export_kw=_or(grid.max_export_kw, np.inf),
    )


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _tank(tank: Tank | None) -> Tank:
    if tank is None or not tank.litres:
        return Tank(litres=0, min_c=0, max_c=0, start_c=0, surrounding_c=0)
    start_c = _or(tank.start_c, tank.min_c)
    _in_order(tank, "min_c", tank.min_c, "max_c", tank.max_c)
    _in_order(tank, "start_c", start_c, "max_c", tank.max_c)
    _in_order(tank, "surrounding_c", tank.surrounding_c, "max_c", tank.max_c)
    return tank.model_copy(update={"start_c": start_c})


def _horizon(request: YearRequest) -> Horizon:
    """The start and the length that the request leaves open are those of the outdoor temperature."""
    weather = request.weather.temperature_c
    start, hours = weather.start if request.start is None else request.start, request.hours
    if start is None:
        raise Rejected("start", "Nothing says when the horizon starts. Give `start`, or a temperature with stamps.")
    if hours is None:
        if weather.end is None:
            raise Rejected("hours", "Nothing says how long the horizon is. Give `hours`, or a series of temperatures.")
        hours = (weather.end - start) // 3600
    if not 1 <= hours <= MAX_HOURS:
        raise Rejected(
            "hours",
            f"The weather has {max(hours, 0):,} hours from {stamp_text(start)}. Choose `start` and `hours` so that "
            f"the horizon has 1 to {MAX_HOURS:,}.",
        )
    return Horizon(start, 3600, hours, zone=request.zone)


def _check(request: YearRequest) -> None:
    comfort, building = request.comfort, request.building
    _in_order(comfort, "min_c", comfort.min_c, "max_c", comfort.max_c)
    away_min_c, away_max_c = _or(comfort.away_min_c, comfort.min_c), _or(comfort.away_max_c, comfort.max_c)
    _in_order(comfort, "away_min_c", away_min_c, "away_max_c", away_max_c)
    if building.opaque_loss_w_per_k >= (most := 9.1 * building.mass_area_factor * building.floor_area_m2):
        raise Rejected(
            "building.opaque_loss_w_per_k",
            f"{building.opaque_loss_w_per_k:g} W/K is not below the {most:g} W/K that reach the mass of this "
            "building. Check it, `floor_area_m2` and `mass_area_factor`.",
        )
    if building.heat_capacity_j_per_m2_k < 10_000:
        raise Rejected(
            "building.heat_capacity_j_per_m2_k",
            f"{building.heat_capacity_j_per_m2_k:g} is below the limit of 10,000. Give it in J, not kJ: a light "
            "building has about 110,000.",
        )
    if request.heating.kind == "fuel" and request.prices.fuel_eur_per_kwh is None:
        raise Rejected("prices.fuel_eur_per_kwh", "The house burns fuel, which has no price. Give one.")


def _in_order(part: Model, low_name: str, low: float, high_name: str, high: float) -> None:
    if low > high:
        raise Rejected(part.path(low_name), f"{low:g} is above `{high_name}`, {high:g}. Lower it, or raise that.")
