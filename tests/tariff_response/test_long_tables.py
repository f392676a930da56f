"""Tables with a row for each meter and time, in memory and past a file's limits."""

import json
import shlex
import tempfile

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from commonwatt.cli.arguments import UsageError
from commonwatt.files import loading
from commonwatt_services.pricing_model.response import large_tables
from commonwatt_services.pricing_model.response.command import tariff_request
from commonwatt_services.pricing_model.response.example import example
from tests.tariff_response.test_files import HIGH, POWER_KW, TIMES, run, write

IDS = ["101", "102", "103", "Müller 4", "105"]
#: By time, through the autumn's doubled hour. The second meter lacks a row.
ROWS = pd.DataFrame(
    {"meter": IDS * len(TIMES), "time": TIMES.strftime("%d.%m.%Y %H:%M").repeat(5), "value": POWER_KW.T.ravel()}
).dropna()


@pytest.fixture(params=["whole", "in pieces"])
def folder(request, tmp_path, tmp_path_factory, monkeypatch):
    groups = "".join(f"{name},{'control' if at else 'tariff'}\n" for at, name in enumerate(IDS))
    (tmp_path / "groups.csv").write_text(f"meter,group\n{groups}", encoding="utf-8")
    write(tmp_path / "tariff.csv", {"high": HIGH.astype(int)})
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path_factory.mktemp("scratch")))
    if request.param == "in pieces":
        monkeypatch.setattr(loading, "MAX_ROWS", 250)
        monkeypatch.setattr(large_tables, "PIECE_BYTES", 3000)
        monkeypatch.setattr(large_tables, "HELD_BYTES", 5000)
    yield tmp_path
    assert not any(scratch.iterdir())


def check_sums(done, meters=range(5)):
    summed = json.loads(done.stdout)["meters"]
    for at in meters:
        cells, is_read = 24 * HIGH + TIMES.hour, ~np.isnan(POWER_KW[at])
        assert summed[at]["sums"]["hours"] == np.bincount(cells[is_read], minlength=48).tolist()
        assert summed[at]["sums"]["energy_kwh"] == pytest.approx(np.bincount(cells[is_read], POWER_KW[at, is_read], 48))


@pytest.mark.parametrize(
    ("name", "rows", "written", "flags"),
    [
        ("a.csv", ROWS, {}, {}),
        ("a.csv.gz", ROWS.sort_values("meter", kind="stable"), {"sep": ";", "decimal": ",", "encoding": "cp1252"}, {}),
        ("a.txt", ROWS[::-1].assign(note="two\nlines"), {"sep": "\t", "encoding": "utf-16"}, {}),
        ("a.csv", ROWS.replace({"101": "101.0"}).assign(id=103), {"lineterminator": "\r\n"}, {}),
        ("a.csv", ROWS.rename(columns={"meter": "site"}).assign(x=7), {}, {"meter_column": "Site", "column": "value"}),
    ],
)
def test_each_meter_gets_its_own_rows(folder, name, rows, written, flags):
    rows.to_csv(folder / name, index=False, **written)
    check_sums(run(folder, unit="kWh", **flags))


def test_strangers_and_meters_without_numbers_are_named(folder):
    rows = ROWS.assign(value=ROWS.value.mask(ROWS.meter == "103")).replace({"101": "999"})
    rows.drop(rows.index[rows.meter == "105"][1:]).to_csv(folder / "a.csv", index=False)
    check_sums(done := run(folder, unit="kWh"), [1, 3])
    said = " ".join(done.stderr.split())
    assert "Rows of no listed meter: 97. The first is of '999'" in said
    assert "under 4 rows here: 2. The first is '103'" in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("102,22.10.2026 01:00,1", "Meter '102': Line 400, .* repeats the time of line 8"),
        ("102,27.10.2026 01:00,much", "Line 400, column 'value': 'much' is not a number"),
        (",27.10.2026 01:00,1", "Line 400, .* names no meter"),
        ("102,27.10.2026 01:00,1,5", "Line 400 has more cells"),
    ],
)
def test_a_fault_is_told_by_its_line_in_the_whole_file(folder, line, words):
    lines = ROWS.to_csv(index=False).splitlines()
    (folder / "a.csv").write_text("\n".join([*lines[:399], line, *lines[399:]]), encoding="utf-8")
    with pytest.raises(UsageError, match=words):
        run(folder, unit="kWh")


def test_the_readings_decimal_mark_is_not_forced_on_the_tariff(folder):
    ROWS.to_csv(folder / "a.csv", index=False, sep=";", decimal=",")
    write(folder / "tariff.csv", {"price": np.where(HIGH, 0.32, 0.18)})
    check_sums(run(folder, unit="kWh", decimal="comma"))


def test_two_columns_of_listed_ids_are_not_guessed_between(folder):
    ROWS.assign(customer="101").to_csv(folder / "a.csv", index=False)
    with pytest.raises(UsageError, match="Name one with `--meter-column`"):
        run(folder, unit="kWh")


def test_the_example_files_hold_the_examples_readings(tmp_path):
    app = typer.Typer()
    app.command()(tariff_request)
    printed = CliRunner().invoke(app, ["--example", str(tmp_path / "my trial")]).stdout
    summed = json.loads(CliRunner().invoke(app, shlex.split(printed.splitlines()[0])[2:-2]).stdout)["meters"]
    totals_kwh = [sum(meter["sums"]["energy_kwh"] + meter["earlier_sums"]["energy_kwh"]) for meter in summed]
    assert totals_kwh == pytest.approx([sum(meter["offtake_kw"]["values"]) for meter in example()["meters"]])
    assert "generated" in (tmp_path / "my trial/readings.csv").read_text()[:50]
    with pytest.raises(UsageError, match="not an empty folder"):
        CliRunner().invoke(app, ["--example", str(tmp_path)], catch_exceptions=False)
