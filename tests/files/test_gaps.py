"""A table's gaps matter only within the request's horizon."""

import json

import numpy as np
import pytest

import commonwatt
from commonwatt.contracts.documents import encode
from commonwatt.contracts.series import Series
from commonwatt.files.series import put_in_place
from commonwatt.runtime.references import file_references


def solved(folder, holes, step_minutes):
    """From 10:00 to 12:00, out of a day's file with a load of 2 kW at 0.30 EUR/kWh."""
    clocks = [f"{at // 4:02}:{at % 4 * 15:02}" for at in range(96)]
    rows = [f"2025-06-13 {clock},{'' if clock in holes else 2},{'' if clock == '20:00' else 300}\n" for clock in clocks]
    (folder / "a.csv").write_text("time,load kW,EUR/MWh\n" + "".join(rows))
    supplier = {"supply_prices": {"index": {"file": "a.csv", "column": "EUR/MWh"}}, "resale_prices": 0}
    meter = {"id": "meter", "contracts": [{"id": "contract", "category": "energy_market", "supplier": supplier}]}
    request = {
        "time_units": {"scheduling_time": "2025-06-13T10:00:00Z", "horizon_hours": 2, "timestep_minutes": step_minutes},
        "household": {
            "community_members": [{"id": "member", "meters": [meter]}],
            "assets": [{"type": "non_flexible_load", "id": "load", "load": {"file": "a.csv", "column": "offtake"}}],
        },
    }
    put_in_place(request, file_references(request), folder, print)
    return commonwatt.solve("household-dispatch", json.loads(encode(request)))


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_gaps_around_the_horizon_do_no_harm(tmp_path, step_minutes):
    result = solved(tmp_path, ["00:00", "09:45", "12:00"], step_minutes)
    assert (result["status"], result["warnings"], result["cost_eur"]) == ("ok", [], pytest.approx(1.2))


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
@pytest.mark.parametrize("hole", ["10:00", "11:45"])
def test_a_gap_within_the_horizon_is_rejected_with_its_path_and_time(tmp_path, hole, step_minutes):
    (error,) = solved(tmp_path, ["03:00", hole], step_minutes)["errors"]
    assert error["path"] == "household.assets[0].load"
    assert f"1 of its steps within the horizon, the first at 2025-06-13T{hole}" in error["message"]


def test_a_series_written_out_has_no_rows_for_its_gaps():
    series = Series(np.array([1.0, 1.0, 3.0]), 0, 3600, gaps=np.array([False, True, False]))
    assert [(row["time"][11:16], row["value"]) for row in series.rows()] == [("00:00", 1), ("02:00", 3)]
