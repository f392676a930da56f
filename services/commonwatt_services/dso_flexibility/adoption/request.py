"""The request of `flexibility-adoption`."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Fraction, Model, NonNegative, Number, fault
from commonwatt.errors import nearest, shown
from commonwatt_services.dso_flexibility.adoption.parameters import Homes, Parameters
from commonwatt_services.dso_flexibility.adoption.policies import Policy, Tariff, Year, bellinzona_tariffs, check_once
from commonwatt_services.dso_flexibility.adoption.tables import Concept, Efficiency, HouseType, Size
from commonwatt_services.dso_flexibility.value.matrix import ValueMatrix

MAX_BUILDINGS, MAX_YEARS, MAX_RUNS, MAX_RUN_STEPS, MAX_UNCERTAIN = 10**7, 100, 10_000, 3_000_000, 20
#: What a history may hold.
OBSERVED = ("heat_pump_thermal_kw", "pellet_thermal_kw", "pv_kw")


class Buildings(Model):
    """Each trait is one name, or shares by name. Traits with shares are taken as independent of each other."""

    buildings: Annotated[NonNegative, Field(le=MAX_BUILDINGS)]
    type: HouseType | dict[HouseType, Fraction]
    size: Size | dict[Size, Fraction]
    """Of a dwelling: under 60 m2, up to 120, or more."""
    efficiency: Efficiency | dict[Efficiency, Fraction]
    """As built before 1960, up to 1985, up to 2010, or later."""
    heating: Concept | dict[Concept, Fraction]
    pv_share: Fraction = 0.0
    pv_kw: NonNegative | None = None
    """Of all their plants. By default each has the size that a new one would."""

    @field_validator("type", "size", "efficiency", "heating", mode="wrap")
    @classmethod
    def _is_a_name_or_shares(cls, value: Any, handler: Any) -> Any:
        try:
            value = handler(value)
        except ValidationError as error:
            detail = error.errors()[-1 if isinstance(value, dict) else 0]
            raise fault(f"{shown(detail['input'])} does not fit here. {detail['msg']}.") from None
        if isinstance(value, dict) and abs(sum(value.values()) - 1) > 0.005:
            raise fault(f"The shares add up to {sum(value.values()):g}. Make them add up to 1.")
        return value

    @model_validator(mode="after")
    def _has_roofs_for_its_pv(self) -> Self:
        if (self.pv_kw or 0) > 1000 * self.buildings * self.pv_share:
            raise fault(f"{self.pv_kw:g} is over 1,000 kW for each roof with PV. Check it and `pv_share`.", ".pv_kw")
        return self


class NewBuildings(Model):
    type: HouseType
    size: Size
    share: Fraction
    """Of what is built in `start_year`. The shares are scaled to add up to 1."""
    final_share: Fraction | None = None
    """In `end_year`, reached in a straight line. By default `share`."""


class Observation(Model):
    """What was installed at the start of a year. Any of the three may be missing."""

    year: Year
    heat_pump_thermal_kw: NonNegative | None = None
    pellet_thermal_kw: NonNegative | None = None
    pv_kw: NonNegative | None = None


class Range(Model):
    """A parameter that is equally likely anywhere between two values."""

    name: Annotated[str, Field(json_schema_extra={"enum": [*Parameters.model_fields]})]
    low: Number
    high: Number

    @model_validator(mode="after")
    def _fits_its_parameter(self) -> Self:
        if self.name not in Parameters.model_fields:
            known = nearest(self.name, Parameters.model_fields)
            raise fault(f"{shown(self.name)} is not in `parameters`. The nearest is `{known}`.", ".name")
        if self.low >= self.high:
            raise fault(f"{self.high:g} is not above {self.low:g}. Put a known value in `parameters`.", ".high")
        for end, value in (("low", self.low), ("high", self.high)):
            try:
                Parameters.model_validate({self.name: value})
            except ValidationError as error:
                raise fault(f"{value:g} does not fit `{self.name}`. {error.errors()[0]['msg']}.", f".{end}") from None
        return self


class AdoptionRequest(Request):
    stock: Annotated[list[Buildings], Field(min_length=1, max_length=5000)]
    """The residential buildings at the start of `start_year`. Rows add up."""
    matrix: Artifact[ValueMatrix]
    """From `flexibility-value`."""
    start_year: Year = 2023
    end_year: Year = 2050
    step_years: Annotated[float, Field(strict=True, ge=0.02, le=MAX_YEARS)] = 0.25
    """Rounded down to a whole part of a year, or to whole years. The default is ours."""
    policy: Policy = Field(default_factory=Policy)
    tariffs: Annotated[list[Tariff], Field(min_length=1, max_length=200)] = Field(default_factory=bellinzona_tariffs)
    """Known prices. After the last, the model sets the grid charge. By default the ODIS report's, 2016 to 2023."""
    price_feedback: Flag = True
    """Without it the last known price holds."""
    new_buildings: Annotated[list[NewBuildings], Field(max_length=9)] = []
    """The mix of what is built. By default that of `stock`, which is our choice."""
    homes: Homes = Field(default_factory=Homes)
    parameters: Parameters = Field(default_factory=Parameters)
    history: Annotated[list[Observation], Field(max_length=MAX_YEARS + 1)] = []
    """From `start_year` on. The six weights of heating and PV are fitted to it."""
    history_error: Annotated[float, Field(strict=True, ge=1e-6, le=1)] = 0.01
    """The least standard error of an observation, as a share of its series' mean. The default is ours."""
    uncertain: Annotated[list[Range], Field(max_length=MAX_UNCERTAIN)] = []
    runs: Annotated[int, Field(strict=True, ge=20, le=MAX_RUNS)] = 1000
    """Over `uncertain`. Without any, there is only the central run."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] = 0

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        schema = handler(core_schema)
        policy = handler.resolve_ref_schema(schema)["properties"]["policy"]
        if "$ref" in policy:
            policy["anyOf"] = [{"$ref": policy.pop("$ref")}, {"enum": ["ticino", "geneva"]}]
        return schema

    @property
    def steps_per_year(self) -> int:
        return math.ceil(1 / self.step_years - 1e-3)

    @property
    def years(self) -> list[int]:
        """Those that the result has."""
        return [*range(self.start_year, self.end_year, max(int(self.step_years), 1)), self.end_year]

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if not 0 < self.end_year - self.start_year <= MAX_YEARS:
            raise fault(f"{self.end_year} is not 1 to {MAX_YEARS} years after {self.start_year}. Move it.", ".end_year")
        if not 1 <= (total := sum(row.buildings for row in self.stock)) <= MAX_BUILDINGS:
            raise fault(f"There are {total:g} buildings. Give 1 to {MAX_BUILDINGS:,}.", ".stock")
        if self.uncertain and (work := self.runs * self.steps_per_year * (len(self.years) - 1)) > MAX_RUN_STEPS:
            raise fault(f"Runs times steps are {work:,}, over {MAX_RUN_STEPS:,}. Take fewer, or longer steps.", ".runs")
        finals = [row.share if row.final_share is None else row.final_share for row in self.new_buildings]
        if finals and min(sum(finals), sum(row.share for row in self.new_buildings)) < 1e-6:
            raise fault("The shares add up to 0. For no new buildings, set `construction_rate` to 0.", ".new_buildings")
        check_once([row.year for row in self.tariffs], "tariffs")
        check_once([row.name for row in self.uncertain], "uncertain")
        self._check_history()
        return self

    def _check_history(self) -> None:
        check_once([row.year for row in self.history], "history")
        if self.history and self.step_years >= 2:
            raise fault(
                f"Steps of {self.step_years:g} years pass over years of the history. Give 1 or less.", ".step_years"
            )
        for index, row in enumerate(self.history):
            if not self.start_year <= row.year <= self.end_year:
                span = f"{self.start_year} to {self.end_year}"
                remedy = "Give `stock` and `start_year` as of the history's first year."
                raise fault(f"{row.year} is outside {span}. {remedy}", f".history[{index}].year")
        later = [row for row in self.history if row.year > self.start_year]
        if self.history and not any(getattr(row, name) for row in later for name in OBSERVED):
            raise fault(f"No power is given after {self.start_year}. Add one of {', '.join(OBSERVED)}.", ".history")
