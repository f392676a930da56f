"""The OpenAPI document is whole, and the gateway keeps to it."""

import re
import subprocess
import sys

import jsonschema
import pytest

from commonwatt.operation import load_operation, operation_names
from tests.gateway.conftest import TOKEN


@pytest.fixture(scope="module")
def document(guarded):
    return guarded.get("/openapi.json").json()


def test_every_reference_leads_somewhere(document):
    assert set(re.findall(r"'\$ref': '#/components/schemas/([^']+)'", str(document))) == set(
        document["components"]["schemas"]
    )


@pytest.mark.parametrize("name", operation_names())
def test_each_operation_has_a_route_whose_schema_fits_its_example(document, name):
    route = document["paths"][f"/jobs/{name}"]["post"]
    schema = route["requestBody"]["content"]["application/json"]["schema"]
    validator = jsonschema.Draft202012Validator(schema | {"components": document["components"]})
    validator.validate(load_operation(name).example())
    assert not validator.is_valid({"instance_id": "nothing-else"})
    assert route["security"] == [{"token": []}]


@pytest.mark.usefixtures("document")  # it is made at the first call, for which schemathesis waits only 10 s
def test_schemathesis_finds_no_fault(guarded, tmp_path):
    """One submitting route stands for all, which share their code. `/logs` and a queued job's log never end."""
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth"
    )
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{guarded.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {TOKEN}", "--checks", checks, "--phases", "fuzzing"]
    command += [
        "--request-timeout",
        "60",
        "--seed",
        "1",
        "--max-examples",
        "5",
        "--suppress-health-check",
        "all",
        "--generation-database",
        "none",
    ]
    paths = r"^/(jobs(/pricing-model|/\{instance_id\}(/(result|report|cancel|replay))?)?|operations|queues|health/.*)$"
    run = subprocess.run([*command, "--include-path-regex", paths], capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 11" in run.stdout
