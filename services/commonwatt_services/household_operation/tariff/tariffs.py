"""A network tariff as dated data: timetables of blocks, holidays, rates and the floors of the agreed power."""

from datetime import date
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, field_validator, model_validator

from commonwatt.contracts.fields import Fraction, Id, Model, NonNegative, fault
from commonwatt.errors import shown

MAX_BLOCKS = 12

Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]
ByBlock = Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_BLOCKS)]
_Day = Annotated[list[Annotated[int, Field(strict=True, ge=1, le=MAX_BLOCKS)]], Field(min_length=24, max_length=24)]


class Dated(Model):
    first_month: Month
    """Like 2025-11."""
    last_month: Month
    """Included."""
    unconfirmed: Annotated[str, Field(max_length=500)] | None = None
    """What is in doubt. Every result that uses this entry repeats it."""


class Season(Model):
    months: Annotated[list[Annotated[int, Field(strict=True, ge=1, le=12)]], Field(min_length=1, max_length=12)]
    working_day: _Day
    """The block of each of the 24 clock hours, counted from 1."""
    non_working_day: _Day


class Timetable(Dated):
    seasons: Annotated[list[Season], Field(max_length=12)]

    @model_validator(mode="after")
    def _covers_the_year(self) -> Self:
        if (months := sorted(month for season in self.seasons for month in season.months)) != list(range(1, 13)):
            raise fault(f"The seasons have the months {months}. Give each of 1 to 12 once.", ".seasons")
        return self

    def season_of(self, month: str) -> Season:
        return next(season for season in self.seasons if int(month[5:]) in season.months)


class Floor(Model):
    phases: Literal[1, 3]
    share_of_connection: Fraction
    least_kw: NonNegative


class Rates(Dated):
    power_eur_per_kw_month: ByBlock
    energy_eur_per_kwh: ByBlock
    excess_factor: NonNegative
    """Times the power rate, times the root of the month's squared excesses in the block."""
    floors: Annotated[list[Floor], Field(max_length=2)] = []
    """The lowest agreed power, by the kind of connection."""


class Tariff(Model):
    name: Id
    timezone: str
    """Whose clock the timetables follow."""
    holiday_country: Annotated[str, Field(max_length=3)] | None = None
    """An ISO code, like SI. Its public holidays are non-working days, as Saturdays and Sundays are."""
    holidays: Annotated[list[date], Field(max_length=2000)] = []
    """Further non-working days."""
    timetables: Annotated[list[Timetable], Field(min_length=1, max_length=100)]
    rates: Annotated[list[Rates], Field(min_length=1, max_length=500)]

    @property
    def block_count(self) -> int:
        return len(self.rates[0].power_eur_per_kw_month)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name != "Europe/Ljubljana" and name not in available_timezones():
            raise fault(f"{shown(name)} is not a time zone. Give an IANA name, like Europe/Ljubljana.")
        return name

    @field_validator("holiday_country")
    @classmethod
    def _has_holidays(cls, country: str) -> str:
        import holidays

        try:
            holidays.country_holidays(country)
        except (NotImplementedError, TypeError):
            raise fault(f"No holidays are known for {shown(country)}. Give a code like SI, or `holidays`.") from None
        return country

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for field in ("timetables", "rates"):
            before = ""
            for at, entry in enumerate(getattr(self, field)):
                if not before < entry.first_month <= entry.last_month:
                    raise fault(
                        f"{entry.first_month} to {entry.last_month} runs backwards or overlaps the entry before. "
                        "List the periods in order, each month once.",
                        f".{field}[{at}]",
                    )
                before = entry.last_month
        highest = max(max(s.working_day + s.non_working_day) for table in self.timetables for s in table.seasons)
        wanted = max(highest, self.block_count)
        for at, rates in enumerate(self.rates):
            for field in ("power_eur_per_kw_month", "energy_eur_per_kwh"):
                if (count := len(getattr(rates, field))) != wanted:
                    raise fault(f"There are {count} rates for {wanted} blocks. Give one each.", f".rates[{at}].{field}")
        return self
