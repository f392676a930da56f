"""How the time up to `answer_by` is shared out, so that the answer is there by then."""

import math
import time

from commonwatt.context import Context
from commonwatt_services.centralized_dispatch.dispatch.site import Site

#: For billing, auditing, storing and publishing: about twice what a worker was measured to take.
_FINISH_SECONDS, _FINISH_SECONDS_PER_ASSET_STEP = 0.5, 3e-5


def keep_time_for_answering(site: Site, context: Context) -> None:
    """The solver is asked to stop first. If it does not, a worker still has time to start again without it."""
    if site.request.answer_by is None:
        context.can_do_without_solver(math.inf)
        return
    now, left_seconds = time.monotonic(), site.request.answer_by - time.time()
    finish_seconds = _FINISH_SECONDS + _FINISH_SECONDS_PER_ASSET_STEP * len(site.layout.placed) * site.horizon.steps
    again_seconds = 2 * (now - context.started) + finish_seconds
    kill_seconds = max(left_seconds - again_seconds, 2 / 3 * left_seconds)
    context.deadline = min(context.deadline, now + max(kill_seconds - finish_seconds, left_seconds / 3))
    context.can_do_without_solver(max(kill_seconds, finish_seconds))
