"""A member's readings, joined from all of its exports."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt.files.channels import DIRECTIONS
from commonwatt.files.meters import Readings
from commonwatt.files.units import words
from commonwatt.reports.words import counted, moment
from commonwatt_services.community_manager.settlement.terms import Community, Unsettled
from commonwatt_services.community_manager.settlement.tracks import Track, on_steps

MAX_STEPS = 1_000_000
#: Two readings that are nearer than this are the same.
SAME_KWH = 1e-6


@dataclass(frozen=True)
class Meter:
    offtake_kwh: Track
    injection_kwh: Track
    #: Above 0 where the grid operator estimated a reading.
    estimated: Track

    @property
    def steps_read(self) -> range:
        """From the first reading to the last."""
        (read,) = np.nonzero(~np.isnan(self.offtake_kwh.values + self.injection_kwh.values))
        first = self.offtake_kwh.first_step
        return range(first + int(read[0]), first + int(read[-1]) + 1) if len(read) else range(0)


@dataclass(frozen=True)
class Download:
    """One file's columns on the community's steps."""

    tracks: Mapping[str, Track]
    estimated: Track

    @classmethod
    def of_meter(cls, readings: Readings, community: Community) -> "Download":
        def track(values: np.ndarray) -> Track:
            return on_steps(values, readings.start, readings.step_seconds, community.step_seconds, "amount")

        flows_kwh = dict(zip(DIRECTIONS, (readings.offtake_kwh, readings.injection_kwh), strict=True))
        return cls(
            {name: track(flows_kwh[name]) for name in readings.directions}, track(readings.estimated.astype(np.float32))
        )


def meter_of(downloads: Mapping[str, Download], community: Community, notes: list[str]) -> Meter:
    """A direction that none of the files has is 0."""
    tracks, estimated = joined(downloads, community, notes)
    nothing = Track(estimated.first_step, np.where(np.isnan(next(iter(tracks.values())).values), np.nan, 0.0))
    return Meter(tracks.get("offtake", nothing), tracks.get("injection", nothing), estimated)


def joined(
    downloads: Mapping[str, Download], community: Community, notes: list[str]
) -> tuple[Mapping[str, Track], Track]:
    """Where files differ, a measured value beats an estimate, and else the later file in this order does."""
    ordered = sorted(downloads.items(), key=lambda named: (_is_corrected(named[0]), named[1].estimated.end_step))
    if len(ordered) == 1:
        return ordered[0][1].tracks, ordered[0][1].estimated
    spans = [each.estimated for each in downloads.values()]
    steps = range(min(each.first_step for each in spans), max(each.end_step for each in spans))
    if len(steps) > MAX_STEPS:
        raise Unsettled(f"{ordered[0][0]} and {ordered[-1][0]} lie over {MAX_STEPS:,} steps apart. Check their dates.")
    tracks, any_estimate = {}, np.zeros(len(steps), dtype=bool)
    for column in dict.fromkeys(column for each in downloads.values() for column in each.tracks):
        values, is_estimate = np.full(len(steps), np.nan), np.zeros(len(steps), dtype=bool)
        source = np.zeros(len(steps), dtype=int)
        for rank, (file, download) in enumerate(ordered):
            if (track := download.tracks.get(column)) is None:
                continue
            part = slice(track.first_step - steps.start, track.end_step - steps.start)
            guessed = download.estimated.values > 0
            differs = (np.abs(values[part] - track.values) > SAME_KWH) & (guessed == is_estimate[part])
            for other in np.unique(source[part][differs]):
                at = np.flatnonzero(differs & (source[part] == other))
                first = moment((track.first_step + at[0]) * community.step_seconds, community.zone, with_year=True)
                clash = f"{ordered[other][0]} and {file} differ in {counted(len(at), 'step')}, the first on {first}."
                notes.append(f"{clash} {_why_newer(ordered[other], (file, download), clash)}")
            taken = ~np.isnan(track.values) & (np.isnan(values[part]) | is_estimate[part] | ~guessed)
            values[part][taken], is_estimate[part][taken] = track.values[taken], guessed[taken]
            source[part][taken] = rank
        tracks[column] = Track(steps.start, values)
        any_estimate |= is_estimate
    return tracks, Track(steps.start, any_estimate.astype(np.float32))


def _is_corrected(file: str) -> bool:
    return "corrected" in words(file).split()


def _why_newer(first: tuple[str, Download], second: tuple[str, Download], clash: str) -> str:
    older, newer = first[1].estimated, second[1].estimated
    if _is_corrected(second[0]) and not _is_corrected(first[0]):
        return "The second is named as corrected, so it counts."
    if older.first_step < newer.first_step and older.end_step < newer.end_step:
        return "The second starts and ends later, so it is taken as the newer."
    raise Unsettled(
        f"{clash} Which is newer cannot be told. Take the outdated one out of the folder, or end the name of the "
        "right one, and of that alone, in -corrected."
    )
