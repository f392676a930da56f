"""What control avoids, by the numbers of controlled devices. A later request takes it as it is."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Model, NonNegative, Number, fault

ARTIFACT = "matrix.json"
MAX_LEVELS = 11

Counts = Annotated[list[Annotated[int, Field(strict=True, ge=0, le=10**7)]], Field(min_length=1, max_length=MAX_LEVELS)]
Amounts = list[list[Number | None]]
AMOUNTS = ("avoided_energy_cost_eur", "avoided_peak_cost_eur", "avoided_cost_eur", "avoided_co2_kg")


def check_rising(counts: list[int], field: str) -> None:
    if any(later <= earlier for earlier, later in pairwise(counts)):
        raise fault(f"{counts} does not rise. Give each number once, the smallest first.", f".{field}")


class ValueMatrix(Model):
    """Each amount has a row per number of heat pumps and a column per number of boilers. Null is a cell not valued."""

    format_version: Literal[1] = 1
    days: Annotated[int, Field(strict=True, ge=1)]
    """The amounts are sums over this many days. Only a whole year gives yearly ones."""
    heat_pumps: Counts
    boilers: Counts
    heat_pump_kw: list[NonNegative]
    """The installed electric power of each row's heat pumps."""
    boiler_kw: list[NonNegative]
    """The installed electric power of each column's boilers."""
    avoided_energy_cost_eur: Amounts
    avoided_peak_cost_eur: Amounts
    avoided_cost_eur: Amounts
    """Energy and peak together."""
    avoided_co2_kg: Amounts | None = None
    """Null where no carbon intensity was given."""

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        rows, columns = len(self.heat_pumps), len(self.boilers)
        check_rising(self.heat_pumps, "heat_pumps")
        check_rising(self.boilers, "boilers")
        for field, wanted in (("heat_pump_kw", rows), ("boiler_kw", columns)):
            if (given := len(getattr(self, field))) != wanted:
                raise fault(f"There are {given} powers for {wanted} numbers of devices. Give one each.", f".{field}")
        for field in AMOUNTS:
            amounts = getattr(self, field)
            if amounts is not None and [len(row) for row in amounts] != [columns] * rows:
                raise fault(f"Give {rows} rows of {columns} amounts, as `heat_pumps` and `boilers` have.", f".{field}")
        return self
