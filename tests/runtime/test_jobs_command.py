"""`commonwatt jobs`, against a real broker. The tests stand in for the worker."""

import json
import sys

import pika
import pytest

from commonwatt.cli import main
from commonwatt.local.servers import as_variables
from commonwatt.runtime.states import States
from tests.runtime.rig import eventually, job
from tests.runtime.test_jobs import jobs_of

MARKUP = "[bold]x[/bold]\x1b[2J"


@pytest.fixture
def command(rig, monkeypatch, capsys):
    for name, value in as_variables(rig.settings).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*arguments, terminal=False, code=0):
        monkeypatch.setattr(sys, "argv", ["commonwatt", "jobs", *arguments])
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        assert ending.value.code == code, err
        return out + err if terminal or code else json.loads(out)

    return run


def test_a_pipe_gets_json(rig, command):
    assert command() == []
    jobs = jobs_of(rig)
    first, second = (jobs.submit("add-up", job()) for _ in range(2))
    assert command() == [jobs.state(second), jobs.state(first)]
    assert command("list", "--limit", "1") == command("--limit", "1") == [jobs.state(second)]
    assert command("show", first) == jobs.state(first) | {"result": None}
    assert {"worker": "bench", "waiting": 2, "consumers": 0, "dead": 0} in command("queues")
    assert command("cancel", first)["message"] == "Asked to cancel"
    assert command("cancel", "only-in-the-queue") is None
    assert "If it waits in a queue" in command("cancel", "only-in-the-queue", terminal=True)


def test_a_terminal_gets_a_table_in_which_text_stays_text(rig, command):
    jobs = jobs_of(rig)
    failed = jobs.state(jobs.submit("add-up", job(instance_id="a:smile:"))) | {"state": "failed", "message": MARKUP}
    States(rig.store).write(failed)
    assert command(terminal=True).split()[4:7] == ["a:smile:", "add-up", "failed"]
    shown = command("show", "a:smile:", terminal=True)
    assert shown.count("[bold]x[/bold]\\x1b[2J") == 2
    assert "\x1b[2J" not in shown
    assert command("replay", "a:smile:")["state"] == "queued"


def test_an_empty_list_names_the_store_and_a_long_id_stays_on_one_line(rig, command):
    assert str(rig.folder / "store") in command(terminal=True)
    instance_id = jobs_of(rig).submit("add-up", job(instance_id="x" * 128))
    assert command(terminal=True).splitlines()[1].split()[:3] == [instance_id, "add-up", "queued"]


def test_dead_letters_are_listed_and_replayed_with_or_without_an_id(rig, command):
    jobs_of(rig).submit("add-up", job())
    rig.take("")
    bodies = [b'{"instance_id": "a"}', b"not JSON"]
    for body in bodies:
        rig.channel.basic_publish(f"{rig.exchange}.dead", "add-up", body, pika.BasicProperties())
    for terminal in (True, False):
        eventually(lambda: rig.waiting(".dead") == 2)
        listed = command("dead", terminal=terminal)
    assert [(each["instance_id"], each["bytes"]) for each in listed] == [("a", 20), (None, 8)]
    eventually(lambda: rig.waiting(".dead") == 2)
    assert command("replay", "--dead", "--worker", "bench") == {"replayed": 2}
    assert [rig.take(""), rig.take("")] == bodies
    assert command("dead") == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "nobody"], "knows no job 'nobody'"),
        (["cancel", "../x"], "knows no job"),
        (["replay", "nobody"], "knows no job"),
        (["replay"], "either a job's id, or --dead"),
        (["dead", "--worker", "nobody"], "There is no worker"),
    ],
)
def test_a_wrong_argument_is_named(command, arguments, words):
    assert words in command(*arguments, code=2)
