"""What a statement says, in numbers. The ledger stores these models, so their fields are a format."""

from datetime import date
from typing import Literal

from commonwatt_services.community_manager.settlement.terms import Stored

#: Owed to the community, or if negative by it.
DueKind = Literal["received", "given", "benefit", "rounding", "vat", "installation", "correction"]
#: What sharing changes on the supplier's bill. Positive is a saving.
SavingKind = Literal["energy", "network", "fee", "vat", "injection", "installation"]


class Line(Stored):
    kind: DueKind | SavingKind
    text: str
    #: The arithmetic, in words.
    working: str
    cents: int


class Account(Stored):
    """One member's month. An installation with owners has one too, whose last lines pass it all on to them."""

    member: str
    offtake_kwh: float = 0.0
    injection_kwh: float = 0.0
    received_kwh: float = 0.0
    given_kwh: float = 0.0
    estimated_readings: int = 0
    filled_readings: int = 0
    due: tuple[Line, ...] = ()
    avoided: tuple[Line, ...] = ()

    @property
    def due_cents(self) -> int:
        return sum(line.cents for line in self.due)

    @property
    def vat_cents(self) -> int:
        return sum(line.cents for line in self.due if line.kind == "vat")

    @property
    def saving_cents(self) -> int:
        return sum(line.cents for line in self.avoided) - self.due_cents


class Correction(Stored):
    """Of one member's earlier month."""

    month: str
    member: str
    before: Account
    after: Account

    @property
    def cents(self) -> int:
        return self.after.due_cents - self.before.due_cents

    @property
    def vat_cents(self) -> int:
        return self.after.vat_cents - self.before.vat_cents


class Statement(Stored):
    account: Account
    corrections: tuple[Correction, ...] = ()
    #: None on a draft.
    number: int | None = None

    @property
    def correction_cents(self) -> int:
        return sum(each.cents for each in self.corrections)

    @property
    def total_cents(self) -> int:
        return self.account.due_cents + self.correction_cents

    @property
    def vat_cents(self) -> int:
        return self.account.vat_cents + sum(each.vat_cents for each in self.corrections)


class MonthStatements(Stored):
    month: str
    statements: tuple[Statement, ...]
    notes: tuple[str, ...] = ()
    issued_on: date | None = None
