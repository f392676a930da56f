"""The commands about one job: `solve`, `submit`, `example` and `schema`."""

import signal
from functools import partial
from typing import Annotated, Any

import typer

from commonwatt.cli.arguments import ArtifactsFolder, OperationName, OutFile, ReportFile, RequestFile
from commonwatt.operation import load_operation


def solve(
    operation: OperationName,
    file: RequestFile,
    out: OutFile = None,
    report: ReportFile = None,
    artifacts: ArtifactsFolder = None,
) -> None:
    """Solve a request in this process. A pipe gets JSON, and a terminal a summary."""
    from commonwatt.cli.running import in_process, run_file

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for the solver to return
    raise typer.Exit(run_file(operation, file, partial(in_process, artifacts_dir=artifacts), out, report))


def submit(
    operation: OperationName,
    file: RequestFile,
    out: OutFile = None,
    report: ReportFile = None,
    artifacts: ArtifactsFolder = None,
    timeout_seconds: Annotated[
        float | None, typer.Option(min=0, metavar="N", help="Stop waiting after this long. The job goes on.")
    ] = None,
) -> None:
    """Send a request to a worker through the broker, and print the result as `solve` does."""
    from commonwatt.cli.running import keep_artifacts, run_file
    from commonwatt.client import Client, OnLog
    from commonwatt.runtime.broker import BrokerError

    result: dict[str, Any] = {}

    def on_broker(name: str, request: dict[str, Any], on_log: OnLog) -> dict[str, Any]:
        result.update(client.solve(name, request, timeout_seconds=timeout_seconds, on_log=on_log))
        return result

    try:
        with Client() as client:
            code = run_file(operation, file, on_broker, out, report)
            if artifacts and code == 0:  # last, so that a store out of reach does not cost the result
                keep_artifacts(artifacts, client.artifacts(result))
    except BrokerError as error:
        raise with_remedy(error) from None
    raise typer.Exit(code)


def example(operation: OperationName) -> None:
    """Print a request that is ready to solve."""
    from commonwatt.cli.running import print_json

    print_json(load_operation(operation).example(), indent=2)


def schema(
    operation: OperationName,
    result: Annotated[bool, typer.Option("--result", help="The result's schema instead.")] = False,
) -> None:
    """Print the JSON Schema of an operation's request."""
    from commonwatt.cli.running import print_json

    loaded = load_operation(operation)
    model = loaded.result_model if result else loaded.request_model
    schema = model.model_json_schema(mode="serialization" if result else "validation")
    print_json({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=2)


def with_remedy(error: OSError) -> OSError:
    return OSError(f"{error} Check COMMONWATT_AMQP_URL, or run `commonwatt up` in this folder.")
