"""A request's meters as sums, in whichever form they came."""

import numpy as np

from commonwatt.contracts.reading import refuse_repeats
from commonwatt.errors import Note, Rejected, for_each
from commonwatt_services.pricing_model.response.request import GROUPS, PeriodSums, ResponseRequest, TrialMeter
from commonwatt_services.pricing_model.response.sums import BadReadings, Sums
from commonwatt_services.pricing_model.response.timetable import Timetable, timetable_of

MAX_READINGS = 20_000_000


def read_inputs(request: ResponseRequest, warnings: list[Note]) -> tuple[Timetable, Sums]:
    """Raises `Rejected`."""
    refuse_repeats(request.meters)
    for group in set(GROUPS) - {meter.group for meter in request.meters}:
        raise Rejected("meters", f"No meter is in the group {group!r}. A comparison needs both groups.")
    if (readings := sum(len(meter.offtake_kw or ()) for meter in request.meters)) > MAX_READINGS:
        raise Rejected(
            "meters",
            f"There are {readings:,} readings, and the limit is {MAX_READINGS:,}. Let `commonwatt tariff-request` add "
            "them up from files.",
        )
    timetable = timetable_of(request, warnings)
    if request.sums_made_for not in (None, timetable.fingerprint):
        raise Rejected(
            "sums_made_for",
            "The sums were made for another tariff, period or time zone. Run `commonwatt tariff-request` again.",
        )
    sums = Sums(timetable, len(request.meters))
    for_each(enumerate(request.meters), lambda each: _take(sums, timetable, *each))
    if hint := earlier_hint(timetable, sums):
        warnings.append(Note("earlier_start", hint))
    return timetable, sums


def earlier_hint(timetable: Timetable, sums: Sums) -> str | None:
    days = sums.unused_earlier_hours / len(sums.hours) / 24
    if timetable.has_earlier or days < 1:
        return None
    return (
        f"The meters have a mean of {days:.0f} days of readings from before the tariff, which are not used. Give "
        "`earlier_start` for a difference in differences."
    )


def _take(sums: Sums, timetable: Timetable, at: int, meter: TrialMeter) -> None:
    if (series := meter.offtake_kw) is not None:
        if series.start is None or series.step_seconds is None:
            raise Rejected(series.path, "One value is no meter's readings. Give one for each step.")
        power_kw = series.values if series.gaps is None else np.where(series.gaps, np.nan, series.values)
        try:
            sums.add(at, series.start, series.step_seconds, power_kw)
        except BadReadings as error:
            raise Rejected(series.path, str(error)) from None
    for period, given in enumerate((meter.sums, meter.earlier_sums)):
        if given is not None:
            sums.energy_kwh[at, period], sums.hours[at, period] = _checked(given, timetable.hours[period])
            sums.dead_hours[at, period], sums.peak_kw[at, period] = given.dead_hours, given.peak_kw


def _checked(given: PeriodSums, period_hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    energy_kwh, hours = np.reshape(given.energy_kwh, (2, 24)), np.reshape(given.hours, (2, 24))
    if (energy_kwh > 1e9 * hours).any():
        raise Rejected(given.path("hours"), "An entry has energy, but no time to match. Add up the readings again.")
    read, most = hours.sum(axis=1), period_hours.sum(axis=1)
    if (read > most + 1e-3).any():
        raise Rejected(
            given.path("hours"),
            f"They add up to {read[0]:g} low and {read[1]:g} high hours, and the period has {most[0]:g} and "
            f"{most[1]:g}. Check `tariff` and `earlier_start`, or add up the readings again.",
        )
    return energy_kwh, hours
