"""A member's readings, joined from all of its exports."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt.files.channels import DIRECTIONS
from commonwatt.files.meters import Readings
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
    """Where files differ, a measured value beats an estimate, and else the file that reaches further is the newer."""
    ordered = sorted(downloads.items(), key=lambda named: named[1].estimated.end_step)
    if len(ordered) == 1:
        return ordered[0][1].tracks, ordered[0][1].estimated
    steps = range(min(each.estimated.first_step for each in downloads.values()), ordered[-1][1].estimated.end_step)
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
                if ordered[other][1].estimated.end_step == track.end_step:
                    raise Unsettled(f"{clash} Both end at the same time. Take the outdated one out of the folder.")
                notes.append(f"{clash} The second reaches further, so it is taken as the newer.")
            taken = ~np.isnan(track.values) & (np.isnan(values[part]) | is_estimate[part] | ~guessed)
            values[part][taken], is_estimate[part][taken] = track.values[taken], guessed[taken]
            source[part][taken] = rank
        tracks[column] = Track(steps.start, values)
        any_estimate |= is_estimate
    return tracks, Track(steps.start, any_estimate.astype(np.float32))
