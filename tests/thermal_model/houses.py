"""A simulated house, integrated in steps of one minute with none of the product's code."""

from functools import cache

import numpy as np

START = "2026-01-05T00:00:00+00:00"
START_SECONDS = 1_767_571_200
TRUE = {
    "loss_kw_per_k": 0.15,
    "indoor_kwh_per_k": 2.5,
    "mass_kwh_per_k": 10.0,
    "coupling_kw_per_k": 0.8,
    "emitter_hours": 0.8,
    "gains_kw": 0.4,
    "solar_m2": 4.0,
}


@cache
def simulated(days=21, seed=0):
    """Indoor and outdoor at each quarter-hour's start, and the mean power and irradiance over it."""
    random, hours = np.random.default_rng(seed), np.arange(days * 96) / 4
    fronts = np.interp(hours, np.arange(days + 1) * 24, random.normal(2, 4, days + 1))
    outdoor = fronts - 3 * np.cos((hours - 3) * np.pi / 12)
    sun = np.maximum(-np.cos(hours * np.pi / 12) - 0.3, 0) * random.uniform(50, 600, days).repeat(96)
    set_points = random.uniform(18, 23, days * 4).repeat(24)
    loss, air, walls, link, lag, gains, aperture = TRUE.values()
    room, mass, emitted, indoor, power = 20.0, 20.0, 0.0, [], []
    for step, outside in enumerate(np.interp(hours + 1 / 8, hours, outdoor).tolist()):
        indoor.append(room)
        power.append(kw := float(min(max(2 + 2 * (set_points[step] - room), 0), 6)))
        free_kw = gains + aperture * float(sun[step]) / 1000
        for _ in range(15):
            room, mass, emitted = (
                room + (emitted + free_kw + loss * (outside - room) + link * (mass - room)) / air / 60,
                mass + link * (room - mass) / walls / 60,
                emitted + (kw - emitted) / lag / 60,
            )
    return np.array(indoor) + random.normal(0, 0.05, len(hours)), outdoor, np.array(power), sun


def log(values, step_minutes=15):
    return {"start": START, "step_minutes": step_minutes, "values": [None if v != v else float(v) for v in values]}


def house(days=21, seed=0, **logs):
    names = ("indoor_c", "outdoor_c", "heating_kw", "irradiance_w_per_m2")
    every = dict(zip(names, simulated(days, seed), strict=True)) | logs
    return {
        "instance_id": "house",
        "try_network": False,
        "logs": {name: log(values) for name, values in every.items() if values is not None},
    }
