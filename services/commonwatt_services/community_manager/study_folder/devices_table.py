"""The devices table: a row for each device that comes on top of the meter readings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from commonwatt.contracts.documents import Document
from commonwatt.errors import nearest, shown
from commonwatt.files.options import naming
from commonwatt.files.records import Record, read_records
from commonwatt_services.community_manager.settlement.terms import Terms, Unsettled
from commonwatt_services.community_manager.study.request import MAX_DEVICES
from commonwatt_services.community_manager.study_folder.devices import KINDS, Setting

COMMUNITY = "community"
_FIGURES = tuple(dict.fromkeys(column for kind in KINDS.values() for column in kind.columns))
COLUMNS = ("member", "kind", *_FIGURES)


@dataclass(frozen=True)
class Device:
    file: str
    #: None for a collective one.
    member: str | None
    kind: str
    record: Record


def read_devices(path: Path, terms: Terms, notes: list[str]) -> list[Device]:
    own_notes: list[str] = []
    metered = {row.member.casefold(): row.member for row in terms.memberships if row.has_meter}
    with naming(path.name, Unsettled):
        records = read_records(path, COLUMNS, own_notes)
        devices = [Device(path.name, _member(record, metered), _kind(record), record) for record in records]
    notes += [f"{path.name}: {note}" for note in own_notes]
    return devices


def assets_by_member(devices: Sequence[Device], setting: Setting) -> dict[str | None, list[Document]]:
    """An id is like `Flat 1: ev`, and then `Flat 1: ev 2`."""
    assets: dict[str | None, list[Document]] = defaultdict(list)
    counts: dict[str, int] = defaultdict(int)
    for device in devices:
        name = f"{device.member or COMMUNITY}: {device.kind}"
        counts[name] += 1
        with naming(device.file, Unsettled):
            name += f" {counts[name]}" * (counts[name] > 1)
            assets[device.member] += KINDS[device.kind].assets(name, device.record, setting)
            if len(assets[device.member]) > MAX_DEVICES:
                raise device.record.fault(
                    "member",
                    f"has over {MAX_DEVICES:,} devices and appliance runs. Give fewer `days`, or a shorter span.",
                )
    return assets


def _member(record: Record, metered: dict[str, str]) -> str | None:
    name = record.cells.get("member", "").casefold()
    if not name:
        raise record.fault("member", f"is empty. Give the member's name on each row, or write {COMMUNITY}.")
    if name == COMMUNITY:
        if name in metered:
            raise record.fault(
                "member", "is both a member's name and the word for a collective device. Rename that member."
            )
        return None
    if name not in metered:
        close = f", such as {shown(nearest(name, metered.values()))}" if metered else ""
        raise record.fault(
            "member", f"is no member with a meter. Name one from the members table{close}, or write {COMMUNITY}."
        )
    return metered[name]


def _kind(record: Record) -> str:
    if (kind := record.choice("kind", list(KINDS))) is None:
        raise record.fault("kind", f"is empty. Use one of: {', '.join(KINDS)}.")
    for column in _FIGURES:
        if record.text(column) and column not in KINDS[kind].columns:
            raise record.fault(
                column,
                f"means nothing for the kind {kind}. Leave it empty. That takes: {', '.join(KINDS[kind].columns)}.",
            )
    return kind
