"""Issued months. Each is a folder that is written once, whole or not at all, with all that it was worked out from."""

import hashlib
import io
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from commonwatt_services.community_manager.settlement.basis import ARRAYS, Basis
from commonwatt_services.community_manager.settlement.statements import Account, MonthStatements
from commonwatt_services.community_manager.settlement.terms import Stored, Terms, Unsettled

FORMAT_VERSION = 1
_INDEX, _CONTENT, _PAGES = "index.json", "issue.json", "pages/"
_RESTORE = "An issued month must stay as it was written. Restore the ledger from a copy."


class Billed(Stored):
    """A month as it has been billed, corrections included. Its arrays are in `<month>.npz`."""

    month: str
    terms: Terms
    first_step: int
    end_step: int
    accounts: tuple[Account, ...]


class Issue(Stored):
    statements: MonthStatements
    #: Its own month, and those that it corrects.
    billed: tuple[Billed, ...]


@dataclass(frozen=True)
class Entry:
    folder: Path
    issue: Issue
    #: The SHA-256 of each file, and of the index itself.
    files: Mapping[str, str]
    fingerprint: str

    def pages(self) -> dict[str, bytes]:
        names = (name for name in self.files if name.startswith(_PAGES))
        return {name.removeprefix(_PAGES): _verified(self.folder, name, self.files) for name in names}

    def basis(self, month: str) -> Basis:
        billed = self.billed(month)
        with np.load(io.BytesIO(_verified(self.folder, f"{month}.npz", self.files)), allow_pickle=False) as arrays:
            return Basis(month, billed.terms, range(billed.first_step, billed.end_step), *(arrays[n] for n in ARRAYS))

    def billed(self, month: str) -> Billed:
        return next(each for each in self.issue.billed if each.month == month)


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: list[Entry] = []
        found = sorted(folder.glob("[0-9][0-9][0-9][0-9]")) if folder.is_dir() else []
        for place in found:
            if place != self._next_place:
                raise Unsettled(f"{self._next_place} is missing from the ledger. {_RESTORE}")
            self.entries.append(self._read(place))

    @property
    def issued(self) -> dict[str, Entry]:
        return {entry.issue.statements.month: entry for entry in self.entries}

    @property
    def next_number(self) -> int:
        return 1 + sum(len(entry.issue.statements.statements) for entry in self.entries)

    @property
    def members(self) -> set[str]:
        return {each.account.member for entry in self.entries for each in entry.issue.statements.statements}

    def words_on(self, month: str) -> list[Entry]:
        """The entry that issued the month, and then those that corrected it."""
        return [entry for entry in self.entries if f"{month}.npz" in entry.files]

    def add(
        self, statements: MonthStatements, billed: list[tuple[Basis, list[Account]]], pages: Mapping[str, bytes]
    ) -> None:
        issue = Issue(
            statements=statements,
            billed=tuple(
                Billed(
                    month=basis.month,
                    terms=basis.terms,
                    first_step=basis.steps.start,
                    end_step=basis.steps.stop,
                    accounts=tuple(accounts),
                )
                for basis, accounts in billed
            ),
        )
        files = {_CONTENT: issue.model_dump_json(indent=1).encode()}
        files |= {f"{basis.month}.npz": _packed(basis) for basis, _ in billed}
        files |= {_PAGES + name: page for name, page in pages.items()}
        index = {
            "format_version": FORMAT_VERSION,
            "month": statements.month,
            "previous_sha256": self._last_fingerprint,
            "sha256": {name: _sha256(data) for name, data in files.items()},
        }
        place = self._next_place
        _write_once(place, files | {_INDEX: json.dumps(index, indent=1).encode()})
        self.entries.append(self._read(place))

    @property
    def _next_place(self) -> Path:
        return self.folder / f"{len(self.entries) + 1:04}"

    @property
    def _last_fingerprint(self) -> str | None:
        return self.entries[-1].fingerprint if self.entries else None

    def _read(self, place: Path) -> Entry:
        try:
            written = (place / _INDEX).read_bytes()
            index = json.loads(written)
            if index["format_version"] != FORMAT_VERSION:
                raise Unsettled(
                    f"{place} has the format version {index['format_version']}, and this release reads up to "
                    f"{FORMAT_VERSION}. Upgrade Commonwatt."
                )
            if index["previous_sha256"] != self._last_fingerprint:
                raise Unsettled(f"The entry before {place} is not the one that it was issued after. {_RESTORE}")
            issue = Issue.model_validate_json(_verified(place, _CONTENT, index["sha256"]))
        except (OSError, ValueError, KeyError, TypeError):
            raise Unsettled(f"{place / _INDEX} is missing or damaged. {_RESTORE}") from None
        return Entry(place, issue, index["sha256"], _sha256(written))


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _verified(place: Path, name: str, fingerprints: Mapping[str, str]) -> bytes:
    path = place / name
    inside = path.resolve().is_relative_to(place.resolve()) and ".." not in Path(name).parts
    if not (inside and path.is_file()) or _sha256(data := path.read_bytes()) != fingerprints[name]:
        raise Unsettled(f"{path} is missing or has been changed. {_RESTORE}")
    return data


def _packed(basis: Basis) -> bytes:
    stream = io.BytesIO()
    np.savez_compressed(stream, allow_pickle=False, **{name: getattr(basis, name) for name in ARRAYS})
    return stream.getvalue()


def _write_once(place: Path, files: Mapping[str, bytes]) -> None:
    """Renaming fails if another run has issued meanwhile, so that no number is given twice."""
    place.parent.mkdir(exist_ok=True)
    unfinished = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=place.parent))
    try:
        for name, data in files.items():
            path = unfinished / place.name / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        try:
            (unfinished / place.name).rename(place)
        except OSError:
            if place.exists():
                raise Unsettled(f"Another run has just issued {place}. Run the command again.") from None
            raise
    finally:
        shutil.rmtree(unfinished)
