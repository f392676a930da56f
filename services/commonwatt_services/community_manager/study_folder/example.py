"""A generated folder to start from: a week of the settlement's street, with devices. Nothing in it is measured."""

import math
from datetime import date, timedelta
from pathlib import Path

from commonwatt_services.community_manager.settlement import example

_FIRST_DAY, _DAYS = date(2026, 5, 18), 7
_DEVICES = """\
member,kind,capacity_kwh,power_kw,kwh_per_day,leaves_at,returns_at,earliest_start,latest_end,days
Number 3,battery,8,4,,,,,,
Number 3,heat pump,,2.5,,,,,,
Number 5,ev,60,7.4,9,07:30,17:30,,,weekdays
Number 7,water heater,10,2,6,,,,,
Number 7,appliance,,,1.2,,,09:00,18:00,mon wed sat
Bakery,flexible load,,3,12,,,,,
"""
_VARIANTS = """\
variant,shared_battery_kwh,pv_factor
A shared battery,30,
"""


def write_example(path: Path) -> None:
    example.write_example(path, _FIRST_DAY, _DAYS)
    weather = "time,outdoor_temp_c\n" + "".join(
        f"{_FIRST_DAY + timedelta(days=day)} {hour:02}:00,{_outdoor_temp_c(day, hour):.1f}\n"
        for day in range(_DAYS)
        for hour in range(24)
    )
    for name, text in (("devices.csv", _DEVICES), ("variants.csv", _VARIANTS), ("weather.csv", weather)):
        (path / name).write_text(text, encoding="utf-8")


def _outdoor_temp_c(day: int, hour: int) -> float:
    return 12 + day % 3 + 5 * math.cos((hour - 15) / 12 * math.pi)
