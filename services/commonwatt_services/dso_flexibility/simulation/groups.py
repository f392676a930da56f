"""Which building follows which signal."""

from dataclasses import dataclass

import numpy as np

from commonwatt.contracts.reading import refuse_repeats
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected, nearest, shown
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS
from commonwatt_services.dso_flexibility.simulation.register import devices_of
from commonwatt_services.dso_flexibility.simulation.request import MAX_GROUPS, GroupPart, SimulationRequest
from commonwatt_services.dso_flexibility.simulation.weather import Weather, warn_of_utc


@dataclass(frozen=True, eq=False)
class Groups:
    ids: list[str]
    #: Each building's group, as a row of `force_off`.
    rows: np.ndarray
    #: By group and step.
    force_off: np.ndarray


def read_groups(request: SimulationRequest, weather: Weather, warnings: list[Note]) -> Groups:
    """Raises `Rejected`."""
    refuse_repeats(request.groups)
    names = _group_by_building(request)
    rows = {name: row for row, name in enumerate(dict.fromkeys(names))}
    if len(rows) > MAX_GROUPS:
        raise Rejected("fleet.buildings", f"They form {len(rows):,} groups, and the limit is {MAX_GROUPS}. Join some.")
    force_off = np.zeros((len(rows), weather.horizon.steps), bool)
    for group in request.groups:
        if group.id not in rows:
            raise Rejected(
                group.path("id"),
                f"No building is in the group {shown(group.id)}. The nearest that has some is "
                f"{shown(nearest(group.id, rows))}. Correct the name, or list its `devices`.",
            )
        force_off[rows[group.id]] = _signal(group, weather, warnings)
    warn_of_utc(request.timezone, "daily blocks", warnings)
    return Groups(list(rows), np.array([rows[name] for name in names]), force_off)


def _group_by_building(request: SimulationRequest) -> list[str]:
    names = {name: f"{device}s" for name, device in devices_of(request.fleet).items()}
    names |= {building.id: building.group for building in request.fleet.buildings if building.group}
    moved: dict[str, str] = {}
    for group in request.groups:
        for at, device in enumerate(group.devices):
            path = group.path(f"devices[{at}]")
            if device not in names:
                hint = shown(nearest(device, names))
                raise Rejected(path, f"The fleet has no building {shown(device)}. The nearest id is {hint}.")
            if moved.setdefault(device, group.id) != group.id:
                raise Rejected(path, f"{shown(device)} is in {shown(moved[device])} too. Keep it in one group.")
    return list((names | moved).values())


def _signal(group: GroupPart, weather: Weather, warnings: list[Note]) -> np.ndarray:
    horizon = weather.horizon
    off = np.zeros(horizon.steps, bool)
    if group.force_off is not None:
        shares = horizon.mean(group.force_off)
        if len(odd := np.flatnonzero((shares != 0) & (shares != 1))):
            raise Rejected(
                group.path("force_off"),
                f"It is {shares[odd[0]]:g} in the quarter-hour from {stamp_text(horizon.step_starts[odd[0]])}. Give 1 "
                "for off or 0 for free, and switch only on quarter-hours.",
            )
        off |= shares == 1
    for daily in group.daily:
        first, last = (int(text[:2]) * 60 + int(text[3:]) for text in (daily.off_at, daily.on_at))
        off |= (weather.minute_of_day - first) % 1440 < ((last - first) % 1440 or 1440)
    for block in group.blocks:
        first, last = (max(moment - horizon.start, 0) // STEP_SECONDS for moment in (block.off_at, block.on_at))
        off[first:last] = True
        if last == 0 or first >= horizon.steps:
            period = f"{stamp_text(horizon.start)} to {stamp_text(horizon.end)}"
            warnings.append(Note(block.path(), f"It has no effect, as the weather runs from {period}. Check its date."))
    return off
