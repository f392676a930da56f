"""A generated folder in FLEX's form: one house, with more devices in each scenario."""

from pathlib import Path

import numpy as np

from commonwatt.cli.arguments import UsageError

_TANK = "size,loss,temperature_start,temperature_min,temperature_max,temperature_surrounding"
_STORE = "capacity,charge_efficiency,discharge_efficiency,charge_power_max,discharge_power_max"
_SCENARIOS = """\
ID_Scenario,ID_Building,ID_Boiler,ID_HeatingElement,ID_SpaceHeatingTank,ID_HotWaterTank,ID_SpaceCoolingTechnology,\
ID_PV,ID_Battery,ID_Vehicle,ID_EnergyPrice,ID_Behavior,comment
1,1,1,1,1,1,1,1,1,1,1,1,generated: a gas boiler
2,1,2,2,1,2,1,2,2,1,1,1,generated: a heat pump with PV and a battery
3,1,2,2,2,2,2,2,2,2,1,1,generated: the same with a buffer tank and cooling and a car
"""
#: The header, without the id, and the rows, whose ids count from 1.
_COMPONENTS = {
    "Building": [
        "Af,Hop,Htr_w,Hve,CM_factor,Am_factor,internal_gains,effective_window_area_west_east,"
        "effective_window_area_south,effective_window_area_north,supply_temperature,person_num,"
        "appliance_electricity_demand_per_person,hot_water_demand_per_person,id_demand_profile_type,"
        "ventilation_heat_recovery",
        "140,130,45,60,260000,3,4,4,5,2,40,3,1000000,800000,1,FALSE",
    ],
    "Boiler": ["type,carnot_efficiency_factor,fuel_boiler_efficiency", "gases,0.4,0.92", "Air_HP,0.4,0"],
    "HeatingElement": ["power,efficiency", "0,1", "6000,1"],
    "SpaceHeatingTank": [_TANK, "0,0.2,28,28,45,20", "500,0.2,28,28,45,20"],
    "HotWaterTank": [_TANK, "0,0.2,28,28,55,20", "250,0.2,28,28,55,20"],
    "SpaceCoolingTechnology": ["power,efficiency", "0,3", "8000,3"],
    "PV": ["size,orientation", "0,optimal", "8,optimal"],
    "Battery": [_STORE, "0,0.95,0.95,0,0", "8000,0.95,0.95,4000,4000"],
    "Vehicle": [
        f"{_STORE},consumption_rate,charge_bidirectional,id_parking_at_home_profile,id_distance_profile",
        "0,0.95,0.95,0,0,0,0,1,1",
        "60000,0.95,0.95,11000,11000,180,0,1,1",
    ],
    "EnergyPrice": ["id_electricity,id_electricity_feed_in,id_gases", "1,1,1"],
    "Behavior": [
        "target_temperature_at_home_min,target_temperature_at_home_max,target_temperature_not_at_home_min,"
        "target_temperature_not_at_home_max,shading_threshold_temperature,shading_solar_reduction_rate",
        "20,26,17,30,22,0.6",
    ],
}


def write_example(folder: Path, seed: int = 0) -> None:
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise UsageError(f"{folder} is there already, and is not an empty folder. Name a new one.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "OperationScenario.csv").write_text(_SCENARIOS, encoding="utf-8")
    for name, (header, *rows) in _COMPONENTS.items():
        lines = [f"ID_{name},{header}\n", *(f"{at},{row}\n" for at, row in enumerate(rows, 1))]
        (folder / f"OperationScenario_Component_{name}.csv").write_text("".join(lines), encoding="utf-8")
    for name, columns in _hourly_tables(np.random.default_rng(seed)).items():
        values, path = np.column_stack(list(columns.values())), folder / f"OperationScenario_{name}.csv"
        np.savetxt(path, values, "%.5g", ",", header=",".join(columns), comments="")


def _hourly_tables(random: np.random.Generator) -> dict[str, dict[str, np.ndarray]]:
    day, clock = np.divmod(np.arange(8760), 24)
    summer = -np.cos(2 * np.pi * (day + 10) / 365)
    angle = 2 * np.pi * (clock - 11.5) / 24
    sun = (0.3 * summer + 0.62 * np.cos(angle)).clip(0) * random.uniform(0.25, 1, 365)[day]
    spell = np.convolve(random.normal(0, 7, 369), np.ones(5) / 5, "valid")
    temperature = 10 - 9 * np.cos(2 * np.pi * (day - 20) / 365) + 3 * np.cos(angle - 0.7)
    temperature += np.interp(np.arange(8760) / 24, np.arange(365), spell)
    morning, evening = np.exp(-((clock - 7) ** 2) / 3), np.exp(-((clock - 19) ** 2) / 6)
    workday = (day + 1) % 7 < 5  # the year begins on a Tuesday
    at_home = 1.0 * ~(workday & (clock >= 8) & (clock < 17))
    hour = {"id_hour": np.arange(1, 8761)}
    return {
        "RegionWeather": hour
        | {
            "temperature": temperature.round(1),
            "radiation_north": (130 * sun).round(),
            "radiation_south": ((750 - 200 * summer) * sun).round(),
            "radiation_east": (450 * sun * (1 - 0.8 * np.sin(angle))).round(),
            "radiation_west": (450 * sun * (1 + 0.8 * np.sin(angle))).round(),
            "pv_generation_optimal": (950 * sun).round(),
        },
        "EnergyPrice": hour
        | {
            "electricity_1": (0.026 + 0.006 * morning + 0.011 * evening - 0.008 * sun - 0.0003 * spell[day]).round(5),
            "electricity_feed_in_1": np.full(8760, 0.006),
            "gases_1": np.full(8760, 0.011),
        },
        "BehaviorProfile": hour
        | {
            "appliance_electricity_dpt1": (150 + 100 * at_home + 250 * morning + 450 * evening).round(),
            "hot_water_dpt1": (900 * morning + 600 * evening).round(),
            "occupancy_dpt1": at_home,
            "ventilation_supply_temperature_dpt1": (0.25 * temperature + 15).round(1),
        },
        "DrivingProfile_ParkingHome": {"1": at_home},
        "DrivingProfile_Distance": {"1": 22.0 * (workday & np.isin(clock, (8, 16)))},
    }
