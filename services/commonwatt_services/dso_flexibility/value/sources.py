"""What the choices on the command line say about the period, the fleet, the weather and the CO2."""

import re
from calendar import isleap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from commonwatt.cli.arguments import UsageError
from commonwatt.cli.terminal import tell
from commonwatt.contracts.documents import Document
from commonwatt.errors import shown
from commonwatt.files.columns import read_columns
from commonwatt.files.loading import load
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.prices import read_prices
from commonwatt.files.units import words
from commonwatt_services.dso_flexibility.value.reference_year import reference_year

_WEATHER_COLUMNS = {"temperature_c": r"temp", "irradiance_w_per_m2": r"irradia|radiation|strahlung|\bghi\b"}

#: By file: the options of a table that are flags, like `--load-unit`, beside `--dates`.
_OWN_FLAGS = {
    "load": ("load", "column unit stamps decimal"),
    "prices": ("price", "column unit decimal"),
    "weather": ("weather", "timezone"),
}


@dataclass(frozen=True)
class Choices:
    #: Each is a `file` with its options.
    load: Document
    prices: Document
    weather: Document
    timezone: str
    #: The operator's numbers of `heat_pumps` and `boilers`.
    devices: dict[str, int]
    buildings: Path | None
    scale: int
    levels: int
    peak_price_eur_per_kw: float
    co2: str | None
    first_day: date | None
    days: int | None
    #: For every table.
    dates: str | None


def with_own_flags(flag: str, message: str) -> str:
    """A table's fault, with only such remedies as this command has. It may name them as flags or as fields."""
    prefix, names = _OWN_FLAGS.get(flag, ("", ""))

    def renamed(found: re.Match[str]) -> str:
        own = f"{prefix}-{found[1]}" if found[1] in names.split() else found[1]
        return f"`--{own} {found[2] or ''}".strip() + "`"

    message = re.sub(r'`(?:--|")?(column|unit|stamps|timezone|dates|decimal)(?:"?:? "?([^`"]+)"?)?`', renamed, message)
    message = re.sub(r"Name the decimal mark: `--decimal.*", "Write it with two decimals, or four.", message)
    return re.sub(r"Say which: `--stamps.*", "Put start or end in the name of that column.", message)


@contextmanager
def _reading(flag: str, file: Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise UsageError(f"--{flag}: {file}: {with_own_flags(flag, str(error))}") from None


def period_of(choices: Choices) -> tuple[date, int]:
    """By default the prices' whole days, up to a year."""
    for flag, zone_name in (("timezone", choices.timezone), ("weather-timezone", choices.weather["timezone"])):
        try:
            Options(timezone=zone_name)
        except Unreadable as error:
            raise UsageError(f"--{flag}: {error}") from None
    with _reading("prices", choices.prices["file"]):
        given = {name: value for name, value in choices.prices.items() if name != "file"}
        options = Options(**given, home_timezone=choices.timezone)
        prices = read_prices(choices.prices["file"], options)
    zone, end = ZoneInfo(choices.timezone), prices.start + len(prices.values) * prices.step_seconds
    first = choices.first_day or datetime.fromtimestamp(prices.start - 1, zone).date() + timedelta(days=1)
    if choices.days is not None:
        return first, choices.days
    year_days = 366 if isleap(first.year + (first.month > 2)) else 365
    if (days := (datetime.fromtimestamp(end, zone).date() - first).days) < 1:
        raise UsageError(f"--prices: They have no whole day from {first} on. Give `--days`, or another `--first-day`.")
    return first, min(days, year_days)


def fleet_part(choices: Choices) -> Document:
    if bool(choices.buildings) == any(choices.devices.values()):
        raise UsageError("Give `--heat-pumps` and `--boilers` for a generated fleet, or `--buildings`, and not both.")
    if choices.buildings:
        return {"buildings": {"file": choices.buildings}}
    for count in choices.devices.values():
        if count % choices.scale:
            raise UsageError(
                f"{count:,} devices are no multiple of the `--scale` of {choices.scale}. Round them to one."
            )
    return {name: count // choices.scale for name, count in choices.devices.items()}


def weather_part(choices: Choices, year: int) -> Document:
    file = choices.weather["file"]
    with _reading("weather", file):
        if isinstance(text := load(file), str) and (weather := reference_year(text, year)):
            tell(f"weather: {file}: Read as a DWD reference year, and laid on {year} by the day of the year.")
            return weather
        names = read_columns(file, Options(timezone=choices.weather["timezone"], dates=choices.dates)).names
        weather = {}
        for field, pattern in _WEATHER_COLUMNS.items():
            if len(found := [name for name in names if re.search(pattern, name, re.IGNORECASE)]) != 1:
                raise Unreadable(
                    f"{len(found)} of its columns {shown(', '.join(names), 200)} fit `{field}`. Keep one with "
                    "temperature in its name, and one with irradiance or radiation."
                )
            weather[field] = choices.weather | {"column": found[0]}
        name = weather["irradiance_w_per_m2"]["column"]
        if re.search(r"\b[km]?j\b(?! (per )?c?m ?2?\b)", words(name)):
            raise Unreadable(f"{shown(name)} names no area. Give its unit in full, like kJ/m² or J/cm².")
    return weather


def co2_of(choices: Choices) -> float | Document | None:
    if choices.co2 is None:
        return None
    try:
        return float(choices.co2)
    except ValueError:
        file = Path(choices.co2)
    with _reading("co2-kg-per-kwh", file):
        if len(names := read_columns(file, Options(home_timezone=choices.timezone, dates=choices.dates)).names) != 1:
            raise Unreadable(f"It has {len(names)} columns of numbers. Keep the one in kg per kWh.")
    return {"file": file, "column": names[0], "unit": "none", "dates": choices.dates}
