"""Four generated weeks of a house with a heat pump, as its loggers would have kept them."""

from typing import Any

import numpy as np

from commonwatt.contracts.stamps import stamp_text
from commonwatt.profiles import bump
from commonwatt_services.household_operation.thermal.model import Circuit

_START = 1_767_567_600  # Monday 5 January 2026, midnight in Ljubljana
_STEPS = 28 * 96
_HOUSE = Circuit(
    loss_kw_per_k=0.06,
    indoor_kwh_per_k=1.2,
    mass_kwh_per_k=5.0,
    coupling_kw_per_k=0.35,
    emitter_hours=0.7,
    heat_rise_per_k=0.025,
)


def example() -> dict[str, Any]:
    random, hours = np.random.default_rng(0), np.arange(_STEPS + 1) / 4
    clock = hours % 24
    fronts = np.interp(hours, np.arange(15) * 48, random.normal(1, 4, 15))
    outdoor = fronts + 3 * np.cos((clock - 15) * np.pi / 12)
    people_kw = 0.08 + 0.4 * bump(clock, 19, 2)
    set_point = np.where((clock >= 6) & (clock < 22), 21.0, 18.5) + random.normal(0, 0.7, 113).repeat(24)[: len(hours)]
    carry, feed = _HOUSE.step_matrices(900)
    state, indoor, meter = np.array([20.0, 20.0, 1.0]), [], [8412.0]
    for step, heat_per_kw in enumerate(_HOUSE.heat_per_kw(outdoor)):
        power_kw = min(max(1 + 1.2 * (set_point[step] - state[0]), 0), 3)
        indoor.append(round(float(state[0] + random.normal(0, 0.03)), 2))
        meter.append(meter[-1] + power_kw / 4)
        state = carry @ state + feed @ [heat_per_kw * power_kw, _HOUSE.loss_kw_per_k * outdoor[step] + people_kw[step]]

    def log(step_minutes: int, values: list[Any]) -> dict[str, Any]:
        return {"start": stamp_text(_START), "step_minutes": step_minutes, "values": values}

    return {
        "instance_id": "example-thermal-model",
        "description": "A generated example: four weeks of a simulated house with a heat pump, and a gap in one log.",
        "timezone": "Europe/Ljubljana",
        "is_heat_pump": True,
        "logs": {
            "indoor_c": log(30, [None if 400 <= at < 420 else value for at, value in enumerate(indoor[::2])]),
            "outdoor_c": log(60, outdoor[::4].round(1).tolist()),
            "heating_meter_kwh": log(15, np.round(meter, 2).tolist()),
        },
    }
