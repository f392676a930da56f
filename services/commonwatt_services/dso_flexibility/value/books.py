"""What a change in the devices' power does to the operator's bill."""

from calendar import monthrange
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS
from commonwatt_services.dso_flexibility.value.inputs import Inputs
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.result import Avoided, DeviceCost, Month, OracleCost


def peak_price_eur_per_kw(request: ValueRequest, day: date) -> float:
    """Of the day's month, for the share of it that lies in the period."""
    month_days, last_day = monthrange(day.year, day.month)[1], request.first_day + timedelta(days=request.days - 1)
    first, last = max(day.replace(day=1), request.first_day), min(day.replace(day=month_days), last_day)
    return request.peak_price_eur_per_kw * ((last - first).days + 1) / month_days


def _months(inputs: Inputs) -> list[tuple[list[date], slice]]:
    months = [list(days) for _, days in groupby(inputs.days, key=lambda day: day.month)]
    return [(days, slice(inputs.days[days[0]].start, inputs.days[days[-1]].stop)) for days in months]


def months_of(request: ValueRequest, inputs: Inputs, change_kw: np.ndarray) -> list[Month]:
    months = []
    for days, steps in _months(inputs):
        load_kw, price, less_kwh = (
            inputs.load_kw[steps],
            inputs.price_eur_per_kwh[steps],
            -change_kw[steps] * STEP_HOURS,
        )
        before_kw, after_kw = load_kw.max(), (load_kw + change_kw[steps]).max()
        energy_eur = less_kwh @ price
        peak_eur = (max(before_kw, 0) - max(after_kw, 0)) * peak_price_eur_per_kw(request, days[0])
        avoided = Avoided(
            energy_cost_eur=rounded(energy_eur),
            peak_cost_eur=rounded(peak_eur),
            cost_eur=rounded(energy_eur + peak_eur),
            energy_kwh=rounded(less_kwh.sum()),
            co2_kg=None if inputs.co2_kg_per_kwh is None else rounded(less_kwh @ inputs.co2_kg_per_kwh[steps]),
        )
        months.append(
            Month(
                month=f"{days[0]:%Y-%m}",
                days=len(days),
                energy_cost_before_eur=rounded(load_kw @ price * STEP_HOURS),
                peak_before_kw=rounded(before_kw),
                peak_after_kw=rounded(after_kw),
                avoided=avoided,
            )
        )
    return months


def total_of(months: list[Month]) -> Avoided:
    columns = {name: [getattr(month.avoided, name) for month in months] for name in Avoided.model_fields}
    return Avoided.model_validate(
        {name: None if None in each else rounded(sum(each)) for name, each in columns.items()}
    )


def best_day(request: ValueRequest, inputs: Inputs, change_kw: np.ndarray) -> date:
    def saving_eur(day: date) -> float:
        steps = inputs.days[day]
        lowered_kw = inputs.load_kw[steps].max() - (inputs.load_kw[steps] + change_kw[steps]).max()
        energy_eur = change_kw[steps] @ inputs.price_eur_per_kwh[steps] * STEP_HOURS
        return float(lowered_kw * request.peak_price_eur_per_kw / monthrange(day.year, day.month)[1] - energy_eur)

    return max(inputs.days, key=saving_eur)


def oracle_cost(
    request: ValueRequest,
    inputs: Inputs,
    simulated_kw: np.ndarray,
    day_ahead_kw: np.ndarray,
    closed_loop_kw: np.ndarray,
) -> OracleCost:
    """Each power is 0 on a day that was not planned."""

    def cost(power_kw: np.ndarray) -> DeviceCost:
        energy_eur = power_kw @ inputs.price_eur_per_kwh * STEP_HOURS
        peak_eur = sum(
            power_kw[steps].max() * peak_price_eur_per_kw(request, days[0]) for days, steps in _months(inputs)
        )
        return DeviceCost(
            energy_eur=rounded(energy_eur), peak_eur=rounded(peak_eur), total_eur=rounded(energy_eur + peak_eur)
        )

    simulated, day_ahead, closed_loop = cost(simulated_kw), cost(day_ahead_kw), cost(closed_loop_kw)

    def error(predicted: DeviceCost) -> float | None:
        true_eur = simulated.total_eur
        return rounded((predicted.total_eur - true_eur) / abs(true_eur)) if true_eur else None

    return OracleCost(
        simulated=simulated,
        day_ahead=day_ahead,
        closed_loop=closed_loop,
        day_ahead_error=error(day_ahead),
        closed_loop_error=error(closed_loop),
    )
