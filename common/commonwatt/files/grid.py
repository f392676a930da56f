"""The cells of a regular text, found by their positions. A cell becomes a string only if it is asked for.

Making a string of every cell takes several times as long as all else in reading a year of readings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

#: Cells are compared as whole numbers, so many bytes at a time.
_WORD = 8
_FIRST_BYTES = np.array([256**count - 1 for count in range(_WORD + 1)], dtype=np.uint64)
_LONGEST_BYTES = 64


@dataclass(eq=False)
class Grid(Sequence[np.ndarray]):
    """One array of cells per column."""

    #: UTF-8, with a word to spare at its end.
    data: bytes
    #: Per row: the position just before each cell, and the one just after it.
    befores: np.ndarray
    afters: np.ndarray
    _made: dict[int, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.afters.shape[1]

    def __getitem__(self, column: Any) -> Any:
        if isinstance(column, slice):
            return list(self)[column]
        if column not in self._made:
            codes, cells = self.distinct(column)
            self._made[column] = np.array(cells, dtype=object)[codes]
        return self._made[column]

    def where(self, rows: np.ndarray | slice) -> "Grid":
        return Grid(self.data, self.befores[rows], self.afters[rows])

    def first_rows(self, count: int) -> list[list[str]]:
        return [
            self._texts(before + 1, after) for before, after in zip(self.befores[:count], self.afters, strict=False)
        ]

    def distinct(self, column: int, first: int = 0, last: int | None = None) -> tuple[np.ndarray, list[str]]:
        """As `Table.distinct_parts`."""
        starts, ends = self.befores[:, column] + 1, self.afters[:, column].copy()
        if last is not None:
            ends = np.minimum(starts + last, ends)
        if first:
            starts = np.minimum(starts + first, ends)
        if (lengths := ends - starts).max() > _LONGEST_BYTES:
            codes, cells = pd.factorize(np.array(self._texts(starts, ends), dtype=object))
            return codes, cells.tolist()
        codes = self._codes(starts, lengths)
        rows = np.empty(codes.max() + 1, dtype=np.intp)
        rows[codes] = np.arange(len(codes))
        return codes, self._texts(starts[rows], ends[rows])

    def _texts(self, starts: np.ndarray, ends: np.ndarray) -> list[str]:
        places = zip(starts.tolist(), ends.tolist(), strict=True)
        return b"\n".join([self.data[start:end] for start, end in places]).decode(errors="replace").split("\n")

    def _codes(self, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Equal for equal cells, and counting up from 0 as new ones appear."""
        word_at = np.ndarray(len(self.data) - _WORD + 1, dtype="<u8", buffer=self.data, strides=1)
        codes = np.zeros(len(starts), dtype=np.intp)
        while lengths.any():
            taken = np.minimum(lengths, _WORD)
            words = word_at[starts] & _FIRST_BYTES[taken]
            if (words != words[0]).any():
                word_codes, distinct = _numbered(words)
                codes = _numbered(codes * len(distinct) + word_codes)[0] if codes.any() else word_codes
            starts, lengths = starts + taken, lengths - taken
        return codes


def _numbered(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pd.factorize(numbers, size_hint=1024)


def grid_of(data: bytes, start: int, separator: str, width: int) -> Grid | None:
    """None unless each line from `start` has `width` cells, none begins with a space, and quotes hide nothing."""
    data = b"".join((b"\n", memoryview(data.rstrip(b"\n"))[start:], b"\n", bytes(_WORD)))
    letters = np.frombuffer(data, dtype=np.uint8)
    is_break = letters == ord("\n")
    marks = np.flatnonzero(is_break | (letters == ord(separator)))
    rows, breaks = np.count_nonzero(is_break) - 1, marks[::width]
    if len(marks) != rows * width + 1 or not is_break[breaks].all():
        return None
    befores, afters = marks[:-1], marks[1:]
    firsts = letters[1:].take(befores)
    if (firsts == ord(" ")).any():
        return None
    if (quoted := firsts == ord('"')).any():
        befores, afters = befores + quoted, afters - quoted
        is_closed = (letters[afters[quoted]] == ord('"')).all() and (afters > befores).all()
        if not is_closed or np.count_nonzero(letters == ord('"')) != 2 * np.count_nonzero(quoted):
            return None
    return Grid(data, befores.reshape(rows, width), afters.reshape(rows, width))
