"""The closed loop: each day is planned on the oracle and lived in the simulator, which hands on its state and peak."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.coverage import check_coverage
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import pool_of
from commonwatt_services.dso_flexibility.ripple.checking import SimulatorCheck
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.forecast import peak_margin_kw
from commonwatt_services.dso_flexibility.ripple.planning import Group, plan_day
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.signals import all_signals
from commonwatt_services.dso_flexibility.simulation.physics import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.simulator import State, Totals, simulate
from commonwatt_services.dso_flexibility.value.books import peak_price_eur_per_kw
from commonwatt_services.dso_flexibility.value.inputs import LEAD_STEPS, Inputs
from commonwatt_services.dso_flexibility.value.request import ValueRequest, cell_name
from commonwatt_services.dso_flexibility.value.uncontrolled import Uncontrolled

#: What is kept back from the time limit, in uncontrolled runs of the period: the days that remain, and the audit.
_RESERVE_RUNS = 6


@dataclass(eq=False)
class Lived:
    """Arrays are by group and step of the weather, so they start with the week before. Power is the sample's."""

    force_off: np.ndarray
    power_kw: np.ndarray
    #: The oracle's predictions from the simulator's past, and from its own. An unplanned day has the simulator's power.
    day_ahead_kw: np.ndarray
    closed_loop_kw: np.ndarray
    totals: Totals | None = None
    unplanned: dict[date, str] = field(default_factory=dict)
    refused: int = 0
    stopped_early: bool = False


@dataclass(eq=False)
class Loop:
    request: ValueRequest
    inputs: Inputs
    oracle: Oracle
    free: Uncontrolled
    context: Context

    def __post_init__(self) -> None:
        fleet, request = self.free.fleet, self.request
        self.pools = [pool_of(fleet.take(members)) for members in self.free.members.values()]
        self.rules = [
            (request.rules if fleet.is_heat_pump[members].any() else request.boiler_rules or request.rules).signal_rules
            for members in self.free.members.values()
        ]
        for name, pool, rules in zip(self.free.members, self.pools, self.rules, strict=True):
            subject = f"With {cell_name(*request.cells[0])}, the group {name}"
            check_coverage(self.context, "oracle", subject, self.oracle, pool, signals=all_signals(rules))
        #: By a month's first day: the highest load so far, at the operator's scale.
        self.peaks_kw: dict[date, float] = {}
        #: By day so far: how far the load's peak lay above its forecast.
        self.misses_kw: list[float] = []

    def run(self, on_month: Callable[[date, float], None]) -> Lived:
        free, free_kw, inputs = self.free, self.free.power_kw, self.inputs
        lived = Lived(np.zeros_like(free_kw, dtype=bool), free_kw.copy(), free_kw.copy(), free_kw.copy())
        state, began = free.state, time.monotonic()
        for number, (day, steps) in enumerate(inputs.days.items()):
            if (month := day.replace(day=1)) not in self.peaks_kw:
                self.peaks_kw[month] = 0.0
                on_month(month, number / len(inputs.days))
            span = slice(LEAD_STEPS + steps.start, LEAD_STEPS + steps.stop)
            reserve_seconds = _RESERVE_RUNS * free.seconds + 2 * (time.monotonic() - began) / (number + 1)
            lived.stopped_early |= self.context.seconds_left() < reserve_seconds
            if reason := "The time limit was reached." if lived.stopped_early else self._try(day, span, state, lived):
                lived.unplanned[day], lived.force_off[:, span] = reason, False
            run = simulate(
                free.fleet, inputs.weather, state=state, force_off=lived.force_off[:, span], groups=free.rows
            )
            state, lived.power_kw[:, span] = run.state, run.power_kw
            lived.totals = lived.totals.then(run.totals) if lived.totals else run.totals
            if reason:
                lived.day_ahead_kw[:, span] = lived.closed_loop_kw[:, span] = run.power_kw
            change_kw = self.request.scale * (run.power_kw - free_kw[:, span]).sum(axis=0)
            self.peaks_kw[month] = max(self.peaks_kw[month], float((inputs.load_kw[steps] + change_kw).max()))
        return lived

    def _try(self, day: date, span: slice, state: State, lived: Lived) -> str | None:
        """Returns why the day could not be planned."""
        try:
            self._plan(day, span, state, lived)
        except Rejected as rejection:
            return rejection.notes[0].message
        return None

    def _plan(self, day: date, span: slice, state: State, lived: Lived) -> None:
        request, inputs, free, weather = self.request, self.inputs, self.free, self.inputs.weather
        temperature_c, irradiance = weather.temperature_c[: span.stop], weather.irradiance_w_per_m2[: span.stop]
        # A milder departure would be named day after day, so the warnings of this context are dropped.
        day_c, day_w_per_m2 = temperature_c[-STEPS_PER_DAY:], irradiance[-STEPS_PER_DAY:]
        check_coverage(
            Context(), "weather", "The day", self.oracle, temperature_c=day_c, irradiance_w_per_m2=day_w_per_m2
        )
        hours = free.signatures.running_hours(temperature_c[span].mean(), irradiance[span].mean())

        def response(row: int, power_kw: np.ndarray) -> Response:
            past = power_kw[row, : span.start], lived.force_off[row, : span.start]
            steps = span.stop - span.start
            return Response.of(self.oracle, self.pools[row], day.weekday(), temperature_c, irradiance, *past, steps)

        groups = [
            Group(name, response(row, lived.power_kw), float(hours[members].max()), self.rules[row])
            for row, (name, members) in enumerate(free.members.items())
        ]
        margin_kw = peak_margin_kw(self.misses_kw) if request.peak_margin_kw is None else request.peak_margin_kw
        # Costs are proportional to power, so the sample plans on its share of the load.
        tariff = Tariff(
            inputs.price_eur_per_kwh[inputs.days[day]],
            peak_price_eur_per_kw(request, day),
            max(self.peaks_kw[day.replace(day=1)] - margin_kw, 0) / request.scale,
        )
        check = SimulatorCheck(free.fleet, weather, state, free.members, request.comfort)
        forecast_kw = inputs.forecast_kw(day)
        self.misses_kw.append(inputs.load_kw[inputs.days[day]].max() - forecast_kw.max())  # for the days to come
        plans = plan_day(groups, forecast_kw / request.scale, tariff, check if request.check_in_simulator else None)
        for row, plan in enumerate(plans):
            lived.force_off[row, span], lived.day_ahead_kw[row, span] = plan.signal, plan.power_kw
            lived.closed_loop_kw[row, span] = response(row, lived.closed_loop_kw).predict(plan.signal)
            lived.refused += sum(trial.verdict != "passed" for trial in plan.trials)
