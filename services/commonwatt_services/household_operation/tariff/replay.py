"""The task `replay`: the controller in closed loop on a building that it knows only roughly, and a thermostat on it."""

import time
from typing import Any

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Stats
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.solving.program import Infeasible, OutOfTime
from commonwatt.solving.solvers import Solvers
from commonwatt_services.household_operation.tariff.billing import Terms, run_of
from commonwatt_services.household_operation.tariff.calendar import STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY, Days
from commonwatt_services.household_operation.tariff.control import (
    Physics,
    outlook_of,
    periods_of,
    thermostat_kw,
    thermostat_run,
)
from commonwatt_services.household_operation.tariff.forecast import HISTORY_STEPS, forecast_load
from commonwatt_services.household_operation.tariff.inputs import Inputs
from commonwatt_services.household_operation.tariff.optimiser import best_schedule
from commonwatt_services.household_operation.tariff.result import ForecastErrors
from commonwatt_services.household_operation.thermal.model import State

#: The time constant with which the controller learns the heat that its model misses.
_LEARNING_HOURS = 6
#: The share of the time limit that is kept for the audit and the result.
_RESERVE = 0.1


class Controller:
    """It sees the thermometer and the meter up to now, and never the building's own parameters."""

    def __init__(self, inputs: Inputs, terms: Terms, days: Days, quantile: float, context: Context) -> None:
        self.inputs, self.terms, self.days, self.quantile = inputs, terms, days, quantile
        self.physics, self.period = Physics(inputs.model, inputs), periods_of(inputs, days)
        self.solvers, self.random = Solvers(context), np.random.default_rng(inputs.settings.seed)
        self.stop_at = context.started + (1 - _RESERVE) * (context.deadline - context.started)
        self.account, self.agreed_kw = terms.calendar.account, inputs.agreed_kw[terms.calendar.block]
        self.is_charged = terms.pays_excess & (terms.calendar.excess_rate.ravel()[self.account] > 0)
        self.state, self.missed_gain_kw = np.array(inputs.state), 0.0
        self.squares = terms.squares_so_far.ravel().copy()
        #: NaN where no plan could be made.
        self.planned_kw, self.mean_load_kw, self.high_load_kw = np.full((3, inputs.horizon.steps), np.nan)
        #: By the field to warn at: the steps at which planning failed.
        self.failures: dict[str, list[int]] = {}

    def replan(self, step: int, last_kw: float | None) -> None:
        inputs, steps = self.inputs, min(STEPS_PER_DAY, self.inputs.horizon.steps - step)
        ahead = slice(step, step + steps)
        is_late = time.monotonic() >= self.stop_at
        # Once late, forecast only when the last one would end before the next plan, on a day of 25 hours too.
        if is_late and np.isfinite(self.mean_load_kw[step:][: 4 * (inputs.settings.replan_hours + 1)]).all():
            self._give_up(ahead, "time_limit_seconds")
            return
        forecast = forecast_load(inputs.readings_kw, self.days, HISTORY_STEPS + step, steps, self.quantile)
        self.mean_load_kw[ahead], self.high_load_kw[ahead] = forecast.mean_kw, forecast.high_kw
        error_k = self.random.normal(0, inputs.settings.outdoor_error_k / STEPS_PER_DAY**0.5, steps).cumsum()
        try:
            if is_late:
                raise OutOfTime
            outlook = outlook_of(
                inputs,
                self.terms,
                self.physics,
                ahead,
                period=self.period,
                state=self.state,
                high_load_kw=forecast.high_kw,
                squares=self.squares,
                gains_kw=self.missed_gain_kw + inputs.model.circuit.loss_kw_per_k * error_k,
                margin_k=inputs.settings.margin_k,
                last_kw=last_kw,
            )
            self.planned_kw[ahead] = best_schedule(outlook, self.solvers, thorough=False).power_kw
        except (OutOfTime, Infeasible) as failure:
            self._give_up(ahead, "model" if isinstance(failure, Infeasible) else "time_limit_seconds")

    def _give_up(self, ahead: slice, field: str) -> None:
        self.planned_kw[ahead] = np.nan
        self.failures.setdefault(field, []).append(ahead.start)

    def power_kw(self, step: int, load_kw: float, last_kw: float) -> float:
        """`load_kw` is this quarter-hour's, which a guard on the live meter sees as it builds up."""
        inputs, planned_kw = self.inputs, float(self.planned_kw[step])
        if np.isnan(planned_kw):
            return thermostat_kw(inputs, step, self.state[0], last_kw)
        if not (inputs.settings.peak_guard and self.is_charged[step]) or self.state[0] < inputs.min_c[step]:
            return planned_kw
        room_kw = max(max(self.agreed_kw[step], planned_kw + self.high_load_kw[step]) - load_kw, 0)
        if not inputs.heat_pump.modes:
            return min(planned_kw, round(float(room_kw), 6))
        if step and self.period[step] == self.period[step - 1]:  # once turned down, it stays down for the period
            room_kw = min(room_kw, last_kw)
        return max(level for level in inputs.heat_pump.levels_kw if level <= min(planned_kw, room_kw + 1e-9))

    def measure(self, step: int, power_kw: float, load_kw: float, indoor_c: float) -> None:
        self.squares[self.account[step]] += max(power_kw + load_kw - self.agreed_kw[step], 0) ** 2
        k_per_kw = self.physics.push_per_gain_kw[0]
        expected_c = self.physics.after(self.state, step, power_kw)[0] + k_per_kw * self.missed_gain_kw
        self.missed_gain_kw += (indoor_c - expected_c) / k_per_kw * STEP_HOURS / _LEARNING_HOURS
        measured = np.array([indoor_c]), self.inputs.weather.outdoor_c[step : step + 1], np.array([power_kw])
        self.state = np.array(self.inputs.model.observe(State(*self.state), STEP_SECONDS, *measured))


def replay(inputs: Inputs, terms: Terms, days: Days, quantile: float, context: Context) -> dict[str, Any]:
    """The result's fields."""
    horizon, load_kw = inputs.horizon, inputs.readings_kw[HISTORY_STEPS:]
    controller, building = Controller(inputs, terms, days, quantile, context), Physics(inputs.building, inputs)
    replans = days.quarter[HISTORY_STEPS:] % (4 * inputs.settings.replan_hours) == 0
    state, power_kw, last_kw = np.array(inputs.state), np.empty(horizon.steps), 0.0
    for first in range(0, horizon.steps, STEPS_PER_DAY):
        message = f"Replaying {horizon.clock_at(first):%Y-%m-%d}"
        with context.stage("replay", 0.05 + 0.85 * first / horizon.steps, message):
            for step in range(first, min(first + STEPS_PER_DAY, horizon.steps)):
                if not step or replans[step]:
                    controller.replan(step, last_kw if step else None)
                power_kw[step] = last_kw = controller.power_kw(step, load_kw[step], last_kw)
                state = building.after(state, step, last_kw)
                controller.measure(step, last_kw, load_kw[step], state[0])
    for field, steps in controller.failures.items():
        why, remedy = (
            ("No solver settled", "Check the model") if field == "model" else ("Time ran out for", "Allow more")
        )
        context.warn(
            field,
            f"{why} {len(steps):,} of the plans, first at {stamp_text(horizon.step_starts[steps[0]])}. The thermostat "
            f"ran in their place. {remedy}.",
        )
    ours = run_of(inputs, terms, load_kw, power_kw)
    theirs = run_of(inputs, terms, load_kw, thermostat_run(inputs, controller.period))
    day_before_kw = inputs.readings_kw[HISTORY_STEPS - STEPS_PER_DAY : -STEPS_PER_DAY]
    errors = None
    if (known := np.isfinite(day_before_kw)).any():
        errors = ForecastErrors(
            forecast_kw=rounded(np.abs(controller.mean_load_kw - load_kw)[known].mean()),
            day_before_kw=rounded(np.abs(day_before_kw - load_kw)[known].mean()),
        )
    return {
        "status": "degraded" if controller.failures else "ok",
        "controller": ours,
        "thermostat": theirs,
        "saving_eur": rounded(theirs.bill.total_eur - ours.bill.total_eur),
        "forecast_load_kw": horizon.series(controller.mean_load_kw),
        "forecast_errors": errors,
        "objective_values": {"bill_eur": ours.bill.total_eur},
        "stats": Stats(solver="+".join(controller.solvers.used) or None),
    }
