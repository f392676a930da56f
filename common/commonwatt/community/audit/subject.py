"""One asset under audit, and the checks that several kinds share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.audit import TOLERANCE, Auditor
from commonwatt.community.assets.fields import RUNNING_KW, FlexibleAsset, Placed, ShiftableAsset
from commonwatt.community.assets.forecast import Forecast, planned_kw
from commonwatt.community.audit.ledger import ShortfallLedger
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series


@dataclass(frozen=True)
class Subject:
    placed: Placed
    take_kw: np.ndarray
    give_kw: np.ndarray
    state: np.ndarray
    horizon: Horizon
    auditor: Auditor
    ledger: ShortfallLedger

    @property
    def scheduled(self) -> bool:
        return bool(self.placed.schedules)

    def equal(self, check: str, reported: ArrayLike, recomputed: ArrayLike) -> None:
        self.auditor.equal(check, self.placed.asset.id, reported, recomputed)

    def at_most(self, check: str, value: ArrayLike, limit: ArrayLike | None) -> None:
        if limit is not None:
            self.auditor.at_most(check, self.placed.asset.id, value, limit)

    def misses(self, limit: str, amounts: np.ndarray, *, at_step_end: bool = False) -> None:
        self.ledger.expect(self.placed.asset.id, limit, amounts, at_step_end=at_step_end)

    def consumption_kw(self, profile: Forecast | Series) -> np.ndarray:
        return planned_kw(profile, self.horizon, 100 - self.placed.risk_percent)

    def production_kw(self, profile: Forecast | Series) -> np.ndarray:
        return planned_kw(profile, self.horizon, self.placed.risk_percent)

    def available(self, asset: FlexibleAsset) -> np.ndarray:
        return asset.available(self.horizon.step_starts, self.horizon.step_seconds)

    def check_energy_need(self, asset: ShiftableAsset, default_kwh: float = 0.0) -> float:
        needed_kwh = (
            default_kwh if asset.total_expected_energy_consumption is None else asset.total_expected_energy_consumption
        )
        missed_kwh = needed_kwh - self.take_kw.sum() * self.horizon.step_hours
        self.ledger.expect_at(self.placed.asset.id, "total_expected_energy_consumption", self.horizon.end, missed_kwh)
        return needed_kwh

    def check_steered(self, asset: FlexibleAsset, idle_when_unavailable: bool = True) -> None:
        """Availability, least power, ramps and run and rest times. They bind only the steps that were ours to plan."""
        available, power_kw = self.available(asset), self.take_kw + self.give_kw
        planned = available | idle_when_unavailable
        self.at_most("availability", power_kw[planned & ~available], 0)
        running, now_kw = power_kw > TOLERANCE, asset.measured_part().power_now_kw
        was_running = now_kw is not None and asset.runs_at(now_kw)
        for part in asset.parts():
            if (part.p_min_kw or 0) > 0:
                self.at_most("least_power", part.p_min_kw or 0, power_kw[running & planned])
            if part.ramp_rate_kw_per_step is not None:
                changes_kw = np.abs(np.diff(self.take_kw - self.give_kw))
                self.at_most("ramps", changes_kw[planned[1:] & planned[:-1]], part.ramp_rate_kw_per_step)
            if part.min_on_duration or part.min_off_duration:
                self._check_spells(part, running, planned, was_running=was_running)
        if now_kw is not None:
            self._check_handover(asset, now_kw, running, planned)

    def _check_spells(
        self, part: FlexibleAsset, running: np.ndarray, planned: np.ndarray, *, was_running: bool
    ) -> None:
        """The last spell goes on past the horizon, and the first may have begun before it."""
        first = 0
        for after in (np.flatnonzero(running[1:] != running[:-1]) + 1).tolist():
            if (first or running[0] != was_running) and planned[max(first - 1, 0) : after + 1].all():
                least_minutes = (part.min_on_duration if running[first] else part.min_off_duration) or 0
                self.at_most("run_and_rest_times", least_minutes, (after - first) * self.horizon.step_seconds / 60)
            first = after

    def _check_handover(self, asset: FlexibleAsset, now_kw: float, running: np.ndarray, planned: np.ndarray) -> None:
        """A rest that has begun is kept. A run that is cut, or a first step beyond the ramp, is a shortfall."""
        parts, since = asset.parts(), asset.measured_part().in_state_since
        ramps_kw = [part.ramp_rate_kw_per_step for part in parts if part.ramp_rate_kw_per_step is not None]
        if ramps_kw and planned[0]:
            first_kw = self.give_kw[:1] if asset.produces else self.take_kw[:1] - self.give_kw[:1]
            self.misses("ramp_rate_kw_per_step", np.abs(first_kw - now_kw) - min(ramps_kw))
        was_running = asset.runs_at(now_kw)
        minutes = max((part.min_on_duration if was_running else part.min_off_duration) or 0 for part in parts)
        if since is None or not minutes:
            return
        is_early = planned & (self.horizon.step_starts < since + 60 * minutes)
        if was_running:
            least_kw = max(0, *(part.p_min_kw or 0 for part in parts)) or RUNNING_KW
            self.misses("min_on_duration", least_kw * (is_early & ~running))
        else:
            self.at_most("run_and_rest_times", (self.take_kw + self.give_kw)[is_early], 0)
