"""Optimisation services for energy communities and flexibility."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from commonwatt.client import Client

__version__ = "0.1.0"
__all__ = ["Client", "__version__", "solve"]


def solve(operation: str, request: Mapping[str, Any]) -> dict[str, Any]:
    """Run an operation in this process and return its result as plain JSON data.

    A faulty request gives a result with the status `rejected`. Only an unknown operation raises (`LookupError`).
    """
    from commonwatt.job import run_job, with_instance_id
    from commonwatt.operation import load_operation

    return run_job(load_operation(operation), with_instance_id(request))


def __getattr__(name: str) -> Any:
    if name == "Client":
        from commonwatt.client import Client

        return Client
    raise AttributeError(f"module 'commonwatt' has no attribute {name!r}")
