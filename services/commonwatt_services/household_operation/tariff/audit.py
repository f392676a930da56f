"""The audit: the building from its differential equations, and the bill one quarter-hour at a time."""

import math

import numpy as np
from scipy.linalg import expm

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.tariff.audit_advice import audit_advice
from commonwatt_services.household_operation.tariff.audit_tariff import Books, Place, places_of
from commonwatt_services.household_operation.tariff.inputs import Inputs, read_inputs
from commonwatt_services.household_operation.tariff.plan import NOTICED_K
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Run, TariffResult


def audit(request: TariffRequest, result: TariffResult, auditor: Auditor) -> None:
    if request.task == "recommend":
        if auditor.holds("shape", "The recommendation", bool(result.recommendation)) and result.recommendation:
            audit_advice(request, result, result.recommendation, auditor)
        return
    inputs, is_plan = read_inputs(request, []), request.task == "plan"
    horizon, runs = inputs.horizon, [run for run in (result.controller, result.thermostat) if run]
    forecasts = [each for each in (result.forecast_load_kw, result.high_load_kw) if each is not None]
    series = forecasts + [each for run in runs for each in (run.heat_pump_kw, run.indoor_c)]
    fits = (len(runs), len(forecasts)) == ((1, 2) if is_plan else (2, 1))
    fits &= all((each.start, len(each)) == (horizon.start, horizon.steps) for each in series)
    if not auditor.holds("shape", "The list of steps", fits):
        return
    places, roots_kw = places_of(request, horizon.step_starts.tolist()), _roots_so_far(request, inputs)
    auditor.holds("blocks", "The list of blocks", result.blocks == [block for _, block in places])
    seen_kw = inputs.readings_kw[: -horizon.steps] if is_plan else inputs.readings_kw
    lowest_kw, highest_kw = (np.full(horizon.steps, end(seen_kw)) for end in (np.nanmin, np.nanmax))
    in_order = np.array([lowest_kw, *(each.values for each in forecasts), highest_kw])
    auditor.at_most("forecast", "The forecast", in_order[:-1], in_order[1:])

    load_kw = forecasts[0].values if is_plan else inputs.readings_kw[-horizon.steps :]
    for run in runs:
        _audit_heating(inputs, run, auditor, holds=is_plan)
        offtake_kw = load_kw + run.heat_pump_kw.values
        books, agreed_kw = Books(request, places, offtake_kw, roots_kw), inputs.agreed_kw.tolist()
        supply_eur = offtake_kw @ inputs.supply_eur_per_kwh / 4
        books.audit_bill(auditor, run.bill, agreed_kw, supply_eur, pays_excess=request.pays_excess)
        books.audit_peaks(auditor, run.peaks, agreed_kw)
    auditor.holds("unconfirmed", "The list", bool(result.unconfirmed) == books.is_in_doubt())
    if not is_plan:
        auditor.equal("saving", "saving_eur", result.saving_eur or 0, runs[1].bill.total_eur - runs[0].bill.total_eur)
        return
    power_kw, indoor_c, warmth = runs[0].heat_pump_kw.values, runs[0].indoor_c.values, runs[0].comfort
    alone, high = (Books(request, places, power_kw + other_kw, roots_kw) for other_kw in (0, forecasts[1].values))
    for name, amount_eur in {
        "wear_eur": sum(abs(power_kw[1:] - power_kw[:-1])) * inputs.heat_pump.change_eur_per_kw,
        "heat_pump_energy_eur": alone.network_eur(agreed_kw, pays_excess=False)[0]
        + power_kw @ inputs.supply_eur_per_kwh / 4,
        "excess_at_high_load_eur": high.network_eur(agreed_kw, pays_excess=request.pays_excess)[2],
    }.items():
        auditor.equal("objective", name, result.objective_values.get(name, np.nan), amount_eur)
    priced = result.objective_values.get("discomfort_eur", np.nan) / max(inputs.eur_per_kelvin_hour, 1)
    outside = (warmth.too_cold_kelvin_hours + warmth.too_warm_kelvin_hours) * min(inputs.eur_per_kelvin_hour, 1)
    auditor.equal("objective", "discomfort_eur", priced, outside)
    misses_k = np.concatenate([inputs.min_c - indoor_c, indoor_c - inputs.max_c])
    amounts, noticed_k = [each.amount for each in result.shortfalls], misses_k[misses_k > NOTICED_K]
    if auditor.holds("shortfalls", "The number of shortfalls", len(amounts) == len(noticed_k)):
        auditor.equal("shortfalls", "A shortfall", amounts, noticed_k)


def _roots_so_far(request: TariffRequest, inputs: Inputs) -> dict[Place, float]:
    start, month = inputs.horizon.start, f"{inputs.horizon.clock_at(0):%Y-%m}"
    roots_kw = {(month, block): root_kw for block, root_kw in enumerate(request.excess_so_far_kw or (), 1)}
    places = places_of(request, range(start - 900 * len(inputs.so_far_kw), start, 900))
    for place, offtake_kw in zip(places, inputs.so_far_kw.tolist(), strict=True):
        roots_kw[place] = math.hypot(roots_kw.get(place, 0), max(offtake_kw - inputs.agreed_kw[place[1] - 1], 0))
    return roots_kw


def _audit_heating(inputs: Inputs, run: Run, auditor: Auditor, *, holds: bool) -> None:
    power_kw, pump = run.heat_pump_kw.values, inputs.heat_pump
    if pump.modes:
        by_mode = {"off": 0, "eco": pump.modes.eco_kw, "normal": pump.modes.normal_kw, "boost": pump.modes.boost_kw}
        if auditor.holds("power", "The list of modes", len(run.modes or ()) == len(power_kw)):
            auditor.equal("power", "A mode's power", power_kw, [by_mode.get(mode, np.nan) for mode in run.modes or ()])
    else:
        auditor.equal("power", "The power", power_kw, np.clip(power_kw, 0, pump.max_kw))
    auditor.equal("power", "heat_pump_kwh", run.heat_pump_kwh, power_kw.sum() / 4)
    if holds:
        minutes = [inputs.horizon.clock_at(step + 1).minute for step in np.flatnonzero(np.diff(power_kw)).tolist()]
        auditor.holds("hold", "A change of power", not any(minute % (15 * pump.hold_steps) for minute in minutes))
    indoor_c, warmth = _indoor_c(inputs, power_kw), run.comfort
    auditor.equal("building", "indoor_c", run.indoor_c.values, indoor_c)
    outside_k = indoor_c - np.clip(indoor_c, inputs.min_c, inputs.max_c)
    auditor.equal(
        "comfort",
        "A figure of comfort",
        [warmth.mean_c, warmth.lowest_c, warmth.highest_c, warmth.too_cold_kelvin_hours, warmth.too_warm_kelvin_hours],
        [
            indoor_c.mean(),
            min(indoor_c),
            max(indoor_c),
            -sum(outside_k[outside_k < 0]) / 4,
            sum(outside_k[outside_k > 0]) / 4,
        ],
    )


def _indoor_c(inputs: Inputs, power_kw: np.ndarray) -> np.ndarray:
    """In each step, the state decays towards the balance that the step's heat and weather would end in."""
    circuit, weather = inputs.building.circuit, inputs.weather
    loss, coupling = circuit.loss_kw_per_k, circuit.coupling_kw_per_k
    flows = np.array([[-loss - coupling, coupling, 1], [coupling, -coupling, 0], [0, 0, -1]])
    decay = expm(flows / np.array([[circuit.indoor_kwh_per_k], [circuit.mass_kwh_per_k], [circuit.emitter_hours]]) / 4)
    heat_kw = power_kw * np.exp(circuit.heat_rise_per_k * weather.outdoor_c.clip(-30, 20))
    gains_kw = circuit.gains_kw + circuit.solar_m2 * weather.sun_kw_per_m2
    if inputs.building.network:
        gains_kw = gains_kw + inputs.building.network.gains_kw(weather)
    settled_c = weather.outdoor_c + (heat_kw + gains_kw) / loss
    state, indoor_c = np.array(inputs.state), np.empty(len(power_kw))
    for step, balance in enumerate(np.column_stack([settled_c, settled_c, heat_kw])):
        state = balance + decay @ (state - balance)
        indoor_c[step] = state[0]
    return indoor_c
