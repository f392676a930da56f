"""Whether the oracle was trained on anything like what it is asked about."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.features import STEPS
from commonwatt_services.dso_flexibility.oracle.pools import Pool

if TYPE_CHECKING:
    from commonwatt_services.dso_flexibility.oracle.model import Oracle

#: What is compared, in words.
POOL_RANGES = {
    "heat_pumps": "number of heat pumps",
    "boilers": "number of boilers",
    "devices": "number of devices",
    "heat_pump_share": "share of heat pumps in the nominal power",
    "heat_pump_kw_mean": "mean power of a heat pump in kW",
    "boiler_kw_mean": "mean power of a boiler in kW",
    "loss_kw_per_k_mean": "mean heat loss in kW/K",
    "capacity_kwh_per_k_mean": "mean heat capacity in kWh/K",
}
RANGES = (*POOL_RANGES, "day_temperature_c", "day_irradiance_w_per_m2", "block_steps", "off_steps")
#: As factors on the range's ends: past the first a value is named, and past the second it is far outside.
NEAR, FAR = 1.25, 2.0
NEAR_K, FAR_K = 3.0, 10.0
NEAR_W_PER_M2, FAR_W_PER_M2 = 80.0, 250.0
NEAR_SHARE, FAR_SHARE = 0.1, 0.3


@dataclass(frozen=True)
class Outside:
    name: str
    is_far: bool
    #: Continues a sentence that starts with the pool's name.
    message: str


def measures_of(pool: Pool) -> dict[str, float]:
    """Without the means of a kind of device that the pool does not have."""
    values = {name: float(getattr(pool, name)) for name in POOL_RANGES}
    return {name: value for name, value in values.items() if value or not name.endswith("_mean")}


def signal_measures(signals: np.ndarray) -> dict[str, float]:
    """The longest block, and the most steps off in a day."""
    held, longest = np.zeros(len(signals), dtype=np.int16), 0
    for is_off in signals.T:
        held = (held + 1) * is_off
        longest = max(longest, int(held.max()))
    return {"block_steps": longest, "off_steps": int(signals.sum(axis=1).max())}


def outside_training(
    oracle: "Oracle",
    pool: Pool | None = None,
    temperature_c: np.ndarray | None = None,
    signals: np.ndarray | None = None,
    irradiance_w_per_m2: np.ndarray | None = None,
) -> list[Outside]:
    """The weather is whole days in steps of 15 minutes, and `signals` is by signal and step."""
    found = []

    def compare(name: str, words: str, value: float, excess: float, near: float, far: float) -> None:
        if excess > near:
            low, high = oracle.ranges[name]
            message = f"has {value:,.4g} as its {words}, but the oracle was trained on {low:,.4g} to {high:,.4g}"
            found.append(Outside(name, excess > far, message))

    for name, value in measures_of(pool).items() if pool else ():
        low, high = oracle.ranges[name]
        if name == "heat_pump_share":
            compare(name, POOL_RANGES[name], value, max(value - high, low - value), NEAR_SHARE, FAR_SHARE)
        else:
            compare(name, POOL_RANGES[name], value, max(_ratio(value, high), _ratio(low, value)), NEAR, FAR)
    if temperature_c is not None:
        means_c, (low, high) = np.reshape(temperature_c, (-1, STEPS)).mean(axis=1), oracle.ranges["day_temperature_c"]
        coldest, warmest = float(means_c.min()), float(means_c.max())
        compare("day_temperature_c", "coldest day's mean in °C", coldest, low - coldest, NEAR_K, FAR_K)
        compare("day_temperature_c", "warmest day's mean in °C", warmest, warmest - high, NEAR_K, FAR_K)
    if irradiance_w_per_m2 is not None:
        name, means = "day_irradiance_w_per_m2", np.reshape(irradiance_w_per_m2, (-1, STEPS)).mean(axis=1)
        (low, high), dullest, sunniest = oracle.ranges[name], float(means.min()), float(means.max())
        compare(name, "dullest day's mean in W/m²", dullest, low - dullest, NEAR_W_PER_M2, FAR_W_PER_M2)
        compare(name, "sunniest day's mean in W/m²", sunniest, sunniest - high, NEAR_W_PER_M2, FAR_W_PER_M2)
    if signals is not None:
        words = {"block_steps": "longest block in steps", "off_steps": "most steps off in a day"}
        for name, value in signal_measures(np.atleast_2d(signals)).items():
            compare(name, words[name], value, _ratio(value, oracle.ranges[name][1]), NEAR, FAR)
    return found


def _ratio(larger: float, smaller: float) -> float:
    return 1.0 if larger <= smaller else larger / smaller if smaller > 0 else np.inf


def check_coverage(
    context: Context,
    path: str,
    subject: str,
    oracle: "Oracle",
    pool: Pool | None = None,
    temperature_c: np.ndarray | None = None,
    signals: np.ndarray | None = None,
    *,
    irradiance_w_per_m2: np.ndarray | None = None,
    refuse_far: bool = True,
) -> None:
    """Warns of what lies outside the training, and rejects what lies far outside. `subject` is like "Group 2"."""
    remedy = "Train an oracle on a fleet, weather and signal rules that take it in."
    for outside in outside_training(oracle, pool, temperature_c, signals, irradiance_w_per_m2):
        if outside.is_far and refuse_far:
            raise Rejected(path, f"{subject} {outside.message}. That is too far outside to predict. {remedy}")
        context.warn(path, f"{subject} {outside.message}, so its predictions are less sure. {remedy}")
