"""Which operation a message asks for."""

from collections.abc import Iterable

from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import Request
from commonwatt.errors import Rejected
from commonwatt.operation import load_operation, operation_names, operations_of, worker_of


def named_operation(worker: str, names: Iterable[str | None]) -> str | None:
    """The first of the names that is an operation's."""
    name = next((name for name in names if name in operation_names()), None)
    if name is not None and name not in operations_of(worker):
        raise Rejected("", f"The worker {worker} does not run {name}. Publish it to {worker_of(name)}.")
    return name


def fitting_operation(worker: str, request: Document) -> str:
    """The operation whose required fields are all there. It gives way to one that requires those and more.

    A request with none of the required fields goes to the worker's namesake, which can say what is missing.
    """
    required = {name: _required_fields(name) for name in operations_of(worker)}
    fitting = {name: fields for name, fields in required.items() if fields <= request.keys() or len(required) == 1}
    best = [name for name, fields in fitting.items() if not any(fields < other for other in fitting.values())]
    if len(best) == 1:
        return best[0]
    if not best and worker in required and not any(fields & request.keys() for fields in required.values()):
        return worker
    choices = "; ".join(f"{name} needs {', '.join(sorted(required[name])) or 'no field'}" for name in best or required)
    raise Rejected(
        "",
        f"The request's fields fit {'several operations' if best else 'no operation'} of {worker} ({choices}). "
        "Give the operation's name as the routing key.",
    )


def _required_fields(operation: str) -> set[str]:
    fields = load_operation(operation).request_model.model_fields
    return {field.alias or name for name, field in fields.items() if field.is_required()} - set(Request.model_fields)
