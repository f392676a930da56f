"""Against an independent Pyomo model, and against FLEX's own results."""

import json

import pytest

from benchmarks.contenders import pyomo_year
from benchmarks.flex_scenarios import deviations, flex_requests
from tests.household_year.houses import family, solved


@pytest.mark.parametrize("like_flex", [False, True])
@pytest.mark.parametrize(
    ("first_day", "kind", "bidirectional"),
    [(12, "air_heat_pump", True), (75, "fuel", False), (200, "ground_heat_pump", True), (320, "electric", False)],
)
def test_the_optimum_costs_what_pyomo_finds(first_day, kind, bidirectional, like_flex):
    request = family(first_day, 4, like_flex=like_flex, heating={"kind": kind})
    request["prices"]["fuel_eur_per_kwh"] = 0.11
    request["vehicle"]["bidirectional"] = bidirectional
    result = solved(request)
    states = "battery_level_kwh", "vehicle_level_kwh", "space_tank_c", "water_tank_c"
    ends = None if like_flex else {name: result["reference"]["hourly"][name][-1] for name in states}
    expected = pyomo_year.run(json.dumps(request), ends)["cost_eur"]
    assert result["optimum"]["cost_eur"] == pytest.approx(expected, abs=1e-3)


@pytest.fixture(scope="module")
def requests(shared):
    return flex_requests(shared / "data" / "flex")


@pytest.mark.parametrize("scenario", [1, 13, 19, 101, 102, 103])
def test_like_flex_gives_flex_results(shared, requests, scenario):
    """The slower optima are compared in the benchmark: a time limit leaves them out here."""
    with_optimum = scenario in (1, 13, 101)
    request = requests[scenario] | {"hourly": False, "time_limit_seconds": 300 if with_optimum else 1e-6}
    result = solved(request, "ok" if with_optimum else "degraded")
    for mode, run in [("ref", result["reference"]), ("opt", result["optimum"])][: 1 + with_optimum]:
        off = deviations(shared / "data" / "flex", scenario, mode, run["totals"] | {"cost_eur": run["cost_eur"]})
        assert max(off.values()) <= 0.005, off
