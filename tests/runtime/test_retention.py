import os
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from commonwatt.job import unsolved
from commonwatt.runtime.archive import Archive
from commonwatt.runtime.retention import sweep_logs, sweep_store, sweeping, takes_turn
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import States, new_state, now_us
from commonwatt.runtime.store import open_store
from tests.runtime.rig import eventually

DAY_SECONDS = 86_400


@pytest.fixture(scope="module")
def bucket(s3):
    store = open_store(Settings(**s3 | {"s3_bucket": f"retention-{uuid.uuid4()}"}))
    store.check(create=True)
    return store


@pytest.fixture
def folder(tmp_path):
    return open_store(Settings(store_dir=tmp_path / "store"))


@pytest.fixture(params=["bucket", "folder"])
def store(request):
    store = request.getfixturevalue(request.param)
    yield store
    for key in keys(store):
        store.delete(key)


def keys(store, folder=""):
    return {entry.key for entry in store.entries(folder)}


def tomorrow():
    return time.time() + DAY_SECONDS


def record(store, instance_id, name):
    state = new_state(instance_id, "add-up", "bench", now_us()) | {"state": name}
    States(store).index(state)
    States(store).write(state)


def solve(store, instance_id, *artifacts, with_state=True):
    archive = Archive(store)
    archive.keep_input(instance_id, b"{}")
    stored = archive.keep_solved(unsolved("ok", instance_id, "add-up", []), "0", dict.fromkeys(artifacts, b"{}"))
    archive.answer(stored, b"{}")
    if with_state:
        record(store, instance_id, "ok")
    return stored


def age(path, days):
    for each in (path, *path.rglob("*")):
        os.utime(each, (time.time() - days * DAY_SECONDS,) * 2)


def test_finished_jobs_go_whole_once_they_are_old_with_several_workers_at_it(store):
    for instance_id in ("a", "a.1", "a-1"):
        record(store, instance_id, "running")  # its worker was lost
        solve(store, instance_id, "table.csv")
    States(store).mark_cancelled("b", now_us())
    Archive(store).answer(unsolved("cancelled", "b", "add-up", []), b"{}")
    record(store, "b", "cancelled")
    Archive(store).answer(unsolved("rejected", "before-states", "add-up", []), b"{}")
    all_keys = keys(store)
    assert sweep_store(store, time.time() - DAY_SECONDS) == 0
    assert keys(store) == all_keys
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(lambda _: sweep_store(store, tomorrow()), range(3))) >= 5
    assert keys(store) == set()


@pytest.mark.parametrize("names", [["queued"], ["running"], ["queued", "ok"]])
def test_a_job_that_is_queued_or_running_is_left_whole(store, names):
    solve(store, "a", "table.csv")
    for name in names:
        record(store, "a", name)
    all_keys = keys(store)
    assert (sweep_store(store, tomorrow()), keys(store)) == (0, all_keys)


def test_a_trained_model_stays_with_the_result_that_names_it(store):
    stored = solve(store, "a", "oracle.model.json", "table.csv")
    for count in (1, 0):
        assert sweep_store(store, tomorrow()) == count
        assert keys(store) == {"a/result.json", stored["artifacts"]["oracle.model.json"]}


def test_what_others_wrote_stays(store):
    theirs = {
        "a/input.json",
        "a/states/notes.json",
        "b/result.json",
        "b/request.json",
        "c/result.json",
        "d/request.json",
    }
    for key in theirs:
        store.put(key, b"not JSON" if key[0] == "c" else b'{"instance_id": "b", "status": "ok"}')
    solve(store, "e")
    Archive(store).answer(unsolved("failed", "a", "add-up", []), b"{}")
    assert (sweep_store(store, tomorrow()), keys(store)) == (2, theirs)


def test_the_input_and_the_mark_of_a_job_that_may_wait_in_a_queue_stay(folder, tmp_path):
    solve(folder, "again")
    age(tmp_path, 1)
    States(folder).mark_cancelled("again", now_us())
    waiting = {Archive(folder).keep_input(instance_id, b"[]") for instance_id in ("new", "again")}
    sweep_store(folder, tomorrow())
    assert keys(folder) == waiting | {"again/cancel.json"}


def test_a_job_that_is_sent_again_during_its_deletion_is_left_alone(folder, monkeypatch):
    solve(folder, "a", "table.csv")
    before, delete = keys(folder), folder.delete
    monkeypatch.setattr(folder, "delete", lambda key: (delete(key), record(folder, "a", "queued")))
    assert sweep_store(folder, tomorrow()) == 0
    assert before - keys(folder) == {"a/result.json"}


def test_one_worker_an_hour_sweeps(store):
    assert [takes_turn(store, seconds) for seconds in (3600, 7199, 7200)] == [True, False, True]
    assert len(keys(store)) == 1


def test_only_old_debug_logs_of_finished_jobs_go(folder, tmp_path):
    logs = tmp_path / "logs"
    gone = {"old/job.log", "_unnamed/job.log", "mixed/job.log"}
    kept = {"running/job.log", "fresh/job.log", "mixed/notes.txt", "_workers/bench.log"}
    for name in (*gone, *kept, "../elsewhere/job.log"):
        (logs / name).parent.mkdir(parents=True, exist_ok=True)
        (logs / name).touch()
    age(tmp_path, 3)
    (logs / "fresh/job.log").touch()
    (logs / "link").symlink_to(tmp_path / "elsewhere")
    record(folder, "running", "running")
    assert sweep_logs(logs, folder, time.time() - DAY_SECONDS) == 3
    assert {str(path.relative_to(logs)) for path in logs.glob("*/*")} == kept | {"link/job.log"}
    assert not (logs / "old").exists()


def test_nothing_sweeps_by_default(tmp_path):
    threads = set(threading.enumerate())
    with sweeping(Settings(store_dir=tmp_path, log_dir=tmp_path)):
        assert set(threading.enumerate()) <= threads


def test_a_worker_sweeps_when_it_starts(rig):
    for instance_id, days in (("old", 3), ("young", 1)):
        solve(rig.store, instance_id)
        (rig.folder / "logs" / instance_id).mkdir(parents=True)
        (rig.folder / "logs" / instance_id / "job.log").touch()
        for kind in ("store", "logs"):
            age(rig.folder / kind / instance_id, days)
    rig.start(ready=False, retention_days=2)
    eventually(lambda: not (rig.folder / "store/old").exists())
    assert [path.name for path in (rig.folder / "logs").iterdir()] == ["young"]
    assert rig.stored("young/result.json")["status"] == "ok"
