"""One module per format. A new one has `NAME`, `recognises` and `read`, and a place in one of the lists."""

from typing import Protocol

from commonwatt.files.channels import Channel
from commonwatt.files.formats import e_redes, entsoe_new, entsoe_old, fluvius, moj_elektro, smard
from commonwatt.files.options import Options
from commonwatt.files.price_rows import Found
from commonwatt.files.tables import Table


class Format(Protocol):
    NAME: str

    def recognises(self, table: Table) -> bool: ...

    def read(self, table: Table, options: Options) -> dict[str, Channel]:
        """The directions that the file has."""


class PriceFormat(Protocol):
    NAME: str

    def recognises(self, table: Table) -> bool: ...

    def read(self, table: Table, options: Options) -> Found:
        """The zone that `options.column` names, or the only one."""


EXPORTS: tuple[Format, ...] = (fluvius, e_redes, moj_elektro)
PRICE_EXPORTS: tuple[PriceFormat, ...] = (entsoe_old, entsoe_new, smard)


def price_export_of(table: Table) -> PriceFormat | None:
    return next((export for export in PRICE_EXPORTS if export.recognises(table)), None)


def export_of(table: Table) -> Format | None:
    return next((export for export in EXPORTS if export.recognises(table)), None)
