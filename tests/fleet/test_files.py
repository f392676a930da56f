"""Charging records, as exports write them."""

import json

import pytest

from commonwatt.errors import Rejected
from commonwatt.files.sessions import put_sessions_in_place
from tests.cli.commands import run
from tests.fleet.writing import NAME, series


def read(folder, text, **options):
    (folder / "charges.csv").write_text(text)
    request = {"sessions": {"file": "charges.csv", **options}}
    put_sessions_in_place(request, "sessions", folder, lambda _: None)
    return request


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("plug_in,plug_out,energy_kwh\n46174.770833,,7.5\n46175.333333,46186.375,\n", {}),
        ("plug_in,plug_out,energy_kwh\n2026-06-01 18:30,,7.5\n2026-06-02 08:00,2026-06-13 09:00,\n", {}),
        (
            "Start_plugin;Start_plugin_hour;End_plugout;El_kWh\n01.06.2026 18:30;18;NA;7,5\n02.06.2026 "
            "08:00;8;13.06.2026 09:00;NA\n",
            {},
        ),
        (
            "connectionTime,disconnectTime,Energy (Wh)\n06/01/2026 6:30 PM,-,7500\n06/02/2026 8:00 AM,06/13/2026 "
            "9:00 AM,\n",
            {},
        ),
        (
            "Start Date,Start Time,End Date,End Time,Total "
            "kWh\n01/06/2026,18:30,,,7.5\n02/06/2026,08:00,13/06/2026,09:00,\n",
            {},
        ),
        (
            "start,stop,Meter start kWh,Charged "
            "kWh\n2026-06-01T18:30:00.123,,1,7.5\n2026-06-02T08:00:00,2026-06-13T09:00:00,8.5,\n",
            {},
        ),
        (
            "inn,ut,mengde\n2026-06-01 18:30,,7.5\n2026-06-02 08:00,2026-06-13 09:00,\n",
            {"plug_in": "inn", "plug_out": "ut", "energy": "mengde", "unit": "kWh"},
        ),
    ],
)
def test_exports_read_alike(tmp_path, text, options):
    assert read(tmp_path, text, **options)["sessions"] == [
        {"id": "line 2", "plug_in": "2026-06-01T18:30:00", "plug_out": None, "energy_kwh": 7.5},
        {"id": "line 3", "plug_in": "2026-06-02T08:00:00", "plug_out": "2026-06-13T09:00:00", "energy_kwh": None},
    ]


def test_offsets_zones_and_powers_are_kept(tmp_path):
    text = "UTCTransactionStart,End (UTC),kWh,Max power (W)\n2026-06-01 18:30,2026-06-01 19:30,5,11000\n"
    request = read(tmp_path, text, timezone="Europe/Oslo")
    (first,) = request["sessions"]
    assert (first["plug_in"], first["power_kw"]) == ("2026-06-01T18:30:00+00:00", 11)
    assert request["sessions_timezone"] == "Europe/Oslo"
    (first,) = read(tmp_path, "start,end,kWh\n2026-06-01T18:30+02:00,2026-06-01T19:30Z,5\n")["sessions"]
    assert (first["plug_in"], first["plug_out"]) == ("2026-06-01T18:30:00+02:00", "2026-06-01T19:30:00+00:00")


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("start,end,kWh\n01/06/2026 18:30,02/06/2026 07:00,5\n", {}, '"dates": "day-first"'),
        ("start,end,energy\n2026-06-01 18:30,2026-06-01 19:30,5\n", {}, '"unit": "kWh"'),
        ("start,kWh\n2026-06-01 18:30,5\n", {}, "No column for `plug_out`"),
        ("start,end,kWh\n2026-06-01,2026-06-02,5\n", {}, "no time of day"),
        ("start,end,kWh\n2026-06-01 18:30,2026-06-01 19:30,5\n2026-06-02,2026-06-02 19:30,5\n", {}, "no time of day"),
        ("start,end,kWh\n2026-06-01 18:30,2026-06-01 19:30,5\n,2026-06-02 19:30,5\n", {}, "Line 3"),
        ("start,end,kWh\n2026-06-01 18:30,2026-06-01 19:30,5\n2026-06-02 18:30,soon,5\n", {}, "'soon' is not a time"),
        ("start,end,grid kWh,solar kWh\n2026-06-01 18:30,2026-06-01 19:30,5,1\n", {}, "may each be meant"),
        ("start,end,kWh\n2026-06-01 00:00,2026-06-02 00:00,5\n2026-06-02 00:00,,5\n", {}, "no time of day"),
        ("", {"column": "kWh"}, "only these may stand"),
        ("", {"energy": 3}, "as text"),
    ],
)
def test_an_unclear_file_is_refused_with_its_remedy(tmp_path, text, options, said):
    with pytest.raises(Rejected, match=said):
        read(tmp_path, text, **options)


def test_the_trondheim_records_run_untouched_from_the_command_line(shared, tmp_path):
    file = shared / "data" / "ev" / "trondheim_charging_2018_2020.csv"
    prices = series([90, 40, 120] * 8 * 500, start="2022-12-01T00:00:00Z")
    request = {"timezone": "Europe/Oslo", "prices_eur_per_mwh": prices, "sessions": {"file": str(file)}}
    ran = run("solve", NAME, "-", "--report", "report.html", stdin=json.dumps(request), folder=tmp_path)
    assert ran.returncode == 0, ran.stderr
    result, rows = json.loads(ran.stdout), [line.split(";") for line in file.read_text().splitlines()[1:]]
    assert result["energy_kwh"] == pytest.approx(sum(float(row[9].replace(",", ".")) for row in rows), abs=1e-4)
    odd = {each["kind"]: each["ids"] for each in result["odd_sessions"]}
    assert odd["no_plug_out"] == [f"line {line}" for line, row in enumerate(rows, 2) if row[7] == "NA"]
    assert "Strategies ranked" in (tmp_path / "report.html").read_text()
