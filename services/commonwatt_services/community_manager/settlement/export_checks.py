"""Slips in matching exports to members, which would bill wrongly without any fault in a file."""

from collections.abc import Mapping
from datetime import date
from itertools import combinations

from commonwatt.errors import shown
from commonwatt.files.options import Options
from commonwatt_services.community_manager.settlement.meters import Meter
from commonwatt_services.community_manager.settlement.terms import Membership, Terms, Unsettled

_RENAME = "If a lone column holds what was fed in, put the word injection in its name."


def check_no_export_is_shared(terms: Terms, files: Mapping[str, Mapping[str, Options]]) -> None:
    """One tenant may follow another on the same meter."""
    readers: dict[tuple[str, str | None], list[Membership]] = {}
    for row in terms.memberships:
        for file, options in files.get(row.member, {}).items():
            readers.setdefault((file, options.column), []).append(row)
    for (file, _), rows in readers.items():
        for one, other in combinations(rows, 2):
            if one.member != other.member and one.days_within(other.first_day or date.min, other.last_day or date.max):
                raise Unsettled(
                    f"{file} would be billed to both {shown(one.member)} and {shown(other.member)}. Name each "
                    "one's own export in the members table's column `file`."
                )


def check_injection(terms: Terms, meters: Mapping[str, Meter], notes: list[str]) -> None:
    without = {member for member, meter in meters.items() if not (meter.injection_kwh.values > 0).any()}
    if without == {row.member for row in terms.memberships if row.has_meter}:
        notes.append(f"No export shows any injection, so nothing is shared. {_RENAME}")
    for row in terms.memberships:
        if row.member in without and row.owners:
            raise Unsettled(f"{shown(row.member)} has owners, and its export shows no injection. {_RENAME}")
        if row.member in without and terms.has_keys and not row.key:
            notes.append(f"{shown(row.member)} has no key, and its export shows no injection. {_RENAME}")
