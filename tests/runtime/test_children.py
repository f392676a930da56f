"""`Context.run`: one by one, on a pool and on the broker, and resumed."""

import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import uuid

import numpy as np
import pytest

import commonwatt
from commonwatt.batches.child import Child
from commonwatt.cli.running import run_batch_job
from commonwatt.context import Context
from commonwatt.runtime import broker_children
from commonwatt.runtime.children import running_children
from commonwatt.runtime.retention import sweep_store
from tests.runtime.rig import PATIENCE_SECONDS, Rig, eventually, is_running, pids_in


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")


def batch(*requests, **fields):
    return {"instance_id": str(uuid.uuid4()), "requests": list(requests), **fields}


def command(request, resume_dir=None, **options):
    return run_batch_job("run-batch", request, lambda line: None, resume_dir=resume_dir, **{"processes": 1} | options)[
        0
    ]


def column(parent, name):
    return [result.get(name) for result in parent["results"]]


def test_results_come_in_order_whatever_their_status_and_equal_requests_are_solved_once(tmp_path):
    twice = {"numbers": 1, "trace": str(tmp_path / "trace")}
    operations = ["add-up", "count-words", "add-up", "add-up", "nonsense"]
    request = batch(twice, {"words": ["a", "b"]}, {}, dict(reversed(twice.items())), {}, operations=operations)
    parent = commonwatt.solve("run-batch", request)
    assert column(parent, "status") == ["ok", "ok", "rejected", "ok", "rejected"]
    assert column(parent, "total") == [1, 2, None, 1, None]
    assert pids_in(tmp_path / "trace") == [os.getpid()]
    stats = column(parent, "stats")
    assert parent["stats"]["child_seconds"] == pytest.approx(sum(each["seconds"] for each in stats[:3]))
    assert stats[0]["child_seconds"] is None


def test_an_id_follows_from_the_parent_the_operation_and_the_request():
    def id_of(parent="a", operation="add-up", **request):
        return Child.of(parent, operation, request).instance_id

    assert id_of(numbers=np.array([1.5])) == id_of(numbers=[1.5], instance_id="mine")
    ids = [id_of(), id_of("b"), id_of(operation="hurry"), id_of(x=None), id_of(x=math.nan), id_of(x=2**70)]
    ids += [id_of("a" * 128), id_of("a" * 127 + "b")]
    assert len(set(ids)) == len(ids)
    assert max(map(len, ids)) <= 120


def test_a_callback_can_take_the_results_in_place_of_the_list():
    seen = {}
    assert Context().run("add-up", [{"numbers": 4}] * 2, on_result=seen.__setitem__, keep_results=False) == []
    assert seen[0]["total"] == seen[1]["total"] == 4
    assert seen[0] is not seen[1]


def test_a_parent_with_no_time_left_gets_expired_children():
    assert Context(deadline=time.monotonic()).run("add-up", [{"numbers": 1}])[0]["status"] == "expired"


def test_a_child_has_its_parents_time_and_is_solved_again_if_that_cut_it_short(tmp_path):
    request = batch({}, operations="hurry")
    short, long, again = (command(request | {"time_limit_seconds": limit}, tmp_path) for limit in (5, 50, 5))
    assert [column(each, "status") for each in (short, long, again)] == [["degraded"], ["ok"], ["ok"]]
    assert column(short, "total")[0] < 5
    assert column(short, "instance_id") == column(long, "instance_id")
    assert again["stats"]["child_seconds"] == 0


@pytest.mark.parametrize(
    ("damage", "solves"),
    [
        (lambda pack: pack, 1),
        (lambda pack: pack[:-20], 2),
        (lambda pack: pack.replace(b'"format_version":1', b'"format_version":2', 1), 2),
    ],
    ids=["whole", "cut off", "another format"],
)
def test_a_folder_serves_a_later_job_unless_it_cannot_be_read(tmp_path, damage, solves):
    child = {"numbers": 2, "shortfalls": 1, "trace": str(tmp_path / "trace")}
    command(batch(child), tmp_path)
    (pack,) = tmp_path.glob("children/*.jsonl")
    pack.write_bytes(damage(pack.read_bytes()))
    parent = command(batch(child), tmp_path)
    assert column(parent, "total") == [2]
    assert column(parent, "instance_id")[0].startswith(parent["instance_id"])
    assert len(pids_in(tmp_path / "trace")) == solves


def test_a_crash_in_the_pool_loses_no_other_child_and_the_pool_ends_with_the_job(tmp_path):
    before = multiprocessing.active_children()
    sound = [{"numbers": number, "trace": str(tmp_path / "trace")} for number in range(8)]
    request = batch({"numbers": 1, "crashes": 1, "trace": str(tmp_path / "crash")}, *sound)
    parent, artifacts = run_batch_job("run-batch", request, lambda line: None, resume_dir=None, processes=2)
    assert column(parent, "status") == ["failed"] + ["ok"] * 8
    assert column(parent, "total")[1:] == list(range(8))
    assert artifacts == {"count.txt": b"9"}
    assert len(set(pids_in(tmp_path / "trace")) - {os.getpid()}) in (1, 2)
    assert set(multiprocessing.active_children()) <= set(before)


def test_a_child_that_overruns_in_the_pool_is_killed(tmp_path):
    context = Context(deadline=time.monotonic() + 0.3)
    with running_children(context, processes=2, grace_seconds=0):
        (result,) = context.run("add-up", [{"numbers": 1, "wait_for": str(tmp_path / "never")}])
    assert result["status"] == "failed"
    assert "time limit" in result["errors"][0]["message"]


def test_a_killed_command_takes_its_pool_along(tmp_path):
    request = batch({"numbers": 1, "trace": str(tmp_path / "trace"), "wait_for": str(tmp_path / "never")})
    script = (
        f"import commonwatt.cli.running as r; r.run_batch_job('run-batch', {request}, id, resume_dir=None, processes=2)"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        try:
            (pid,) = eventually(lambda: pids_in(tmp_path / "trace"))
        finally:
            parent.kill()
    assert pid != parent.pid
    eventually(lambda: not is_running(pid))


def test_a_killed_parent_resumes_from_the_store_and_retention_sweeps_its_children(broker, s3, tmp_path):
    first = [{"numbers": number, "trace": str(tmp_path / "first")} for number in (1, 2)]
    request = batch(*first, {"numbers": 3, "trace": str(tmp_path / "last"), "wait_for": str(tmp_path / "go")})
    settings = broker | s3 | {"s3_bucket": f"children-{uuid.uuid4()}"}
    with Rig(tmp_path, settings, "bench-batches") as rig:
        worker = rig.start()
        rig.send(request, "run-batch")
        eventually(lambda: pids_in(tmp_path / "last") and list(rig.store.entries(f"{request['instance_id']}/children")))
        os.kill(worker.pid, signal.SIGKILL)
        eventually(lambda: not is_running(pids_in(tmp_path / "last")[0]))

        (tmp_path / "go").touch()
        rig.start(child_processes=2)
        parent = rig.reply().data
        assert column(parent, "total") == [1, 2, 3]
        assert (len(pids_in(tmp_path / "first")), len(pids_in(tmp_path / "last"))) == (2, 2)
        assert parent["stats"]["child_seconds"] == column(parent, "stats")[2]["seconds"]
        assert not is_running(pids_in(tmp_path / "last")[1])

        eventually(lambda: sweep_store(rig.store, time.time() + 60))
        assert list(rig.store.entries(request["instance_id"])) == []


def test_a_worker_sends_children_to_other_workers_and_runs_its_own_itself(rig, broker, tmp_path):
    children = rig.start(exchange="bench")
    with Rig(tmp_path, broker | {"child_jobs": "broker"}, "bench-batches") as parents:
        parents.start()
        request = batch({"numbers": 7}, {}, {}, operations=["add-up", "add-up", "hurry"])
        parent = parents.client().solve("run-batch", request, timeout_seconds=PATIENCE_SECONDS)
    assert column(parent, "status") == ["ok", "rejected", "ok"]
    sent, _, own = column(parent, "instance_id")
    assert rig.stored(f"{sent}/result.json")["total"] == 7
    assert "answer_by" in rig.stored(f"{sent}/request.json")
    assert sent in children.log.read_text()
    assert rig.stored(f"{own}/result.json") is None


def test_a_command_bounds_its_jobs_and_reuses_only_what_the_workers_finished(rig, monkeypatch):
    rig.name = "bench-batches"
    rig.start()
    for name, value in rig.settings.items():
        monkeypatch.setenv(f"COMMONWATT_{name.upper()}", str(value))
    calls = []
    for name in ("submit", "result"):

        def noted(*given, name=name, method=getattr(commonwatt.Client, name), **options):  # noqa: B008
            calls.append(1 if name == "submit" else -1)
            return method(*given, **options)

        monkeypatch.setattr(commonwatt.Client, name, noted)
    monkeypatch.setattr(broker_children, "MOST_IN_FLIGHT", 2)

    request = batch(*({"description": str(number)} for number in range(3)), operations="hurry")
    short = command(request | {"time_limit_seconds": 15}, on_broker=True)
    assert column(short, "status") == ["degraded"] * 3
    assert max(np.cumsum(calls)) == 2
    long, again = (command(request | {"time_limit_seconds": limit}, on_broker=True) for limit in (40, 55))
    assert column(long, "status") == ["ok"] * 3
    assert column(long, "instance_id") == column(short, "instance_id")
    assert column(again, "total") == column(long, "total")
    assert again["stats"]["child_seconds"] == 0
