"""From an operator's files to the requests of `fleet-simulation`, `oracle-training` and `flexibility-value`."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.cli.arguments import UsageError
from commonwatt.cli.running import read_named_files
from commonwatt.cli.terminal import tell
from commonwatt.contracts.documents import Document, encode
from commonwatt.errors import Note, Rejected, shown
from commonwatt.files.columns import read_columns
from commonwatt.files.loading import load
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.prices import read_prices
from commonwatt.job import with_instance_id
from commonwatt_services.dso_flexibility.simulation.physics import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.weather import Weather
from commonwatt_services.dso_flexibility.value.inputs import read_inputs
from commonwatt_services.dso_flexibility.value.reference_year import reference_year
from commonwatt_services.dso_flexibility.value.request import read

_WEATHER_COLUMNS = {"temperature_c": r"temp", "irradiance_w_per_m2": r"irradia|radiation|strahlung|\bghi\b"}
#: How a fault in the request is told on the command line: the flag for a path, and for an option beside `file`.
_FLAGS = {"load_kw": "load", "energy_price_eur_per_kwh": "prices", "fleet": "heat-pumps, --boilers or --buildings"}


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


def write_requests(choices: Choices, out: Path) -> None:
    """Reads every file first, so that a fault shows now and not after the training. Raises `UsageError`."""
    first_day, days = _period(choices)
    common = {"timezone": choices.timezone, "fleet": _fleet(choices), "weather": _weather(choices, first_day.year)}
    own = {
        "first_day": str(first_day),
        "days": days,
        "scale": choices.scale,
        "load_kw": choices.load,
        "energy_price_eur_per_kwh": choices.prices,
        "peak_price_eur_per_kw": choices.peak_price_eur_per_kw,
        "co2_kg_per_kwh": _co2(choices),
        "align_years": True,
    }
    warnings: list[Note] = []
    try:
        document = with_instance_id(_seen_from(Path(), deepcopy(common | own)))
        read_named_files(document, Path())
        request = read(document, warnings)
        weather = read_inputs(request, warnings).whole_weather
    except Rejected as rejection:
        raise UsageError("\n".join(map(_with_flags, rejection.notes[:10]))) from None
    for note in warnings:
        tell(f"{note.path}: {note.message}")
    common["fleet"] |= _climate(weather)
    for name in choices.devices:
        shares = np.linspace(1, 0, choices.levels) * (getattr(request, name)[-1] // choices.scale)
        own[name] = sorted({choices.scale * round(share) for share in shares})
    common, own = _seen_from(out, common), _seen_from(out, own)
    named = {"timezone": choices.timezone, "fleet": {**common["fleet"]}, "weather": {"file": "weather.json"}}
    files = {
        "fleet.json": named,
        "training.json": named,
        "value.json": named | {"oracle": {"file": "oracle.model.json"}} | own,
    }
    out.mkdir(parents=True, exist_ok=True)
    (out / "weather.json").write_bytes(encode(document["weather"]))
    for name, content in files.items():
        (out / name).write_bytes(encode(content, indent=2) + b"\n")
    folder = shlex.quote(str(out))
    tell(f"The period has {days} days from {first_day}. The requests are in {out}. Solve them in this order:")
    print(
        f"commonwatt solve fleet-simulation {folder}/fleet.json --out {folder}/fleet.result.json --report {folder}/fleet.html"
    )
    print(
        f"commonwatt solve oracle-training {folder}/training.json --out {folder}/training.result.json --artifacts {folder}"
    )
    print(
        f"commonwatt solve flexibility-value {folder}/value.json --out {folder}/value.result.json --artifacts {folder} "
        f"--report {folder}/value.html"
    )


@contextmanager
def _reading(flag: str, file: Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise UsageError(f"--{flag}: {file}: {str(error).replace('`--column', '`--price-column')}") from None


def _period(choices: Choices) -> tuple[date, int]:
    """By default the prices' whole days, up to a year."""
    try:
        options = Options(column=choices.prices["column"], home_timezone=choices.timezone)
    except Unreadable as error:
        raise UsageError(f"--timezone: {error}") from None
    with _reading("prices", choices.prices["file"]):
        prices = read_prices(choices.prices["file"], options)
    zone, end = ZoneInfo(choices.timezone), prices.start + len(prices.values) * prices.step_seconds
    first = choices.first_day or datetime.fromtimestamp(prices.start - 1, zone).date() + timedelta(days=1)
    if choices.days is not None:
        return first, choices.days
    year_days = (
        366
        if 29 in ((first + timedelta(days=day)).day for day in range(366) if (first + timedelta(days=day)).month == 2)
        else 365
    )
    if (days := (datetime.fromtimestamp(end, zone).date() - first).days) < 1:
        raise UsageError(f"--prices: They have no whole day from {first} on. Give `--days`, or another `--first-day`.")
    return first, min(days, year_days)


def _fleet(choices: Choices) -> Document:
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


def _weather(choices: Choices, year: int) -> Document:
    file = choices.weather["file"]
    with _reading("weather", file):
        if isinstance(text := load(file), str) and (weather := reference_year(text, year)):
            tell(f"weather: {file}: Read as a DWD reference year, and laid on {year} by the day of the year.")
            return weather
        names = read_columns(file, Options(timezone=choices.weather["timezone"])).names
        weather = {}
        for field, pattern in _WEATHER_COLUMNS.items():
            if len(found := [name for name in names if re.search(pattern, name, re.IGNORECASE)]) != 1:
                raise Unreadable(
                    f"{len(found)} of its columns {shown(', '.join(names), 200)} fit `{field}`. Keep one with "
                    "temperature in its name, and one with irradiance or radiation."
                )
            weather[field] = choices.weather | {"column": found[0]}
    return weather


def _co2(choices: Choices) -> float | Document | None:
    if choices.co2 is None:
        return None
    try:
        return float(choices.co2)
    except ValueError:
        file = Path(choices.co2)
    with _reading("co2-kg-per-kwh", file):
        if len(names := read_columns(file, Options(home_timezone=choices.timezone)).names) != 1:
            raise Unreadable(f"It has {len(names)} columns of numbers. Keep the one in kg per kWh.")
    return {"file": file, "column": names[0], "unit": "none"}


def _climate(weather: Weather) -> Document:
    """Heat pumps are sized for the coldest four days of a year of their own weather."""
    window = 4 * STEPS_PER_DAY
    if weather.horizon.steps < 365 * STEPS_PER_DAY:
        return {}
    coldest_c = np.convolve(weather.temperature_c, np.full(window, 1 / window), "valid").min()
    design_c = round(np.clip(coldest_c, -35, 10))
    tell(f"fleet: Heat pumps are sized for {design_c} °C, the mean of the coldest four days.")
    return {"design_outdoor_c": design_c}


def _seen_from(folder: Path, part: Document) -> Document:
    """With each file's path from the folder, and without what was not given."""
    seen: Document = {}
    for name, value in part.items():
        if isinstance(value, Path):
            seen[name] = os.path.relpath(value.resolve(), folder.resolve())
        elif value is not None:
            seen[name] = _seen_from(folder, value) if isinstance(value, dict) else value
    return seen


def _with_flags(note: Note) -> str:
    field = re.split(r"[.\[]", note.path)[0]
    message = note.message
    if field == "load_kw":
        message = re.sub(
            r'`"?(column|unit|stamps)(?:": "([^"]+)")?`',
            lambda found: f"`--load-{found[1]} {found[2] or ''}".strip() + "`",
            message,
        )
    return f"--{_FLAGS.get(field, field.replace('_', '-'))}: {message}"
