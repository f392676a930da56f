"""Each strategy and share planned on known prices and on the day before's, and what the plans cost."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.envelope import Stats
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt.reports.words import counted, quantity
from commonwatt_services.market_selection.days import named
from commonwatt_services.market_selection.fleet.draws import activations, night_blocks, percentile_names
from commonwatt_services.market_selection.fleet.inputs import LEAST_UNDELIVERED_KWH, Inputs, read_inputs
from commonwatt_services.market_selection.fleet.plans import Plan, cheapest_steps, cheapest_within_hours
from commonwatt_services.market_selection.fleet.request import FleetRequest, Strategy
from commonwatt_services.market_selection.fleet.result import (
    Draws,
    FleetResult,
    PreviousDayPlan,
    Row,
    Schedule,
    UndeliveredDay,
)
from commonwatt_services.market_selection.hindsight import UPPER_BOUND


@dataclass(frozen=True)
class _Plans:
    known: Plan
    previous_day: Plan


def solve(request: FleetRequest, context: Context) -> FleetResult:
    with context.stage("prepare", 0.1, "Cutting the fleet's charging into days"):
        inputs = read_inputs(request, context.warnings)
        blocks = night_blocks(request, inputs) if "day_ahead_afrr" in request.chosen_strategies else None
    rows: list[Row] = []
    plans: dict[tuple[bool, float], _Plans] = {}
    with context.stage("solve", 0.3, f"Planning {counted(len(inputs.days.kept), 'day')}"):
        for strategy, share in request.rows:
            if rows and context.seconds_left() <= 0:
                break
            key = strategy != "day_ahead", share
            if key not in plans:
                plans[key] = _plans(request, inputs, *key)
            rows.append(_row(request, inputs, strategy, share, plans[key]))
    _warn_of_undelivered(rows, inputs, context)
    missed = [f"{len(rows)} of {len(request.rows)} rows"] if len(rows) < len(request.rows) else []
    original_eur = float((inputs.consumption_kwh * inputs.prices).sum())
    if blocks is not None and (random := [row for row in rows if row.strategy == "day_ahead_afrr"]):
        with context.stage("draw", 0.6, f"Drawing the activations {counted(request.draws, 'time')}"):
            nights_kwh = [plans[True, row.share].known.energy_kwh[inputs.is_night] for row in random]
            surprises_eur = _surprises_eur(request, inputs, blocks, nights_kwh, context)
            for row, own_eur in zip(random, surprises_eur.T, strict=True):
                row.draws = _draws(request, row.cost_eur + own_eur, original_eur)
        if len(surprises_eur) < request.draws:
            missed.append(f"{len(surprises_eur):,} of {request.draws:,} draws")
    if missed:
        context.warn("time_limit_seconds", f"There was time for only {' and '.join(missed)}. Allow more.")
    return FleetResult(
        status="degraded" if missed else "ok",
        stats=Stats(solver="sorting", gap=0.0),
        note=UPPER_BOUND,
        original_cost_eur=rounded(original_eur),
        energy_kwh=rounded(inputs.consumption_kwh.sum()),
        results=rows,
        dates=[str(day.date) for day in inputs.days.kept],
        days_left_out=list(map(str, inputs.days.left_out)),
        original_mean_day_kw=_mean_day_kw(inputs, inputs.consumption_kwh),
        available_mean_day_kw=_mean_day_kw(inputs, inputs.available_kwh),
        odd_sessions=inputs.stays.odd if inputs.stays else [],
        sessions_shift_weeks=inputs.stays.shift_weeks if inputs.stays else None,
    )


def _plans(request: FleetRequest, inputs: Inputs, is_limited: bool, share: float) -> _Plans:
    room_kwh, wanted_kwh = share * inputs.available_kwh, inputs.consumption_kwh.sum(axis=1)
    step_hours = inputs.days.grid.step_hours
    most_steps = request.day_full_power_hours / step_hours, request.night_full_power_hours / step_hours

    def planned(prices: np.ndarray) -> Plan:
        if is_limited:
            plan = cheapest_within_hours(prices, room_kwh, wanted_kwh, inputs.is_night, most_steps)
        else:
            plan = cheapest_steps(prices, room_kwh, wanted_kwh)
        return replace(plan, energy_kwh=plan.energy_kwh.round(9) + 0.0)

    return _Plans(planned(inputs.prices), planned(inputs.earlier_prices))


def _row(request: FleetRequest, inputs: Inputs, strategy: Strategy, share: float, plans: _Plans) -> Row:
    paid = inputs.prices
    if strategy == "day_ahead_afrr":
        chance = request.activation_probability
        expected = chance * request.afrr_price_factor * paid + (1 - chance) * inputs.imbalance_prices
        paid = np.where(inputs.is_night, expected, paid)
    original_eur = (inputs.consumption_kwh * inputs.prices).sum(axis=1)
    undelivered_kwh = np.maximum((inputs.consumption_kwh - plans.known.energy_kwh).sum(axis=1), 0)
    undelivered_eur = undelivered_kwh * inputs.prices.max(axis=1)
    savings_eur, blind_savings_eur = (
        original_eur - undelivered_eur - (plan.energy_kwh * paid).sum(axis=1)
        for plan in (plans.known, plans.previous_day)
    )
    previous_day = None
    if (following := inputs.has_day_before).any():
        previous_day = PreviousDayPlan(
            value_eur=rounded(blind_savings_eur[following].sum()),
            known_prices_eur=rounded(savings_eur[following].sum()),
            days=int(following.sum()),
            schedule_kwh=_schedule(inputs, inputs.on_grid(plans.previous_day.energy_kwh, following)),
            marginal_prices_eur_per_mwh=(1000 * plans.previous_day.marginal_prices[following]).tolist(),
        )
    return Row(
        strategy=strategy,
        share=share,
        cost_eur=rounded(original_eur.sum() - savings_eur.sum()),
        saving_eur=rounded(savings_eur.sum()),
        relative_saving=rounded(savings_eur.sum() / original_eur.sum()) if rounded(original_eur.sum()) > 0 else None,
        yearly_saving_eur=rounded(365 * savings_eur.mean()),
        previous_day=previous_day,
        undelivered_kwh=rounded(undelivered_kwh.sum()),
        undelivered_cost_eur=rounded(undelivered_eur.sum()),
        undelivered_days=[
            UndeliveredDay(date=str(day.date), energy_kwh=rounded(lacking_kwh))
            for day, lacking_kwh in zip(inputs.days.kept, undelivered_kwh.tolist(), strict=True)
            if rounded(lacking_kwh) >= LEAST_UNDELIVERED_KWH
        ],
        draws=None,
        mean_day_kw=_mean_day_kw(inputs, plans.known.energy_kwh),
        daily_savings_eur=(savings_eur.round(6) + 0.0).tolist(),
        marginal_prices_eur_per_mwh=(1000 * plans.known.marginal_prices).tolist(),
        schedule_kwh=_schedule(inputs, inputs.on_grid(plans.known.energy_kwh)),
    )


def _surprises_eur(
    request: FleetRequest, inputs: Inputs, blocks: np.ndarray, nights_kwh: list[np.ndarray], context: Context
) -> np.ndarray:
    """By draw and share: the cost less its expectation. All shares meet the same activations."""
    changes = (request.afrr_price_factor * inputs.prices - inputs.imbalance_prices)[inputs.is_night]
    changes_eur = np.column_stack([np.bincount(blocks, energy_kwh * changes) for energy_kwh in nights_kwh])
    reserved_seconds = 0.7 * max(context.seconds_left(), 0)  # the audit goes through the draws again
    chunks = []
    for activated in activations(request, request.draws, len(changes_eur)):
        chunks.append(activated @ changes_eur)
        if context.seconds_left() < reserved_seconds:
            break
    return np.concatenate(chunks) - request.activation_probability * changes_eur.sum(axis=0)


def _draws(request: FleetRequest, costs_eur: np.ndarray, original_eur: float) -> Draws:
    levels = percentile_names(request)
    costs, savings = (
        dict(zip(levels, map(rounded, np.percentile(outcomes_eur, list(levels.values()))), strict=True))
        for outcomes_eur in (costs_eur, original_eur - costs_eur)
    )
    return Draws(
        count=len(costs_eur),
        mean_cost_eur=rounded(costs_eur.mean()),
        cost_percentiles_eur=costs,
        saving_percentiles_eur=savings,
    )


def _schedule(inputs: Inputs, energy_kwh: np.ndarray) -> Schedule:
    grid, values = inputs.days.grid, np.where(np.isnan(energy_kwh), np.array(None), energy_kwh).tolist()
    return Schedule.model_construct(start=stamp_text(grid.start), step_minutes=grid.step_seconds / 60, values=values)


def _mean_day_kw(inputs: Inputs, energy_kwh: np.ndarray) -> list[float]:
    return (inputs.days.mean_day(inputs.on_grid(energy_kwh)) / inputs.days.grid.step_hours).round(6).tolist()


def _warn_of_undelivered(rows: list[Row], inputs: Inputs, context: Context) -> None:
    dates = {str(day.date): day.date for day in inputs.days.kept}
    for row in rows:
        if short := [dates[day.date] for day in row.undelivered_days]:
            context.warn(
                "shares",
                f"At a share of {row.share:g}, `{row.strategy}` cannot deliver {quantity(row.undelivered_kwh, 'kWh')} "
                f"on {counted(len(short), 'day')}: {named(short)}. That energy is charged at its day's highest price.",
            )
