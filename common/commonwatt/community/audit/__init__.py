"""Checks each asset's schedule against its own fields, one asset at a time and with none of the model's code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.assets.fields import Direction, Placed
from commonwatt.community.audit.appliance import audit_appliance
from commonwatt.community.audit.heat_pump import audit_heat_pump
from commonwatt.community.audit.ledger import ShortfallLedger
from commonwatt.community.audit.loads import audit_flexible_load, audit_load
from commonwatt.community.audit.producers import audit_generator, audit_pv
from commonwatt.community.audit.storage import audit_battery, audit_electric_vehicle
from commonwatt.community.audit.subject import Subject
from commonwatt.community.audit.water_heater import audit_water_heater
from commonwatt.community.schedules import AssetSchedule, State
from commonwatt.contracts.horizon import Horizon

_TAKES: tuple[Direction, ...] = ("consumption",)
_GIVES: tuple[Direction, ...] = ("production",)
#: By type: the audit, the schedules that the result must hold, and its state.
_KINDS: dict[str, tuple[Callable[[Any, Subject], float | None], tuple[Direction, ...], str | None]] = {
    "non_flexible_load": (audit_load, _TAKES, None),
    "flexible_load": (audit_flexible_load, _TAKES, None),
    "hvac": (audit_heat_pump, _TAKES, "indoor_temp"),
    "appliance": (audit_appliance, _TAKES, None),
    "water_heater": (audit_water_heater, _TAKES, "soc"),
    "pv": (audit_pv, _GIVES, None),
    "dispatchable_production": (audit_generator, _GIVES, None),
    "battery_storage": (audit_battery, _TAKES + _GIVES, "soc"),
    "electric_vehicle": (audit_electric_vehicle, _TAKES + _GIVES, "soc"),
}


@dataclass(frozen=True)
class Delivered:
    take_kw: np.ndarray
    give_kw: np.ndarray
    produces: bool
    production_eur: float


def audit_assets(
    placed: Sequence[Placed],
    dispatches: Sequence[AssetSchedule],
    reported_states: Sequence[State],
    horizon: Horizon,
    auditor: Auditor,
    ledger: ShortfallLedger,
) -> list[Delivered] | None:
    """What each asset takes and gives, or nothing if the result's schedules are not those of the assets."""
    powers_kw = {(each.asset_id, each.direction): horizon.power_kw(each.schedule) for each in dispatches}
    states = {each.asset_id: (each.quantity, each.schedule.values) for each in reported_states}
    auditor.holds(
        "shape", "the lists of schedules", (len(powers_kw), len(states)) == (len(dispatches), len(reported_states))
    )
    kinds = {each.asset.id: _KINDS[each.asset.type] for each in placed}
    expected_powers = {(name, direction) for name, (_, directions, _) in kinds.items() for direction in directions}
    expected_states = {name: quantity for name, (_, _, quantity) in kinds.items() if quantity}
    complete = expected_powers == powers_kw.keys() and expected_states == {
        name: each[0] for name, each in states.items()
    }
    if not auditor.holds("shape", "the set of schedules", complete):
        return None
    nothing, delivered = np.zeros(horizon.steps), []
    for each in placed:
        name = each.asset.id
        audit, directions, _ = kinds[name]
        take_kw, give_kw = powers_kw.get((name, "consumption"), nothing), powers_kw.get((name, "production"), nothing)
        subject = Subject(each, take_kw, give_kw, states.get(name, (None, nothing))[1], horizon, auditor, ledger)
        subject.at_most("power_limits", -np.minimum(take_kw, give_kw), 0)
        if each.schedules:
            for direction, power_kw in zip(_TAKES + _GIVES, (take_kw, give_kw), strict=True):
                given = each.schedules.get(direction)
                subject.equal("given_schedules", power_kw, nothing if given is None else horizon.power_kw(given))
        delivered.append(Delivered(take_kw, give_kw, directions == _GIVES, audit(each.asset, subject) or 0.0))
    return delivered
