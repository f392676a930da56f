"""The real worker, a real broker and SeaweedFS, used as the manual says."""

import gzip
import json
import signal
import subprocess
import sys

import jmespath
import pytest

from commonwatt.local import servers
from commonwatt.operation import load_operation
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store
from tests.cli.commands import code_blocks, environment, in_background, read_until, run


@pytest.fixture(scope="module")
def settings(broker, s3, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dispatch")
    with servers.worker("centralized-dispatch", broker | s3 | {"log_dir": folder}, folder / "worker.log") as worker:
        servers.await_worker(worker)
        yield broker | s3


def python(script, folder, settings, stdin=""):
    command, env = [sys.executable, "-c", script], environment(settings)
    return subprocess.check_output(command, input=stdin, text=True, cwd=folder, env=env, timeout=300)


@pytest.mark.parametrize("name", ["real-17-homes", "real-100-homes"])
def test_the_manuals_pika_script_gets_the_right_bill_for_measured_homes(shared, repository, settings, tmp_path, name):
    case = json.loads(gzip.decompress((shared / "cases" / "dispatch" / f"{name}.json.gz").read_bytes()))
    (script,) = code_blocks(repository / "docs/operating.md")
    assert len(script.splitlines()) <= 10
    assert "commonwatt" not in script

    status, bill = python(script, tmp_path, {"amqp_url": settings["amqp_url"]}, json.dumps(case["request"])).split()

    store, folder = open_store(Settings(**settings)), case["request"]["instance_id"]
    stored = json.loads(store.get(f"{folder}/result.json"))
    assert (status, float(bill)) == (stored["status"], stored["cost_eur"])
    assert "cost_eur" in [query for query, *_ in case["expect"]]
    for query, right, *tolerance in case["expect"]:
        assert jmespath.search(query, stored) == pytest.approx(right, abs=tolerance[0] if tolerance else 1e-4)
    assert json.loads(store.get(f"{folder}/request.json")) == case["request"]


def test_peers_are_told_from_a_community_by_their_fields(repository, settings, tmp_path):
    (script,) = code_blocks(repository / "docs/operating.md")
    example = load_operation("p2p-dispatch").example()
    assert python(script, tmp_path, {"amqp_url": settings["amqp_url"]}, json.dumps(example)).split() == ["ok", "[]"]
    stored = json.loads(open_store(Settings(**settings)).get(f"{example['instance_id']}/result.json"))
    assert (stored["operation"], stored["audit"]["passed"]) == ("p2p-dispatch", True)


def test_the_manuals_python_examples_run(repository, settings, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(load_operation("community-dispatch").example()))
    lines = python("\n".join(code_blocks(repository / "docs/python.md")), tmp_path, settings).splitlines()
    assert lines[0].startswith("ok ")
    assert lines[-2].startswith("Answered ok")
    without_fee, with_fee = json.loads(lines[-1])
    assert without_fee < with_fee


def test_submit_prints_what_solve_prints_while_logs_follows(settings, tmp_path, home_day):
    request = json.dumps(home_day | {"instance_id": "home.1:monday"})
    with in_background("logs", "--job", "home.1:monday", folder=tmp_path, settings=settings) as logs:
        read_until(logs.stderr, "Following")
        rejected = run("submit", "household-dispatch", "-", stdin="{}", folder=tmp_path, settings=settings)
        submitted = run("submit", "household-dispatch", "-", stdin=request, folder=tmp_path, settings=settings)
        lines = [json.loads(line) for line in read_until(logs.stdout, '"done"').splitlines()]
        logs.send_signal(signal.SIGINT)
        assert logs.wait(60) == 0

    assert (rejected.returncode, json.loads(rejected.stdout)["status"]) == (2, "rejected")
    solved = run("solve", "household-dispatch", "-", stdin=request, folder=tmp_path)
    assert submitted.returncode == 0
    assert json.loads(submitted.stdout) | {"stats": None} == json.loads(solved.stdout) | {"stats": None}
    assert {line["instance_id"] for line in lines} == {"home.1:monday"}
    progress = [line["progress"] for line in lines]
    assert (progress[0], progress[-1], progress) == (0, 1, sorted(progress))


def test_submit_says_that_no_worker_runs_and_stops_waiting_when_told(broker, tmp_path):
    arguments = ("submit", "household-dispatch", "-", "--timeout-seconds", "0.2")
    waited = run(*arguments, stdin="{}", folder=tmp_path, settings=broker | {"exchange": "unattended"})
    assert waited.returncode == 1
    assert "No centralized-dispatch worker is running" in waited.stderr
    assert "has no result after 0.2 s" in waited.stderr
