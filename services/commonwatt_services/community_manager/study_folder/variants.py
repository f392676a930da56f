"""What if: the rows of the variants table, and the flags that stand for such rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from commonwatt.contracts.documents import Document
from commonwatt.errors import shown
from commonwatt.files.options import naming
from commonwatt.files.records import Record, read_records
from commonwatt_services.community_manager.settlement.members_table import MAX_NAME_LENGTH, vat_percent_in
from commonwatt_services.community_manager.settlement.prices import MOST_EUR_PER_KWH, price_in
from commonwatt_services.community_manager.settlement.terms import Membership, Price, Unsettled
from commonwatt_services.community_manager.study_folder.devices import MOST_KW, MOST_KWH, amount_in, battery
from commonwatt_services.community_manager.study_folder.tariffs import Tariffs

MAX_VARIANTS, MOST_PV_FACTOR = 12, 100
_ON_SHARED = "network_on_shared_eur_per_kwh"
#: The column of each field of a member's terms that makes its supplier's prices.
_TARIFF = {
    "price": "price_eur_per_kwh",
    "injection_price": "injection_price_eur_per_kwh",
    "network_eur_per_kwh": "network_eur_per_kwh",
    "vat_percent": "vat_percent",
}
COLUMNS = ("variant", "shared_battery_kwh", "shared_battery_kw", "pv_factor", *_TARIFF.values(), _ON_SHARED)


@dataclass(frozen=True)
class WhatIf:
    name: str
    battery_kwh: float | None = None
    battery_kw: float | None = None
    pv_factor: float | None = None
    #: The fields of `Membership` that change for every member.
    terms: dict[str, Any] = field(default_factory=dict)
    file: str = ""
    record: Record = field(default_factory=lambda: Record(0, {}))

    @property
    def needs_spot(self) -> bool:
        return any(isinstance(each, Price) and each.spot_factor for each in self.terms.values())

    def variant(self, tariffs: Tariffs) -> Document:
        variant: Document = {"name": self.name}
        if self.battery_kwh:
            variant["shared_devices"] = [battery(f"{self.name}: shared battery", self.battery_kwh, self.battery_kw)]
        if self.pv_factor is not None:
            variant["pv_factor"] = self.pv_factor
        if self.terms.keys() & _TARIFF.keys():
            with naming(self.file, Unsettled):
                variant["supplier"] = tariffs.supplier([self._tariff(tariffs.all_rows)])
        if self.terms.keys() - {"price", "injection_price"}:
            rows = {member: [self._changed(row) for row in own] for member, own in tariffs.rows.items()}
            variant["sharing_fee_eur_per_kwh"] = tariffs.sharing_fee_eur_per_kwh(rows)
        return variant

    def _tariff(self, rows: Sequence[Membership]) -> Membership:
        for name, column in _TARIFF.items():
            if name not in self.terms and len({getattr(row, name) for row in rows}) > 1:
                raise self.record.fault(
                    column, "is empty, and the members differ in it. A variant has one tariff for all, so give it too."
                )
        return self._changed(rows[0])

    def _changed(self, row: Membership) -> Membership:
        """Where all of the network charge was due on shared energy, all of a new one is. Never is more."""
        network = self.terms.get("network_eur_per_kwh", row.network_eur_per_kwh)
        was_whole = row.network_on_shared_eur_per_kwh == row.network_eur_per_kwh
        on_shared = network if was_whole else min(row.network_on_shared_eur_per_kwh, network)
        return row.model_copy(update={_ON_SHARED: on_shared} | self.terms)


def read_variants(
    path: Path | None, batteries_kwh: Sequence[float], pv_factors: Sequence[float], notes: list[str]
) -> list[WhatIf]:
    """The table's, and then the flags'."""
    found: dict[str, WhatIf] = {}
    if path:
        own_notes: list[str] = []
        with naming(path.name, Unsettled):
            for record in read_records(path, COLUMNS, own_notes):
                what_if = _what_if(record, path.name)
                if found.setdefault(what_if.name, what_if) is not what_if:
                    raise record.fault("variant", "names an earlier row too. Give each its own name.")
        notes += [f"{path.name}: {note}" for note in own_notes]
    for flag, values, most in (
        ("shared-battery-kwh", batteries_kwh, MOST_KWH),
        ("pv-factor", pv_factors, MOST_PV_FACTOR),
    ):
        for value in values:
            if not 0 < value <= most:
                raise Unsettled(f"`--{flag}` is {value:g}. Give a number above 0, up to {most}.")
    flagged = [WhatIf(f"Shared battery of {kwh:g} kWh", battery_kwh=kwh) for kwh in dict.fromkeys(batteries_kwh)]
    for what_if in flagged + [WhatIf(f"PV x {factor:g}", pv_factor=factor) for factor in dict.fromkeys(pv_factors)]:
        if (earlier := found.setdefault(what_if.name, what_if)) is not what_if and earlier.file:
            raise Unsettled(f"{earlier.file} has {shown(what_if.name)} already. Rename it, or leave out the flag.")
    if len(found) > MAX_VARIANTS:
        raise Unsettled(f"There are {len(found)} variants, in the table and by flags. Give {MAX_VARIANTS} at most.")
    if any(each.pv_factor is not None for each in found.values()):
        notes.append("A PV factor scales the metered injection. It leaves offtake as it was.")
    return list(found.values())


def _what_if(record: Record, file: str) -> WhatIf:
    if not 0 < len(name := record.cells.get("variant", "")) <= MAX_NAME_LENGTH:
        raise record.fault("variant", f"cannot be a name. Give one of 1 to {MAX_NAME_LENGTH} characters.")
    if not any(map(record.text, COLUMNS[1:])):
        raise record.fault("variant", f"changes nothing. Fill one of: {', '.join(COLUMNS[1:])}.")
    battery_kwh = amount_in(record, "shared_battery_kwh", MOST_KWH, 0)
    if (battery_kw := amount_in(record, "shared_battery_kw", MOST_KW, 0)) and not battery_kwh:
        raise record.fault("shared_battery_kwh", "is empty, and `shared_battery_kw` is not. Give the capacity too.")
    for column in ("pv_factor", "network_eur_per_kwh", _ON_SHARED):
        if "%" in record.cells.get(column, ""):
            raise record.fault(column, f"is a percentage. Write it like {1.5 if column == 'pv_factor' else 0.08}.")
    terms = {
        "price": price_in(record, "price_eur_per_kwh"),
        "injection_price": price_in(record, "injection_price_eur_per_kwh"),
        "vat_percent": vat_percent_in(record) if record.text("vat_percent") else None,
        **{column: record.number(column, 0, MOST_EUR_PER_KWH) for column in ("network_eur_per_kwh", _ON_SHARED)},
    }
    given = {key: value for key, value in terms.items() if value is not None}
    return WhatIf(name, battery_kwh, battery_kw, record.number("pv_factor", 0, MOST_PV_FACTOR), given, file, record)
