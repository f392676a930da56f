"""The acceptance cases, the schemas, the manual's program and the report."""

import json
import re

import jmespath
import pytest
from jsonschema import Draft202012Validator

from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from tests.flex_selection.writing import NAME, battery, ev, pv, room, selection, solved

OPERATION = load_operation(NAME)


@pytest.fixture(scope="module")
def example_result():
    return solved(OPERATION.example())


def test_the_acceptance_cases_hold(shared):
    cases = [json.loads(file.read_text()) for file in sorted((shared / "cases" / NAME).glob("*.json"))]
    assert cases
    for case in cases:
        result = solved(case["request"])
        for query, right, *tolerance in case["expect"]:
            near = pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)
            assert jmespath.search(query, result) == near, case["about"]


def test_the_example_fits_our_schemas_and_its_report_has_the_four_views(example_result):
    assert example_result["warnings"] == []
    Draft202012Validator(OPERATION.request_model.model_json_schema()).validate(OPERATION.example())
    Draft202012Validator(OPERATION.result_model.model_json_schema(mode="serialization")).validate(example_result)
    page = render(OPERATION, OPERATION.example(), example_result)
    for title in ("Against the request", "Charge of battery", "Indoor temperature of hvac", "Marginal costs"):
        assert title in page


@pytest.mark.parametrize(("count", "first_slot_only"), [(0, False), (4, False), (4, True), (240, False)])
def test_a_report_keeps_names_as_text(count, first_slot_only):
    assets = [(battery, room, ev, pv)[number % 4](id=f"<b>{number}</script>") for number in range(count)]
    request = selection([9 * count + 1, -3 * count], assets, first_slot_only=first_slot_only)
    page = render(OPERATION, request, solved(request))
    assert ("&lt;b&gt;0&lt;/script&gt;" in page) == (count > 0)
    assert "<b>0" not in page
    assert "0</script>" not in page
    assert ("200 most used assets" in page) == (count > 200)


def test_the_manual_s_program_prints_what_it_says(repository, capsys):
    (program,) = re.findall(r"```python\n(.*?)```", (repository / "docs" / f"{NAME}.md").read_text(), re.DOTALL)
    exec(program, {})
    assert capsys.readouterr().out.split() == ["10.0", "10.0", "4.0"]
    assert "# 10.0, 10.0, 4.0" in program
