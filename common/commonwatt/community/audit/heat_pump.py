"""The audit of the heat pump and its room."""

import numpy as np

from commonwatt.community.assets.heat_pump import HeatPump
from commonwatt.community.audit.subject import Subject


def audit_heat_pump(pump: HeatPump, subject: Subject) -> None:
    outdoor, power_kw = subject.horizon.mean(pump.outdoor_temp), subject.take_kw
    inertia = pump.thermal_inertia or 0.0
    if pump.thermal_time_constant_hours is not None:
        inertia = float(np.exp(-subject.horizon.step_hours / pump.thermal_time_constant_hours))
    cools = pump.mode == "cooling" or (pump.mode == "auto") & (outdoor >= pump.setpoint_temp)
    kelvins_per_kw = np.where(cools, -pump.efficiency_factor, pump.efficiency_factor)

    temperature, temperatures = pump.indoor_temp, []
    for approached in (outdoor + kelvins_per_kw * power_kw).tolist():
        temperature = inertia * temperature + (1 - inertia) * approached
        temperatures.append(temperature)
    indoor = np.array(temperatures)
    subject.equal("indoor_temperature", subject.state, indoor)
    subject.misses("min_temp", pump.min_temp - indoor, at_step_end=True)
    subject.misses("max_temp", indoor - pump.max_temp, at_step_end=True)
    subject.check_energy_need(pump)
    subject.at_most("power_limits", power_kw, pump.p_max_kw)
    if subject.scheduled:
        return

    left_alone = ~subject.available(pump) | (not pump.auto_control)
    if left_alone.any():
        holding_kw = np.clip((pump.setpoint_temp - outdoor) / kelvins_per_kw, 0, pump.p_max_kw)
        baseline_kw = holding_kw if pump.baseline_forecast is None else subject.consumption_kw(pump.baseline_forecast)
        subject.equal("baselines", power_kw[left_alone], baseline_kw[left_alone])
    if pump.auto_control:
        subject.check_steered(pump, idle_when_unavailable=False)
