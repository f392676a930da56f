"""The electric vehicle: a store that its charger limits, and that leaves on trips."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.community.assets.fields import Direction, FlexibleAsset, ShiftableAsset
from commonwatt.community.assets.fleet import Amount, Flows, Term
from commonwatt.community.assets.flexible import Demand, added
from commonwatt.community.assets.storage import Level, Stores
from commonwatt.community.assets.storage_fields import Storage
from commonwatt.community.members import Meter
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import Flag, Fraction, Id, Instant, Model, NonNegative, fault
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.solving.builder import Builder
from commonwatt.solving.problem_builder import ProblemBuilder


class Charger(ShiftableAsset):
    id: Id = "charger"
    type: Literal["flexible_load"] = "flexible_load"
    c_max: NonNegative
    """kW, either way."""

    two_way = True


class Trip(Model):
    leave: Instant
    back: Annotated[Instant, Field(alias="return")]
    energy_kwh: NonNegative
    """Taken from the battery evenly over the trip."""
    soc_target: Fraction | None = None
    """The charge wanted on leaving."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.back <= self.leave:
            raise fault(f"{stamp_text(self.back)} is not after `leave`. Give a later time.", ".return")
        return self


class ElectricVehicle(Storage):
    type: Literal["electric_vehicle"]
    charger: Charger | None = None
    """Its limits and its availability bind beside the vehicle's own."""
    can_discharge: Flag = True
    weight_comfort: NonNegative = 1.0
    """The weight of the squared distance from `soc_target`."""
    trips: Annotated[list[Trip], Field(max_length=2000)] = []

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        most = self.most_kw()
        if most == np.inf:
            raise fault("Nothing limits the charging power. Give `charger.c_max` or `p_max_kw`.", ".charger")
        if (least := max(part.p_min_kw or 0 for part in self.parts())) > most:
            raise fault(f"{least:g} is above the charging limit. Give {most:g} or less.", ".p_min_kw")
        if self.meter and self.charger and self.charger.meter and self.charger.meter.id != self.meter.id:
            raise fault(f"{self.charger.meter.id!r} is not the vehicle's meter. Name one of the two.", ".charger.meter")
        for (_, earlier), (index, later) in pairwise(sorted(enumerate(self.trips), key=lambda each: each[1].leave)):
            if later.leave < earlier.back:
                message = (
                    f"{stamp_text(later.leave)} lies within another trip. Give {stamp_text(earlier.back)} or later."
                )
                raise fault(message, f".trips[{index}].leave")
        return self

    def most_kw(self) -> float:
        limits = [self.p_max_kw, *((self.charger.c_max, self.charger.p_max_kw) if self.charger else ())]
        return min((limit for limit in limits if limit is not None), default=np.inf)

    def parts(self) -> list[FlexibleAsset]:
        return [self, self.charger] if self.charger else [self]

    def own_meter(self) -> Meter | None:
        return self.meter or (self.charger.meter if self.charger else None)

    def profiles(self) -> list[Series]:
        return self.charger.profiles() if self.charger else []

    def available(self, step_starts: np.ndarray, step_seconds: int) -> np.ndarray:
        available = super().available(step_starts, step_seconds)
        for trip in self.trips:
            available &= (step_starts + step_seconds <= trip.leave) | (step_starts >= trip.back)
        return available


class ElectricVehicles(Stores[ElectricVehicle]):
    use_limit = "energy_kwh"

    def read_kind(self) -> None:
        self.demand = Demand(self, [vehicle.charger for vehicle in self.assets])
        horizon = self.horizon
        edges = np.append(horizon.step_starts, horizon.end)
        for row, vehicle in enumerate(self.assets):
            for trip in vehicle.trips:
                self.used_kwh[row] += np.diff(np.interp(edges, [trip.leave, trip.back], [0, trip.energy_kwh]))
                if trip.leave >= horizon.start and trip.soc_target is not None:
                    self.levels.append(Level(row, "trips", trip.leave, trip.soc_target * vehicle.storage_capacity))
                if trip.leave >= horizon.end:
                    self.levels.append(Level(row, "trips", trip.leave, trip.energy_kwh))
                elif trip.back > horizon.end:
                    left_kwh = trip.energy_kwh * (trip.back - horizon.end) / (trip.back - trip.leave)
                    self.levels.append(Level(row, "trips", horizon.end, left_kwh))

    def rating_kw(self, asset: ElectricVehicle, direction: Direction) -> float:
        if direction == "consumption":
            return asset.most_kw()
        limits = [-part.p_min_kw for part in asset.parts() if part.p_min_kw is not None and part.p_min_kw < 0]
        return min([asset.most_kw(), *limits]) * asset.can_discharge

    def unsteered_kw(self) -> np.ndarray:
        """The charger's baseline, or without one, charging on arrival."""
        for row in np.flatnonzero(self.demand.has_baseline & ~self.steered):
            vehicle = self.assets[row]
            self.check_power(self.demand.baseline_kw[row], vehicle.most_kw(), vehicle.path("charger.baseline_forecast"))
        return np.where(self.demand.has_baseline, self.demand.baseline_kw, self._on_arrival().take_kw)

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        flows = super().add_to(model, burning_pays)
        self.demand.add_to(model, flows.take_kw)
        return flows

    def overlap_matters(self) -> np.ndarray:
        """A charger's baseline and need count what is charged, and not the net."""
        return super().overlap_matters() | self.demand.has_baseline | (self.demand.needed_kwh > 0)

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return self._on_arrival()

    def _on_arrival(self) -> Flows:
        """Full power whenever it is plugged in, up to what is wanted when it next leaves or is next due."""
        least_kwh = self.least_energy_kwh()
        due = self.wanted_kwh > 0
        due[:, :-1] |= ~self.available[:, 1:]
        due[:, -1] = True
        steps = np.where(due, np.arange(self.horizon.steps), self.horizon.steps)
        next_due = np.minimum.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
        next_wanted = np.maximum.accumulate(self.wanted_kwh[:, ::-1], axis=1)[:, ::-1]
        level_kwh = np.maximum(np.take_along_axis(least_kwh, next_due, axis=1), next_wanted)
        return self.following(np.zeros(self.shape), level_kwh)

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        own = None
        if term is Term.DEVICE:
            weight, target_kwh = np.zeros(self.shape), np.zeros(self.shape)
            for level in self.levels:
                vehicle, step = self.assets[level.row], self.step_of(level)
                in_horizon = step >= 0 and (vehicle.t_target or 0) < self.horizon.end + self.horizon.step_seconds
                if level.limit == "soc_target" and in_horizon and level.kwh and not self.pinned[level.row, 0]:
                    weight[level.row, step] = vehicle.weight_comfort / vehicle.storage_capacity**2
                    target_kwh[level.row, step] = level.kwh
            own = ((flows.state - target_kwh) ** 2 * weight).sum(axis=1)
        elif term is Term.EV_WAITING_KWH:
            own = ((self.capacity_kwh - self.whole_energy(flows)) * (self.hours * ~self.pinned)).sum(axis=1)
        return added(own, super().term(term, flows, model), self.demand.term(term, flows.take_kw, model))

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        yield from super().shortfalls(flows)
        yield from self.demand.shortfalls(flows.take_kw)
