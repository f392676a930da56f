"""E-REDES: mean power, stamped at the end of each quarter-hour."""

from commonwatt.files.channels import Channel, channel, metered_unit, steps_of
from commonwatt.files.numbers import read_numbers
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.stamps import read_stamps
from commonwatt.files.tables import Table

NAME = "an E-REDES export"
_COLUMNS = {"offtake": r"consumo registado( ativa)?( k ?wh?)?", "injection": r"injec?cao registada( ativa)?( k ?wh?)?"}


def recognises(table: Table) -> bool:
    return any(table.find(pattern) is not None for pattern in _COLUMNS.values())


def read(table: Table, options: Options) -> dict[str, Channel]:
    if (dates := table.find("data")) is None:
        raise Unreadable(f"It looks like {NAME}, but has no column 'Data'. Export it again.")
    steps = steps_of(read_stamps(table, dates, table.find("hora"), options), options, "Europe/Lisbon", "end")
    statuses = [at for at, key in enumerate(table.keys) if key.startswith("estado")]
    channels = {}
    for direction, pattern in _COLUMNS.items():
        if (column := table.find(pattern)) is not None:
            status = next((at for at in statuses if at > column), statuses[-1] if statuses else None)
            estimated = None if status is None else ~table.matches(status, "real")
            unit = metered_unit(table, column, options)
            values = read_numbers(table, column, options, unit=unit)
            channels[direction] = channel(table, column, values, unit, steps, estimated)
    return channels
