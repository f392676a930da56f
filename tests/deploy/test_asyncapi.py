"""The AsyncAPI document, against the specification's schema and against real messages."""

import copy
import json
import subprocess
import sys
import tarfile

import pytest
from jsonschema import Draft7Validator

import commonwatt
from commonwatt.context import Event
from commonwatt.job import unsolved
from commonwatt.operation import load_operation, operation_names, worker_of
from commonwatt.runtime.logs import log_line, routing_key

SPECIFICATION = "@asyncapi/specs@6.11.1"


@pytest.fixture(scope="module")
def document(repository):
    return json.loads(subprocess.check_output([sys.executable, "-m", "deploy.asyncapi"], cwd=repository))


@pytest.fixture(scope="module")
def specification(system_program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("asyncapi")
    subprocess.run(
        [system_program("npm"), "pack", "--silent", "--prefer-offline", SPECIFICATION], cwd=folder, check=True
    )
    with tarfile.open(next(folder.glob("*.tgz"))) as package:
        return Draft7Validator(json.load(package.extractfile("package/schemas/3.0.0-without-$id.json")))


def payload(document, channel):
    (message,) = document["channels"][channel]["messages"].values()
    return Draft7Validator(message["payload"] | {"components": document["components"]})


def objects(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from objects(each)


def test_it_is_valid_asyncapi_3(document, specification):
    specification.validate(document)

    broken = copy.deepcopy(document) | {"components": {}}
    broken["channels"]["logs"]["bindings"]["amqp"]["exchange"]["type"] = "round"
    assert not specification.is_valid(broken)


def test_every_reference_resolves_and_no_keyword_is_newer_than_draft_7(document):
    for each in objects(document):
        assert not each.keys() & {"prefixItems", "$defs", "dependentRequired", "unevaluatedProperties"}
        target = document
        for part in each.get("$ref", "#").split("/")[1:]:
            assert part in target, each
            target = target[part]


@pytest.mark.parametrize("name", operation_names())
def test_each_operation_takes_its_example_at_its_workers_exchange(document, name):
    assert document["channels"][name]["address"] == name
    assert document["channels"][name]["bindings"]["amqp"]["exchange"]["name"] == worker_of(name)
    assert (
        document["channels"][f"{name}-results"]["bindings"]["amqp"]["exchange"]["name"] == f"{worker_of(name)}.output"
    )

    request, example = payload(document, name), load_operation(name).example()
    request.validate(example)
    request.validate({"instance_id": "day-1", "input_key": "day-1/input.json"})
    assert not request.is_valid(example | {"time_limit_seconds": -1})
    payload(document, f"{name}-results").validate(unsolved("expired", "day-1", name, []))


@pytest.mark.parametrize("name", ["household-dispatch", "market-clearing", "pricing-model"])
def test_a_solved_result_fits_by_its_own_fields(document, name):
    result, schema = commonwatt.solve(name, load_operation(name).example()), payload(document, f"{name}-results")
    schema.validate(result)
    assert not schema.is_valid(result | {"objective_values": {"cost": "low"}})


def test_a_log_line_fits_and_so_does_its_key(document):
    line = log_line("pricing-model", "day-1", None, Event("info", "start", 0, "Took a job"))
    payload(document, "logs").validate(line)
    assert document["channels"]["logs"]["address"].format(**line) == routing_key(line)
