"""The members table's prices, as a study's contracts and its one sharing fee."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.errors import shown
from commonwatt_services.community_manager.settlement.terms import Membership, Price
from commonwatt_services.community_manager.settlement.tracks import Track, step_at
from commonwatt_services.community_manager.study_folder.span import Span


@dataclass(frozen=True)
class Tariffs:
    span: Span
    spot_eur_per_kwh: Track | None
    #: By member, the rows that hold within the span, in the order of their days.
    rows: Mapping[str, Sequence[Membership]]
    #: By member, in each of the span's steps, and 0 in a gap.
    offtake_kwh: Mapping[str, np.ndarray]

    @property
    def all_rows(self) -> list[Membership]:
        return [row for rows in self.rows.values() for row in rows]

    def supplier(self, rows: Sequence[Membership]) -> Document:
        """Offtake pays energy, network and VAT. Injection earns its price alone."""
        steps = self.span.steps
        spot = self.spot_eur_per_kwh.over(steps) if self.spot_eur_per_kwh else np.full(len(steps), np.nan)
        supply = [(row.price.per_step(spot) + row.network_eur_per_kwh) * _with_vat(row) for row in rows]
        resale = [row.injection_price.per_step(spot) for row in rows]
        return {"supply_prices": self._prices(rows, supply), "resale_prices": self._prices(rows, resale)}

    def sharing_fee_eur_per_kwh(self, rows: Mapping[str, Sequence[Membership]]) -> float:
        """With VAT, and weighted by offtake, since receivers pay it."""
        fees = [self._in_turn(own, [_fee_eur_per_kwh(row) for row in own]) for own in rows.values()]
        weights = np.array([self.offtake_kwh[member] for member in rows])
        return round(float(np.average(fees, weights=weights if weights.any() else None)), 6)

    def approximations(self) -> list[str]:
        notes, fees = [], [_fee_eur_per_kwh(row) for row in self.all_rows]
        if max(fees) - min(fees) > 1e-9:
            notes.append(
                f"The network charge on a shared kWh is {min(fees):g} to {max(fees):g} EUR with VAT. A study has one "
                f"for all, and takes the mean weighted by offtake: {self.sharing_fee_eur_per_kwh(self.rows):.4f}."
            )
        if yearly_eur := sum(rows[-1].sharing_fee_eur_per_year for rows in self.rows.values()):
            notes.append(f"Savings are before the suppliers' fees for sharing, of {yearly_eur:g} EUR a year in all.")
        if self.span.community.vat_on_shared_energy:
            notes.append("Savings are before the VAT that the community charges on shared energy.")
        return notes

    def _prices(self, rows: Sequence[Membership], per_row: Sequence[np.ndarray]) -> object:
        values = self._in_turn(rows, per_row)
        return round(float(values[0]), 6) if (values == values[0]).all() else self.span.series(values)

    def _in_turn(self, rows: Sequence[Membership], per_row: Sequence[np.ndarray | float]) -> np.ndarray:
        """Each row's values hold until the next row begins."""
        steps = np.array(self.span.steps)
        values = np.zeros(len(steps)) + per_row[0]
        for row, own in zip(rows[1:], per_row[1:], strict=True):
            values = np.where(steps >= step_at(row.first_day or self.span.days.first, self.span.community), own, values)
        return values


def rows_by_member(
    memberships: Sequence[Membership], members: Sequence[str], span: Span, notes: list[str]
) -> dict[str, list[Membership]]:
    """An installation with owners may have no price. It gets one, or a study would let it buy energy for nothing."""
    rows: dict[str, list[Membership]] = {member: [] for member in members}
    for row in sorted(memberships, key=lambda row: row.first_day or date.min):
        if row.member in rows and row.has_meter:
            rows[row.member].append(row)
    for member, own in rows.items():
        rows[member] = [row for row in own if row.days_within(span.days.first, span.days.last)] or own
    priced = next((own[0] for own in rows.values() if not own[0].owners), None)
    for member, own in rows.items():
        if any(row.owners for row in own):
            notes.append(f"{shown(member)} is studied as a member. Its bill and its saving are its owners'.")
        for at, row in enumerate(own):
            if priced and row.owners and row.price == Price():
                bought = ("price", "network_eur_per_kwh", "network_on_shared_eur_per_kwh", "vat_percent")
                own[at] = row.model_copy(update={name: getattr(priced, name) for name in bought})
                notes.append(f"{shown(member)} has no price, so it buys on the terms of {shown(priced.member)}.")
    return rows


def _with_vat(row: Membership) -> float:
    return 1 + row.vat_percent / 100


def _fee_eur_per_kwh(row: Membership) -> float:
    return row.network_on_shared_eur_per_kwh * _with_vat(row)
