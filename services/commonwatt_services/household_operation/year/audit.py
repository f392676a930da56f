"""The audit of both runs, hour by hour. With `like_flex` it holds them to FLEX's books, faults included."""

from datetime import datetime

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.year.audit_heat import Hours, audit_building, audit_heating, audit_tanks
from commonwatt_services.household_operation.year.inputs import Inputs, read_inputs
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import FLOWS, STATES, Run, YearResult


def audit(request: YearRequest, result: YearResult, auditor: Auditor) -> None:
    inputs = read_inputs(request)
    steps = inputs.horizon.steps
    month_of_hour = [(moment.year, moment.month) for moment in map(inputs.horizon.clock_at, range(steps))]
    months, month_index = np.unique(np.array(month_of_hour) @ [100, 1], return_inverse=True)
    runs = [(result.reference, False), *([(result.optimum, True)] if result.optimum else [])]
    fits = (result.like_flex, result.hours) == (request.like_flex, steps) and all(
        len(run.hours().get(name, ())) == steps for run, _ in runs for name in (*FLOWS, *STATES)
    )
    if not auditor.holds("shape", "The hours", fits and result.months == [f"{m // 100}-{m % 100:02}" for m in months]):
        return
    for run, is_optimum in runs:
        hours, is_sound = run.hours(), is_optimum or not request.like_flex
        _audit_given(inputs, hours, auditor)
        audit_building(inputs, result.start_mass_c, hours, auditor)
        audit_tanks(inputs, hours, auditor, is_optimum=is_optimum)
        audit_heating(inputs, result, hours, auditor, is_optimum=is_optimum)
        (_audit_electricity if is_sound else _audit_flex_reference)(inputs, hours, auditor)
        _audit_sums(inputs, run, month_index, auditor, has_ties=is_optimum and request.like_flex)
    if result.optimum:
        saving_eur = result.reference.cost_eur - result.optimum.cost_eur
        auditor.equal("cost", "saving_eur", np.nan if result.saving_eur is None else result.saving_eur, saving_eur)
        _audit_shortfalls(inputs, result, result.optimum.hours(), auditor)
        _audit_comparison(inputs, result.reference, result.optimum, auditor)


def _audit_given(inputs: Inputs, hours: Hours, auditor: Auditor) -> None:
    for name, given in (
        ("solar_gain_kwh", inputs.solar_kw),
        ("hot_water_kwh", inputs.hot_water_kw),
        ("pv_kwh", inputs.pv_kw),
        ("driving_kwh", inputs.driving_kw),
        ("appliances_kwh", inputs.appliances_kw),
        ("outdoor_c", inputs.outdoor_c),
        ("electricity_eur_per_kwh", inputs.price),
        ("feed_in_eur_per_kwh", inputs.feed_in_price),
        ("fuel_eur_per_kwh", inputs.fuel_price),
    ):
        auditor.equal("given", name, hours[name], given)


def _load(inputs: Inputs, hours: Hours) -> np.ndarray:
    """Without the element."""
    return inputs.appliances_kw + sum(hours[f"{name}_electricity_kwh"] for name in ("space", "water", "cooling"))


def _audit_electricity(inputs: Inputs, hours: Hours, auditor: Auditor) -> None:
    like_flex, bought, sold = inputs.request.like_flex, hours["import_kwh"], hours["export_kwh"]
    for name in FLOWS:
        auditor.at_most("signs", name, 0, hours[name])
    load = _load(inputs, hours) + hours["element_kwh"] / inputs.element.efficiency
    auditor.equal("balance", "load_kwh", hours["load_kwh"], load)
    back = hours["vehicle_discharge_kwh"] - inputs.driving_kw + hours["driving_missed_kwh"]
    sources = {"grid": bought, "pv": inputs.pv_kw - sold - hours["pv_curtailed_kwh"], "vehicle": back}
    sources["battery"] = hours["battery_discharge_kwh"]
    sinks = {"load": load, "battery": hours["battery_charge_kwh"], "vehicle": hours["vehicle_charge_kwh"]}
    auditor.equal("balance", "The house's electricity", sum(sources.values()), sum(sinks.values()))
    for source, given in sources.items():
        routed = sum(hours[f"{source}_to_{sink}_kwh"] for sink in sinks if sink != source)
        auditor.equal("routes", f"What leaves the {source}", routed, given)
    for sink, taken in sinks.items():
        routed = sum(hours[f"{source}_to_{sink}_kwh"] for source in sources if sink != source)
        auditor.equal("routes", f"What reaches the {sink}", routed, taken)
    auditor.equal("routes", "pv_to_grid_kwh", hours["pv_to_grid_kwh"], sold)
    auditor.at_most("limits", "export_kwh", sold, inputs.max_export_kw)

    for name, store, start, plugged, feeds in (
        ("battery", inputs.battery, 0.0, 1.0, 1.0),
        ("vehicle", inputs.vehicle, inputs.vehicle.capacity_kwh, inputs.plugged_in, inputs.bidirectional),
    ):
        level, given = hours[f"{name}_level_kwh"], hours[f"{name}_discharge_kwh"]
        linearised = like_flex and name == "battery"
        drained = given * (2 - store.discharge_efficiency) if linearised else given / store.discharge_efficiency
        auditor.equal("stores", name, np.diff(level, prepend=start), sinks[name] * store.charge_efficiency - drained)
        auditor.at_most("limits", f"{name}_level_kwh", np.abs(level - store.capacity_kwh / 2), store.capacity_kwh / 2)
        auditor.at_most("limits", f"{name}_charge_kwh", sinks[name], store.max_charge_kw * plugged)
        auditor.at_most("limits", f"{name}_discharge_kwh", sources[name], store.max_discharge_kw * plugged * feeds)
        auditor.equal("one_way", name, np.minimum(sources[name], sinks[name]), 0)
    auditor.equal("one_way", "The room", np.minimum(hours["room_heating_kwh"], hours["room_cooling_kwh"]), 0)
    if not like_flex:
        auditor.equal("one_way", "The meter", np.minimum(bought, sold), 0)


def _audit_flex_reference(inputs: Inputs, hours: Hours, auditor: Auditor) -> None:
    battery, vehicle = inputs.battery, inputs.vehicle
    charge, discharge, car = hours["battery_charge_kwh"], hours["battery_discharge_kwh"], hours["vehicle_charge_kwh"]
    used = _load(inputs, hours) + hours["element_space_kwh"] + hours["element_water_kwh"] / inputs.element.efficiency
    supplied = hours["import_kwh"] - hours["export_kwh"] + inputs.pv_kw - hours["pv_curtailed_kwh"] + discharge
    auditor.equal("balance", "The house's electricity", supplied, used + charge + car / vehicle.charge_efficiency)
    for name, store, change in (
        ("battery", battery, charge * battery.charge_efficiency - discharge / battery.discharge_efficiency),
        ("vehicle", vehicle, car - inputs.driving_kw / vehicle.discharge_efficiency),
    ):
        auditor.equal("stores", name, np.diff(hours[f"{name}_level_kwh"], prepend=store.capacity_kwh), change)


def _audit_sums(inputs: Inputs, run: Run, month_index: np.ndarray, auditor: Auditor, *, has_ties: bool) -> None:
    hours = run.hours()
    prices = {"import": inputs.price, "export": -inputs.feed_in_price, "fuel": inputs.fuel_price}
    cost = np.sum([price * hours[f"{name}_kwh"] for name, price in prices.items()], axis=0)
    if has_ties:
        weights = {"battery_charge": 10, "battery_discharge": 10, "vehicle_charge": 9, "vehicle_discharge": 9}
        weights |= {"element": 5, "space_tank_in": 3, "space_tank_out": 3, "water_tank_in": 3, "water_tank_out": 3}
        cost += sum(weight * hours[f"{name}_kwh"] for name, weight in weights.items()) / 1e6
    auditor.equal("cost", "cost_eur", run.cost_eur, cost.sum())
    auditor.equal("cost", "The monthly cost", run.monthly["cost_eur"], np.bincount(month_index, cost))
    auditor.equal("sums", "peak_import_kw", run.peak_import_kw, max(hours["import_kwh"].tolist()))
    for name in FLOWS:
        by_month = np.bincount(month_index, hours[name])
        auditor.equal("sums", name, [run.totals[name], *run.monthly[name]], [by_month.sum(), *by_month])


def _excesses(inputs: Inputs, hours: Hours) -> dict[tuple[str, str], np.ndarray]:
    return {
        ("grid", "max_import_kw"): hours["import_kwh"] - inputs.max_import_kw,
        ("vehicle", "speed_km_per_h"): hours["driving_missed_kwh"],
        ("hot_water", "hot_water_kw"): hours["hot_water_missed_kwh"],
        ("space_heating_tank", "min_c"): inputs.space_tank.min_c - hours["space_tank_c"],
        ("hot_water_tank", "min_c"): inputs.water_tank.min_c - hours["water_tank_c"],
        ("room", "min_c"): inputs.min_c - hours["room_c"],
        ("room", "max_c"): hours["room_c"] - (inputs.max_c if inputs.cooling.power_kw else np.inf),
    }


def _audit_shortfalls(inputs: Inputs, result: YearResult, hours: Hours, auditor: Auditor) -> None:
    excesses = _excesses(inputs, hours)
    named = {limit: np.zeros(result.hours) for limit in excesses}
    for each in result.shortfalls:
        limit = each.asset_id, each.limit.removeprefix("away_")
        hour = round(datetime.fromisoformat(each.time).timestamp() - inputs.horizon.start) // 3600
        if auditor.holds("shortfalls", f"The shortfall at {each.time}", limit in named and 0 <= hour < result.hours):
            named[limit][hour] += each.amount
    for limit, excess in excesses.items():
        auditor.equal("shortfalls", " ".join(limit), named[limit], np.maximum(excess, 0))


def _audit_comparison(inputs: Inputs, reference: Run, optimum: Run, auditor: Auditor) -> None:
    """A reference that keeps every limit is a plan that the optimum could have chosen."""
    usual, best = reference.hours(), optimum.hours()
    if inputs.request.like_flex or max(excess.max() for excess in _excesses(inputs, usual).values()) > 1e-5:
        return
    auditor.at_most("comparison", "The optimum's cost", optimum.cost_eur, reference.cost_eur)
    for name in ("battery_level_kwh", "vehicle_level_kwh", "space_tank_c", "water_tank_c"):
        auditor.at_most("comparison", f"The last {name}", usual[name][-1], best[name][-1])
