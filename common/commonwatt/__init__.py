"""Optimisation services for energy communities and flexibility."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    from commonwatt.client import Client

__version__ = "0.1.0"
__all__ = ["Client", "__version__", "solve"]


def solve(operation: str, request: Mapping[str, Any], *, artifacts_dir: "Path | str | None" = None) -> dict[str, Any]:
    """Run an operation in this process and return its result as plain JSON data.

    A faulty request gives a result with the status `rejected`. An unknown operation raises `LookupError`.
    Artifacts, such as a trained model, are written to `artifacts_dir` if it is given, which may raise `OSError`.
    """
    from pathlib import Path

    from commonwatt.context import Context
    from commonwatt.contracts.envelope import SOLVED
    from commonwatt.files.artifacts import write_artifacts
    from commonwatt.job import run_job, with_instance_id
    from commonwatt.operation import load_operation

    loaded, context = load_operation(operation), Context()
    result = run_job(loaded, with_instance_id(request), context)
    if artifacts_dir is not None and result["status"] in SOLVED:
        result["artifacts"] = write_artifacts(Path(artifacts_dir), context.artifacts)
    return result


def __getattr__(name: str) -> Any:
    if name == "Client":
        from commonwatt.client import Client

        return Client
    raise AttributeError(f"module 'commonwatt' has no attribute {name!r}")
