"""The commands that need no broker."""

import json
import re
import subprocess
import sys

import jsonschema
import pytest
import typer

import commonwatt
from commonwatt.cli import app
from commonwatt.local.processes import free_ports
from tests.cli.commands import on_a_terminal, run, without_colours


def test_the_example_fits_the_schema_and_solves_to_what_python_gives(tmp_path):
    example = run("example", "household-dispatch", folder=tmp_path).stdout
    solved = run("solve", "household-dispatch", "-", stdin=example, folder=tmp_path)
    assert (solved.returncode, solved.stderr) == (0, "")

    request, result = json.loads(example), json.loads(solved.stdout)
    assert result["status"] == "ok"
    assert result | {"stats": None} == commonwatt.solve("household-dispatch", request) | {"stats": None}
    for document, options in ((request, []), (result, ["--result"])):
        schema = json.loads(run("schema", "household-dispatch", *options, folder=tmp_path).stdout)
        jsonschema.validate(document, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(document | {"instance_id": 7}, schema)
    assert list(tmp_path.iterdir()) == []


def test_out_and_report_write_files_and_an_id_is_made(tmp_path, home_day):
    del home_day["instance_id"]
    options = ("--out", "result.json", "--report", "report.html")
    solved = run("solve", "household-dispatch", "-", *options, stdin=json.dumps(home_day), folder=tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert f"household-dispatch: ok job {result['instance_id']}" in solved.stdout
    assert result["instance_id"] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [("{", "rejected", 2), ("{}", "rejected", 2), ({"answer_by": "2020-01-01T00:00:00Z"}, "expired", 1)],
)
def test_an_unsolved_job_has_a_result_a_report_and_an_exit_code(tmp_path, home_day, body, status, code):
    body = body if isinstance(body, str) else json.dumps(home_day | body)
    solved = run("solve", "household-dispatch", "-", "--report", "report.html", stdin=body, folder=tmp_path)
    assert (json.loads(solved.stdout)["status"], solved.returncode) == (status, code)
    assert status in (tmp_path / "report.html").read_text().lower()


def test_a_terminal_gets_a_summary_in_which_a_users_text_stays_text(tmp_path, home_day):
    (tmp_path / "day.json").write_text(json.dumps(home_day | {"[/bold]\x1b]0;title\x07:smile:": 1}))
    code, shown = on_a_terminal("solve", "household-dispatch", "day.json", folder=tmp_path)
    assert code == 0
    assert "household-dispatch: ok" in without_colours(shown)
    assert "passed the audit" in shown
    assert r"[/bold]\x1b]0;title\x07:smile:: " in shown
    assert "\x07" not in shown
    assert '"status"' not in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "dispatch", "-"], "Use one of: "),
        (["solve", "household-dispatch", "none.json"], "none.json cannot be read"),
        (["solve", "household-dispatch", "-", "--out", "none/result.json"], "cannot be written"),
        (["worker", "dispatch"], "centralized-dispatch"),
        (["logs", "--level", "loud"], "debug, info, warning, error"),
    ],
)
def test_a_wrong_argument_gets_one_line_with_the_remedy(tmp_path, arguments, words):
    wrong = run(*arguments, folder=tmp_path)
    assert (wrong.returncode, wrong.stdout, wrong.stderr.count("\n")) == (2, "", 1)
    assert words in wrong.stderr


@pytest.mark.parametrize("arguments", [["submit", "household-dispatch", "-"], ["logs"]])
def test_without_a_broker_the_remedy_is_given_and_the_password_is_not(tmp_path, arguments):
    url = f"amqp://me:hunter2@127.0.0.1:{free_ports(1)[0]}/"
    failed = run(*arguments, stdin="{}", folder=tmp_path, settings={"amqp_url": url})
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "nothing listens there" in failed.stderr
    assert "commonwatt up" in failed.stderr
    assert "hunter2" not in failed.stderr


def imported_by(*arguments, stdin=""):
    command = [sys.executable, "-X", "importtime", "-m", "commonwatt", *arguments]
    listing = subprocess.run(command, input=stdin, capture_output=True, text=True, check=True).stderr
    return set(re.findall(r"\| +(\w+)", listing))


def test_help_imports_nothing_heavy_and_solve_nothing_of_the_servers(home_day):
    servers = {"pika", "boto3", "fastapi", "uvicorn", "rattler", "pydantic_settings", "plotly"}
    by_help = imported_by("--help")
    assert "typer" in by_help
    assert by_help & (servers | {"numpy", "scipy", "pydantic", "commonwatt_services"}) == set()
    assert imported_by("solve", "household-dispatch", "-", stdin=json.dumps(home_day)) & servers == set()


def test_the_manual_names_every_command_and_option(repository):
    manual = (repository / "docs/command-line.md").read_text()
    for name, command in typer.main.get_command(app).commands.items():
        options = [option for each in command.params for option in each.opts if option.startswith("--")]
        assert [word for word in (f"`{name}", *options) if word not in manual] == []
