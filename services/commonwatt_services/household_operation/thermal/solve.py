"""Fit on the earlier days, try the network, and score on the later ones."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.documents import encode
from commonwatt.contracts.envelope import Stats
from commonwatt.contracts.fields import rounded
from commonwatt_services.household_operation.thermal.evidence import (
    MOST_UNCERTAINTY,
    Split,
    check_fit,
    check_variety,
    split_of,
)
from commonwatt_services.household_operation.thermal.fitting import Fit, fit_circuit, rise_k_per_kw
from commonwatt_services.household_operation.thermal.forecasts import Forecasts, root_mean_square
from commonwatt_services.household_operation.thermal.model import ThermalModel
from commonwatt_services.household_operation.thermal.record import Record, record_of
from commonwatt_services.household_operation.thermal.request import ThermalRequest
from commonwatt_services.household_operation.thermal.result import (
    ARTIFACT,
    Building,
    ForecastErrors,
    Score,
    ThermalResult,
    Verdict,
)
from commonwatt_services.household_operation.thermal.training import with_network

#: The share by which the network must cut the error on its trial days.
LEAST_GAIN = 0.02
#: A higher mean is more likely a home in W than a building in kW.
_SUSPECT_KW = 200.0


def solve(request: ThermalRequest, context: Context) -> ThermalResult:
    with context.stage("prepare", 0.05, "Putting the logs on even steps"):
        record = record_of(request, context.warnings)
        split, steps = split_of(request, record), len(record.power_kw)
        check_variety(request, record, split.test)
        if (mean_kw := np.nanmean(record.power_kw)) > _SUSPECT_KW:
            message = f"The mean power is {mean_kw:,.0f} kW. If the log is in W or Wh, divide it by 1,000."
            context.warn(request.logs.heating_path, message)
    with context.stage("fit", 0.15, "Fitting the RC model"):
        fit = fit_circuit(record, split.test, is_heat_pump=request.is_heat_pump)
        check_fit(request, record, split.test, fit)
    rc, test = ThermalModel(circuit=fit.circuit), Forecasts(record, record.origins(split.test, steps), steps)

    hybrid, is_late = None, request.try_network and context.seconds_left() <= 0
    if is_late:
        verdict = Verdict(kept=False, reason="No time was left to train a network.")
        context.warn("time_limit_seconds", f"{verdict.reason} Raise the limit.")
    elif request.try_network:
        with context.stage("train", 0.5, "Training the network on what the RC model misses"):
            hybrid = with_network(fit.circuit, record, split.test, request.timezone or "UTC", request.seed)
            verdict = _verdict(_trial_gain(request, record, split), _gain(test, hybrid))
    else:
        verdict = Verdict(kept=False, reason="No network was asked for.")
    model = hybrid if hybrid and verdict.kept else rc

    overall, scores = _scores(test, rc, hybrid, kept=verdict.kept)
    _warn(context, overall, fit)
    context.artifacts[ARTIFACT] = encode(model.model_dump())
    day = record.steps_per_day
    return ThermalResult.model_construct(
        status="degraded" if is_late else "ok",
        objective_values={"error_k": overall.model_k},
        stats=Stats(solver="SciPy least squares"),
        model=model,
        building=_building(fit),
        network=verdict,
        overall=overall,
        scores=scores,
        test_start=record.time_at(split.test),
        fitted_days=rounded(record.is_whole[: split.test].sum() / day),
        test_days=rounded(record.is_whole[split.test :].sum() / day),
        unusable_days=rounded((~record.is_whole).sum() / day),
    )


def _trial_gain(request: ThermalRequest, record: Record, split: Split) -> float:
    """Both parts are fitted afresh without the trial days."""
    circuit = fit_circuit(record, split.trial, is_heat_pump=request.is_heat_pump).circuit
    hybrid = with_network(circuit, record, split.trial, request.timezone or "UTC", request.seed)
    return _gain(Forecasts(record, record.origins(split.trial, split.test), split.test), hybrid)


def _gain(forecasts: Forecasts, hybrid: ThermalModel) -> float:
    alone, helped = (
        root_mean_square(forecasts.errors_k(each)[:, _whole_hours(forecasts)])
        for each in (ThermalModel(circuit=hybrid.circuit), hybrid)
    )
    return 1 - helped / max(alone, 1e-9)


def _whole_hours(forecasts: Forecasts) -> slice:
    return slice(forecasts.record.steps_per_hour - 1, None, forecasts.record.steps_per_hour)


def _verdict(trial_gain: float, test_gain: float) -> Verdict:
    kept = trial_gain >= LEAST_GAIN and test_gain > 0
    trial, test = (f"{100 * abs(gain):.1f} % {'lower' if gain > 0 else 'higher'}" for gain in (trial_gain, test_gain))
    reason = f"With the network, the error is {trial} on its trial days and {test} on the test days, so it is "
    rule = f"left out: it must gain {100 * LEAST_GAIN:g} % on the first, and gain on the second too."
    return Verdict(kept=kept, reason=reason + ("kept." if kept else rule))


def _scores(
    test: Forecasts, rc: ThermalModel, hybrid: ThermalModel | None, *, kept: bool
) -> tuple[ForecastErrors, list[Score]]:
    hourly = _whole_hours(test)
    still, alone = test.errors_k(None)[:, hourly], test.errors_k(rc)[:, hourly]
    helped = test.errors_k(hybrid)[:, hourly] if hybrid else None

    def errors(hours: slice | int) -> ForecastErrors:
        def size(matrix: np.ndarray) -> float:
            return rounded(root_mean_square(matrix[:, hours]))

        return ForecastErrors(
            persistence_k=size(still),
            rc_k=size(alone),
            rc_with_network_k=None if helped is None else size(helped),
            model_k=size(helped if kept and helped is not None else alone),
        )

    counts = test.counts[:, hourly].sum(axis=0).tolist()
    scores = [Score(hours_ahead=at + 1, forecasts=count, **dict(errors(at))) for at, count in enumerate(counts)]
    return errors(slice(None)), scores


def _building(fit: Fit) -> Building:
    circuit = fit.circuit
    return Building(
        time_constant_hours=rounded((circuit.indoor_kwh_per_k + circuit.mass_kwh_per_k) / circuit.loss_kw_per_k),
        rise_k_per_kw=[rounded(rise_k_per_kw(circuit, hours)) for hours in range(1, 25)],
        rise_uncertainty=rounded(fit.rise_uncertainty),
        loss_uncertainty=rounded(fit.loss_uncertainty),
    )


def _warn(context: Context, overall: ForecastErrors, fit: Fit) -> None:
    if overall.model_k >= overall.persistence_k:
        context.warn(
            "logs",
            f"On the test days the model errs by {overall.model_k:.2f} K, and persistence by only "
            f"{overall.persistence_k:.2f} K. Do not control with it: give longer logs of one season, with the sun.",
        )
    if fit.loss_uncertainty > MOST_UNCERTAINTY:
        context.warn(
            "logs.outdoor_c",
            f"The heat loss is known only within {fit.loss_uncertainty:.0%}, so the model may be far off in other "
            "weather. Give logs with both cold and mild days.",
        )
