"""The command `jobs`: list, show, cancel and replay what the workers were sent."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from commonwatt.cli.arguments import UsageError, known_worker
from commonwatt.cli.jobs import with_remedy
from commonwatt.errors import shown

if TYPE_CHECKING:
    from commonwatt.runtime.jobs import Jobs

app = typer.Typer()

JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's instance_id.")]
Limit = Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="How many jobs to list.")]
Worker = Annotated[str | None, typer.Option(metavar="NAME", callback=known_worker, help="Only this worker's.")]


@app.callback(invoke_without_command=True)
def _jobs(context: typer.Context, limit: Limit = 50) -> None:
    """List, show, cancel and replay jobs. A pipe gets JSON, and a terminal a table."""
    if context.invoked_subcommand is None:
        list_jobs(limit)


@app.command("list")
def list_jobs(limit: Limit = 50) -> None:
    """The latest jobs, the newest first. `commonwatt jobs` alone does the same."""
    from commonwatt.cli.terminal import tell
    from commonwatt.runtime.settings import load_settings

    with _opened() as jobs:
        states = jobs.recent(limit)
    if states or not sys.stdout.isatty():
        _print_states(states)
    else:
        settings = load_settings()
        store = f"bucket {settings.s3_bucket}" if settings.s3_bucket else f"folder {settings.store_dir.absolute()}"
        tell(f"There are no jobs in the {store}. Is that the workers' store?")


@app.command()
def show(instance_id: JobId) -> None:
    """A job's state, and its result once it has one."""
    from commonwatt.cli.running import print_json
    from commonwatt.cli.terminal import print_summary, print_table
    from commonwatt.operation import operation_names

    with _opened() as jobs:
        state, result = _known(instance_id, jobs.state(instance_id)), jobs.result(instance_id)
        if not sys.stdout.isatty():
            print_json(state | {"result": result})
            return
        fields = state | {"progress": f"{state['progress']:.0%}"}
        rows = [[name, _cell(value)] for name, value in fields.items() if name not in ("format_version", "instance_id")]
        print_table(["job", instance_id], rows, text_columns=2, wrap=True)
        if result and result["operation"] in (None, *operation_names()):
            print_summary(jobs.request(instance_id) or {}, result)


@app.command()
def cancel(instance_id: JobId) -> None:
    """Have a queued or running job answered `cancelled`. A solved one stays solved."""
    from commonwatt.cli.terminal import tell

    with _opened() as jobs:
        state = jobs.cancel(instance_id)
        is_open = state is not None and state["state"] in ("queued", "running")
        if not is_open and jobs.is_marked(instance_id):
            tell(f"No worker has {instance_id}. If it waits in a queue, it will be answered `cancelled`.", "yellow")
        elif not is_open:
            tell(f"Nothing to cancel: {instance_id} was answered `{_known(instance_id, state)['state']}`.", "yellow")
    _print_state(state)


@app.command()
def replay(
    instance_id: Annotated[str | None, typer.Argument(metavar="ID", help="The job's instance_id.")] = None,
    dead: Annotated[bool, typer.Option("--dead", help="Every dead letter, in place of one job.")] = False,
    worker: Worker = None,
) -> None:
    """Send a finished job or a dead letter again."""
    from commonwatt.cli.terminal import tell

    if (instance_id is not None) == dead or (worker and not dead):
        raise UsageError("Give either a job's id, or --dead with or without --worker.")
    with _opened() as jobs:
        if instance_id is None:
            _print_rows({"replayed": jobs.replay_dead_letters(worker)}, ["replayed"], 0)
            return
        if (before := jobs.state(instance_id)) and before["state"] in ("queued", "running"):
            tell(f"{instance_id} is {before['state']}, so it is not sent again.", "yellow")
        _print_state(_known(instance_id, jobs.replay(instance_id)))


@app.command()
def dead(worker: Worker = None) -> None:
    """The dead letters, the oldest first. They stay in their queue."""
    with _opened() as jobs:
        _print_rows(jobs.dead_letters(worker), ["instance_id", "operation", "worker", "bytes"], 3)


@app.command()
def queues() -> None:
    """Each worker's waiting jobs, running processes and dead letters."""
    with _opened() as jobs:
        _print_rows(jobs.queues(), ["worker", "waiting", "consumers", "dead"], 1)


@contextmanager
def _opened() -> Iterator["Jobs"]:
    from commonwatt.runtime.broker import BrokerError
    from commonwatt.runtime.jobs import Jobs
    from commonwatt.runtime.settings import load_settings

    try:
        with closing(Jobs(load_settings())) as jobs:
            yield jobs
    except BrokerError as error:
        raise with_remedy(error) from None


def _known(instance_id: str, state: dict[str, Any] | None) -> dict[str, Any]:
    if state is None:
        raise UsageError(
            f"The store knows no job {shown(instance_id)}. Check the id with `commonwatt jobs`, and that the workers "
            "use the same store. A job sent straight to an exchange is known once a worker takes it."
        )
    return state


def _print_state(state: dict[str, Any] | None) -> None:
    from commonwatt.cli.running import print_json
    from commonwatt.cli.terminal import tell

    if not sys.stdout.isatty():
        print_json(state)
    elif state:
        _print_states([state])
        tell(state["message"], "dim")


def _print_states(states: list[dict[str, Any]]) -> None:
    if sys.stdout.isatty():
        states = [
            state
            | {"submitted": f"{state['submitted'][:19]}Z"}
            | ({"state": f"running {state['progress']:.0%}"} if state["state"] == "running" else {})
            for state in states
        ]
    _print_rows(states, ["instance_id", "operation", "state", "submitted"], 4)


def _print_rows(data: list[dict[str, Any]] | dict[str, Any], columns: list[str], text_columns: int) -> None:
    from commonwatt.cli.running import print_json
    from commonwatt.cli.terminal import tell
    from commonwatt.runtime.logs import printable

    rows = data if isinstance(data, list) else [data]
    if not sys.stdout.isatty():
        print_json(data)
    elif rows:
        # No cell is folded to fit the terminal: an id on two lines cannot be copied.
        lines = [columns, *([printable(_cell(row[name])) for name in columns] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            cells = (f"{cell:{'<' if at < text_columns else '>'}{widths[at]}}" for at, cell in enumerate(line))
            typer.echo("  ".join(cells).rstrip())
    else:
        tell("There are none.")


def _cell(value: object) -> str:
    return "-" if value is None else str(value)
