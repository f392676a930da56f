"""From a path to text or to a workbook's rows, within the limits."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from commonwatt.files.options import Unreadable

MAX_BYTES = 64 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
#: A header is sought in so many rows, and under these separators in turn.
HEAD_ROWS, SEPARATORS = 100, ";\t|,"

Cell = str | float
#: Each with the line on which it starts.
Rows = Iterator[tuple[int, Sequence[Cell]]]
_TOO_LARGE = f"It holds more than {MAX_BYTES // 2**20} MiB, unpacked. Export a shorter period."
_DAMAGED = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError, OverflowError, CalamineError)


def load(path: Path) -> str | dict[str, list[list[Cell]]]:
    """The text, or the rows of each sheet. The content tells which, and not the name."""
    content = unpack(path)
    return content.decode() if isinstance(content, bytes) else content


def unpack(path: Path) -> bytes | dict[str, list[list[Cell]]]:
    """As `load`, with the text in UTF-8."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise Unreadable(f"It cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    try:
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise Unreadable(_TOO_LARGE)
        return _sheets(data) if data.startswith(b"PK\x03\x04") else _utf8(data)
    except _DAMAGED as error:
        raise Unreadable(f"It is damaged, or neither CSV nor xlsx ({str(error)[:100]}). Export it again.") from None


def text_of(cell: Cell) -> str:
    """On one line. A workbook's 3.0 is the id 3."""
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise Unreadable(
            f"It has {rows:,} rows of {columns:,} columns, and the limits are {MAX_ROWS:,} rows, {MAX_COLUMNS:,} "
            f"columns and {MAX_CELLS:,} cells. Keep only the period and the columns that you need."
        )


def _utf8(data: bytes) -> bytes:
    """With one kind of line end."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    elif data[:40].count(0) > 12:
        data = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le").encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\0" in data:
        raise Unreadable("It is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    if not data.isascii():
        try:
            if "\ufeff" in data.decode():
                data = data.replace(codecs.BOM_UTF8, b"")
        except UnicodeDecodeError:
            data = data.decode("cp1250" if b"asovna zna\xe8ka" in data[:10_000] else "cp1252", "replace").encode()
    return b"\n".join([*data.splitlines(), b""]) if b"\r" in data else data


def _sheets(data: bytes) -> dict[str, list[list[Cell]]]:
    _check_workbook(data)
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        return {
            name: [list(map(_cell, row)) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
            for name in book.sheet_names
        }


def _check_workbook(data: bytes) -> None:
    """The reader fills the whole rectangle up to a sheet's farthest cell, so that is measured first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise Unreadable("It is an archive, and not an xlsx workbook. Unpack it, or save it as CSV or xlsx.")
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise Unreadable(_TOO_LARGE)
        cells = 0
        for part in archive.infolist():
            with archive.open(part) as stream:
                content = stream.read(MAX_BYTES)
            if b"sheetData" in content:
                letters = set(re.findall(rb"r=[\"']([A-Za-z]{1,9})\d", content))
                rows = max(map(int, set(re.findall(rb"r=[\"'][A-Za-z]*(\d{1,18})", content))), default=0)
                columns = max(map(_column_number, letters), default=0)
                check_size(rows, columns)
                cells += rows * columns
        if cells > MAX_CELLS:
            raise Unreadable(f"Its sheets span {cells:,} cells, and the limit is {MAX_CELLS:,}. Keep one sheet.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _cell(value: object) -> Cell:
    """A number stays one, as its decimal mark is in no doubt. Times are fractions of a day, so they are rounded."""
    if isinstance(value, str | float):
        return value
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, date):
        return f"{value.isoformat()}T00:00:00"
    return float(value) if type(value) is int else str(value)
