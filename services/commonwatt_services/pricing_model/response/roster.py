"""The table of meters and their groups, and which meter a column or a file is named for."""

import re
from collections import Counter
from pathlib import Path

from commonwatt.files.options import Unreadable
from commonwatt.files.records import read_records
from commonwatt.files.units import Unit, unit_in, words
from commonwatt_services.pricing_model.response.request import GROUPS

_ID_AND_UNIT = re.compile(r"(.+?)((?: in)?(?: (?:[km] ?)?w(?: ?h)?)+)")
#: As a data frame writes the id 12.
_WHOLE_NUMBER = re.compile(r"^(\d+)[.,]0+$")


class Roster:
    def __init__(self, path: Path, notes: list[str]) -> None:
        """Raises `Unreadable`."""
        #: By the meter's id, in the table's order.
        self.groups = _read_groups(path, notes)
        keys = {meter: words(meter) for meter in self.groups}
        counts = Counter(keys.values())
        self._by_words = {key: meter for meter, key in keys.items() if key and counts[key] == 1}

    def meter(self, name: str) -> str | None:
        """Case and punctuation count only where they tell two meters apart."""
        if name in self.groups:
            return name
        return self._by_words.get(words(name)) or self._by_words.get(_WHOLE_NUMBER.sub(r"\1", name))

    def find(self, name: str) -> tuple[str, Unit | None] | None:
        """The meter, and the unit after its id."""
        if meter := self.meter(name):
            return meter, None
        if (parts := _ID_AND_UNIT.fullmatch(words(name))) and (meter := self._by_words.get(parts[1])):
            return meter, unit_in(parts[2])
        return None


def _read_groups(path: Path, notes: list[str]) -> dict[str, str]:
    groups: dict[str, str] = {}
    for record in read_records(path, ("meter", "group"), notes):
        meter, group = record.text("meter"), record.choice("group", GROUPS)
        if meter is None or group is None:
            raise Unreadable(f"Line {record.line} needs a `meter`, and a `group` that is tariff or control. Add it.")
        if meter in groups:
            raise record.fault("meter", "is listed twice. Keep one row.")
        groups[meter] = group
    for missing in sorted(set(GROUPS) - set(groups.values())):
        raise Unreadable(f"No meter is in the group {missing!r}. A comparison needs both groups.")
    return groups
