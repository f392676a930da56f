"""The broker restarts, raises an alarm or misses its heartbeat, and the store hangs, all under a running worker."""

import time
from contextlib import closing

import pytest

from commonwatt.errors import Rejected
from commonwatt.local import servers
from commonwatt.runtime.fetch import Fetcher
from commonwatt.runtime.jobs import Jobs
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import States
from commonwatt.runtime.store import StoreError, open_store
from tests.faults.checks import Trap, assert_not_lost, frozen, held_job, release, solves
from tests.runtime.rig import PATIENCE_SECONDS, Rig, cable_to, eventually, job


def begin(rig):
    request = held_job(rig)
    rig.send(request)
    eventually(lambda: solves(rig, request))
    return request


def readiness(rig):
    response = rig.http("/health/ready")
    assert response.status == (200 if response.json()["ready"] else 503)
    assert rig.http("/health/live").status == 200
    return {name for name, passed in response.json().items() if not passed} - {"ready"}


def test_a_broker_that_is_killed_and_restarted_keeps_the_running_job_and_the_waiting_one(site, rig):
    worker, client = rig.start(), rig.client()
    running, waiting = held_job(rig), job()
    for request in (running, waiting):
        client.submit("add-up", request)
    eventually(lambda: solves(rig, running))
    time.sleep(2)  # RabbitMQ does not recover a quorum queue that was declared just before it was killed

    site.broker.process.stop()
    try:
        eventually(lambda: readiness(rig) == {"broker"})
        release(rig, running)
        eventually(lambda: rig.stored(f"{running['instance_id']}/result.json"))
    finally:
        site.broker.restart()
    for request in (running, waiting):
        assert_not_lost(rig, request, client.result(request["instance_id"], timeout_seconds=PATIENCE_SECONDS))
    assert solves(rig, running) == 1
    assert worker.exit_code is None


def test_an_answer_waits_out_a_memory_alarm_and_an_idle_worker_is_unready_too(site, rig):
    url = site.plain["amqp_url"] + "?blocked_connection_timeout=3"
    idle = rig.enter_context(Rig(rig.folder, site.plain))
    idle.start(ready=False, amqp_url=url)
    worker = rig.start(amqp_url=url)
    request = begin(rig)
    servers.await_worker(idle.worker)
    site.broker.control("set_vm_memory_high_watermark", "absolute", "1MB")
    try:
        release(rig, request)
        eventually(lambda: readiness(rig) == {"broker"})
        eventually(lambda: "did not confirm" in worker.log.read_text())
        assert rig.stored(f"{request['instance_id']}/result.json")
        eventually(lambda: readiness(idle) == {"broker"})
        until = time.monotonic() + 3.5  # past the end of the connection that was blocked
        while time.monotonic() < until:
            assert readiness(idle) == {"broker"}
            time.sleep(0.1)
        assert rig.replies.empty()
    finally:
        site.broker.control("set_vm_memory_high_watermark", "0.6")
    assert_not_lost(rig, request, rig.reply().data)
    assert solves(rig, request) == 1
    eventually(lambda: not readiness(idle))


def test_a_solve_outlasts_many_heartbeats(site, rig):
    worker = rig.start(amqp_url=site.plain["amqp_url"] + "?heartbeat=2")
    request = begin(rig)
    time.sleep(7)  # the broker drops a connection that is silent for two heartbeats
    release(rig, request)
    assert_not_lost(rig, request, rig.reply().data)
    assert rig.replies.empty()
    assert worker.log.read_text().count("Taking jobs") == 1


def test_jobs_wait_for_a_store_that_hangs_past_its_time_out(site, rig):
    """One is about to store its result, and the other to look for one."""
    other = rig.enter_context(Rig(rig.folder, site.plain))
    other.start(ready=False)
    rig.start()
    solved, unread = begin(rig), job()
    servers.await_worker(other.worker)
    with frozen(site.store.process.pid):
        release(rig, solved)
        other.send(unread)
        assert readiness(rig) == {"store"}
        for each in (rig, other):
            eventually(lambda each=each: each.http("/status").json()["job"]["level"] == "warning")
            assert "cannot be used" in each.http("/status").json()["job"]["message"]
            assert each.http("/health/live").status == 200
            assert each.replies.empty()
    for each, request in ((rig, solved), (other, unread)):
        assert_not_lost(each, request, each.reply().data)
        assert each.waiting(".dead") == 0
    assert solves(rig, solved) == 1


def test_a_store_that_hangs_on_states_holds_up_no_answer_and_no_cancelling(site, rig):
    store = rig.enter_context(closing(Trap(site.plain["s3_endpoint_url"])))
    jobs = rig.enter_context(closing(Jobs(Settings(**rig.settings))))
    rig.start(s3_endpoint_url=store.url)
    store.set(b"PUT /commonwatt/_recent/", once=False)  # the first write of each state
    cancelled, solved = held_job(rig), job()
    jobs.submit("add-up", cancelled)
    assert store.sprung.wait(PATIENCE_SECONDS)
    began, answers = time.monotonic(), rig.listen(".output", "#")
    jobs.cancel(cancelled["instance_id"])
    assert answers().data["status"] == "cancelled"
    answer = rig.ask(solved)
    assert time.monotonic() - began < 15  # no write has timed out yet
    assert States(rig.store).latest(solved["instance_id"]) is None

    store.set(None)
    store.pull()
    store.plug()
    assert_not_lost(rig, solved, answer)
    eventually(lambda: jobs.state(cancelled["instance_id"])["state"] == "cancelled")


def test_a_signed_url_into_a_store_that_is_down_is_not_the_senders_fault(site):
    with cable_to(site.plain["s3_endpoint_url"]) as cable:
        settings = Settings(**site.plain | {"s3_endpoint_url": cable.url})
        url = open_store(settings).url("nothing/here.json")
        with pytest.raises(Rejected, match="404"):
            Fetcher(settings).url(url, "input_url")
        cable.pull()
        with pytest.raises(StoreError) as raised:
            Fetcher(settings).url(url, "input_url")
    assert "Signature" not in str(raised.value)
