"""Seeded random requests, in which every limit is likely to bind."""

import random

from tests.flex_selection.writing import selection, series


def random_request(seed, most_assets=5, most_slots=10, scale=1, switching=True):
    draw = random.Random(seed)
    slots, minutes = draw.randint(1, most_slots), draw.choice([5, 15, 15, 60])

    def steps(choices, factor=1, stay=0.7, count=slots):
        values = [draw.choice(choices)]
        while len(values) < count:
            values.append(values[-1] if draw.random() < stay else draw.choice(choices))
        return [factor * value for value in values]

    def some(chance, **choices):
        return {name: draw.choice(values) for name, values in choices.items() if draw.random() < chance}

    def battery():
        baseline_kw = steps([0, 0, -4, 3, 10, -10], scale, 0.5) if draw.random() < 0.6 else [0] * slots
        moved_kwh = sum(map(abs, baseline_kw)) * minutes / 60
        return {
            "capacity_kwh": max(3 * moved_kwh, draw.choice([2, 5, 20]) * scale),
            "power_kw": 10 * scale,
            "soc_init": draw.choice([0.45, 0.5, 0.55]),
            "baseline_kw": baseline_kw,
        } | some(
            0.6,
            efficiency=[0.8, 0.95],
            soc_min=[0.2, 0.4, 0.5],
            soc_max=[0.5, 0.6, 0.9],
            degradation_eur_per_kwh=[0.03],
        )

    def room():
        mode = draw.choice(["heating", "cooling"])
        unit = {
            "mode": mode,
            "power_kw": 10 * scale,
            "baseline_kw": steps([0, 0, 0.5, 4, 5, 10], scale, draw.choice([0.6, 0.9, 1])),
            "outdoor_temperature_c": steps([17, 19] if mode == "heating" else [23, 25]),
            "temperature_init_c": draw.choice([19.9, 20.5, 21, 21, 21.7]),
            "temperature_min_c": draw.choice([15, 20]),
            "temperature_max_c": draw.choice([22, 27]),
            "reversion_per_slot": draw.choice([0, 0.1, 0.1, 0.3, 1]),
            "effect_c_per_slot": draw.choice([0.3, 0.5, 1]),
        } | some(0.5, comfort_eur_per_kwh=[0.08], reward_factor=[0, 0.5], outside_band_eur_per_kwh=[0.2])
        timers = {"min_on_slots": [1, 2, 3], "min_off_slots": [1, 2, 3], "starts_per_hour": [0, 1, 2]}
        return unit | some(0.5 * switching, min_power_kw=[2 * scale, 4 * scale, 10 * scale], **timers)

    def asset(number):
        kind = draw.choice(["ev", "pv", "bess", "bess", "hvac", "hvac", "hvac"])
        own = {"bess": battery, "hvac": room}.get(kind, lambda: {"baseline_kw": steps([0, 3, 8, 12], scale)})()
        limits = some(
            0.25,
            availability=[steps([0, 0.5, 1, 1])],
            ramp_kw_per_slot=[2 * scale, 5 * scale],
            rest_slots=[1, 2, 3],
            events_per_hour=[0, 1, 1, 2],
            min_activation_kw=[scale, 3 * scale, 6 * scale],
        )
        return {"type": kind, "id": f"a{number}", "admin_eur_per_kwh": round(draw.uniform(0, 0.1), 4)} | own | limits

    assets = [asset(number) for number in range(draw.randint(0, most_assets))]
    sites = [
        {
            "id": f"s{number}",
            "asset_ids": [each["id"] for each in draw.sample(assets, draw.randint(1, len(assets)))],
            "limit_kw": series(steps([0, 4, 7, 15, 15], scale), minutes),
        }
        for number in range(draw.choice([0, 0, 1, 3]) * bool(assets))
    ]
    wanted_kw = steps([0, 0.5, 3, 5, 12, 30, -0.5, -3, -5, -12, -30], scale, draw.choice([0.2, 0.7]))
    prices = steps([-0.2, 0, 0.05, 0.1, 0.17, 0.4], stay=0.4, count=slots + draw.choice([0, 3, 20]))
    options = some(0.7, window_slots=[1, 2, 3, 6, None]) | some(0.2, shortfall_penalty_eur_per_kwh=[0.1, 1000])
    return selection(
        wanted_kw, assets, prices, minutes, site_limits=sites, ga={"population": 8, "generations": 4}, **options
    )
