"""What a battery, an EV and a water heater share.

energy = kept * previous + hours * (efficiency * charge - discharge / efficiency) - used
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from commonwatt.community.assets.fields import AssetState, Direction
from commonwatt.community.assets.fleet import SMALLEST_SHORTFALL, Amount, Flows, Term, Wish, carried, shortfall
from commonwatt.community.assets.flexible import FlexibleFleet
from commonwatt.community.assets.operating_rules import Pursuit
from commonwatt.community.assets.storage_fields import Storage, Store
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.horizon import MAX_STEPS
from commonwatt.contracts.local_time import DAY_SECONDS
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, previous, sum_by
from commonwatt.solving.problem_builder import Exclusive, ProblemBuilder
from commonwatt.storage import powers_kw, put_kwh, taken_kwh


@dataclass(frozen=True)
class Level:
    """Energy that is wanted at a time. `limit` names the field that asks for it."""

    row: int
    limit: str
    seconds: int
    kwh: float


StorageT = TypeVar("StorageT", bound=Store)


class Stores(FlexibleFleet[StorageT]):
    directions: ClassVar[tuple[Direction, ...]] = ("consumption", "production")
    state_quantity = "soc"
    #: The field that asks for `used_kwh`.
    use_limit: ClassVar[str] = ""

    def read_assets(self) -> None:
        self.capacity_kwh = capacity = self.column(lambda store: store.storage_capacity)
        self.initial_kwh = capacity * self.column(lambda store: store.soc_init)
        self.floor_kwh = capacity * self.column(lambda store: store.soc_min)
        self.ceiling_kwh = capacity * self.column(lambda store: store.soc_max)
        self.efficiency = self.column(lambda store: store.cycling().efficiency)
        self.kept = self.column(self._kept)
        self._read_cycles()
        #: Energy that leaves by another way than the meter.
        self.used_kwh = np.zeros(self.shape)
        self.levels: list[Level] = []
        self.read_kind()
        self.charge_kw = self.column(lambda store: self.rating_kw(store, "consumption"))
        # No step moves more than a full store, so a huge rating does not become a huge coefficient.
        filling_kw = (capacity + self.used_kwh) / self.efficiency / self.hours
        self.take_max = np.minimum(self.charge_kw, filling_kw) * self.available
        discharge_kw = self.column(lambda store: self.rating_kw(store, "production"))
        self.give_max = np.minimum(discharge_kw, capacity / self.hours) * self.available
        self.levels = [self._within_horizon(level) for level in (*self.levels, *self.own_levels())]
        self.wanted_kwh = np.zeros(self.shape)
        for level in self.levels:
            if (step := self.step_of(level)) >= 0:
                self.wanted_kwh[level.row, step] = max(level.kwh, self.wanted_kwh[level.row, step])
        if not self.steered.all():
            self.pin(~self.steered, self.unsteered_kw())
        self.keep_schedules()
        if self.pinned.any():
            self._check_pinned()

    def _read_cycles(self) -> None:
        """`day` numbers each store's steps by the allowance that they count against, which is in `daily_kwh`."""
        horizon, cycling = self.horizon, [store.cycling() for store in self.assets]
        self.day = np.tile(horizon.step_seconds * np.arange(horizon.steps) // DAY_SECONDS, (len(cycling), 1))
        if counted := [row for row, each in enumerate(cycling) if each.so_far is not None]:
            self.day[counted] = horizon.calendar_days
        cycles = np.array([[1e12 if each.most_per_day is None else each.most_per_day] for each in cycling], dtype=float)
        cycles = cycles.repeat(self.day.max() + 1, axis=1)
        cycles[:, 0] -= [each.so_far or 0.0 for each in cycling]
        self.daily_kwh = 2 * self.capacity_kwh * np.maximum(cycles, 0)

    def read_kind(self) -> None:
        """Adds what only this kind has, before the levels are settled."""

    def unsteered_kw(self) -> np.ndarray:
        return np.zeros(self.shape)

    def rating_kw(self, asset: StorageT, direction: Direction) -> float:
        if direction == "production" and asset.p_min_kw is not None and asset.p_min_kw < 0:
            return -asset.p_min_kw
        return asset.storage_capacity / 2 if asset.p_max_kw is None else asset.p_max_kw

    def _kept(self, store: Store) -> float:
        if store.self_discharge_per_hour is None:
            return 1 - store.self_discharge_rate
        if store.self_discharge_rate:
            self.context.warn(store.path("self_discharge_rate"), "`self_discharge_per_hour` is used in its place.")
        return float((1 - store.self_discharge_per_hour) ** self.hours)

    def own_levels(self) -> Iterator[Level]:
        start, end = self.horizon.start, self.horizon.end
        for row, store in enumerate(self.assets):
            due = end if store.t_target is None else store.t_target
            if "soc_init" not in store.model_fields_set:
                self.context.warn(store.path("soc_init"), "It is missing, so the store starts empty. Give it.")
            if store.soc_init > store.soc_max:
                self.context.warn(store.path("soc_init"), "It is above `soc_max`, so the store cannot charge at first.")
            if store.soc_target is not None and due < start:
                self.context.warn(
                    store.path("t_target"), f"{stamp_text(due)} lies before the horizon. Give a later time."
                )
            elif store.soc_target is not None:
                yield Level(row, "soc_target", due, store.soc_target * store.storage_capacity)
            if store.end_value_eur_per_kwh is None and (store.soc_target is None or due < end):
                ending = min(store.soc_init, store.soc_max, 1 if store.soc_target is None else store.soc_target)
                yield Level(row, "soc_init", end, ending * store.storage_capacity)

    def _within_horizon(self, level: Level) -> Level:
        """A level beyond the horizon becomes the one at its end from which full power still gets there."""
        end, step_seconds = self.horizon.end, self.horizon.step_seconds
        steps = min((level.seconds - end) // step_seconds, MAX_STEPS)
        if steps <= 0:
            return level
        row, kept = level.row, self.kept[level.row, 0]
        available = self.assets[row].available(end + step_seconds * np.arange(steps), step_seconds)
        gain_kwh = (
            self.charge_kw[row, 0] * self.efficiency[row, 0] * self.hours * (available @ kept ** np.arange(steps)[::-1])
        )
        needed_kwh = max(level.kwh - gain_kwh, 0.0) / max(kept**steps, 1e-12)
        return Level(row, level.limit, end, min(needed_kwh, self.capacity_kwh[row, 0]))

    def step_of(self, level: Level) -> int:
        """The last step that ends by the level's time, or -1."""
        return (level.seconds - self.horizon.start) // self.horizon.step_seconds - 1

    def _check_pinned(self) -> None:
        energy_kwh = self.flows(self.take_min, self.give_min).state
        faults = {
            "charge and discharge at once": np.minimum(self.take_min, self.give_min),
            "hold more than its capacity": energy_kwh - self.capacity_kwh,
            "give more than it holds": -energy_kwh,
        }
        for what, excess in faults.items():
            for row, step in np.argwhere(self.pinned & (excess > SMALLEST_SHORTFALL))[:1]:
                store, schedules = self.assets[row], self.placed[row].schedules
                raise Rejected(
                    next(iter(schedules.values())).path if schedules else store.path("auto_control"),
                    f"The given power makes {store.id!r} {what}, by {excess[row, step]:g} in the step from "
                    f"{stamp_text(self.horizon.step_starts[step])}. Check it against `soc_init` and the capacity.",
                )

    def stored_kwh(self, charge_kw: Amount, discharge_kw: Amount) -> Amount:
        return put_kwh(charge_kw, self.efficiency, self.hours) - taken_kwh(discharge_kw, self.efficiency, self.hours)

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        charge, discharge = self.power_variables(model)
        free, group = ~self.pinned, self.group
        # Whatever is missed, the store gets no lower than by idling from its floor, and no higher than from its start.
        lowest = np.maximum(carried(self.kept, np.minimum(self.initial_kwh, self.floor_kwh), -self.used_kwh), 0)
        excess_max = np.maximum(carried(self.kept, self.initial_kwh, np.zeros(self.shape)) - self.ceiling_kwh, 0) * free
        wanted = np.clip(self.wanted_kwh, self.floor_kwh, self.ceiling_kwh)
        deficit_max = (self.floor_kwh - lowest) * free
        held = model.variables(wanted * free, self.ceiling_kwh * free, group)
        short, deficit = self._misses(model, wanted, lowest)
        excess = model.variables(0, excess_max, group)
        if (wanted_excess := np.clip(self.wanted_kwh - self.ceiling_kwh, 0, excess_max)).any():
            given_up = model.miss(Wish.CHARGE, wanted_excess, group, weight=1, demand=wanted)
            model.require("target above the ceiling", wanted_excess, excess + given_up, np.inf, wanted_excess > 1e-9)
        energy = held - short - deficit + excess
        change = self.stored_kwh(charge, discharge) - self.used_kwh + self.unserved_kwh(model, energy)
        model.equal("stored energy", energy, self.kept * previous(energy, self.initial_kwh) + change, free)

        self._add_cycle_limits(model, self.stored_kwh(charge, -discharge))

        paired = free & self.overlap_matters() & (self.least_kw == 0)  # a least power brings its own binaries
        take_max, give_max = self.take_max * paired, self.give_max * paired
        tempting = burning_pays & (self.efficiency < 1) & (take_max > 0) & (give_max > 0)
        shares = charge / np.maximum(take_max, 1e-9) + discharge / np.maximum(give_max, 1e-9)
        rows = model.at_most("one step is shared between both ways", shares, 1.0, tempting)
        model.exclusives += [
            Exclusive(charge, take_max, discharge, give_max, tempting, rows),
            Exclusive(discharge, self.give_max, deficit, np.where(deficit_max > 1e-9, deficit_max, 0)),
            Exclusive(charge, self.take_max, excess, excess_max),
        ]
        self.energy = energy if free.all() else energy + self.flows(self.take_min, self.give_min).state * self.pinned
        return Flows(charge, discharge, held)

    def _misses(self, model: ProblemBuilder, wanted: np.ndarray, lowest: np.ndarray) -> tuple[Expression, Expression]:
        """How far the energy stays below `wanted` down to the floor, and how far below the floor."""
        to_charge_kwh = wanted - self.initial_kwh + self.used_kwh.cumsum(axis=1)
        demand_kwh = np.where(to_charge_kwh > SMALLEST_SHORTFALL, to_charge_kwh, wanted)

        def between(upper: np.ndarray, lower: np.ndarray, weight: float) -> Expression:
            return model.miss(Wish.CHARGE, (upper - lower) * ~self.pinned, self.group, weight=weight, demand=demand_kwh)

        # Below this, a kWh is missing from a target as well as from the floor.
        both_kwh = np.clip(self.wanted_kwh, lowest, self.floor_kwh)
        short = between(wanted, self.floor_kwh, 1)
        return short, between(self.floor_kwh, both_kwh, self.hours) + between(both_kwh, lowest, self.hours + 1)

    def _add_cycle_limits(self, model: ProblemBuilder, moved_kwh: Expression) -> None:
        days = (np.arange(len(self.day))[:, None] * self.daily_kwh.shape[1] + self.day).ravel()
        most_kwh = np.bincount(days, self.stored_kwh(self.take_max, -self.give_max).ravel(), self.daily_kwh.size)
        binding = (most_kwh.reshape(self.daily_kwh.shape) > self.daily_kwh) & ~self.pinned[:, :1]
        if binding.any():
            by_day = sum_by(days, binding.size, moved_kwh[np.ones(self.shape, dtype=bool)])
            model.at_most("cycles", by_day, self.daily_kwh.ravel(), binding.ravel())

    def overlap_matters(self) -> np.ndarray:
        """Whether charging and discharging at once differs from their net."""
        return self.efficiency < 1

    def unserved_kwh(self, model: ProblemBuilder, energy: Expression) -> Amount:
        """The part of `used_kwh` that an empty store cannot give."""
        used_kwh = self.used_kwh * ~self.pinned
        if not used_kwh.any():
            return 0.0
        unserved = model.miss(Wish.USE, used_kwh, self.group, weight=1, demand=used_kwh)
        # A use is only cut short by an empty store.
        left_max = self.capacity_kwh * (used_kwh > 1e-9)
        left = model.variables(0, left_max, self.group)
        model.equal("energy left after use", left, energy, left_max > 0)
        model.exclusives.append(Exclusive(left, left_max, unserved, used_kwh))
        return unserved

    def flows(self, take_kw: np.ndarray, give_kw: np.ndarray) -> Flows:
        """Where both run, only the net change of energy is kept."""
        stored_kwh = self.stored_kwh(take_kw, give_kw)
        both = (take_kw > 0) & (give_kw > 0) & ~self.pinned
        if both.any():
            charge_kw, discharge_kw = powers_kw(stored_kwh, self.efficiency, self.hours)
            take_kw, give_kw = np.where(both, charge_kw, take_kw), np.where(both, discharge_kw, give_kw)
        return Flows(take_kw, give_kw, self.energy_kwh(stored_kwh))

    def energy_kwh(self, stored_kwh: np.ndarray) -> np.ndarray:
        if not self.used_kwh.any():
            return carried(self.kept, self.initial_kwh, stored_kwh)
        energy_kwh, energy = np.empty(self.shape), self.initial_kwh[:, 0]
        for step, (stored, used) in enumerate(zip(stored_kwh.T, self.used_kwh.T, strict=True)):
            energy = self.kept[:, 0] * energy + stored
            energy_kwh[:, step] = energy = energy - np.clip(energy, 0, used)
        return energy_kwh

    def following(self, wanted_kw: np.ndarray, level_kwh: np.ndarray) -> Flows:
        """Takes `wanted_kw` or gives its negative, within every limit, and charges wherever it is below `level_kwh`."""
        kept, ceiling = self.kept[:, 0], self.ceiling_kwh[:, 0]
        wanted_kwh = self.stored_kwh(np.maximum(wanted_kw, 0), np.maximum(-wanted_kw, 0))
        least_kwh, most_kwh = (
            self.stored_kwh(self.take_min, self.give_max),
            self.stored_kwh(self.take_max, self.give_min),
        )
        stored_kwh, energy = np.empty(self.shape), self.initial_kwh[:, 0]
        later_kwh = np.maximum.accumulate(level_kwh[:, ::-1], axis=1)[:, ::-1]
        columns = zip(wanted_kwh.T, level_kwh.T, later_kwh.T, least_kwh.T, most_kwh.T, self.used_kwh.T, strict=True)
        daily = np.where(self.pinned[:, :1], np.inf, np.take_along_axis(self.daily_kwh, self.day, axis=1))
        budget, is_new_day = daily[:, 0], np.diff(self.day, prepend=0) > 0
        for step, (wanted, level, later, least, most, used) in enumerate(columns):
            budget = np.where(is_new_day[:, step], daily[:, step], budget)
            energy = kept * energy
            # What is given now and must be taken back later counts twice against the cycles.
            wanted = np.maximum(wanted, np.minimum(later - energy - budget, 0) / 2)
            change = np.minimum(np.maximum(wanted, level - energy), np.maximum(ceiling + used - energy, 0))
            stored_kwh[:, step] = change = np.minimum(
                np.maximum(change, np.maximum(least, -budget)), np.minimum(most, budget)
            )
            budget = budget - np.abs(change)
            energy = np.maximum(energy + change - used, 0)
        return self.flows(*powers_kw(stored_kwh, self.efficiency, self.hours))

    def pursuit(self, row: int, flows: Flows) -> Pursuit:
        """It heads for the charge that the simple rules reach. Its state is its energy, and what it moved that day."""
        kept, efficiency, day = self.kept[row, 0], self.efficiency[row, 0], self.day[row].tolist()
        used_kwh, gives = self.used_kwh[row].tolist(), (flows.give_kw[row] > 0).tolist()

        def wanted_kw(step: int, state: tuple[float, float]) -> float:
            change_kw = (flows.state[row, step] + used_kwh[step] - kept * state[0]) / self.hours
            return change_kw / efficiency if change_kw > 0 else change_kw * efficiency * gives[step]

        def advanced(step: int, state: tuple[float, float], power_kw: float) -> tuple[float, float] | None:
            stored = power_kw * self.hours * (efficiency if power_kw > 0 else 1 / efficiency)
            moved = abs(stored) + (state[1] if step and day[step] == day[step - 1] else 0.0)
            energy = kept * state[0] + stored - used_kwh[step]
            beyond = energy - self.ceiling_kwh[row, 0] if power_kw > 0 else self.floor_kwh[row, 0] - energy
            is_too_much = power_kw and max(beyond, moved - self.daily_kwh[row, day[step]]) > 1e-9
            return None if is_too_much else (max(energy, 0.0), moved)

        return Pursuit((self.initial_kwh[row, 0], 0.0), wanted_kw, advanced, is_eager=not any(gives))

    def least_energy_kwh(self) -> np.ndarray:
        """At the end of each step, the energy below which a later level can no longer be reached."""
        least_kwh = np.maximum(self.wanted_kwh, self.floor_kwh)
        gain_kwh = self.stored_kwh(self.take_max, 0.0) - self.used_kwh
        kept, ceiling = self.kept[:, 0], self.ceiling_kwh[:, 0]
        for step in range(self.horizon.steps - 1, 0, -1):
            before = np.minimum((least_kwh[:, step] - gain_kwh[:, step]) / kept, ceiling)
            np.maximum(least_kwh[:, step - 1], before, out=least_kwh[:, step - 1])
        return least_kwh

    def reported_state(self, flows: Flows) -> np.ndarray:
        return np.divide(flows.state, self.capacity_kwh, out=np.zeros(self.shape), where=self.capacity_kwh > 0)

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        if term is Term.DEVICE:
            per_kwh = self.column(lambda store: store.cycling().weight) / np.maximum(2 * self.capacity_kwh, 1e-9)
            return (self.stored_kwh(flows.take_kw, -flows.give_kw) * per_kwh).sum(axis=1)
        if term is Term.ACTIVITY:
            unweighted = self.column(lambda store: store.cycling().weight == 0)
            return ((flows.take_kw + flows.give_kw) * (self.hours * unweighted)).sum(axis=1)
        if term is Term.PRICED_EUR:
            wear = (flows.give_kw * (self.hours * self.column(lambda store: store.cycling().wear_eur_per_kwh))).sum(
                axis=1
            )
            end_value = self.column(lambda store: store.end_value_eur_per_kwh or 0.0)[:, 0]
            return wear - self.whole_energy(flows)[:, -1] * end_value if end_value.any() else wear
        return None

    def whole_energy(self, flows: Flows) -> Amount:
        """In a model, `flows.state` is only the part within the bounds: one variable, which can be squared."""
        return self.energy if isinstance(flows.state, Expression) else flows.state

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        yield from super().shortfalls(flows)
        for level in self.levels:
            step = self.step_of(level)
            missed_kwh = level.kwh - (flows.state[level.row, step] if step >= 0 else self.initial_kwh[level.row, 0])
            if missed_kwh > SMALLEST_SHORTFALL:
                time = self.horizon.start + (step + 1) * self.horizon.step_seconds
                yield shortfall(self.assets[level.row].id, level.limit, time, missed_kwh, "kWh")
        yield from self.each_shortfall(self.floor_kwh - flows.state, "soc_min", "kWh", at_step_end=True)
        above_kwh = (flows.state - self.ceiling_kwh) * (self.pinned & (flows.take_kw > 0))
        yield from self.each_shortfall(above_kwh, "soc_max", "kWh", at_step_end=True)
        before_kwh = np.hstack([self.initial_kwh, flows.state[:, :-1]])
        gained_kwh = flows.state - self.kept * before_kwh - self.stored_kwh(flows.take_kw, flows.give_kw)
        unserved_kwh = (gained_kwh + self.used_kwh) * (self.used_kwh > SMALLEST_SHORTFALL)
        yield from self.each_shortfall(unserved_kwh, self.use_limit, "kWh", at_step_end=False)

    def next_states(self, flows: Flows, steps: int) -> Iterator[AssetState]:
        levels = np.clip(self.reported_state(flows)[:, steps - 1], 0, 1).tolist()
        today = self.horizon.clock_at(steps).date()
        is_today = np.array([self.horizon.clock_at(step).date() == today for step in range(steps)])
        moved_kwh = self.stored_kwh(flows.take_kw, -flows.give_kw)[:, :steps] @ is_today
        cycles = moved_kwh / np.maximum(2 * self.capacity_kwh[:, 0], 1e-9)
        for row, (store, state) in enumerate(zip(self.assets, super().next_states(flows, steps), strict=True)):
            state["soc_init"] = round(levels[row], 12)
            if isinstance(store, Storage):
                state["cycles_so_far"] = round(float((store.cycles_so_far or 0.0) * is_today[0] + cycles[row]), 12)
            yield state
