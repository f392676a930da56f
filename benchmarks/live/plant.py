"""The devices themselves, minute by minute, and a watch on their limits. Nothing here comes from the product."""

from collections import Counter
from itertools import groupby

import numpy as np

from benchmarks.live.street import (
    END_EUR_PER_KWH,
    NETWORK_EUR_PER_KWH,
    PEAK_EUR_PER_KW,
    PEAK_SO_FAR_KW,
    SHARING_FEE_EUR_PER_KWH,
    Street,
    at,
    hours_of,
)

_MINUTE_HOURS = 1 / 60
_TOLERANCE = 1e-3


class Device:
    def __init__(self, fields: dict, street: Street) -> None:
        self.fields, self.street, self.kind = fields, street, fields["type"]
        self.stored_kwh = fields.get("soc_init", 0) * fields.get("storage_capacity", 0)
        self.celsius = fields.get("indoor_temp", 0.0)
        self.trips = [(hours_of(t["leave"]), hours_of(t["return"]), t["energy_kwh"]) for t in fields.get("trips", ())]
        #: What it was told to take in each step. Below zero, it gives.
        self.told_kw: list[float] = []
        self.cycles_by_day: Counter[int] = Counter()

    def run(self, told_kw: float) -> float:
        """One step. Returns the mean power, which is less where a store runs full or empty."""
        step, minutes = len(self.told_kw), round(60 * self.street.step_hours)
        self.told_kw.append(told_kw)
        if self.kind == "hvac":
            towards = self.street.outdoor_celsius[step] + self.fields["efficiency_factor"] * told_kw
            for _ in range(minutes):
                self.celsius += (towards - self.celsius) * _MINUTE_HOURS / self.fields["thermal_time_constant_hours"]
        if "storage_capacity" not in self.fields:
            return told_kw
        return float(np.mean([self._store(told_kw, step, (step * minutes + each) / 60) for each in range(minutes)]))

    def _store(self, told_kw: float, step: int, hours: float) -> float:
        capacity_kwh, efficiency = self.fields["storage_capacity"], self.fields.get("charge_efficiency", 1)
        used_kw = sum(kwh / (back - leave) for leave, back, kwh in self.trips if leave <= hours < back)
        if self.kind == "water_heater":
            used_kw = self.street.draw_kw[step] + self.stored_kwh * self.fields["self_discharge_per_hour"]
        self.stored_kwh = max(self.stored_kwh - used_kw * _MINUTE_HOURS, 0)
        factor = _MINUTE_HOURS * (efficiency if told_kw > 0 else 1 / efficiency)
        change_kwh = min(max(told_kw * factor, -self.stored_kwh), capacity_kwh - self.stored_kwh)
        self.stored_kwh += change_kwh
        self.cycles_by_day[int(hours // 24)] += abs(change_kwh) / 2 / capacity_kwh
        return change_kwh / factor

    def readings(self) -> dict:
        if "storage_capacity" in self.fields:
            return {"soc_init": min(self.stored_kwh / self.fields["storage_capacity"], 1.0)}
        return {"indoor_temp": self.celsius} if self.kind == "hvac" else {}

    def books(self) -> dict:
        """What a home's own controller knows after a step for which it had no new plan."""
        hours, spells = self.street.step_hours, self._spells()
        if self.kind == "appliance":
            return {"started_at": at(hours * np.flatnonzero(self.told_kw)[0])} if any(self.told_kw) else {}
        books = {"power_now_kw": abs(self.told_kw[-1]) if "production_cost" in self.fields else self.told_kw[-1]}
        if len(spells) > 1 or spells[0][0]:
            books["in_state_since"] = at(hours * len(self.told_kw) - spells[-1][1])
        if "max_cycles" in self.fields:
            books["cycles_so_far"] = self.cycles_by_day[int(hours * len(self.told_kw) // 24)]
        if needed_kwh := self.fields.get("total_expected_energy_consumption"):
            books["total_expected_energy_consumption"] = max(needed_kwh - hours * sum(self.told_kw), 0)
        return books

    def worth_eur(self) -> float:
        """Of what it holds. A room holds the electricity that warmed it."""
        kwh_per_kelvin = self.fields.get("thermal_time_constant_hours", 0) / self.fields.get("efficiency_factor", 1)
        return END_EUR_PER_KWH * (self.stored_kwh + self.celsius * kwh_per_kelvin)

    def broken_limits(self) -> Counter[str]:
        fields, told_kw = self.fields, np.array(self.told_kw)
        spells = [each for number, each in enumerate(self._spells()[:-1]) if number or each[0]]
        running_kw = np.abs(told_kw[np.abs(told_kw) > _TOLERANCE])
        programme_kw = np.trim_zeros(told_kw.round(6)).tolist()
        return Counter(
            {
                "ramps": int(
                    (np.abs(np.diff(told_kw, prepend=0)) > fields.get("ramp_rate_kw_per_step", 1e9) + _TOLERANCE).sum()
                ),
                "least powers": int((running_kw < fields.get("p_min_kw", 0) - _TOLERANCE).sum()),
                "run times": sum(on and 60 * hours < fields.get("min_on_duration", 0) for on, hours in spells),
                "rest times": sum(not on and 60 * hours < fields.get("min_off_duration", 0) for on, hours in spells),
                "cycles": sum(
                    each > fields.get("max_cycles", 1e9) + _TOLERANCE for each in self.cycles_by_day.values()
                ),
                "programmes": int(self.kind == "appliance" and programme_kw != fields["profile_kw"]),
            }
        )

    def _spells(self) -> list[tuple[bool, float]]:
        spells = groupby(abs(each) > _TOLERANCE for each in self.told_kw)
        return [(on, len(list(steps)) * self.street.step_hours) for on, steps in spells]


class Plant:
    def __init__(self, street: Street) -> None:
        self.street = street
        self.homes = [[Device(fields, street) for fields in home] for home in street.devices]
        self.devices = [device for home in self.homes for device in home]
        self.step, self.peak_kw = 0, PEAK_SO_FAR_KW
        self._paid_eur, self._first_worth_eur = 0.0, sum(each.worth_eur() for each in self.devices)

    def run(self, told_kw: dict[str, float]) -> None:
        """One step, with the measured load and all of the measured PV."""
        street, step = self.street, self.step
        net_kw = street.load_kw[:, step] - street.pv_kw[:, step]
        for home, devices in enumerate(self.homes):
            for device in devices:
                net_kw[home] += (power_kw := device.run(told_kw.get(device.fields["id"], 0.0)))
                self._paid_eur -= device.fields.get("production_cost", 0) * power_kw * street.step_hours
        import_kw, spot = max(net_kw.sum(), 0), street.spot_eur_per_kwh[step]
        shared_kw = np.maximum(net_kw, 0).sum() - import_kw
        per_hour = net_kw.sum() * spot + import_kw * NETWORK_EUR_PER_KWH + shared_kw * SHARING_FEE_EUR_PER_KWH
        self._paid_eur += per_hour * street.step_hours
        self.step, self.peak_kw = step + 1, max(self.peak_kw, import_kw)

    def bill_eur(self) -> float:
        """Less what the stores and rooms have gained."""
        gained_eur = sum(each.worth_eur() for each in self.devices) - self._first_worth_eur
        return self._paid_eur + PEAK_EUR_PER_KW * (self.peak_kw - PEAK_SO_FAR_KW) - gained_eur

    def broken_limits(self) -> Counter[str]:
        return sum((each.broken_limits() for each in self.devices), Counter())
