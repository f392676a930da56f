"""The audit frame: named checks of residuals against one tolerance."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

#: In the unit of each check: 0.1 W, 0.1 Wh, 0.1 mK or a hundredth of a cent.
TOLERANCE = 1e-4


@dataclass
class Auditor:
    #: The largest residual of each check that ran.
    residuals: dict[str, float] = field(default_factory=dict)
    #: For each check that failed, its first failure in words.
    failures: dict[str, str] = field(default_factory=dict)

    def equal(self, check: str, subject: str, reported: ArrayLike, recomputed: ArrayLike) -> None:
        self._record(check, subject, np.abs(np.subtract(reported, recomputed)))

    def at_most(self, check: str, subject: str, value: ArrayLike, limit: ArrayLike) -> None:
        self._record(check, subject, np.subtract(value, limit))

    def holds(self, check: str, subject: str, condition: bool) -> bool:
        self._record(check, subject, np.asarray(0.0 if condition else 1.0))
        return condition

    def _record(self, check: str, subject: str, excess: np.ndarray) -> None:
        residual = float(excess.max(initial=0.0))
        if not residual <= TOLERANCE:  # also NaN
            step = f" at index {int(excess.argmax())}" if excess.ndim else ""
            self.failures.setdefault(check, f"{subject} is off by {residual:.6g}{step}")
            residual = residual if np.isfinite(residual) else np.finfo(float).max
        self.residuals[check] = max(residual, self.residuals.get(check, 0.0))
