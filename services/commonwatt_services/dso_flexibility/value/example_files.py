"""Generated files for `ripple-requests`: a small operator's load, prices and weather around eight winter days."""

import shlex
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.cli.arguments import UsageError
from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices
from commonwatt_services.dso_flexibility.simulation.weather import generated_weather

_TITLE = "# A generated example. Nothing in it is measured."
_ZONE = "Europe/Zurich"


def write_example(folder: Path) -> str:
    """Returns the command that uses it."""
    end = int(datetime(2026, 2, 5, tzinfo=(zone := ZoneInfo(_ZONE))).timestamp())
    period, history, season = (Horizon(end - days * 86_400, 3600, days * 24, zone=zone) for days in (8, 16, 52))
    weather = generated_weather(season)
    tables = {
        "load.csv": _table(history, load_kw=generated_load_kw(history, 4000)),
        "prices.csv": _table(period, price_eur_per_kwh=generated_prices(period)),
        "weather.csv": _table(
            season,
            temperature_c=weather.temperature_c.round(1),
            irradiance_w_per_m2=weather.irradiance_w_per_m2.round(),
        ),
    }
    try:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise UsageError(f"{folder} is there already, and is not an empty folder. Name a new one.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in tables.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise UsageError(f"{folder} cannot be written: {error.strerror}. Name another folder.") from None
    place = shlex.quote(str(folder))
    return (
        f"commonwatt ripple-requests --out {place} --timezone {_ZONE} --load {place}/load.csv "
        f"--prices {place}/prices.csv --weather {place}/weather.csv --heat-pumps 160 --boilers 120 --levels 2 "
        "--peak-price-eur-per-kw 6 --co2-kg-per-kwh 0.117"
    )


def _table(horizon: Horizon, **columns: np.ndarray) -> str:
    rows = (
        ",".join([horizon.clock_at(step).isoformat(timespec="minutes"), *(f"{value:g}" for value in values)])
        for step, values in enumerate(zip(*columns.values(), strict=True))
    )
    return "\n".join([_TITLE, ",".join(["time", *columns]), *rows, ""])
