"""The request of `flexibility-value`."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, NonNegative, fault
from commonwatt.contracts.reading import read_request
from commonwatt.contracts.series import Prices, Values
from commonwatt.errors import Note
from commonwatt.reports.words import counted
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.ripple.checking import ComfortLimits
from commonwatt_services.dso_flexibility.ripple.request import MAX_GROUPS, RulesPart
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.weather import Seed, WeatherPart
from commonwatt_services.dso_flexibility.value.matrix import Counts, check_rising


class ValueRequest(Request):
    first_day: date
    """In `timezone`, like the months."""
    days: Annotated[int, Field(strict=True, ge=1, le=366)]
    fleet: FleetPart
    """The simulated devices. A cell takes the first ones of each kind."""
    scale: Annotated[int, Field(strict=True, ge=1, le=500)] = 1
    """How many of the operator's devices each simulated one stands for."""
    heat_pumps: Counts | None = None
    """The matrix's rows, in the operator's devices. By default none, a third, two thirds and all."""
    boilers: Counts | None = None
    """Its columns, likewise."""
    weather: WeatherPart
    """For the days and the 7 before them."""
    oracle: Artifact[Oracle] | None = None
    """By default a small one is trained on `fleet` and `weather`."""
    load_kw: Values
    """The operator's whole load with the devices uncontrolled, from at least 8 days before the first."""
    load_forecast_kw: Values | None = None
    """What each day is planned on. By default a forecast is made from the load before that day."""
    energy_price_eur_per_kwh: Prices
    peak_price_eur_per_kw: NonNegative = 0.0
    """On each month's highest quarter-hour. A part of a month pays its share of the days."""
    peak_margin_kw: NonNegative | None = None
    """A plan takes the month's peak so far as this much lower. By default from the forecast's recent errors."""
    co2_kg_per_kwh: Values | None = None
    """Of the electricity. It is counted, and not optimised."""
    align_years: Flag = False
    """Reads a series of another year by the day of the year. It must be at least 364 days long."""
    heat_pump_groups: Annotated[int, Field(strict=True, ge=1, le=MAX_GROUPS)] = 2
    rules: RulesPart = Field(default_factory=RulesPart)
    boiler_rules: RulesPart | None = None
    """For groups of boilers alone. By default `rules`."""
    check_in_simulator: Flag = True
    """Whether a signal is sent only if it pays and keeps comfort in the simulator."""
    comfort: ComfortLimits = Field(default_factory=ComfortLimits)
    seed: Seed = 0
    """Of the training, where no oracle is given."""
    include_power: Flag = False
    """Puts the largest cell's power for every step in the result. All cells' is in `power.parquet` anyway."""

    _document: Document = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not 1971 <= self.first_day.year <= 2200:
            raise fault(f"{self.first_day} lies outside the years 1971 to 2200. Give one like 2025-01-01.", "first_day")
        if "comfort" in self.model_fields_set and not self.check_in_simulator:
            raise fault("Only the check in the simulator keeps to it. Turn that on, or remove this.", "comfort")
        for field, kind in (("heat_pumps", "heat_pump"), ("boilers", "boiler")):
            simulated = getattr(self.fleet, field) + sum(row.device == kind for row in self.fleet.buildings)
            if getattr(self, field) is None:
                setattr(self, field, sorted({self.scale * round(simulated * third / 3) for third in range(4)}))
            check_rising(counts := getattr(self, field), field)
            for place, count in enumerate(counts):
                if count % self.scale or count > simulated * self.scale:
                    raise fault(
                        f"{count:,} cannot be made of the fleet's {simulated:,}, at a `scale` of {self.scale}. Give "
                        f"a multiple of {self.scale} up to {simulated * self.scale:,}, or change the fleet or scale.",
                        f"{field}[{place}]",
                    )
        if (named := len({row.group for row in self.fleet.buildings} - {None})) > MAX_GROUPS + 1:
            raise fault(f"It names {named:,} groups, and the limit is {MAX_GROUPS + 1}. Join some.", "fleet.buildings")
        if not self.cells:
            raise fault("No cell has a device. Give a number above 0 here or in `boilers`.", "heat_pumps")
        return self

    @property
    def cells(self) -> list[tuple[int, int]]:
        """The pairs of heat pumps and boilers that have a device, row by row."""
        return [
            (pumps, boilers) for pumps in self.heat_pumps or [] for boilers in self.boilers or [] if pumps + boilers
        ]

    def for_cell(self, heat_pumps: int, boilers: int) -> Document:
        """This request as it was written, for one cell."""
        own = {name: value for name, value in self._document.items() if name in type(self).model_fields}
        return own | {"heat_pumps": [heat_pumps], "boilers": [boilers], "include_power": True}


def read(document: Document, warnings: list[Note]) -> ValueRequest:
    request = read_request(ValueRequest, document, warnings)
    request._document = document
    return request


def cell_name(heat_pumps: int, boilers: int) -> str:
    return f"{counted(heat_pumps, 'heat pump')} and {counted(boilers, 'boiler')}"
