"""The assets' schedules and states in a result."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from commonwatt.community.assets.fields import Direction, Placed
from commonwatt.community.assets.fleet import Fleet, Flows
from commonwatt.contracts.fields import Output
from commonwatt.contracts.series import Rows

#: Enough for the state of charge of a very large store to give its energy.
_STATE_DIGITS = 12


class AssetSchedule(Output):
    asset_id: str
    direction: Direction
    schedule: Rows


class State(Output):
    asset_id: str
    quantity: Literal["soc", "indoor_temp"]
    schedule: Rows
    """The value at the end of each step, under the stamp of the step's start."""


def asset_schedules(
    placed: Sequence[Placed], by_fleet: Iterable[tuple[Fleet[Any], Flows]]
) -> tuple[list[AssetSchedule], list[State]]:
    """In the order of the request."""
    powers: dict[str, list[AssetSchedule]] = {each.asset.id: [] for each in placed}
    states: dict[str, State] = {}
    for fleet, flows in by_fleet:
        names, horizon = [asset.id for asset in fleet.assets], fleet.horizon
        for direction in fleet.directions:
            for name, row in zip(names, flows.take_kw if direction == "consumption" else flows.give_kw, strict=True):
                powers[name].append(AssetSchedule(asset_id=name, direction=direction, schedule=horizon.schedule(row)))
        if quantity := fleet.state_quantity:
            for name, row in zip(names, fleet.reported_state(flows), strict=True):
                states[name] = State(asset_id=name, quantity=quantity, schedule=horizon.series(row, _STATE_DIGITS))
    return [each for both in powers.values() for each in both], [states[name] for name in powers if name in states]
