"""The commands that run or watch servers: `worker`, `logs`, `up` and `demo`."""

import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from commonwatt.cli.arguments import ReportFile, UsageError, known_worker
from commonwatt.cli.jobs import with_remedy
from commonwatt.operation import load_operation, worker_names, worker_of

DEMO_OPERATION = "community-dispatch"


def worker(
    name: Annotated[str, typer.Argument(metavar="NAME", callback=known_worker, help="Such as centralized-dispatch.")],
) -> None:
    """Run one worker, until SIGTERM or Ctrl-C. COMMONWATT_* variables hold its settings."""
    import logging

    from commonwatt.runtime.logs import log_to_standard_error
    from commonwatt.runtime.settings import load_settings
    from commonwatt.runtime.worker import Worker

    log_to_standard_error(logging.INFO)
    Worker(name, load_settings()).run()


def logs(
    worker: Annotated[str | None, typer.Option(metavar="NAME", callback=known_worker, help="Only this worker.")] = None,
    level: Annotated[str, typer.Option(metavar="NAME", help="From debug, info, warning or error upwards.")] = "info",
    job: Annotated[str | None, typer.Option(metavar="ID", help="Only this job.")] = None,
) -> None:
    """Follow the workers' log stream, until Ctrl-C. A pipe gets one JSON object per line."""
    from commonwatt.cli.running import print_json
    from commonwatt.cli.terminal import print_log_line, tell
    from commonwatt.client import Client

    client = Client()
    try:
        lines = client.logs(worker=worker, level=level, instance_id=job)
    except ValueError as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        raise with_remedy(error) from None
    with closing(lines), suppress(KeyboardInterrupt):
        tell("Following the log stream. Ctrl-C stops.", "dim")
        for line in lines:
            if sys.stdout.isatty():
                print_log_line(line)
            else:
                print_json(line)


def up(s3: Annotated[bool, typer.Option("--s3", help="Store in a private SeaweedFS, not a folder.")] = False) -> None:
    """Run a private broker, every worker and the console here, until Ctrl-C. Needs no Docker and no root."""
    from commonwatt.cli.terminal import tell
    from commonwatt.local.stack import claimed_folder, running

    with (
        suppress(KeyboardInterrupt),
        claimed_folder() as advertise,
        running(worker_names(), s3=s3, tell=tell, with_gateway=True) as stack,
    ):
        file = advertise(stack)
        tell(f"The console and the REST API are at {stack.console_url}", "bold")
        tell("Ready. Ctrl-C stops it all. In another terminal, in this folder:", "bold")
        tell(f"  commonwatt example {DEMO_OPERATION} | commonwatt submit {DEMO_OPERATION} -")
        tell(f"For another folder or your own program, load the settings with: . {file.absolute()}")
        while True:
            stack.check()
            time.sleep(0.5)
    tell("Stopped.")


def demo(report: ReportFile = Path("commonwatt-demo.html")) -> None:
    """Schedule a generated community's day through a private broker and worker, write the report, and stop."""
    from commonwatt.cli.running import exit_code, in_process, write_report
    from commonwatt.cli.terminal import print_log_line, print_summary, tell
    from commonwatt.client import Client
    from commonwatt.job import with_instance_id
    from commonwatt.local import LaunchError
    from commonwatt.local.stack import running

    def show(line: dict[str, Any]) -> None:
        if line["level"] != "debug":
            print_log_line(line, with_source=False)

    request = with_instance_id(load_operation(DEMO_OPERATION).example() | {"instance_id": None})
    name = worker_of(DEMO_OPERATION)
    with ExitStack() as started:
        try:
            stack = started.enter_context(running([name], s3=False, tell=tell))
        except LaunchError as error:
            tell(str(error), "yellow")
            tell("No broker can be had, so the job is solved in this process.", "yellow")
            result = in_process(DEMO_OPERATION, request, show)
        else:
            tell(f"Publishing a day of {len(request['households'])} homes to the exchange {name}. The log stream:")
            client = started.enter_context(Client(**stack.settings))
            job = client.submit(DEMO_OPERATION, request, on_log=show)
            while True:
                with suppress(TimeoutError):
                    result = client.result(job, timeout_seconds=1)
                    break
                stack.check()
    print_summary(request, result)
    if report:
        write_report(report, request, result)
    raise typer.Exit(exit_code([result["status"]]))
