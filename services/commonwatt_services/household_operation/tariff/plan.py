"""The task `plan`: the heat pump's schedule for the day ahead."""

from typing import Any

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Shortfall, Stats
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.solving.program import Infeasible, OutOfTime
from commonwatt.solving.solvers import Solvers
from commonwatt_services.household_operation.tariff.billing import Terms, run_of
from commonwatt_services.household_operation.tariff.calendar import Days
from commonwatt_services.household_operation.tariff.control import Physics, outlook_of, periods_of, thermostat_run
from commonwatt_services.household_operation.tariff.forecast import HISTORY_STEPS, forecast_load
from commonwatt_services.household_operation.tariff.inputs import Inputs
from commonwatt_services.household_operation.tariff.optimiser import best_schedule

#: A smaller miss of the comfort band is priced, but is no shortfall.
NOTICED_K = 0.05


def plan(inputs: Inputs, terms: Terms, days: Days, quantile: float, context: Context) -> dict[str, Any]:
    """The result's fields."""
    horizon, period = inputs.horizon, periods_of(inputs, days)
    forecast = forecast_load(inputs.readings_kw, days, HISTORY_STEPS, horizon.steps, quantile)
    outlook = outlook_of(
        inputs,
        terms,
        Physics(inputs.model, inputs),
        slice(None),
        period=period,
        state=np.array(inputs.state),
        high_load_kw=forecast.high_kw,
        squares=terms.squares_so_far.ravel(),
        gains_kw=np.zeros(horizon.steps),
        margin_k=0,
    )
    solvers, bound_eur, stopped = Solvers(context), None, True
    with context.stage("solve", 0.3, f"Planning {horizon.steps} quarter-hours"):
        try:
            schedule = best_schedule(outlook, solvers, thorough=True)
            power_kw, bound_eur, stopped = schedule.power_kw, schedule.bound_eur, schedule.timed_out
            if stopped:
                context.warn(
                    "time_limit_seconds", "The search stopped at the time limit. Allow more for a better plan."
                )
        except OutOfTime:
            power_kw = thermostat_run(inputs, period)
            context.warn("time_limit_seconds", "Time ran out, so this is a thermostat's schedule. Allow more.")
        except Infeasible:
            power_kw = thermostat_run(inputs, period)
            context.warn("model", "No solver settled the plan, so this is a thermostat's schedule. Check the model.")
    costs, run = outlook.costs_eur(power_kw), run_of(inputs, terms, forecast.mean_kw, power_kw)
    total_eur, indoor_c = sum(costs.values()), run.indoor_c.values
    gap = None if bound_eur is None else rounded(max(total_eur - bound_eur, 0) / max(abs(total_eur), 0.01))
    return {
        "status": "degraded" if stopped else "ok",
        "controller": run,
        "forecast_load_kw": horizon.series(forecast.mean_kw),
        "high_load_kw": horizon.series(forecast.high_kw),
        "objective_values": {name: rounded(amount) for name, amount in costs.items()},
        "shortfalls": [
            Shortfall(asset_id="heat pump", limit=limit, time=stamp_text(start), amount=rounded(miss_k), unit="K")
            for limit, misses_k in (("min_c", inputs.min_c - indoor_c), ("max_c", indoor_c - inputs.max_c))
            for start, miss_k in zip(horizon.step_starts.tolist(), misses_k.tolist(), strict=True)
            if miss_k > NOTICED_K
        ],
        "stats": Stats(solver="+".join(solvers.used) or None, gap=gap),
    }
