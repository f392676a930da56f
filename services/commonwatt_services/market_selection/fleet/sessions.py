"""From charging sessions to what the fleet took, and could have taken, in each step."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.reading import clock_for
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected
from commonwatt.reports.words import counted, quantity
from commonwatt_services.market_selection.days import MAX_DAYS
from commonwatt_services.market_selection.fleet.request import FleetRequest, Session
from commonwatt_services.market_selection.fleet.result import Oddity, OddSessions

_MOST_NAMED = 5
_WEEK_SECONDS, _YEAR_WEEKS = 7 * 86_400, 365.2425 / 7
_AT_ONCE = "Each is taken to charge at full power from its plug-in, and then to leave."
#: What is odd, and what is done about it.
_ODDITIES: dict[Oddity, tuple[str, str]] = {
    "no_energy": ("No energy above 0", "These add neither consumption nor room to charge."),
    "no_plug_out": ("No plug-out time", _AT_ONCE),
    "no_duration": ("A plug-out that is not after the plug-in", _AT_ONCE),
    "implausible_power": ("A mean power above `max_plausible_kw`", f"{_AT_ONCE} Check that the energy is in kWh."),
    "above_power": (
        "More energy than `power_kw` or `charger_kw` gives during the stay",
        "Each is taken to draw its mean power throughout.",
    ),
    "skipped_time": ("A time that the clock skips", "It is read on the clock that held before the change."),
    "doubled_time": ("A time that the clock shows twice", "The reading that gives the shortest stay is taken."),
    "repeated": ("The same times and energy as an earlier one", "All are counted. Remove those that are copies."),
}


@dataclass(frozen=True)
class Stays:
    """The sessions with energy. Times are in seconds since 1970."""

    starts: np.ndarray
    ends: np.ndarray
    power_kw: np.ndarray
    energy_kwh: np.ndarray
    odd: list[OddSessions]
    shift_weeks: int

    def consumption_kwh(self, grid: Horizon) -> np.ndarray:
        """Each vehicle charges at full power from its plug-in."""
        return self._energy_kwh(grid, 3600 * self.energy_kwh / self.power_kw)

    def available_kwh(self, grid: Horizon) -> np.ndarray:
        return self._energy_kwh(grid, self.ends - self.starts)

    def _energy_kwh(self, grid: Horizon, lasting_seconds: np.ndarray) -> np.ndarray:
        """A change of power counts in part in its own step, and in full in all later ones."""
        begins = self.starts - grid.start
        places = np.clip(np.concatenate([begins, begins + lasting_seconds]) / grid.step_seconds, 0, grid.steps)
        steps, changes_kw = places.astype(int), np.concatenate([self.power_kw, -self.power_kw])
        power_kw = np.bincount(steps, changes_kw, grid.steps + 1).cumsum()
        power_kw -= np.bincount(steps, changes_kw * (places - steps), grid.steps + 1)
        return np.maximum(power_kw[:-1] * grid.step_hours, 0).round(9)


def read_stays(request: FleetRequest, sessions: list[Session], prices: list[Series], warnings: list[Note]) -> Stays:
    zone = _zone(request, sessions, warnings)
    odd: dict[Oddity, list[int]] = defaultdict(list)
    stays, seen = [], set()
    for at, session in enumerate(sessions):
        if session.energy_kwh is None or session.energy_kwh <= 0:
            odd["no_energy"].append(at)
            continue
        start, seconds, oddities = _times(session, zone)
        power_kw = session.power_kw or request.charger_kw
        if seconds is None or seconds <= 0:
            oddities.append("no_plug_out" if seconds is None else "no_duration")
        elif (mean_kw := 3600 * session.energy_kwh / seconds) > max(request.max_plausible_kw, power_kw):
            oddities.append("implausible_power")
        elif mean_kw > power_kw * (1 + 1e-9):
            oddities.append("above_power")
            power_kw = mean_kw
        if (start, seconds, session.energy_kwh) in seen:
            oddities.append("repeated")
        seen.add((start, seconds, session.energy_kwh))
        for oddity in oddities:
            odd[oddity].append(at)
        stays.append((start, max(seconds or 0, 3600 * session.energy_kwh / power_kw), power_kw, session.energy_kwh, at))
    if not stays:
        raise Rejected("sessions", "No session has an `energy_kwh` above 0. Give the energy that each one took.")

    starts, lasting, powers_kw, energies_kwh, places = np.array(stays).T
    if (starts + lasting).max() - starts.min() > (MAX_DAYS - 2) * 86_400:
        first, last = (_name(sessions, int(places[at])) for at in (starts.argmin(), (starts + lasting).argmax()))
        raise Rejected(
            "sessions",
            f"From the start of {first} to the end of {last} is more than {MAX_DAYS - 2:,} days. Check their times "
            "and energies, or give a shorter period.",
        )
    if (weeks := request.sessions_shift_weeks) is None:
        weeks = _shift_weeks(prices, starts, starts + lasting, warnings)
    if weeks:
        shift = timedelta(weeks=weeks)  # on the wall clock, so that 18:00 stays 18:00
        starts = np.array([(datetime.fromtimestamp(start, zone) + shift).timestamp() for start in starts.tolist()])
    return Stays(starts, starts + lasting, powers_kw, energies_kwh, _named(odd, sessions, warnings), weeks)


def _zone(request: FleetRequest, sessions: list[Session], warnings: list[Note]) -> tzinfo:
    name = request.timezone if request.sessions_timezone is None else request.sessions_timezone
    if name is None and any(session.plug_in.tzinfo is None for session in sessions):
        warnings.append(
            Note("timezone", "The sessions' times have no UTC offset and were read as UTC. Give `timezone`.")
        )
    try:
        return clock_for({"timezone": name}).zone
    except Rejected as rejection:
        raise Rejected("sessions_timezone", rejection.notes[0].message) from None


def _times(session: Session, zone: tzinfo) -> tuple[float, float | None, list[Oddity]]:
    """The start, and the seconds that the stay lasts."""
    oddities: set[Oddity] = set()

    def readings(moment: datetime) -> list[float]:
        if moment.tzinfo is not None:
            return [moment.timestamp()]
        first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if first != second:
            oddities.add("skipped_time" if first > second else "doubled_time")
        return [first, second] if first < second else [first]

    starts = readings(session.plug_in)
    if session.plug_out is None:
        return starts[0], None, list(oddities)
    stays = [(end - start, start) for end in readings(session.plug_out) for start in starts]
    seconds, start = min(stays, key=lambda stay: (stay[0] < 0, abs(stay[0])))
    return start, seconds, list(oddities)


def _shift_weeks(prices: list[Series], starts: np.ndarray, ends: np.ndarray, warnings: list[Note]) -> int:
    """0 if any session has prices. Else the whole years, in weeks, that give most of them prices."""
    spans = [(series.start, series.end) for series in prices if series.start is not None and series.end is not None]
    first, end = max((start for start, _ in spans), default=0), min((end for _, end in spans), default=0)
    if first >= end or (starts.min() < end and ends.max() > first):
        return 0
    ordered = np.sort(starts)

    def priced(weeks: int) -> int:
        return int(np.diff(np.searchsorted(ordered, np.array([first, end]) - weeks * _WEEK_SECONDS))[0])

    weeks = max((round(years * _YEAR_WEEKS) for years in sorted(range(-95, 96), key=abs)), key=priced)
    if not priced(weeks):
        raise Rejected(
            "sessions",
            "No session lies within the prices, nor in their season of another year. Give prices for the sessions' "
            f"days, or move the sessions with `sessions_shift_weeks`: {round((first - ordered[0]) / _WEEK_SECONDS)} "
            "puts the first one near the prices' start.",
        )
    message = (
        f"No session lies within the prices, so all are moved {counted(abs(weeks), 'week')} "
        f"{'later' if weeks > 0 else 'earlier'}, to the same season, weekday and hour. "
        "Give `sessions_shift_weeks` to choose."
    )
    warnings.append(Note("sessions", message))
    return weeks


def _name(sessions: list[Session], at: int) -> str:
    return sessions[at].id or f"sessions[{at}]"


def _named(odd: dict[Oddity, list[int]], sessions: list[Session], warnings: list[Note]) -> list[OddSessions]:
    groups = []
    for kind, (what, treatment) in _ODDITIES.items():
        if ids := [_name(sessions, at) for at in odd[kind]]:
            energy_kwh = round(sum(sessions[at].energy_kwh or 0 for at in odd[kind]), 6)
            groups.append(OddSessions(kind=kind, ids=ids, energy_kwh=energy_kwh))
            some = ", ".join(ids[:_MOST_NAMED]) + (" and more in `odd_sessions`" if len(ids) > _MOST_NAMED else "")
            size = f"{counted(len(ids), 'session')} with {quantity(energy_kwh, 'kWh')}"
            warnings.append(Note("sessions", f"{what}, in {size}: {some}. {treatment}"))
    return groups
