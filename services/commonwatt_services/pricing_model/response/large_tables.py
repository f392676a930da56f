"""A long table past a file's limits: read in pieces, sorted by meter on disk, and then read meter by meter."""

import codecs
import gzip
import io
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from commonwatt.files.loading import MAX_BYTES
from commonwatt.files.options import Unreadable
from commonwatt.files.tables import Table, read_table
from commonwatt_services.pricing_model.response.long_tables import Owners, meter_column
from commonwatt_services.pricing_model.response.roster import Roster

PIECE_BYTES = 8 * 2**20
#: So much waits in memory, or a table in the order of time would be written a few rows at a time.
HELD_BYTES = 96 * 2**20
_LINES_PER_MESSAGE, _MOST_LINES_IN_A_CELL = 20_000_000, 20


def by_meter_on_disk(
    path: Path, roster: Roster, name: str | None, refusal: Unreadable, notes: list[str], tell: Callable[[str], None]
) -> Generator[tuple[str, Table]]:
    """`refusal` is why the file could not be read whole. It stands unless this is a long table."""
    pieces = _pieces(path)
    try:
        with TemporaryDirectory(prefix="commonwatt-") as folder:
            scratch = Path(folder, "piece")
            try:
                lines = next(pieces, [])
                table = _table(scratch, b"\n".join(lines))
            except Unreadable:
                raise refusal from None
            if (column := meter_column(table, roster, name)) is None:
                raise refusal
            header, owners, spool = lines[: table.lines[0] - 1], Owners(roster, column), _Spool(Path(folder))
            lines, done = lines[len(header) :], len(header)
            while lines:
                notes += [_moved(note, done - len(header)) for note in table.notes]
                # A row may span lines, so each line goes with the row that began last.
                rows = np.searchsorted(table.lines, done + 1 + np.arange(len(lines)), "right") - 1
                texts = np.array(lines, dtype=object)
                for place, own in owners.grouped(np.where(rows < 0, -1, owners.of(table)[rows])):
                    spool.add(place, b"\n".join(texts[own].tolist()), own + done + 1)
                if (done + len(lines)) // _LINES_PER_MESSAGE > done // _LINES_PER_MESSAGE:
                    tell(f"Sorted {done + len(lines):,} lines of {path} by meter.")
                done += len(lines)
                if lines := next(pieces, []):
                    table = _table(scratch, b"\n".join(header + lines), done - len(header))
            notes += owners.notes
            for place, text, numbers in spool.taken():
                table = _table(scratch, b"\n".join([*header, text]))
                table = replace(table, lines=numbers[table.lines - len(header) - 1])
                yield owners.meters[place], owners.own_table(table)
    except OSError as error:
        raise Unreadable(
            f"It cannot be sorted by meter in the temporary folder: {error.strerror}. Set TMPDIR to one with room for "
            "the unpacked file."
        ) from None


def _pieces(path: Path) -> Iterator[list[bytes]]:
    """Whole rows, as lines. The last few join the piece before them, as they may be only a footer."""
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            is_wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            # Latin-1 leaves every byte as it is, so the table's reader still tells the encoding.
            with io.TextIOWrapper(stream, "utf-16" if is_wide else "latin-1") as text:
                following = text.read(PIECE_BYTES // 8)
                while piece := following + text.read(PIECE_BYTES) + text.readline(PIECE_BYTES):
                    is_open = piece.count('"') % 2
                    for _ in range(_MOST_LINES_IN_A_CELL):
                        if is_open:
                            piece += (line := text.readline(PIECE_BYTES // 8))
                            is_open ^= line.count('"') % 2
                    if len(following := text.read(PIECE_BYTES // 8)) < PIECE_BYTES // 8:
                        piece, following = piece + following, ""
                    yield piece.encode("utf-8" if is_wide else "latin-1").splitlines()
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise Unreadable(f"It is damaged ({str(error)[:100]}). Export it again.") from None


def _table(scratch: Path, text: bytes, lines_left_out: int = 0) -> Table:
    scratch.write_bytes(text)
    try:
        table = read_table(scratch)
    except Unreadable as error:
        raise Unreadable(_moved(str(error), lines_left_out)) from None
    return replace(table, lines=table.lines + lines_left_out)


def _moved(message: str, lines: int) -> str:
    return re.sub(r"(?<=\b[Ll]ine )\d+", lambda number: str(int(number[0]) + lines), message, count=1)


class _Spool:
    """Each meter's lines, and their numbers in the file."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._held_bytes = folder, 0
        self._held: dict[int, tuple[bytearray, bytearray]] = defaultdict(lambda: (bytearray(), bytearray()))

    def add(self, place: int, text: bytes, numbers: np.ndarray) -> None:
        held_text, held_numbers = self._held[place]
        held_text += text + b"\n"
        held_numbers += numbers.astype(np.int64).tobytes()
        self._held_bytes += len(text) + 8 * len(numbers)
        if self._held_bytes > HELD_BYTES:
            self._write()

    def taken(self) -> Iterator[tuple[int, bytes, np.ndarray]]:
        self._write()
        for place in sorted(self._held):
            text, numbers = self._files(place)
            if text.stat().st_size > MAX_BYTES:
                raise Unreadable(f"One meter's rows take over {MAX_BYTES // 2**20} MiB. Split the file by time.")
            yield place, text.read_bytes(), np.fromfile(numbers, np.int64)

    def _files(self, place: int) -> tuple[Path, Path]:
        return self._folder / f"{place}.text", self._folder / f"{place}.lines"

    def _write(self) -> None:
        for place, parts in self._held.items():
            for path, part in zip(self._files(place), parts, strict=True):
                if part:
                    with path.open("ab") as file:
                        file.write(part)
                    part.clear()
        self._held_bytes = 0
