"""The columns of FLEX's components that are plain numbers: each request field, and its column."""

BUILDING = {
    "floor_area_m2": "Af",
    "opaque_loss_w_per_k": "Hop",
    "window_loss_w_per_k": "Htr_w",
    "ventilation_loss_w_per_k": "Hve",
    "heat_capacity_j_per_m2_k": "CM_factor",
    "mass_area_factor": "Am_factor",
    "internal_gains_w_per_m2": "internal_gains",
    "window_area_south_m2": "effective_window_area_south",
    "window_area_east_west_m2": "effective_window_area_west_east",
    "window_area_north_m2": "effective_window_area_north",
}
COMFORT = {
    "min_c": "target_temperature_at_home_min",
    "max_c": "target_temperature_at_home_max",
    "away_min_c": "target_temperature_not_at_home_min",
    "away_max_c": "target_temperature_not_at_home_max",
    "shading_from_c": "shading_threshold_temperature",
    "shading_fraction": "shading_solar_reduction_rate",
}
_TANK = {
    "litres": "size",
    "loss_w_per_m2_k": "loss",
    "min_c": "temperature_min",
    "max_c": "temperature_max",
    "start_c": "temperature_start",
    "surrounding_c": "temperature_surrounding",
}
_BATTERY = {
    "capacity_kwh": "capacity",
    "max_charge_kw": "charge_power_max",
    "max_discharge_kw": "discharge_power_max",
    "charge_efficiency": "charge_efficiency",
    "discharge_efficiency": "discharge_efficiency",
}
#: By FLEX's component: the part of the request, and its fields. A device is absent if the first of them is 0.
DEVICES = {
    "HeatingElement": ("heating_element", {"power_kw": "power", "efficiency": "efficiency"}),
    "SpaceHeatingTank": ("space_heating_tank", _TANK),
    "HotWaterTank": ("hot_water_tank", _TANK),
    "SpaceCoolingTechnology": ("cooling", {"power_kw": "power", "efficiency": "efficiency"}),
    "PV": ("pv", {"peak_kw": "size"}),
    "Battery": ("battery", _BATTERY),
    "Vehicle": ("vehicle", _BATTERY | {"consumption_kwh_per_km": "consumption_rate"}),
}
#: FLEX has these in W or Wh.
IN_THOUSANDS = frozenset(("power_kw", "capacity_kwh", "max_charge_kw", "max_discharge_kw", "consumption_kwh_per_km"))

HEAT_PUMPS = {"air_hp": "air_heat_pump", "ground_hp": "ground_heat_pump", "electric": "electric"}
FUELS = ("gases", "solids", "liquids", "district_heating")
