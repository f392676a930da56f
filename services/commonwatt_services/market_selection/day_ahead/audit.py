"""Recomputes limits and money from the published schedules, without the assets' own arithmetic."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.day_ahead.assets.generator import Generator
from commonwatt_services.market_selection.day_ahead.assets.load import Load
from commonwatt_services.market_selection.day_ahead.assets.renewable import Renewable
from commonwatt_services.market_selection.day_ahead.assets.storage import Storage
from commonwatt_services.market_selection.day_ahead.inputs import Inputs
from commonwatt_services.market_selection.day_ahead.request import DayAheadRequest
from commonwatt_services.market_selection.day_ahead.result import DayAheadResult, DayValue, Schedule
from commonwatt_services.market_selection.days import Day

_PER_YEAR = {"daily": 365, "weekly": 52, "monthly": 12, "yearly": 1}


def audit(request: DayAheadRequest, result: DayAheadResult, auditor: Auditor) -> None:
    inputs = Inputs(request, [])
    days = inputs.days
    expected = [(str(day.date), days.horizon_of(day).start, days.day_before[day.steps.start] >= 0) for day in days.kept]
    is_whole = (
        [(own.date, _seconds(own.start), own.previous_day is not None) for own in result.days] == expected
        and result.days_left_out == list(map(str, days.left_out))
        and result.step_minutes * 60 == days.grid.step_seconds
    )
    if not auditor.holds("days", "The list of days", is_whole):
        return
    pairs = list(zip(days.kept, result.days, strict=True))
    every: list[tuple[Day, Schedule]] = [*pairs, *((day, own.previous_day) for day, own in pairs if own.previous_day)]
    by_length: dict[int, list[tuple[Day, Schedule]]] = {}
    for day, schedule in every:
        by_length.setdefault(day.steps.stop - day.steps.start, []).append((day, schedule))
    for steps, group in by_length.items():
        if auditor.holds("days", "A schedule's length", all(len(own.power_mw) == steps for _, own in group)):
            _Schedules(inputs, group, auditor).check(request)
    if result.status == "ok":
        known, blind = (
            [own.value_eur for own in result.days],
            [(own.previous_day or own).value_eur for own in result.days],
        )
        auditor.at_most("upper_bound", "A blind plan's value", (np.maximum(blind, 0) - known) / _scale(known), 0)
    _totals(request, result, auditor)


def _seconds(stamp: str) -> float:
    return datetime.fromisoformat(stamp).timestamp()


def _scale(amounts: Sequence[float] | np.ndarray) -> np.ndarray:
    """Amounts above 100,000 are compared to nine digits."""
    return np.asarray(np.maximum(np.abs(amounts) / 1e5, 1))


class _Schedules:
    """Of days of one length, by schedule and step."""

    def __init__(self, inputs: Inputs, group: list[tuple[Day, Schedule]], auditor: Auditor) -> None:
        self.inputs, self.auditor, self.hours = inputs, auditor, inputs.days.grid.step_hours
        self.schedules = [own for _, own in group]
        self.power_mw = np.array([own.power_mw for own in self.schedules])
        self.steps = np.array([day.steps.start for day, _ in group])[:, None] + np.arange(self.power_mw.shape[1])
        self.prices = inputs.prices_eur_per_mwh[self.steps]

    def check(self, request: DayAheadRequest) -> None:
        asset = request.asset
        baseline_mw: np.ndarray | float
        if isinstance(asset, Storage):
            baseline_mw, values_eur = 0.0, self._storage(asset)
        elif isinstance(asset, Load):
            baseline_mw, values_eur = asset.baseline_mw, self._load(asset)
        elif isinstance(asset, Generator):
            baseline_mw, values_eur = asset.baseline_mw, self._generator(asset)
        else:
            baseline_mw = self.inputs.days.values(asset.load_factors)[self.steps] * asset.capacity_mw
            values_eur = self._renewable(asset, baseline_mw)
        scale = _scale(self._sold_eur(np.abs(self.power_mw) + baseline_mw, np.abs(self.prices)) + np.abs(values_eur))
        reported_eur = [own.value_eur for own in self.schedules]
        self.auditor.equal("day_value", "A day's value", reported_eur / scale, values_eur / scale)
        self._window(baseline_mw)

    def _window(self, baseline_mw: np.ndarray | float) -> None:
        grid, width = self.inputs.days.grid, min(self.inputs.window_steps, self.steps.shape[1])
        firsts = (np.array([_seconds(own.window_start) for own in self.schedules]) - grid.start) / grid.step_seconds
        is_inside = (self.steps >= firsts[:, None]) & (self.steps < firsts[:, None] + width)
        self.auditor.equal("window", "A window's steps within its day", is_inside.sum(axis=1), width)
        self.auditor.equal("window", "Power outside the window", (self.power_mw - baseline_mw) * ~is_inside, 0)

    def _sold_eur(self, power_mw: np.ndarray, prices: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("ds,ds->d", power_mw * self.hours, prices))

    def _within(self, lowest_mw: np.ndarray | float, highest_mw: np.ndarray | float) -> None:
        self.auditor.equal("power", "A power", self.power_mw, np.clip(self.power_mw, lowest_mw, highest_mw))

    def _counts(self, field: str, recomputed: np.ndarray, weight: float = 1.0) -> None:
        own = [
            (getattr(each, field), count)
            for each, count in zip(self.schedules, recomputed, strict=True)
            if isinstance(each, DayValue)
        ]
        reported, counts = np.array(own, dtype=float).T * weight
        self.auditor.equal(field, f"A day's {field}", reported, counts)

    def _storage(self, asset: Storage) -> np.ndarray:
        self._within(-asset.power_mw, asset.power_mw)
        sold_mwh, bought_mwh = self.power_mw.clip(min=0) * self.hours, -self.power_mw.clip(max=0) * self.hours
        start_mwh = asset.soc_init * asset.capacity_mwh
        stored_mwh = start_mwh + np.cumsum(bought_mwh * asset.efficiency - sold_mwh / asset.efficiency, axis=1)
        self.auditor.equal("stored_energy", "The stored energy", stored_mwh, stored_mwh.clip(0, asset.capacity_mwh))
        self.auditor.equal("energy_balance", "The energy at a day's end", stored_mwh[:, -1], start_mwh)
        cycled_mwh = bought_mwh.sum(axis=1) * asset.efficiency
        if asset.max_cycles_per_day is not None:
            self.auditor.at_most(
                "cycle_limit", "The cycled energy", cycled_mwh, asset.max_cycles_per_day * asset.capacity_mwh
            )
        # The rounding of powers shows in the cycles of a store of a few Wh.
        self._counts("cycles", cycled_mwh / (asset.capacity_mwh or 1), min(asset.capacity_mwh * 1e3, 1))
        extras_eur = asset.wear_eur_per_mwh * sold_mwh + asset.offtake_fee_eur_per_mwh * bought_mwh
        return np.asarray(self._sold_eur(self.power_mw, self.prices) - extras_eur.sum(axis=1))

    def _load(self, asset: Load) -> np.ndarray:
        self._within(asset.min_mw, asset.max_mw)
        self.auditor.equal(
            "energy_balance", "A day's energy", (self.power_mw - asset.baseline_mw).sum(1) * self.hours, 0
        )
        return np.asarray(
            asset.baseline_mw * self.hours * self.prices.sum(axis=1) - self._sold_eur(self.power_mw, self.prices)
        )

    def _generator(self, asset: Generator) -> np.ndarray:
        self._within(np.where(asset.may_stop & (self.power_mw == 0), 0, asset.min_mw), asset.max_mw)
        runs_outside = asset.baseline_mw > 0 or not asset.may_stop
        is_on = np.pad(self.power_mw != 0, ((0, 0), (1, 1)), constant_values=runs_outside)
        if asset.min_mw == 0:
            is_on = np.logical_or.accumulate(is_on, axis=1)
        starts = (is_on[:, 1:] & ~is_on[:, :-1]).sum(axis=1)
        self._counts("starts", starts)
        more_mw = self.power_mw - asset.baseline_mw
        fuel_eur = more_mw.sum(axis=1) * self.hours * asset.running_cost_eur_per_mwh
        return np.asarray(self._sold_eur(more_mw, self.prices) - fuel_eur - starts * asset.start_up_cost_eur)

    def _renewable(self, asset: Renewable, available_mw: np.ndarray) -> np.ndarray:
        self._within(0, available_mw)
        cut_mw = available_mw - self.power_mw
        return np.asarray(
            -self._sold_eur(cut_mw, self.prices) - cut_mw.sum(axis=1) * self.hours * asset.subsidy_eur_per_mwh
        )


def _totals(request: DayAheadRequest, result: DayAheadResult, auditor: Auditor) -> None:
    def same(check: str, subject: str, reported: float | None, recomputed: float | None) -> None:
        if auditor.holds(check, subject, (reported is None) == (recomputed is None)):
            auditor.equal(check, subject, ((reported or 0) - (recomputed or 0)) / _scale([recomputed or 0]), 0)

    periods: dict[str, list[DayValue]] = {}
    for own in result.days:
        day = date.fromisoformat(own.date)
        monday = str(day - timedelta(day.weekday()))
        key = {"daily": own.date, "weekly": monday, "monthly": own.date[:7], "yearly": own.date[:4]}[request.frequency]
        periods.setdefault(key, []).append(own)
    is_best = (
        [own.value_eur for own in days if own.activated] == [max(own.value_eur for own in days)]
        for days in periods.values()
    )
    if not auditor.holds("frequency", "The choice of each period's best day", all(is_best)):
        return
    used, years = [own for own in result.days if own.activated], len(periods) / _PER_YEAR[request.frequency]
    total_eur = sum(own.value_eur for own in used)
    same("total", "The total", result.total_eur, total_eur)
    same("total", "The yearly value", result.yearly_eur, total_eur / years)
    cycles = sum(own.cycles or 0 for own in used) / len(used) if isinstance(request.asset, Storage) else None
    same("total", "The mean of the cycles", result.mean_daily_cycles, cycles)
    blind, pairs = result.previous_day, [(own.previous_day, own) for own in used if own.previous_day]
    same("previous_day", "Its count of days", blind.days if blind else None, len(pairs) or None)
    if blind:
        same("previous_day", "Its value", blind.value_eur, sum(own.value_eur for own, _ in pairs))
        same("previous_day", "Its known value", blind.known_prices_eur, sum(own.value_eur for _, own in pairs))
    sample = result.sampling
    if auditor.holds("sampling", "Its presence", (sample is not None) == request.sampling) and sample:
        dates = set(sample.dates)
        estimate_eur = sum(own.value_eur for own in result.days if own.date in dates)
        if request.frequency == "daily" and not isinstance(request.asset, Renewable):
            estimate_eur *= len(result.days) / max(len(dates), 1)
        same("sampling", "Its total", sample.total_eur, estimate_eur)
        same("sampling", "Its yearly value", sample.yearly_eur, estimate_eur / years)
        same("sampling", "Its error", sample.error_eur + total_eur, estimate_eur)
        same("sampling", "Its share", sample.relative_error, estimate_eur / total_eur - 1 if total_eur else None)
