"""Generated portfolios for which looking ahead matters."""

from typing import Any

import numpy as np

_KINDS = ("ev", "bess", "pv", "hvac")


def portfolio_request(size: int, seed: int, slots: int = 4) -> dict[str, Any]:
    """A quarter of the assets are of each kind, and a third have ramps or rest times. Sites hold ten assets each.

    Batteries last for one or two slots, and rooms have little slack. The request grows as the EVs leave and the sun
    sets, and changes its direction in every second portfolio.
    """
    random = np.random.default_rng([size, seed])
    fading = np.linspace(1, 0.25, slots)
    direction = np.where(np.arange(slots) < seed % 2 * random.integers(1, slots - 1), -1, 1) * (
        -1 if seed % 4 > 1 else 1
    )
    assets = [_asset(_KINDS[at % 4], at, fading, random) for at in range(size)]
    up_kw, down_kw = np.sum([_sustained_kw(asset, slots) for asset in assets], axis=0)
    request_kw = np.where(direction > 0, up_kw, -down_kw) * np.sort(random.uniform(0.45, 1.15, slots))
    sites = [
        {"id": f"site-{first}", "asset_ids": [each["id"] for each in assets[first : first + 10]], "limit_kw": limit_kw}
        for first, limit_kw in zip(
            range(0, size - 9, 10), random.uniform(50, 150, size).round(1).tolist(), strict=False
        )
    ]
    return {
        "instance_id": f"portfolio-{size}-{seed}",
        "request_kw": _series(request_kw),
        "prices_eur_per_kwh": _series(random.uniform(0.06, 0.14, slots + 16)),
        "assets": assets,
        "site_limits": sites,
        "window_slots": None,
    }


def _asset(kind: str, number: int, fading: np.ndarray, random: np.random.Generator) -> dict[str, Any]:
    def between(least: float, most: float) -> float:
        return round(random.uniform(least, most), 3)

    power_kw, noise = between(10, 40), random.uniform(0.7, 1, len(fading))
    own: dict[str, Any] = {"baseline_kw": _series(power_kw * fading * noise), "forecast_error": between(0.05, 0.5)}
    if kind == "ev":
        own |= {"charge_efficiency": between(0.85, 0.95), "admin_eur_per_kwh": between(0.02, 0.2)}
    elif kind == "pv":
        own |= {"feed_in_eur_per_kwh": between(0.04, 0.25)}
    elif kind == "bess":
        own = {"power_kw": power_kw, "capacity_kwh": power_kw * between(0.6, 1.2), "efficiency": between(0.9, 0.98)}
        own |= {
            "soc_init": between(0.3, 0.7),
            "soc_min": 0.1,
            "soc_max": 0.9,
            "degradation_eur_per_kwh": between(0.01, 0.05),
        }
        if random.random() < 0.3:
            own["baseline_kw"] = _series(power_kw * random.uniform(-0.1, 0.1, len(fading)))
    else:
        own |= {"mode": "cooling", "power_kw": power_kw, "baseline_kw": _series(0.6 * power_kw * noise)}
        own |= {"temperature_init_c": between(22, 23), "temperature_min_c": 21.5, "temperature_max_c": 23.5}
        own |= {"reversion_per_slot": 0.1, "effect_c_per_slot": 1.2, "outdoor_temperature_c": between(27.5, 29.5)}
        own |= {"comfort_eur_per_kwh": 0.08, "outside_band_eur_per_kwh": 0.2, "starts_per_hour": 2}
        own |= {"min_off_slots": int(random.integers(1, 3))}
    limit = random.random()
    if limit < 1 / 6:
        own["ramp_kw_per_slot"] = power_kw * between(0.3, 0.6)
    elif limit < 1 / 3:
        own["rest_slots"] = 2
    return {"type": kind, "id": f"{kind}-{number}", "admin_eur_per_kwh": 0.01, "risk_eur_per_kwh": 0.036} | own


def _sustained_kw(asset: dict[str, Any], slots: int) -> np.ndarray:
    """Roughly what it could give up and down in every slot."""
    if asset["type"] == "bess":
        return np.outer(
            (asset["soc_init"] - 0.1, 0.9 - asset["soc_init"]), np.full(slots, asset["capacity_kwh"] * 4 / slots)
        )
    parts = {"ev": (1, 0), "pv": (0, 1), "hvac": (0.4, 0.4)}[asset["type"]]
    return np.outer(parts, np.full(slots, np.mean(asset["baseline_kw"]["values"])))


def _series(values: np.ndarray) -> dict[str, Any]:
    return {"start": "2026-06-01T16:00:00+00:00", "step_minutes": 15, "values": values.round(4).tolist()}
