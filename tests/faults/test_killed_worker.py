"""A worker is killed at each step between taking a job and acknowledging it.

A kill in mid-solve is in tests/runtime.
"""

import json
from contextlib import closing

import pytest

import commonwatt
from commonwatt.runtime.archive import Archive
from commonwatt.runtime.attempt import Identity
from commonwatt.runtime.broker import Message
from commonwatt.runtime.handling import Handling
from commonwatt.runtime.health import Vitals
from commonwatt.runtime.job_process import Outgrew, Overran
from commonwatt.runtime.outbox import Outbox
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store
from commonwatt.runtime.topology import Topology
from tests.faults.checks import Trap, assert_not_lost, held_job, release, solves
from tests.runtime.rig import PATIENCE_SECONDS, Rig, job

#: AMQP's class 60, method 80, in a frame of 13 bytes.
BASIC_ACK = b"\x00\x00\x00\x0d\x00\x3c\x00\x50"


@pytest.fixture(scope="module")
def trapped(bench_service, site, tmp_path_factory):
    with (
        closing(Trap(site.plain["amqp_url"])) as broker,
        closing(Trap(site.plain["s3_endpoint_url"])) as store,
        Rig(tmp_path_factory.mktemp("trapped"), site.plain) as rig,
    ):
        rig.start(amqp_url=broker.url, s3_endpoint_url=store.url)
        yield rig, {"broker": broker, "store": store}


@pytest.mark.parametrize(
    ("server", "mark", "solves_before", "is_stored", "answers"),
    [
        pytest.param("store", b"GET /commonwatt/ID/result.json", 0, False, 1, id="before the solve"),
        pytest.param("store", b"PUT /commonwatt/ID/result.json", 1, False, 1, id="after the solve"),
        pytest.param("broker", b"add-up.ok", 1, True, 1, id="between storing and answering"),
        pytest.param("broker", BASIC_ACK, 1, True, 2, id="between answering and acknowledging"),
    ],
)
def test_the_next_worker_finishes_the_job(trapped, server, mark, solves_before, is_stored, answers):
    rig, traps = trapped
    request = held_job(rig)
    release(rig, request)
    traps[server].set(mark.replace(b"ID", request["instance_id"].encode()))
    rig.send(request)
    assert traps[server].sprung.wait(PATIENCE_SECONDS)
    rig.worker.process.stop()
    assert solves(rig, request) == solves_before
    assert bool(rig.stored(f"{request['instance_id']}/result.json")) == is_stored

    rig.worker.process.restart()
    assert_not_lost(rig, request, *(rig.reply().data for _ in range(answers)))
    assert solves(rig, request) == solves_before + (not is_stored)
    assert rig.replies.empty()
    assert rig.waiting() == rig.waiting(".dead") == 0


@pytest.mark.parametrize("kill", [Overran, Outgrew])
def test_a_job_whose_process_is_killed_after_storing_is_answered_with_what_it_stored(site, kill):
    settings, request = Settings(**site.plain), job()
    message = Message(json.dumps(request).encode(), "bench", "add-up", None, None, None, earlier_deliveries=0, tag=1)
    store, name = open_store(settings), request["instance_id"]
    solved = commonwatt.solve("add-up", request)

    class KilledAfterStoring:
        def run(self, _, is_rescue):
            yield Identity(name, "add-up", is_decided=True)
            if stored := Archive(store).solved(name):
                yield Archive(store).answer(stored, message.body)
            Archive(store).keep_solved(solved, "digest", {})
            raise kill("The job was killed.")

    outbox = Outbox(Topology("bench", settings))
    with closing(Handling(message, store, outbox, Vitals("bench"), lambda: False)) as handling:
        assert json.loads(handling.answer(KilledAfterStoring()).body) == solved
    assert Archive(store).unsolved(name) is None
