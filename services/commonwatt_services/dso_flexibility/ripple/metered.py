"""Stand-ins for buildings of which only the meter is known. The oracle reads a pool's heat loss and hot water."""

from collections.abc import Sequence

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.ripple.request import MeasuredDevice
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet, build_fleet
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS, STEPS_PER_DAY
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: A typical building, for each kW of its device. It is then scaled to its meter, within `_SCALES`.
_AREA_M2_PER_KW, _LOSS_KW_PER_M2_K, _OCCUPANTS_PER_KW = 43.0, 1.5e-3, 2 / 3
_SCALES = (0.2, 2.5)
_DAYS, _ROUNDS = 14, 2


def fleet_of_meters(devices: Sequence[MeasuredDevice], weather: Weather, measured_days: Horizon) -> Fleet:
    """Typical buildings, each of the size at which it uses what its meter showed over the last two weeks."""
    days = min(measured_days.steps, _DAYS)
    span = Horizon(measured_days.end - days * 86_400, days * 86_400, 1)
    measured_kwh = np.array([span.mean(device.power_kw)[0] for device in devices]) * span.step_hours
    first, scales = (span.start - weather.horizon.start) // STEP_SECONDS, np.ones(len(devices))
    for _ in range(_ROUNDS):
        fleet = _scaled(devices, scales, weather)
        run = simulate(fleet, weather, state=initial_state(fleet, weather, first), steps=days * STEPS_PER_DAY)
        scales = np.clip(scales * measured_kwh / np.maximum(run.totals.electricity_kwh, 1e-3), *_SCALES)
    return _scaled(devices, scales, weather)


def _scaled(devices: Sequence[MeasuredDevice], scales: np.ndarray, weather: Weather) -> Fleet:
    rows = []
    for device, scale in zip(devices, scales.tolist(), strict=True):
        size_kw = scale * (device.nominal_kw or 0)
        area_m2 = min(max(size_kw * _AREA_M2_PER_KW, 10.0), 50_000.0)
        rooms = {"area_m2": area_m2, "resistance_k_per_kw": 1 / (area_m2 * _LOSS_KW_PER_M2_K)}
        water = {"occupants": min(max(size_kw * _OCCUPANTS_PER_KW, 0.5), 2000.0)}
        known = {"id": device.id, "device": device.device, "nominal_kw": device.nominal_kw}
        rows.append(known | (water if device.device == "boiler" else rooms))
    return build_fleet(FleetPart.model_validate({"buildings": rows}), weather, [])
