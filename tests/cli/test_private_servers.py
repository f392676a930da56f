"""`up` and `demo` start their own servers, and leave none behind."""

import ipaddress
import json
import os
import re
import signal

import psutil
import pytest
import urllib3

from commonwatt.local import LaunchError
from commonwatt.local.processes import Process, free_ports
from tests.cli.commands import descendants, in_background, read_until, run
from tests.runtime.rig import eventually, is_running


def all_end(processes):
    return eventually(lambda: not any(is_running(process.pid) for process in processes))


def test_up_serves_commands_in_its_folder_on_loopback_until_ctrl_c(tmp_path, home_day):
    elsewhere = {"amqp_url": f"amqp://127.0.0.1:{free_ports(1)[0]}", "exchange": "of-a-platform"}
    with in_background("up", "--s3", folder=tmp_path, settings=elsewhere) as up:
        console = re.search(r"console .*?\s(http://\S+)", read_until(up.stderr, "Ready"))[1]
        assert b"<title>Console" in urllib3.request("GET", console).data
        started = descendants(up)
        listening = [
            each.laddr.ip for part in started for each in part.net_connections() if each.status == psutil.CONN_LISTEN
        ]
        assert {ipaddress.ip_address(address).is_loopback for address in listening} == {True}
        assert (tmp_path / ".commonwatt/up.env").stat().st_mode & 0o077 == 0

        submitted = run("submit", "household-dispatch", "-", stdin=json.dumps(home_day), folder=tmp_path)
        assert json.loads(submitted.stdout)["status"] == "ok"
        assert not (tmp_path / ".commonwatt/store").exists()
        assert "already runs in this folder" in run("up", folder=tmp_path).stderr
        assert (tmp_path / ".commonwatt/up.env").exists()

        os.killpg(up.pid, signal.SIGINT)
        assert up.wait(60) == 0
    assert all_end(started)
    assert not (tmp_path / ".commonwatt/up.env").exists()


def test_demo_stops_what_it_started_on_ctrl_c(tmp_path, tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(scratch))
    with in_background("demo", folder=tmp_path) as demo:
        read_until(demo.stderr, "Starting a private RabbitMQ")
        eventually(lambda: len(psutil.Process(demo.pid).children()) == 3)  # epmd, RabbitMQ and the worker
        started = descendants(demo)
        assert any(process.name() == "beam.smp" for process in started)
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(60) == 130
        assert "Traceback" not in demo.stderr.read()
    assert all_end(started)
    assert list(scratch.glob("commonwatt-*")) == []


def test_even_a_killed_demo_leaves_no_server(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with in_background("demo", folder=tmp_path) as demo:
        read_until(demo.stderr, "Starting a private RabbitMQ")
        eventually(lambda: len(psutil.Process(demo.pid).children()) == 2)
        started = descendants(demo)
        demo.kill()
    assert all_end(started)


def test_where_no_broker_can_be_had_demo_says_so_and_solves_in_process(tmp_path, monkeypatch):
    (tmp_path / "not-a-folder").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "not-a-folder"))
    demo = run("demo", folder=tmp_path)
    assert demo.returncode == 0
    assert "could not be fetched" in demo.stderr
    assert "solved in this process" in demo.stderr
    assert "community-dispatch: ok" in demo.stdout
    assert "<html" in (tmp_path / "commonwatt-demo.html").read_text()


def test_a_server_that_ends_at_its_start_is_quoted(tmp_path):
    process = Process("The server", ["/bin/sh", "-c", "echo no room; exit 3"], {}, tmp_path / "log")
    with pytest.raises(LaunchError, match=r"exit code 3.*no room"):
        process.wait_until(lambda: False)
    process.stop()
