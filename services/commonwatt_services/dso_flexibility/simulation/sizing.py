"""The heat pump's efficiency, and the sizes of heat pump, floor and buffer."""

import numpy as np

from commonwatt_services.dso_flexibility.simulation import physics as p

_PIPE_KW_PER_M_K = 1 / p.UP_M_K_PER_KW + 1 / p.DOWN_M_K_PER_KW
#: How far from the room's temperature towards the ground's the water ends in an endless pipe.
GROUND_SHARE = p.UP_M_K_PER_KW / (p.UP_M_K_PER_KW + p.DOWN_M_K_PER_KW)


def heating_cop(outdoor_c: np.ndarray | float, sink_c: np.ndarray | float) -> np.ndarray:
    lift_k = np.maximum(sink_c - outdoor_c + 2 * p.APPROACH_K, 1.0)
    return np.clip(p.CARNOT_SHARE * (sink_c + p.APPROACH_K + 273.15) / lift_k, *p.COP_RANGE)


def cooling_cop(outdoor_c: np.ndarray) -> np.ndarray:
    lift_k = np.maximum(outdoor_c - p.COLD_BUFFER_C + 2 * p.APPROACH_K, 1.0)
    return np.clip(p.CARNOT_SHARE * (p.COLD_BUFFER_C - p.APPROACH_K + 273.15) / lift_k, *p.COP_RANGE)


def supply_c(outdoor_c: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.interp(outdoor_c, *p.HEATING_CURVE_C))


def design_supply_c(design_outdoor_c: float) -> float:
    """Somewhat below the heating curve, so that a floor can also recover from the night."""
    return float(supply_c(design_outdoor_c) - supply_c(-4.0)) + p.DESIGN_SUPPLY_C


def pipe_decay(pipe_m: np.ndarray, flow_kw_per_k: np.ndarray) -> np.ndarray:
    """The share of the inlet's excess temperature that is left at the outlet (equation 49)."""
    return np.exp(-pipe_m * _PIPE_KW_PER_M_K / flow_kw_per_k)


def sized(register: dict[str, np.ndarray], design_outdoor_c: float) -> dict[str, np.ndarray]:
    """Equations 3, 4, 52 and 53."""
    pump = register["is_heat_pump"]
    design_kw = register["conductance_kw_per_k"] * (p.DESIGN_ROOM_C - design_outdoor_c)
    heat_kw = np.maximum(design_kw + register["hot_water_kw"], 2.0)
    cop = heating_cop(design_outdoor_c, supply_c(design_outdoor_c) + p.BUFFER_BAND_K / 2)
    nominal_kw = np.where(pump, heat_kw / cop, register["hot_water_kw"])
    nominal_kw = np.where(np.isnan(register["nominal_kw"]), nominal_kw, register["nominal_kw"])

    flow = np.maximum(p.REFERENCE_FLOW_KG_PER_S * 3600 * p.WATER_KWH_PER_LITRE_K, design_kw / p.DESIGN_DROP_K)
    far_c = p.DESIGN_ROOM_C + GROUND_SHARE * (p.GROUND_C - p.DESIGN_ROOM_C)
    excess_k, pipe_m = design_supply_c(design_outdoor_c) - far_c, np.zeros(len(pump))
    for _ in range(12):  # Newton's method, on a concave function from below
        left = pipe_decay(pipe_m, flow)
        up = (far_c - p.DESIGN_ROOM_C) * pipe_m + excess_k * (1 - left) * flow / _PIPE_KW_PER_M_K
        pipe_m += (design_kw * p.UP_M_K_PER_KW - up) / (far_c - p.DESIGN_ROOM_C + excess_k * left)
    # No more than a layer may pass through the floor in 5 minutes.
    litres = np.maximum(90 * nominal_kw, 1.2 * p.BUFFER_LAYERS * flow / 12 / p.WATER_KWH_PER_LITRE_K)
    return {"nominal_kw": nominal_kw, "flow_kw_per_k": flow, "pipe_m": pipe_m, "buffer_litres": pump * litres}
