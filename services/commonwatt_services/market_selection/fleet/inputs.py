"""The request as arrays with a row for each complete day. Shorter days are padded with steps that have no room."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo

import numpy as np

from commonwatt.contracts.local_time import day_at, day_start
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt.reports.words import counted
from commonwatt_services.market_selection.days import Days
from commonwatt_services.market_selection.fleet.request import FleetRequest
from commonwatt_services.market_selection.fleet.sessions import Stays, read_stays
from commonwatt_services.market_selection.hindsight import warn_of_unit

#: Steps times rows of the result, each of which holds two schedules.
MAX_PLANNED_STEPS = 3_000_000
#: A day that lacks less than 1 Wh is not named.
LEAST_UNDELIVERED_KWH = 1e-3
_SESSION_FIELDS = ("charger_kw", "max_plausible_kw", "sessions_timezone", "sessions_shift_weeks")


@dataclass(frozen=True)
class Inputs:
    days: Days
    stays: Stays | None
    #: Each cell's step on the grid, and -1 for padding.
    steps: np.ndarray
    is_night: np.ndarray
    consumption_kwh: np.ndarray
    available_kwh: np.ndarray
    #: In EUR per kWh. Padding repeats the day's last step.
    prices: np.ndarray
    imbalance_prices: np.ndarray
    #: Those of the day before, on the days that have one.
    earlier_prices: np.ndarray
    has_day_before: np.ndarray

    def on_grid(self, cells: np.ndarray, days: np.ndarray | slice = slice(None)) -> np.ndarray:
        """NaN outside these days."""
        values = np.full(self.days.grid.steps + 1, np.nan)
        values[self.steps[days]] = cells[days]
        return values[:-1]


def read_inputs(request: FleetRequest, warnings: list[Note]) -> Inputs:
    """Raises `Rejected`."""
    if request.night_start_hour == request.day_start_hour:
        raise Rejected("night_start_hour", f"The day starts at {request.day_start_hour} too. Give another hour.")
    zone, prices = request.zone, _prices(request, warnings)
    stays = None
    if request.sessions is None:
        profiles = _profiles(request, warnings)
        days = Days([*profiles, *prices], zone, warnings, request.day_start_hour)
        consumption_kwh, available_kwh = (_energy_kwh(days, profile) for profile in profiles)
    else:
        if request.consumption_kwh is not None or request.available_kwh is not None:
            raise Rejected("sessions", "Both profiles follow from the sessions. Give the sessions or the profiles.")
        stays = read_stays(request, request.sessions, prices, warnings)
        days = Days([_whole_days(stays, zone, request.day_start_hour), *prices], zone, warnings, request.day_start_hour)
        consumption_kwh, available_kwh = stays.consumption_kwh(days.grid), stays.available_kwh(days.grid)
    if days.grid.steps * len(request.rows) > MAX_PLANNED_STEPS:
        raise Rejected(
            "shares",
            f"{len(request.rows)} rows of {days.grid.steps:,} steps are more than {MAX_PLANNED_STEPS:,} steps in all. "
            "Give fewer shares or strategies, or a shorter period.",
        )

    firsts, ends = np.array([(day.steps.start, day.steps.stop) for day in days.kept]).T
    places = firsts[:, None] + np.arange((ends - firsts).max())
    is_real, places = places < ends[:, None], np.minimum(places, ends[:, None] - 1)
    night_seconds = (request.night_start_hour - request.day_start_hour) % 24 * 3600
    day_ahead, imbalance = days.values(prices[0]) / 1000, days.values(prices[-1]) / 1000
    has_day_before = days.day_before[firsts] >= 0
    inputs = Inputs(
        days,
        stays,
        np.where(is_real, places, -1),
        is_real & (days.clock_steps[places] * days.grid.step_seconds >= night_seconds),
        consumption_kwh[places] * is_real,
        available_kwh[places].round(6) * is_real,  # so that steps with the same room tie, whatever the sums' noise
        day_ahead[places],
        imbalance[places],
        np.where(has_day_before[:, None], day_ahead[days.day_before[places]], 0),
        has_day_before,
    )
    _warn_of_excess(inputs, warnings)
    return inputs


def _prices(request: FleetRequest, warnings: list[Note]) -> list[Series]:
    """The day-ahead prices, and then the imbalance prices if they count."""
    prices, path = [request.prices_eur_per_mwh], "imbalance_prices_eur_per_mwh"
    if "day_ahead_afrr" not in request.chosen_strategies:
        if request.imbalance_prices_eur_per_mwh is not None:
            warnings.append(Note(path, "Only `day_ahead_afrr` uses them. Add it to `strategies`, or remove them."))
    elif request.imbalance_prices_eur_per_mwh is None:
        message = "Night energy that is not activated is paid at the day-ahead price, which hides its risk. Give them."
        warnings.append(Note(path, message))
    else:
        prices.append(request.imbalance_prices_eur_per_mwh)
    for series in prices:
        warn_of_unit(series, warnings)
    return prices


def _profiles(request: FleetRequest, warnings: list[Note]) -> list[Series]:
    profiles = []
    for name, series in (("consumption_kwh", request.consumption_kwh), ("available_kwh", request.available_kwh)):
        if series is None:
            raise Rejected(name, f"`{name}` is missing. Give `consumption_kwh` and `available_kwh`, or `sessions`.")
        if len(series) and series.values.min() < 0:
            at = int(series.values.argmin())
            when = "" if series.start is None else f" at {stamp_text(series.start + at * (series.step_seconds or 0))}"
            raise Rejected(name, f"It is {series.values[at]:g}{when}. Give 0 or more: the fleet only charges.")
        if series.start is not None and series.step_seconds is None:
            warnings.append(Note(name, "This profile's one stamped value holds for every step. Check that it should."))
        profiles.append(series)
    warnings += [
        Note(name, "It applies only to `sessions`, and has no effect on profiles.")
        for name in _SESSION_FIELDS
        if name in request.model_fields_set
    ]
    return profiles


def _energy_kwh(days: Days, series: Series) -> np.ndarray:
    """Split or summed. One number holds for each step of the grid."""
    return days.values(series) * (days.grid.step_seconds / (series.step_seconds or days.grid.step_seconds))


def _whole_days(stays: Stays, zone: tzinfo, start_hour: int) -> Series:
    """One long step over the days that the sessions touch. It sets the span, and leaves the step to the prices."""
    first, last = (
        day_at(at, zone, start_hour) for at in (stays.starts.min(), max(stays.ends.max() - 1e-3, stays.starts.max()))
    )
    start, end = (day_start(day, zone, start_hour) for day in (first, last + timedelta(1)))
    return Series(np.zeros(1), start, end - start, "sessions")


def _warn_of_excess(inputs: Inputs, warnings: list[Note]) -> None:
    steps = inputs.steps[inputs.consumption_kwh > inputs.available_kwh + LEAST_UNDELIVERED_KWH]
    if len(steps):
        message = (
            f"It is below `consumption_kwh` in {counted(len(steps), 'step')}, first at "
            f"{stamp_text(inputs.days.grid.step_starts[steps[0]])}. Check that both are kWh per step."
        )
        warnings.append(Note("available_kwh", message))
