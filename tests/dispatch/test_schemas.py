"""The U2Demo schemas, our own, the acceptance cases and the manual's example."""

import gzip
import json
import re

import jmespath
import pytest
from jsonschema import Draft202012Validator

import commonwatt
from commonwatt.operation import load_operation
from tests.dispatch.full_requests import extended_community, u2demo_community, u2demo_household
from tests.dispatch.writing import operation_of, solved, takes, told

FULL_REQUESTS = [u2demo_community, u2demo_household]


def u2demo_schema(shared, operation, kind):
    return json.loads((shared / "spec" / "u2demo-schemas" / f"{operation}.{kind}.json").read_text())


def fields_used(document, schema, definitions, name="request"):
    """Pairs of a definition's name and one of its fields, for each field that the document has."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        yield from fields_used(document, definitions[name], definitions, name)
    elif "discriminator" in schema:
        yield from fields_used(document, {"$ref": schema["discriminator"]["mapping"][document["type"]]}, definitions)
    elif "anyOf" in schema:
        yield from fields_used(document, schema["anyOf"][0], definitions)
    elif "items" in schema:
        for item in document:
            yield from fields_used(item, schema["items"], definitions)
    for field in schema.get("properties", {}).keys() & (document.keys() if isinstance(document, dict) else set()):
        yield name, field
        yield from fields_used(document[field], schema["properties"][field], definitions)


@pytest.mark.parametrize("full_request", FULL_REQUESTS)
def test_the_full_requests_use_every_u2demo_field(shared, full_request):
    request = full_request()
    schema = u2demo_schema(shared, operation_of(request), "request")
    Draft202012Validator(schema).validate(request)
    definitions = schema["$defs"] | {"request": schema}
    every = {(name, field) for name, each in definitions.items() for field in each.get("properties", ())}
    assert set(fields_used(request, schema, definitions)) == every


@pytest.mark.parametrize("full_request", FULL_REQUESTS)
def test_a_result_fits_its_u2demo_schema(shared, full_request):
    request = full_request()
    validator = Draft202012Validator(u2demo_schema(shared, operation_of(request), "result"))
    assert not list(validator.iter_errors(solved(request)))


@pytest.mark.parametrize("full_request", FULL_REQUESTS)
def test_every_optional_u2demo_field_may_be_null(shared, full_request):
    request = full_request()
    schema = u2demo_schema(shared, operation_of(request), "request")
    kinds = schema["$defs"]["Household"]["properties"]["assets"]["items"]["discriminator"]["mapping"]
    for asset in (request.get("household") or request["households"][0])["assets"]:
        fields = schema["$defs"][kinds[asset["type"]].rpartition("/")[2]]["properties"]
        needed = {"pv": "forecasted_profile", "flexible_load": "baseline_forecast"}.get(asset["type"])
        asset |= {name: None for name, field in fields.items() if "anyOf" in field and name != needed}
    Draft202012Validator(schema).validate(request)
    assert takes(solved(request), "load") == [1, 1, 1, 1]


@pytest.mark.parametrize("full_request", [*FULL_REQUESTS, extended_community])
def test_every_field_is_known_and_fits_our_own_schemas(full_request):
    request = full_request()
    result, operation = solved(request), load_operation(operation_of(request))
    assert result["status"] == "ok"
    assert "unknown" not in told(result["warnings"])
    Draft202012Validator(operation.request_model.model_json_schema()).validate(request)
    Draft202012Validator(operation.result_model.model_json_schema(mode="serialization")).validate(result)
    assert json.loads(json.dumps(result, allow_nan=False)) == result


@pytest.mark.parametrize("name", ["community-dispatch", "household-dispatch"])
def test_the_example_is_solved_without_a_warning(name):
    result = commonwatt.solve(name, load_operation(name).example())
    assert (result["status"], result["warnings"]) == ("ok", [])
    assert result["cost_eur"] < result["reference_bills"]["simple_rules_eur"]


@pytest.mark.parametrize("folder", ["dispatch", "dispatch-depth"])
def test_the_acceptance_cases_hold(shared, folder):
    paths = sorted((shared / "cases" / folder).glob("*.json*"))
    assert paths
    for path in paths:
        case = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        result = commonwatt.solve(case["operation"], case["request"])
        for query, expected, *tolerance in case["expect"]:
            found = jmespath.search(query, result)
            assert found == pytest.approx(expected, abs=tolerance[0] if tolerance else 1e-4), (path.name, query)


def test_the_manuals_request_costs_what_it_says(repository):
    manual = (repository / "docs" / "dispatch.md").read_text()
    request, stated_eur = re.search(r"```json\n(.*?)```.*?`cost_eur` is (\d+\.\d+)", manual, re.DOTALL).groups()
    assert solved(json.loads(request))["cost_eur"] == pytest.approx(float(stated_eur))
