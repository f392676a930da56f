"""One cell of the matrix, from its buildings to its figures."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.errors import Rejected
from commonwatt.reports.words import counted
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.ripple.signals import blocks_of
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.simulator import Totals
from commonwatt_services.dso_flexibility.value.books import months_of, oracle_cost, total_of
from commonwatt_services.dso_flexibility.value.inputs import LEAD_STEPS, Inputs, sample_of
from commonwatt_services.dso_flexibility.value.loop import Loop
from commonwatt_services.dso_flexibility.value.request import ValueRequest, cell_name
from commonwatt_services.dso_flexibility.value.result import Cell, Comfort, GroupSignals, UnplannedDay
from commonwatt_services.dso_flexibility.value.uncontrolled import run_uncontrolled

POWERS = ("before_kw", "after_kw", "oracle_kw", "closed_loop_kw")


@dataclass(frozen=True, eq=False)
class Valued:
    cell: Cell
    groups: list[GroupSignals]
    #: By `POWERS` and step, at the operator's scale. The oracle's is NaN on a day that was not planned.
    power_kw: np.ndarray


def value_cell(request: ValueRequest, inputs: Inputs, fleet: Fleet, oracle: Oracle, context: Context) -> Valued:
    """For a request with one cell. Raises `Rejected`."""
    heat_pumps, boilers = request.cells[0]
    sample, table = sample_of(fleet, heat_pumps, boilers, request.scale), request.fleet.buildings

    def mind_time(_: float) -> None:
        if context.seconds_left() < 0:
            message = "The time ran out before the first day was planned. Raise the limit, or simulate fewer devices."
            raise Rejected("time_limit_seconds", message)

    with context.stage("uncontrolled", 0.15, f"Simulating {len(sample):,} buildings without control"):
        given = [table[row].group if table else None for row in sample]
        free = run_uncontrolled(fleet.take(sample), inputs.weather, request.heat_pump_groups, given, mind_time)

    def announce(month: date, done: float) -> None:
        with context.stage("control", 0.2 + 0.7 * done, f"Controlling {month:%B %Y}"):
            pass

    with context.stage("control", 0.2, f"Controlling {counted(len(free.members), 'group')}"):
        lived = Loop(request, inputs, oracle, free, context).run(announce)
    before_kw, after_kw, day_ahead_kw, closed_loop_kw = (
        request.scale * power_kw[:, LEAD_STEPS:].sum(axis=0)
        for power_kw in (free.power_kw, lived.power_kw, lived.day_ahead_kw, lived.closed_loop_kw)
    )
    is_planned = np.ones(inputs.horizon.steps, dtype=bool)
    for day in lived.unplanned:
        is_planned[inputs.days[day]] = False
    force_off, months = lived.force_off[:, LEAD_STEPS:], months_of(request, inputs, after_kw - before_kw)
    before, after = free.totals, lived.totals or free.totals
    cell = Cell(
        heat_pumps=heat_pumps,
        boilers=boilers,
        avoided=total_of(months),
        months=months,
        comfort_before=_comfort(free.fleet, before),
        comfort_after=_comfort(free.fleet, after),
        most_added_cold_kelvin_hours=rounded((after.cold_kelvin_hours - before.cold_kelvin_hours).max(initial=0)),
        most_added_missed_hot_water_kwh=rounded(
            (after.hot_water_missed_kwh - before.hot_water_missed_kwh).max(initial=0)
        ),
        oracle_cost=oracle_cost(request, inputs, *(kw * is_planned for kw in (after_kw, day_ahead_kw, closed_loop_kw))),
        signals_sent=sum(int(force_off[:, steps].any(axis=1).sum()) for steps in inputs.days.values()),
        signals_refused=lived.refused,
        unplanned_days=[UnplannedDay(day=str(day), reason=reason) for day, reason in lived.unplanned.items()],
        stopped_early=lived.stopped_early,
    )
    groups = [
        GroupSignals(id=name, devices=free.fleet.ids[members].tolist(), blocks=blocks_of(signal))
        for (name, members), signal in zip(free.members.items(), force_off, strict=True)
    ]
    if (excess_kw := before_kw - inputs.load_kw).max() > 0:
        context.warn(
            "load_kw",
            f"{cell_name(heat_pumps, boilers)} take up to {excess_kw.max():,.0f} kW more than the whole load, of which "
            "they are a part. Unless generation offsets them, check its unit, and `scale`.",
        )
    predicted_kw = np.where(is_planned, [day_ahead_kw, closed_loop_kw], np.nan)
    return Valued(cell, groups, np.vstack([before_kw, after_kw, predicted_kw]).round(6))


def _comfort(fleet: Fleet, totals: Totals) -> Comfort:
    heated, wanted_kwh = fleet.is_heat_pump, totals.hot_water_wanted_kwh.sum()
    return Comfort(
        cold_kelvin_hours=rounded(totals.cold_kelvin_hours[heated].mean()) if heated.any() else 0.0,
        lowest_room_c=rounded(totals.lowest_room_c[heated].min()) if heated.any() else None,
        hot_water_missed_share=round(totals.hot_water_missed_kwh.sum() / wanted_kwh, 9) if wanted_kwh else 0.0,
    )
