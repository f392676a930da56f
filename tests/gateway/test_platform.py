"""The U2Demo routes, and a report, through a real dispatch worker."""

from concurrent.futures import ThreadPoolExecutor

import jsonschema
import psutil
import pytest

import commonwatt
from tests.gateway import running
from tests.runtime.rig import eventually

gateway = running.gateway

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


@pytest.mark.parametrize(("route", "operation"), ROUTES.items())
def test_each_route_queues_its_operation(guarded, route, operation):
    location = guarded.post(f"{route}?wait_seconds=0.01", {}).headers["Location"]
    assert guarded.get(location).json()["operation"] == operation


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
