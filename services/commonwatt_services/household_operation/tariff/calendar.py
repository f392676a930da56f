"""A tariff laid over quarter-hours: the block, the month and the rates of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.contracts.local_time import DAY_SECONDS, clock_seconds, day_start
from commonwatt_services.household_operation.tariff.tariffs import Dated, Rates, Tariff

STEP_SECONDS, STEP_HOURS, STEPS_PER_DAY = 900, 0.25, 96

DatedT = TypeVar("DatedT", bound=Dated)


@dataclass(frozen=True)
class Days:
    """For each step, by the tariff's clock."""

    date: np.ndarray
    quarter: np.ndarray
    working: np.ndarray


@dataclass(frozen=True)
class Calendar:
    #: For each step: its block from 0, and its place in `months`.
    block: np.ndarray
    month: np.ndarray
    months: list[str]
    #: For each month.
    rates: list[Rates]
    steps_in_month: np.ndarray
    #: By month and block. The power rate is 0 for a block that the month's season lacks.
    power_rate: np.ndarray
    excess_rate: np.ndarray
    energy_rate: np.ndarray
    #: In sentences: which of the timetables and rates in use are unconfirmed.
    doubts: list[str]

    @property
    def account(self) -> np.ndarray:
        """Each step's flat place in an array by month and block. Excesses add up within one account."""
        return self.month * self.power_rate.shape[1] + self.block

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.account, values, self.power_rate.size).reshape(self.power_rate.shape)


def days_of(tariff: Tariff, starts: np.ndarray) -> Days:
    import holidays

    day, seconds = np.divmod(clock_seconds(starts, ZoneInfo(tariff.timezone)), DAY_SECONDS)
    dates, days_off = day.astype("datetime64[D]"), list(tariff.holidays)
    if tariff.holiday_country:
        years = {each.year for each in np.unique(dates).tolist()}
        days_off += list(holidays.country_holidays(tariff.holiday_country, years=years))
    quarter = seconds // STEP_SECONDS
    return Days(dates, quarter, np.is_busday(dates, holidays=np.array(days_off, dtype="datetime64[D]")))


def calendar_of(tariff: Tariff, starts: np.ndarray, rates_of_month: str | None = None) -> Calendar:
    days, doubts = days_of(tariff, starts), list[str]()
    distinct, month = np.unique(days.date.astype("datetime64[M]"), return_inverse=True)
    months = [str(each) for each in distinct]
    seasons = [_in_force(tariff.timetables, name, "blocks", doubts).season_of(name) for name in months]
    rates = [_in_force(tariff.rates, rates_of_month or name, "rates", doubts) for name in months]
    table = np.array([(season.non_working_day, season.working_day) for season in seasons]) - 1
    occurs = np.array([np.isin(np.arange(tariff.block_count), blocks) for blocks in table])
    power_rate = np.array([each.power_eur_per_kw_month for each in rates]) * occurs
    zone = ZoneInfo(tariff.timezone)
    edges = [
        [day_start(first, zone) for first in ends.astype("datetime64[D]").tolist()] for ends in (distinct, distinct + 1)
    ]
    return Calendar(
        block=table[month, days.working.astype(int), days.quarter // 4],
        month=month,
        months=months,
        rates=rates,
        steps_in_month=np.subtract(edges[1], edges[0]) / STEP_SECONDS,
        power_rate=power_rate,
        excess_rate=power_rate * np.array([[each.excess_factor] for each in rates]),
        energy_rate=np.array([each.energy_eur_per_kwh for each in rates]),
        doubts=list(dict.fromkeys(doubts)),
    )


def _in_force(entries: Sequence[DatedT], month: str, what: str, doubts: list[str]) -> DatedT:
    """A month without an entry takes the last one before it, or else the first."""
    entry = next((each for each in reversed(entries) if each.first_month <= month), entries[0])
    period = f"{entry.first_month} to {entry.last_month}"
    if not entry.first_month <= month <= entry.last_month:
        side = f"before {entry.first_month}" if month < entry.first_month else f"after {entry.last_month}"
        doubts.append(
            f"The {what} {side} are unconfirmed: the tariff has none, so those of {period} stand in. "
            "Give your own `tariff` if others apply."
        )
    if entry.unconfirmed:
        doubts.append(f"The {what} of {period} are unconfirmed. {entry.unconfirmed}")
    return entry
