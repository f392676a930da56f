"""A job's way through the gateway, with a real broker, store and worker."""

import uuid
from contextlib import closing
from operator import itemgetter

import pytest

from commonwatt.contracts.documents import encode
from commonwatt.runtime.broker import Broker
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store
from tests.runtime.rig import eventually, job


def test_a_job_is_accepted_followed_and_read(served, tmp_path):
    request = job(numbers={"start": "2026-01-01T00:00:00Z", "step_minutes": 15, "values": [1, 2, 4]})
    name = request["instance_id"]
    accepted = served.post("/jobs/add-up", request | {"wait_for": str(tmp_path / "go")})
    assert (accepted.status, accepted.headers["Location"]) == (202, f"/jobs/{name}")
    assert accepted.json()["state"] in ("queued", "running")
    served.await_state(name, "running")
    for part in ("result", "report"):
        early = served.get(f"/jobs/{name}/{part}")
        assert early.status == 409
        assert "is running" in early.json()["errors"][0]["message"]

    with served.stream(f"/jobs/{name}/log") as events:
        assert next(events)["state"] == "running"
        (tmp_path / "go").touch()
        stages = [line["stage"] for line in events]
    assert stages[-3:] == ["audit", "write", "done"]
    assert served.get(f"/jobs/{name}/result").json()["total"] == 7
    assert [(each["instance_id"], each["state"]) for each in served.get("/jobs?limit=1").json()] == [(name, "ok")]
    with served.stream(f"/jobs/{name}/log") as events:
        assert [(line["stage"], line["state"]) for line in events] == [("done", "ok")]


def test_a_request_without_an_id_gets_one_and_its_fault_is_a_result(served):
    name = served.submit("add-up", {"description": "<b>mine</b>"})
    assert uuid.UUID(name).version == 4
    served.await_state(name, "rejected")
    result = served.get(f"/jobs/{name}/result")
    assert (result.status, result.json()["errors"][0]["path"]) == (200, "numbers")
    assert "&lt;b&gt;mine" in served.get(f"/jobs/{name}/report").data.decode()


def test_a_request_and_a_result_too_large_for_a_message_pass_whole(served):
    name = served.submit("add-up", job(context={"bulk": "y" * 5_000_000}, padding_bytes=5_000_000))
    served.await_state(name, "ok")
    assert len(served.get(f"/jobs/{name}/result").json()["padding"]) == 5_000_000


def test_a_job_is_cancelled_and_then_replayed(served, tmp_path):
    name = served.submit("add-up", job(wait_for=str(tmp_path / "go")))
    served.await_state(name, "running")
    assert served.post(f"/jobs/{name}/cancel").json()["instance_id"] == name
    served.await_state(name, "cancelled")
    (tmp_path / "go").touch()
    assert served.post(f"/jobs/{name}/replay").json()["state"] == "queued"
    served.await_state(name, "ok")


def test_a_job_that_only_a_queue_knows_of_is_cancelled_too(served, tmp_path):
    blocker, request = served.submit("add-up", job(wait_for=str(tmp_path / "go"))), job()
    name = request["instance_id"]
    try:
        served.await_state(blocker, "running")
        with closing(Broker(Settings(**served.settings))) as broker:
            assert broker.publish(served.settings["exchange"], "add-up", encode(request), None)
        eventually(lambda: served.get("/queues").json()[0]["waiting"])
        marked = served.post(f"/jobs/{name}/cancel")
        assert (marked.status, marked.json()["instance_id"]) == (202, name)
    finally:
        (tmp_path / "go").touch()
    eventually(lambda: served.get(f"/jobs/{name}").json().get("state") == "cancelled")


def test_a_replay_whose_request_is_gone_is_not_blamed_on_the_store(served):
    name = served.submit("add-up", job())
    served.await_state(name, "ok")
    open_store(Settings(**served.settings)).delete(f"{name}/request.json")
    refused = served.post(f"/jobs/{name}/replay")
    assert (refused.status, refused.headers.get("Retry-After")) == (409, None)
    assert "Send the job again" in refused.json()["errors"][0]["message"]


@pytest.mark.parametrize("name", ["nobody", "%2e%2e", "a%00b", "%3Cb%3E", "x" * 200])
def test_an_unknown_or_unfit_id_is_not_found(served, name):
    calls = [
        ("GET", ""),
        ("GET", "/result"),
        ("GET", "/report"),
        ("GET", "/log"),
        ("POST", "/cancel"),
        ("POST", "/replay"),
    ]
    assert [served.call(method, f"/jobs/{name}{part}").status for method, part in calls] == [404] * 6


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "path", "words"),
    [
        ("POST", "/jobs/add-down", b"{}", 404, "operation", "add-up"),
        ("POST", "/jobs/add-up", b"{", 400, "", "not valid JSON"),
        ("POST", "/jobs/add-up", b"[1]", 400, "", "one JSON object"),
        ("POST", "/jobs/add-up", b"[" * 10_000, 400, "", "nested"),
        ("POST", "/jobs/add-up", b'{"instance_id": "../x"}', 422, "instance_id", "cannot name a job"),
        ("GET", "/jobs?limit=0", None, 422, "limit", "greater than or equal to 1"),
        ("GET", "/logs?level=loud", None, 422, "level", "'debug'"),
        ("GET", "/logs?worker=%23", None, 422, "worker", "'#'"),
        ("GET", "/operations/add-down/example", None, 404, "operation", "add-up"),
        ("GET", "/docs", None, 404, "", "/openapi.json"),
        ("DELETE", "/queues", None, 405, "", "DELETE"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_every_refusal_has_a_path_and_a_message(served, method, route, body, status, path, words):
    response = served.call(method, route, {"Content-Type": "application/json"}, body=body)
    [error] = response.json()["errors"]
    assert (response.status, error["path"]) == (status, path)
    assert words in error["message"]


def test_the_log_stream_is_filtered_by_level_worker_and_job(served):
    name = str(uuid.uuid4())
    with (
        served.stream("/logs?level=warning&worker=bench&instance_id=") as warnings,
        served.stream(f"/logs?instance_id={name}") as of_job,
        served.stream("/logs?level=debug") as everything,
    ):
        other = served.submit("add-up", job())
        served.await_state(other, "ok")
        served.submit("add-up", {"instance_id": name})
        assert itemgetter("level", "instance_id")(next(warnings)) == ("warning", name)
        assert itemgetter("stage", "instance_id")(next(of_job)) == ("start", name)
        assert any(line["instance_id"] == other for line in everything)
        presence = next(line for line in everything if line["stage"] == "presence")
        assert presence["presence"]["operations"] == ["add-up", "count-words"]
    eventually(lambda: b"commonwatt_gateway_listeners 0.0" in served.get("/metrics").data)


def test_operations_queues_and_metrics_are_listed(served):
    """The test bench is known to the gateway by its entry points alone."""
    assert {"name": "pricing-model", "worker": "pricing-model"} in served.get("/operations").json()
    assert {"name": "add-up", "worker": "bench"} in served.get("/operations").json()
    assert served.get("/operations/add-up/example").json() == {"instance_id": "example", "numbers": 1}
    assert {"worker": "bench", "waiting": 0, "consumers": 1, "dead": 0} in served.get("/queues").json()
    metrics = served.get("/metrics").data.decode()
    for name, value in {"waiting": 0, "consumers": 1, "dead": 0}.items():
        assert f'commonwatt_queue_{name}{{worker="bench"}} {value}.0' in metrics
