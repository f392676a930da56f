"""Calibrate, run the central case, and run the uncertain ones."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import Model
from commonwatt.reports.words import percent
from commonwatt_services.dso_flexibility.adoption.calibration import calibrate
from commonwatt_services.dso_flexibility.adoption.doubts import warn_of_doubts
from commonwatt_services.dso_flexibility.adoption.parameters import Homes, Parameters, source_of
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import (
    RANKED,
    AdoptionResult,
    Assumption,
    Curves,
    Influence,
    Ranking,
    StockRow,
    Uncertainty,
    YearlyMatrix,
)
from commonwatt_services.dso_flexibility.adoption.savings import savings_of
from commonwatt_services.dso_flexibility.adoption.simulation import Runs, Setting, setting_of, simulate
from commonwatt_services.dso_flexibility.adoption.tables import CONCEPTS, EFFICIENCIES, SIZES, TYPES
from commonwatt_services.dso_flexibility.adoption.uncertainty import (
    latin_hypercube,
    least_runs,
    run_all,
    values_for,
    variance_shares,
)

LEAST_EXPLAINED = 0.9
_POLICY_YEARS = {
    "replacement_rule_year": "ours",
    "flexibility_year": "ours",
    "grid_upgrade_year": "paper",
    "pv_rule_year": "paper",
}


def given_values(request: AdoptionRequest) -> dict[str, float]:
    return {name: getattr(request.parameters, name) for name in Parameters.model_fields}


def solve(request: AdoptionRequest, context: Context) -> AdoptionResult:
    setting = setting_of(request, savings := savings_of(request.matrix, context.warnings))
    calibration, fitted, is_complete = None, {}, True
    if request.history:
        with context.stage("calibrate", 0.1, "Fitting the weights to the history"):
            calibration, is_complete = calibrate(setting, given_values(request), context)
            fitted = {weight.name: weight.value for weight in calibration.weights}
    central = given_values(request) | fitted
    with context.stage("simulate", 0.3, f"Running to {request.end_year}"):
        run = simulate(setting, values_for(central), request.years)
    uncertainty = _uncertainty(setting, central, context) if request.uncertain else None
    if request.uncertain and (done := uncertainty.runs if uncertainty else 0) < request.runs:
        is_complete = False
        context.warn("time_limit_seconds", f"The time allowed {done:,} of {request.runs:,} runs. Raise the limit.")
    curves = {name: values[:, 0] for name, values in run.curves.items()}
    result = AdoptionResult(
        status="ok" if is_complete else "degraded",
        objective_values={name: float(curves[name][-1]) for name in RANKED},
        years=request.years,
        central=_curves(curves),
        by_heating=dict(zip(CONCEPTS, run.by_heating[..., 0].T.tolist(), strict=True)),
        by_efficiency=dict(zip(EFFICIENCIES, run.by_efficiency[..., 0].T.tolist(), strict=True)),
        final_stock=_stock_rows(run),
        yearly_matrix=YearlyMatrix(
            heat_pump_kw=savings.heat_pump_kw.tolist(),
            boiler_kw=savings.boiler_kw.tolist(),
            avoided_cost_eur=savings.amounts[0].tolist(),
            avoided_co2_kg=savings.amounts[1].tolist(),
        ),
        policy=request.policy.model_dump(exclude=set(request.policy.model_extra or ())),
        assumptions=_assumptions(request, fitted),
        calibration=calibration,
        uncertainty=uncertainty,
    )
    warn_of_doubts(request, result, context)
    return result


def _curves(curves: Mapping[str, np.ndarray]) -> Curves:
    return Curves.model_validate({name: values.tolist() for name, values in curves.items()})


def _uncertainty(setting: Setting, central: Mapping[str, float], context: Context) -> Uncertainty | None:
    request = setting.request
    names, (low, high) = (
        [each.name for each in request.uncertain],
        np.array([(each.low, each.high) for each in request.uncertain]).T,
    )
    unit = latin_hypercube(request.runs, len(names), request.seed)
    rows = low + (high - low) * unit
    with context.stage("runs", 0.35, f"Running {request.runs:,} cases"):
        curves = run_all(setting, central, names, rows, context.deadline)
    if not curves:
        return None
    with context.stage("rank", 0.88, "Ranking the parameters"):
        done = curves["buildings"].shape[1]
        bands = np.percentile(np.array(list(curves.values())), (5, 50, 95), axis=-1)
        lower, median, upper = (_curves(dict(zip(curves, band, strict=True))) for band in bands)
        return Uncertainty(
            runs=done,
            low=lower,
            median=median,
            high=upper,
            drawn=dict(zip(names, rows[:done].T.tolist(), strict=True)),
            final={name: values[-1].tolist() for name, values in curves.items()},
            rankings=_rankings(names, unit[:done], {name: curves[name][-1] for name in RANKED}, context),
        )


def _rankings(
    names: list[str], unit: np.ndarray, outcomes: Mapping[str, np.ndarray], context: Context
) -> list[Ranking]:
    if len(unit) < (least := least_runs(len(names))):
        context.warn("runs", f"{len(unit):,} runs are too few to rank {len(names)} parameters. Give {least:,} or more.")
        return []
    moved = {name: values for name, values in outcomes.items() if np.ptp(values) > 1e-9 * np.abs(values).max() + 1e-12}
    if not moved:
        return []
    shares, rankings = variance_shares(unit, np.column_stack(list(moved.values()))), []
    for outcome, alone, total, explained in zip(moved, shares.alone.T, shares.total.T, shares.explained, strict=True):
        order = np.argsort(-total, kind="stable")
        influences = [Influence(parameter=names[at], total_share=total[at], share_alone=alone[at]) for at in order]
        rankings.append(Ranking(outcome=outcome, explained=explained, parameters=influences))
        if explained < LEAST_EXPLAINED:
            message = (
                f"The ranking for `{outcome}` explains only {percent(max(explained, 0))} of its variance, and is rough."
            )
            context.warn("runs", f"{message} Give more runs, or narrower ranges.")
    return rankings


def _stock_rows(run: Runs) -> list[StockRow]:
    stock = run.final_stock[..., 0]
    kw_per_roof = run.final_pv_kw[:, 0] / np.maximum(stock[:, 1].sum(axis=0), 1e-200)
    columns = (each.ravel().tolist() for each in (stock.sum(axis=1), stock[:, 1], stock[:, 1] * kw_per_roof))
    cells = zip(product(CONCEPTS, EFFICIENCIES, SIZES, TYPES), *columns, strict=True)
    return [
        StockRow(
            buildings=count,
            type=kind,
            size=size,
            efficiency=efficiency,
            heating=heating,
            pv_share=roofs / count,
            pv_kw=kw,
        )
        for (heating, efficiency, size, kind), count, roofs, kw in cells
        if count
    ]


def _assumptions(request: AdoptionRequest, fitted: Mapping[str, float]) -> list[Assumption]:
    parts: list[tuple[str, Model, Mapping[str, str]]] = [
        ("parameters", request.parameters, {name: source_of(Parameters, name) for name in Parameters.model_fields}),
        ("homes", request.homes, {name: source_of(Homes, name) for name in Homes.model_fields}),
        ("policy", request.policy, _POLICY_YEARS),
    ]
    return [
        Assumption.model_validate(
            {
                "name": f"{path}.{name}",
                "value": fitted.get(name, getattr(part, name)),
                "source": "fitted" if name in fitted else "request" if name in part.model_fields_set else source,
            }
        )
        for path, part, sources in parts
        for name, source in sources.items()
    ]
