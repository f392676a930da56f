"""The acceptance case, the schemas, the manual's program and the report."""

import json
import re

import jmespath
import pytest
from jsonschema import Draft202012Validator

from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from tests.fleet.writing import NAME, day, fleet, solved

OPERATION = load_operation(NAME)


@pytest.fixture(scope="module")
def example_result():
    return solved(OPERATION.example())


def test_the_acceptance_case_holds(shared):
    case = json.loads((shared / "cases" / "market-selection" / "real-fleet.json").read_text())
    result = solved(case["request"])
    for query, right, *tolerance in case["expect"]:
        assert jmespath.search(query, result) == pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)


def test_the_example_fits_our_schemas_and_its_report_has_the_four_views(example_result):
    assert example_result["warnings"] == []
    Draft202012Validator(OPERATION.request_model.model_json_schema()).validate(OPERATION.example())
    Draft202012Validator(OPERATION.result_model.model_json_schema(mode="serialization")).validate(example_result)
    page = render(OPERATION, OPERATION.example(), example_result)
    for text in ("1. Day-ahead and aFRR at 100 %", "Saving by month", "The mean day", "by draw", "upper bound"):
        assert text in page


def test_a_strategy_that_leaves_energy_undelivered_never_leads():
    prices = day(100, h19=1000) + day(100)
    request = fleet(
        prices, day(0, h19=10) + day(4), strategies=["day_ahead_afrr", "day_ahead"], imbalance_prices_eur_per_mwh=0
    )
    result = solved(request)
    assert result["results"][0]["saving_eur"] > result["results"][1]["saving_eur"]
    assert OPERATION.headline(result)[1].note.startswith("Day-ahead at 100 %")
    assert "1. Day-ahead at 100 %" in render(OPERATION, request, result)


def test_a_report_keeps_a_session_s_name_as_text():
    sessions = [{"id": "<b>van</script>", "plug_in": "2026-06-01T18:00Z", "energy_kwh": 9}]
    request = fleet(day(100), None, None, sessions=sessions)
    page = render(OPERATION, request, solved(request))
    assert "&lt;b&gt;van&lt;/script&gt;" in page
    assert "<b>van" not in page


def test_the_manual_s_program_prints_what_it_says(repository, capsys):
    (program,) = re.findall(r"```python\n(.*?)```", (repository / "docs" / f"{NAME}.md").read_text(), re.DOTALL)
    exec(program, {})
    assert f"# {capsys.readouterr().out}" in program
