"""The audit: each published schedule against its limits, its costs added up again, and a proof that none is cheaper."""

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.audit import Auditor
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.market_selection.fleet.draws import activations, night_blocks, percentile_names
from commonwatt_services.market_selection.fleet.inputs import LEAST_UNDELIVERED_KWH, Inputs, read_inputs
from commonwatt_services.market_selection.fleet.request import FleetRequest
from commonwatt_services.market_selection.fleet.result import FleetResult, Row, Schedule


def audit(request: FleetRequest, result: FleetResult, auditor: Auditor) -> None:
    inputs = read_inputs(request, [])
    if not auditor.holds("shape", "The list of rows, days or steps", _fits(request, inputs, result)):
        return
    books = _Books(request, inputs, auditor)
    books.equal("original", "original_cost_eur", result.original_cost_eur, books.original_eur.sum())
    books.equal("original", "energy_kwh", result.energy_kwh, books.wanted_kwh.sum())
    books.mean_day(result.original_mean_day_kw, inputs.consumption_kwh)
    books.mean_day(result.available_mean_day_kw, inputs.available_kwh)
    if request.sessions and inputs.stays:
        recorded_kwh = sum(max(session.energy_kwh or 0, 0) for session in request.sessions)
        spread_kwh = inputs.stays.consumption_kwh(inputs.days.grid).sum()
        auditor.equal(
            "sessions",
            "The part of the sessions' energy in the profile, in %",
            100 * (spread_kwh + 1) / (recorded_kwh + 1),
            100,
        )
    for row in result.results:
        books.row(row)
    if random := [row for row in result.results if row.draws]:
        books.draws(random)


def _fits(request: FleetRequest, inputs: Inputs, result: FleetResult) -> bool:
    days, following = inputs.days, inputs.has_day_before

    def covers(schedule: Schedule, chosen: np.ndarray | slice) -> bool:
        lacking = np.isnan(inputs.on_grid(inputs.prices, chosen))
        is_placed = (schedule.start, 60 * schedule.step_minutes) == (
            stamp_text(days.grid.start),
            days.grid.step_seconds,
        )
        return is_placed and np.array_equal(np.isnan(np.array(schedule.values, dtype=float)), lacking)

    def is_whole(row: Row) -> bool:
        before = row.previous_day
        return (
            covers(row.schedule_kwh, slice(None))
            and len(row.daily_savings_eur) == len(row.marginal_prices_eur_per_mwh) == len(days.kept)
            and (row.draws is not None) == (row.strategy == "day_ahead_afrr")
            and (row.draws is None or row.draws.count == request.draws or result.status == "degraded")
            and (before.days if before else 0) == following.sum()
            and (before is None or covers(before.schedule_kwh, following))
        )

    asked = request.rows[: len(result.results)] if result.status == "degraded" else request.rows
    return (
        [(row.strategy, row.share) for row in result.results] == asked
        and result.dates == [day.date.isoformat() for day in days.kept]
        and result.days_left_out == [day.isoformat() for day in days.left_out]
        and all(map(is_whole, result.results))
    )


class _Books:
    def __init__(self, request: FleetRequest, inputs: Inputs, auditor: Auditor) -> None:
        self.request, self.inputs, self.auditor = request, inputs, auditor
        self.wanted_kwh = inputs.consumption_kwh.sum(axis=1)
        self.original_eur = np.einsum("ds,ds->d", inputs.consumption_kwh, inputs.prices)
        #: A fleet so large that a float cannot hold the tolerance is checked to 12 digits.
        dearest = max(1, np.abs(inputs.prices).max(), np.abs(inputs.imbalance_prices).max())
        self.scale = max(1.0, 1e-8 * self.wanted_kwh.sum() * dearest)

    def equal(self, check: str, subject: str, reported: ArrayLike, recomputed: ArrayLike) -> None:
        self.auditor.equal(check, subject, np.subtract(reported, recomputed) / self.scale, 0)

    def cells(self, schedule: Schedule) -> np.ndarray:
        return np.nan_to_num(np.array([*schedule.values, 0], dtype=float))[self.inputs.steps]

    def mean_day(self, reported_kw: list[float], energy_kwh: np.ndarray) -> None:
        days, is_real = self.inputs.days, self.inputs.steps >= 0
        sums = np.zeros((2, 86_400 // days.grid.step_seconds))
        places = days.clock_steps[self.inputs.steps[is_real]]
        np.add.at(sums[0], places, energy_kwh[is_real])
        np.add.at(sums[1], places, days.grid.step_hours)
        if self.auditor.holds("mean_day", "The mean day's length", len(reported_kw) == sums.shape[1]):
            mean_kw = np.divide(sums[0], sums[1], out=np.zeros(sums.shape[1]), where=sums[1] > 0)
            self.equal("mean_day", "The mean day", reported_kw, mean_kw)

    def row(self, row: Row) -> None:
        inputs, energy_kwh = self.inputs, self.cells(row.schedule_kwh)
        self._plan(row, energy_kwh, inputs.prices, row.marginal_prices_eur_per_mwh, slice(None))
        self.mean_day(row.mean_day_kw, energy_kwh)
        lacking_kwh = (self.wanted_kwh - energy_kwh.sum(axis=1)).clip(0)
        listed = {day.date: day.energy_kwh for day in row.undelivered_days}
        listed_kwh = np.array([listed.get(day.date.isoformat(), 0) for day in inputs.days.kept])
        is_excused = (listed_kwh == 0) & (lacking_kwh < LEAST_UNDELIVERED_KWH + 1e-6)
        self.equal("undelivered", "A day's undelivered energy", listed_kwh, np.where(is_excused, 0, lacking_kwh))
        self.equal("undelivered", "undelivered_kwh", row.undelivered_kwh, lacking_kwh.sum())
        self.equal("undelivered", "Its cost", row.undelivered_cost_eur, lacking_kwh @ inputs.prices.max(axis=1))

        costs_eur = self._costs_eur(row, energy_kwh, self.request.activation_probability)
        savings_eur, original_eur = self.original_eur - costs_eur, self.original_eur.sum()
        self.equal("cost", "cost_eur", row.cost_eur, costs_eur.sum())
        self.equal("saving", "saving_eur", row.saving_eur, savings_eur.sum())
        self.equal("saving", "daily_savings_eur", row.daily_savings_eur, savings_eur)
        self.equal("saving", "yearly_saving_eur", row.yearly_saving_eur / 365, savings_eur.mean())
        relative = savings_eur.sum() / original_eur if round(original_eur, 6) > 0 else 0
        self.equal("saving", "relative_saving", ((row.relative_saving or 0) - relative) / max(1, abs(relative)), 0)
        if before := row.previous_day:
            following, blind_kwh = inputs.has_day_before, self.cells(before.schedule_kwh)
            self._plan(row, blind_kwh, inputs.earlier_prices, before.marginal_prices_eur_per_mwh, following)
            blind_eur = self.original_eur - self._costs_eur(row, blind_kwh, self.request.activation_probability)
            self.equal("previous_day", "value_eur", before.value_eur, blind_eur[following].sum())
            self.equal("previous_day", "known_prices_eur", before.known_prices_eur, savings_eur[following].sum())

    def _costs_eur(self, row: Row, energy_kwh: np.ndarray, activated: float) -> np.ndarray:
        """Per day, if this part of the night's energy is activated."""
        inputs = self.inputs
        reserve_kwh = energy_kwh * (inputs.is_night & (row.strategy == "day_ahead_afrr"))
        return (
            np.einsum("ds,ds->d", energy_kwh - reserve_kwh, inputs.prices)
            + np.einsum("ds,ds->d", reserve_kwh, inputs.prices) * activated * self.request.afrr_price_factor
            + np.einsum("ds,ds->d", reserve_kwh, inputs.imbalance_prices) * (1 - activated)
            + (self.wanted_kwh - energy_kwh.sum(axis=1)).clip(0) * inputs.prices.max(axis=1)
        )

    def _plan(
        self,
        row: Row,
        energy_kwh: np.ndarray,
        prices: np.ndarray,
        marginal_eur_per_mwh: list[float],
        days: np.ndarray | slice,
    ) -> None:
        inputs, request, step_hours = self.inputs, self.request, self.inputs.days.grid.step_hours
        energy_kwh, prices, room_kwh = energy_kwh[days], prices[days], row.share * inputs.available_kwh[days]
        halves = [
            (~inputs.is_night[days], request.day_full_power_hours),
            (inputs.is_night[days], request.night_full_power_hours),
        ]
        self.equal("available", "A step's energy", energy_kwh, energy_kwh.clip(0, room_kwh))
        if row.strategy != "day_ahead":
            # A schedule is rounded to 9 decimals, which counts where there is hardly any room.
            hours = step_hours * (energy_kwh - 1e-9).clip(0) / np.where(room_kwh > 0, room_kwh, np.inf)
            for half, most in halves:
                self.auditor.at_most("full_power_hours", "The hours at full power", (hours * half).sum(axis=1), most)

        def most_of(amounts: np.ndarray) -> np.ndarray:
            """Per day, the largest sum that the limits on the steps and on the hours allow."""
            if row.strategy == "day_ahead":
                return amounts.clip(0).sum(axis=1)
            ranks = np.arange(amounts.shape[1])[::-1]
            return sum(
                (
                    np.sort(amounts.clip(0) * half, axis=1) @ (most / step_hours - ranks).clip(0, 1)
                    for half, most in halves
                ),
                np.zeros(len(amounts)),
            )

        taken_kwh = energy_kwh.sum(axis=1)
        self.equal("energy", "A day's energy", taken_kwh, np.minimum(self.wanted_kwh[days], most_of(room_kwh)))
        # Weak duality: whatever the marginal price, no plan with this energy costs less than the bound.
        marginal = np.array(marginal_eur_per_mwh) / 1000
        bound_eur = marginal * taken_kwh - most_of((marginal[:, None] - prices) * room_kwh)
        rounding_eur = (np.abs(marginal) + np.abs(prices).max(axis=1)) * (2e-7 + 1e-12 * room_kwh.sum(axis=1))
        excess_eur = (energy_kwh * prices).sum(axis=1) - bound_eur - rounding_eur
        self.auditor.at_most("cheapest", "A day's cost against its lower bound", excess_eur / self.scale, 0)

    def draws(self, rows: list[Row]) -> None:
        """The same activations again, each taken off the cost of a period without any."""
        request, inputs = self.request, self.inputs
        blocks, plans_kwh = night_blocks(request, inputs), [self.cells(row.schedule_kwh) for row in rows]
        rebates_eur = np.zeros((blocks.max(initial=-1) + 1, len(rows)))
        for prices in (inputs.imbalance_prices, -request.afrr_price_factor * inputs.prices):
            np.add.at(rebates_eur, blocks, np.column_stack([(plan * prices)[inputs.is_night] for plan in plans_kwh]))
        count = max(row.draws.count for row in rows if row.draws)
        drawn_eur = np.concatenate([chunk @ rebates_eur for chunk in activations(request, count, len(rebates_eur))])
        for row, plan_kwh, own_eur in zip(rows, plans_kwh, drawn_eur.T, strict=True):
            assert row.draws
            costs_eur = np.sort(self._costs_eur(row, plan_kwh, 0).sum() - own_eur)
            self.equal("draws", "mean_cost_eur", row.draws.mean_cost_eur, costs_eur.mean())
            for reported, ordered_eur in (
                (row.draws.cost_percentiles_eur, costs_eur),
                (row.draws.saving_percentiles_eur, self.original_eur.sum() - costs_eur[::-1]),
            ):
                levels = percentile_names(request)
                found_eur = np.interp(
                    np.array(list(levels.values())) / 100 * (count - 1), np.arange(count), ordered_eur
                )
                self.equal("draws", "A percentile", [reported.get(name, np.nan) for name in levels], found_eur)
