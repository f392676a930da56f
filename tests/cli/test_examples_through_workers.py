"""Every operation's example, sent with `submit` through a real broker to its own worker."""

import json
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli import app
from commonwatt.local import servers
from commonwatt.operation import load_operation, operation_names, worker_of
from tests.market_selection import writing as markets
from tests.study.streets import two_homes

#: In place of an example that takes seconds.
SMALLER = {
    "community-study": two_homes(),
    "market-selection": markets.request(
        markets.storage(), markets.market("day_ahead", markets.day(10, 90) + markets.day(20, 90) + markets.day(30, 90))
    ),
}
#: Each takes seconds, so it is not solved a second time to compare.
SLOW = ("flexibility-value", "heat-pump-tariff", "household-year", "oracle-training", "ripple-control")


@pytest.fixture(scope="module")
def settings_for(broker, tmp_path_factory):
    """Keeps a worker running until another one is asked for."""
    folder, running = tmp_path_factory.mktemp("workers"), {}
    settings = broker | {"store_dir": folder / "store", "log_dir": folder}
    with ExitStack() as stack:

        def start(name):
            if name not in running:
                stack.close()
                running.clear()
                running[name] = stack.enter_context(servers.worker(name, settings, folder / f"{name}.log"))
            servers.await_worker(running[name])
            return settings

        yield start


def comparable(result):
    """The time taken and the artifacts' URLs may differ."""
    return result | {"stats": None, "artifacts": sorted(result["artifacts"])}


@pytest.mark.parametrize("name", sorted(operation_names(), key=worker_of))
def test_the_worker_answers_through_the_broker_as_solve_does(name, settings_for, tmp_path):
    request = (SMALLER.get(name) or load_operation(name).example()) | {"instance_id": f"example-of-{name}"}
    variables = servers.as_variables(settings_for(worker_of(name)))
    arguments = ["submit", name, "-", "--timeout-seconds", "300"]
    submitted = CliRunner().invoke(app, arguments, input=json.dumps(request), env=variables, catch_exceptions=False)
    assert submitted.exit_code == 0, submitted.output
    result = json.loads(submitted.stdout)
    assert (result["operation"], result["status"], result["errors"]) == (name, "ok", [])
    assert result["audit"]["passed"]
    if name not in SLOW:
        assert comparable(result) == comparable(commonwatt.solve(name, request, artifacts_dir=tmp_path))


@pytest.mark.parametrize("name", operation_names())
def test_no_result_holds_a_tuple_where_the_broker_gives_a_list(name):
    assert "prefixItems" not in str(load_operation(name).result_model.model_json_schema(mode="serialization"))
