"""Requests that use every field of the U2Demo schemas, and one that adds each of ours."""

from copy import deepcopy

from tests.dispatch.writing import at, available, rows, series


def prices(*values):
    return {"prices": rows(values)}


def contract(name):
    supplier = {
        "supply_prices": prices(0.1, 0.4, 0.2, 0.3),
        "resale_prices": prices(0.05, 0.05, 0.05, 0.05),
        "capacity_tariffs": prices(0.02, 0.02, 0.01, 0.01),
    }
    limits = {"max_power_consumed_kw": 30, "max_power_injected_kw": 30}
    return {"category": "energy_market", "id": name, "supplier": supplier, **limits}


def meter(name):
    return {
        "id": name,
        "linked_distribution_point": "feeder",
        "contracts": [contract(f"{name}-contract")],
        "contract_shares": [{"contract_id": f"{name}-contract", "share": 1}],
    }


def forecast(*values):
    return {"forecast_type": "deterministic", "forecast_date": at(-12), "forecast_values": [rows(values)]}


def assets():
    every = {"meter": meter("main"), "p_min_kw": 0, "p_max_kw": 5, "context": {"vendor": ["any", 1]}}
    rules = {"auto_control": True, "ramp_rate_kw_per_step": 4, "min_on_duration": 60, "min_off_duration": 60}
    flexible = every | rules | {"availability_flex": available(1, 1, 1, 0)}
    need = {"total_expected_energy_consumption": 3, "baseline_forecast": forecast(1, 1, 1, 2), "weight_flexible": 1}
    store = {"max_cycles": 1, "charge_efficiency": 0.9, "self_discharge_rate": 0.001, "storage_capacity": 10}
    store |= {"soc_min": 0.1, "soc_max": 0.9, "soc_init": 0.3, "soc_target": 0.6, "t_target": at(3)}
    store |= flexible | {"weight_cycling": 0.01}
    charger = {"type": "flexible_load", "id": "charger", "c_max": 4, **flexible, **need}
    room = {"setpoint_temp": 20, "min_temp": 18, "max_temp": 23, "indoor_temp": 20, "outdoor_temp": rows([9, 8, 7, 9])}
    room |= {"thermal_inertia": 0.8, "efficiency_factor": 6, "weight_comfort": 1}
    sun = {"forecasted_profile": forecast(0, 2, 4, 1), "max_acceptable_curtailment_rate": 50, "rated_capacity": 5}
    demand = {"load": rows([1, 1, 1, 1]), "forecasted_profile": forecast(1, 2, 1, 2)}
    return [
        {"type": "non_flexible_load", "id": "load", **every, **demand},
        {"type": "pv", "id": "pv", **every, **sun, "weight_curtailment": 1},
        {"type": "battery_storage", "id": "battery", **store},
        {"type": "electric_vehicle", "id": "ev", **store, "charger": charger, "weight_comfort": 1},
        {"type": "hvac", "id": "heat-pump", **flexible, **need, **room},
        {"type": "flexible_load", "id": "flexible", **flexible, **need},
    ]


def home():
    member = {"id": "member", "meters": [meter("main"), meter("barn") | {"power_kw": rows([1, -1, 0, 1])}]}
    return {"community_members": [member], "assets": assets(), "risk_aggressiveness": 20}


def unshared(document):
    """A copy in which no two places hold the same object."""
    if isinstance(document, dict):
        return {name: unshared(item) for name, item in document.items()}
    return [unshared(item) for item in document] if isinstance(document, list) else deepcopy(document)


def u2demo_community():
    return unshared(
        {
            "instance_id": "full",
            "time_units": {"timestep_minutes": 60, "horizon_hours": 4, "scheduling_time": at(0)},
            "households": [home()],
            "members": home()["community_members"],
            "objective": [{"name": "cost_minimisation", "weight": 1}],
            "community_manager": {"id": "manager", "contract": contract("managers")},
            "schedules": [{"asset_id": "flexible", "direction": "consumption", "schedule": rows([2, 1, 0, 0])}],
        }
    )


def u2demo_household():
    offer = {"supply_prices": prices(0.15, 0.15, 0.15, 0.15), "resale_prices": prices(0.06, 0.06, 0.06, 0.06)}
    offer |= {name: {"schedule": rows([1, 1, 1, 1])} for name in ("max_supply_community", "max_offtake_community")}
    return unshared(
        {
            "instance_id": "full",
            "household": home(),
            "community_contract": offer,
            "objectives": [{"name": "cost_minimisation", "weight": 1}],
            "start_datetime": at(0),
            "end_datetime": at(4),
        }
    )


def extended_community():
    request = u2demo_community() | {"members": [], "timezone": "Europe/Brussels", "description": "Everything"}
    request |= {"time_limit_seconds": 60, "answer_by": "2999-01-01T00:00:00Z", "series_unit": "kW"}
    request |= {"sharing_fee_eur_per_kwh": 0.01, "emission_factor_kg_per_kwh": series([0.1, 0.2, 0.3, 0.2])}
    request["weighted_objectives"] = [
        {"name": "operational_cost", "alpha": 0.5},
        {"name": "environmental_impact", "alpha": 0.5, "beta": 0.1},
    ]
    request["community_manager"]["contract"]["peak_so_far_kw"] = 1
    all_assets = request["households"][0]["assets"]
    _, _, battery, vehicle, heat_pump, _ = all_assets
    for asset in (*all_assets, vehicle["charger"]):
        asset["meter"] = "main"
    battery |= {"self_discharge_per_hour": 0.001, "wear_eur_per_kwh": 0.01, "end_value_eur_per_kwh": 0.1}
    vehicle |= {"can_discharge": True, "trips": [{"leave": at(3), "return": at(4), "energy_kwh": 1, "soc_target": 0.5}]}
    heat_pump |= {"thermal_time_constant_hours": 5, "mode": "heating", "discomfort_eur_per_kelvin_hour": 0.01}
    cost = {"index": series([0.1, 0.1, 0.1, 0.1]), "factor": 2, "adder": 0.05}
    all_assets.append({"type": "dispatchable_production", "id": "generator", "p_max_kw": 2, "production_cost": cost})
    return request
