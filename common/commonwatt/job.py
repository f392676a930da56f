"""The one way through: JSON data, request model, solve, audit, result model, JSON data.

The worker, the command line and `commonwatt.solve` all come here, and always get an answer.
"""

import time
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from commonwatt.audit import Auditor
from commonwatt.collector import collector_paused
from commonwatt.context import Context, logger
from commonwatt.contracts.documents import Document, instance_id_of
from commonwatt.contracts.envelope import Audit, Request, Result, Status
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import MAX_NOTES, Note, Rejected
from commonwatt.extras import missing_extra
from commonwatt.operation import AnyOperation


def with_instance_id(request: Mapping[str, Any]) -> Document:
    """A shallow copy, with a new UUID if the request has no id."""
    document = dict(request)
    if document.get("instance_id") is None:
        document["instance_id"] = str(uuid.uuid4())
    return document


def unsolved(status: Status, instance_id: str | None, operation: str | None, errors: Sequence[Note]) -> Document:
    """The answer to a job that never reached `run_job`, or never came back from it."""
    return Result(instance_id=instance_id, operation=operation, status=status, errors=_capped(errors)).model_dump()


def run_job(operation: AnyOperation, document: Document, context: Context | None = None) -> Document:
    context = context or Context()
    context.instance_id = instance_id_of(document)
    with collector_paused():
        result = _answer(operation, document, context)
        result.instance_id, result.operation = context.instance_id, operation.name
        result.warnings, result.errors = _capped(list(dict.fromkeys(context.warnings))), _capped(result.errors)
        with context.stage("write", 0.97, f"The result is {result.status}"):
            answer = result.model_dump()
    answer["stats"]["seconds"] = round(time.monotonic() - context.started, 4)
    answer["stats"]["seconds_by_stage"] = {name: round(spent, 4) for name, spent in context.seconds_by_stage.items()}
    if context.child_seconds_by_operation:
        answer["stats"]["child_seconds"] = round(sum(context.child_seconds_by_operation.values()), 4)
    return answer


def _answer(operation: AnyOperation, document: Document, context: Context) -> Result:
    try:
        with context.stage("read", 0.02, f"Reading a {operation.name} request"):
            request = operation.read_request(document, context.warnings)
        if request.answer_by is not None and request.answer_by <= time.time() and not context.is_rescue:
            message = f"The job was taken after {stamp_text(request.answer_by)}. Send it again with a later time."
            return Result(status="expired", errors=[Note("answer_by", message)])
        context.deadline = _deadline(operation, request, context)
        return _audited(operation, request, operation.solve(request, context), context)
    except Rejected as rejection:
        context.log(f"Rejected: {Rejected.of(rejection.notes[:1])}", "warning")
        return Result(status="rejected", errors=rejection.notes)
    except MemoryError:
        message = "The job ran out of memory. Split it, or give it more."
    except Exception as error:
        message = missing_extra(error) or _crash(error)
    context.log(message, "error")
    return Result(status="failed", errors=[Note("", message)])


def _crash(error: Exception) -> str:
    logger.exception("The job crashed")
    return f"An internal error stopped the job: {type(error).__name__}: {error}. Please report it."


def _deadline(operation: AnyOperation, request: Request, context: Context) -> float:
    most = context.max_time_limit_seconds
    if request.time_limit_seconds is not None and request.time_limit_seconds > most:
        raise Rejected(
            "time_limit_seconds", f"{request.time_limit_seconds:g} is above this worker's limit. Give {most:g} or less."
        )
    deadline = context.started + (request.time_limit_seconds or min(operation.default_time_limit_seconds, most))
    if request.answer_by is not None:
        deadline = min(deadline, time.monotonic() + request.answer_by - time.time())
    return min(deadline, context.deadline)  # a child starts with its parent's


def _audited(operation: AnyOperation, request: Request, result: Result, context: Context) -> Result:
    auditor = Auditor()
    with context.stage("audit", 0.92, "Recomputing the result from the request"):
        operation.audit(request, result, auditor)
    audit = Audit(
        passed=bool(auditor.residuals) and not auditor.failures,
        checks=sorted(auditor.residuals),
        largest_residual=max(auditor.residuals.values(), default=0.0),
    )
    if not audit.passed:
        errors = [
            Note("", f"The answer failed the audit's check `{check}` and is withheld: {failure}. Please report it.")
            for check, failure in auditor.failures.items()
        ]
        context.log("The answer failed its audit and is withheld", "error")
        return Result(status="failed", audit=audit, errors=errors, stats=result.stats)
    result.audit = audit
    if result.shortfalls:
        result.status = "degraded"
    return result


def _capped(notes: Sequence[Note]) -> list[Note]:
    if len(notes) <= MAX_NOTES:
        return list(notes)
    return [*notes[:MAX_NOTES], Note("", f"{len(notes) - MAX_NOTES} more are not listed.")]
