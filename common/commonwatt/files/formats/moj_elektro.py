"""Moj elektro: A+ and A- in kWh, stamped at the end of each quarter-hour."""

import re

from commonwatt.files.channels import Channel, channel, steps_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.stamps import read_stamps
from commonwatt.files.tables import Table
from commonwatt.files.units import UNITS

NAME = "a Moj elektro export"
# A code page without the letter leaves something else in its place.
_TIME = ".?asovna zna.?ka"


def recognises(table: Table) -> bool:
    return "energija a" in table.keys


def read(table: Table, options: Options) -> dict[str, Channel]:
    if (times := table.find(_TIME)) is None:
        raise Unreadable(f"It looks like {NAME}, but has no column 'Časovna značka'. Export it again.")
    if options.unit not in (None, "kWh"):
        raise Unreadable(f"It is {NAME}, in kWh and not in {options.unit}. Leave out `--unit`.")
    table.check_one_meter(table.find("merilno mesto"))
    steps = steps_of(read_stamps(table, times, None, options), options, "Europe/Ljubljana", "end")
    channels = {}
    for direction, sign in (("offtake", "+"), ("injection", "-")):
        if (column := _signed(table, "energija", sign)) is not None:
            status = _signed(table, "status od.?itka", sign)
            estimated = None if status is None else ~table.matches(status, "")
            if estimated is not None and estimated.any():
                table.notes.append("A reading with a status code counts as estimated.")
            values = read_numbers(table, column, options, ".", unit=UNITS["kWh"])
            channels[direction] = channel(table, column, values, UNITS["kWh"], steps, estimated)
    if not channels:
        raise Unreadable(f"It looks like {NAME}, but has no column 'Energija A+'. Export it again.")
    return channels


def _signed(table: Table, name: str, sign: str) -> int | None:
    found = (at for at, key in enumerate(table.keys) if re.fullmatch(f"{name} a", key))
    return next((at for at in found if table.names[at].replace("\u2212", "-").endswith(sign)), None)
