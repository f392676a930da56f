"""The interface of an operation, and the registry that finds one without importing the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from commonwatt.errors import Note, shown

if TYPE_CHECKING:
    from commonwatt.audit import Auditor
    from commonwatt.context import Context
    from commonwatt.contracts.envelope import Request, Result
    from commonwatt.reports.content import Figure, Section

RequestT = TypeVar("RequestT", bound="Request")
ResultT = TypeVar("ResultT", bound="Result")


@dataclass(frozen=True)
class Operation(Generic[RequestT, ResultT]):
    name: str
    #: The report's heading.
    title: str
    request_model: type[RequestT]
    result_model: type[ResultT]
    default_time_limit_seconds: float
    #: Pure: the same request gives the same result. Raises `Rejected`.
    solve: Callable[[RequestT, "Context"], ResultT]
    #: Recomputes the result from the request, with arithmetic that `solve` does not use.
    audit: Callable[[RequestT, ResultT, "Auditor"], None]
    #: A generated request, ready to send.
    example: Callable[[], dict[str, Any]]
    #: The few figures that lead the report and the terminal's summary, from a solved result as JSON data.
    headline: Callable[[dict[str, Any]], list["Figure"]]
    report: Callable[[RequestT, ResultT], list["Section"]]
    #: In place of validating the whole, for an operation that can leave a faulty part out.
    read: Callable[[dict[str, Any], list[Note]], RequestT] | None = None

    def read_request(self, document: dict[str, Any], warnings: list[Note]) -> RequestT:
        """Raises `Rejected`."""
        from commonwatt.contracts.reading import read_request

        return self.read(document, warnings) if self.read else read_request(self.request_model, document, warnings)


AnyOperation = Operation[Any, Any]


@cache
def _registered(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=f"commonwatt.{kind}s"))}


def _entry_point(kind: str, name: str) -> EntryPoint:
    known = _registered(kind)
    if name not in known:
        raise LookupError(f"There is no {kind} {shown(name)}. Use one of: {', '.join(known)}.")
    return known[name]


def operation_names() -> list[str]:
    return list(_registered("operation"))


def worker_names() -> list[str]:
    return list(_registered("worker"))


def operations_of(worker: str) -> list[str]:
    package = _entry_point("worker", worker).module
    return [name for name, point in _registered("operation").items() if f"{point.module}.".startswith(f"{package}.")]


def worker_of(operation: str) -> str:
    _entry_point("operation", operation)
    for worker in worker_names():
        if operation in operations_of(worker):
            return worker
    raise LookupError(f"No worker runs {operation!r}. Register its package in the group commonwatt.workers.")


def module_of(operation: str) -> str:
    """The module to import ahead of a job."""
    return _entry_point("operation", operation).module


def load_operation(name: str) -> AnyOperation:
    operation: AnyOperation = _entry_point("operation", name).load()
    return operation
