"""A request to plan or to replay, as arrays on quarter-hours."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.contracts.horizon import MAX_STEPS, Horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt_services.household_operation.tariff.calendar import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.household_operation.tariff.forecast import HISTORY_STEPS
from commonwatt_services.household_operation.tariff.home import HeatPump, Mismatch
from commonwatt_services.household_operation.tariff.readings import needed, span_of
from commonwatt_services.household_operation.tariff.request import ReplaySettings, TariffRequest
from commonwatt_services.household_operation.thermal.model import State, ThermalModel, Weather

_DAY_SECONDS = STEPS_PER_DAY * STEP_SECONDS
_MOST_STEPS = {"plan": 3 * STEPS_PER_DAY, "replay": MAX_STEPS}
#: No market has a higher mean price, and at one the cheapest plan is to leave the home unheated.
_DEAREST_EUR_PER_KWH = 5.0


@dataclass(frozen=True)
class Inputs:
    horizon: Horizon
    #: From `HISTORY_STEPS` before the horizon to its end, with NaN where there is no reading.
    grid: Horizon
    readings_kw: np.ndarray
    #: The meter, from the first of the month to the start. Empty if it is not given.
    so_far_kw: np.ndarray
    agreed_kw: np.ndarray
    supply_eur_per_kwh: np.ndarray
    weather: Weather
    min_c: np.ndarray
    max_c: np.ndarray
    eur_per_kelvin_hour: float
    heat_pump: HeatPump
    #: What the controller believes, and what is heated. In a plan they are the same.
    model: ThermalModel
    building: ThermalModel
    state: State
    settings: ReplaySettings


def read_inputs(request: TariffRequest, warnings: list[Note]) -> Inputs:
    horizon, settings = _horizon(request), request.replay or ReplaySettings()
    grid = Horizon(horizon.start - HISTORY_STEPS * STEP_SECONDS, STEP_SECONDS, HISTORY_STEPS + horizon.steps)
    given = request.simple_building.as_model() if request.simple_building else request.model
    model = building = needed(given, "model", "Add what `thermal-model` learned, or a `simple_building`.")
    if request.task == "replay":
        horizon.mean(request.load_kw)  # rejects a gap
        building = settings.building or (settings.mismatch or Mismatch()).applied_to(model)
    comfort = needed(request.comfort, "comfort")
    min_c, max_c = horizon.mean(comfort.min_c), horizon.mean(comfort.max_c)
    _check_range("comfort.min_c", min_c, -20, 50, "°C")
    _check_range("comfort.max_c", max_c, -20, 100, "°C")
    if (crossed := min_c > max_c).any():
        at = crossed.argmax()
        raise Rejected("comfort.max_c", f"{max_c[at]:g} °C is below `min_c`, {min_c[at]:g} °C. Give that or more.")
    weather = _weather(request, horizon, model, warnings)
    heat_pump = needed(request.heat_pump, "heat_pump")
    indoor_c = request.indoor_c
    if indoor_c is None and request.task == "replay":
        indoor_c = float(min_c[0]) + 0.5
    return Inputs(
        horizon=horizon,
        grid=grid,
        readings_kw=_readings(request, grid, warnings),
        so_far_kw=_so_far(request, horizon, warnings),
        agreed_kw=np.array(needed(request.agreed_kw, "agreed_kw", "Give one value for each block.")),
        supply_eur_per_kwh=_prices(request, horizon),
        weather=weather,
        min_c=min_c,
        max_c=max_c,
        eur_per_kelvin_hour=comfort.eur_per_kelvin_hour,
        heat_pump=heat_pump,
        model=model,
        building=building,
        state=_state(request, model, weather, needed(indoor_c, "indoor_c"), heat_pump.levels_kw[-1]),
        settings=settings,
    )


def _horizon(request: TariffRequest) -> Horizon:
    start, end = request.start, request.end
    if span := span_of(request.load_kw):
        if start is None:
            start = span[1] if request.task == "plan" else span[0] + 7 * _DAY_SECONDS
        if end is None and request.task == "replay":
            end = span[1]
    start = needed(start, "start")
    end = needed(start + _DAY_SECONDS if end is None and request.task == "plan" else end, "end")
    steps, most = (end - start) // STEP_SECONDS, _MOST_STEPS[request.task]
    if not 1 <= steps <= most:
        raise Rejected(
            "end",
            f"From {stamp_text(start)} to {stamp_text(end)} there are {max(steps, 0):,} quarter-hours. Choose "
            f"`start` and `end` so that the {request.task} has 1 to {most:,}.",
        )
    return Horizon(start, STEP_SECONDS, steps, zone=ZoneInfo(request.network_tariff.timezone))


def _check_range(field: str, values: np.ndarray, least: float, most: float, unit: str) -> None:
    if len(beyond := values[(values < least) | (values > most)]):
        raise Rejected(field, f"{beyond[0]:g} lies outside {least:g} to {most:g} {unit}. Check its unit.")


def _prices(request: TariffRequest, horizon: Horizon) -> np.ndarray:
    prices = horizon.mean(needed(request.supply_eur_per_kwh, "supply_eur_per_kwh"))
    if (mean := np.abs(prices).mean()) > _DEAREST_EUR_PER_KWH:
        raise Rejected(
            "supply_eur_per_kwh",
            f"The mean price is {mean:,.4g} EUR per kWh, and the limit is {_DEAREST_EUR_PER_KWH:g}. "
            "If it is in cent or per MWh, convert it.",
        )
    return prices


def _weather(request: TariffRequest, horizon: Horizon, model: ThermalModel, warnings: list[Note]) -> Weather:
    outdoor_c, sun = horizon.mean(needed(request.outdoor_c, "outdoor_c")), None
    _check_range("outdoor_c", outdoor_c, -70, 60, "°C")
    if request.irradiance_w_per_m2 is not None:
        sun = horizon.mean(request.irradiance_w_per_m2)
        _check_range("irradiance_w_per_m2", sun, -50, 2000, "W/m²")
    elif model.needs_irradiance:
        warnings.append(
            Note("irradiance_w_per_m2", "The model counts on the sun, and every day is taken as dark. Add it.")
        )
    return Weather(horizon.start, STEP_SECONDS, outdoor_c, sun)


def _readings(request: TariffRequest, grid: Horizon, warnings: list[Note]) -> np.ndarray:
    readings_kw = grid.mean_or_nan(request.load_kw)
    if (known := int(np.isfinite(readings_kw[:HISTORY_STEPS]).sum())) < STEPS_PER_DAY:
        raise Rejected(
            "load_kw",
            f"The 28 days before the start have readings for {known} quarter-hours, and a forecast needs "
            f"{STEPS_PER_DAY}. Give more history, or move `start`.",
        )
    if (step_seconds := request.load_kw.step_seconds or 0) > STEP_SECONDS:
        message = f"Steps of {step_seconds / 60:g} minutes hide the peaks that are billed. Give quarter-hours."
        warnings.append(Note("load_kw", message))
    return readings_kw


def _so_far(request: TariffRequest, horizon: Horizon, warnings: list[Note]) -> np.ndarray:
    first = int(horizon.clock_at(0).replace(day=1, hour=0, minute=0, fold=0).timestamp())
    steps = (horizon.start - first) // STEP_SECONDS
    if steps and request.offtake_so_far_kw is not None:
        return Horizon(first, STEP_SECONDS, steps).mean(request.offtake_so_far_kw)
    if steps and request.excess_so_far_kw is None and request.pays_excess:
        message = "The month is taken to have had no excess so far. Give this field or `offtake_so_far_kw`."
        warnings.append(Note("excess_so_far_kw", message))
    return np.empty(0)


def _state(request: TariffRequest, model: ThermalModel, weather: Weather, indoor_c: float, most_kw: float) -> State:
    circuit = model.circuit
    if (recent := request.recent) is None:
        holding_kw = circuit.loss_kw_per_k * (indoor_c - weather.outdoor_c[0]) - circuit.gains_kw
        most_heat_kw = most_kw * circuit.heat_per_kw(weather.outdoor_c)[0]
        return State(indoor_c, indoor_c, float(np.clip(holding_kw, 0, most_heat_kw)))
    day = Horizon(weather.start - _DAY_SECONDS, STEP_SECONDS, STEPS_PER_DAY)
    inside_c, outside_c, power_kw = map(day.mean, (recent.indoor_c, recent.outdoor_c, recent.heat_pump_kw))
    _check_range("recent.indoor_c", inside_c, -20, 50, "°C")
    _check_range("recent.outdoor_c", outside_c, -70, 60, "°C")
    _check_range("recent.heat_pump_kw", power_kw, 0, 2 * most_kw, "kW")
    first = State(float(inside_c[0]), float(inside_c.mean()), float(power_kw.mean()))
    return model.observe(first, STEP_SECONDS, inside_c, outside_c, power_kw)._replace(indoor_c=indoor_c)
