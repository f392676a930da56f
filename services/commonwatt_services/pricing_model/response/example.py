"""A generated request: two weeks before a tariff and two on it, where night owls were likelier to opt in."""

import uuid
from typing import Any

import numpy as np

DAYS, ON_TARIFF, CONTROL = 28, 25, 35
#: Each customer on the tariff moves this share of the high hours' use to the same day's low hours.
MOVED_SHARE = 0.15


def example(seed: int = 0) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    hours = np.arange(24)
    first_high = random.choice((11, 16, 17, 18), (DAYS, 1))
    is_high = (hours >= first_high) & (hours < first_high + 4)
    day_kw = 0.3 + 0.25 * np.exp(-((hours - 12) ** 2) / 8) + 0.6 * np.exp(-((hours - 19) ** 2) / 8)
    meters = []
    for number in range(ON_TARIFF + CONTROL):
        opted_in = number < ON_TARIFF
        night_kw = random.uniform(0, 0.9 if opted_in else 0.3) * (hours < 5)
        power_kw = (random.lognormal(0, 0.25) * day_kw + night_kw) * random.gamma(6, 1 / 6, (DAYS, 24))
        if opted_in:
            moved_kw = MOVED_SHARE * power_kw * is_high * (np.arange(DAYS) >= DAYS // 2)[:, None]
            power_kw += ~is_high * moved_kw.sum(axis=1, keepdims=True) / 20 - moved_kw
        power_kw *= {3: 0, 40: 30}.get(number, 1)  # a dead meter, and a bakery
        group = "tariff" if opted_in else "control"
        meters.append({"id": f"meter-{number + 1:02}", "group": group, "offtake_kw": _hourly(power_kw)})
    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt tariff response example")),
        "description": "A generated example of 60 homes before and on a dynamic tariff. Nothing in it is measured.",
        "timezone": "Europe/Zurich",
        "tariff": _hourly(np.where(is_high, 0.32, 0.18)),
        "earlier_start": "2026-01-05T00:00:00+01:00",
        "tariff_start": "2026-01-19T00:00:00+01:00",
        "meters": meters,
    }


def _hourly(values: np.ndarray) -> dict[str, Any]:
    return {"start": "2026-01-05T00:00:00+01:00", "step_minutes": 60, "values": values.ravel().round(2).tolist()}
