"""Too much, too slow, and servers that are down."""

import asyncio
import http.client
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psutil
import pytest
import uvicorn

from commonwatt_services.gateway.backend import MAX_LISTENERS
from commonwatt_services.gateway.connections import WatchedConnection
from commonwatt_services.gateway.hub import MAX_UNREAD_LINES, Listener
from tests.gateway.conftest import TOKEN
from tests.gateway.running import running_gateway
from tests.runtime.rig import PATIENCE_SECONDS, eventually, job


def connection_to(gateway):
    return closing(http.client.HTTPConnection(gateway.url.removeprefix("http://"), timeout=PATIENCE_SECONDS))


def await_listeners(gateway, count):
    eventually(lambda: f"commonwatt_gateway_listeners {count}.0" in gateway.get("/metrics").data.decode())


@pytest.mark.parametrize(
    ("framing", "start"),
    [({"Content-Length": 2**20 + 1}, b""), ({"Transfer-Encoding": "chunked"}, b"200000\r\n" + b" " * (2**20 + 1))],
    ids=["declared", "chunked"],
)
def test_a_body_over_the_limit_is_refused_before_its_end(guarded, framing, start):
    with connection_to(guarded) as connection:
        connection.putrequest("POST", "/jobs/pricing-model")
        for header in (framing | {"Content-Type": "application/json", "Authorization": f"Bearer {TOKEN}"}).items():
            connection.putheader(*header)
        connection.endheaders(start)
        response = connection.getresponse()
        assert response.status == 413
        assert b"limit of 1 MiB" in response.read()


def test_a_body_at_the_limit_is_taken_and_one_far_over_it_still_gets_its_answer(guarded):
    headers = {"Content-Type": "application/json; charset=utf-8", "Authorization": f"Bearer {TOKEN}"}
    assert guarded.call("POST", "/jobs/pricing-model", headers, body=b"{}".ljust(2**20)).status == 202
    assert guarded.call("POST", "/jobs/pricing-model", headers, body=b"{}".ljust(2**25)).status == 413


def test_with_no_worker_calls_time_out_then_the_queue_fills_and_a_stop_ends_every_wait(broker, tmp_path):
    with running_gateway(tmp_path, broker | {"gateway_max_waiting_jobs": 2}, None) as gateway:
        late = gateway.post("/pricing_mechanism?wait_seconds=0.1", {})
        assert late.status == 504
        assert f"{late.headers['Location']}/result" in late.json()["errors"][0]["message"]
        assert gateway.get(late.headers["Location"]).json()["state"] == "queued"

        with ThreadPoolExecutor() as pool, gateway.stream("/logs") as events:
            waiting = pool.submit(gateway.post, "/pricing_mechanism", {})
            await_listeners(gateway, 2)
            eventually(lambda: gateway.get("/queues").json()[0]["waiting"] == 2)
            for path in ("/jobs/pricing-model", "/pricing_mechanism"):
                full = gateway.post(path, {})
                assert (full.status, full.headers["Retry-After"]) == (429, "5")
            assert len(gateway.get("/jobs").json()) == 2

            gateway.server.process.stop(PATIENCE_SECONDS)
            assert list(events) == []
            assert waiting.result().status == 503
            assert "Location" in waiting.result().headers
        assert "Traceback" not in gateway.server.process.log.read_text()


@pytest.mark.parametrize(("part", "reads"), [("broker", ["/queues", "/logs"]), ("store", ["/jobs", "/jobs/any"])])
def test_a_server_that_is_down_gives_503_until_it_is_back(guarded, cables, part, reads):
    request = job()
    cables[part].pull()
    try:
        for response in [*map(guarded.get, reads), guarded.post("/jobs/pricing-model", request)]:
            assert (response.status, response.headers["Retry-After"]) == (503, "5")
            assert part in response.json()["errors"][0]["message"]
        ready = guarded.get("/health/ready")
        assert (ready.status, ready.json()) == (503, {"ready": False, "broker": True, "store": True, part: False})
        assert guarded.get("/health/live").status == 200
        assert (b"commonwatt_queue_waiting" in guarded.get("/metrics").data) == (part == "store")
    finally:
        cables[part].plug()
    eventually(lambda: guarded.get("/health/ready").status == 200)
    assert guarded.get(f"/jobs/{request['instance_id']}").status == 404
    assert guarded.post("/jobs/pricing-model", request).status == 202


def test_listeners_are_limited_hold_no_thread_and_are_forgotten_when_they_leave(served, tmp_path):
    process = psutil.Process(served.server.process.pid)
    threads = process.num_threads()
    name = served.submit("add-up", job(wait_for=str(tmp_path / "go")))
    try:
        with ExitStack() as connections:
            caller = connections.enter_context(connection_to(served))
            caller.request("POST", "/pricing_mechanism", b"{}", {"Content-Type": "application/json"})
            connections.enter_context(served.stream(f"/jobs/{name}/log"))
            for _ in range(MAX_LISTENERS - 2):
                connection = connections.enter_context(connection_to(served))
                connection.request("GET", "/logs?level=error")
                assert connections.enter_context(connection.getresponse()).status == 200
            await_listeners(served, MAX_LISTENERS)
            assert served.get("/logs").status == 429
            assert process.num_threads() < threads + 20
        await_listeners(served, 0)
    finally:
        (tmp_path / "go").touch()


def test_a_slow_listener_loses_the_oldest_lines():
    listener = Listener(lambda _: True)
    for number in range(MAX_UNREAD_LINES + 5):
        listener.hear(number)
    assert asyncio.run(listener.lines(0)) == list(range(5, MAX_UNREAD_LINES + 5))


def test_a_connection_that_stands_still_is_cut_and_one_that_awaits_its_answer_is_not():
    class Impatient(WatchedConnection):
        look_seconds = 0.2

    may_answer = threading.Event()

    async def app(scope, _, send):
        while scope["path"] == "/patient" and not may_answer.is_set():
            await asyncio.sleep(0.02)
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": b"x" * 2**25 if scope["path"] == "/large" else b""})

    server = uvicorn.Server(uvicorn.Config(app, http=Impatient, log_config=None, lifespan="off"))
    with ExitStack() as stack:
        listener, callers = stack.enter_context(socket.create_server(("127.0.0.1", 0))), []
        whole = b"GET /%s HTTP/1.1\r\nHost: localhost\r\n\r\n"
        for words in (whole % b"patient", b"", b"GET / HT", whole % b"large"):
            callers.append(stack.enter_context(socket.create_connection(listener.getsockname(), PATIENCE_SECONDS)))
            callers[-1].sendall(words)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        stack.callback(thread.join, PATIENCE_SECONDS)
        stack.callback(setattr, server, "should_exit", True)
        stack.callback(may_answer.set)
        assert [caller.recv(1) for caller in callers[1:3]] == [b"", b""]
        eventually(lambda: len(server.server_state.connections) == 1)
        may_answer.set()
        assert callers[0].recv(12) == b"HTTP/1.1 200"
