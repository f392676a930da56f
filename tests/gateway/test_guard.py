"""Who may call, and from where."""

import pytest

from commonwatt_services.gateway.guard import is_loopback
from tests.cli.commands import run
from tests.gateway.conftest import TOKEN
from tests.runtime.rig import job


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example", "127.0.0.1.example", "127.1"])
def test_only_a_literal_loopback_address_or_localhost_is_loopback(host):
    assert not is_loopback(host)
    assert all(map(is_loopback, ["127.0.0.1", "127.8.8.8", "::1", "LocalHost"]))


def test_it_does_not_start_beyond_loopback_without_a_token(broker, tmp_path):
    refused = run("gateway", "--host", "0.0.0.0", "--port", "0", folder=tmp_path, settings=broker)
    assert refused.returncode == 2
    assert "COMMONWATT_GATEWAY_TOKEN" in refused.stderr


@pytest.mark.parametrize(
    "given", [None, "", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"]
)
def test_no_job_is_shown_or_taken_without_the_token(guarded, given):
    headers = {} if given is None else {"Authorization": given}
    for path in ("/jobs", "/jobs/a/report", "/logs", "/queues", "/openapi.json", f"/jobs?token={TOKEN}"):
        response = guarded.get(path, headers=headers)
        assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert guarded.post("/pricing_mechanism", job(), headers=headers).status == 401
    assert TOKEN[:-1] not in guarded.server.process.log.read_text()


def test_the_token_opens_it_under_any_name_and_the_probes_and_console_need_none(guarded):
    assert guarded.get("/jobs", headers={"Authorization": f"bearer {TOKEN}", "Host": "energy.example"}).status == 200
    for path in ("/", "/console/console.js", "/health/live", "/health/ready", "/metrics"):
        assert [guarded.call(method, path, {}).status for method in ("GET", "HEAD")] == [200, 200]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost.rebound.example:8000"},
    ],
)
def test_a_page_on_another_site_can_neither_submit_nor_read(served, headers):
    request = job()
    responses = [
        served.post("/jobs/add-up", request, headers=headers),
        served.post("/jobs/any/cancel", headers=headers),
        served.get("/jobs", headers=headers),
        served.call("OPTIONS", "/jobs/add-up", headers | {"Access-Control-Request-Method": "POST"}),
    ]
    assert [response.status for response in responses] == [403] * 4
    assert not any(name.lower().startswith("access-control") for each in responses for name in each.headers)
    assert served.get(f"/jobs/{request['instance_id']}").status == 404


def test_its_own_pages_may_call_and_any_site_may_link_to_the_console(served):
    for headers in ({"Origin": served.url}, {"Sec-Fetch-Site": "none"}, {"Host": "localhost:1"}, {"Host": "[::1]:1"}):
        assert served.get("/queues", headers=headers).status == 200
    assert served.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200


@pytest.mark.parametrize(
    "kind", ["text/plain", "application/x-www-form-urlencoded", "text/plain; application/json", ""]
)
def test_what_a_form_can_send_is_refused(served, kind):
    assert served.call("POST", "/jobs/add-up", {"Content-Type": kind}, body=b'{"numbers": 1}').status == 415


@pytest.mark.parametrize("name", ["%2e%2e", "..%2fapp.py", "app.py", "missing.js", "a%00.js"])
def test_only_the_consoles_own_files_are_served(served, name):
    assert served.get(f"/console/{name}").status == 404


def test_the_console_runs_no_inline_script_and_is_not_framed_by_others(served):
    headers = served.get("/").headers
    policy = dict(part.split(" ", 1) for part in headers["Content-Security-Policy"].split("; "))
    assert (policy["default-src"], policy["connect-src"]) == ("'none'", "'self'")
    assert [source[:7] for source in policy["script-src"].split()] == ["'self'", "'sha256", "'sha256"]
    assert headers["X-Frame-Options"] == "SAMEORIGIN"
    assert served.get("/console/console.js").headers["Content-Type"].startswith("text/javascript")
