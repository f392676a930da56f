"""`commonwatt read`, and `{file, column}` in a request."""

import json
from pathlib import Path

import pytest

import commonwatt
from commonwatt.cli.running import run_file
from commonwatt.errors import Rejected
from commonwatt.files.series import put_in_place
from commonwatt.operation import load_operation
from commonwatt.runtime.references import file_references, resolve
from tests.cli.commands import run
from tests.cli.test_solve import imported_by

TABLE = (
    "time,offtake (Wh),spot EUR/MWh,outdoor temperature,bare,empty kW\n"
    "2025-06-13 14:00,500,-20,-3.5,1,\n2025-06-13 14:15,250,80,4,2,\n"
)


def test_read_prints_csv_and_says_what_it_assumed(tmp_path):
    (tmp_path / "a.csv").write_text("t,[red]\x1b[2J kW\n2025-06-13 14:00,1\n2025-06-13 14:15,\n2025-06-13 14:30,40\n")
    done = run("read", "a.csv", "--timezone", "Europe/Brussels", folder=tmp_path)
    assert (done.returncode, done.stdout.splitlines()) == (
        0,
        [
            "time,offtake_kwh,injection_kwh",
            "2025-06-13T12:00:00+00:00,0.25,0",
            "2025-06-13T12:15:00+00:00,,0",
            "2025-06-13T12:30:00+00:00,10,0",
        ],
    )
    assert r"'[red]\x1b[2J kW' is mean power" in done.stderr
    refused = run("read", "a.csv", "--unit", "kWh", folder=tmp_path)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)


def resolved(folder, field, reference, **fields):
    (folder / "a.csv").write_text(TABLE)
    request = {"timezone": "Europe/Brussels", field: {"file": "a.csv", **reference}, **fields}
    put_in_place(request, file_references(request), folder, print)
    return request[field]


@pytest.mark.parametrize(
    ("field", "reference", "series_unit", "values"),
    [
        ("load", {"column": "offtake (Wh)"}, "kW", [2, 1]),
        ("load", {"column": "offtake (Wh)"}, "kWh", [0.5, 0.25]),
        ("load", {"column": "bare", "unit": "kW"}, "kWh", [0.25, 0.5]),
        ("supply_prices", {"column": "spot EUR/MWh"}, "kWh", [-0.02, 0.08]),
        ("outdoor_temp", {"column": "outdoor temperature"}, "kWh", [-3.5, 4]),
    ],
)
def test_a_column_comes_in_the_requests_units_and_zone(tmp_path, field, reference, series_unit, values):
    series = resolved(tmp_path, field, reference, series_unit=series_unit)
    assert series == {"start": "2025-06-13T12:00:00+00:00", "step_minutes": 15, "values": pytest.approx(values)}


@pytest.mark.parametrize(
    ("field", "reference", "words"),
    [
        ("load", {}, "Give a path and a column"),
        ("load", {"column": "bare"}, "Give `unit`"),
        ("load", {"column": "bare", "units": "kW"}, "only these may stand"),
        ("load", {"column": "bare", "unit": ["kW"]}, "Give text"),
        ("load", {"column": "other"}, "There is no column 'other'"),
        ("load", {"column": "empty kW"}, "never taken as zero"),
        ("load", {"column": "spot EUR/MWh"}, "does not fit this field"),
        ("supply_prices", {"column": "offtake (Wh)"}, "does not fit this field"),
        ("load", {"file": "b.csv", "column": "bare"}, "cannot be read"),
    ],
)
def test_a_bad_reference_is_rejected_at_its_path(tmp_path, field, reference, words):
    with pytest.raises(Rejected, match=f"^{field}.*{words}"):
        resolved(tmp_path, field, reference)


def test_only_the_command_reads_the_file_and_it_lies_beside_the_request(tmp_path):
    request = load_operation("household-dispatch").example()
    asset = request["household"]["assets"][0]
    load = asset["load"]
    rows = [f"{load['start'][:10]} {at // 4}:{at % 4 * 15:02},{kw}\n" for at, kw in enumerate(load["values"])]
    (tmp_path / "home").mkdir()
    (tmp_path / "home/load.csv").write_text("time,kW\n" + "".join(rows))
    expected = commonwatt.solve("household-dispatch", request)

    asset["load"] = {"file": "load.csv", "column": "offtake"}
    (tmp_path / "home/day.json").write_text(json.dumps(request))
    solved = run("solve", "household-dispatch", "home/day.json", "--report", "day.html", folder=tmp_path)
    assert json.loads(solved.stdout)["cost_eur"] == pytest.approx(expected["cost_eur"])
    assert (solved.returncode, (tmp_path / "day.html").exists()) == (0, True)

    def send(operation, sent, on_log):
        assert sent["household"]["assets"][0]["load"]["values"] == pytest.approx(load["values"])
        return expected

    assert run_file("household-dispatch", str(tmp_path / "home/day.json"), send, tmp_path / "out.json", None) == 0

    asset["load"]["file"] = str(Path(tmp_path, "home/load.csv"))
    refused = commonwatt.solve("household-dispatch", resolve(request, pytest.fail))
    assert "cannot be read here" in refused["errors"][0]["message"]


def test_a_request_without_files_imports_no_reader():
    request = json.dumps(load_operation("household-dispatch").example())
    assert imported_by("solve", "household-dispatch", "-", stdin=request) & {"pandas", "python_calamine"} == set()
