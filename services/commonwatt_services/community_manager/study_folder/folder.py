"""A community's folder as the request of `community-study`."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from commonwatt.contracts.documents import Document, encode
from commonwatt.errors import shown
from commonwatt.files.options import naming
from commonwatt_services.community_manager.settlement.export_checks import check_injection
from commonwatt_services.community_manager.settlement.folder import Progress, Reader, read_terms
from commonwatt_services.community_manager.settlement.listing import Listing
from commonwatt_services.community_manager.settlement.meters import Meter
from commonwatt_services.community_manager.settlement.terms import Terms, Unsettled
from commonwatt_services.community_manager.settlement.tracks import Track, step_at, steps_of, time_of
from commonwatt_services.community_manager.study.request import StudyRequest
from commonwatt_services.community_manager.study_folder.devices import Setting
from commonwatt_services.community_manager.study_folder.devices_table import Device, assets_by_member, read_devices
from commonwatt_services.community_manager.study_folder.span import DAY, Days, Span, choose_days, whole_days
from commonwatt_services.community_manager.study_folder.tariffs import Tariffs, rows_by_member
from commonwatt_services.community_manager.study_folder.variants import read_variants
from commonwatt_services.community_manager.study_folder.weather import read_outdoor_temp

TIME_LIMIT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Choices:
    #: Flags that take the place of the community table's settings.
    settings: Mapping[str, str] = field(default_factory=dict)
    first_day: date | None = None
    last_day: date | None = None
    models: Sequence[str] = ()
    forecast: str = "perfect"
    shared_batteries_kwh: Sequence[float] = ()
    pv_factors: Sequence[float] = ()


@dataclass(frozen=True)
class Study:
    request: Document
    #: What is left out or approximated.
    notes: list[str]
    #: For each file, what was assumed in reading it.
    assumed: dict[str, list[str]]


def read_study(path: Path, choices: Choices, progress: Progress = lambda *_: None) -> Study:
    """Raises `Unsettled`. The same folder and choices give the same request, with the same id."""
    listing = Listing(path)
    table, terms = read_terms(listing, choices.settings)
    community = terms.community.model_copy(update={"internal_price": None})
    terms, notes = Terms(community=community, memberships=terms.memberships), list(table.notes)
    devices = read_devices(file, terms, notes) if (file := listing.table("devices")) else []
    what_ifs = read_variants(listing.table("variants"), choices.shared_batteries_kwh, choices.pv_factors, notes)
    reader = Reader(listing, community, notes, {})
    needs_spot = terms.needs_spot or any(each.needs_spot for each in what_ifs)
    spot = reader.spot(is_needed=needs_spot)
    weather = _weather(reader, devices)
    meters = reader.meters(terms, table.exports, progress)
    check_injection(terms, meters, notes)
    reader.note_unused_files()

    meters = {member: _while_a_member(meters[member], member, terms) for member in terms.members if member in meters}
    tracks = {"the spot table": spot if needs_spot else None, "the weather table": weather}
    tables = {name: track for name, track in tracks.items() if track}
    days, members = choose_days(
        {member: whole_days(meter.offtake_kwh, community) for member, meter in meters.items()},
        {name: whole_days(track, community) for name, track in tables.items()},
        choices.first_day,
        choices.last_day,
        notes,
    )
    span = Span(days, community)
    notes += _gaps(tables, span) + _left_out(terms, meters, members, devices)
    offtake_kwh = {member: np.nan_to_num(meters[member].offtake_kwh.over(span.steps)) for member in members}
    tariffs = Tariffs(span, spot, rows_by_member(terms.memberships, members, span, notes), offtake_kwh)
    notes += tariffs.approximations()
    assets = assets_by_member(devices, Setting(span, span.series(weather.over(span.steps)) if weather else None))
    if assets[None] or any(each.battery_kwh for each in what_ifs):
        notes.append(f"The community's own devices buy and sell at the prices of {shown(members[0])}.")

    days_before = StudyRequest.model_fields["forecast_days"].default * (choices.forecast == "previous_days")
    request = {
        "description": community.name,
        "timezone": community.timezone,
        "time_limit_seconds": TIME_LIMIT_SECONDS,
        "first_day": days.first.isoformat(),
        "last_day": days.last.isoformat(),
        "step_minutes": community.step_minutes,
        "forecast": choices.forecast,
        **({"models": list(dict.fromkeys(choices.models))} if choices.models else {}),
        "sharing_fee_eur_per_kwh": tariffs.sharing_fee_eur_per_kwh(tariffs.rows),
        "variants": [each.variant(tariffs) for each in what_ifs],
        "collective": {"devices": assets[None]},
        "members": [
            {
                "id": member,
                "contract": {"supplier": tariffs.supplier(tariffs.rows[member])},
                **_load_and_pv(meters[member], span, days_before),
                "devices": assets[member],
            }
            for member in members
        ],
    }
    instance_id = f"study-{hashlib.sha256(encode(request)).hexdigest()[:16]}"
    notes = list(dict.fromkeys(notes))
    return Study({"instance_id": instance_id, "notes": notes[:1000]} | request, notes, reader.assumed)


def _weather(reader: Reader, devices: Sequence[Device]) -> Track | None:
    if (heat_pump := next((each for each in devices if each.kind == "heat pump"), None)) is None:
        return None
    if (path := reader.listing.table("weather")) is None:
        with naming(heat_pump.file, Unsettled):
            raise heat_pump.record.fault("kind", "needs the weather. Add weather.csv, with time and outdoor_temp_c.")
    return read_outdoor_temp(reader, path.relative_to(reader.listing.folder).as_posix())


def _while_a_member(meter: Meter, member: str, terms: Terms) -> Meter:
    """Any other step, and one that lacks either direction, is NaN in both."""
    steps, community = meter.steps_read, terms.community
    offtake_kwh, injection_kwh = meter.offtake_kwh.over(steps), meter.injection_kwh.over(steps)
    read = Days(time_of(steps.start, community).date(), time_of(steps.stop, community).date())
    counts = np.zeros(len(steps), dtype=bool)
    for row in terms.memberships:
        if row.member == member and row.has_meter and (days := row.days_within(read.first, read.last)):
            own = steps_of(*days, community)
            counts[max(own.start - steps.start, 0) : own.stop - steps.start] = True
    counts &= ~np.isnan(offtake_kwh + injection_kwh)
    offtake, injection = (Track(steps.start, np.where(counts, each, np.nan)) for each in (offtake_kwh, injection_kwh))
    return Meter(offtake, injection, meter.estimated)


def _load_and_pv(meter: Meter, span: Span, days_before: int) -> Document:
    steps = range(step_at(span.days.first - days_before * DAY, span.community), span.steps.stop)
    load_kw, pv_kw = (
        track.over(steps) * 60 / span.community.step_minutes for track in (meter.offtake_kwh, meter.injection_kwh)
    )
    load = {"load": span.series(load_kw, steps.start)}
    return load | ({"pv": span.series(pv_kw, steps.start)} if (pv_kw > 0).any() else {})


def _gaps(tables: Mapping[str, Track], span: Span) -> list[str]:
    steps, notes = steps_of(span.days.first, span.days.last, span.community), []
    for name, track in tables.items():
        if len(missing := np.flatnonzero(np.isnan(track.over(steps)))):
            first = time_of(steps[int(missing[0])], span.community)
            notes.append(f"There are gaps in {name}, the first at {first:%Y-%m-%d %H:%M}. Such days cannot be studied.")
    return notes


def _left_out(
    terms: Terms, meters: Mapping[str, Meter], members: Sequence[str], devices: Sequence[Device]
) -> list[str]:
    notes = [f"{shown(member)} is left out, as it has no readings." for member in terms.members if member not in meters]
    absent = dict.fromkeys(each.member for each in devices if each.member and each.member not in members)
    return notes + [f"The devices of {shown(member)} are left out with it." for member in absent]
