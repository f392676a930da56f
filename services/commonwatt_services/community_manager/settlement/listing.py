"""Which file of the folder is which."""

import os
import re
from collections import defaultdict
from pathlib import Path, PurePosixPath

from commonwatt.errors import nearest, shown
from commonwatt.files.units import words
from commonwatt_services.community_manager.settlement.terms import Unsettled

LEDGER = "ledger"
#: It marks a folder of output, and lists what was written there.
MANIFEST = ".written-by-commonwatt"
MAX_FILES = 100_000
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
#: What a browser, or the manager, adds to the name of a second download.
_COPY = re.compile(r"( ?\(\d+\)|[-_ ]corrected[^.]*)(?=\.[a-z.]+$)")


class Listing:
    """Only what is listed here is ever opened, so no cell of a table can name a file outside the folder."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise Unsettled(f"{folder} is not a folder. `commonwatt settle --example DIR` writes one to start from.")
        self.folder = folder
        self.files: list[str] = []
        self._by_path: dict[str, list[str]] = defaultdict(list)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for parent, folders, files in os.walk(folder):
            place = Path(parent).relative_to(folder)
            folders[:] = sorted(name for name in folders if not _is_ours(folder, place / name))
            for name in sorted(files):
                if _stem(name) and not name.startswith((".", "~$")):
                    self._add((place / name).as_posix())
        self.unused = set(self.files)

    def _add(self, file: str) -> None:
        if len(self.files) == MAX_FILES:
            raise Unsettled(f"{self.folder} holds more than {MAX_FILES:,} tables. Name the community's own folder.")
        self.files.append(file)
        *folders, name = file.casefold().split("/")
        places = {
            "/".join(parts[first:end])
            for parts in ([*folders, name], [*folders, _COPY.sub("", name)])
            for end in range(1, len(parts) + 1)
            for first in range(end)
        }
        for place in places:
            self._by_path[place].append(file)
        for each in {words(part) for part in (*folders, _stem(name), _stem(_COPY.sub("", name)))}:
            self._by_name[each].append(file)

    def tables(self, name: str) -> list[str]:
        """The file of this name at the top, or those in a folder of this name there."""
        return self._used([file for file in self._by_name[name] if file.casefold().startswith(name)])

    def table(self, name: str) -> Path | None:
        found = self.tables(name)
        if len(found) > 1:
            raise Unsettled(f"Both {found[0]} and {found[1]} are there. Keep one.")
        return self.folder / found[0] if found else None

    def exports(self, member: str, place: str | None) -> list[str]:
        if place is None:
            return self._used(self._by_name[words(member)] if words(member) else [])
        path = PurePosixPath(place.casefold().replace("\\", "/")).as_posix()
        found = self._by_path[path] or ([] if "/" in path else self._by_name[words(place)])
        if len({_COPY.sub("", file.casefold()).partition(path)[0] for file in found}) > 1 and self._by_path[path]:
            found = [file for file in found if _COPY.sub("", file.casefold()).startswith(path)]
            if not found:
                raise Unsettled(f"{shown(place, 200)}, of {shown(member)}, is in several folders. Give its whole path.")
        return self._used(found)

    def no_export(self, member: str, place: str | None) -> Unsettled:
        close = nearest(place or member, sorted(self.unused)[:2000])
        sought = f"No CSV or xlsx file, and no folder, is named {shown(place or member, 200)}"
        return Unsettled(
            f"The export of {shown(member)} is not found. {sought}. Name a file or a folder in the members table's "
            f"column `file`{f', such as {close}' if close else ''}, or write `none` there for a member with no meter."
        )

    def _used(self, files: list[str]) -> list[str]:
        self.unused.difference_update(files)
        return files


def _is_ours(folder: Path, place: Path) -> bool:
    return place.name.startswith(".") or place == Path(LEDGER) or (folder / place / MANIFEST).exists()


def _stem(name: str) -> str:
    """Empty for a file that is no table."""
    path = PurePosixPath(name.casefold().removesuffix(".gz"))
    return path.stem if path.suffix in _SUFFIXES else ""
