"""The generated example as the files that `tariff-request` reads."""

import shlex
from datetime import datetime, timedelta
from pathlib import Path

from commonwatt.cli.arguments import UsageError
from commonwatt_services.pricing_model.response.example import example

_TITLE = "# A generated example. Nothing in it is measured."


def write_example(folder: Path) -> list[str]:
    """Returns the commands that use it."""
    request = example()
    start, prices = datetime.fromisoformat(request["tariff"]["start"]), request["tariff"]["values"]
    times = [f"{start + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in range(len(prices))]
    readings = (
        f"{meter['id']},{time},{kwh}"
        for meter in request["meters"]
        for time, kwh in zip(times, meter["offtake_kw"]["values"], strict=True)
    )
    tables = {
        "readings.csv": ["meter,time,offtake_kwh", *readings],
        "groups.csv": ["meter,group", *(f"{meter['id']},{meter['group']}" for meter in request["meters"])],
        "tariff.csv": ["time,price_eur_per_kwh", *(f"{at},{price}" for at, price in zip(times, prices, strict=True))],
    }
    try:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise UsageError(f"{folder} is there already, and is not an empty folder. Name a new one.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, lines in tables.items():
            (folder / name).write_text("\n".join([_TITLE, *lines, ""]), encoding="utf-8")
    except OSError as error:
        raise UsageError(f"{folder} cannot be written: {error.strerror}. Name another folder.") from None
    place = shlex.quote(str(folder))
    return [
        f"commonwatt tariff-request {place}/readings.csv --groups {place}/groups.csv --tariff {place}/tariff.csv "
        f"--timezone {request['timezone']} --earlier-start {request['earlier_start'][:10]} "
        f"--tariff-start {request['tariff_start'][:10]} > {place}/request.json",
        f"commonwatt solve tariff-response {place}/request.json --report {place}/response.html",
    ]
