"""Holds the reported shortfalls against the recomputed ones: none may be missing, wrong or invented."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.horizon import Horizon

Key = tuple[str, str, int]

_UNITS = dict.fromkeys(("min_temp", "max_temp"), "K") | dict.fromkeys(
    ("max_power_consumed_kw", "max_power_injected_kw", "min_availability", "trading_partners"), "kW"
)
_UNITS |= {"ramp_rate_kw_per_step": "kW", "min_on_duration": "kW"}


class ShortfallLedger:
    def __init__(self, reported: Sequence[Shortfall], horizon: Horizon, auditor: Auditor) -> None:
        self.horizon, self.auditor = horizon, auditor
        self.reported: dict[Key, list[float]] = defaultdict(list)
        self.recomputed: dict[Key, list[float]] = defaultdict(list)
        for each in reported:
            auditor.holds("shortfalls", f"the unit of `{each.limit}`", each.unit == _UNITS.get(each.limit, "kWh"))
            self.reported[each.asset_id, each.limit, round(datetime.fromisoformat(each.time).timestamp())].append(
                each.amount
            )

    def expect(self, name: str, limit: str, amounts: np.ndarray, *, at_step_end: bool = False) -> None:
        """One amount per step. Nothing is missed where it is 0 or less."""
        for step in np.flatnonzero(amounts > 0).tolist():
            self.expect_at(
                name, limit, self.horizon.start + (step + at_step_end) * self.horizon.step_seconds, amounts[step]
            )

    def expect_at(self, name: str, limit: str, seconds: int, amount: float) -> None:
        if amount > 0:
            self.recomputed[name, limit, seconds].append(amount)

    def close(self) -> None:
        worst, subject = 0.0, "the list of shortfalls"
        for key in self.reported | self.recomputed:
            difference = abs(sum(self.reported.get(key, ())) - sum(self.recomputed.get(key, ())))
            if difference > worst or math.isnan(difference):
                worst, subject = difference, f"`{key[1]}` of {key[0]}"
        self.auditor.equal("shortfalls", subject, worst, 0.0)
