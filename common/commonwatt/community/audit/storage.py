"""The audits of the battery and the electric vehicle."""

import numpy as np

from commonwatt.audit import TOLERANCE
from commonwatt.community.assets.battery import Battery
from commonwatt.community.assets.electric_vehicle import ElectricVehicle
from commonwatt.community.assets.storage_fields import Storage, Store
from commonwatt.community.audit.subject import Subject
from commonwatt.contracts.horizon import MAX_STEPS


def audit_battery(battery: Battery, subject: Subject) -> None:
    charge_kw = battery.storage_capacity / 2 if battery.p_max_kw is None else battery.p_max_kw
    discharge_kw = -battery.p_min_kw if battery.p_min_kw is not None and battery.p_min_kw < 0 else charge_kw
    StoreAudit(battery, subject, charge_kw, discharge_kw, np.zeros(subject.horizon.steps))
    if not battery.auto_control and not subject.scheduled:
        subject.equal("baselines", subject.take_kw + subject.give_kw, 0)


def audit_electric_vehicle(vehicle: ElectricVehicle, subject: Subject) -> None:
    horizon, charger = subject.horizon, vehicle.charger
    ratings = [part.p_max_kw for part in vehicle.parts() if part.p_max_kw is not None] + (
        [charger.c_max] if charger else []
    )
    feed_limits = [-part.p_min_kw for part in vehicle.parts() if part.p_min_kw is not None and part.p_min_kw < 0]
    starts, driven_kwh = horizon.step_starts, np.zeros(horizon.steps)
    for trip in vehicle.trips:
        away_seconds = np.minimum(starts + horizon.step_seconds, trip.back) - np.maximum(starts, trip.leave)
        driven_kwh += trip.energy_kwh * np.maximum(away_seconds, 0) / (trip.back - trip.leave)
    store = StoreAudit(vehicle, subject, min(ratings), min(ratings + feed_limits) * vehicle.can_discharge, driven_kwh)

    for trip in vehicle.trips:
        if trip.soc_target is not None and trip.leave >= horizon.start:
            store.wants("trips", trip.leave, trip.soc_target * vehicle.storage_capacity)
        if trip.back > horizon.end:
            beyond = max(trip.leave, horizon.end)
            store.wants("trips", beyond, trip.energy_kwh * (trip.back - beyond) / (trip.back - trip.leave))
    if charger:
        subject.check_energy_need(charger)
    if not vehicle.steered() and not subject.scheduled:
        subject.equal("baselines", subject.give_kw, 0)
        if charger and charger.baseline_forecast is not None:
            subject.equal("baselines", subject.take_kw, subject.consumption_kw(charger.baseline_forecast))


class StoreAudit:
    def __init__(
        self,
        store: Store,
        subject: Subject,
        charge_kw: float,
        discharge_kw: float,
        used_kwh: np.ndarray,
        use_limit: str = "energy_kwh",
    ) -> None:
        self.store, self.subject, self.charge_kw = store, subject, charge_kw
        horizon, capacity_kwh, per_hour = subject.horizon, store.storage_capacity, store.self_discharge_per_hour
        self.kept = 1 - store.self_discharge_rate if per_hour is None else (1 - per_hour) ** horizon.step_hours
        self.efficiency = store.cycling().efficiency
        in_kwh = subject.take_kw * horizon.step_hours * self.efficiency
        out_kwh = subject.give_kw * horizon.step_hours / self.efficiency

        self.energy_kwh = [store.soc_init * capacity_kwh]
        for step, (change_kwh, use_kwh) in enumerate(zip((in_kwh - out_kwh).tolist(), used_kwh.tolist(), strict=True)):
            level_kwh = self.kept * self.energy_kwh[-1] + change_kwh
            if use_kwh:
                served_kwh = min(use_kwh, max(level_kwh, 0))
                subject.ledger.expect_at(
                    store.id, use_limit, horizon.start + step * horizon.step_seconds, use_kwh - served_kwh
                )
                level_kwh -= served_kwh
            self.energy_kwh.append(level_kwh)
        energy_kwh = np.array(self.energy_kwh[1:])
        subject.equal("stored_energy", subject.state * capacity_kwh, energy_kwh)
        subject.at_most("power_limits", subject.take_kw, charge_kw)
        subject.at_most("power_limits", subject.give_kw, discharge_kw)
        subject.at_most("exclusive_flows", np.minimum(subject.take_kw, subject.give_kw), 0)
        subject.at_most("storage_bounds", np.abs(energy_kwh - capacity_kwh / 2), capacity_kwh / 2)

        below_kwh, above_kwh = store.soc_min * capacity_kwh - energy_kwh, energy_kwh - store.soc_max * capacity_kwh
        subject.misses("soc_min", below_kwh, at_step_end=True)
        if subject.scheduled or not store.steered():
            subject.misses("soc_max", above_kwh * (subject.take_kw > 0), at_step_end=True)
        else:
            subject.at_most("storage_bounds", below_kwh[subject.give_kw > TOLERANCE], 0)
            subject.at_most("storage_bounds", above_kwh[subject.take_kw > TOLERANCE], 0)
            subject.check_steered(store)
            if isinstance(store, Storage) and store.max_cycles is not None:
                self._check_cycles(in_kwh + out_kwh, store.max_cycles, store.cycles_so_far)
        self._check_targets()

    def _check_cycles(self, moved_kwh: np.ndarray, max_cycles: float, so_far: float | None) -> None:
        horizon = self.subject.horizon
        days = (horizon.step_starts - horizon.start) // 86_400 if so_far is None else horizon.calendar_days
        daily_kwh = np.bincount(days, moved_kwh) / 2
        daily_kwh[0] += min(so_far or 0.0, max_cycles) * self.store.storage_capacity
        self.subject.at_most("cycles", daily_kwh, max_cycles * self.store.storage_capacity)

    def _check_targets(self) -> None:
        store, horizon = self.store, self.subject.horizon
        due, ending = horizon.end if store.t_target is None else store.t_target, min(store.soc_init, store.soc_max)
        if store.soc_target is not None:
            ending = min(ending, store.soc_target) if due < horizon.end else 0.0
            if due >= horizon.start:
                self.wants("soc_target", due, store.soc_target * store.storage_capacity)
        if store.end_value_eur_per_kwh is None and isinstance(store, Storage):
            self.wants("soc_init", horizon.end, ending * store.storage_capacity)

    def wants(self, limit: str, seconds: int, wanted_kwh: float) -> None:
        store, horizon = self.store, self.subject.horizon
        steps = (seconds - horizon.start) // horizon.step_seconds
        if steps > horizon.steps:  # work back from the target to the end of the horizon, at full power
            later = horizon.end + horizon.step_seconds * np.arange(min(steps - horizon.steps, MAX_STEPS))
            for available in store.available(later, horizon.step_seconds)[::-1].tolist():
                gain_kwh = available * self.charge_kw * self.efficiency * horizon.step_hours
                wanted_kwh = min(max(wanted_kwh - gain_kwh, 0) / self.kept, 1e15)
            steps, wanted_kwh = horizon.steps, min(wanted_kwh, store.storage_capacity)
        time = horizon.start + steps * horizon.step_seconds
        self.subject.ledger.expect_at(store.id, limit, time, wanted_kwh - self.energy_kwh[steps])
