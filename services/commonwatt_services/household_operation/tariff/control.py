"""The two controllers: the predictive one's view ahead, and the thermostat."""

import numpy as np

from commonwatt_services.household_operation.tariff.billing import Terms
from commonwatt_services.household_operation.tariff.calendar import STEP_SECONDS, Days
from commonwatt_services.household_operation.tariff.forecast import HISTORY_STEPS
from commonwatt_services.household_operation.tariff.inputs import Inputs
from commonwatt_services.household_operation.tariff.outlook import Outlook, walk
from commonwatt_services.household_operation.thermal.model import ThermalModel

#: From full power at `min_c` to none.
_THERMOSTAT_BAND_K = 1.0


class Physics:
    """A building in the horizon's weather."""

    def __init__(self, model: ThermalModel, inputs: Inputs) -> None:
        self.carry, feed = model.circuit.step_matrices(STEP_SECONDS)
        self.push_per_kw = np.outer(model.circuit.heat_per_kw(inputs.weather.outdoor_c), feed[:, 0])
        self.push_per_gain_kw = feed[:, 1]
        self.free_push = np.outer(model.drive_kw(inputs.weather), feed[:, 1])

    def after(self, state: np.ndarray, step: int, power_kw: float) -> np.ndarray:
        return self.carry @ state + self.free_push[step] + self.push_per_kw[step] * power_kw


def periods_of(inputs: Inputs, days: Days) -> np.ndarray:
    """For each step of the horizon, the period in which a plan holds its power."""
    begins = days.quarter[HISTORY_STEPS:] % inputs.heat_pump.hold_steps == 0
    return np.cumsum(begins) - begins[0]


def outlook_of(
    inputs: Inputs,
    terms: Terms,
    physics: Physics,
    ahead: slice,
    *,
    period: np.ndarray,
    state: np.ndarray,
    high_load_kw: np.ndarray,
    squares: np.ndarray,
    gains_kw: np.ndarray,
    margin_k: float,
    last_kw: float | None = None,
) -> Outlook:
    """`squares` are the squared excesses so far by account, and `gains_kw` is heat that the model does not know of."""
    calendar, account = terms.calendar, terms.calendar.account[ahead]
    pushes = physics.free_push[ahead] + np.outer(gains_kw, physics.push_per_gain_kw)
    min_c, max_c = inputs.min_c[ahead], inputs.max_c[ahead]
    return Outlook(
        period=period[ahead] - period[ahead][0],
        levels_kw=np.array(inputs.heat_pump.levels_kw),
        eur_per_kwh=inputs.supply_eur_per_kwh[ahead] + calendar.energy_rate.ravel()[account],
        room_kw=inputs.agreed_kw[calendar.block[ahead]] - high_load_kw,
        account=account,
        excess_eur_per_kw=calendar.excess_rate.ravel() * terms.pays_excess,
        root_so_far_kw=np.sqrt(squares),
        carry=physics.carry,
        push_per_kw=physics.push_per_kw[ahead],
        free_c=walk(physics.carry, state, pushes)[:, 0],
        min_c=np.minimum(min_c + margin_k, (min_c + max_c) / 2),
        max_c=max_c,
        eur_per_kelvin_hour=inputs.eur_per_kelvin_hour,
        change_eur_per_kw=inputs.heat_pump.change_eur_per_kw,
        last_kw=last_kw,
    )


def thermostat_kw(inputs: Inputs, step: int, indoor_c: float, last_kw: float) -> float:
    levels_kw = inputs.heat_pump.levels_kw
    band_k = min(_THERMOSTAT_BAND_K, max(inputs.max_c[step] - inputs.min_c[step], 0.2))
    demand = float(min(max(1 - (indoor_c - inputs.min_c[step]) / band_k, 0), 1))
    if inputs.settings.thermostat == "on_off":
        return last_kw if 0 < demand < 1 else demand * levels_kw[-1]
    if inputs.heat_pump.modes:
        return min(levels_kw, key=lambda level: abs(level - demand * levels_kw[-1]))
    return min(round(demand * levels_kw[-1], 6), levels_kw[-1])


def thermostat_run(inputs: Inputs, period: np.ndarray) -> np.ndarray:
    """It decides at the start of each period."""
    building, state = Physics(inputs.building, inputs), np.array(inputs.state)
    power_kw, held_kw = np.empty(len(period)), 0.0
    for step in range(len(period)):
        if not step or period[step] != period[step - 1]:
            held_kw = thermostat_kw(inputs, step, state[0], held_kw)
        power_kw[step], state = held_kw, building.after(state, step, held_kw)
    return power_kw
