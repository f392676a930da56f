"""A folder of FLEX's tables. Each is read once, when a scenario first needs it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from commonwatt.errors import Note, Rejected, shown
from commonwatt.files.options import Options
from commonwatt_services.household_operation.year_tables.sheet import Sheet

HOURS = 8760
SCENARIOS = "OperationScenario"
#: A pattern for a name that each hourly table's header has.
_HOURLY_HEADERS = {
    "RegionWeather": r"id_hour|temperature|radiation_south",
    "EnergyPrice": r"id_hour|electricity_\d+",
    "BehaviorProfile": r"\w+_dpt\d+",
    "DrivingProfile_ParkingHome": r"id_hour|\d+",
    "DrivingProfile_Distance": r"id_hour|\d+",
}
_WHOLE = re.compile(r"(\d{1,18})([.,]0{1,2})?")
_FLAGS = {"true": True, "yes": True, "wahr": True, "1": True, "false": False, "no": False, "falsch": False, "0": False}


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    at: int

    def text(self, column: str) -> str:
        if not (cell := self.sheet.cell(self.at, column)):
            raise self.fault(column, "")
        return cell

    def number(self, column: str) -> float:
        return self.sheet.number(self.at, column)

    def id(self, column: str) -> int:
        if not (match := _WHOLE.fullmatch(self.text(column))):
            raise self.fault(column, "is not an id. Write a whole number, like 3.")
        return int(match[1])

    def flag(self, column: str) -> bool:
        cell = re.sub(r"[.,]0+$", "", self.text(column).lower())
        if cell not in _FLAGS:
            raise self.fault(column, "is neither yes nor no. Write 1 or 0, or TRUE or FALSE.")
        return _FLAGS[cell]

    def place(self, column: str) -> str:
        return self.sheet.place(self.at, column)

    def fault(self, column: str, complaint: str) -> Rejected:
        return self.sheet.fault(self.at, column, complaint)


class Folder:
    """Raises `Rejected` if there is no list of scenarios. Any other fault is raised for the scenario that meets it."""

    def __init__(self, path: Path, decimal: str | None = None) -> None:
        if not path.is_dir():
            raise Rejected(str(path), "This is not a folder. Name the one that holds FLEX's input tables.")
        self._path, self._options = path, Options(decimal=decimal)
        self._sheets: dict[str, Sheet | list[Note]] = {}
        self._rows: dict[str, dict[int, list[Row]]] = {}
        #: What is odd, though it can be used. The values are not used: this is an ordered set.
        self.notes: dict[str, None] = {}
        #: The rows of the list of scenarios that have no usable id.
        self.nameless: list[Note] = []
        self._scenarios = _by_id(self._sheet(SCENARIOS, "id_scenario"), "ID_Scenario", self.nameless)
        self.scenario_ids = sorted(self._scenarios)

    def scenario(self, scenario_id: int) -> Row:
        return _only(self._scenarios[scenario_id], "ID_Scenario")

    def component(self, scenario: Row, name: str) -> Row:
        column = f"ID_{name}"
        wanted, sheet = scenario.id(column), self._sheet(f"{SCENARIOS}_Component_{name}", column.lower())
        if name not in self._rows:
            nameless: list[Note] = []
            self._rows[name] = _by_id(sheet, column, nameless)
            self.notes |= {f"{note} The row is not used.": None for note in nameless}
        if not (rows := self._rows[name].get(wanted)):
            known = shown(", ".join(map(str, sorted(self._rows[name]))))
            raise scenario.fault(
                column, f"points to no row of {sheet.file}, whose ids are {known}. Use one, or add it."
            )
        return _only(rows, column)

    def hourly(self, name: str) -> Sheet:
        return self._sheet(f"{SCENARIOS}_{name}", _HOURLY_HEADERS[name])

    def series(self, name: str, column: str) -> np.ndarray:
        sheet = self.hourly(name)
        if (count := len(sheet.lines)) != HOURS and sheet.has(column):
            if count < HOURS and sheet.blank_lines:
                place = f"{sheet.file}, row {sheet.blank_lines[0]}, column {column}"
                raise Rejected(
                    place, f"The cell is empty, and there are only {count:,} of {HOURS:,} hours. Fill it in."
                )
            if count < HOURS:
                message = f"The series ends here, after {count:,} of {HOURS:,} hours. Give one row for each hour."
                raise Rejected(sheet.place(count - 1, column), message)
            message = f"The series has {count:,} hours, and {HOURS:,} end before this row. Keep a year of 365 days."
            raise Rejected(sheet.place(HOURS, column), message)
        values = sheet.numbers(column)
        for counter in filter(sheet.has, ("id_hour", "hour")):
            self._note_order(sheet, counter)
        return values

    def _note_order(self, sheet: Sheet, counter: str) -> None:
        try:
            is_out_of_order = np.diff(sheet.numbers(counter)) != 1
        except Rejected:  # the column has no effect
            return
        if is_out_of_order.any():
            place = sheet.place(int(is_out_of_order.argmax()) + 1, counter)
            self.notes[f"{place}: The hours do not count up here. Rows are taken in the order they stand in."] = None

    def _sheet(self, name: str, known_column: str) -> Sheet:
        if name not in self._sheets:
            try:
                self._sheets[name] = Sheet(self._file(name), known_column, self._options)
            except Rejected as rejection:
                self._sheets[name] = rejection.notes
        if isinstance(sheet := self._sheets[name], list):
            raise Rejected.of(sheet)
        return sheet

    def _file(self, name: str) -> Path:
        names = (f"{name}.xlsx".lower(), f"{name}.csv".lower())
        found = sorted(path for path in self._path.iterdir() if path.name.lower() in names)
        if not found:
            raise Rejected(name, f"The table is not in {self._path}. Add it as {name}.xlsx or {name}.csv.")
        if len(found) > 1:
            raise Rejected(name, f"Both {found[0].name} and {found[1].name} are there. Keep the one that counts.")
        return found[0]


def _by_id(sheet: Sheet, column: str, faults: list[Note]) -> dict[int, list[Row]]:
    rows = defaultdict(list)
    for row in (Row(sheet, at) for at in range(len(sheet.lines))):
        try:
            rows[row.id(column)].append(row)
        except Rejected as rejection:
            faults += rejection.notes
    return dict(rows)


def _only(rows: list[Row], column: str) -> Row:
    if len(rows) > 1:
        raise rows[1].fault(column, f"is the id of row {rows[0].sheet.lines[rows[0].at]} too. Give each its own.")
    return rows[0]
