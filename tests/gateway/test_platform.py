"""The U2Demo routes, and a report, through real workers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import jsonschema
import psutil
import pytest

import commonwatt
from commonwatt.local import servers
from commonwatt.operation import worker_of
from tests.gateway.running import running_gateway
from tests.runtime.rig import eventually

HOME = "/energy_management_system_individual_portfolio_optimisation"
ROUTES = {
    "/energy_management_system_community": "community-dispatch",
    "/energy_management_system_peer_to_peer": "p2p-dispatch",
    "/energy_management_system_benefit_allocation": "collective-benefit-allocation",
    HOME: "household-dispatch",
    "/market_clearing": "market-clearing",
    "/pricing_mechanism": "pricing-model",
    "/heuristic_benefit_allocation": "heuristic-benefit-allocation",
}


def fits(gateway, route, status, result):
    document = gateway.get("/openapi.json").json()
    schema = document["paths"][route]["post"]["responses"][str(status)]["content"]["application/json"]["schema"]
    return jsonschema.Draft202012Validator(schema | {"components": document["components"]}).is_valid(result)


@pytest.fixture(scope="module")
def gateway(broker, tmp_path_factory):
    """With the workers of these routes, each on the exchange of its own name."""
    folder = tmp_path_factory.mktemp("platform")
    with running_gateway(folder, broker | {"exchange": None}) as running, ExitStack() as started:
        others = [
            started.enter_context(servers.worker(name, running.settings, folder / f"{name}.log", 0))
            for name in set(map(worker_of, ROUTES.values())) - {"centralized-dispatch"}
        ]
        for worker in others:
            servers.await_worker(worker)
        yield running


@pytest.mark.parametrize(("route", "operation"), ROUTES.items())
def test_each_route_answers_with_its_operations_result(gateway, route, operation):
    request = gateway.example(operation)
    response = gateway.post(route, request)
    result = response.json()
    assert (response.status, result["operation"], result["status"]) == (200, operation, "ok")
    assert result | {"stats": None} == commonwatt.solve(operation, request) | {"stats": None}
    assert fits(gateway, route, 200, result)
    assert gateway.get(response.headers["Location"]).json()["worker"] == worker_of(operation)


def test_the_answer_is_the_whole_result_and_its_id_then_takes_no_other_request(gateway):
    request = gateway.example("household-dispatch")
    response = gateway.post(HOME, request)
    result = response.json()
    assert (response.status, response.headers["Location"]) == (200, f"/jobs/{request['instance_id']}")
    assert result | {"stats": None} == commonwatt.solve("household-dispatch", request) | {"stats": None}
    assert fits(gateway, HOME, 200, result)
    assert not fits(gateway, "/market_clearing", 200, result)

    changed = gateway.post(HOME, request | {"description": "Another"})
    assert (changed.status, changed.json()["status"]) == (422, "rejected")
    assert gateway.post(HOME, request).json() == result


@pytest.mark.parametrize(
    ("changes", "code", "status"),
    [({"timezone": "Mars/Olympus"}, 422, "rejected"), ({"answer_by": "2020-01-01T00:00:00Z"}, 504, "expired")],
)
def test_an_unsolved_result_has_its_own_http_status(gateway, changes, code, status):
    response = gateway.post(HOME, gateway.example("household-dispatch", **changes))
    assert (response.status, response.json()["status"]) == (code, status)
    assert response.json()["errors"][0]["path"] in changes
    assert fits(gateway, HOME, code, response.json())


@pytest.mark.parametrize("what", ["cancelled", "overtaken"])
def test_a_waiting_caller_learns_of_a_cancel_and_never_gets_the_answer_to_another_request(gateway, what):
    request, worker = gateway.example("household-dispatch"), psutil.Process(gateway.worker.process.pid)
    with ThreadPoolExecutor() as pool:
        worker.suspend()
        try:
            waiting = pool.submit(gateway.post, HOME, request)
            eventually(lambda: b"commonwatt_gateway_listeners 1.0" in gateway.get("/metrics").data)
            if what == "cancelled":
                gateway.post(f"/jobs/{request['instance_id']}/cancel")
            else:
                gateway.submit("household-dispatch", request | {"description": "Another"})
        finally:
            worker.resume()
    assert waiting.result().status == 409
    assert waiting.result().json().get("status") == ("cancelled" if what == "cancelled" else None)


def test_a_report_draws_its_charts_in_an_origin_of_its_own(gateway, browser):
    location = gateway.post(HOME, gateway.example("household-dispatch")).headers["Location"]
    page = browser.new_page()
    page.goto(f"{gateway.url}{location}/report")
    page.wait_for_selector(".main-svg")
    assert page.evaluate("origin") == "null"
    assert page.evaluate("fetch('/jobs').then(() => 'read', () => 'refused')") == "refused"
