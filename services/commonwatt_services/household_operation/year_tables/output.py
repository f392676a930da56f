"""The folder that a run writes: each scenario's files as it is solved, and then the tables for all of them."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import orjson

from commonwatt import __version__
from commonwatt.cli.arguments import UsageError
from commonwatt.cli.running import RESUME_FOLDER
from commonwatt.contracts.documents import Document
from commonwatt_services.household_operation.year_tables.tables import MODES, PERIODS, file_name

FORMAT_VERSION = 1
SUMMARY = "Scenarios.csv"
_VERSIONS = {"format_version": FORMAT_VERSION, "version": __version__}


def report_names(scenario_id: int) -> tuple[str, str]:
    return f"Report_S{scenario_id}.html", f"Request_S{scenario_id}.json"


def fingerprint(request: Document) -> str:
    return hashlib.sha256(orjson.dumps(request)).hexdigest()


class Output:
    """Beside each scenario's tables, a receipt says which request they answer. It is written last."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise UsageError(f"`--out` is {path}, which is a file. Name a folder.")
        self.path, self.resume_dir = path, path / RESUME_FOLDER
        self._receipts = self.resume_dir / "written"
        self._receipts.mkdir(parents=True, exist_ok=True)

    def write(self, name: str, content: Iterable[bytes]) -> None:
        """Whole or not at all."""
        partial = self.resume_dir / "partial"
        with partial.open("wb") as stream:
            stream.writelines(content)
        partial.replace(self.path / name)

    def clear(self, scenario_id: int) -> None:
        """Or the tables of earlier inputs would pass for those of a scenario that now fails."""
        self._receipt(scenario_id).unlink(missing_ok=True)
        tables = (file_name(mode, period, scenario_id) for mode in MODES for period in PERIODS)
        for name in (*tables, *report_names(scenario_id)):
            (self.path / name).unlink(missing_ok=True)

    def sign(self, scenario_id: int, request: Document, outcome: Document) -> None:
        receipt = _VERSIONS | {"request": fingerprint(request), "outcome": outcome}
        self._receipt(scenario_id).write_bytes(orjson.dumps(receipt))

    def earlier(self, scenario_id: int, request_of: Callable[[int], Document]) -> Document | None:
        """What an earlier run signed, if that answers this request and its tables are still there."""
        with suppress(OSError, ValueError, KeyError, AttributeError):
            receipt = orjson.loads(self._receipt(scenario_id).read_bytes())
            is_whole = all((self.path / name).is_file() for name in receipt["outcome"]["tables"])
            if is_whole and receipt.items() >= _VERSIONS.items():
                return receipt["outcome"] if receipt["request"] == fingerprint(request_of(scenario_id)) else None
        return None

    def merge(self, scenario_ids: Sequence[int]) -> None:
        for mode in MODES:
            for period in ("Month", "Year"):
                parts = [path for each in scenario_ids if (path := self.path / file_name(mode, period, each)).exists()]
                if parts:
                    contents = (path.read_bytes().split(b"\n", min(at, 1))[-1] for at, path in enumerate(parts))
                    self.write(file_name(mode, period), contents)
                else:
                    (self.path / file_name(mode, period)).unlink(missing_ok=True)

    def _receipt(self, scenario_id: int) -> Path:
        return self._receipts / f"S{scenario_id}.json"
