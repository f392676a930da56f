"""The acceptance cases, the schemas, the report and the time limit."""

import itertools
import json

import jmespath
import pytest
from jsonschema import Draft202012Validator

import commonwatt
from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from commonwatt.solving.program import Infeasible, OutOfTime
from commonwatt.solving.solvers import Solvers
from tests.market_selection.writing import NAME, answered, day, generator, load, market, request, storage, warned

OPERATION = load_operation(NAME)
THREE_DAYS = request(storage(), market("day_ahead", day(10, 90) + day(20, 90) + day(30, 90)))


def test_the_acceptance_cases_hold(shared):
    cases = [json.loads(file.read_text()) for file in sorted((shared / "cases" / NAME).glob("*.json"))]
    own = [case for case in cases if case["operation"] == NAME]
    assert own
    for case in own:
        result = answered(case["request"])
        for query, right, *tolerance in case["expect"]:
            assert jmespath.search(query, result) == pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)


def test_the_example_fits_the_schemas_and_its_report_shows_the_pool():
    example = OPERATION.example()
    result = answered(example)
    Draft202012Validator(OPERATION.request_model.model_json_schema()).validate(example)
    Draft202012Validator(OPERATION.result_model.model_json_schema(mode="serialization")).validate(result)
    page = render(OPERATION, example, result)
    for words in ("upper bound", "Gained by pooling", "Reserves held on the mean day", "10 minutes to ramp up"):
        assert words in page


def test_an_id_stays_text_in_the_report():
    document = request(storage(id="<b>x</b>"), market("day_ahead", day(10), id="<i>y</i>"))
    page = render(OPERATION, document, answered(document))
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
    assert "<i>y" not in page


def test_a_limit_that_allows_for_no_day_still_gives_a_result_and_a_report():
    document = THREE_DAYS | {"time_limit_seconds": 1e-6}
    result = commonwatt.solve(NAME, document)
    assert (result["status"], result["times"], len(result["days_left_out"])) == ("degraded", [], 3)
    assert "No day was valued" in render(OPERATION, document, result)


def test_the_days_done_by_the_limit_are_kept(monkeypatch):
    solves, integer = itertools.count(), Solvers.integer

    def twice_only(*arguments):
        if next(solves) == 2:
            raise OutOfTime
        return integer(*arguments)

    monkeypatch.setattr(Solvers, "integer", twice_only)
    result = commonwatt.solve(NAME, THREE_DAYS)
    assert (result["status"], result["days_left_out"]) == ("degraded", ["2026-06-03"])
    assert result["portfolio"]["best"]["value_eur"] == pytest.approx(80 + 70)
    assert "2026-06-03" in warned(result)["time_limit_seconds"]
    assert "in 2 days" in render(OPERATION, THREE_DAYS, result)


def test_where_the_solver_finds_nothing_the_baseline_stands_with_a_warning(monkeypatch):
    def nothing(*arguments):
        raise Infeasible

    monkeypatch.setattr(Solvers, "integer", nothing)
    result = answered(THREE_DAYS | {"assets": [storage(soc_init=0.5), load(), generator(baseline_kw=9)]})
    assert (result["portfolio"]["best"]["value_eur"], result["stats"]["gap"]) == (0, None)
    assert "may be too low" in warned(result)[""]


def test_a_pool_on_one_market_keeps_its_assets_plans_where_its_own_search_fails(monkeypatch):
    solves, integer = itertools.count(), Solvers.integer

    def only_for_the_two_assets(*arguments):
        if next(solves) >= 2:
            raise Infeasible
        return integer(*arguments)

    monkeypatch.setattr(Solvers, "integer", only_for_the_two_assets)
    result = answered(request([generator(id="a"), generator(id="b")], market("mfrr", capacity=10)))
    assert result["portfolio"]["best"]["value_eur"] == pytest.approx(2 * 2 * 24 * 10)
