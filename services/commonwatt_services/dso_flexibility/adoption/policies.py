"""A canton's rules and grants, and the electricity price of past years. Ticino's and Geneva's are data."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Model, fault
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.adoption.tables import CONCEPTS, NEW, NewConcept

Year = Annotated[int, Field(strict=True, ge=1980, le=2150)]
Price = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=5)]
Money = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1e6)]


class Grant(Model):
    technology: Literal["heat_pump", "pellet", "solar", "pv"]
    chf: Money = 0.0
    chf_per_kw: Money = 0.0


class FeedIn(Model):
    year: Year
    chf_per_kwh: Price


class Tariff(Model):
    year: Year
    energy_chf_per_kwh: Price
    grid_chf_per_kwh: Price
    """The distribution operator's charge."""
    other_chf_per_kwh: Price = 0.0
    """The transmission charge and taxes."""


def _canton(concepts: tuple[str, ...], grants: dict[str, tuple[float, float]], cents: list[float]) -> dict[str, Any]:
    return {
        "allowed": list(concepts),
        "grants": [{"technology": name, "chf": chf, "chf_per_kw": per_kw} for name, (chf, per_kw) in grants.items()],
        "feed_in": [{"year": year, "chf_per_kwh": round(each / 100, 6)} for year, each in enumerate(cents, 2015)],
    }


#: Section 3.1, and tables 15 and 17. PV gets the federal grant, and 50 % or 33 % more from the canton.
CANTONS = {
    "ticino": _canton(
        CONCEPTS[NEW],
        {"heat_pump": (7000, 180), "pellet": (5000, 100), "solar": (2500, 500), "pv": (577.5, 630)},
        [7.154, 5.92, 7.113, 8.086, 6.439, 5.146, 11.032, 22.47, 9.21],
    ),
    "geneva": _canton(
        ("heat_pump", "heat_pump_solar", "pellet_solar", "pellet"),
        {"heat_pump": (3000, 400), "pellet": (0, 360), "solar": (1200, 500), "pv": (512.05, 558.6)},
        [13.64, 12, 8.54, 10.97, 12.21, 12.98, 13.25, 18.97, 13.13],
    ),
}


def bellinzona_tariffs() -> list[Tariff]:
    """Table 16."""
    cents = [(6.59, 5.83, 6.01)] * 3
    cents += [(6.98, 6.28, 6.03), (7.26, 6.6, 6.07), (7.26, 6.9, 6.11), (7.49, 6.95, 6.05), (8.46, 7.56, 5.99)]
    return [
        Tariff(year=year, energy_chf_per_kwh=energy / 100, grid_chf_per_kwh=grid / 100, other_chf_per_kwh=other / 100)
        for year, (energy, grid, other) in enumerate(cents, 2016)
    ]


def check_once(values: list[Any], field: str) -> None:
    seen = set()
    for index, value in enumerate(values):
        if value in seen:
            raise fault(f"{shown(value)} is listed twice. Give it once.", f".{field}[{index}]")
        seen.add(value)


class Policy(Model):
    """A canton's name alone will do. Any other field replaces that canton's."""

    canton: Literal["ticino", "geneva"] = "ticino"
    allowed: list[NewConcept] = []
    """What may be installed."""
    grants: list[Grant] = []
    feed_in: Annotated[list[FeedIn], Field(min_length=1, max_length=200)] = []
    """Each holds until the next, and the first also before its year."""
    replacement_rule_year: Year = 2023
    """From then on a worn-out reference heating gives way to an allowed one. The default is ours."""
    flexibility_year: Year = 2023
    """From then on the operator pays for control. The default is ours."""
    grid_upgrade_year: Year = 2028
    """Heat pumps and PV that are added from then on need grid upgrades. The default is the ODIS report's."""
    pv_rule_year: Year = 2030
    """From then on `later_min_self_consumption` holds. The default is the ODIS report's."""

    @model_validator(mode="before")
    @classmethod
    def _from_its_canton(cls, data: Any) -> Any:
        if isinstance(data, str):
            data = {"canton": data}
        if not isinstance(data, dict):
            return data
        given = {name: value for name, value in data.items() if value is not None}
        return CANTONS.get(str(given.get("canton", "ticino")), {}) | given

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if "heat_pump" not in self.allowed:
            raise fault(
                f"{self.allowed} lacks `heat_pump`, which every building must be able to take. Add it.", ".allowed"
            )
        check_once([grant.technology for grant in self.grants], "grants")
        check_once([row.year for row in self.feed_in], "feed_in")
        return self

    def grant(self, technology: str) -> tuple[float, float]:
        """The fixed amount, and that per kW."""
        return next(((each.chf, each.chf_per_kw) for each in self.grants if each.technology == technology), (0.0, 0.0))
