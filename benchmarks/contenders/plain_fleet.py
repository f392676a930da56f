"""The fleet simulator's equations in plain Python, a building at a time, on floats and lists.

It shares the constants, the sized buildings and the first state with the product, and none of its arithmetic. What is
the same for all buildings, or for all steps, is worked out once. It skips what a building does not need.
"""

import json
import math
from functools import lru_cache

from commonwatt.contracts.reading import read_request
from commonwatt_services.dso_flexibility.simulation import physics as p
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state
from commonwatt_services.dso_flexibility.simulation.weather import read_weather

_MASK = 2**64 - 1


def _along(curve, x):
    (x0, x1), (y0, y1) = curve
    return y0 + (y1 - y0) * min(max((x - x0) / (x1 - x0), 0.0), 1.0)


def _cop(useful_c, lift_k):
    cop = p.CARNOT_SHARE * (useful_c + 273.15) / max(lift_k + 2 * p.APPROACH_K, 1.0)
    return min(max(cop, p.COP_RANGE[0]), p.COP_RANGE[1])


def conditions_of(fleet, weather):
    """What all buildings share in each step."""
    shares = [[weight / sum(day) / 4 for weight in day] for day in (p.WORKDAY_DRAWS, p.WEEKEND_DRAWS)]
    series = ("temperature_c", "irradiance_w_per_m2", "weekly_mean_c", "minute_of_day", "day_of_week")
    rows = zip(*(getattr(weather, name).tolist() for name in series), strict=True)
    conditions = []
    for number, (outdoor, sun, weekly, minute, weekday) in enumerate(rows, weather.horizon.start // 900):
        mode = 1 if weekly < fleet.heating_below_c else -1 if weekly > fleet.cooling_above_c else 0
        if mode < 0:
            supply = _along(p.COOLING_CURVE_C, outdoor)
            cop = _cop(p.COLD_BUFFER_C - p.APPROACH_K, outdoor - p.COLD_BUFFER_C)
        else:
            supply = _along(p.HEATING_CURVE_C, outdoor)
            cop = _cop(supply + p.BUFFER_BAND_K / 2 + p.APPROACH_K, supply + p.BUFFER_BAND_K / 2 - outdoor)
        water_cop = _cop(p.HOT_WATER_SINK_C + p.APPROACH_K, p.HOT_WATER_SINK_C - outdoor)
        sun_kw = sun / 1000 * (1 if mode > 0 else p.SHADED_SHARE)
        key = number * 0xD1B54A32D192ED03 & _MASK
        conditions.append(
            (mode, minute, outdoor, sun_kw, supply, cop, water_cop, shares[weekday > 4][minute // 60], key)
        )
    return conditions


def _tank(litres, layers, hours):
    """A layer's kWh per K, the share of its excess that it loses in a substep, and the share that it conducts."""
    diameter = (litres / 1000 * 4 / math.pi / p.TANK_HEIGHT_PER_DIAMETER) ** (1 / 3)
    height, lid = diameter * p.TANK_HEIGHT_PER_DIAMETER, math.pi * diameter**2 / 4
    layer = litres / layers * p.WATER_KWH_PER_LITRE_K
    wall = p.TANK_WALL_KW_PER_M2_K * (math.pi * diameter * height + 2 * lid) / layers
    between = p.TANK_CONDUCTION_KW_PER_M_K * lid / (height / layers)
    return layer, 1 - math.exp(-wall * hours / layer), (1 - math.exp(-2 * between * hours / layer)) / 2


def _advance_tank(tank, inflow, moved, rise, heated, loss, conduction, buoyancy):
    """Returns the kelvins that its layers lost together."""
    lost, below, plant_room = 0.0, 0.0, p.PLANT_ROOM_C
    for layer, old in enumerate(tank):
        new = old + moved * (inflow - old)
        if layer < heated:
            new += rise
        gone = loss * (new - plant_room)
        new -= gone
        lost += gone
        inflow = old
        if layer:
            up = (below - new) * (buoyancy if below > new else conduction)
            tank[layer - 1] = below - up
            new += up
        below = new
    tank[-1] = below
    return lost


def simulate_building(fleet, state, row, conditions, force_off, substeps=3):
    """Its power in each step, its totals, and its last temperatures."""
    own = {name: values[row : row + 1].tolist()[0] for name, values in vars(fleet).items() if hasattr(values, "tolist")}
    is_pump, nominal, stop, hours = own["is_heat_pump"], own["nominal_kw"], own["tank_c"], 0.25 / substeps
    tank, buffer, room = state.tank[row].tolist(), state.buffer[row].tolist(), float(state.room_c[row])
    tank_calls, buffer_calls, floor_calls = (
        int(calls[row]) for calls in (state.tank_calls, state.buffer_calls, state.floor_calls)
    )
    layer, tank_loss, tank_conduction = _tank(own["tank_litres"], len(tank), hours)
    buoyancy = (1 - math.exp(-hours / p.BUOYANCY_HOURS)) / 2
    draw_key, daily_draws = own["draw_key"], own["occupants"] * p.DRAWS_PER_PERSON_DAY
    tap_kwh = own["hot_water_litres_per_day"] * p.WATER_KWH_PER_LITRE_K * (p.TAP_C - p.MAINS_C) / substeps
    if is_pump:
        buffer_layer, buffer_loss, buffer_conduction = _tank(own["buffer_litres"], len(buffer), hours)
        conductance, flow, length = own["conductance_kw_per_k"], own["flow_kw_per_k"], own["pipe_m"]
        upward, downward = 1 / p.UP_M_K_PER_KW, 1 / p.DOWN_M_K_PER_KW
        both = upward + downward
        pipe_decay, time_constants = math.exp(-length * both / flow), hours * conductance / own["capacity_kwh_per_k"]
        decay, mean_decay = math.exp(-time_constants), -math.expm1(-time_constants) / time_constants
        day, night, morning, evening = (
            own[name] for name in ("setpoint_c", "night_c", "morning_minute", "evening_minute")
        )
        internal, aperture, cold_c = own["gains_kw"], own["aperture_m2"], night - p.COMFORT_MARGIN_K
    heat = gains = drawn = walls = ground = envelope = floor = asked = cold = 0.0
    lowest_room = lowest_tank = math.inf
    power = []
    for (mode, minute, outdoor, sun, supply, cop, water_cop, share, key), off in zip(
        conditions, force_off, strict=True
    ):
        bits = (draw_key ^ key) * 0x9E3779B97F4A7C15 & _MASK
        bits = (bits ^ bits >> 32) * 0xBF58476D1CE4E5B9 & _MASK
        rarity = 1 + 1 / (daily_draws * share)
        size = (bits >> 33) / 2**31 * rarity
        wanted = tap_kwh * share * rarity * 3 * size * size if size < 1 else 0.0
        full = nominal * hours * (water_cop if is_pump else 1.0)
        if is_pump:
            setpoint, free_kw = day if morning <= minute < evening else night, internal + aperture * sun
        running = 0.0
        for _ in range(substeps):
            tank_calls = tank[p.UPPER_SENSOR] < stop - p.TANK_BAND_K or (tank_calls and tank[p.LOWER_SENSOR] < stop)
            for_water = rise = moved = 0.0
            if tank_calls and not off:
                rise = min(full / (p.HEATED_LAYERS * layer), max(stop + p.CUT_OUT_K - tank[p.LOWER_SENSOR], 0.0))
                for_water = rise * p.HEATED_LAYERS * layer / full
                running += for_water
                heat += for_water * full
            top = tank[-1]
            if top < lowest_tank:
                lowest_tank = top
            if wanted:
                moved = min(wanted / (layer * (max(top, p.TAP_C) - p.MAINS_C)), 1.0)
                asked += wanted
                drawn += moved * layer * (top - p.MAINS_C)
            walls += layer * _advance_tank(
                tank, p.MAINS_C, moved, rise, p.HEATED_LAYERS, tank_loss, tank_conduction, buoyancy
            )
            if not is_pump:
                continue

            top, half_band = buffer[-1], p.ROOM_BAND_K / 2
            if mode > 0:
                floor_calls = 1 if room < setpoint + (half_band if floor_calls > 0 else -half_band) else 0
                buffer_calls = 1 if top < supply + (p.BUFFER_BAND_K if buffer_calls > 0 else 0.0) else 0
            elif mode < 0:
                floor_calls = -1 if room > p.COOLED_ROOM_C + (-half_band if floor_calls < 0 else half_band) else 0
                if max(top, buffer[0]) > p.COLD_BUFFER_C + p.BUFFER_BAND_K / 2:
                    buffer_calls = -1
                elif buffer_calls > 0 or buffer[0] < p.COLDEST_BUFFER_C or top < p.COLD_BUFFER_C - p.BUFFER_BAND_K / 2:
                    buffer_calls = 0
            else:
                floor_calls = buffer_calls = 0
            up = moved = outlet = rise = 0.0
            if floor_calls:
                mixes = mode * (top - supply) > 0
                inlet = supply if mixes else top
                far = (upward * room + downward * p.GROUND_C) / both
                outlet = far + (inlet - far) * pipe_decay  # equation 49
                up = ((far - room) * length - (outlet - inlet) * flow / both) * upward  # equation 51
                ground += (flow * (inlet - outlet) - up) * hours
                moved = flow * hours / buffer_layer * ((inlet - outlet) / (top - outlet) if mixes else 1.0)
                if mode > 0:
                    floor += up * hours
            if buffer_calls and not off:
                running += 1 - for_water
                kwh = mode * (1 - for_water) * nominal * cop * hours
                heat += kwh
                rise = kwh / (buffer_layer * p.BUFFER_LAYERS)
            walls += buffer_layer * _advance_tank(
                buffer, outlet, moved, rise, p.BUFFER_LAYERS, buffer_loss, buffer_conduction, buoyancy
            )
            settled = outdoor + (up + free_kw) / conductance
            mean, room = settled + (room - settled) * mean_decay, settled + (room - settled) * decay
            gains += free_kw * hours
            envelope += (mean - outdoor) * conductance * hours
            if mean < cold_c:
                cold += (cold_c - mean) * hours
            if room < lowest_room:
                lowest_room = room
        power.append(nominal * running / substeps)
    totals = {
        "electricity_kwh": sum(power) / 4,
        "heat_kwh": heat,
        "gains_kwh": gains,
        "hot_water_kwh": drawn,
        "tank_loss_kwh": walls,
        "ground_loss_kwh": ground,
        "envelope_loss_kwh": envelope,
        "floor_heating_kwh": floor,
        "hot_water_wanted_kwh": asked,
        "cold_kelvin_hours": cold,
        "lowest_room_c": lowest_room,
        "lowest_tank_c": lowest_tank,
    }
    return power, totals, tank


@lru_cache(maxsize=2)
def _prepared(body):
    request = read_request(SimulationRequest, json.loads(body), [])
    weather = read_weather(request.weather, request.zone)
    fleet = build_fleet(request.fleet, weather, [])
    return fleet, initial_state(fleet, weather), conditions_of(fleet, weather)


def run(body):
    """Only the first run prepares the buildings and the weather, so the median one counts the equations alone."""
    fleet, state, conditions = _prepared(body)
    free = [False] * len(conditions)
    totals = [simulate_building(fleet, state, row, conditions, free)[1] for row in range(len(fleet))]
    return {"kwh": {name: each["electricity_kwh"] for name, each in zip(fleet.ids, totals, strict=True)}}
