import json
from contextlib import closing

import numpy as np
import pytest

import commonwatt
from commonwatt.runtime.jobs import Jobs
from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from commonwatt.runtime.settings import Settings
from tests.cli.commands import run
from tests.runtime.rig import PATIENCE_SECONDS, cable_to, eventually, job


def test_a_job_gives_what_solve_gives_and_its_log_in_order(live):
    request = job(numbers={"start": "2026-01-01T00:00:00Z", "step_minutes": 15, "values": np.arange(5.0)})
    lines = []
    result = live.client().solve("add-up", request, on_log=lines.append)
    assert result["total"] == 10
    assert result | {"stats": None} == commonwatt.solve("add-up", request) | {"stats": None}
    assert [line["stage"] for line in lines] == ["start", "read", "add", "audit", "write", "done"]


def test_many_jobs_get_ids_and_are_collected_in_any_order(live):
    client = live.client()
    ids = [client.submit("add-up", {"numbers": number}) for number in range(12)]
    assert [client.result(each)["total"] for each in reversed(ids)] == list(reversed(range(12)))


@pytest.mark.parametrize(
    ("fields", "path"), [({"instance_id": "no spaces"}, "instance_id"), ({"numbers": float("nan")}, "numbers")]
)
def test_a_faulty_request_is_a_result(live, fields, path):
    result = live.client().solve("add-up", job(**fields), timeout_seconds=PATIENCE_SECONDS)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)


def test_large_requests_and_results_pass_through_the_store(live):
    request = job(description="y" * MAX_MESSAGE_BYTES, padding_bytes=MAX_MESSAGE_BYTES, artifact="a table")
    sent = live.listen("", "#")
    client = live.client()
    result = client.solve("add-up", request)
    assert sent().data.keys() == {"instance_id", "input_key"}
    assert len(result["padding"]) == MAX_MESSAGE_BYTES
    assert result["artifacts"]["note.txt"].startswith("http://127.0.0.1")
    assert "request_sha256" not in result
    assert client.solve("add-up", request)["stats"] == result["stats"]


def test_a_client_without_the_store_gets_a_large_result_by_its_url(live):
    client = live.client(s3_bucket=None, s3_endpoint_url=None, s3_access_key=None)
    assert len(client.solve("add-up", job(padding_bytes=MAX_MESSAGE_BYTES))["padding"]) == MAX_MESSAGE_BYTES


def test_a_job_outlives_its_client_and_another_collects_it(live, tmp_path):
    with live.client() as client:
        instance_id = client.submit("add-up", job(wait_for=str(tmp_path / "go")))
        with pytest.raises(TimeoutError, match=instance_id):
            client.result(instance_id, timeout_seconds=0.1)
    (tmp_path / "go").touch()
    assert live.client().result(instance_id, timeout_seconds=PATIENCE_SECONDS)["total"] == 3
    assert json.loads(live.take(".output"))["instance_id"] == instance_id


@pytest.mark.parametrize("kept_by", ["broker", "store"])
def test_an_answer_survives_a_lost_connection(live, tmp_path, kept_by):
    no_store = {"s3_bucket": None, "s3_endpoint_url": None, "s3_access_key": None, "store_dir": tmp_path}
    with cable_to(live.settings["amqp_url"]) as cable:
        client = live.client(amqp_url=cable.url, **no_store if kept_by == "broker" else {})
        instance_id = client.submit("add-up", job(wait_for=str(tmp_path / "go")))
        cable.pull()
        (tmp_path / "go").touch()
        assert live.ask(job())["status"] == "ok"  # so the first job has been answered
        if kept_by == "store":
            live.channel.queue_delete(client._replies)  # as its expiry would
        cable.plug()
        assert client.result(instance_id, timeout_seconds=PATIENCE_SECONDS)["total"] == 3


def test_logs_are_filtered_by_worker_level_and_job(live):
    client = live.client()
    with (
        closing(client.logs(worker="bench", level="warning")) as warnings,
        closing(client.logs(instance_id="b.1")) as of_job,
        closing(client.logs(worker="another")) as of_another,
    ):
        live.channel.basic_publish(live.settings["logs_exchange"], "bench.error.b.1", b"from another program")
        for request in (job(instance_id="b.1.2"), job(instance_id="b"), job(instance_id="b.1", numbers="three")):
            client.solve("add-up", request)
        warning, first = next(warnings), next(of_job)
        live.channel.basic_publish(
            live.settings["logs_exchange"], "another.info.c", json.dumps(first | {"worker": "another"})
        )
        assert (warning["level"], warning["instance_id"]) == ("warning", "b.1")
        assert (first["stage"], first["instance_id"]) == ("start", "b.1")
        assert next(of_another)["worker"] == "another"


def test_a_job_waits_for_its_first_worker_and_a_folder_carries_large_ones(rig):
    client, lines = rig.client(), []
    request = job(description="y" * MAX_MESSAGE_BYTES, padding_bytes=MAX_MESSAGE_BYTES)
    instance_id = client.submit("add-up", request, on_log=lines.append)
    assert "No bench worker is running" in lines[0]["message"]
    eventually(lambda: rig.waiting() == 1)
    rig.start()
    assert len(client.result(instance_id, timeout_seconds=PATIENCE_SECONDS)["padding"]) == MAX_MESSAGE_BYTES

    with pytest.raises(OSError, match="the same store"):
        rig.client(store_dir=rig.folder / "elsewhere").solve("add-up", job(padding_bytes=MAX_MESSAGE_BYTES))


def test_a_wrong_password_is_named_and_not_shown(rig):
    url = "amqp://commonwatt:hunter2@" + rig.settings["amqp_url"].partition("@")[2]
    with pytest.raises(ConnectionError, match="refused the user name or the password") as raised:
        rig.client(amqp_url=url).submit("add-up", job())
    assert "hunter2" not in str(raised.value)


def test_mistakes_in_a_call_raise_before_anything_is_sent(rig):
    with pytest.raises(TypeError, match="amqp_url"):
        commonwatt.Client(url="amqp://127.0.0.1")
    with pytest.raises(LookupError, match="add-up"):
        rig.client().submit("add", {})
    with pytest.raises(ValueError, match="wildcard"):
        rig.client().logs(instance_id="#")
    with pytest.raises(ValueError, match="not a job's id"):
        rig.client().result("../up")


def test_a_job_on_a_worker_uses_what_an_earlier_one_made(live, tmp_path):
    client, first = live.client(), job(artifact="11")
    made = client.solve("add-up", first)
    without_store = live.client(s3_bucket=None, s3_endpoint_url=None, s3_access_key=None)
    assert client.artifacts(made) == without_store.artifacts(made) == {"note.txt": b"11"}

    second = job(numbers={"instance_id": first["instance_id"], "name": "note.txt"}, artifact="again")
    arguments = ("submit", "add-up", "-", "--artifacts", "out", "--report", "page.html")
    submitted = run(*arguments, stdin=json.dumps(second), folder=tmp_path, settings=live.settings)
    assert (submitted.returncode, json.loads(submitted.stdout)["total"]) == (0, 11), submitted.stderr
    assert (tmp_path / "out/note.txt").read_text() == "again"
    assert (tmp_path / "page.html").stat().st_size
    # The gateway draws its report from this.
    assert Jobs(Settings(**live.settings)).request(second["instance_id"])["numbers"] == 11
