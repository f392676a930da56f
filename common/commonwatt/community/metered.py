"""Measured series as energy per step, within the limits that keep a settlement exact to the cent."""

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected

MAX_MEMBERS = 5_000
MAX_MEMBER_STEPS = 8_000_000
#: In kWh or EUR. Up to here, floating point is exact to far less than a cent.
MAX_AMOUNT = 1e9


def refuse_negative(series: Series, remedy: str) -> None:
    if len(series) and series.values.min() < 0:
        at = int((series.values < 0).argmax())
        when = "" if series.start is None else f" at {stamp_text(series.start + at * (series.step_seconds or 0))}"
        raise Rejected(series.path, f"{series.values[at]:g}{when} is negative. {remedy}")


def metered_kwh(series: Series, horizon: Horizon) -> np.ndarray:
    """A flow in one direction."""
    refuse_negative(series, "Give 0 or more: each direction has a series of its own.")
    energy_kwh = np.maximum(horizon.power_kw(series), 0) * horizon.step_hours
    refuse_vast(series.path, float(energy_kwh.sum()), "kWh")
    return energy_kwh


def refuse_vast(path: str, amount: float, unit: str) -> None:
    if abs(amount) > MAX_AMOUNT:
        raise Rejected(
            path, f"This comes to {amount:.4g} {unit}, over the limit of {MAX_AMOUNT:g}. Check the units, or split it."
        )


def refuse_too_many(path: str, members: int, horizon: Horizon) -> None:
    if members * horizon.steps > MAX_MEMBER_STEPS:
        raise Rejected(
            path,
            f"{members:,} members times {horizon.steps:,} steps is over the limit of {MAX_MEMBER_STEPS:,}. "
            "Settle a shorter period.",
        )
