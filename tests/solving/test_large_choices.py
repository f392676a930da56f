"""How a large problem makes discrete choices, held against branch and bound on one small enough for both."""

import pytest

import commonwatt
from benchmarks.workload import community_day
from commonwatt.solving import branching, optimiser


def hourly(homes, variant, **vehicle):
    request = community_day(homes, variant)
    request["time_units"]["timestep_minutes"] = 60
    for home in request["households"]:
        home["assets"][3].update(vehicle)
        home["assets"][4]["thermal_inertia"] **= 4
    return request


@pytest.mark.parametrize(
    "day",
    [hourly(2, "negative"), hourly(3, "contracts"), hourly(4, "plain", p_min_kw=3.5, can_discharge=False)],
    ids=["negative prices", "different contracts", "least power"],
)
def test_a_rounded_plan_is_sound_and_its_gap_covers_the_optimum(day, monkeypatch):
    exact = commonwatt.solve("community-dispatch", day)
    for name in ("TINY", "SMALL", "MEDIUM"):
        monkeypatch.setattr(optimiser, name, 0)
    monkeypatch.setattr(branching, "_INTEGERS_PER_BATCH", 10)
    rounded = commonwatt.solve("community-dispatch", day)
    assert exact["status"] == rounded["status"] == "ok"
    for one, other in ((rounded, exact), (exact, rounded)):
        bound_eur = one["cost_eur"] - one["stats"]["gap"] * abs(one["cost_eur"])
        assert bound_eur <= other["cost_eur"] + 1e-5
    assert rounded["cost_eur"] <= exact["cost_eur"] + 0.25


@pytest.mark.parametrize("variant", ["contracts", "negative"])
def test_thirty_homes_come_within_a_proven_tenth_of_a_percent(variant):
    result = commonwatt.solve("community-dispatch", community_day(30, variant))
    assert result["status"] == "ok"
    assert result["stats"]["gap"] < 1e-3
