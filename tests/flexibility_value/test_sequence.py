"""The documented commands, on generated files in the publishers' layouts."""

import json
import re
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

from commonwatt import cli
from commonwatt.cli import running
from commonwatt.files.options import Unreadable
from commonwatt_services.dso_flexibility.oracle.settings import quick_settings
from commonwatt_services.dso_flexibility.value.reference_year import reference_year
from tests.flexibility_value.asking import LOAD_KW, PRICES

HOURS = pd.date_range("2019-01-01", periods=8760, freq="h")
TEMPERATURE_C = (9 - 9 * np.cos(np.arange(8760) / 1394.2) + 3 * np.sin(np.arange(8760) / 50)).round(1)
REFERENCE_YEAR = "Höhenkorrektur : -----\n\nRG MM DD HH t B D IL\n***\n" + "".join(
    f"13 {at.month} {at.day} {at.hour + 1} {c} {100 * (9 < at.hour < 15)} {20 * (7 < at.hour < 17)} 9\n"
    for at, c in zip(HOURS, TEMPERATURE_C, strict=True)
)


@pytest.fixture
def documented(repository):
    block = re.search(
        r"```sh\n(commonwatt ripple-requests.*?)```", (repository / "docs/flexibility-value.md").read_text(), re.S
    )
    return [shlex.split(line) for line in block[1].replace("\\\n", " ").splitlines()]


@pytest.fixture
def run(monkeypatch, tmp_path, capfd):
    """Runs a command here, which saves starting Python, and returns its exit code and both its outputs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "usable_cores", lambda: 1)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def command(words):
        monkeypatch.setattr(sys, "argv", list(map(str, words)))
        monkeypatch.setattr(cli, "app", typer.Typer(pretty_exceptions_enable=False))
        cli.app.command()(cli.jobs.solve)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capfd.readouterr()

    return command


@pytest.fixture
def first_command(documented, run):
    """With its three files in place: a load of 2019, five days of prices of 2024, and a reference year."""
    load, prices, weather = (
        Path(documented[0][documented[0].index(flag) + 1]) for flag in ("--load", "--prices", "--weather")
    )
    starts = pd.date_range("2019-01-01", periods=8760, freq="h", tz="Europe/Zurich")
    ends = np.datetime_as_string((starts + pd.Timedelta(hours=1)).tz_localize(None), "m")
    rows = (f'"{end}",{kwh},"E"\n' for end, kwh in zip(ends, LOAD_KW[starts.hour], strict=True))
    load.write_text('"zeitpunkt","bruttolastgang","status"\n' + "".join(rows), encoding="utf-8-sig")
    hours = pd.date_range("2024-01-30", periods=5 * 24 + 1, freq="h").strftime("%d.%m.%Y %H:%M")
    rows = (f"{hours[n]};{hours[n + 1]};50,00;{1000 * PRICES[n % 24]:.0f},00\n" for n in range(5 * 24))
    zones = ";".join(f"{zone} [€/MWh] Originalauflösungen" for zone in ("Belgien", "Schweiz"))
    prices.write_text(f"Datum von;Datum bis;{zones}\n" + "".join(rows), encoding="utf-8-sig")
    weather.write_text(REFERENCE_YEAR, encoding="latin-1")
    return [*documented[0], "--heat-pumps", "12", "--boilers", "12", "--levels", "2"]


def test_the_documented_commands_lead_from_a_fleet_to_the_saving(documented, first_command, run):
    code, printed, notes = run(first_command)
    assert (code, list(map(shlex.split, printed.splitlines()))) == (0, documented[1:])
    assert "2019 stand for 2024" in notes
    training = Path("zurich/training.json")
    training.write_text(
        json.dumps(json.loads(training.read_text()) | {"training": quick_settings() | {"test_share": 0.05}})
    )
    value = Path("zurich/value.json")
    value.write_text(json.dumps(json.loads(value.read_text()) | {"rules": {"max_switches": 2}}))
    assert [run(words)[0] for words in documented[1:]] == [0, 0, 0]
    result = json.loads(Path("zurich/result.json").read_text())
    assert (result["status"], result["rough_oracle"], result["matrix"]["days"]) == ("ok", False, 5)
    assert result["matrix"] == json.loads(Path("zurich/matrix.json").read_text())
    assert result["matrix"]["avoided_cost_eur"][1][1] > 0
    january = result["cells"][-1]["months"][0]
    assert (january["peak_before_kw"], january["energy_cost_before_eur"]) == (3000, 14_000)
    assert "The value of ripple control" in Path("zurich/value.html").read_text()


def test_the_example_files_lead_to_requests(run):
    code, printed, _ = run(["commonwatt", "ripple-requests", "--example", "my trial"])
    assert (code, run(shlex.split(printed))[0]) == (0, 0)
    value = json.loads(Path("my trial/value.json").read_text())
    assert (value["first_day"], value["days"], value["heat_pumps"]) == ("2026-01-28", 8, [0, 160])
    assert "generated" in Path("my trial/load.csv").read_text()[:50]
    assert run(["commonwatt", "ripple-requests", "--example", "my trial"])[0] == 2


def test_tables_of_weather_buildings_and_co2_are_taken(first_command, run):
    stamps = np.datetime_as_string(pd.date_range("2024-01-20", periods=15 * 24, freq="h"), "m")
    header = "latitude,longitude\n47.4,8.5\n\ntime,temperature_2m (°C),shortwave_radiation (W/m²)\n"
    Path("meteo.csv").write_text(header + "".join(f"{at},3.5,40\n" for at in stamps))
    Path("co2.csv").write_text("time,intensity\n" + "".join(f"{at},0.1\n" for at in stamps))
    Path("own.csv").write_text("id,device,occupants\n" + "".join(f"b{n},boiler,3\n" for n in range(6)))
    own = ["--weather", "meteo.csv", "--co2-kg-per-kwh", "co2.csv", "--buildings", "own.csv", "--scale", "10"]
    assert run([*first_command, *own, "--heat-pumps", "0", "--boilers", "0", "--levels", "3"])[0] == 0
    value, weather = (json.loads(Path(f"zurich/{name}.json").read_text()) for name in ("value", "weather"))
    assert (value["heat_pumps"], value["boilers"]) == ([0], [0, 30, 60])
    assert (value["fleet"]["buildings"]["file"], value["co2_kg_per_kwh"]["file"]) == ("../own.csv", "../co2.csv")
    assert [set(series["values"]) for series in weather.values()] == [{3.5}, {40}]


@pytest.mark.parametrize(("unit", "value"), [("Wh/m²", "10"), ("J/cm²", "3,6")])
def test_radiation_per_step_becomes_power_and_prices_take_their_options(first_command, run, unit, value):
    stamps = pd.date_range("2024-01-20", periods=15 * 96, freq="15min").strftime("%Y-%m-%d %H:%M")
    Path("meteo.csv").write_text(
        f"time;temperature;radiation ({unit})\n" + "".join(f"{at};3;{value}\n" for at in stamps)
    )
    Path("spot.csv").write_text("time;price\n" + "".join(f"{at};1,250\n" for at in stamps[-5 * 96 :]))
    own = ["--weather", "meteo.csv", "--prices", "spot.csv", "--price-column", "price"]
    assert "`--price-unit EUR/MWh`" in run([*first_command, *own])[2]
    assert run([*first_command, *own, "--price-unit", "ct/kWh", "--price-decimal", "comma"])[0] == 0
    assert json.loads(Path("zurich/weather.json").read_text())["irradiance_w_per_m2"]["values"][0] == pytest.approx(40)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,temp,radiation\n2024-01-01 00:00,3,0\n2024-01-01 00:00,3,0", "`--weather-timezone Europe/Brussels`"),
        ("time,temp,radiation\n" + "".join(f"{at},3,0\n" for at in HOURS[1:25]), "Put start or end in the name"),
        ("time,temp,radiation kJ\n2024-01-01 00:00,3,0\n2024-01-01 01:00,3,0", "names no area"),
    ],
)
def test_a_remedy_is_one_that_this_command_has(first_command, run, text, words):
    Path("meteo.csv").write_text(text)
    assert words in run([*first_command, "--weather", "meteo.csv"])[2]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--scale", "5"], "no multiple of the `--scale`"),
        (["--buildings", "own.csv"], "and not both"),
        (["--timezone", "Zurich"], "--timezone: "),
        (["--weather-timezone", "Mars"], "--weather-timezone: "),
        (["--weather", "missing.csv"], "--weather: missing.csv"),
        (["--first-day", "2024-03-01"], "no whole day from 2024-03-01"),
        (["--load", "missing.csv"], "--load: 'missing.csv'"),
    ],
)
def test_a_fault_is_told_with_its_flag_and_nothing_is_written(first_command, run, more, words):
    code, _, notes = run([*first_command, *more])
    assert (code, Path("zurich").exists()) == (2, False)
    assert words in notes


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("13 1 1 3 ", "13 1 1 4 ", "Line 7 should hold hour 3"),
        (" 9\n", "\n", "Line 5 is"),
        (" 0 0 9", " nan 0 9", "Line 5"),
    ],
)
def test_a_damaged_reference_year_is_refused_by_its_line(old, new, words):
    with pytest.raises(Unreadable, match=words):
        reference_year(REFERENCE_YEAR.replace(old, new, 1), 2025)


def test_a_reference_year_must_be_whole():
    with pytest.raises(Unreadable, match="8,759 hours"):
        reference_year(REFERENCE_YEAR.rstrip().rpartition("\n")[0], 2025)


def test_the_published_files_are_read(documented, run, shared):
    files = {
        "--load": "grid/ewz_zurich_load_2019.csv.gz",
        "--prices": "prices/smard_export_2024_hourly.csv.gz",
        "--weather": "weather/dwd_try2010_region13_muehldorf.dat.gz",
    }
    code, _, notes = run(
        [*documented[0], *(word for flag, name in files.items() for word in (flag, shared / "data" / name))]
    )
    assert code == 0
    assert "366 days from 2024-01-01" in notes
    temperature = json.loads(Path("zurich/weather.json").read_text())["temperature_c"]
    assert (temperature["start"][:16], temperature["values"][:2]) == ("2023-12-31T23:00", [0.8, 1.5])
