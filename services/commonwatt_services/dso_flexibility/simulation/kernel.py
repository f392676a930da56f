"""The equations of annex C, compiled.

Buildings go in blocks, each a record with one short row per quantity. The rows' offsets are then constants, and the
loops over a row have no branches, so the compiler works on several buildings per instruction.
"""

from typing import Any

import numpy as np
from numba import njit

from commonwatt_services.dso_flexibility.compiling import compiled
from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.layout import LANES
from commonwatt_services.dso_flexibility.simulation.sizing import GROUND_SHARE

_inlined = njit(inline="always", error_model="numpy")


@compiled
def advance(
    blocks: np.ndarray, steps: np.ndarray, force_off: np.ndarray, substeps: int, buoyancy: float, power_kw: np.ndarray
) -> None:
    """Changes the blocks in place, and fills `power_kw`, by block, step and lane. `force_off` is by step and group."""
    hours = p.STEP_HOURS / substeps
    for at in range(len(blocks)):
        b = blocks[at]
        for step in range(len(steps)):
            now = steps[step]
            for i in range(LANES):
                b.allowed[i] = 1.0 - force_off[step, b.group[i]]
                b.runs[i] = 0.0
            _draw(b, now.key, now.draw_share, substeps)
            for _ in range(substeps):
                _hot_water(b, now.hot_water_cop if b.has_rooms else 1.0, hours, buoyancy)
                if b.has_rooms:
                    _switch(b, now.mode, now.minute, now.supply_c)
                    _rooms(b, now.mode, now.supply_c, now.buffer_cop, now.outdoor_c, now.sun_kw_per_m2, hours)
                    _buffer(b, buoyancy)
            for i in range(LANES):
                mean_kw = b.nominal_kw[i] * b.runs[i] / substeps
                power_kw[at, step, i] = mean_kw
                b.electricity_kwh[i] += mean_kw * p.STEP_HOURS


@_inlined
def _draw(b: Any, key: Any, share: float, substeps: int) -> None:
    """The heat wanted at the tap in each substep. Chance is a hash of building and time, so it needs no state."""
    for i in range(LANES):
        bits = (b.draw_key[i] ^ key) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
        b.wanted_kwh[i] = np.int32(bits >> np.uint64(33)) / 2.0**31
    for i in range(LANES):
        draws = b.occupants[i] * p.DRAWS_PER_PERSON_DAY * share
        rarity = (1 + draws) / draws
        size = b.wanted_kwh[i] * rarity
        litres = b.hot_water_litres_per_day[i] * share * rarity * 3 * size * size
        b.wanted_kwh[i] = litres * (p.TAP_KWH_PER_LITRE / substeps) if size < 1 else 0.0


@_inlined
def _hot_water(b: Any, cop: float, hours: float, buoyancy: float) -> None:
    """The hot water tank: its two sensors, the tap, and equations 54 to 60."""
    for i in range(LANES):
        stop_c, wanted_kwh, layer_kwh_per_k = b.tank_c[i], b.wanted_kwh[i], b.tank_layer_kwh_per_k[i]
        calls = (b.tank[p.UPPER_SENSOR, i] < stop_c - p.TANK_BAND_K) | (
            (b.tank_calls[i] > 0) & (b.tank[p.LOWER_SENSOR, i] < stop_c)
        )
        b.tank_calls[i] = 1.0 if calls else 0.0
        full_kwh = b.nominal_kw[i] * cop * hours
        room_kwh = max(stop_c + p.CUT_OUT_K - b.tank[p.LOWER_SENSOR, i], 0.0) * p.HEATED_LAYERS * layer_kwh_per_k
        b.tank_runs[i] = runs = b.tank_calls[i] * b.allowed[i] * min(room_kwh / full_kwh, 1.0)
        b.runs[i] += runs
        heat_kwh = runs * full_kwh
        top_c, lowest_c = b.tank[p.TANK_LAYERS - 1, i], b.lowest_tank_c[i]
        moved = min(wanted_kwh / (layer_kwh_per_k * (max(top_c, p.TAP_C) - p.MAINS_C)), 1.0)
        b.heat_kwh[i] += heat_kwh
        b.hot_water_wanted_kwh[i] += wanted_kwh
        b.hot_water_kwh[i] += moved * layer_kwh_per_k * (top_c - p.MAINS_C)
        b.lowest_tank_c[i] = min(lowest_c, top_c)
        rise_k = heat_kwh / (p.HEATED_LAYERS * layer_kwh_per_k)
        inflow_c, lost_k, below_c = p.MAINS_C, 0.0, 0.0
        loss, conduction = b.tank_loss[i], b.tank_conduction[i]
        for layer in range(p.TANK_LAYERS):
            old_c = b.tank[layer, i]
            new_c = old_c + moved * (inflow_c - old_c) + (rise_k if layer < p.HEATED_LAYERS else 0.0)
            loss_k = loss * (new_c - p.PLANT_ROOM_C)
            inflow_c, lost_k, new_c = old_c, lost_k + loss_k, new_c - loss_k
            if layer:
                up_k = (below_c - new_c) * (buoyancy if below_c > new_c else conduction)
                b.tank[layer - 1, i] = below_c - up_k
                new_c += up_k
            below_c = new_c
        b.tank[p.TANK_LAYERS - 1, i] = below_c
        b.tank_loss_kwh[i] += lost_k * layer_kwh_per_k


@_inlined
def _switch(b: Any, mode: float, minute: float, supply_c: float) -> None:
    """The hystereses of the room and the buffer: equations 40 to 42. A switch holds the mode in which it closed."""
    if mode > 0:
        for i in range(LANES):
            day_c, night_c = b.setpoint_c[i], b.night_c[i]
            wanted_c = day_c if (b.morning_minute[i] <= minute) & (minute < b.evening_minute[i]) else night_c
            limit_c = wanted_c + (p.ROOM_BAND_K / 2 if b.floor_calls[i] > 0 else -p.ROOM_BAND_K / 2)
            b.floor_calls[i] = 1.0 if b.room_c[i] < limit_c else 0.0
            limit_c = supply_c + (p.BUFFER_BAND_K if b.buffer_calls[i] > 0 else 0.0)
            b.buffer_calls[i] = 1.0 if b.buffer[p.BUFFER_LAYERS - 1, i] < limit_c else 0.0
    else:
        for i in range(LANES):
            limit_c = p.COOLED_ROOM_C + (-p.ROOM_BAND_K / 2 if b.floor_calls[i] < 0 else p.ROOM_BAND_K / 2)
            b.floor_calls[i] = mode if b.room_c[i] > limit_c else 0.0
            low_c, top_c = b.buffer[0, i], b.buffer[p.BUFFER_LAYERS - 1, i]
            starts = max(low_c, top_c) > p.COLD_BUFFER_C + p.BUFFER_BAND_K / 2
            goes_on = (low_c >= p.COLDEST_BUFFER_C) & (top_c >= p.COLD_BUFFER_C - p.BUFFER_BAND_K / 2)
            b.buffer_calls[i] = mode if starts | (goes_on & (b.buffer_calls[i] < 0)) else 0.0


@_inlined
def _rooms(b: Any, mode: float, supply_c: float, cop: float, outdoor_c: float, sun: float, hours: float) -> None:
    """The mixing valve, the floor (equations 49 and 51), and the room's exact response. Hot water has priority."""
    for i in range(LANES):
        room_c, top_c, flows = b.room_c[i], b.buffer[p.BUFFER_LAYERS - 1, i], abs(b.floor_calls[i])
        mixes = mode * (top_c - supply_c) > 0
        inlet_c = supply_c if mixes else top_c
        far_c = room_c + GROUND_SHARE * (p.GROUND_C - room_c)
        outlet_c = far_c + (inlet_c - far_c) * b.pipe_decay[i]
        water_kw = flows * b.flow_kw_per_k[i] * (inlet_c - outlet_c)
        through_kw = flows * b.pipe_m[i] * (room_c - p.GROUND_C) * (1 / (p.UP_M_K_PER_KW + p.DOWN_M_K_PER_KW))
        up_kw = (1 - GROUND_SHARE) * water_kw - through_kw
        opening = (inlet_c - outlet_c) / (top_c - outlet_c)
        b.moved[i] = b.buffer_turnover[i] * (opening if mixes & (flows > 0) else flows)
        b.return_c[i] = outlet_c

        runs = abs(b.buffer_calls[i]) * b.allowed[i] * (1 - b.tank_runs[i])
        b.runs[i] += runs
        heat_kwh = mode * runs * b.nominal_kw[i] * cop * hours
        b.rise_k[i] = heat_kwh * b.buffer_k_per_kwh[i]
        b.heat_kwh[i] += heat_kwh

        gains_kw = b.gains_kw[i] + b.aperture_m2[i] * sun
        settled_c = outdoor_c + (up_kw + gains_kw) * b.resistance_k_per_kw[i]
        mean_c = settled_c + (room_c - settled_c) * b.room_mean_decay[i]
        b.room_c[i] = settled_c + (room_c - settled_c) * b.room_decay[i]
        b.floor_heating_kwh[i] += max(mode, 0.0) * up_kw * hours
        b.ground_loss_kwh[i] += (GROUND_SHARE * water_kw + through_kw) * hours
        b.gains_kwh[i] += gains_kw * hours
        b.envelope_loss_kwh[i] += (mean_c - outdoor_c) * b.conductance_kw_per_k[i] * hours
        b.cold_kelvin_hours[i] += max(b.night_c[i] - p.COMFORT_MARGIN_K - mean_c, 0.0) * hours
        b.lowest_room_c[i] = min(b.lowest_room_c[i], b.room_c[i])


@_inlined
def _buffer(b: Any, buoyancy: float) -> None:
    """Like the hot water tank, with the floor's return as its inflow and a heat exchanger over its whole height.

    The layers' loop is written out in both, as one function for the two compiles to slower code.
    """
    for i in range(LANES):
        inflow_c, lost_k, below_c = b.return_c[i], 0.0, 0.0
        moved, rise_k, loss, conduction = b.moved[i], b.rise_k[i], b.buffer_loss[i], b.buffer_conduction[i]
        for layer in range(p.BUFFER_LAYERS):
            old_c = b.buffer[layer, i]
            new_c = old_c + moved * (inflow_c - old_c) + rise_k
            loss_k = loss * (new_c - p.PLANT_ROOM_C)
            inflow_c, lost_k, new_c = old_c, lost_k + loss_k, new_c - loss_k
            if layer:
                up_k = (below_c - new_c) * (buoyancy if below_c > new_c else conduction)
                b.buffer[layer - 1, i] = below_c - up_k
                new_c += up_k
            below_c = new_c
        b.buffer[p.BUFFER_LAYERS - 1, i] = below_c
        b.tank_loss_kwh[i] += lost_k * b.buffer_layer_kwh_per_k[i]
