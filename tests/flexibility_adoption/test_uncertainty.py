"""The runs, their bands and the ranking."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from commonwatt_services.dso_flexibility.adoption import uncertainty
from commonwatt_services.dso_flexibility.adoption.parameters import Parameters
from tests.flexibility_adoption.asking import RANGES, answer, solved, usual, warned


def test_a_run_among_many_is_the_run_alone_for_every_parameter():
    names = list(Parameters.model_fields)
    for some in (names[:20], names[20:]):
        defaults = [Parameters.model_fields[name].default for name in some]
        ranges = [
            {"name": name, "low": 0.8 * each, "high": 1.2 * each} for name, each in zip(some, defaults, strict=True)
        ]
        result = solved(uncertain=ranges, runs=20, end_year=2032)
        runs = result["uncertainty"]
        alone = solved(parameters={name: drawn[7] for name, drawn in runs["drawn"].items()}, end_year=2032)["central"]
        assert {name: each[7] for name, each in runs["final"].items()} == pytest.approx(
            {name: each[-1] for name, each in alone.items()}
        )
        assert runs["rankings"] == []
        assert "too few to rank" in warned(result, "runs")


def test_the_shares_are_those_of_a_function_whose_variance_is_known():
    unit = uncertainty.latin_hypercube(400, 4, 0)
    a, b, c, _ = (2 * unit - 1).T
    shares = uncertainty.variance_shares(unit, np.column_stack([a + 3 * b**2 + 3 * a * c, np.sin(40 * a)]))
    of_a, of_b, of_both = np.array([1 / 3, 4 / 5, 1]) / (1 / 3 + 4 / 5 + 1)
    assert shares.alone[:, 0] == pytest.approx([of_a, of_b, 0, 0])
    assert shares.total[:, 0] == pytest.approx([of_a + of_both, of_b, of_both, 0])
    assert shares.explained[0] == pytest.approx(1)
    assert shares.explained[1] < 0.1


def test_each_outcome_is_led_by_its_own_cause():
    first = {each["outcome"]: each["parameters"][0]["parameter"] for each in usual()["uncertainty"]["rankings"]}
    assert (first["controlled_share"], first["pv_kw"]) == ("provider_share", "pv_cost_chf_per_kw")


def test_the_seed_fixes_the_runs():
    first, again, other = (
        solved(uncertain=RANGES, runs=20, end_year=2024, seed=seed)["uncertainty"] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_parameter_that_moves_nothing_has_no_ranking():
    ranges = [{"name": "later_min_self_consumption", "low": 0.1, "high": 0.3}]
    assert solved(uncertain=ranges, runs=20, end_year=2025)["uncertainty"]["rankings"] == []


@pytest.mark.parametrize(("readings", "done"), [(0, None), (2, 125)])
def test_at_the_time_limit_the_finished_runs_give_the_bands(monkeypatch, readings, done):
    clock = itertools.chain([0.0] * readings, itertools.repeat(np.inf))
    monkeypatch.setattr(uncertainty, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    result = answer(uncertain=RANGES, end_year=2024)
    assert (result["status"], result["uncertainty"] and result["uncertainty"]["runs"]) == ("degraded", done)
    assert f"allowed {done or 0} of 1,000 runs" in warned(result, "time_limit_seconds")
