"""A worker that is stopped, killed, or cut off from its servers."""

import json
import os
import queue
import signal

import pytest

from commonwatt.runtime.limits import MAX_DELIVERIES
from tests.runtime.rig import PATIENCE_SECONDS, Rig, cable_to, eventually, is_running, job, pids_in


@pytest.fixture
def rig_on_s3(broker, s3, tmp_path):
    with Rig(tmp_path, broker | s3) as rig:
        yield rig


def start_a_long_job(rig):
    """It runs until the file `go` exists."""
    request = job(trace=str(rig.folder / "trace"), wait_for=str(rig.folder / "go"))
    rig.send(request)
    eventually(lambda: pids_in(rig.folder / "trace"))
    return request


def log_shows(process, words):
    return eventually(lambda: words in process.log.read_text())


def test_sigterm_finishes_the_job_in_hand_and_takes_no_other(rig_on_s3):
    rig = rig_on_s3
    worker = rig.start()
    request = start_a_long_job(rig)
    rig.send(job())
    os.kill(worker.pid, signal.SIGTERM)
    eventually(lambda: rig.http("/health/ready").status == 503)
    assert rig.http("/health/live").status == 200

    (rig.folder / "go").touch()
    assert rig.reply().correlation_id == request["instance_id"]
    eventually(lambda: worker.exit_code is not None)
    assert worker.exit_code == 0
    assert rig.stored(f"{request['instance_id']}/result.json")["total"] == 3
    assert rig.waiting() == 1
    assert not rig.channel.basic_get(rig.exchange)[0].redelivered


def test_a_killed_worker_takes_its_job_process_along_and_the_next_one_answers(rig_on_s3):
    rig = rig_on_s3
    worker = rig.start()
    request = start_a_long_job(rig)
    os.kill(worker.pid, signal.SIGKILL)
    eventually(lambda: not is_running(pids_in(rig.folder / "trace")[0]))

    (rig.folder / "go").touch()
    rig.start()
    result = rig.reply().data
    assert (result["instance_id"], result["status"]) == (request["instance_id"], "ok")
    assert rig.stored(f"{request['instance_id']}/result.json")["stats"] == result["stats"]


def test_jobs_that_keep_losing_their_workers_fail_unless_already_solved(rig):
    client, trace = rig.client(), rig.folder / "trace"
    worker = rig.start()
    solved = job()
    first = client.solve("add-up", solved)
    worker.stop(PATIENCE_SECONDS)

    deadly, deadly_to_read = job(trace=str(trace)), job(trace=str(trace))
    for request in (deadly_to_read, deadly, solved):
        client.submit("add-up", request)
    for count in [3] * MAX_DELIVERIES + [1]:  # consumers that vanish with the first so many jobs in hand
        eventually(lambda: rig.waiting() == 3)
        channel, taken = rig.connection.channel(), queue.SimpleQueue()
        channel.basic_qos(prefetch_count=count)
        channel.basic_consume(rig.exchange, lambda *delivery, taken=taken: taken.put(json.loads(delivery[3])))
        last = [taken.get(timeout=PATIENCE_SECONDS) for _ in range(count)]
        channel.close()
    assert last == [deadly_to_read]

    rig.start()
    for request in (deadly_to_read, deadly):
        result = client.result(request["instance_id"], timeout_seconds=PATIENCE_SECONDS)
        assert (result["status"], result["instance_id"]) == ("failed", request["instance_id"])
        assert "dead-letter" in result["errors"][0]["message"]
    assert client.result(solved["instance_id"], timeout_seconds=PATIENCE_SECONDS) == first
    dead = {json.loads(rig.take(".dead"))["instance_id"] for _ in range(2)}
    assert dead == {deadly["instance_id"], deadly_to_read["instance_id"]}
    assert pids_in(trace) == []


def test_the_worker_waits_for_the_broker_and_survives_a_cut_in_mid_job(rig_on_s3):
    rig = rig_on_s3
    with cable_to(rig.settings["amqp_url"]) as cable:
        cable.pull()
        worker = rig.start(ready=False, amqp_url=cable.url)
        log_shows(worker, "Trying again")
        assert rig.http("/health/ready").json() == {"ready": False, "broker": False, "store": True, "accepting": True}
        assert rig.http("/health/live").status == 200
        cable.plug()
        eventually(lambda: rig.http("/health/ready").status == 200)

        request = start_a_long_job(rig)
        cable.pull()
        (rig.folder / "go").touch()
        eventually(lambda: rig.stored(f"{request['instance_id']}/request.json"))
        cable.plug()
        assert rig.reply().data["total"] == 3
    assert len(pids_in(rig.folder / "trace")) == 1
    assert cable.url.split(":")[2].partition("@")[0] not in worker.log.read_text()


def test_no_answer_goes_out_until_the_store_is_back(broker, s3, tmp_path):
    with Rig(tmp_path, broker | s3) as rig, cable_to(s3["s3_endpoint_url"]) as cable:
        worker = rig.start(s3_endpoint_url=cable.url)
        cable.pull()
        request = job()
        rig.send(request)
        log_shows(worker, "Trying again")
        assert rig.http("/health/ready").json() == {"ready": False, "broker": True, "store": False, "accepting": True}
        assert rig.replies.empty()

        cable.plug()
        assert rig.reply().data["status"] == "ok"
        assert rig.stored(f"{request['instance_id']}/result.json")["total"] == 3
    logs = "".join(log.read_text() for log in tmp_path.rglob("*.log"))
    assert s3["s3_secret_key"] not in logs
    assert s3["s3_access_key"] not in logs


def test_a_job_that_the_store_refuses_is_still_answered_and_kept(rig):
    rig.start()
    request = job(numbers="three")
    (rig.folder / "store" / request["instance_id"]).touch()
    (rig.folder / "logs").touch()
    result = rig.ask(request)
    assert result["status"] == "failed"
    assert "The store" in result["errors"][0]["message"]
    assert json.loads(rig.take(".dead")) == request
    assert rig.ask(job())["status"] == "ok"  # without a debug log


@pytest.mark.parametrize("store", ["folder", "s3"])
def test_one_id_on_two_workers_at_once_has_one_stored_result(broker, s3, tmp_path, store):
    with Rig(tmp_path, broker | (s3 if store == "s3" else {})) as rig:
        rig.start(ready=False)
        rig.start()
        request = start_a_long_job(rig)
        rig.send(request | {"numbers": 4})
        eventually(lambda: len(pids_in(tmp_path / "trace")) == 2)
        (tmp_path / "go").touch()

        results = {result["status"]: result for result in (rig.reply().data, rig.reply().data)}
        assert results.keys() == {"ok", "rejected"}
        assert rig.stored(f"{request['instance_id']}/result.json")["total"] == results["ok"]["total"]
        assert rig.stored(f"{request['instance_id']}/request.json")["numbers"] == results["ok"]["total"]

        twice = job(trace=str(tmp_path / "twice"), wait_for=str(tmp_path / "go again"))
        for count in (1, 2):
            rig.send(twice)
            eventually(lambda count=count: len(pids_in(tmp_path / "twice")) == count)
        (tmp_path / "go again").touch()
        stored = eventually(lambda: rig.stored(f"{twice['instance_id']}/result.json"))
        del stored["request_sha256"]
        assert rig.reply().data == rig.reply().data == stored  # each solve had its own `stats.seconds`


def test_passive_mode_waits_for_what_the_platform_declares_and_declares_nothing(rig):
    theirs = f"{rig.exchange}.theirs"
    rig.store.check(create=True)
    log_shows(rig.start(ready=False, passive=True, queue=theirs), "NOT_FOUND")

    rig.channel.queue_declare(theirs, durable=True, arguments={"x-max-length": 7})
    for suffix in ("", ".output", ".logs"):
        rig.channel.exchange_declare(rig.exchange + suffix, "fanout")
    rig.channel.queue_bind(theirs, rig.exchange)
    assert rig.ask(job())["status"] == "ok"
    with pytest.raises(Exception, match="NOT_FOUND"):
        rig.waiting(".theirs.dead")


def test_a_queue_that_is_deleted_is_declared_again(rig):
    worker = rig.start()
    rig.channel.queue_delete(rig.exchange)
    eventually(lambda: worker.log.read_text().count("Taking jobs") == 2)
    assert rig.ask(job())["status"] == "ok"
