"""The rows of a text table whose cells may span lines. A stray quotation mark must not swallow rows unseen."""

import csv
import io
import re
from contextlib import suppress

from commonwatt.files.loading import SEPARATORS, Rows
from commonwatt.files.options import Unreadable


def rows_of(text: str, separator: str, row_word: str = "Line") -> Rows:
    """Each with its first line. A fault in line 1 gives no rows, as the separator may be another."""
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            if reader.line_num > first and _swallows_rows(row, lines[first - 1 : reader.line_num], separator):
                if first > 1:
                    raise Unreadable(f"{row_word} {first}: a quotation mark is opened and never closed. Remove it.")
                return
            yield first, row
            first = reader.line_num + 1
    except csv.Error as error:
        if first > 1:
            raise Unreadable(f"{row_word} {first} cannot be read ({error}). Check its quotation marks.") from None


def _swallows_rows(row: list[str], lines: list[str], separator: str) -> bool:
    if any(separator in cell.partition("\n")[2] and cell.count(separator) >= len(row) for cell in row):
        return True
    return any(map(str.strip, lines[1:])) and not _quotes_close(lines)


def _quotes_close(lines: list[str]) -> bool:
    """At the end of a cell, under any separator."""
    trimmed = [re.sub(r'" +', '"', line) for line in lines]
    for separator in SEPARATORS:
        with suppress(csv.Error):
            reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
            next(reader)
            if reader.line_num == len(lines):
                return True
    return False
