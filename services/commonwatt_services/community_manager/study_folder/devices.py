"""Each kind of device: its columns and defaults, and the assets that it becomes in a request."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.files.records import Record
from commonwatt_services.community_manager.study_folder.routines import Routine, routine_in, weekdays_in
from commonwatt_services.community_manager.study_folder.span import Span

#: Anything above was typed in Wh or W, or is no device of a community.
MOST_KWH, MOST_KW = 5000, 900
_EFFICIENCY = 0.95
#: From which hour to which, and the part of a day's hot water.
_DRAWS = ((7, 8, 0.4), (19, 21, 0.6))


@dataclass(frozen=True)
class Setting:
    """What all devices of a study have in common."""

    span: Span
    outdoor_temp: Document | None

    def stamp(self, seconds: int) -> str:
        return datetime.fromtimestamp(seconds, self.span.community.zone).isoformat()


def battery(name: str, capacity_kwh: float, power_kw: float | None, efficiency: float = _EFFICIENCY) -> Document:
    """It starts empty, so that it brings no free energy."""
    return {
        "type": "battery_storage",
        "id": name,
        "storage_capacity": capacity_kwh,
        "p_max_kw": power_kw or capacity_kwh / 2,
        "charge_efficiency": efficiency,
        "soc_init": 0.0,
    }


def amount_in(record: Record, column: str, most: float, default: float | None = None) -> float:
    """Above 0. Without a default, it is needed. The cell may repeat the column's unit, as in 8 kWh."""
    if (unit := re.search(r"kwh?", column)) and (cell := record.text(column)):
        record = Record(record.line, {column: re.sub(rf"(?<=\d) ?{unit[0]}$", "", cell, flags=re.IGNORECASE)})
    if (value := record.number(column, 0, most)) is None:
        if default is None:
            raise record.fault(column, "is empty, and this kind of device needs it. Give a number.")
        return default
    if "%" in record.cells[column] or not value:
        raise record.fault(column, "is no amount above 0. Give one in the column's unit, or leave the cell empty.")
    return value


def _fraction(record: Record, column: str, default: float) -> float:
    """A workbook's cell that shows 95 % holds 0.95."""
    if (value := record.number(column, 0, 100)) is None:
        return default
    fraction = value if value <= 1 and "%" not in record.cells[column] else value / 100
    if fraction < 0.1:
        raise record.fault(column, "is under 10 %. Give 10 to 100.")
    return fraction


def _battery(name: str, record: Record, _: Setting) -> list[Document]:
    capacity_kwh = amount_in(record, "capacity_kwh", MOST_KWH)
    power_kw = amount_in(record, "power_kw", MOST_KW, capacity_kwh / 2)
    return [battery(name, capacity_kwh, power_kw, _fraction(record, "efficiency_percent", _EFFICIENCY))]


def _ev(name: str, record: Record, setting: Setting) -> list[Document]:
    capacity_kwh, power_kw = amount_in(record, "capacity_kwh", 900, 60), amount_in(record, "power_kw", MOST_KW, 7.4)
    trip_kwh, target = amount_in(record, "kwh_per_day", 900, 8), _fraction(record, "charge_on_leaving_percent", 0.8)
    efficiency = _fraction(record, "efficiency_percent", _EFFICIENCY)
    away = routine_in(record, "leaves_at", "returns_at", (8, 18))
    if trip_kwh > target * capacity_kwh:
        raise _too_much(record, trip_kwh, f"it leaves with {target * capacity_kwh:g} kWh", "capacity_kwh")
    if trip_kwh * len(away.weekdays) > (week_kwh := power_kw * efficiency * (168 - away.hours * len(away.weekdays))):
        raise _too_much(record, trip_kwh, f"it can charge {week_kwh:g} kWh in a week", "power_kw")
    trips = [
        {"leave": setting.stamp(start), "return": setting.stamp(end), "energy_kwh": trip_kwh, "soc_target": target}
        for _, start, end in away.windows(setting.span)
    ]
    can_discharge = record.choice("can_discharge", ("yes", "no", "true", "false")) in ("yes", "true")
    vehicle = {"type": "electric_vehicle", "soc_init": target, "can_discharge": can_discharge, "trips": trips}
    return [battery(name, capacity_kwh, power_kw, efficiency) | vehicle]


def _heat_pump(name: str, record: Record, setting: Setting) -> list[Document]:
    least_c = amount_in(record, "min_temp_c", 35, 20)
    if (most_c := amount_in(record, "max_temp_c", 40, least_c + 4)) <= least_c:
        raise record.fault("max_temp_c", f"is not above the lowest temperature, {least_c:g}. Raise it.")
    if (loss_w_per_kelvin := amount_in(record, "heat_loss_w_per_kelvin", 100_000, 200)) < 5:
        raise record.fault("heat_loss_w_per_kelvin", "is less than any building loses. Give it in W, like 200.")
    heat_pump = {
        "type": "hvac",
        "id": name,
        "mode": "heating",
        "p_max_kw": amount_in(record, "power_kw", MOST_KW, 3),
        "efficiency_factor": 1000 * _cop(record, 3) / loss_w_per_kelvin,
        "thermal_time_constant_hours": amount_in(record, "time_constant_hours", 900, 40),
        **dict.fromkeys(("indoor_temp", "setpoint_temp", "min_temp"), least_c),
        "max_temp": most_c,
        "outdoor_temp": setting.outdoor_temp,
    }
    return [heat_pump]


def _water_heater(name: str, record: Record, setting: Setting) -> list[Document]:
    heat_kwh, power_kw = amount_in(record, "kwh_per_day", MOST_KWH, 6), amount_in(record, "power_kw", MOST_KW, 2)
    if heat_kwh > 24 * power_kw * (cop := _cop(record, 1)):
        raise _too_much(record, heat_kwh, f"it can heat {24 * power_kw * cop:g} kWh in a day", "power_kw")
    draws_kw = [
        Routine(timedelta(hours=start), timedelta(hours=end), weekdays_in(record)).spread_kw(
            part * heat_kwh, setting.span
        )
        for start, end, part in _DRAWS
    ]
    heater = {
        "type": "water_heater",
        "id": name,
        "storage_capacity": amount_in(record, "capacity_kwh", MOST_KWH, 10),
        "p_max_kw": power_kw,
        "cop": cop,
        "soc_init": 0.5,
        "self_discharge_per_hour": 0.005,
        "draw_kw": setting.span.series(np.sum(draws_kw, axis=0)),
    }
    return [heater]


def _appliance(name: str, record: Record, setting: Setting) -> list[Document]:
    run_kwh, hours = amount_in(record, "kwh_per_day", 900, 1), amount_in(record, "duration_hours", 24, 2)
    window, step_seconds = (
        routine_in(record, "earliest_start", "latest_end", (8, 20)),
        setting.span.community.step_seconds,
    )
    run_steps = max(round(3600 * hours), 1) / step_seconds
    profile_kw = [round(run_kwh / hours * min(run_steps - step, 1), 6) for step in range(math.ceil(run_steps))]
    room_steps = window.end.total_seconds() // step_seconds - math.ceil(window.start.total_seconds() / step_seconds)
    if room_steps < len(profile_kw):
        raise record.fault(
            "latest_end" if record.text("latest_end") else "duration_hours",
            f"leaves no room for a run of {hours:g} h in steps of {step_seconds // 60} minutes. "
            "Widen the window from `earliest_start` to `latest_end`, or shorten `duration_hours`.",
        )
    return [
        {
            "type": "appliance",
            "id": f"{name} {day}",
            "profile_kw": profile_kw,
            "earliest_start": setting.stamp(start),
            # When the clocks go forward, the window is an hour shorter and the run is not.
            "latest_end": setting.stamp(max(end, (math.ceil(start / step_seconds) + len(profile_kw)) * step_seconds)),
        }
        for day, start, end in window.windows(setting.span)
    ]


def _flexible_load(name: str, record: Record, setting: Setting) -> list[Document]:
    day_kwh = amount_in(record, "kwh_per_day", MOST_KWH)
    usual = routine_in(record, "usual_start", "usual_end", (8, 20))
    power_kw = amount_in(record, "power_kw", MOST_KW, 2 * day_kwh / usual.hours)
    if day_kwh > power_kw * usual.hours + 1e-9:
        raise _too_much(record, day_kwh, f"it can take {power_kw * usual.hours:g} kWh in its usual hours", "power_kw")
    load = {
        "type": "flexible_load",
        "id": name,
        "p_max_kw": power_kw,
        "total_expected_energy_consumption": day_kwh,
        "baseline_forecast": setting.span.series(np.minimum(usual.spread_kw(day_kwh, setting.span), power_kw)),
    }
    return [load]


def _cop(record: Record, default: float) -> float:
    if (cop := amount_in(record, "cop", 10, default)) < 0.5:
        raise record.fault("cop", "is under 0.5. Give the kWh of heat for each kWh of electricity, like 3.")
    return cop


def _too_much(record: Record, kwh_per_day: float, limit: str, column: str) -> Exception:
    return record.fault("kwh_per_day", f"asks for {kwh_per_day:g} kWh, and {limit}. Lower it, or raise `{column}`.")


@dataclass(frozen=True)
class Kind:
    assets: Callable[[str, Record, Setting], list[Document]]
    columns: tuple[str, ...]


_STORE = ("capacity_kwh", "power_kw", "efficiency_percent")
KINDS = {
    "battery": Kind(_battery, _STORE),
    "ev": Kind(
        _ev, (*_STORE, "kwh_per_day", "leaves_at", "returns_at", "days", "charge_on_leaving_percent", "can_discharge")
    ),
    "heat pump": Kind(
        _heat_pump, ("power_kw", "cop", "heat_loss_w_per_kelvin", "time_constant_hours", "min_temp_c", "max_temp_c")
    ),
    "water heater": Kind(_water_heater, ("capacity_kwh", "power_kw", "cop", "kwh_per_day", "days")),
    "appliance": Kind(_appliance, ("kwh_per_day", "duration_hours", "earliest_start", "latest_end", "days")),
    "flexible load": Kind(_flexible_load, ("kwh_per_day", "power_kw", "usual_start", "usual_end")),
}
