"""The audit's own reading of a tariff: one quarter-hour at a time, by the wall clock."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Bill, Peak

#: A month, like 2026-01, and a block from 1.
Place = tuple[str, int]


def entry_for(entries: Sequence[Any], month: str) -> Any:
    begun = [entry for entry in entries if entry.first_month <= month]
    return begun[-1] if begun else entries[0]


def places_of(request: TariffRequest, starts: Iterable[int]) -> list[Place]:
    import holidays

    tariff, places, day = request.network_tariff, [], None
    public = holidays.country_holidays(tariff.holiday_country) if tariff.holiday_country else ()
    zone = ZoneInfo(tariff.timezone)
    for start in starts:
        clock = datetime.fromtimestamp(start, zone)
        if clock.date() != day:
            day, month = clock.date(), f"{clock:%Y-%m}"
            (season,) = (each for each in entry_for(tariff.timetables, month).seasons if day.month in each.months)
            is_off = day.isoweekday() > 5 or day in public or day in tariff.holidays
            blocks = season.non_working_day if is_off else season.working_day
        places.append((month, blocks[clock.hour]))
    return places


def quarters_in(request: TariffRequest, month: str) -> float:
    first = datetime(int(month[:4]), int(month[5:]), 1, tzinfo=ZoneInfo(request.network_tariff.timezone))
    return ((first + timedelta(days=31)).replace(day=1).timestamp() - first.timestamp()) / 900


class Books:
    """The offtake by month and block. `roots_kw` holds the excess before it."""

    def __init__(
        self, request: TariffRequest, places: list[Place], offtake_kw: np.ndarray, roots_kw: dict[Place, float]
    ) -> None:
        lists = defaultdict(list)
        for place, value in zip(places, offtake_kw.tolist(), strict=True):
            lists[place].append(value)
        self.request, self.roots_kw = request, roots_kw
        self.readings = {place: np.array(lists[place]) for place in sorted(lists)}

    def root_kw(self, place: Place, agreed_kw: Sequence[float]) -> float:
        over = self.readings[place] - agreed_kw[place[1] - 1]
        return math.hypot(self.roots_kw.get(place, 0), *over[over > 0].tolist())

    def network_eur(self, agreed_kw: Sequence[float], *, pays_excess: bool) -> tuple[float, float, float]:
        """For energy, agreed power and excess power."""
        tariff, energy, power, excess = self.request.network_tariff, 0.0, 0.0, 0.0
        for (month, block), values in self.readings.items():
            rates = entry_for(tariff.rates, self.request.priced_as or month)
            energy += rates.energy_eur_per_kwh[block - 1] * values.sum() / 4
            (season,) = (s for s in entry_for(tariff.timetables, month).seasons if int(month[5:]) in s.months)
            billed = {*season.working_day, *season.non_working_day}
            monthly = sum(rates.power_eur_per_kw_month[each - 1] * agreed_kw[each - 1] for each in billed)
            power += monthly * len(values) / quarters_in(self.request, month)
            added_kw = self.root_kw((month, block), agreed_kw) - self.roots_kw.get((month, block), 0)
            excess += rates.excess_factor * rates.power_eur_per_kw_month[block - 1] * added_kw
        return energy, power, excess if pays_excess else 0.0

    def audit_bill(
        self, auditor: Auditor, bill: Bill, agreed_kw: Sequence[float], supply_eur: float, *, pays_excess: bool
    ) -> None:
        parts = [supply_eur, *self.network_eur(agreed_kw, pays_excess=pays_excess)]
        reported = [bill.supply_eur, bill.network_energy_eur, bill.agreed_power_eur, bill.excess_power_eur]
        auditor.equal("bill", "A part of the bill", [*reported, bill.total_eur], [*parts, sum(parts)])

    def audit_peaks(self, auditor: Auditor, peaks: list[Peak], agreed_kw: Sequence[float]) -> None:
        if not auditor.holds("peaks", "The list", [(each.month, each.block) for each in peaks] == list(self.readings)):
            return
        for peak, (place, values) in zip(peaks, self.readings.items(), strict=True):
            limit_kw = agreed_kw[peak.block - 1]
            expected = [limit_kw, values.max(), self.root_kw(place, agreed_kw)]
            auditor.equal("peaks", f"The peak of {place}", [peak.agreed_kw, peak.peak_kw, peak.excess_kw], expected)
            surely, maybe = (values > limit_kw + 1e-5).sum(), (values > limit_kw).sum()
            auditor.holds("peaks", f"steps_over of {place}", bool(surely <= peak.steps_over <= maybe))

    def is_in_doubt(self) -> bool:
        tariff = self.request.network_tariff
        return any(
            (entry := entry_for(entries, name)).unconfirmed or not entry.first_month <= name <= entry.last_month
            for month, _ in self.readings
            for entries, name in ((tariff.timetables, month), (tariff.rates, self.request.priced_as or month))
        )
