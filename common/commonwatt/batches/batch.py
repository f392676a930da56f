"""From a batch's requests to its results, whichever runner solves them."""

from collections.abc import Generator, Sequence
from contextlib import closing

from pydantic_core import from_json

from commonwatt.batches.child import Child, one_by_one, unanswered
from commonwatt.context import Context
from commonwatt.contracts.documents import Document, encode
from commonwatt.errors import Rejected
from commonwatt.job import unsolved


def results_of(
    parent: Context, operation: str | Sequence[str], requests: Sequence[Document]
) -> Generator[tuple[int, Document], None, None]:
    """Each request's place in the batch and its result, as they come."""
    operations = [operation] * len(requests) if isinstance(operation, str) else operation
    children, places, parent_id = [], dict[str, list[int]](), parent.instance_id or "job"
    for place, (name, request) in enumerate(zip(operations, requests, strict=True)):
        try:
            child = Child.of(parent_id, name, parent.with_artifacts(request) if parent.with_artifacts else request)
        except Rejected as rejection:
            yield place, unsolved("rejected", Child.of(parent_id, name, request).instance_id, name, rejection.notes)
            continue
        except OSError as error:  # the store
            yield place, unanswered(Child.of(parent_id, name, request), "failed", str(error)).result
            continue
        if child.digest not in places:
            children.append(child)
        places.setdefault(child.digest, []).append(place)

    spent = parent.child_seconds_by_operation
    with closing((parent.runner or one_by_one)(children, parent.deadline)) as outcomes:
        for child, result, _, is_reused in outcomes:
            spent[child.operation] = spent.get(child.operation, 0.0) + (0 if is_reused else result["stats"]["seconds"])
            *others, last = places[child.digest]
            for place in others:  # a copy each, since the caller may change it
                yield place, from_json(encode(result))
            yield last, result
