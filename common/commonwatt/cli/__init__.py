"""The command line. Each command imports what it needs when it runs, so that `--help` is instant."""

import sys
from importlib.metadata import entry_points
from typing import Annotated

import typer

from commonwatt import __version__
from commonwatt.cli import jobs, managing, reading, services
from commonwatt.cli.arguments import UsageError
from commonwatt.runtime import SettingsError
from commonwatt.runtime.threads import use_one_thread

# A traceback that shows local variables would show passwords.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(services.demo)
app.command()(jobs.solve)
app.command()(jobs.example)
app.command()(jobs.schema)
app.command()(reading.read)
app.command()(services.up)
app.command()(services.worker)
app.command()(jobs.submit)
app.command()(services.logs)
app.add_typer(managing.app, name="jobs")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Optimisation services for energy communities and flexibility. Start with `commonwatt demo`."""


def main() -> None:
    use_one_thread()
    for point in sorted(entry_points(group="commonwatt.commands")):
        app.command(point.name)(point.load())
    try:
        app(prog_name="commonwatt")
    except (UsageError, SettingsError, OSError) as error:
        from commonwatt.cli.terminal import tell

        tell(f"Error: {error}", "red")
        sys.exit(1 if isinstance(error, OSError) else 2)
