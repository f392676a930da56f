"""What a plain publisher sees of a worker."""

import json
import select
import socket
import uuid

import pytest
import urllib3

from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from tests.runtime.rig import eventually, is_running, job, pids_in


def test_a_result_goes_to_the_output_exchange_the_sender_and_the_store(live):
    request = job()
    output = live.listen(".output", "add-up.ok")
    live.send(request)

    published, reply = output(), live.reply()
    assert published.correlation_id == reply.correlation_id == request["instance_id"]
    assert published.data == reply.data
    assert reply.data["total"] == 3
    assert live.stored(f"{request['instance_id']}/request.json") == request
    stored = live.stored(f"{request['instance_id']}/result.json")
    assert len(stored.pop("request_sha256")) == 64
    assert stored == reply.data


@pytest.mark.parametrize("reply_to", [None, "a-queue-that-is-gone"])
def test_a_result_that_nobody_hears_is_kept(live, reply_to):
    request = {"instance_id": str(uuid.uuid4()), "words": ["a"]}
    live.ask(job())  # heard, and so not kept
    live.send(request, "count-words", reply_to=reply_to)
    assert json.loads(live.take(".output"))["instance_id"] == request["instance_id"]


def test_a_reply_queue_that_is_full_does_not_hold_up_the_worker(live):
    arguments = {"x-max-length": 0, "x-overflow": "reject-publish"}
    full = live.channel.queue_declare("", exclusive=True, arguments=arguments).method.queue
    live.send({"instance_id": "to-a-full-queue", "words": []}, "count-words", reply_to=full)
    assert live.ask(job())["status"] == "ok"
    assert json.loads(live.take(".output"))["instance_id"] == "to-a-full-queue"


@pytest.mark.parametrize(
    ("key", "kind", "fields", "operation"),
    [
        ("count-words", "add-up", {"numbers": 1, "words": []}, "count-words"),
        ("job", "count-words", {"numbers": 1, "words": []}, "count-words"),
        ("", None, {"words": []}, "count-words"),
        ("job", "request", {"numbers": 1}, "add-up"),
    ],
)
def test_the_operation_is_the_key_then_the_type_then_the_fields(live, key, kind, fields, operation):
    result = live.ask({"instance_id": str(uuid.uuid4()), **fields}, key, type=kind)
    assert (result["operation"], result["status"]) == (operation, "ok")


@pytest.mark.parametrize(
    ("body", "key", "path", "words"),
    [
        (b'{"instance_id": "a", ', "add-up", "", "not valid JSON"),
        (b"", "", "", "not valid JSON"),
        (b"\xff\x00", "", "", "not valid JSON"),
        (b"[1]", "", "", "one JSON object"),
        pytest.param(b"[" * 100_000, "", "", "nested", id="deep"),
        (b'{"instance_id": "nan", "numbers": NaN}', "", "numbers", "not a number"),
        ({"numbers": 1}, "", "instance_id", "missing"),
        (job(instance_id="../up"), "", "instance_id", "cannot name a job"),
        (job(words=[]), "", "", "several operations"),
        ({"instance_id": "nothing"}, "", "", "add-up needs numbers; count-words needs words"),
        (job(), "community-dispatch", "", "Publish it to centralized-dispatch"),
        (job(time_limit_seconds=1801), "", "time_limit_seconds", "Give 1800 or less"),
        ({"instance_id": "a", "input_key": "a/none.json"}, "", "input_key", "the same store"),
    ],
)
def test_bad_input_is_rejected_and_the_worker_goes_on(live, body, key, path, words):
    result = live.ask(body, key)
    assert result["status"] == "rejected"
    assert result["errors"][0]["path"] == path
    assert words in result["errors"][0]["message"]
    assert live.ask(job())["status"] == "ok"


def test_a_job_with_no_id_is_answered_under_the_senders_correlation_id(live):
    output = live.listen(".output", "unknown.rejected")
    live.send(b"{", "", correlation_id="mine")
    assert output().correlation_id == live.reply().correlation_id == "mine"


def test_a_job_taken_too_late_expires_unsolved(live, tmp_path):
    result = live.ask(job(answer_by="2020-01-01T00:00:00Z", trace=str(tmp_path / "trace")))
    assert result["status"] == "expired"
    assert pids_in(tmp_path / "trace") == []


def test_a_repeat_gets_the_stored_result_with_no_second_solve(live, tmp_path):
    request = job(trace=str(tmp_path / "trace"))
    first = live.ask(request)
    assert live.ask(json.dumps(dict(reversed(request.items())), indent=3).encode()) == first
    assert len(pids_in(tmp_path / "trace")) == 1


def test_a_solved_id_with_another_body_is_rejected_and_changes_nothing(live):
    request = job()
    first = live.ask(request)
    second = live.ask(request | {"numbers": 4})
    assert (second["status"], second["errors"][0]["path"]) == ("rejected", "instance_id")
    assert live.ask(request, "count-words")["errors"][0]["path"] == "instance_id"
    assert live.stored(f"{request['instance_id']}/request.json") == request
    assert live.ask(request) == first


def test_a_rejected_id_is_stored_and_may_be_sent_again(live):
    request = job(numbers="three")
    rejected = live.ask(request)
    assert rejected["status"] == "rejected"
    assert live.stored(f"{request['instance_id']}/unsolved/result.json") == rejected
    assert live.ask(request | {"numbers": 3})["status"] == "ok"


@pytest.mark.parametrize("instance_id", ["site.7:2026-01-01", "a..b.", "X" * 128])
def test_logs_and_status_show_a_job_while_it_runs(live, tmp_path, instance_id):
    logs = live.listen(".logs", f"bench.info.{instance_id}")
    live.send(job(instance_id=instance_id, wait_for=str(tmp_path / "go")))

    lines = [logs().data for _ in range(3)]
    assert [(line["stage"], line["progress"]) for line in lines] == [("start", 0), ("read", 0.02), ("add", 0.5)]
    assert live.http("/status").json()["job"] == lines[-1]
    assert live.http("/health/live").status == live.http("/health/ready").status == 200
    assert b"commonwatt_busy 1.0" in live.http("/metrics").data

    (tmp_path / "go").touch()
    assert live.reply().data["status"] == "ok"
    assert live.stored(f"{instance_id}/result.json")["total"] == 3
    debug_log = (live.folder / "logs" / instance_id / "job.log").read_text()
    assert "DEBUG 1 BLAS thread" in debug_log
    assert "a line from the solver" in debug_log


def test_metrics_count_the_answers(live):
    live.ask(job(shortfalls=1))
    counted = b'commonwatt_jobs_total{operation="add-up",status="degraded"}'
    eventually(lambda: counted in live.http("/metrics").data)
    assert live.http("/status").json()["answered"]["degraded"] >= 1


def test_a_large_result_is_an_envelope_with_a_signed_url(live):
    request = job(padding_bytes=MAX_MESSAGE_BYTES, shortfalls=1500)
    envelope = live.ask(request)
    assert (envelope["status"], "total" in envelope, len(envelope["shortfalls"])) == ("degraded", False, 1000)
    assert "1000 of 1500" in envelope["warnings"][-1]["message"]
    whole = urllib3.request("GET", envelope["result_url"]).json()
    assert whole == live.stored(envelope["result_key"])
    assert (len(whole["padding"]), len(whole["shortfalls"])) == (MAX_MESSAGE_BYTES, 1500)
    assert urllib3.request("GET", envelope["result_url"].partition("?")[0]).status == 403


def test_artifacts_are_stored_by_key_and_published_by_url(live):
    request = job(artifact="a table")
    url = live.ask(request)["artifacts"]["note.txt"]
    assert urllib3.request("GET", url).data == b"a table"
    key = live.stored(f"{request['instance_id']}/result.json")["artifacts"]["note.txt"]
    assert live.store.get(key) == b"a table"


def test_a_request_and_its_series_come_by_presigned_url_and_repeat_by_content(live, tmp_path):
    series = {"start": "2026-01-01T00:00:00Z", "step_minutes": 15, "values": [1, 2, 4]}
    request = job(numbers=series, trace=str(tmp_path / "trace"), context={"maker": {"url": "a name, not a series"}})
    live.store.put("uploads/series.json", json.dumps(series).encode())
    by_url = request | {"numbers": {"url": live.store.url("uploads/series.json")}}
    live.store.put("uploads/request.json", json.dumps(by_url).encode())

    result = live.ask({"instance_id": request["instance_id"], "input_url": live.store.url("uploads/request.json")}, "")
    assert result["total"] == 7
    assert live.stored(f"{request['instance_id']}/request.json") == request
    assert live.ask(request) == result
    assert len(pids_in(tmp_path / "trace")) == 1


def test_an_input_url_outside_the_allow_list_is_rejected_unasked(live):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/request.json"
        result = live.ask({"instance_id": "not-allowed", "input_url": url})
        assert select.select([listener], [], [], 0)[0] == []
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", "input_url")
    assert "COMMONWATT_ALLOWED_URLS" in result["errors"][0]["message"]
    assert live.stored("not-allowed/unsolved/result.json") == result


def test_a_stuck_job_is_killed_with_its_children_and_answered(live, tmp_path):
    request = job(hang=True, time_limit_seconds=0.5, trace=str(tmp_path / "trace"))
    result = live.ask(request)
    assert (result["status"], result["operation"]) == ("failed", "add-up")
    assert "killed while solving" in result["errors"][0]["message"]
    assert live.stored(f"{request['instance_id']}/unsolved/result.json") == result
    pids = pids_in(tmp_path / "trace")
    assert len(pids) == 2
    eventually(lambda: not any(map(is_running, pids)))
    assert live.ask(job())["status"] == "ok"


def test_a_job_that_crashes_once_is_tried_again(live, tmp_path):
    assert live.ask(job(crashes=1, trace=str(tmp_path / "trace")))["status"] == "ok"
    assert len(pids_in(tmp_path / "trace")) == 2


def test_a_job_that_always_crashes_fails_and_is_kept_as_a_dead_letter(live, tmp_path):
    request = job(crashes=99, trace=str(tmp_path / "trace"))
    result = live.ask(request)
    assert (result["status"], result["instance_id"]) == ("failed", request["instance_id"])
    assert "signal 9" in result["errors"][0]["message"]
    assert json.loads(live.take(".dead")) == request
    assert live.ask(job())["status"] == "ok"


def test_a_senders_own_delivery_count_is_not_believed(live):
    assert live.ask(job(), headers={"x-delivery-count": 9})["status"] == "ok"
