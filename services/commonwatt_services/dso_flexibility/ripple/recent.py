"""What the devices did before the day: measured, or else simulated. Their signatures follow from it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected, nearest, shown
from commonwatt.reports.words import counted
from commonwatt_services.dso_flexibility.ripple.request import Measured, PastSignal, RippleRequest
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.ripple.signatures import MIN_SIGNATURE_DAYS, fit_signatures
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather

WEEK_STEPS = 7 * STEPS_PER_DAY
MAX_SIMULATED_DAYS, MAX_MEASURED_DAYS = 60, 365


def first_step_of(day: Horizon, weather: Weather) -> int:
    """Where the day starts in the weather."""
    known = weather.horizon
    if known.start > day.start - WEEK_STEPS * day.step_seconds or known.end < day.end:
        raise Rejected(
            "weather",
            f"The weather runs from {stamp_text(known.start)} to {stamp_text(known.end)}. It must cover the day and "
            f"the 7 before: {stamp_text(day.start - WEEK_STEPS * day.step_seconds)} to {stamp_text(day.end)}.",
        )
    return (day.start - known.start) // day.step_seconds


def by_id(entries: Sequence[Measured | PastSignal], known: Collection[str], what: str) -> dict[str, Series]:
    found: dict[str, Series] = {}
    for entry in entries:
        if entry.id not in known:
            message = f"There is no {what} {shown(entry.id)}. The nearest is {shown(nearest(entry.id, known))}."
            raise Rejected(entry.path("id"), message)
        if entry.id in found:
            raise Rejected(entry.path("id"), f"{shown(entry.id)} is listed twice. Keep one of them.")
        series = found[entry.id] = entry.power_kw if isinstance(entry, Measured) else entry.force_off
        if series.end is None:
            raise Rejected(
                series.path, "This needs a series of at least two stamped values. Give one, or leave it out."
            )
        if isinstance(entry, PastSignal) and not np.isin(series.values, (0, 1)).all():
            raise Rejected(series.path, "A signal holds only 1 for off and 0 for free. Replace the other values.")
        if series.values.min() < 0:
            raise Rejected(series.path, f"{series.values.min():g} kW is negative. Give the devices' own consumption.")
    return found


def last_week(series: Series, day: Horizon) -> np.ndarray:
    """NaN before the series starts, and after it ends."""
    assert series.start is not None
    assert series.end is not None
    step, values = day.step_seconds, np.full(WEEK_STEPS, np.nan)
    start = day.start - WEEK_STEPS * step
    first, last = max(0, -((start - series.start) // step)), min(WEEK_STEPS, (series.end - start) // step)
    if first < last:
        values[first:last] = Horizon(start + first * step, step, last - first).mean(series)
    return values


def measured_power_kw(
    name: str, fleet: Fleet, groups: dict[str, Series], devices: dict[str, Series], day: Horizon, context: Context
) -> np.ndarray | None:
    """A group's last week. The hours of the last day that are still to come repeat those of the day before."""
    path = groups[name].path if name in groups else "measurements.groups"
    if name in groups:
        power_kw = last_week(groups[name], day)
    elif all(each in devices and (devices[each].step_seconds or 0) <= 3600 for each in fleet.ids):
        power_kw = np.sum([last_week(devices[each], day) for each in fleet.ids], axis=0)
    else:
        power_kw = np.full(WEEK_STEPS, np.nan)
    if (highest_kw := np.nanmax(power_kw, initial=0)) > 1.5 * fleet.nominal_kw.sum():
        raise Rejected(
            path,
            f"{shown(name)} took {highest_kw:,g} kW, far above its devices' nominal {fleet.nominal_kw.sum():,g} kW. "
            "Give mean kW, of these devices alone.",
        )
    last_day, before = power_kw[-STEPS_PER_DAY:], power_kw[-2 * STEPS_PER_DAY : -STEPS_PER_DAY]
    missing = np.isnan(last_day)
    last_day[missing] = before[missing]
    if np.isnan(last_day).any():
        message = f"The last day's power of {shown(name)} is not measured, so its prediction rests on the weather."
        context.warn(path, f"{message} Give its last 7 days.")
        return None
    if missing.any():
        message = f"{missing.sum() / 4:g} of the last 24 hours of {shown(name)} are not measured"
        context.warn(path, f"{message}, and are taken from the day before.")
    return power_kw


def needed_hours(
    request: RippleRequest, fleet: Fleet, weather: Weather, day: Horizon, measured: dict[str, Series], context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Each device's running hours by its signature: on a dark day of 0 °C, and on this day."""
    now = first_step_of(day, weather)
    today = [values[now : now + day.steps].mean() for values in (weather.temperature_c, weather.irradiance_w_per_m2)]
    hours, is_measured = np.empty((2, len(fleet))), np.array([each in measured for each in fleet.ids])

    def fit(which: np.ndarray, power_kw: np.ndarray, first: int, days: int) -> float:
        """Returns the coldest day's mean."""
        temperature_c, irradiance = (
            values[first : first + days * STEPS_PER_DAY].reshape(days, -1).mean(axis=1)
            for values in (weather.temperature_c, weather.irradiance_w_per_m2)
        )
        signatures = fit_signatures(24 * power_kw, temperature_c, irradiance, fleet.nominal_kw[which])
        hours[:, which] = signatures.reference_hours, signatures.running_hours(*today)
        return float(temperature_c.min())

    if measured:
        span = measured_days(list(measured.values()), day, now)
        power_kw = np.array([span.mean(measured[each]) for each in fleet.ids[is_measured]])
        if len(over := np.flatnonzero(power_kw.max(axis=1) > 1.5 * fleet.nominal_kw[is_measured])):
            raise Rejected(
                measured[fleet.ids[is_measured][over[0]]].path,
                f"A day's mean of {power_kw[over[0]].max():g} kW is far above the device's nominal "
                f"{fleet.nominal_kw[is_measured][over[0]]:g} kW. Give mean kW, and check its `nominal_kw`.",
            )
        coldest_c = fit(is_measured, power_kw, now - (day.start - span.start) // day.step_seconds, span.steps)
        if today[0] < min(coldest_c - 3, 15):
            message = f"The day's mean is {today[0]:.1f} °C, and the coldest measured day's {coldest_c:.1f} °C."
            context.warn("measurements.devices", f"{message} The running times may be too short. Give colder days.")
    if not is_measured.all():
        if request.measurements is not None:
            message = f"The energy signatures of {counted(int((~is_measured).sum()), 'device')} are simulated."
            context.warn("measurements.devices", f"{message} Give their power, daily means at least.")
        # The day itself is among them, in case it is the first cold one.
        days, some = min((now + day.steps) // STEPS_PER_DAY, MAX_SIMULATED_DAYS), fleet.take(~is_measured)
        first = now + day.steps - days * STEPS_PER_DAY
        state, means_kw = initial_state(some, weather, first), []
        for _ in range(days):
            run = simulate(some, weather, state=state, steps=STEPS_PER_DAY)
            if context.seconds_left() < 0:
                message = "The time ran out while the energy signatures were simulated. Raise the limit."
                raise Rejected("time_limit_seconds", message)
            state = run.state
            means_kw.append(run.totals.electricity_kwh / 24)
        fit(~is_measured, np.column_stack(means_kw), first, days)
    return hours[0], hours[1]


def measured_days(measured: list[Series], day: Horizon, weather_steps: int) -> Horizon:
    """The spans of 24 hours before the day that the weather and every device cover."""
    latest, earliest = max(measured, key=lambda each: each.start or 0), min(measured, key=lambda each: each.end or 0)
    first = min((day.start - (latest.start or 0)) // 86_400, weather_steps // STEPS_PER_DAY, MAX_MEASURED_DAYS)
    days = first - max(0, -(((earliest.end or 0) - day.start) // 86_400))
    if days < MIN_SIGNATURE_DAYS:
        raise Rejected(
            "measurements.devices",
            f"The weather and all devices share {counted(max(days, 0), 'whole day')} before the day, and a signature "
            f"needs {MIN_SIGNATURE_DAYS}. {latest.path} starts last, and {earliest.path} ends first. Give more days.",
        )
    return replace(day, start=day.start - first * 86_400, step_seconds=86_400, steps=days)
