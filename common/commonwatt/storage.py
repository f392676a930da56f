"""What passes between a store and its meter. One efficiency applies to charging, and again to discharging.

Audits state these equations again in their own way, and never import them.
"""

from typing import Any

import numpy as np

#: A number, an array, or a model's expressions.
Amount = Any


def put_kwh(charge_kw: Amount, efficiency: np.ndarray | float, hours: float) -> Amount:
    """What charging adds to the store."""
    return charge_kw * (hours * efficiency)


def taken_kwh(discharge_kw: Amount, efficiency: np.ndarray | float, hours: float) -> Amount:
    """What discharging draws from the store."""
    return discharge_kw * (hours / efficiency)


def powers_kw(stored_kwh: np.ndarray, efficiency: np.ndarray | float, hours: float) -> tuple[np.ndarray, np.ndarray]:
    """The charge and the discharge that change the store by this much. In each step, one of them is 0."""
    change_kw = stored_kwh / hours
    return np.maximum(change_kw, 0) / efficiency, np.maximum(-change_kw, 0) * efficiency
