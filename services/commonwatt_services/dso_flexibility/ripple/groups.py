"""A request's groups as the planner takes them: their devices, their past and the oracle's view of their day."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import Rejected, shown
from commonwatt_services.dso_flexibility.oracle.coverage import check_coverage
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import pool_of
from commonwatt_services.dso_flexibility.ripple import recent
from commonwatt_services.dso_flexibility.ripple.checking import AFTER_STEPS, SimulatorCheck
from commonwatt_services.dso_flexibility.ripple.metered import fleet_of_meters
from commonwatt_services.dso_flexibility.ripple.planning import Group
from commonwatt_services.dso_flexibility.ripple.request import MAX_GROUPS, Measurements, RippleRequest
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.signals import STEPS_PER_DAY, SignalRules, all_signals
from commonwatt_services.dso_flexibility.ripple.signatures import group_devices
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet, build_fleet
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather


@dataclass(frozen=True)
class Devices:
    fleet: Fleet
    #: By group, in the order of planning.
    members: dict[str, np.ndarray]
    rules: dict[str, SignalRules]
    running_hours: dict[str, float]
    #: By group and step of the week before the day. A group's power is None where it is not known.
    past_signal: np.ndarray
    past_power_kw: list[np.ndarray | None]
    check: SimulatorCheck | None


def devices_of(request: RippleRequest, weather: Weather, day: Horizon, context: Context) -> Devices:
    now, measurements = recent.first_step_of(day, weather), request.measurements or Measurements()
    fleet = None if request.fleet is None else build_fleet(request.fleet, weather, context.warnings)
    ids = [device.id for device in measurements.devices] if fleet is None else fleet.ids.tolist()
    meters = recent.by_id(measurements.devices, set(ids), "device")
    if fleet is None:
        fleet = fleet_of_meters(measurements.devices, weather, recent.measured_days(list(meters.values()), day, now))
    reference_hours, hours = recent.needed_hours(request, fleet, weather, day, meters, context)
    members = _members(request, fleet, reference_hours)

    sent, rows = recent.by_id(request.past_signals, members, "group"), np.empty(len(fleet), dtype=int)
    past_signal, rules = np.zeros((len(members), recent.WEEK_STEPS), dtype=bool), {}
    for row, (name, own) in enumerate(members.items()):
        rows[own] = row
        part = request.rules if fleet.is_heat_pump[own].any() else request.boiler_rules or request.rules
        rules[name] = part.signal_rules
        if name in sent:
            past_signal[row] = recent.last_week(sent[name], day) >= 0.5

    check, past_power_kw = None, list[np.ndarray | None]()
    if request.is_checked or request.measurements is None:
        state = initial_state(fleet, weather, now - recent.WEEK_STEPS)
        week = simulate(fleet, weather, state=state, force_off=past_signal, groups=rows)
        past_power_kw = list(week.power_kw)
        if request.is_checked:
            check = SimulatorCheck(fleet, _going_on(weather), week.state, members, request.comfort)
    if request.measurements is not None:
        totals = recent.by_id(measurements.groups, members, "group")
        past_power_kw = [
            recent.measured_power_kw(name, fleet.take(own), totals, meters, day, context)
            for name, own in members.items()
        ]
    running_hours = {name: float(hours[own].max()) for name, own in members.items()}
    return Devices(fleet, members, rules, running_hours, past_signal, past_power_kw, check)


def _going_on(weather: Weather) -> Weather:
    """The hours after its end are those of the day before."""
    temperature_c, irradiance = (
        np.concatenate([values, values[-STEPS_PER_DAY:][:AFTER_STEPS]])
        for values in (weather.temperature_c, weather.irradiance_w_per_m2)
    )
    horizon = replace(weather.horizon, steps=len(temperature_c))
    return replace(weather, horizon=horizon, temperature_c=temperature_c, irradiance_w_per_m2=irradiance)


def _members(request: RippleRequest, fleet: Fleet, reference_hours: np.ndarray) -> dict[str, np.ndarray]:
    """The table's own groups in the order of their first rows, or else those by signature."""
    rows = request.device_rows
    names = [row.group for row in rows]
    if not any(names):
        return group_devices(fleet.is_heat_pump, reference_hours, request.heat_pump_groups)
    if None in names:
        raise Rejected(rows[names.index(None)].path("group"), "Give every device a group, or none of them.")
    if "heat_pump_groups" in request.model_fields_set:
        raise Rejected("heat_pump_groups", "The table already gives the groups. Remove this, or its `group` column.")
    if len(distinct := list(dict.fromkeys(names))) > MAX_GROUPS + 1:
        path = rows[names.index(distinct[-1])].path("group")
        raise Rejected(path, f"There are {len(distinct)} groups. Merge them into {MAX_GROUPS + 1}.")
    return {str(name): np.flatnonzero([each == name for each in names]) for name in distinct}


def groups_of(devices: Devices, oracle: Oracle, weather: Weather, day: Horizon, context: Context) -> list[Group]:
    """Warns of what the oracle was not trained on, and rejects what lies far outside."""
    end, weekday = recent.first_step_of(day, weather) + day.steps, day.clock_at(0).weekday()
    known = weather.temperature_c[:end], weather.irradiance_w_per_m2[:end]
    temperature_c, irradiance = (values[-STEPS_PER_DAY:] for values in known)
    check_coverage(context, "weather", "The weather", oracle, None, temperature_c, irradiance_w_per_m2=irradiance)
    groups = []
    for row, (name, own) in enumerate(devices.members.items()):
        pool, rules = pool_of(devices.fleet, own), devices.rules[name]
        check_coverage(
            context, "oracle", f"The group {shown(name)}", oracle, pool, signals=all_signals(rules, day.steps)
        )
        past = devices.past_power_kw[row], devices.past_signal[row]
        response = Response.of(oracle, pool, weekday, *known, *past, day.steps)
        groups.append(Group(name, response, devices.running_hours[name], rules))
    return groups
