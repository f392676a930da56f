"""Known weights are recovered, and a history that cannot tell them says so."""

from functools import cache

import pytest

from commonwatt_services.dso_flexibility.adoption.example import example
from commonwatt_services.dso_flexibility.adoption.parameters import WEIGHTS
from commonwatt_services.dso_flexibility.adoption.request import OBSERVED
from tests.flexibility_adoption.asking import answer, solved, warned

KNOWN = dict(zip(WEIGHTS, (0.006, 0.05, 0.15, 0.02, 0.25, 0.3), strict=True))
PAST = {"start_year": 2016, "end_year": 2024}


@cache
def known():
    return solved(parameters=KNOWN, **PAST)["central"]


def history(names=OBSERVED, years=8):
    return [{"year": 2016 + at} | {name: known()[name][at] for name in names} for at in range(1, years + 1)]


def weights_of(result):
    return {weight["name"]: weight for weight in result["calibration"]["weights"]}


def test_known_weights_are_recovered():
    result = solved(history=history(), **PAST)
    weights = weights_of(result)
    assert {name: weight["value"] for name, weight in weights.items()} == pytest.approx(KNOWN, rel=1e-3)
    assert all(weight["identified"] for weight in weights.values())
    assert not warned(result, "history")


def test_the_examples_history_is_the_models_own_for_the_stated_weights():
    stated = dict(zip(WEIGHTS, (0.015, 0.025, 0.04, 0.04, 0.12, 0.15), strict=True))
    central = solved(**example() | {"parameters": stated, "history": [], "uncertain": [], "end_year": 2025})["central"]
    for name in OBSERVED:
        assert [row[name] for row in example()["history"]] == pytest.approx(central[name][1:], abs=5)


def test_one_year_cannot_identify_six_weights_however_well_it_fits():
    result = solved(history=history(years=1), **PAST)
    assert max(result["calibration"]["nrmsd"].values()) < 1e-4
    assert not any(weight["identified"] for weight in weights_of(result).values())
    assert "does not identify `economic_weight` (other weights can make up for it)" in warned(result, "history")


def test_weights_that_move_nothing_keep_their_values():
    weights = weights_of(solved(history=history(OBSERVED[:2], years=1), **PAST))
    assert weights["pv_green_weight"]["reason"] == "it hardly moves the series that are given"
    assert weights["pv_green_weight"]["value"] == pytest.approx(0.1, rel=1e-3)


def test_a_history_in_the_wrong_unit_is_named():
    result = solved(history=[{"year": 2024, "pv_kw": 11, "pellet_thermal_kw": 0}], end_year=2024)
    assert "misses `pv_kw` by" in warned(result, "history")
    assert "`pellet_thermal_kw` is 0 throughout" in warned(result, "history")


def test_at_the_time_limit_the_best_fit_so_far_is_used():
    result = answer(history=history(years=2), time_limit_seconds=1e-6, **PAST)
    assert result["status"] == "degraded"
    assert "calibration" in warned(result, "time_limit_seconds")
