"""Which days are fitted and which are scored, and the reasons why a record cannot identify a model."""

from typing import NamedTuple

import numpy as np

from commonwatt.errors import Rejected
from commonwatt_services.household_operation.thermal.fitting import Fit, rise_k_per_kw
from commonwatt_services.household_operation.thermal.forecasts import Forecasts
from commonwatt_services.household_operation.thermal.record import Record
from commonwatt_services.household_operation.thermal.request import ThermalRequest

LEAST_DAYS = 7
MOST_UNCERTAINTY = 0.35
_VARY = "Log some days on which the set point is raised and lowered by 2 K or so, for hours at a time."


class Split(NamedTuple):
    """The first step of the days that try the network, and of those that are scored."""

    trial: int
    test: int


def split_of(request: ThermalRequest, record: Record) -> Split:
    steps = len(record.power_kw)
    origins = record.origins(0, steps)
    if (days := len(origins) / record.steps_per_day) < LEAST_DAYS:
        raise Rejected(
            "logs",
            f"Of the {steps / record.steps_per_day:.1f} days that all logs span, {days:.1f} are usable after the first "
            f"day and the gaps, and {LEAST_DAYS} are needed. Give longer logs, or raise `longest_gap_minutes`.",
        )
    fitted = int(len(origins) * (1 - request.test_share))
    split = Split(int(origins[fitted * 3 // 4]), int(origins[fitted]))
    for first, end, part in ((0, split.test, "earlier"), (split.test, steps, "later")):
        if not Forecasts(record, record.origins(first, end), end).counts[:, -1].any():
            raise Rejected(
                "logs",
                f"The {part} days have no 27 hours in a row without a gap, which a forecast of a day ahead needs. "
                "Give fuller logs, or raise `longest_gap_minutes` or `test_share`.",
            )
    return split


def check_variety(request: ThermalRequest, record: Record, end: int) -> None:
    steps, heating, weather = record.origins(0, end), request.logs.heating_path, record.weather
    power, indoor, outdoor = record.power_kw[steps], record.indoor_c[steps], weather.outdoor_c[steps]
    if power.max() < 0.02:
        raise Rejected(heating, "The heating is never on in the days to be fitted. Give logs of the heating season.")
    if (np.diff(power) > 0).sum() >= 24 * max(1, (np.diff(power) < 0).sum()):
        raise Rejected(heating, "The power keeps rising, like a running total. Give that as `heating_meter_kwh`.")
    if power.std() < 0.05 * power.mean():
        message = f"The power stays near {power.mean():.3g} kW, so its effect cannot be told from other heat."
        raise Rejected(heating, f"{message} {_VARY}")
    if indoor.std() < 0.05:
        message = f"It stays at {indoor.mean():.1f} °C, which hides how the building stores heat."
        raise Rejected("logs.indoor_c", f"{message} Check that it is measured, and no set point. {_VARY}")
    if outdoor.std() < 0.5:
        message = f"It stays at {outdoor.mean():.1f} °C, so the loss cannot be told from steady gains."
        raise Rejected("logs.outdoor_c", f"{message} Check the sensor.")
    if (difference := float((indoor - outdoor).mean())) < 2:
        message = f"Indoors is {difference:.1f} K warmer than outdoors on average, and 2 K are needed to see a loss."
        raise Rejected("logs.outdoor_c", f"{message} Give logs of the heating season, and check that none are swapped.")
    causes = np.column_stack([np.ones(len(steps)), outdoor, weather.sun_kw_per_m2[steps]])
    if (power - causes @ np.linalg.lstsq(causes, power)[0]).std() < 0.1 * power.std():
        raise Rejected(heating, f"The power only follows the weather, so their effects cannot be told apart. {_VARY}")


def check_fit(request: ThermalRequest, record: Record, end: int, fit: Fit) -> None:
    swing_k = rise_k_per_kw(fit.circuit, 6) * float(np.nanstd(record.power_kw[:end]))
    if fit.rise_uncertainty > MOST_UNCERTAINTY or swing_k < 0.03:
        raise Rejected(
            request.logs.heating_path,
            f"The room does not clearly warm with this power: its usual swing, held for 6 hours, seems to give "
            f"{swing_k:.2f} K, give or take {fit.rise_uncertainty:.0%}. It takes 0.03 K, "
            f"within {MOST_UNCERTAINTY:.0%}. Check that the logs are of one building and on one clock. {_VARY}",
        )
