"""From files of readings to a request that carries each meter's sums. At most one file is in memory at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.contracts.reading import read_request
from commonwatt.errors import Note, shown
from commonwatt.files.columns import read_columns
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.series import series_of
from commonwatt.files.steps import time_text
from commonwatt_services.pricing_model.response.inputs import earlier_hint
from commonwatt_services.pricing_model.response.parts import ENDING, Reader
from commonwatt_services.pricing_model.response.request import Design
from commonwatt_services.pricing_model.response.roster import Roster
from commonwatt_services.pricing_model.response.sums import BadReadings, Sums
from commonwatt_services.pricing_model.response.timetable import timetable_of

_MOST_NOTES = 20


def as_flags(message: str) -> str:
    fields = r"`((?:tariff|earlier)_(?:start|end)|high_above|tariff|timezone)`"
    return re.sub(fields, lambda match: f"`--{match[1].replace('_', '-')}`", message)


def gather(
    readings: Sequence[Path],
    groups_file: Path,
    tariff_file: Path,
    fields: Document,
    options: Options,
    tariff_column: str | None,
    meter_column: str | None,
    tell: Callable[[str], None],
) -> Document:
    """Raises `Unreadable`, or `Rejected` for one of the fields."""
    notes: list[str] = []
    with _naming(groups_file):
        roster = Roster(groups_file, notes)
    groups = roster.groups
    request = {name: value for name, value in fields.items() if value is not None}
    with _naming(tariff_file):
        request["tariff"] = _read_tariff(tariff_file, replace(options, column=tariff_column), notes)
    warnings: list[Note] = []
    timetable = timetable_of(read_request(Design, request | {"instance_id": "design"}, warnings), warnings)

    sums, places = Sums(timetable, len(groups)), {meter: at for at, meter in enumerate(groups)}
    spans: dict[str, list[tuple[int, int, Path]]] = {meter: [] for meter in groups}
    files = _files(readings, {groups_file.resolve(), tariff_file.resolve()})
    reader = Reader(roster, options, meter_column, notes, tell)
    for count, path in enumerate(files, 1):
        with _naming(path):
            for meter, start, step_seconds, power_kw in reader.parts(path):
                _check_is_new(meter, start, step_seconds, power_kw, path, spans[meter])
                try:
                    sums.add(places[meter], start, step_seconds, power_kw)
                except BadReadings as error:
                    raise Unreadable(f"Meter {shown(meter)}: {error}") from None
        if count == len(files) or count % max(len(files) // 10, 10) == 0:
            tell(f"Read {count:,} of {len(files):,} files.")

    if absent := [meter for meter in groups if not spans[meter]]:
        tell(f"Meters without a reading in any file: {len(absent):,}. The first is {shown(absent[0])}.")
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:_MOST_NOTES]:
        tell(note)
    if len(distinct) > _MOST_NOTES:
        tell(f"{len(distinct) - _MOST_NOTES:,} more notes are not listed.")
    if not sums.hours[:, 0].any():
        raise Unreadable(
            f"No meter of {groups_file} has a live reading while the tariff ran. Check the dates, and that each "
            "meter's id is in a column of meters, or is the name of a column or of a file."
        )
    if hint := earlier_hint(timetable, sums):
        tell(as_flags(hint))
    periods = ("sums", "earlier_sums")[: 1 + timetable.has_earlier]
    meters = [
        {"id": meter, "group": group, **{name: sums.written(at, period) for period, name in enumerate(periods)}}
        for at, (meter, group) in enumerate(groups.items())
    ]
    return request | {"sums_version": 1, "sums_made_for": timetable.fingerprint, "meters": meters}


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise Unreadable(f"{path}: {error}") from None


def _read_tariff(path: Path, options: Options, notes: list[str]) -> Document:
    if options.decimal:  # it may be meant for the readings alone
        with suppress(Unreadable):
            return _read_tariff(path, replace(options, decimal=None), notes)
    try:
        columns = read_columns(path, replace(options, column=None, unit=None, stamps=None))
    except Unreadable as error:  # `--stamps` is the readings'
        remedy = "Put start or end in the name of that column."
        raise Unreadable(re.sub(r"Say which: `--stamps.*", remedy, str(error))) from None
    if options.column is None and len(columns.names) != 1:
        listed = ", ".join(map(shown, columns.names[:20])) or "none"
        raise Unreadable(f"It needs one column of numbers, and has {listed}. Name one with `--tariff-column`.")
    values = columns.values(options.column or columns.names[0])
    notes += [f"{path.name}: {note}" for note in columns.notes]
    return series_of(columns.start, columns.step_seconds, values)


def _files(readings: Sequence[Path], others: set[Path]) -> list[Path]:
    files = []
    for path in readings:
        if not path.is_dir():
            files.append(path)
            continue
        found = [each for each in path.rglob("*") if ENDING.search(each.name) and each.name[0] not in ".~"]
        if not found:
            raise Unreadable(f"{path} holds no CSV or xlsx file. Name the folder with the readings.")
        files += sorted(found)
    return [path for path in files if path.resolve() not in others]


def _check_is_new(
    meter: str, start: int, step_seconds: int, power_kw: np.ndarray, path: Path, spans: list[tuple[int, int, Path]]
) -> None:
    """Adds the time from this part's first reading to its last to `spans`."""
    if not len(rows := np.flatnonzero(~np.isnan(power_kw))):
        return
    first, end = start + int(rows[0]) * step_seconds, start + int(rows[-1] + 1) * step_seconds
    for other_first, other_end, other in spans:
        if first < other_end and other_first < end:
            raise Unreadable(
                f"The readings of {shown(meter)} from {time_text(max(first, other_first))} overlap those in {other}. "
                "Keep one of them."
            )
    spans.append((first, end, path))
