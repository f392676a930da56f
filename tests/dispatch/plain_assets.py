"""The assets of the plain MILP, step by step as the manual gives them, with a binary for every exclusive pair.

Each function adds one asset to a `PlainMilp` and returns its net consumption in kW by step.
"""

import math
from itertools import pairwise

from tests.dispatch.writing import hours_of

LARGE_KWH = 200
RUNNING_KW = 0.01
INSTANT_HOURS = 1e-9


def availability(milp, asset):
    entries = sorted((hours_of(entry["time"]), entry["availability"]) for entry in asset.get("availability_flex", []))
    spans = zip(entries, [*(time for time, _ in entries[1:]), math.inf], strict=False)
    closed = [(since, until) for (since, is_open), until in spans if not is_open]
    closed += [(hours_of(trip["leave"]), hours_of(trip["return"])) for trip in asset.get("trips", [])]
    return [not any(hours_within(milp, step, *span) > 0 for span in closed) for step in milp.steps]


def hours_within(milp, step, since, until):
    return max(0, min(until, (step + 1) * milp.hours) - max(since, step * milp.hours))


def switched_power(milp, asset, highest_kw):
    """A power, and the binary that says whether it runs."""
    has_run_times = asset.get("min_on_duration") or asset.get("min_off_duration")
    least_kw = asset["p_min_kw"] if asset.get("p_min_kw", 0) > 0 else RUNNING_KW if has_run_times else 0
    power, running = [milp.amount(highest) for highest in highest_kw], [milp.binary() for _ in milp.steps]
    for step in milp.steps:
        milp.require(power[step] <= highest_kw[step] * running[step])
        milp.require(power[step] >= least_kw * running[step])
    return power, running


def operating_rules(milp, asset, net_kw, running):
    if (ramp_kw := asset.get("ramp_rate_kw_per_step")) is not None:
        for before, after in pairwise(net_kw):
            milp.require(after - before <= ramp_kw)
            milp.require(before - after <= ramp_kw)
    run_steps = math.ceil(asset.get("min_on_duration", 0) / 60 / milp.hours)
    rest_steps = math.ceil(asset.get("min_off_duration", 0) / 60 / milp.hours)
    for step in milp.steps:
        started = running[step] - (running[step - 1] if step else 0)
        for later in milp.steps[step + 1 : step + run_steps]:
            milp.require(running[later] >= started)
        for later in milp.steps[step + 1 : step + rest_steps]:
            milp.require(1 - running[later] >= -started)


def one_way_power(milp, asset, highest_kw):
    open_kw = [highest * is_open for highest, is_open in zip(highest_kw, availability(milp, asset), strict=True)]
    power, running = switched_power(milp, asset, open_kw)
    operating_rules(milp, asset, power, running)
    return power


def inflexible_load(milp, asset):
    demand_kw = milp.read(asset["load"])
    shed_kwh = [milp.miss("load", asset["id"], "load", step) for step in milp.steps]
    for step in milp.steps:
        milp.require(shed_kwh[step] <= max(0, demand_kw[step] - asset.get("p_min_kw", 0)) * milp.hours)
    return [demand_kw[step] - shed_kwh[step] / milp.hours for step in milp.steps]


def pv(milp, asset):
    forecast_kw = [min(kw, asset.get("rated_capacity", kw)) for kw in milp.read(asset["forecasted_profile"])]
    kept = 1 - asset.get("max_acceptable_curtailment_rate", 100) / 100
    power = [milp.amount(kw, lowest=kept * kw) for kw in forecast_kw]
    milp.pv_kwh += milp.hours * sum(power)
    return [-kw for kw in power]


def generator(milp, asset):
    power = one_way_power(milp, asset, milp.read(asset["p_max_kw"]))
    milp.bill_eur += milp.priced(asset["production_cost"], power)
    return [-kw for kw in power]


def flexible_load(milp, asset):
    baseline_kw = milp.read(asset["baseline_forecast"])
    power = one_way_power(milp, asset, milp.read(asset["p_max_kw"]) if "p_max_kw" in asset else baseline_kw)
    usual_kwh = milp.hours * sum(baseline_kw)
    wanted_kwh = asset.get("total_expected_energy_consumption", usual_kwh)
    missing_kwh = milp.miss("flexible", asset["id"], "total_expected_energy_consumption", len(milp.steps))
    milp.require(milp.hours * sum(power) + missing_kwh >= wanted_kwh)
    milp.require(milp.hours * sum(power) <= max(wanted_kwh, usual_kwh))
    return power


def heat_pump(milp, asset):
    power = one_way_power(milp, asset, milp.read(asset["p_max_kw"]))
    inertia, indoor, mode = asset["thermal_inertia"], asset["indoor_temp"], asset.get("mode", "auto")
    for step, outdoor in enumerate(milp.read(asset["outdoor_temp"])):
        sign = 1 if mode == "heating" or (mode == "auto" and outdoor < asset["setpoint_temp"]) else -1
        indoor = inertia * indoor + (1 - inertia) * (outdoor + sign * asset["efficiency_factor"] * power[step])
        milp.require(indoor + milp.miss("temperature", asset["id"], "min_temp", step + 1) >= asset["min_temp"])
        milp.require(indoor - milp.miss("temperature", asset["id"], "max_temp", step + 1) <= asset["max_temp"])
        away_kelvin = milp.amount()
        milp.require(away_kelvin >= indoor - asset["setpoint_temp"])
        milp.require(away_kelvin >= asset["setpoint_temp"] - indoor)
        milp.steering_eur += asset.get("discomfort_eur_per_kelvin_hour", 0) * milp.hours * away_kelvin
    return power


def storage(milp, asset):
    capacity_kwh, efficiency = asset["storage_capacity"], asset.get("charge_efficiency", 1)
    charge_kw = min(asset.get("p_max_kw", math.inf), asset.get("charger", {}).get("c_max", math.inf))
    discharge_kw = min(charge_kw, -asset["p_min_kw"]) if asset.get("p_min_kw", 0) < 0 else charge_kw
    discharge_kw *= asset.get("can_discharge", True)
    is_open = availability(milp, asset)
    charge, charging = switched_power(milp, asset, [charge_kw * flag for flag in is_open])
    discharge, discharging = switched_power(milp, asset, [discharge_kw * flag for flag in is_open])
    net_kw = [charge[step] - discharge[step] for step in milp.steps]
    operating_rules(milp, asset, net_kw, [charging[step] + discharging[step] for step in milp.steps])

    floor_kwh, ceiling_kwh = asset.get("soc_min", 0) * capacity_kwh, asset.get("soc_max", 1) * capacity_kwh
    stored_kwh, cycled_kwh = [asset["soc_init"] * capacity_kwh], 0
    for step in milp.steps:
        in_kwh, out_kwh = milp.hours * efficiency * charge[step], milp.hours * discharge[step] / efficiency
        now_kwh = milp.amount()
        kept_kwh = (1 - asset.get("self_discharge_rate", 0)) * stored_kwh[-1]
        milp.require(now_kwh == kept_kwh + in_kwh - out_kwh - driven_kwh(milp, asset, step, now_kwh))
        milp.require(charging[step] + discharging[step] <= 1)
        milp.require(now_kwh <= ceiling_kwh + LARGE_KWH * (1 - charging[step]))
        milp.require(now_kwh >= floor_kwh * discharging[step])
        milp.require(now_kwh + milp.miss("charge", asset["id"], "soc_min", step + 1, milp.hours) >= floor_kwh)
        stored_kwh.append(now_kwh)
        cycled_kwh += in_kwh + out_kwh
    if "max_cycles" in asset:
        milp.require(cycled_kwh <= 2 * capacity_kwh * asset["max_cycles"])
    charge_targets(milp, asset, stored_kwh, milp.hours * efficiency * charge_kw)
    milp.steering_eur += asset.get("wear_eur_per_kwh", 0) * milp.hours * sum(discharge)
    milp.steering_eur -= asset.get("end_value_eur_per_kwh", 0) * stored_kwh[-1]
    return net_kw


def driven_kwh(milp, asset, step, left_kwh):
    total_kwh = 0
    for trip in asset.get("trips", []):
        leave, back = hours_of(trip["leave"]), hours_of(trip["return"])
        total_kwh += trip["energy_kwh"] * hours_within(milp, step, leave, back) / (back - leave)
    if not total_kwh:
        return 0
    undriven_kwh = milp.miss("driving", asset["id"], "energy_kwh", step)
    empty = milp.binary()
    milp.require(undriven_kwh <= total_kwh * empty)
    milp.require(left_kwh <= LARGE_KWH * (1 - empty))
    return total_kwh - undriven_kwh


def charge_targets(milp, asset, stored_kwh, full_step_kwh):
    def want(step_end, soc):
        missing_kwh = milp.miss("charge", asset["id"], "target", step_end)
        milp.require(stored_kwh[step_end] + missing_kwh >= soc * asset["storage_capacity"])

    def step_end_by(stamp):
        return math.floor(hours_of(stamp) / milp.hours + INSTANT_HOURS)

    last, end_soc = len(milp.steps), min(asset["soc_init"], asset.get("soc_max", 1))
    for trip in asset.get("trips", []):
        if "soc_target" in trip:
            want(step_end_by(trip["leave"]), trip["soc_target"])
    if "soc_target" in asset:
        due = step_end_by(asset["t_target"]) if "t_target" in asset else last
        later_soc = max(0, due - last) * full_step_kwh / asset["storage_capacity"]
        want(min(due, last), asset["soc_target"] - later_soc)
        end_soc = min(end_soc, asset["soc_target"]) if due < last else 0
    if "end_value_eur_per_kwh" not in asset:
        want(last, end_soc)


BY_TYPE = {
    "non_flexible_load": inflexible_load,
    "pv": pv,
    "dispatchable_production": generator,
    "flexible_load": flexible_load,
    "hvac": heat_pump,
    "battery_storage": storage,
    "electric_vehicle": storage,
}
