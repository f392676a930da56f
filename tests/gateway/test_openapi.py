"""The OpenAPI document is whole, and the gateway keeps to it."""

import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import jsonschema
import pytest

from commonwatt.context import Event
from commonwatt.contracts.documents import encode
from commonwatt.operation import load_operation, operation_names
from commonwatt.runtime.broker import Broker
from commonwatt.runtime.logs import log_line
from commonwatt.runtime.settings import Settings
from tests.gateway.conftest import TOKEN
from tests.gateway.running import running_gateway

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "ignored_auth",
]
SCHEMATHESIS = """
seed = 1
request-timeout = 60
suppress-health-check = ["all"]
generation = {max-examples = 5, database = "none"}

# Making a request is what takes the time.
[[operations]]
include-method = "POST"
exclude-path-regex = "instance_id"
generation.max-examples = 2

# A short `wait_seconds` or a past `answer_by` asks for a 504.
[[operations]]
include-tag = "U2Demo"
checks.not_a_server_error.expected-statuses = ["2xx", "4xx", "504"]

# This stream never ends, and is silent for a worker or a job that does not exist.
[[operations]]
include-path = "/logs"
max-stream-events = 1
parameters = {worker = "any", instance_id = ""}
"""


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


@contextmanager
def steady_log(gateway):
    """Error lines without a pause, so that `/logs` always has an event to give."""
    line, stop = encode(log_line("any", None, None, Event("error", "solve", 0, "A line"))), threading.Event()

    def publish():
        with closing(Broker(Settings(**gateway.settings))) as broker:
            while not stop.wait(0.1):
                broker.publish(gateway.settings["logs_exchange"], "any.error.-", line, None)

    with ThreadPoolExecutor() as pool:
        publishing = pool.submit(publish)
        try:
            yield
        finally:
            stop.set()
        publishing.result()


def test_schemathesis_finds_no_fault_in_any_route(broker, tmp_path):
    """The one worker rejects the other workers' operations, so every job is answered."""
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS)
    with running_gateway(tmp_path, broker | {"gateway_token": TOKEN}) as gateway, steady_log(gateway):
        paths = gateway.get("/openapi.json").json()["paths"]  # made at this first call, for which it waits only 10 s
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{gateway.url}/openapi.json"]
        command += ["--header", f"Authorization: Bearer {TOKEN}", "--checks", ",".join(CHECKS), "--phases", "fuzzing"]
        run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    assert f"Tested: {sum(map(len, paths.values()))}\n" in run.stdout
    assert "Traceback" not in gateway.server.process.log.read_text()
