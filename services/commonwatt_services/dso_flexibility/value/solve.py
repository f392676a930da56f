"""From the request to the matrix."""

from math import ceil, sqrt

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.documents import encode
from commonwatt.contracts.fields import rounded
from commonwatt.reports.words import counted, percent
from commonwatt_services.dso_flexibility.oracle.coverage import check_coverage
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.physics import STEPS_PER_DAY
from commonwatt_services.dso_flexibility.value.books import best_day
from commonwatt_services.dso_flexibility.value.cell import POWERS, value_cell
from commonwatt_services.dso_flexibility.value.cells import value_cells
from commonwatt_services.dso_flexibility.value.inputs import Inputs, fleet_of, read_inputs, sample_of
from commonwatt_services.dso_flexibility.value.matrix import AMOUNTS, ARTIFACT, ValueMatrix
from commonwatt_services.dso_flexibility.value.request import ValueRequest, cell_name
from commonwatt_services.dso_flexibility.value.result import Cell, FailedCell, Power, ValueResult
from commonwatt_services.dso_flexibility.value.tables import power_table, signals_table

#: An oracle whose cost is further from the simulator's than in the ODIS study draws a warning.
MOST_ORACLE_ERROR = 0.06


def solve(request: ValueRequest, context: Context) -> ValueResult:
    with context.stage("fleet", 0.03, "Building the fleet"):
        inputs = read_inputs(request, context.warnings)
        fleet = fleet_of(request, inputs, context.warnings)
    oracle = request.oracle or _rough_oracle(request, inputs, fleet, context)
    days_c, days_w_per_m2 = (
        values[-request.days * STEPS_PER_DAY :]
        for values in (inputs.weather.temperature_c, inputs.weather.irradiance_w_per_m2)
    )
    check_coverage(
        context,
        "weather",
        "The period",
        oracle,
        temperature_c=days_c,
        irradiance_w_per_m2=days_w_per_m2,
        refuse_far=False,
    )
    if len(request.cells) == 1:
        valued, failed = [value_cell(request, inputs, fleet, oracle, context)], list[FailedCell]()
        _warn_of(valued[0].cell, context)
    else:
        valued, failed = value_cells(request, oracle, context)
    cells, largest = [each.cell for each in valued], valued[-1]
    with context.stage("tables", 0.9, "Writing the tables"):
        matrix = _matrix(request, fleet, cells)
        context.artifacts[ARTIFACT] = encode(matrix.model_dump())
        context.artifacts["power.parquet"] = power_table(inputs, valued)
        context.artifacts["signals.parquet"] = signals_table(inputs, valued)
    day = best_day(request, inputs, largest.power_kw[1] - largest.power_kw[0])
    steps = slice(0, None) if request.include_power else inputs.days[day]
    shown_kw = np.where(np.isnan(largest.power_kw[:, steps]), np.array(None), largest.power_kw[:, steps])
    was_hurried = any(note.path == "time_limit_seconds" for note in context.warnings)
    return ValueResult(
        status="degraded" if failed or was_hurried or any(cell.unplanned_days for cell in cells) else "ok",
        objective_values={"avoided_cost_eur": largest.cell.avoided.cost_eur},
        matrix=matrix,
        cells=cells,
        groups=largest.groups,
        best_day=str(day),
        power=Power(first_step=steps.start, **dict(zip(POWERS, shown_kw.tolist(), strict=True))),
        failed_cells=failed,
        scale=request.scale,
        generated_fleet=fleet.generated,
        generated_weather=inputs.weather.generated,
        rough_oracle=request.oracle is None,
    )


def _rough_oracle(request: ValueRequest, inputs: Inputs, fleet: Fleet, context: Context) -> Oracle:
    from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings, quick_settings
    from commonwatt_services.dso_flexibility.oracle.training import train_oracle

    off_steps = max(rules.max_off_steps for rules in (request.rules, request.boiler_rules) if rules)
    # The pools grow with the square of the grid's level, and must reach down to the smallest group.
    smallest = min(n for pumps, boilers in request.cells for n in (pumps / request.heat_pump_groups, boilers) if n)
    levels = min(max(1 + ceil(sqrt(len(fleet) * request.scale / smallest)), 4), 12)
    own = {"max_off_steps": min(max(off_steps, 8), 72), "seed": request.seed, "grid_levels": levels}
    settings = TrainingSettings.model_validate(quick_settings() | own)
    return train_oracle(fleet, inputs.whole_weather, settings, context, until_progress=0.15).oracle


def _warn_of(cell: Cell, context: Context) -> None:
    name = cell_name(cell.heat_pumps, cell.boilers)
    if cell.unplanned_days:
        days, last = counted(len(cell.unplanned_days), "day"), cell.unplanned_days[-1]
        if cell.stopped_early:
            message = (
                f"The time ran out, so the cell with {name} has {days} without a plan, and the matrix leaves it out."
            )
            context.warn("time_limit_seconds", f"{message} Raise the limit.")
        else:
            context.warn("weather", f"With {name}, {days} ran without a signal. The last is {last.day}. {last.reason}")
    errors = cell.oracle_cost.day_ahead_error, cell.oracle_cost.closed_loop_error
    if abs(worst := max((error or 0.0 for error in errors), key=abs)) > MOST_ORACLE_ERROR:
        context.warn(
            "oracle",
            f"With {name}, its cost of the devices is {percent(worst, 1)} off the simulator's. The saving is the "
            "simulator's, and holds. An oracle trained on this fleet and a year of weather may find a larger one.",
        )


def _matrix(request: ValueRequest, fleet: Fleet, cells: list[Cell]) -> ValueMatrix:
    rows, columns = request.heat_pumps or [], request.boilers or []
    avoided = {(cell.heat_pumps, cell.boilers): cell.avoided.model_dump() for cell in cells if not cell.stopped_early}

    def installed_kw(heat_pumps: int, boilers: int) -> float:
        return rounded(request.scale * fleet.nominal_kw[sample_of(fleet, heat_pumps, boilers, request.scale)].sum())

    def grid(name: str) -> list[list[float | None]]:
        return [
            [avoided.get((row, column), {}).get(name) if row + column else 0.0 for column in columns] for row in rows
        ]

    return ValueMatrix.model_validate(
        {
            "days": request.days,
            "heat_pumps": rows,
            "boilers": columns,
            "heat_pump_kw": [installed_kw(row, 0) for row in rows],
            "boiler_kw": [installed_kw(0, column) for column in columns],
            **{name: grid(name.removeprefix("avoided_")) for name in AMOUNTS},
            **({"avoided_co2_kg": None} if request.co2_kg_per_kwh is None else {}),
        }
    )
