"""The acceptance cases, the schemas and the manual's request."""

import gzip
import json
import re

import jmespath
import pytest
from jsonschema import Draft202012Validator

import commonwatt
from commonwatt.operation import load_operation
from tests.market_clearing.writing import prices, reasons, volumes

OPERATION = load_operation("market-clearing")


def test_the_acceptance_cases_hold_and_fit_the_platform_s_schema(shared):
    schema = json.loads((shared / "spec/u2demo-schemas/market-clearing.result.json").read_text())
    files = sorted((shared / "cases" / "markets").iterdir())
    cases = [json.loads(gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes()) for f in files]
    cases = [case for case in cases if case["operation"] == OPERATION.name]
    assert cases
    for case in cases:
        result = commonwatt.solve(OPERATION.name, case["request"])
        for query, right, *tolerance in case["expect"]:
            near = pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)
            assert jmespath.search(query, result) == near, case["about"]
        if result["status"] == "ok":
            Draft202012Validator(schema).validate(result)


def test_the_example_shows_every_kind_of_block_and_fits_our_schemas():
    request = OPERATION.example()
    result = commonwatt.solve(OPERATION.name, request)
    assert (result["status"], result["warnings"]) == ("ok", [])
    assert volumes(result).keys() >= {"charge", "discharge", "start-up", "running", "bake-late", "car"}
    assert reasons(result)["bake-early"] == "exclusive_group"
    Draft202012Validator(OPERATION.result_model.model_json_schema(mode="serialization")).validate(result)
    validator = Draft202012Validator(OPERATION.request_model.model_json_schema())
    validator.validate(request)
    first = request["orders"][0]["timestep_orders"][0]
    first["price_volume_curve"][0]["volume_max"] = -1
    assert not validator.is_valid(request)


def test_the_manual_s_request_clears_as_it_says(repository):
    (text,) = re.findall(r"```json\n(.*?)```", (repository / "docs/auction.md").read_text(), re.DOTALL)
    result = commonwatt.solve(OPERATION.name, json.loads(text))
    assert (volumes(result), prices(result)) == ({"noon-sun": 3, "laundry": 3}, [0.2])
