"""From logs at their own times to one record on even steps, with NaN wherever they do not tell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected
from commonwatt_services.household_operation.thermal.network import Weather
from commonwatt_services.household_operation.thermal.readings import Readings
from commonwatt_services.household_operation.thermal.request import ThermalRequest

MAX_DAYS = 1100
#: A forecast starts after so many hours without a gap, and a day into the record.
SETTLING_HOURS = 3
#: What a working sensor can read.
_RANGES = {
    "indoor_c": (1, 45),
    "outdoor_c": (-60, 60),
    "heating_kw": (-0.05, 1e4),
    "irradiance_w_per_m2": (-20, 1600),
}


@dataclass(frozen=True)
class Record:
    #: With a gap bridged, since `is_whole` tells of it.
    weather: Weather
    #: At the start of each step, and at the end of the last.
    indoor_c: np.ndarray
    power_kw: np.ndarray

    @property
    def steps_per_hour(self) -> int:
        return 3600 // self.weather.step_seconds

    @property
    def steps_per_day(self) -> int:
        return 24 * self.steps_per_hour

    def time_at(self, step: int) -> int:
        return self.weather.start + step * self.weather.step_seconds

    @cached_property
    def is_whole(self) -> np.ndarray:
        """Whether all is known of each step. The power is NaN where the weather is unknown."""
        return np.asarray(~np.isnan(self.power_kw + self.indoor_c[:-1] + self.indoor_c[1:]))

    def origins(self, first: int, end: int) -> np.ndarray:
        """The steps between these at whose start a forecast can be made."""
        steps = np.arange(max(first, self.steps_per_day), end)
        broken = np.concatenate([[0], np.cumsum(~self.is_whole)])
        return np.asarray(steps[broken[steps + 1] == broken[steps - SETTLING_HOURS * self.steps_per_hour]])


def record_of(request: ThermalRequest, warnings: list[Note]) -> Record:
    logs, step, gap = request.logs, request.step_minutes * 60, request.longest_gap_minutes * 60
    gaps = {name: gap for name in type(logs).model_fields if getattr(logs, name)} | {"outdoor_c": max(gap, 3 * 3600)}
    sound = {name: _sound(getattr(logs, name), name, gaps[name], warnings) for name in gaps}
    edges = _edges(sound, step)
    indoor = _at(sound["indoor_c"], edges, gap)
    grid = np.union1d(sound["outdoor_c"].seconds, edges)
    outdoor = _at(sound["outdoor_c"], grid, gaps["outdoor_c"])
    outdoor = _means(grid, (outdoor[1:] + outdoor[:-1]) / 2, edges)
    if meter := sound.get("heating_meter_kwh"):
        power = _metered(meter, edges, gap, warnings)
    else:
        power = _held(sound["heating_kw"], edges, gap)
    sun = _held(sound["irradiance_w_per_m2"], edges, gap) if logs.irradiance_w_per_m2 else None
    power[np.isnan(outdoor if sun is None else outdoor + sun)] = np.nan
    return Record(Weather(int(edges[0]), step, bridged(outdoor), None if sun is None else bridged(sun)), indoor, power)


def bridged(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known])) if len(known) else np.zeros(len(values))


def _sound(log: Readings, name: str, gap_seconds: float, warnings: list[Note]) -> Readings:
    path, (low, high) = f"logs.{name}", _RANGES.get(name, (0, np.inf))
    bad = (log.values < low) | (log.values > high)
    if name == "heating_meter_kwh":  # a logger writes 0 while it cannot reach its meter
        bad |= (log.values == 0) & (np.maximum.accumulate(log.values) > 0)
    if bad.any():
        at = bad.argmax()
        found = f"{bad.sum():,} of {len(bad):,} readings cannot be right, like {log.values[at]:g} at "
        found += stamp_text(log.seconds[at])
        if bad.mean() > 0.5 or (~bad).sum() < 2:
            raise Rejected(path, f"{found}. They must lie from {low:g} to {high:g}: check the unit and the column.")
        warnings.append(Note(path, f"{found}. They are left out."))
    seconds = log.seconds[~bad]
    if (usual := float(np.median(np.diff(seconds)))) > gap_seconds:
        raise Rejected(
            path,
            f"Its readings are mostly {usual / 60:g} minutes apart, and over {gap_seconds / 60:g} is a gap. "
            "Give a finer log, or raise `longest_gap_minutes`.",
        )
    return Readings(seconds, log.values[~bad])


def _edges(logs: dict[str, Readings], step: int) -> np.ndarray:
    """Of the steps that all logs span. They fall on the indoor readings where those keep to a grid."""
    latest, earliest = max(logs, key=lambda n: logs[n].seconds[0]), min(logs, key=lambda n: logs[n].seconds[-1])
    first, last = int(logs[latest].seconds[0]), int(logs[earliest].seconds[-1])
    if last - first < 86_400:
        raise Rejected(
            "logs",
            f"The logs share less than a day: `{latest}` starts at {stamp_text(first)}, and `{earliest}` ends at "
            f"{stamp_text(last)}. Give logs of the same weeks.",
        )
    if (days := (last - first) / 86_400) > MAX_DAYS:
        raise Rejected("logs", f"They span {days:,.0f} days, and the limit is {MAX_DAYS:,}. Give the latest winters.")
    phases = np.bincount(logs["indoor_c"].seconds % step)
    phase = int(phases.argmax()) if phases.max() > 2 * phases[0] else 0
    return np.arange(first + (phase - first) % step, last + 1, step)


def _at(log: Readings, times: np.ndarray, gap_seconds: float) -> np.ndarray:
    after = np.searchsorted(log.seconds, times).clip(max=len(log.seconds) - 1)
    before = (np.searchsorted(log.seconds, times, "right") - 1).clip(min=0)
    is_near = log.seconds[after] - log.seconds[before] <= gap_seconds
    return np.where(is_near, np.interp(times, log.seconds, log.values), np.nan)


def _means(bounds: np.ndarray, levels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Over each step, of levels that hold between their bounds. NaN if a NaN touches the step."""
    spans = np.diff(bounds)

    def within(heights: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, bounds, np.concatenate([[0], np.cumsum(heights * spans)])))

    return np.where(within(np.isnan(levels)) > 0.5, np.nan, within(np.nan_to_num(levels)) / np.diff(edges))


def _held(log: Readings, edges: np.ndarray, gap_seconds: float) -> np.ndarray:
    return _means(log.seconds, np.where(np.diff(log.seconds) > gap_seconds, np.nan, log.values[:-1].clip(min=0)), edges)


def _metered(meter: Readings, edges: np.ndarray, gap_seconds: float, warnings: list[Note]) -> np.ndarray:
    spans, path = np.diff(meter.seconds), "logs.heating_meter_kwh"
    power = np.diff(meter.values) * 3600 / spans
    falls = power < 0
    if falls.mean() > 0.1:
        message = f"It falls at {falls.sum():,} of {len(falls):,} readings, so it is no running total."
        raise Rejected(path, f"{message} Give power, or energy per step, as `heating_kw`.")
    # Either reading of a fall may be the wrong one.
    odd = np.convolve(falls, np.ones(3))[1:-1] > 0
    if (power > 0).any():
        odd |= power > 20 * np.quantile(power[power > 0], 0.95)
    if odd.any():
        first = stamp_text(meter.seconds[odd.argmax()])
        warnings.append(Note(path, f"It falls or leaps, first after {first}. Intervals left out: {odd.sum():,}."))
    return _means(meter.seconds, np.where(odd | (spans > gap_seconds), np.nan, power), edges)
