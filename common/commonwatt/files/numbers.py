"""A column's cells as numbers, whichever decimal mark they have."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from commonwatt.files.options import Options
from commonwatt.files.spelling import split_unit
from commonwatt.files.tables import Table
from commonwatt.files.units import Unit

LARGEST = 1e9
MISSING = frozenset(("", "-", "--", "?", "na", "n/a", "n/e", "#n/a", "nan", "null", "none"))
_MARKS = {"point": ".", "comma": ","}
_EURO = re.compile(r"(?<![^-\s])(?:€|EUR)\s?(?=[-\d])|(?<=\d)\s?(?:€|EUR)$")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[-+eE0-9{mark}\n]*") for mark in ".,"}


def read_numbers(
    table: Table, column: int, options: Options, usual_mark: str | None = None, *, unit: Unit | None = None
) -> np.ndarray:
    """NaN where a value is missing. `usual_mark` settles a number like 1.234 in a format that writes it so.

    A cell may name the column's `unit` after its number.
    """
    codes, cells = table.distinct(column)
    if unit and ("%" if unit.kind == "share" else "w") in "".join(map(str, cells)).lower():
        for at, cell in enumerate(cells):
            if isinstance(cell, str):
                cells[at], named = split_unit(cell)
                if named not in (None, unit):
                    complaint = f"is not in {unit.name}, as its column is. Use one unit throughout."
                    raise table.fault((codes == at).argmax(), column, complaint)
    if unit and unit.name.startswith("EUR"):  # as a spreadsheet writes a currency
        cells = [_EURO.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
    mark = _MARKS.get(options.decimal or "") or _mark_shown(cells)
    if mark is None:
        mark = usual_mark or ("." if table.separator == "," else None)
        texts = {at: _clean(cell) for at, cell in enumerate(cells) if isinstance(cell, str)}
        doubts = [at for at, text in texts.items() if _EITHER.fullmatch(text)]
        if unsettled := [at for at in doubts if mark is None or mark not in texts[at]]:
            raise table.fault(
                (codes == unsettled[0]).argmax(),
                column,
                "may have a decimal mark or a mark for thousands. Name the decimal mark: `--decimal point` or "
                "`--decimal comma`.",
            )
        if doubts:
            table.notes.append(f"A number like {texts[doubts[0]]} has a decimal mark, not one for thousands.")
        mark = mark or "."
    values = _all_plain(cells, mark)
    if values is None:
        parsed = [_number(cell, mark) for cell in cells]
        if None in parsed:
            raise table.fault(
                (codes == parsed.index(None)).argmax(),
                column,
                f"is not a number like 0{mark}25. Correct it, or leave the cell empty if the value is missing.",
            )
        values = np.array(parsed, dtype=float)
    values = values[codes]
    if (large := np.abs(values) > LARGEST).any():
        raise table.fault(large.argmax(), column, f"is beyond the limit of {LARGEST:g}. Check its unit.")
    return values


def _clean(cell: str) -> str:
    return " ".join(cell.split()).replace("\u2212", "-").replace("\u2019", "'").lower()


def _mark_shown(cells: Iterable[object]) -> str | None:
    """By the first number that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark, form in _WRITTEN.items() if form.fullmatch(_clean(cell))]
            if len(fitting) == 1:
                return fitting[0]
    return None


def _all_plain(cells: list[Any], mark: str) -> np.ndarray | None:
    """The usual column, of digits and the mark only, is read at once."""
    try:
        text = "\n".join(cells)
        if not _PLAIN[mark].fullmatch(text) or text.count("\n") >= len(cells):
            return None
        return np.array([float(cell or "nan") for cell in text.replace(mark, ".").split("\n")])
    except (TypeError, ValueError):
        return None


def _number(cell: str | float, mark: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    text = _clean(cell)
    if text in MISSING:
        return np.nan
    if not _WRITTEN[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(mark, "."))
