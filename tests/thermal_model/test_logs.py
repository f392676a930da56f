"""Logs with gaps, running totals and mixed steps, in a request and from files."""

import json

import numpy as np
import pytest

import commonwatt
from commonwatt.cli.running import in_process, read_named_files, run_file
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt_services.household_operation.thermal.operation import OPERATION
from commonwatt_services.household_operation.thermal.record import record_of
from tests.thermal_model.houses import START_SECONDS, TRUE, log, simulated

NAN = np.nan


def rows(readings):
    return [{"time": stamp_text(START_SECONDS + 60 * minute), "value": value} for minute, value in readings.items()]


def record(**logs):
    warnings, steady = [], {"indoor_c": log([20] * 30, 60), "outdoor_c": log([5] * 30, 60)}
    return record_of(OPERATION.read_request({"instance_id": "a", "logs": steady | logs}, []), warnings), warnings


def test_power_holds_to_the_next_reading_but_not_over_a_gap():
    found, _ = record(heating_kw=rows({0: 4, 15: 0, 50: None, 90: 2, 120: 1, 300: 3, 360: 0, 1500: 0}))
    assert found.power_kw[:7] == pytest.approx([1, 1, NAN, NAN, NAN, 3, NAN], nan_ok=True)


def test_a_meter_is_differenced_around_a_dropout_and_a_reset():
    readings = {0: 100, 30: 101, 45: 0, 90: 104, 120: 105, 180: 106, 240: 0.5, 300: 1.5}
    found, warnings = record(heating_meter_kwh=rows(readings | {60 * hour: hour - 3.5 for hour in range(6, 30)}))
    assert found.power_kw[:7] == pytest.approx([2.5, 2.5, NAN, NAN, NAN, 1, 1], nan_ok=True)
    assert ["cannot be right" in warnings[0].message, "falls or leaps" in warnings[1].message] == [True, True]


def test_temperatures_are_interpolated_and_a_sensor_fault_is_a_gap():
    indoor = rows({0: 20, 40: 20, 80: 22, 120: 22, 180: 85} | {60 * hour: 21 for hour in range(4, 30)})
    found, _ = record(indoor_c=indoor, outdoor_c=log(range(0, 33, 3), 180), heating_kw=log([1] * 30, 60))
    assert found.indoor_c[:5] == pytest.approx([20, 21, 22, NAN, 21], nan_ok=True)
    assert found.weather.outdoor_c[:3] == pytest.approx([0.5, 1.5, 2.5])


@pytest.mark.parametrize(
    ("given", "path"),
    [(20, ""), ([], ""), (rows({0: 1, 5: "2"}), "[1].value"), (log([1, 2]) | {"start": "soon"}, ".start")],
)
def test_what_is_no_log_is_rejected_by_its_path(given, path):
    logs = {"indoor_c": given, "outdoor_c": log([1, 2]), "heating_kw": log([1, 2])}
    assert commonwatt.solve("thermal-model", {"logs": logs})["errors"][0]["path"] == f"logs.indoor_c{path}"


def table(folder, name, heading, readings):
    lines = [f"{stamp_text(START_SECONDS + 60 * minute)},{cells}" for minute, cells in readings.items()]
    (folder / name).write_text("\n".join([f"time,{heading}", *lines]))


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_energy_per_step_becomes_power_through_a_change_of_step_and_a_gap(tmp_path, stamps):
    spans = dict.fromkeys(range(0, 120, 15), 15) | dict.fromkeys([120, 180, 240, 300, 600, 660, 720, 780], 60)
    cells = {start + span * (stamps == "end"): f"{span * 25},{span / 120}" for start, span in spans.items()}
    table(tmp_path, "a.csv", "one Wh,two kWh", cells)
    request = {"logs": {"heating_kw": {"file": "a.csv", "column": ["one Wh", "two kWh"], "stamps": stamps}}}
    read_named_files(request, tmp_path)
    assert request["logs"]["heating_kw"] == rows(dict.fromkeys(spans, pytest.approx(2)))


def test_the_command_line_learns_from_ragged_files_and_writes_the_model(tmp_path):
    indoor, outdoor, power, sun = simulated()
    total = 5e6 + 250 * np.concatenate([[0], power.cumsum()])
    kept = [at for at in range(len(power)) if (at < 900 or at % 4 == 0) and not 500 <= at < 600]
    table(tmp_path, "meter.csv", "total Wh", {15 * at: total[at] - 5e6 * (at > 1200) for at in kept})
    table(tmp_path, "room.csv", "room °F", {15 * at: indoor[at] * 1.8 + 32 for at in range(len(power)) if at % 7})
    weather = {15 * at: f"{'' if at % 4 else outdoor[at]},{sun[at]}" for at in range(len(power))}
    table(tmp_path, "weather.csv", "air,sun", weather)
    logs = {
        "indoor_c": {"file": "room.csv", "column": "room °F"},
        "outdoor_c": {"file": "weather.csv", "column": "air"},
        "irradiance_w_per_m2": {"file": "weather.csv", "column": "sun"},
        "heating_meter_kwh": {"file": "meter.csv", "column": "total Wh"},
    }
    (tmp_path / "house.json").write_text(json.dumps({"logs": logs, "try_network": False}))

    def runner(*given):
        return in_process(*given, artifacts_dir=tmp_path / "out")

    assert run_file("thermal-model", str(tmp_path / "house.json"), runner, tmp_path / "result.json", None) == 0
    stored = json.loads((tmp_path / "out/thermal.model.json").read_text())
    assert stored["circuit"]["loss_kw_per_k"] == pytest.approx(TRUE["loss_kw_per_k"], rel=0.05)
    with pytest.raises(Rejected, match="running total"):
        read_named_files({"logs": {"heating_kw": logs["heating_meter_kwh"]}}, tmp_path)


def test_an_empty_row_may_stand_in_the_hour_that_clocks_skip(tmp_path):
    (tmp_path / "a.csv").write_text("time,room\n2026-03-29 01:00,20\n2026-03-29 02:00,\n2026-03-29 03:00,21\n")
    request = {"timezone": "Europe/Zurich", "logs": {"indoor_c": {"file": "a.csv", "column": "room"}}}
    read_named_files(request, tmp_path)
    assert [row["time"][11:] for row in request["logs"]["indoor_c"]] == ["00:00:00+00:00", "01:00:00+00:00"]
