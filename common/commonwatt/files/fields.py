"""The unit that a request's field wants, by its name, and a column's values in it."""

import re

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.options import Unreadable
from commonwatt.files.units import UNITS, Unit, words

FRACTION, CELSIUS, ENERGY, IRRADIANCE = "a fraction", "°C", "kWh per step", "W/m²"
PRICES = ("EUR/MWh", "EUR/kWh", "EUR/MW/h")
_WRAPPERS = ("index", "prices", "schedule")
_BY_NAME = {
    r".*eur_per_mwh": "EUR/MWh",
    r".*eur_per_kwh": "EUR/kWh",
    r".*eur_per_mw_h": "EUR/MW/h",
    r".*_w_per_m2": IRRADIANCE,
    r".*_per_.*": None,
    r".*_kwh": ENERGY,
    r".*_kw": "kW",
    r".*_mw": "MW",
    r"load_factors|availability|.*_chance": FRACTION,
    r".*_c": CELSIUS,
}
_PRICE = re.compile(r"\b(prices?|costs?|tariffs?)\b")
_TEMPERATURE = re.compile(r"\b(temp|temperatures?|degc|celsius)\b")
#: A power's are those of one second.
_JOULES = {"W": 1, "kW": 1e3, "MW": 1e6, "Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9, "J": 1, "kJ": 1e3, "MJ": 1e6}
_SPELT = {name.lower(): name for name in _JOULES}
_PER_AREA = re.compile(rf"\b({'|'.join(_SPELT)}) (?:per )?(c?m)(?: ?2)?\b")
#: Without a unit, a column that goes beyond this is in percent. Between 1 and this it may be either.
_LEAST_PERCENT = 2


def wanted_by(path: str) -> str | None:
    """None for a field that follows the request's `series_unit`, or whose name gives no unit that is known here."""
    names = [name for name in re.sub(r"\[\d+\]", "", path).split(".") if name not in _WRAPPERS] or [""]
    if names[-1] == "power_kw" and "meter" in "".join(names[-2:-1]):
        return None  # the platform's name for a profile, which follows `series_unit` like the others
    for pattern, wanted in _BY_NAME.items():
        if re.fullmatch(pattern, names[-1]):
            return wanted
    if _PRICE.search(words(path)):
        return "EUR/kWh"
    return CELSIUS if names_a_temperature(path.rpartition("]")[2]) else None


def converted(
    values: np.ndarray, name: str, unit: Unit | None, step_seconds: int, wanted: str
) -> tuple[np.ndarray, str]:
    """The values, and how they were changed. `name` and `unit` are the column's."""
    if unit is None and wanted == CELSIUS:
        return _in_celsius(values, name)
    if wanted == IRRADIANCE and (unit is None or unit.is_metered):
        return in_w_per_m2(values, name, unit, step_seconds)
    if unit is None and wanted == FRACTION:
        unit = _share_unit(values, name)
    if unit is None:
        raise Unreadable(
            f"The unit of {shown(name)} cannot be told. Give `--unit`, as one of {', '.join(UNITS)}. "
            "With none, the numbers are taken as they stand."
        )
    if unit.kind == "other":
        return values, "as it stands"
    if unit.kind == "share" and wanted == FRACTION:
        factor = unit.factor
    elif unit.is_metered and wanted == ENERGY:
        factor = unit.kwh_per_step(step_seconds)
    elif unit.is_metered and wanted in ("kW", "MW"):
        factor = unit.kwh_per_step(step_seconds) / UNITS[wanted].kwh_per_step(step_seconds)
    elif wanted in PRICES and unit.kind in ("price", UNITS[wanted].kind):  # capacity is also quoted per MWh
        factor = unit.factor / UNITS[wanted].factor
    else:
        raise Unreadable(f"{shown(name)} is in {unit.name}, which does not fit this field. Check the column.")
    return values * factor, f"in {wanted}" if unit.name == wanted else f"from {unit.name} to {wanted}"


def names_a_temperature(name: str) -> bool:
    return bool(_TEMPERATURE.search(words(name)))


def _in_celsius(values: np.ndarray, name: str) -> tuple[np.ndarray, str]:
    if re.search(r"\b(fahrenheit|degf)\b| f$", words(name)) or "°F" in name:
        return (values - 32) / 1.8, "from °F to °C"
    if re.search(r"\bkelvin\b| k$", words(name)):
        return values - 273.15, "from K to °C"
    return values, "as it stands"


def in_w_per_m2(
    values: np.ndarray, name: str, unit: Unit | None, step_seconds: int | np.ndarray
) -> tuple[np.ndarray, str]:
    """`unit` is per m². Weather services give a power, or the energy of each step."""
    if named := _PER_AREA.search(words(name)):
        quantity, area = _SPELT[named[1]], named[2]
    else:
        quantity, area = unit.name if unit else "W", "m"
    factor = _JOULES[quantity] / (1 if quantity.endswith("W") else step_seconds) * (10_000 if area == "cm" else 1)
    return values * factor, f"from {quantity}/{area}² to W/m²" if np.any(factor != 1) else "in W/m²"


def _share_unit(values: np.ndarray, name: str) -> Unit:
    largest = np.nanmax(values)
    if re.search(r"\b(percent|pct)\b", words(name.replace("%", " percent "))) or _LEAST_PERCENT < largest <= 100:
        return UNITS["%"]
    if largest > 1:
        raise Unreadable(
            f"{shown(name)} reaches {largest:g}, and may be a fraction or in percent. Say which: `--unit none` or "
            "`--unit %`."
        )
    return UNITS["none"]
