"""The audit of each kind of asset: its limits with every reserve called in full, and its own costs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.series import Series
from commonwatt_services.market_selection.selection.assets import AnyAsset
from commonwatt_services.market_selection.selection.assets.generator import Generator
from commonwatt_services.market_selection.selection.assets.load import Load
from commonwatt_services.market_selection.selection.assets.storage import Storage
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.markets import SPINNING, Market, Rules
from commonwatt_services.market_selection.selection.result import Schedule

Reserves = list[tuple[Market, np.ndarray]]


@dataclass(frozen=True)
class Steps:
    """The steps of a result."""

    inputs: Inputs
    on_grid: np.ndarray
    day: np.ndarray
    #: On the clock.
    minute: np.ndarray

    @classmethod
    def of(cls, inputs: Inputs, times: list[str]) -> "Steps":
        local, grid = [datetime.fromisoformat(time).astimezone(inputs.days.zone) for time in times], inputs.days.grid
        on_grid = np.array([int(time.timestamp()) - grid.start for time in local]) // grid.step_seconds
        day = np.unique([time.toordinal() for time in local], return_inverse=True)[1]
        return cls(inputs, on_grid, day, np.array([60 * time.hour + time.minute for time in local]))

    @property
    def hours(self) -> float:
        return self.inputs.days.grid.step_hours

    @property
    def is_first(self) -> np.ndarray:
        return np.diff(self.day, prepend=-1) > 0

    @property
    def supplier_price(self) -> np.ndarray:
        return self.inputs.supplier_price[self.on_grid]

    def series(self, series: Series | None, default: float = 0.0) -> np.ndarray:
        return (
            np.full(len(self.day), float(default)) if series is None else self.inputs.days.values(series)[self.on_grid]
        )

    def price(self, market: Market) -> np.ndarray:
        return self.series(market.prices_eur_per_mwh) / 1000

    def rules(self, market: Market) -> Rules:
        return self.inputs.rules[market.id]

    def daily_mean(self, values: np.ndarray) -> np.ndarray:
        return (np.bincount(self.day, values) / np.bincount(self.day))[self.day]


@dataclass(frozen=True)
class Found:
    baseline_kw: np.ndarray | float
    #: Per step.
    cost_eur: np.ndarray | float
    #: Per activated kWh.
    up_cost: Callable[[Market], np.ndarray | float]
    down_saving: np.ndarray | float
    is_flexible: bool = True


def audit_asset(
    asset: AnyAsset, schedule: Schedule, reserves: Reserves, charge: np.ndarray, steps: Steps, auditor: Auditor
) -> Found:
    power_kw = np.array(schedule.power_kw)
    highest_kw = power_kw + sum(kw for market, kw in reserves if market.goes_up)
    lowest_kw = power_kw - sum(kw for market, kw in reserves if market.goes_down)
    mean_price = steps.daily_mean(steps.supplier_price)
    match asset:
        case Storage():
            auditor.at_most("power", asset.id, [highest_kw, -lowest_kw], asset.power_kw)
            _audit_charge(asset, schedule, reserves, steps, auditor)
            wear, fee, kept = asset.wear_eur_per_mwh / 1000, asset.offtake_fee_eur_per_mwh / 1000, asset.efficiency**2
            cost_eur = np.where(power_kw > 0, wear, -fee) * power_kw * steps.hours
            return Found(
                0.0,
                cost_eur,
                lambda _: (mean_price + fee + charge) / kept + wear,
                (mean_price - wear) * kept - fee - charge,
            )
        case Load():
            baseline_kw = -steps.series(asset.baseline_kw)
            auditor.at_most("power", asset.id, [highest_kw + asset.min_kw, -lowest_kw - asset.max_kw], 0)
            auditor.equal("same_energy", asset.id, steps.daily_mean(power_kw), steps.daily_mean(baseline_kw))
            return Found(baseline_kw, 0.0, lambda _: mean_price, mean_price, asset.max_kw > asset.min_kw)
        case Generator():
            runs, fuel = np.array(schedule.states["runs"]) > 0.5, asset.running_cost_eur_per_mwh / 1000
            spinning_kw = power_kw + sum(kw for market, kw in reserves if market.goes_up and market.type in SPINNING)
            excesses_kw = [
                highest_kw - asset.max_kw,
                spinning_kw - asset.max_kw * runs,
                asset.min_kw * runs - lowest_kw,
            ]
            auditor.at_most("power", asset.id, excesses_kw, 0)
            cost_eur = fuel * (power_kw - asset.baseline_kw) * steps.hours + asset.start_up_cost_eur * _starts(
                asset, runs, steps, auditor
            )
            start = 0 if asset.usually_runs else asset.start_up_cost_eur / asset.max_kw
            is_flexible = asset.may_stop or asset.max_kw > asset.min_kw
            return Found(
                asset.baseline_kw,
                cost_eur,
                lambda market: fuel + start * (market.type not in SPINNING),
                fuel,
                is_flexible,
            )


def _audit_charge(asset: Storage, schedule: Schedule, reserves: Reserves, steps: Steps, auditor: Auditor) -> None:
    power_kw, after_kwh, resting_kwh = (
        np.array(schedule.power_kw),
        np.array(schedule.states["stored_kwh"]),
        asset.soc_at_midnight * asset.capacity_kwh,
    )
    before_kwh = np.where(steps.is_first, resting_kwh, np.roll(after_kwh, 1))
    drawn_kwh = power_kw * steps.hours * np.where(power_kw > 0, 1 / asset.efficiency, asset.efficiency)
    auditor.equal("charge", asset.id, after_kwh, before_kwh - drawn_kwh)
    auditor.equal("charge", asset.id, after_kwh[np.roll(steps.is_first, -1)], resting_kwh)
    up_kwh = sum(kw * steps.rules(m).hold_minutes / 60 for m, kw in reserves if m.goes_up) / asset.efficiency
    down_kwh = sum(kw * steps.rules(m).hold_minutes / 60 for m, kw in reserves if m.goes_down) * asset.efficiency
    auditor.at_most("energy_held", asset.id, up_kwh, np.minimum(before_kwh, after_kwh))
    auditor.at_most("energy_held", asset.id, np.maximum(before_kwh, after_kwh) + down_kwh, asset.capacity_kwh)
    if asset.max_cycles_per_day is not None:
        used_kwh = np.maximum(drawn_kwh, 0)
        for market, kw in reserves:
            called_kwh = (
                kw * steps.series(market.acceptance_chance, 1) * steps.series(market.activation_chance) * steps.hours
            )
            used_kwh += called_kwh / asset.efficiency if market.goes_up else called_kwh * asset.efficiency
        auditor.at_most(
            "cycles", asset.id, np.bincount(steps.day, used_kwh), asset.max_cycles_per_day * asset.capacity_kwh
        )


def _starts(asset: Generator, runs: np.ndarray, steps: Steps, auditor: Auditor) -> np.ndarray:
    """Per step, with the one that a stopped generator needs at midnight."""
    is_last = np.roll(steps.is_first, -1)
    starts = runs & ~np.where(steps.is_first, asset.usually_runs, np.roll(runs, 1))
    ends = np.flatnonzero(runs & (is_last | ~np.roll(runs, -1)))
    own_ends = ends[np.searchsorted(ends, np.flatnonzero(starts))]
    minutes = (own_ends - np.flatnonzero(starts) + 1) * steps.hours * 60
    auditor.at_most("least_run", asset.id, asset.min_run_minutes, minutes[~(is_last[own_ends] & asset.usually_runs)])
    auditor.holds("least_run", asset.id, asset.may_stop or bool(runs.all()))
    return 1.0 * starts + (is_last & ~runs & asset.usually_runs)
