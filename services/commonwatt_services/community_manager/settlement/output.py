"""The folder that a run writes. It removes what an earlier run wrote and this one did not, and nothing else."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from commonwatt_services.community_manager.settlement.listing import LEDGER, MANIFEST
from commonwatt_services.community_manager.settlement.terms import Unsettled

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


class Output:
    def __init__(self, path: Path, folder: Path) -> None:
        if folder.resolve().is_relative_to(path.resolve()) or path.resolve().is_relative_to(folder.resolve() / LEDGER):
            raise Unsettled(f"`--out` is {path}, which holds what is read. Name a folder of its own, like statements.")
        if path.is_file():
            raise Unsettled(f"`--out` is {path}, which is a file. Name a folder.")
        self.path, self._written = path, set[str]()
        manifest = path / MANIFEST
        self._earlier = set(manifest.read_text(encoding="utf-8").splitlines()) if manifest.exists() else set()
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if is_inside and not manifest.exists() and path.is_dir() and any(path.iterdir()):
            raise Unsettled(f"`--out` is {path}, which holds other files of the community. Name a new folder.")

    def write(self, files: dict[str, bytes]) -> None:
        """Each is listed before it is written, so that a run which is cut short leaves nothing unlisted."""
        self._written |= files.keys()
        self._list(files.keys() - self._earlier, "a")
        for parent in {(self.path / name).parent for name in files}:
            parent.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            (self.path / name).write_bytes(data)

    def remove_outdated(self, is_renewed: Callable[[str], bool]) -> None:
        """Or a statement that no longer holds might still be sent."""
        outdated = set(filter(is_renewed, self._earlier - self._written))
        written = {name.casefold() for name in self._written}
        for name in outdated:
            path = self.path / name
            if path.resolve().is_relative_to(self.path.resolve()) and name.casefold() not in written and path.is_file():
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
                    path.parent.parent.rmdir()
        self._list((self._earlier - outdated) | self._written, "w")

    def _list(self, names: set[str], mode: str) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        with (self.path / MANIFEST).open(mode, encoding="utf-8") as manifest:
            manifest.writelines(f"{name}\n" for name in sorted(names))


def file_stems(members: Iterable[str]) -> dict[str, str]:
    """Letters, digits and dashes, which every system takes. Names that would then look alike get a mark."""
    stems = {
        member: "-".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", member).casefold()))[:50].strip("-")
        for member in members
    }
    counts = Counter(stems.values())
    return {
        member: stem
        if stem and counts[stem] == 1 and not _DEVICES.fullmatch(stem)
        else f"{stem}_{hashlib.sha256(member.encode(errors='replace')).hexdigest()[:8]}"
        for member, stem in stems.items()
    }
