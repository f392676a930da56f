"""The command `tariff-request`."""

import json

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli.arguments import UsageError
from commonwatt_services.pricing_model.response.command import tariff_request
from tests.tariff_response.writing import NAME, request, solved

TIMES = pd.date_range("2026-10-22", periods=4 * 24 + 1, freq="h", tz="Europe/Zurich")
HIGH = np.isin(TIMES.hour, (17, 18, 19))
POWER_KW = np.random.default_rng(0).uniform(0.1, 2, (5, len(TIMES))).round(2)
POWER_KW[1, 30] = np.nan
IDS = ["tariff-0", "tariff-1", "control-0", "control-1", "control-2"]
PERIODS = {"earlier_start": "2026-10-22", "tariff_start": "2026-10-24"}


def write(path, columns, rows=slice(None), **options):
    pd.DataFrame({"time": TIMES.strftime("%Y-%m-%d %H:%M"), **columns})[rows].to_csv(path, index=False, **options)


@pytest.fixture
def folder(tmp_path):
    """Four meters in two files, which part in the middle of a day, and the fifth in a file of its own."""
    (tmp_path / "groups.csv").write_text("Meter;Group\n" + "".join(f"{name};{name[:-2]}\n" for name in IDS))
    write(tmp_path / "tariff.csv", {"high": HIGH.astype(int)})
    wide = {f"{name} (kWh)": values for name, values in zip(IDS[:4], POWER_KW, strict=False)}
    write(tmp_path / "first.csv", wide | {"stranger": POWER_KW[0]}, slice(40))
    loud = {name.upper().replace("-", "_"): values for name, values in wide.items()}
    write(tmp_path / "second.csv.gz", loud, slice(40, None), sep=";", decimal=",")
    write(tmp_path / "control-2.csv", {"offtake_w": 1000 * POWER_KW[4]})
    return tmp_path


def run(folder, **periods):
    app = typer.Typer()
    app.command()(tariff_request)
    options = {"groups": folder / "groups.csv", "tariff": folder / "tariff.csv", "timezone": "Europe/Zurich", **periods}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    return CliRunner().invoke(app, [str(folder), *flags], catch_exceptions=False)


def test_sums_from_files_give_the_answer_of_the_readings_themselves(folder):
    done = run(folder, **PERIODS)
    document = json.loads(done.stdout)
    summed = solved(document)
    whole = solved(request(HIGH, POWER_KW[:2], POWER_KW[2:], TIMES[0].isoformat(), timezone="Europe/Zurich", **PERIODS))
    assert summed["meters"] == [pytest.approx(meter, abs=2e-6) for meter in whole["meters"]]
    assert summed["difference_in_differences"] == pytest.approx(whole["difference_in_differences"], abs=1e-5)
    assert "'stranger'" in done.stderr
    assert commonwatt.solve(NAME, document | {"timezone": "UTC"})["errors"][0]["path"] == "sums_made_for"


def test_a_meter_in_no_file_and_unused_earlier_readings_are_named(folder):
    (folder / "control-2.csv").unlink()
    done = run(folder, tariff_start="2026-10-24")
    assert "any file: 1. The first is 'control-2'" in done.stderr
    assert "Give `--earlier-start`" in done.stderr
    assert solved(json.loads(done.stdout))["meters"][4]["left_out"] == "gaps"


def test_a_tariff_whose_stamps_may_be_ends_is_not_sent_to_the_readings_flag(folder):
    write(folder / "tariff.csv", {"high": HIGH.astype(int)}, slice(1, 25))
    with pytest.raises(UsageError, match="Put start or end in the name of that column"):
        run(folder, stamps="start")


@pytest.mark.parametrize(
    ("name", "columns", "words"),
    [
        ("third.csv", {"tariff-0 kW": POWER_KW[0]}, "third.csv: The readings of 'tariff-0' .* overlap"),
        ("first.csv", {"tariff-0": POWER_KW[0]}, "Give `--unit kWh`"),
        ("first.csv", {"tariff-0 kW": -POWER_KW[0]}, "Meter 'tariff-0': .* is negative"),
        ("tariff.csv", {"price": TIMES.hour}, "`--high-above`: The tariff has 24 values"),
        ("tariff.csv", {"a": HIGH * 1, "b": HIGH * 1}, "`--tariff-column`"),
        ("groups.csv", {"meter": "a", "group": "tariff"}, "Line 3, `meter`: 'a' is listed twice"),
        ("groups.csv", {"meter": "a", "group": "other"}, "Use one of: tariff, control"),
    ],
)
def test_a_bad_file_is_refused_with_the_remedy(folder, name, columns, words):
    write(folder / name, columns)
    with pytest.raises(UsageError, match=words):
        run(folder)
