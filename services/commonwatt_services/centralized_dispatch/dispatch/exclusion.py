"""Reads a community's request without the households whose data is at fault, where it asks for that.

A fault is a household's if its path lies in that household, in one of its members, or in one of its schedules.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from commonwatt.community.assets import fleets_of
from commonwatt.community.assets.fields import Placed
from commonwatt.community.bills import Tariffs
from commonwatt.community.layout import Layout
from commonwatt.context import Context
from commonwatt.contracts.documents import Document
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.reading import read_request
from commonwatt.errors import Note, Rejected, for_each
from commonwatt_services.centralized_dispatch.dispatch.objectives import Objectives
from commonwatt_services.centralized_dispatch.dispatch.requests import CommunityRequest, DispatchedHousehold
from commonwatt_services.centralized_dispatch.dispatch.results import Exclusion
from commonwatt_services.centralized_dispatch.dispatch.site import Site
from commonwatt_services.centralized_dispatch.dispatch.steadiness import PreviousPlan

MOST_ERRORS_EACH = 10
_PLACE = re.compile(r"(households|members|schedules|previous_schedules)\[(\d+)\]")
_NO_SCHEDULE = {"asset_id": "-", "direction": "consumption", "schedule": 0}
#: What stands in for an entry while the rest is read, so that every path keeps its index.
_BLANKS = {"households": {}, "members": {"id": "-"}, "schedules": _NO_SCHEDULE, "previous_schedules": _NO_SCHEDULE}


def read_community(document: Document, warnings: list[Note]) -> CommunityRequest:
    if document.get("on_bad_household") != "exclude":
        return read_request(CommunityRequest, document, warnings)
    blame, request = _Blame(document), None
    while True:
        try:
            if request is None:
                notes: list[Note] = []
                request = read_request(CommunityRequest, blame.blanked(), notes)
                warnings += notes
            blame.leave_out(request, warnings)
            _screen(request)
            return request
        except Rejected as rejection:
            blame.add(rejection.notes)


class _Blame:
    def __init__(self, document: Document) -> None:
        self._document = document
        homes = _listed(document, "households")
        self._members = [[_name(each, "id") for each in _listed(home, "community_members")] for home in homes]
        users: dict[tuple[str, str | None], list[int]] = defaultdict(list)
        for index, home in enumerate(homes):
            for name in self._members[index]:
                users["id", name].append(index)
            for asset in _listed(home, "assets"):
                users["asset_id", _name(asset, "id")].append(index)
        #: For each entry of each list, the households that it belongs to.
        self._owners = {"households": [[index] for index in range(len(homes))]}
        for field, key in (("members", "id"), ("schedules", "asset_id"), ("previous_schedules", "asset_id")):
            self._owners[field] = [users[key, _name(entry, key)] for entry in _listed(document, field)]
        self._errors: dict[int, list[Note]] = defaultdict(list)
        self._dropped: set[tuple[str, int]] = set()

    def add(self, notes: list[Note]) -> None:
        """Raises `Rejected` for a fault in shared data, or if nobody is left."""
        known, shared = set(self._errors), []
        for note in notes:
            place = _PLACE.match(note.path)
            if not (owners := set(self._owners[place[1]][int(place[2])] if place else ()) - known):
                shared.append(note)
            for index in owners:
                self._errors[index].append(note)
        if shared:
            raise Rejected.of(shared)
        if len(self._errors) == len(self._members):
            raise Rejected.of(list(dict.fromkeys(note for each in self._errors.values() for note in each)))
        self._dropped = {
            (field, at)
            for field, entries in self._owners.items()
            for at, owners in enumerate(entries)
            if owners and all(index in self._errors for index in owners)
        }

    def blanked(self) -> Document:
        return self._document | {
            field: [
                _BLANKS[field] if (field, at) in self._dropped else entry
                for at, entry in enumerate(self._document[field])
            ]
            for field in {field for field, _ in self._dropped}
        }

    def leave_out(self, request: CommunityRequest, warnings: list[Note]) -> None:
        for index in self._errors:
            request.households[index] = DispatchedHousehold()
        dropped = {f"{field}[{at}]" for field, at in self._dropped}
        for entry in request.previous_schedules:
            if not self._owners["previous_schedules"][int(entry.path().partition("[")[2][:-1])]:
                warnings.append(
                    Note(entry.path("asset_id"), f"No household has {entry.asset_id!r}, so this is not used.")
                )
                dropped.add(entry.path())
        for entries in (request.members, request.schedules, request.previous_schedules):
            entries[:] = [entry for entry in entries if entry.path() not in dropped]  # type: ignore[misc]
        request.excluded[:] = [
            Exclusion(
                household=index, members=list(filter(None, self._members[index])), errors=notes[:MOST_ERRORS_EACH]
            )
            for index, notes in sorted(self._errors.items())
        ]


def _listed(holder: Any, field: str) -> list[Any]:
    entries = holder.get(field) if isinstance(holder, dict) else None
    return list(entries) if isinstance(entries, list | tuple) else []


def _name(entry: Any, key: str) -> str | None:
    name = entry.get(key) if isinstance(entry, dict) else entry
    return name[:256] if isinstance(name, str) else None


def _screen(request: CommunityRequest) -> None:
    """Raises `Rejected` with the first fault of each household, and not just that of the first one."""
    frame = request.frame()
    try:
        Objectives(Site(request, Context()), Context())
    except Rejected as whole:
        parts = list(_by_household(frame.layout))
        notes = _faults(parts, frame.horizon)
        # One household's series may have set what `time_units` leaves open, to the harm of the rest.
        usual = _usual_horizon(request, parts) if 2 * len(notes) > len(parts) else None
        if usual is None or len(_faults(parts, usual)) >= len(notes):
            raise Rejected.of(notes or whole.notes) from None
        request.settle_horizon(usual)
        _screen(request)


def _by_household(layout: Layout) -> Iterator[Layout]:
    accounts = defaultdict(list)
    for account in layout.accounts:
        accounts[account.meter].append(account)
    placed: dict[int | None, list[Placed]] = defaultdict(list)
    measured = defaultdict(list)
    for each in layout.placed:
        placed[each.household].append(each)
    for meter in layout.measured:
        measured[meter.household].append(meter)
    for index in placed | measured:
        meters = {each.meter for each in placed[index]} | {each.meter for each in measured[index]}
        own_accounts = [account for meter in sorted(meters) for account in accounts[meter]]
        yield Layout(1, None, layout.meter_count, placed[index], own_accounts, measured[index])


def _faults(parts: list[Layout], horizon: Horizon) -> list[Note]:
    def read(part: Layout) -> None:
        for fleet in fleets_of(part.placed, horizon, Context()):
            PreviousPlan(fleet)
        Tariffs(part, horizon, 0.0)
        for each in part.measured:
            horizon.power_kw(each.net_offtake)

    try:
        for_each(parts, read, most=len(parts))
    except Rejected as rejection:
        return rejection.notes
    return []


def _usual_horizon(request: CommunityRequest, parts: list[Layout]) -> Horizon | None:
    """The one that most households would have alone, and of several the latest. One that fails alone has no say."""
    votes: Counter[Horizon] = Counter()
    for part in parts:
        with suppress(Rejected):
            own = request.horizon_of(part, [])
            if not _faults([part], own):
                votes[own] += 1
    return max(votes, key=lambda horizon: (votes[horizon], horizon.start, horizon.end), default=None)
