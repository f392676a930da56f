"""One module per format. A new one has `NAME`, `recognises` and `read`, and a place in `EXPORTS`."""

from typing import Protocol

from commonwatt.files.channels import Channel
from commonwatt.files.formats import e_redes, fluvius, moj_elektro
from commonwatt.files.options import Options
from commonwatt.files.tables import Table


class Format(Protocol):
    NAME: str

    def recognises(self, table: Table) -> bool: ...

    def read(self, table: Table, options: Options) -> dict[str, Channel]:
        """The directions that the file has."""


EXPORTS: tuple[Format, ...] = (fluvius, e_redes, moj_elektro)


def export_of(table: Table) -> Format | None:
    return next((export for export in EXPORTS if export.recognises(table)), None)
