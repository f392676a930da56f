"""Everything in a community's folder, read and put on its steps."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from commonwatt.errors import shown
from commonwatt.files.columns import Columns, read_columns
from commonwatt.files.meters import read_meter
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.prices import read_prices
from commonwatt.files.units import words
from commonwatt_services.community_manager.settlement.community_table import read_community
from commonwatt_services.community_manager.settlement.export_checks import check_injection, check_no_export_is_shared
from commonwatt_services.community_manager.settlement.listing import Listing
from commonwatt_services.community_manager.settlement.members_table import Export, MembersTable, read_members
from commonwatt_services.community_manager.settlement.meters import Download, Meter, joined, meter_of
from commonwatt_services.community_manager.settlement.prices import MOST_EUR_PER_KWH
from commonwatt_services.community_manager.settlement.terms import Community, Terms, Unsettled
from commonwatt_services.community_manager.settlement.tracks import Track, on_steps

#: Members times steps: 2,000 members for a year of quarter-hours.
MAX_READINGS = 75_000_000
_HEADER_REMEDY = (
    "This table takes no flags: write its times like 2026-05-01 14:00, which is a step's start, its numbers with a "
    "decimal point, and the unit in each column's name."
)

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Folder:
    terms: Terms
    meters: dict[str, Meter]
    spot_eur_per_kwh: Track | None
    #: The grid operator's allocation, by member.
    received_kwh: dict[str, Track]
    given_kwh: dict[str, Track]
    #: What the manager should know.
    notes: list[str]
    #: For each file, what was assumed in reading it.
    assumed: dict[str, list[str]]
    #: For each member whose export is not found, the note that says so.
    lacking_exports: list[str]


def read_folder(path: Path, flags: Mapping[str, str], billed_before: set[str], progress: Progress) -> Folder:
    """An allocation may also name the members in `billed_before`."""
    listing = Listing(path)
    table, terms = read_terms(listing, flags)
    community = terms.community
    if lacking := terms.lacking_for(community.method):
        raise Unsettled(f"The method is {community.method}. {lacking}")
    if community.vat_on_shared_energy and table.lines_without_vat:
        raise Unsettled(
            f"{table.file}: Line {table.lines_without_vat[0]} has no `vat_percent`, and VAT is charged on "
            "shared energy. Give the rate, even if it is 0."
        )
    reader = Reader(listing, community, table.notes, {})
    spot = reader.spot(is_needed=terms.needs_spot)
    received, given = reader.allocation(sorted({*terms.members, *billed_before}))
    meters = reader.meters(terms, table.exports, progress)
    check_injection(terms, meters, reader.notes)
    reader.note_unused_files()
    notes = list(dict.fromkeys(reader.notes))
    return Folder(terms, meters, spot, received, given, notes, reader.assumed, reader.lacking_exports)


def read_terms(listing: Listing, flags: Mapping[str, str]) -> tuple[MembersTable, Terms]:
    if (members_path := listing.table("members")) is None:
        raise Unsettled(
            f"{listing.folder} has no members.csv or members.xlsx. "
            "`commonwatt settle --example DIR` writes a folder to copy."
        )
    table = read_members(members_path)
    community = read_community(listing.table("community"), flags, has_keys=any(row.key for row in table.memberships))
    return table, Terms(community=community, memberships=table.memberships)


@dataclass(frozen=True)
class Reader:
    """Of the folder's series."""

    listing: Listing
    community: Community
    notes: list[str]
    assumed: dict[str, list[str]]
    lacking_exports: list[str] = field(default_factory=list)

    def meters(self, terms: Terms, exports: Mapping[str, list[Export]], progress: Progress) -> dict[str, Meter]:
        """A member without any file may have left long ago, or not yet have joined. It has no entry."""
        found = {
            member: {file: each.options for each in places for file in self.listing.exports(member, each.place)}
            for member, places in exports.items()
        }
        check_no_export_is_shared(terms, found)
        for member, files in found.items():
            if not files:
                note = str(self.listing.no_export(member, exports[member][0].place))
                self.lacking_exports.append(note)
                self.notes.append(note)
        meters, readings = {}, 0
        for done, (member, files) in enumerate(found.items()):
            progress(done / len(found), f"Reading the exports of {member}")
            if files:
                downloads = {file: self._download(file, options, member) for file, options in files.items()}
                meters[member] = meter_of(downloads, self.community, self.notes)
                if (readings := readings + len(meters[member].estimated.values)) > MAX_READINGS:
                    raise Unsettled(f"The exports hold over {MAX_READINGS:,} readings. Take out the issued months.")
        return meters

    def _download(self, file: str, options: Options, member: str) -> Download:
        try:
            readings = read_meter(self.listing.folder / file, replace(options, home_timezone=self.community.timezone))
            download = Download.of_meter(readings, self.community)
        except Unreadable as error:
            remedy = f" In the members table, a column of that name gives it for {shown(member)}."
            raise Unsettled(f"{file}: {_as_columns(str(error))}{remedy if '`--' in str(error) else ''}") from None
        self.assumed[file] = [_as_columns(note) for note in readings.notes]
        if readings.step_seconds > self.community.step_seconds:
            self.assumed[file].append(f"Each reading is split evenly over steps of {self.community.step_minutes} min.")
        return download

    def note_unused_files(self) -> None:
        """Tables that only a study, or only a settlement, reads are no strays."""
        for name in ("allocation", "devices", "variants", "weather"):
            self.listing.tables(name)
        if unused := sorted(self.listing.unused):
            more = f" and {len(unused) - 10:,} more" if len(unused) > 10 else ""
            self.notes.append(f"No member has these files, so they are not used: {', '.join(unused[:10])}{more}.")

    def spot(self, *, is_needed: bool) -> Track | None:
        downloads = {}
        for file in self.listing.tables("spot"):
            try:
                prices = read_prices(self.listing.folder / file, Options(home_timezone=self.community.timezone))
                eur_per_kwh = prices.values * prices.unit.factor
                sizes = np.abs(eur_per_kwh[np.abs(eur_per_kwh) > 0])
                if len(sizes) and not MOST_EUR_PER_KWH / 1000 <= (usual := np.median(sizes)) <= MOST_EUR_PER_KWH:
                    raise Unreadable(
                        f"Its usual price comes to {usual:g} EUR/kWh. Check the unit in {shown(prices.name)}."
                    )
                track = on_steps(eur_per_kwh, prices.start, prices.step_seconds, self.community.step_seconds, "level")
            except Unreadable as error:
                message = re.sub(r"Pick one, like `--column .*", "Keep the prices of your own zone only.", str(error))
                raise Unsettled(f"{file}: {message}{f' {_HEADER_REMEDY}' if '`--' in message else ''}") from None
            self.assumed[file] = [_as_columns(note) for note in prices.notes]
            downloads[file] = _certain({"price": track})
        if is_needed and not downloads:
            raise Unsettled(
                "A price follows `spot`, and the folder has no spot.csv. Add it: a time and EUR/MWh per row."
            )
        return joined(downloads, self.community, self.notes)[0]["price"] if downloads else None

    def allocation(self, members: list[str]) -> tuple[dict[str, Track], dict[str, Track]]:
        downloads = {}
        for file in self.listing.tables("allocation"):
            with self.columns(file) as columns:
                tracks = {}
                for name, key in _allocation_columns(columns.names, members).items():
                    if (unit := columns.unit(name)) is None or not unit.is_metered:
                        raise Unreadable(f"The unit of {shown(name)} cannot be told. End the name in kWh.")
                    energy_kwh = columns.values(name) * unit.kwh_per_step(columns.step_seconds)
                    if (energy_kwh < 0).any():
                        raise Unreadable(f"{shown(name)} holds a negative value. Received and given are both positive.")
                    tracks[key] = self._track(columns, energy_kwh, "amount")
                downloads[file] = _certain(tracks)
        every = joined(downloads, self.community, self.notes)[0] if downloads else {}
        received, given = (
            {member: every[key] for member in members if (key := f"{side} {member}") in every}
            for side in ("received", "given")
        )
        return received, given

    @contextmanager
    def columns(self, file: str) -> Iterator[Columns]:
        try:
            columns = read_columns(self.listing.folder / file, Options(home_timezone=self.community.timezone))
            yield columns
        except Unreadable as error:
            raise Unsettled(f"{file}: {error}{f' {_HEADER_REMEDY}' if '`--' in str(error) else ''}") from None
        self.assumed[file] = [_as_columns(note) for note in columns.notes]

    def _track(self, columns: Columns, values: np.ndarray, kind: Literal["amount", "level"]) -> Track:
        return on_steps(values, columns.start, columns.step_seconds, self.community.step_seconds, kind)


def _allocation_columns(names: list[str], members: list[str]) -> dict[str, str]:
    """A column is named like `Flat 1 received kWh`."""
    by_words = {words(member): member for member in members}
    alike = Counter(map(words, members))
    keys: dict[str, str] = {}
    for name in names:
        match = re.fullmatch(r"(.*?)(?: (received|given))?(?: [km]?wh?)?", words(name))
        if not match or match[1] not in by_words or alike[match[1]] > 1:
            raise Unreadable(
                f"The column {shown(name)} names no single member. Name it like {shown(f'{members[0]} received kWh')}."
            )
        if (key := f"{match[2] or 'received'} {by_words[match[1]]}") in keys.values():
            raise Unreadable(f"The column {shown(name)} says the same as an earlier one. Keep one.")
        keys[name] = key
    if not any(key.startswith("received") for key in keys.values()):
        raise Unreadable(f"It has no column of energy received. Name one like {shown(f'{members[0]} received kWh')}.")
    return keys


def _certain(tracks: Mapping[str, Track]) -> Download:
    first = next(iter(tracks.values()))
    return Download(tracks, Track(first.first_step, np.zeros(len(first.values))))


def _as_columns(message: str) -> str:
    """The flags of `commonwatt read` are columns of the members table."""
    return re.sub(r"`--(\w+)`", r"`\1`", re.sub(r"`--(\w+) ([^`]+)`", r"`\1` = \2", message))
