"""What large books go through: the shortcuts must not cost the proof, and the time limit must not cost the answer."""

import random

import pytest

import commonwatt
from benchmarks.market_workload import order_book
from commonwatt.solving.highs_solver import Incumbent
from commonwatt.solving.program import OutOfTime
from commonwatt_services.market_clearing import search, trial
from tests.market_clearing.writing import WELFARE, answer, bid, offer, volumes


def welfare_and_bound(result):
    assert result["status"] == "ok", result["errors"]
    welfare_eur = result["objective_values"][WELFARE]
    return welfare_eur, welfare_eur * (1 + result["stats"]["gap"])


def with_minimums(request):
    draw = random.Random(1)
    for order in request["orders"]:
        for first, *_ in (curve["price_volume_curve"] for curve in order["timestep_orders"]):
            first["volume_min"] = first["volume_max"] * (draw.random() < 0.05)
    return request


@pytest.mark.parametrize("request_", [order_book(12, 24, 1), order_book(12, 24, 2), with_minimums(order_book(4, 8))])
def test_the_way_of_large_books_brackets_the_exact_optimum(monkeypatch, request_):
    monkeypatch.setattr(search, "_SMALL_COLUMNS", 10**6)
    optimum_eur, bound_eur = welfare_and_bound(commonwatt.solve("market-clearing", request_))
    assert bound_eur == optimum_eur
    monkeypatch.setattr(search, "_SMALL_COLUMNS", 0)
    for enough_gap in (1e-4, 1e-6):
        monkeypatch.setattr(search, "ENOUGH_GAP", enough_gap)
        result = commonwatt.solve("market-clearing", request_)
        welfare_eur, bound_eur = welfare_and_bound(result)
        assert welfare_eur - 1e-6 <= optimum_eur <= bound_eur + 1e-5
        assert result["stats"]["gap"] < enough_gap


BOOK = offer("k", (5, 0.1, 5), hours=[0]), offer("s", (2, 0.2, 1)), offer("big", (9, 0.15, 9)), bid("b", (7, 0.3))


def test_without_time_the_book_is_cleared_without_its_blocks():
    result = answer(*BOOK, time_limit_seconds=1e-9)
    assert (result["status"], volumes(result), result["audit"]["passed"]) == ("degraded", {"s": 2, "b": 2}, True)
    assert 0.2 * (1 + result["stats"]["gap"]) >= 1.2
    assert [note["path"] for note in result["warnings"]] == ["time_limit_seconds"]


def test_at_the_time_limit_the_solver_s_last_point_is_priced_and_its_bound_reported(monkeypatch):
    solve = trial.branch_with_highs

    def stopped_early(program, objective, *arguments):
        found = solve(program, objective, *arguments)
        return Incumbent(found.x, 1.25 * found.bound, timed_out=True)

    monkeypatch.setattr(trial, "branch_with_highs", stopped_early)
    result = answer(*BOOK)
    assert (result["status"], volumes(result)) == ("degraded", {"k": 5, "s": 2, "b": 7})
    assert result["stats"]["gap"] == pytest.approx(0.25)


@pytest.mark.parametrize("failure", [OutOfTime, trial.Infeasible])
def test_a_solver_that_gives_up_leaves_an_answer_that_claims_no_proof(monkeypatch, failure):
    def give_up(*_):
        raise failure

    monkeypatch.setattr(trial, "branch_with_highs", give_up)
    result = answer(*BOOK)
    assert (result["status"], volumes(result)) == ("degraded", {"s": 2, "b": 2})
    assert result["stats"]["gap"] >= 5
