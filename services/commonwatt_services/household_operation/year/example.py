"""A generated request: a family's house with every device, through a made-up central European year."""

import uuid
from typing import Any

import numpy as np


def example(first_day: int = 0, days: int = 365) -> dict[str, Any]:
    random = np.random.default_rng(11)
    day, hour = np.divmod(np.arange(8760), 24)
    summer, noon = -np.cos(2 * np.pi * (day + 10) / 365), np.pi * (hour - 11.5) / 12
    spell = np.convolve(random.normal(size=369), np.ones(5) / 5**0.5, "valid")[day]
    clear = np.clip(0.6 + 0.15 * summer + 0.3 * random.normal(size=365)[day], 0.1, 1)
    sun = np.maximum(0.3 * summer + 0.62 * np.cos(noon), 0) * clear
    outdoor_c = 10 - 9.5 * np.cos(2 * np.pi * (day - 18) / 365) + 3 * spell + 4 * clear * np.cos(noon - 0.7)
    morning, evening = np.exp(-((hour - 7) ** 2) / 2), np.exp(-((hour - 19) ** 2) / 5)
    workday = (day + 3) % 7 < 5
    out = workday & (hour >= 8) & (hour < 17)
    wholesale = 0.09 - 0.012 * spell + 0.04 * morning + 0.07 * evening - 0.09 * sun + random.normal(0, 0.006, 8760)

    def series(values: np.ndarray) -> dict[str, Any]:
        start = f"{np.datetime64('2026-01-01') + first_day}T00:00:00+01:00"
        kept = values[24 * first_day : 24 * (first_day + days)].astype(float)
        return {"start": start, "step_minutes": 60, "values": (kept.round(3) + 0.0).tolist()}

    return {
        "instance_id": str(uuid.uuid5(uuid.NAMESPACE_OID, "commonwatt household year example")),
        "description": "A generated example of a family's house. Nothing in it is measured.",
        "timezone": "Europe/Berlin",
        "weather": {
            "temperature_c": series(outdoor_c.round(1)),
            "radiation_south_w_per_m2": series((sun * (950 - 350 * summer)).round()),
            "radiation_east_w_per_m2": series((sun * 500 * (1 - np.sin(noon))).round()),
            "radiation_west_w_per_m2": series((sun * 500 * (1 + np.sin(noon))).round()),
        },
        "building": {
            "floor_area_m2": 140,
            "opaque_loss_w_per_k": 130,
            "window_loss_w_per_k": 45,
            "ventilation_loss_w_per_k": 55,
            "heat_capacity_j_per_m2_k": 260_000,
            "window_area_south_m2": 4,
            "window_area_east_west_m2": 3,
        },
        "comfort": {"at_home": series(~out), "min_c": 20, "max_c": 26, "away_min_c": 18, "away_max_c": 30},
        "appliances_kw": series((0.22 + 0.35 * morning + 0.7 * evening) * random.uniform(0.7, 1.3, 8760)),
        "hot_water_kw": series(1.3 * morning + 0.9 * evening),
        "heating": {"kind": "air_heat_pump", "supply_temperature_c": 45},
        "heating_element": {"power_kw": 6},
        "space_heating_tank": {"litres": 500, "max_c": 45},
        "hot_water_tank": {"litres": 300},
        "cooling": {"power_kw": 6},
        "pv": {"peak_kw": 8, "yield_kw_per_kwp": series(0.9 * sun)},
        "battery": {"capacity_kwh": 10},
        "vehicle": {
            "capacity_kwh": 60,
            "at_home": series(~out),
            "speed_km_per_h": series(25 * (workday & np.isin(hour, (8, 16)))),
        },
        "prices": {
            "electricity_eur_per_kwh": {"index": series(wholesale), "factor": 1.19, "adder": 0.18},
            "feed_in_eur_per_kwh": 0.08,
        },
    }
