"""The acceptance cases, the schemas, the manual's requests and the reports."""

import json
import re

import jmespath
import pytest
from jsonschema import Draft202012Validator

import commonwatt
from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from tests.sharing.writing import KEYS, PRICING, each, member, series, sharing, solved

both = pytest.mark.parametrize("name", [PRICING, KEYS])


def platform_schema(shared, name):
    return Draft202012Validator(json.loads((shared / f"spec/u2demo-schemas/{name}.result.json").read_text()))


@both
def test_the_acceptance_cases_hold_and_fit_the_platform_s_schema(shared, name):
    cases = [json.loads(file.read_text()) for file in sorted((shared / "cases" / "settlement").glob("*.json"))]
    cases = [case for case in cases if case["operation"] == name]
    assert cases
    for case in cases:
        result = commonwatt.solve(name, case["request"])
        for query, right, *tolerance in case["expect"]:
            near = pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)
            assert jmespath.search(query, result) == near, case["about"]
        if result["status"] == "ok":
            platform_schema(shared, name).validate(result)


def test_a_briefly_written_member_comes_back_in_the_platform_s_form(shared):
    supplier = {"supply_prices": {"index": series([0.1, 0.2]), "adder": 0.1}, "resale_prices": 0.1}
    home = {"id": "home", "meters": [{"id": "meter", "contracts": [{"id": "contract", "supplier": supplier}]}]}
    result = solved(KEYS, sharing([member(home, [1, 1]), member("roof", 0, [1, 1])], total_benefit=1))
    platform_schema(shared, KEYS).validate(result)


@both
def test_the_example_fits_our_schemas_and_has_a_report(name):
    operation = load_operation(name)
    request = operation.example()
    result = solved(name, request)
    assert result["warnings"] == []
    Draft202012Validator(operation.request_model.model_json_schema()).validate(request)
    Draft202012Validator(operation.result_model.model_json_schema(mode="serialization")).validate(result)
    page = render(operation, request, result)
    assert "school-roof" in page
    assert operation.headline(result)[0].value in page


def test_a_report_on_the_benefit_keeps_names_as_text():
    request = sharing([member("<b>Ann</b>", [1])], total_benefit=12.5)
    page = render(load_operation(KEYS), request, solved(KEYS, request))
    assert "12.50 EUR" in page
    assert "&lt;b&gt;Ann" in page


def test_the_manual_s_requests_give_what_it_says(repository):
    def answer(name, page):
        (text,) = re.findall(r"```json\n(.*?)```", (repository / "docs" / page).read_text(), re.DOTALL)
        return solved(name, json.loads(text))

    assert [bill["payback_amount"] for bill in answer(PRICING, "internal-prices.md")["billing"]] == [0.6, 0.6]
    assert each(answer(KEYS, "sharing-keys.md")) == [0.75, -0.15, -0.6]
