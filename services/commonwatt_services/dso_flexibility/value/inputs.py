"""The request as arrays on the period's quarter-hours."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import day_start
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected
from commonwatt_services.dso_flexibility.ripple.forecast import WEEKS, forecast_load_kw
from commonwatt_services.dso_flexibility.ripple.signals import MAX_SIGNALS, count_signals
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet, build_fleet
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.weather import Weather, read_weather
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.years import aligned

#: The uncontrolled week before the first day, which the oracle reads and the buildings settle in.
LEAD_STEPS = 7 * STEPS_PER_DAY
#: Enough to train an oracle on.
_LEAST_GENERATED_DAYS = 21
_HISTORY_STEPS = (7 * WEEKS + 2) * STEPS_PER_DAY


@dataclass(frozen=True, eq=False)
class Inputs:
    horizon: Horizon
    #: Each calendar day's steps.
    days: dict[date, slice]
    #: It starts `LEAD_STEPS` before the horizon.
    weather: Weather
    #: As the request gives it: the buildings are tuned on it, as in the worker's other operations.
    whole_weather: Weather
    load_kw: np.ndarray
    load_history: Series
    load_forecast_kw: np.ndarray | None
    price_eur_per_kwh: np.ndarray
    co2_kg_per_kwh: np.ndarray | None

    def day_horizon(self, day: date) -> Horizon:
        steps = self.days[day]
        return replace(
            self.horizon, start=self.horizon.start + steps.start * STEP_SECONDS, steps=steps.stop - steps.start
        )

    def forecast_kw(self, day: date) -> np.ndarray:
        if self.load_forecast_kw is not None:
            return self.load_forecast_kw[self.days[day]]
        return forecast_load_kw(self.load_history, self.day_horizon(day))


def read_inputs(request: ValueRequest, warnings: list[Note]) -> Inputs:
    """Raises `Rejected`."""
    dates = [request.first_day + timedelta(days=day) for day in range(request.days + 1)]
    midnights = [day_start(day, request.zone) for day in dates]
    edges = [(midnight - midnights[0]) // STEP_SECONDS for midnight in midnights]
    if any(midnight % STEP_SECONDS for midnight in midnights) or (abs(np.diff(edges) - STEPS_PER_DAY) > 4).any():
        raise Rejected("timezone", "Not every day of the period has 23 to 25 hours from a quarter-hour on. Use UTC.")
    for name, rules in (("rules", request.rules), ("boiler_rules", request.boiler_rules)):
        if (
            rules
            and (count := count_signals(rules.signal_rules, int(np.diff(edges).max(initial=STEPS_PER_DAY))))
            > MAX_SIGNALS
        ):
            remedy = "Allow fewer switches or steps off, or ask for longer blocks."
            raise Rejected(name, f"They allow {count:,} signals a day, and the limit is {MAX_SIGNALS:,}. {remedy}")
    horizon = Horizon(midnights[0], STEP_SECONDS, edges[-1], zone=request.zone)

    def placed(series: Series, steps_before: int = 0) -> Series:
        span = _from_earlier(horizon, steps_before)
        return aligned(series, span, warnings, steps_before) if request.align_years else series

    forecast, co2 = (
        None if series is None else horizon.mean(placed(series))
        for series in (request.load_forecast_kw, request.co2_kg_per_kwh)
    )
    if co2 is not None and not 0 <= co2.min() <= co2.max() <= 2:
        message = f"It runs from {co2.min():g} to {co2.max():g}. Give 0 to 2 kg per kWh, and not grams."
        raise Rejected("co2_kg_per_kwh", message)
    load = placed(request.load_kw, _HISTORY_STEPS if forecast is None else 0)
    load_kw = horizon.mean(load)
    if forecast is None:
        forecast_load_kw(load, replace(horizon, steps=edges[1]))  # refuses a history that is too short
    days = {day: slice(first, end) for day, (first, end) in zip(dates, pairwise(edges), strict=False)}
    weather, whole_weather = _weathers(request, _from_earlier(horizon, LEAD_STEPS), warnings)
    price = horizon.mean(placed(request.energy_price_eur_per_kwh))
    if (mean := np.abs(price).mean()) > 5:
        message = f"The mean price is {mean:,.0f} EUR per kWh. If it is per MWh, give {{index, factor: 0.001}}."
        warnings.append(Note("energy_price_eur_per_kwh", message))
    return Inputs(horizon, days, weather, whole_weather, load_kw, load, forecast, price, co2)


def _from_earlier(horizon: Horizon, steps: int) -> Horizon:
    return replace(horizon, start=horizon.start - steps * STEP_SECONDS, steps=horizon.steps + steps)


def _weathers(request: ValueRequest, span: Horizon, warnings: list[Note]) -> tuple[Weather, Weather]:
    part = request.weather
    is_stamped = any(series is not None and series.end for series in (part.temperature_c, part.irradiance_w_per_m2))
    if not is_stamped and part.start is None and part.days is None:
        days = max(-(-span.steps // STEPS_PER_DAY), _LEAST_GENERATED_DAYS)
        part = part.model_copy(update={"start": span.start, "days": days})
        part.place_at("weather")
    whole = read_weather(part, request.zone)
    columns = []
    for name in ("temperature_c", "irradiance_w_per_m2"):
        series = Series(getattr(whole, name), whole.horizon.start, STEP_SECONDS, f"weather.{name}")
        if request.align_years:
            series = aligned(series, span, warnings)
        try:
            columns.append(span.mean(series))
        except Rejected as rejection:
            hint = "The weather is needed from 7 days before `first_day`. For another year's, set `align_years`."
            raise Rejected("weather", f"{rejection.notes[0].message} {hint}") from None
    return Weather(span, columns[0], columns[1], whole.generated), whole


def fleet_of(request: ValueRequest, inputs: Inputs, warnings: list[Note]) -> Fleet:
    return build_fleet(request.fleet, inputs.whole_weather, warnings)


def sample_of(fleet: Fleet, heat_pumps: int, boilers: int, scale: int) -> np.ndarray:
    """The indices of the buildings that stand for so many devices."""
    pumps, others = np.flatnonzero(fleet.is_heat_pump), np.flatnonzero(~fleet.is_heat_pump)
    return np.sort(np.concatenate([pumps[: heat_pumps // scale], others[: boilers // scale]]))
