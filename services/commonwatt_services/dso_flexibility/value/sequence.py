"""From an operator's files to the requests of `fleet-simulation`, `oracle-training` and `flexibility-value`."""

import os
import re
import shlex
from pathlib import Path

import numpy as np

from commonwatt.cli.arguments import UsageError
from commonwatt.cli.running import read_named_files
from commonwatt.cli.terminal import tell
from commonwatt.contracts.documents import Document, encode
from commonwatt.errors import Note, Rejected
from commonwatt.job import with_instance_id
from commonwatt_services.dso_flexibility.simulation.physics import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.weather import Weather
from commonwatt_services.dso_flexibility.value.inputs import read_inputs
from commonwatt_services.dso_flexibility.value.request import read
from commonwatt_services.dso_flexibility.value.sources import (
    Choices,
    co2_of,
    fleet_part,
    period_of,
    weather_part,
    with_own_flags,
)

_STEPS = (
    "fleet-simulation DIR/fleet.json --report DIR/fleet.html",
    "oracle-training DIR/training.json --artifacts DIR",
    "flexibility-value DIR/value.json --artifacts DIR --report DIR/value.html --out DIR/result.json",
)
#: For the fields whose flag has another name.
_FLAGS = {"load_kw": "load", "energy_price_eur_per_kwh": "prices", "fleet": "heat-pumps, --boilers or --buildings"}


def write_requests(choices: Choices, out: Path) -> None:
    """Reads every file first, so that a fault shows now and not after the training. Raises `UsageError`."""
    first_day, days = period_of(choices)
    common: Document = {
        "timezone": choices.timezone,
        "fleet": fleet_part(choices),
        "weather": weather_part(choices, first_day.year),
    }
    own = {
        "first_day": str(first_day),
        "days": days,
        "scale": choices.scale,
        "load_kw": choices.load,
        "energy_price_eur_per_kwh": choices.prices,
        "peak_price_eur_per_kw": choices.peak_price_eur_per_kw,
        "co2_kg_per_kwh": co2_of(choices),
        "align_years": True,
    }
    warnings: list[Note] = []
    try:
        document = with_instance_id(_seen_from(Path(), common | own))
        read_named_files(document, Path())
        request = read(document, warnings)
        weather = read_inputs(request, warnings).whole_weather
    except Rejected as rejection:
        raise UsageError("\n".join(map(_with_flags, rejection.notes[:10]))) from None
    for note in warnings:
        tell(str(note))
    common["fleet"] |= _climate(weather)
    for name in choices.devices:
        shares = np.linspace(1, 0, choices.levels) * (getattr(request, name)[-1] // choices.scale)
        own[name] = sorted({choices.scale * round(share) for share in shares})
    common, own = _seen_from(out, common), _seen_from(out, own)
    named = {"timezone": choices.timezone, "fleet": common["fleet"], "weather": {"file": "weather.json"}}
    files = {
        "fleet.json": named,
        "training.json": named,
        "value.json": named | {"oracle": {"file": "oracle.model.json"}} | own,
    }
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / "weather.json").write_bytes(encode(document["weather"]))
        for name, content in files.items():
            (out / name).write_bytes(encode(content, indent=2) + b"\n")
    except OSError as error:
        raise UsageError(f"--out: {out} cannot be written: {error.strerror}. Name another folder.") from None
    tell(f"The period has {days} days from {first_day}. The requests are in {out}. Solve them in this order:")
    for step in _STEPS:
        print("commonwatt solve", step.replace("DIR", shlex.quote(str(out))))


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
    flag = _FLAGS.get(field, field.replace("_", "-"))
    return f"--{flag}: {with_own_flags(flag, note.message)}"
