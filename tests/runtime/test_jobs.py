"""States, cancelling and replaying, on S3 and on a folder."""

import json
import os
import signal
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from commonwatt import __version__
from commonwatt.context import Event
from commonwatt.errors import Rejected
from commonwatt.runtime.attempt import Identity
from commonwatt.runtime.broker import BrokerError, Message
from commonwatt.runtime.handling import Handling
from commonwatt.runtime.health import Vitals
from commonwatt.runtime.job_process import Crashed
from commonwatt.runtime.jobs import Jobs
from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from commonwatt.runtime.outbox import Outbox
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import States, new_state, now_us, state_key
from commonwatt.runtime.store import FolderStore
from commonwatt.runtime.topology import Topology
from tests.runtime.rig import Rig, eventually, is_running, job, pids_in


def jobs_of(rig, **settings):
    return rig.enter_context(closing(Jobs(Settings(**rig.settings | settings))))


@pytest.fixture(scope="module", params=["s3", "folder"])
def site(request, bench_service, broker, s3, tmp_path_factory):
    store = s3 | {"s3_bucket": f"jobs-{uuid.uuid4()}"} if request.param == "s3" else {}
    with Rig(tmp_path_factory.mktemp("site"), broker | store) as rig:
        rig.start()
        rig.jobs = jobs_of(rig)
        yield rig


def reaches(jobs, instance_id, name):
    return eventually(lambda: (state := jobs.state(instance_id)) and state["state"] == name and state)


def occupy(site, tmp_path):
    """Keeps the worker busy until the function that it returns is called."""
    reaches(site.jobs, site.jobs.submit("add-up", job(wait_for=str(tmp_path / "free"))), "running")
    return (tmp_path / "free").touch


def test_a_job_is_queued_then_running_then_solved(site, tmp_path):
    jobs, free = site.jobs, occupy(site, tmp_path)
    request = job(wait_for=str(tmp_path / "go"), artifact="a table")
    instance_id = jobs.submit("add-up", request)
    queued = jobs.state(instance_id)
    assert queued | {"submitted": None, "updated": None} == {
        "format_version": 1,
        "instance_id": request["instance_id"],
        "operation": "add-up",
        "worker": "bench",
        "state": "queued",
        "stage": "queue",
        "progress": 0,
        "message": "Waiting for a worker",
        "submitted": None,
        "updated": None,
    }
    assert (jobs.request(instance_id), jobs.result(instance_id)) == (request, None)
    assert {"worker": "bench", "waiting": 1, "consumers": 1, "dead": 0} in jobs.queues()
    assert jobs.replay(instance_id) == queued
    assert jobs.waiting("bench") == 1

    free()
    eventually(lambda: jobs.state(instance_id)["stage"] == "add")
    assert [jobs.state(instance_id)[name] for name in ("state", "progress", "message")] == ["running", 0.5, "Adding up"]
    (tmp_path / "go").touch()
    done = reaches(jobs, instance_id, "ok")
    assert done["updated"] > done["submitted"] == queued["submitted"]
    assert site.stored(state_key(done)) == done
    result = jobs.result(instance_id)
    assert (result["total"], jobs.request(instance_id)) == (3, request)
    assert result["artifacts"]["note.txt"].startswith(("http://", "file://"))
    assert jobs.cancel(instance_id) == done


def test_the_state_and_the_result_are_those_of_the_latest_submission(site, tmp_path):
    jobs, first = site.jobs, job(wait_for=str(tmp_path / "go"))
    instance_id = jobs.submit("add-up", first)
    reaches(jobs, instance_id, "running")
    between = jobs.submit("add-up", job(wait_for=str(tmp_path / "free")))
    jobs.submit("add-up", first | {"numbers": 4})
    (tmp_path / "go").touch()
    reaches(jobs, between, "running")
    assert site.stored(f"{instance_id}/result.json")["total"] == 3
    assert (jobs.state(instance_id)["state"], jobs.result(instance_id)) == ("queued", None)
    (tmp_path / "free").touch()
    reaches(jobs, instance_id, "rejected")
    assert "already solved" in jobs.result(instance_id)["errors"][0]["message"]
    assert jobs.request(instance_id)["numbers"] == 4
    assert [state["instance_id"] for state in jobs.recent(2)] == [instance_id, between]


def test_threads_submit_at_once_and_a_large_request_passes_through_the_store(site):
    requests = [job(numbers=number) for number in range(4)] + [job(numbers=4, description="x" * MAX_MESSAGE_BYTES)]
    with ThreadPoolExecutor(5) as pool:
        ids = list(pool.map(lambda request: site.jobs.submit("add-up", request), requests))
    for number, instance_id in enumerate(ids):
        reaches(site.jobs, instance_id, "ok")
        assert site.jobs.result(instance_id)["total"] == number
    assert site.jobs.request(ids[-1]) == requests[-1]
    assert {state["instance_id"] for state in site.jobs.recent(5)} == set(ids)


@pytest.mark.parametrize("sender", ["jobs", "client", "pika"])
def test_a_queued_job_is_cancelled_unsolved_and_its_resubmission_is_solved(site, tmp_path, sender):
    jobs, client, free = site.jobs, site.client(), occupy(site, tmp_path)
    request = job(trace=str(tmp_path / "trace"))
    instance_id, answers = request["instance_id"], site.listen(".output", "#")
    send = {
        "jobs": lambda: jobs.submit("add-up", request),
        "client": lambda: client.submit("add-up", request),
        "pika": lambda: site.send(request, reply_to=None),
    }[sender]
    send()
    eventually(site.waiting)
    state = jobs.cancel(instance_id)
    assert (state and state["message"]) == ("Asked to cancel" if sender == "jobs" else None)
    send()  # while the first still waits
    free()
    assert [answers().data["status"] for _ in range(3)] == ["ok", "cancelled", "ok"]
    assert len(pids_in(tmp_path / "trace")) == 1
    reaches(jobs, instance_id, "ok")


def test_a_running_job_is_killed_with_its_children_and_can_be_sent_again(site, tmp_path):
    request = job(hang=True, trace=str(tmp_path / "trace"))
    site.send(request)
    pids = eventually(lambda: len(found := pids_in(tmp_path / "trace")) == 2 and found)
    reaches(site.jobs, request["instance_id"], "running")
    assert site.jobs.cancel(request["instance_id"])["state"] in ("running", "cancelled")
    assert site.reply().data["status"] == "cancelled"
    eventually(lambda: not any(map(is_running, pids)))
    assert site.jobs.result(request["instance_id"])["status"] == "cancelled"
    assert site.jobs.request(request["instance_id"]) == request
    assert site.waiting(".dead") == 0

    site.send(job(instance_id=request["instance_id"], wait_for=str(tmp_path / "go")))
    eventually(lambda: site.jobs.state(request["instance_id"])["stage"] == "add")  # so the mark has been looked at
    (tmp_path / "go").touch()
    assert site.reply().data["status"] == "ok"


def test_a_cancelled_repeat_of_a_solved_job_stays_solved(site, tmp_path):
    request = job()
    assert site.ask(request)["status"] == "ok"
    free = occupy(site, tmp_path)
    assert site.jobs.replay(request["instance_id"])["state"] == "queued"
    site.jobs.cancel(request["instance_id"])
    free()
    reaches(site.jobs, request["instance_id"], "ok")


def test_cancelling_an_id_that_nothing_can_hold_leaves_no_mark(site):
    request = job()
    assert site.jobs.cancel(request["instance_id"]) is None
    assert list(site.store.entries(request["instance_id"])) == []
    assert site.ask(request)["status"] == "ok"


def test_a_dead_letter_stays_when_listed_and_goes_once_its_replay_is_confirmed(site, tmp_path):
    requests = [job(crashes=2, trace=str(tmp_path / name)) for name in "ab"]
    first, second = (request["instance_id"] for request in requests)
    assert [site.ask(request)["status"] for request in requests] == ["failed", "failed"]
    eventually(lambda: site.waiting(".dead") == 2)
    eventually(lambda: "commonwatt_dead_letters_total 2.0" in site.http("/metrics").data.decode())
    assert "on each of 2 attempts" in site.jobs.state(first)["message"]
    assert site.jobs.dead_letters() == [
        {"instance_id": each["instance_id"], "operation": "add-up", "worker": "bench", "bytes": len(json.dumps(each))}
        for each in requests
    ]
    eventually(lambda: site.waiting(".dead") == 2)

    site.channel.queue_unbind(site.exchange, site.exchange, "#")
    with pytest.raises(BrokerError, match="No queue is bound"):
        jobs_of(site, passive=True).replay(second)
    assert site.jobs.state(second)["state"] == "failed"
    eventually(lambda: site.waiting(".dead") == 2)

    assert site.jobs.replay(second)["state"] == "queued"
    assert site.reply().data["instance_id"] == second  # its sender hears of it
    reaches(site.jobs, second, "ok")
    eventually(lambda: site.waiting(".dead") == 1)
    assert site.jobs.replay_dead_letters() == 1
    assert site.reply().data["total"] == 3
    assert site.jobs.dead_letters() == []


def test_recent_jobs_are_in_order_across_pages_and_folders_and_only_those_are_read(site, monkeypatch):
    states, count = States(site.store), len(list(States(site.store).recent_ids()))
    ids = [f"old-{number}" for number in range(105)]
    for number, instance_id in enumerate(ids):
        states.index(new_state(instance_id, "add-up", "bench", 10**15 - number * 10**9))
    assert list(states.recent_ids())[count:] == ids

    instance_id, read, get = site.jobs.submit("add-up", job()), [], site.store.get
    reaches(site.jobs, instance_id, "ok")
    monkeypatch.setattr(type(site.store), "get", lambda _, key: read.append(key) or get(key))
    assert [state["instance_id"] for state in site.jobs.recent(1)] == [instance_id]
    assert len(read) == 1


def test_a_result_from_before_states_were_kept_still_opens(site):
    instance_id = str(uuid.uuid4())
    result = {"instance_id": instance_id, "operation": "add-up", "status": "ok", "format_version": 1, "artifacts": {}}
    site.store.put(f"{instance_id}/result.json", json.dumps(result | {"request_sha256": "0"}).encode())
    site.store.put(f"{instance_id}/request.json", b'{"numbers": 3}')
    assert [site.jobs.state(instance_id)[name] for name in ("state", "worker")] == ["ok", "bench"]
    assert (site.jobs.result(instance_id), site.jobs.request(instance_id)) == (result, {"numbers": 3})


def test_a_resubmission_is_the_latest_even_after_a_clock_that_was_ahead(rig):
    states, ahead_us = States(rig.store), now_us() + 10**9
    states.write(new_state("day-1", "add-up", "bench", ahead_us) | {"state": "cancelled"})
    states.mark_cancelled("day-1", ahead_us + 5)
    jobs = jobs_of(rig)
    state = jobs.state(jobs.submit("add-up", job(instance_id="day-1")))
    assert (state["state"], state["message"]) == ("queued", "Waiting for a worker")


@pytest.mark.parametrize(
    ("unseen", "fields", "is_hit"),
    [
        (False, {"submitted_us": 100}, True),
        (True, {"submitted_us": 101}, False),
        (True, {}, True),
        (True, {"sent_after_us": 100}, False),  # the worker has seen its queue empty since
        (False, {}, False),  # the mark was for a job that had a state
        (False, {"earlier_deliveries": 1}, True),  # and this is that job, back from a lost worker
    ],
)
def test_what_a_mark_hits(tmp_path, unseen, fields, is_hit):
    states = States(FolderStore(tmp_path))
    states.mark_cancelled("a", 100, unseen=unseen)
    assert states.is_cancelled("a", replace(Message(b"", "", "", None, None, None, 0, 1), **fields)) == is_hit


@pytest.mark.parametrize(("act", "outcome"), [("cancel", "cancelled"), ("replay", "queued")])
def test_a_job_that_the_broker_has_lost_does_not_stay_queued(rig, monkeypatch, act, outcome):
    monkeypatch.setattr("commonwatt.runtime.jobs.LOST_SECONDS", 0)
    jobs = jobs_of(rig)
    instance_id = jobs.submit("add-up", job())
    queued = jobs.state(instance_id)
    assert jobs.replay(instance_id) == queued
    rig.take("")
    assert getattr(jobs, act)(instance_id)["state"] == outcome
    assert rig.stored(state_key(queued))["state"] == ("failed" if act == "replay" else "cancelled")
    assert rig.waiting() == (act == "replay")


@pytest.mark.parametrize("instance_id", ["unknown", "../store", "_recent", "", "a/b"])
def test_an_unknown_or_unfit_id_gives_none(rig, instance_id):
    jobs = jobs_of(rig)
    assert [look(instance_id) for look in (jobs.state, jobs.result, jobs.request, jobs.cancel, jobs.replay)] == [
        None
    ] * 5


def test_a_submission_with_an_unfit_id_is_refused(rig):
    with pytest.raises(Rejected, match="cannot name a job"):
        jobs_of(rig).submit("add-up", job(instance_id="no spaces"))


@pytest.mark.parametrize(("key", "named"), [("add-up", []), ("", ["add-up"])], ids=["by its key", "by a first attempt"])
def test_a_state_keeps_its_operation_while_the_jobs_process_has_named_none(rig, key, named):
    message, states, seen = Message(b"{}", "bench", key, None, None, None, 0, 1), States(rig.store), []

    class CrashingEarly:
        def run(self, _, *, is_rescue):
            yield Identity("a", named.pop() if named else None)
            yield Event("info", f"attempt {len(seen)}", 0, "Reading")
            seen.append(eventually(lambda: (s := states.latest("a")) and s["stage"] == f"attempt {len(seen)}" and s))
            raise Crashed("crashed")

    outbox = Outbox(Topology("bench", Settings(**rig.settings)))
    with closing(Handling(message, rig.store, outbox, Vitals("bench"), lambda: False)) as handling:
        handling.conclude(handling.answer(CrashingEarly()), 0)
    assert [(each["state"], each["operation"]) for each in (*seen, states.latest("a"))] == [
        ("running", "add-up"),
        ("running", "add-up"),
        ("failed", "add-up"),
    ]


def test_a_store_that_refuses_states_costs_no_answer(rig):
    request = job()
    (rig.folder / "store" / request["instance_id"]).mkdir(parents=True)
    (rig.folder / "store" / request["instance_id"] / "states").touch()
    rig.start()
    assert rig.ask(request)["total"] == 3
    assert jobs_of(rig).result(request["instance_id"])["total"] == 3
    (rig.folder / "store" / request["instance_id"] / "states").unlink()
    assert eventually(lambda: States(rig.store).latest(request["instance_id"]))["state"] == "ok"


def test_a_worker_announces_itself_at_start_while_it_solves_and_at_stop(rig):
    rig.channel.exchange_declare(f"{rig.exchange}.logs", "topic", durable=True)
    heard, process = rig.listen(".logs", "bench.*.-"), rig.start()
    started = heard().data
    assert [started[name] for name in ("level", "stage", "instance_id")] == ["info", "presence", None]
    assert "commonwatt_ready 1.0" in rig.http("/metrics").data.decode()
    rig.ask(job())
    rig.send(job(instance_id="long", wait_for=str(rig.folder / "go")))
    busy = eventually(lambda: (line := heard().data)["stage"] == "presence" and line["presence"]["job"] and line)
    assert busy["level"] == "debug"
    assert busy["presence"] | {"uptime_seconds": None} == {
        "process_id": started["presence"]["process_id"],
        "version": __version__,
        "operations": ["add-up", "count-words"],
        "uptime_seconds": None,
        "stopping": False,
        "broker": True,
        "store": True,
        "job": "long",
        "answered": {"ok": 1},
    }
    os.kill(process.pid, signal.SIGTERM)
    eventually(lambda: "commonwatt_ready 0.0" in rig.http("/metrics").data.decode())
    (rig.folder / "go").touch()
    stopped = eventually(lambda: (line := heard().data)["level"] == "info" and line)["presence"]
    assert (stopped["stopping"], stopped["job"], stopped["answered"]) == (True, None, {"ok": 2})
