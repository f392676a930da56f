"""ENTSO-E's earlier export of day-ahead prices: one zone, which the header names like `BZN|FR`."""

from commonwatt.files.formats import entsoe
from commonwatt.files.options import Options
from commonwatt.files.price_rows import Found
from commonwatt.files.tables import Table
from commonwatt.files.zones import pick

NAME = "an ENTSO-E export of the old kind"


def recognises(table: Table) -> bool:
    return entsoe.has_columns(table) and "area" not in table.keys


def read(table: Table, options: Options) -> Found:
    zone = table.find("bzn .*")
    name = table.names[entsoe.column_of(table, entsoe.PRICE) if zone is None else zone]
    pick([name], options.column)
    timezone, unit = entsoe.timezone_of(table, options), entsoe.price_unit(table, options)
    return Found(entsoe.read_run(table, options, timezone), unit, name, timezone)
