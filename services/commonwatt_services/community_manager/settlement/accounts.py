"""A month's sharing as lines of whole cents: what is due to the community, and what changes at the supplier."""

import calendar
from collections import Counter
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from commonwatt.community.cents import whole_cents
from commonwatt.community.sharing_money import split_cents
from commonwatt_services.community_manager.settlement.basis import Basis, Stint
from commonwatt_services.community_manager.settlement.fair_shares import benefit_weights
from commonwatt_services.community_manager.settlement.sharing import Sharing
from commonwatt_services.community_manager.settlement.statements import Account, DueKind, Line, SavingKind
from commonwatt_services.community_manager.settlement.terms import AT_FIXED_PRICE, Price
from commonwatt_services.community_manager.settlement.tracks import ESTIMATED, FILLED
from commonwatt_services.community_manager.settlement.wording import (
    METHOD_TITLES,
    TIMES,
    days,
    energy,
    formula,
    money,
    rate,
    share_of,
)


@dataclass
class _Sheet:
    """The lines of one stint."""

    stint: Stint
    #: Tells apart the lines of a member whose terms change within the month.
    suffix: str
    due: list[Line] = field(default_factory=list)
    avoided: list[Line] = field(default_factory=list)

    def owe(self, kind: DueKind, text: str, working: str, cents: int) -> None:
        self.due.append(Line(kind=kind, text=text + self.suffix, working=working, cents=cents))

    def avoid(self, kind: SavingKind, text: str, working: str, cents: int) -> None:
        self.avoided.append(Line(kind=kind, text=text + self.suffix, working=working, cents=cents))

    def own(self, values: np.ndarray) -> np.ndarray:
        return values[self.stint.row, self.stint.steps] if values.ndim == 2 else values[self.stint.steps]


def accounts_of(basis: Basis, sharing: Sharing) -> list[Account]:
    """One for each of `basis.members`."""
    stints = Counter(stint.row for stint in basis.stints)
    sheets = [
        _Sheet(stint, f", {days(stint.first_day, stint.last_day)}" if stints[stint.row] > 1 else "")
        for stint in basis.stints
        if stint.terms.has_meter
    ]
    _add_dues(sheets, basis, sharing)
    due: dict[str, list[Line]] = {member: [] for member in basis.members}
    avoided: dict[str, list[Line]] = {member: [] for member in basis.members}
    for sheet in sheets:
        if basis.community.vat_on_shared_energy:
            _add_vat(sheet)
        _add_savings(sheet, basis, sharing)
        due[sheet.stint.terms.member] += sheet.due
        avoided[sheet.stint.terms.member] += sheet.avoided
    for sheet in sheets:
        if sheet.stint.terms.owners:
            _pass_on(sheet, sheet.due, due)
            _pass_on(sheet, sheet.avoided, avoided)
    flows = (basis.offtake_kwh, basis.injection_kwh, sharing.energy.received_kwh, sharing.energy.given_kwh)
    offtake_kwh, injection_kwh, received_kwh, given_kwh = (each.sum(axis=1).round(6).tolist() for each in flows)
    estimated, filled = ((basis.quality == quality).sum(axis=1).tolist() for quality in (ESTIMATED, FILLED))
    return [
        Account(
            member=member,
            offtake_kwh=offtake_kwh[row],
            injection_kwh=injection_kwh[row],
            received_kwh=received_kwh[row],
            given_kwh=given_kwh[row],
            estimated_readings=estimated[row],
            filled_readings=filled[row],
            due=tuple(due[member]),
            avoided=tuple(avoided[member]),
        )
        for row, member in enumerate(basis.members)
    ]


def _add_dues(sheets: list[_Sheet], basis: Basis, sharing: Sharing) -> None:
    """What receivers pay is what givers earn, to the cent. Under a game, the benefit lies between the two."""
    names, shared, price = [sheet.stint.terms.member for sheet in sheets], sharing.energy, sharing.price_eur_per_kwh
    pays, earns = (
        (sharing.rates.worth_eur_per_kwh, sharing.rates.injection_eur_per_kwh) if price is None else (price,) * 2
    )
    paid_eur = np.array([sheet.own(shared.received_kwh) @ sheet.own(pays) for sheet in sheets])
    earned_eur = np.array([sheet.own(shared.given_kwh) @ sheet.own(earns) for sheet in sheets])
    paid = whole_cents(paid_eur, names)
    if price is not None and earned_eur.any():  # so that both sides round to the same total
        earned_eur += (paid.sum() / 100 - earned_eur.sum()) * np.abs(earned_eur) / np.abs(earned_eur).sum()
    earned = whole_cents(earned_eur, names)
    agreed = basis.community.internal_price if sharing.method in AT_FIXED_PRICE else None
    for sheet, paid_cents, earned_cents in zip(sheets, paid.tolist(), earned.tolist(), strict=True):
        sides: tuple[tuple[DueKind, str, np.ndarray, np.ndarray, int, int], ...] = (
            ("received", "Shared energy received", shared.received_kwh, pays, paid_cents, 1),
            ("given", "Shared energy given", shared.given_kwh, earns, earned_cents, -1),
        )
        rounding_cents = 0
        for kind, text, energy_kwh, prices, cents, sign in sides:
            if sheet.own(energy_kwh).any():
                working, worked_cents = _product(sheet.own(energy_kwh), sheet.own(prices), agreed)
                label = text if price is not None else f"{text}, at its worth to you"
                sheet.owe(kind, label, working, sign * worked_cents)
                cents -= worked_cents
            rounding_cents += sign * cents
        if rounding_cents:
            sheet.owe("rounding", "Rounding", "So that all members' cents add up", rounding_cents)
    if price is None and sheets:
        _add_benefits(sheets, basis, sharing, int(paid.sum() - earned.sum()))


def _add_benefits(sheets: list[_Sheet], basis: Basis, sharing: Sharing, benefit_cents: int) -> None:
    """A member's part is spread over its stints by their lengths."""
    weights, rows = benefit_weights(basis, sharing, benefit_cents), [sheet.stint.row for sheet in sheets]
    lengths = np.array([sheet.stint.steps.stop - sheet.stint.steps.start for sheet in sheets])
    parts = weights[rows] * lengths / np.bincount(rows, lengths)[rows]
    parts /= parts.sum()
    shares = split_cents(benefit_cents / 100, parts, [sheet.stint.terms.member for sheet in sheets])
    for sheet, part, cents in zip(sheets, parts, shares.tolist(), strict=True):
        working = _part(part, benefit_cents, cents)
        sheet.owe("benefit", f"Your part of the community's benefit ({METHOD_TITLES[sharing.method]})", working, -cents)


def _add_vat(sheet: _Sheet) -> None:
    taxed_cents = max(sum(line.cents for line in sheet.due if line.kind in ("received", "benefit")), 0)
    if taxed_cents and (percent := sheet.stint.terms.vat_percent):
        working = f"{percent:g} % of {money(taxed_cents)} EUR"
        sheet.owe("vat", "VAT on shared energy received", working, _cents(taxed_cents, percent, 1e-4))


def _add_savings(sheet: _Sheet, basis: Basis, sharing: Sharing) -> None:
    stint, terms, spot = sheet.stint, sheet.stint.terms, sheet.own(basis.spot_eur_per_kwh)
    received_kwh, given_kwh = sheet.own(sharing.energy.received_kwh), sheet.own(sharing.energy.given_kwh)
    if received_kwh.any():
        product = _product(received_kwh, terms.price.per_step(spot), terms.price)
        sheet.avoid("energy", "Energy not bought from the supplier", *product)
        if terms.network_eur_per_kwh:
            whole, still_due, kwh = terms.network_eur_per_kwh, terms.network_on_shared_eur_per_kwh, received_kwh.sum()
            working = f"{energy(kwh)} {TIMES} ({rate(whole)} - {rate(still_due)} still due)"
            sheet.avoid("network", "Network charges that fall away", working, _cents(round(kwh, 3), whole - still_due))
    if yearly_eur := terms.sharing_fee_eur_per_year:
        present, year = (stint.last_day - stint.first_day).days + 1, 365 + calendar.isleap(stint.first_day.year)
        working = f"{yearly_eur:.2f} EUR a year {TIMES} {present} / {year} days"
        sheet.avoid("fee", "The supplier's fee for sharing", working, -_cents(yearly_eur, present / year))
    if (taxed_cents := sum(line.cents for line in sheet.avoided)) and terms.vat_percent:
        working = f"{terms.vat_percent:g} % of {money(taxed_cents)} EUR"
        sheet.avoid("vat", "VAT on these", working, _cents(taxed_cents, terms.vat_percent, 1e-4))
    if given_kwh.any():
        working, cents = _product(given_kwh, terms.injection_price.per_step(spot), terms.injection_price)
        sheet.avoid("injection", "Injection not sold to the supplier", working, -cents)


def _pass_on(sheet: _Sheet, lines: list[Line], to: dict[str, list[Line]]) -> None:
    """An installation's total goes to its owners, which leaves it with none."""
    terms, total_cents = sheet.stint.terms, sum(line.cents for line in lines)
    if not lines:
        return
    shares = split_cents(total_cents / 100, np.array(list(terms.owners.values())), list(terms.owners))
    for (owner, part), cents in zip(terms.owners.items(), shares.tolist(), strict=True):
        working = _part(part, total_cents, cents)
        for member, text, sign in (
            (owner, f"Your part of {terms.member}", 1),
            (terms.member, f"Passed to {owner}", -1),
        ):
            to[member].append(Line(kind="installation", text=text + sheet.suffix, working=working, cents=sign * cents))


def _part(part: float, total_cents: int, cents: int) -> str:
    off_cents = cents - _cents(round(part, 6), total_cents, 0.01)
    rounding = f", and {money(off_cents)} so that the parts add up" if off_cents else ""
    return f"{share_of(part)} of {money(total_cents)} EUR{rounding}"


def _product(energy_kwh: np.ndarray, price_eur_per_kwh: np.ndarray, agreed: Price | None) -> tuple[str, int]:
    """A working, and the cents that a calculator gives for it."""
    total_kwh = float(energy_kwh.sum())
    mean = round(float(energy_kwh @ price_eur_per_kwh) / total_kwh, 6)
    working = f"{energy(total_kwh)} {TIMES} {rate(mean)}"
    if np.ptp(price_eur_per_kwh[energy_kwh > 0]) > 1e-9:
        working += f" on average ({formula(agreed)})" if agreed else " on average"
    return working, _cents(round(total_kwh, 3), mean)


def _cents(*factors: float) -> int:
    """Of a product in EUR, with half a cent rounded away from 0."""
    product = Decimal(100)
    for factor in factors:
        product *= Decimal(f"{factor:.12g}")
    return int(product.quantize(Decimal(1), ROUND_HALF_UP))
