"""Energy signatures: a device's energy of a day from the weather, the hours it must run, and the groups by them."""

from dataclasses import dataclass

import numpy as np

#: The mean outdoor temperatures tried as the one above which a building needs no heating.
HEATING_LIMITS_C = np.arange(8.0, 21.0, 2.0)
MIN_SIGNATURE_DAYS = 7


@dataclass(frozen=True)
class Signatures:
    """One entry per device: base + max(0, slope x degrees below the heating limit - sun x irradiance), in kWh a day."""

    nominal_kw: np.ndarray
    base_kwh: np.ndarray
    heating_limit_c: np.ndarray
    kwh_per_kelvin: np.ndarray
    kwh_per_w_per_m2: np.ndarray

    def running_hours(self, temperature_c: float, irradiance_w_per_m2: float) -> np.ndarray:
        """What each device needs in 24 hours of this mean weather."""
        heating_kwh = self.kwh_per_kelvin * np.maximum(self.heating_limit_c - temperature_c, 0)
        heating_kwh = np.maximum(heating_kwh - self.kwh_per_w_per_m2 * irradiance_w_per_m2, 0)
        return np.clip((self.base_kwh + heating_kwh) / self.nominal_kw, 0, 24)

    @property
    def reference_hours(self) -> np.ndarray:
        """On a day of 0 °C without sun."""
        return self.running_hours(0.0, 0.0)


def fit_signatures(
    daily_kwh: np.ndarray, temperature_c: np.ndarray, irradiance_w_per_m2: np.ndarray, nominal_kw: np.ndarray
) -> Signatures:
    """Least squares on energies by device and day, and each day's mean weather.

    No coefficient may be negative, so that a colder or darker day never needs less: of the fits with each subset of
    the terms and each heating limit, a device takes the best one that keeps this.
    """
    devices, days = daily_kwh.shape
    best, limits_c = np.zeros((devices, 3)), np.full(devices, HEATING_LIMITS_C[-1])
    best[:, 0] = np.maximum(daily_kwh.mean(axis=1), 0)
    least_error = ((daily_kwh - best[:, :1]) ** 2).sum(axis=1)
    for limit_c in HEATING_LIMITS_C[::-1]:
        cold = np.maximum(limit_c - temperature_c, 0)
        terms = np.column_stack([np.ones(days), cold, -irradiance_w_per_m2 * (cold > 0)])
        for used in ([1], [0, 1], [1, 2], [0, 1, 2]):
            fitted = np.zeros((devices, 3))
            fitted[:, used] = daily_kwh @ np.linalg.pinv(terms[:, used]).T
            predicted = fitted[:, :1] + np.maximum(fitted[:, 1:] @ terms[:, 1:].T, 0)
            error = ((daily_kwh - predicted) ** 2).sum(axis=1)
            better = (fitted >= 0).all(axis=1) & (error < least_error * (1 - 1e-6) - 1e-9)
            best[better], limits_c[better], least_error[better] = fitted[better], limit_c, error[better]
    return Signatures(nominal_kw, best[:, 0], limits_c, best[:, 1], best[:, 2])


def group_devices(
    is_heat_pump: np.ndarray, reference_hours: np.ndarray, heat_pump_groups: int = 2
) -> dict[str, np.ndarray]:
    """The devices' indices by group, in the order of planning: the boilers, then equal shares of the heat pumps.

    The first share needs the fewest hours. No group is empty.
    """
    heat_pumps = np.flatnonzero(is_heat_pump)
    ranked = heat_pumps[np.argsort(reference_hours[heat_pumps], kind="stable")]
    groups = {"boilers": np.flatnonzero(~is_heat_pump)}
    for number, members in enumerate(np.array_split(ranked, heat_pump_groups), start=1):
        groups[f"heat-pumps-{number}"] = np.sort(members)
    return {name: members for name, members in groups.items() if len(members)}


def spare_steps(running_hours: float, steps: int) -> int:
    """For how many of a day's steps a device may be off, if it must run so many hours in 24."""
    return max(0, int(steps * (1 - running_hours / 24) + 1e-9))
