"""From a request of `fleet-simulation` to its result."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected, shown
from commonwatt.reports.words import counted, percent
from commonwatt_services.dso_flexibility.simulation.comparing import Runs, compare
from commonwatt_services.dso_flexibility.simulation.fleet import YEAR_STEPS, Fleet, build_fleet
from commonwatt_services.dso_flexibility.simulation.groups import read_groups
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.request import MAX_BUILDING_VALUES, SimulationRequest
from commonwatt_services.dso_flexibility.simulation.result import (
    MAX_LISTED_VALUES,
    GroupResult,
    SimulationResult,
    YearlyHeat,
)
from commonwatt_services.dso_flexibility.simulation.summary import comparison, rebound
from commonwatt_services.dso_flexibility.simulation.tables import tables_of
from commonwatt_services.dso_flexibility.simulation.weather import read_weather

#: A building whose year is further than this from its yearly heat is named.
_NAMED_ERROR = 0.1


def solve(request: SimulationRequest, context: Context) -> SimulationResult:
    with context.stage("fleet", 0.05, "Tuning and sizing the buildings"):
        weather = read_weather(request.weather, request.zone)
        groups = read_groups(request, weather, context.warnings)
        if request.building_power and (values := len(groups.rows) * weather.horizon.steps) > MAX_BUILDING_VALUES:
            raise Rejected(
                "building_power",
                f"The table would hold {values:,} values, and the limit is {MAX_BUILDING_VALUES:,}. Take fewer "
                "buildings or days, or leave it out.",
            )
        fleet = build_fleet(request.fleet, weather, context.warnings)
    runs = compare(request, fleet, weather, groups, context)
    with context.stage("tables", 0.87, "Writing the tables"):
        steps = runs.controlled.state.step
        more_kw = runs.controlled.power_kw - runs.uncontrolled.power_kw
        listed = more_kw.size <= MAX_LISTED_VALUES
        whole = comparison(fleet, runs, np.ones(len(fleet), bool), slice(None), lists_power=True)
        result = SimulationResult(
            objective_values={"electricity_kwh": whole.controlled.electricity_kwh, "peak_kw": whole.controlled.peak_kw},
            generated_fleet=fleet.generated,
            generated_weather=weather.generated,
            start=stamp_text(weather.horizon.start),
            steps=steps,
            fleet=whole,
            groups=[
                GroupResult(
                    id=name,
                    rebound=rebound(groups.force_off[row, :steps], more_kw[row]),
                    **dict(comparison(fleet, runs, groups.rows == row, slice(row, row + 1), lists_power=listed)),
                )
                for row, name in enumerate(groups.ids)
            ],
            yearly_heat=None if request.fleet.tuning_weather else _yearly_heat(fleet, runs, context),
            tables=tables_of(fleet, weather, groups, runs),
        )
    context.artifacts |= result.tables
    _warn_of_discomfort(request, result, context)
    if steps < weather.horizon.steps:
        result.status = "degraded"
        context.warn(
            "time_limit_seconds",
            f"The time ran out at {stamp_text(weather.horizon.start + steps * STEP_SECONDS)}, so all figures cover "
            f"{steps / STEPS_PER_DAY:g} of {weather.horizon.steps / STEPS_PER_DAY:g} days. Give it more time.",
        )
    return result


def _yearly_heat(fleet: Fleet, runs: Runs, context: Context) -> YearlyHeat | None:
    tuned = fleet.heating_kwh_per_year > 0
    if not tuned.any() or not YEAR_STEPS <= runs.uncontrolled.state.step <= YEAR_STEPS + STEPS_PER_DAY:
        return None
    wanted_kwh, heat_kwh = fleet.heating_kwh_per_year[tuned], runs.uncontrolled.totals.floor_heating_kwh[tuned]
    errors = np.abs(heat_kwh / wanted_kwh - 1)
    if count := int((errors > _NAMED_ERROR).sum()):
        worst = errors.argmax()
        context.warn(
            "fleet",
            f"The year's heat is over {percent(_NAMED_ERROR)} off in {counted(count, 'building')}. "
            f"{shown(fleet.ids[tuned][worst])} gets {heat_kwh[worst]:,.0f} kWh for {wanted_kwh[worst]:,.0f}. Check its "
            "`nominal_kw`, and that `design_outdoor_c` fits the weather.",
        )
    return YearlyHeat(
        buildings=len(errors),
        register_kwh=rounded(wanted_kwh.sum()),
        simulated_kwh=rounded(heat_kwh.sum()),
        mean_error=rounded(errors.mean()),
        largest_error=rounded(errors.max()),
    )


def _warn_of_discomfort(request: SimulationRequest, result: SimulationResult, context: Context) -> None:
    paths = {group.id: group.path() for group in request.groups}
    for group in result.groups:
        counts = (("rooms", group.buildings_with_colder_rooms), ("tap water", group.buildings_with_colder_water))
        if harms := [f"cold {what} in {counted(count, 'building')}" for what, count in counts if count]:
            context.warn(
                paths[group.id],
                f"The signal of {shown(group.id)} causes {' and '.join(harms)}: see buildings.parquet. "
                "Shorten its blocks, or move those buildings to another group.",
            )
