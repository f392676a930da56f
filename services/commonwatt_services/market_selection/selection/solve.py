"""Values every case, period after period, for as long as there is time."""

import math
import time
from dataclasses import replace

from commonwatt.context import Context
from commonwatt.solving.program import OutOfTime
from commonwatt.solving.solvers import Solvers
from commonwatt_services.market_selection.days import named
from commonwatt_services.market_selection.selection.cases import Cases
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.publishing import result_of
from commonwatt_services.market_selection.selection.request import MarketsRequest
from commonwatt_services.market_selection.selection.result import MarketsResult

#: The rest of the time is kept for the audit and the result.
_SOLVING_PART = 0.9
_NOTABLE_GAP = 0.01


def solve(request: MarketsRequest, context: Context) -> MarketsResult:
    with context.stage("prepare", 0.05, "Screening each asset against each product"):
        inputs = Inputs(request, context.warnings)
        cases = Cases(inputs)
    solvers = Solvers(replace(context, deadline=time.monotonic() + _SOLVING_PART * context.seconds_left()))
    done = 0
    try:
        for period in inputs.periods:
            with context.stage("solve", 0.1 + 0.8 * done / len(inputs.periods), f"Valuing {period[0].date}"):
                scene, forecast = inputs.scene(period), inputs.forecast(period)
                for case in cases.every.values():
                    case.value(scene, forecast, solvers)
            done += 1
    except OutOfTime:
        dates = [day.date for period in inputs.periods[done:] for day in period]
        context.warn(
            "time_limit_seconds", f"The time was up, so these days are left out: {named(dates)}. Allow more time."
        )
    is_late = solvers.context.seconds_left() <= 0 or done < len(inputs.periods)
    if is_late and done == len(inputs.periods):
        context.warn("time_limit_seconds", "The time was up, so the last values may fall short. Allow more time.")
    with context.stage("publish", 0.9, "Adding up the periods"):
        result = result_of(inputs, cases, done)
    gap = max(case.gap(done) for case in cases.every.values())
    if gap > _NOTABLE_GAP and not is_late:
        context.warn("", "The search stopped short of a proof, so some values may be too low. See `stats.gap`.")
    result.status = "degraded" if is_late else "ok"
    result.stats.solver, result.stats.gap = "highs", round(gap, 6) if done and math.isfinite(gap) else None
    return result
