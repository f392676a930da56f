"""The paper's genetic algorithm in plain DEAP: one plan at a time, in Python loops over lists of floats.

It reads the window's limits and costs as we do, and knows no states from an earlier job.
"""

import math
import random
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from deap import algorithms, base, creator, tools

from commonwatt_services.flex_selection.search.genetic import Settings
from commonwatt_services.flex_selection.search.window import NOISE_KW, Part, Window

creator.create("Cost", base.Fitness, weights=(-1.0,))
#: The activations of the first slot, then those of the second, and so on.
creator.create("Plan", list, fitness=creator.Cost)


class Store(NamedTuple):
    retention: float
    first_gain: float
    knee_kw: float
    second_gain: float
    ahead: float
    ahead_to_begin: float

    def power_kw(self, moved: float) -> float:
        kw = moved / self.first_gain
        return kw if kw <= self.knee_kw else self.knee_kw + (kw - self.knee_kw) * self.first_gain / self.second_gain


class Timer(NamedTuple):
    up_to_kw: float
    from_kw: float
    may_continue: bool
    may_begin: bool
    least_slots: int
    pause_slots: int
    most_marks: int
    counted_slots: int
    marks_its_end: bool


@dataclass
class Slot:
    """Lists are by asset. Dictionaries hold only the assets with that limit."""

    direction: int
    request_kw: float
    costs: list[float]
    caps_kw: list[float]
    merit_order: list[int]
    site_limits_kw: list[float]
    stores: dict[int, Store]
    timers: list[dict[int, Timer]]
    #: The ranges between a pause and an episode, the higher first.
    gaps_kw: list[list[tuple[float, float]]] = field(init=False)

    def __post_init__(self) -> None:
        self.gaps_kw = [[] for _ in self.costs]
        for timers in self.timers:
            for asset, timer in timers.items():
                self.gaps_kw[asset].append((timer.up_to_kw, timer.from_kw))


class State:
    def __init__(self, drawn: dict[int, float], last_kw: list[float], clocks: list[dict[int, tuple]]) -> None:
        self.drawn, self.last_kw, self.clocks = dict(drawn), last_kw, [dict(each) for each in clocks]

    def advance(self, slot: Slot, power_kw: list[float]) -> None:
        drawn, direction = self.drawn, slot.direction
        for asset, (retention, first_gain, knee_kw, second_gain, _, _) in slot.stores.items():
            kw = power_kw[asset]
            moved = first_gain * kw if kw <= knee_kw else first_gain * knee_kw + second_gain * (kw - knee_kw)
            drawn[asset] = retention * drawn[asset] + direction * moved
        for timers, clocks in zip(slot.timers, self.clocks, strict=True):
            for asset, timer in timers.items():
                was_on, slots_so, marks = clocks[asset]
                is_on = power_kw[asset] >= timer.from_kw - NOISE_KW
                if is_on == was_on:
                    clocks[asset] = is_on, slots_so + 1, marks << 1
                else:
                    clocks[asset] = is_on, 1, marks << 1 | (is_on != timer.marks_its_end)
        self.last_kw = [direction * kw for kw in power_kw]


class Problem:
    def __init__(self, window: Window) -> None:
        assets = window.assets
        self.count, self.hours, self.penalty = assets.count, window.slot_hours, window.penalty_eur_per_kwh
        self.slots = [_slot(window, at) for at in range(window.slots)]
        self.ramps_kw = dict(zip(assets.ramps.assets.tolist(), assets.ramps.kw_per_slot[:, 0].tolist(), strict=True))
        self.sites: list[list[int]] = [[] for _ in range(self.count)]
        first = 0
        for layer in window.sites:
            for asset, site in zip(layer.assets.tolist(), layer.site.tolist(), strict=True):
                self.sites[asset].append(first + site)
            first += len(layer.starts)
        drawn = dict(zip(assets.stores.assets.tolist(), assets.stores.drawn[:, 0].tolist(), strict=True))
        clocks = [_rows(timers, ("is_on", "slots_so", "marks"), 0) for timers in assets.timers]
        self.start = drawn, [0.0] * self.count, clocks

    def evaluate(self, plan: list[float]) -> tuple[float]:
        """Repairs the plan in place, and prices it."""
        state, cost_eur = State(*self.start), 0.0
        for at, slot in enumerate(self.slots):
            genes = slice(at * self.count, (at + 1) * self.count)
            plan[genes] = power_kw = self._repaired_kw(slot, plan[genes], *self._limits_kw(slot, state))
            missing_kw = slot.request_kw - sum(power_kw)
            cost_eur += (sum(map(float.__mul__, slot.costs, power_kw)) + self.penalty * missing_kw) * self.hours
            if missing_kw < -1e-6 or min(self._site_rooms_kw(slot, power_kw), default=0) < -1e-6:
                cost_eur = math.inf  # episodes that cannot end yet deliver too much
            state.advance(slot, power_kw)
        return (cost_eur,)

    def _limits_kw(self, slot: Slot, state: State) -> tuple[list[float], list[float]]:
        floors_kw, caps_kw, direction = [0.0] * self.count, slot.caps_kw.copy(), slot.direction
        for asset, store in slot.stores.items():
            kw = store.power_kw(store.ahead - direction * store.retention * state.drawn[asset])
            if kw < caps_kw[asset]:
                caps_kw[asset] = max(kw, 0.0)
        for asset, ramp_kw in self.ramps_kw.items():
            caps_kw[asset] = min(caps_kw[asset], max(direction * state.last_kw[asset], 0.0) + ramp_kw)
        for timers, clocks in zip(slot.timers, state.clocks, strict=True):
            for asset, timer in timers.items():
                is_on, slots_so, marks = clocks[asset]
                if is_on and slots_so < timer.least_slots:
                    floors_kw[asset] = caps_kw[asset] = timer.from_kw
                    continue
                top_kw, may = caps_kw[asset], timer.may_continue
                if not is_on:
                    counted = (marks & (1 << timer.counted_slots) - 1).bit_count()
                    may = timer.may_begin and slots_so >= timer.pause_slots and counted < timer.most_marks
                    if may and timer.least_slots > 1 and (store := slot.stores.get(asset)):
                        position = direction * store.retention * state.drawn[asset]
                        top_kw = min(top_kw, store.power_kw(store.ahead_to_begin - position))
                may = may and top_kw >= timer.from_kw - NOISE_KW
                caps_kw[asset] = top_kw if may else max(min(caps_kw[asset], timer.up_to_kw), floors_kw[asset])
        return floors_kw, caps_kw

    def _repaired_kw(
        self, slot: Slot, wishes_kw: list[float], floors_kw: list[float], caps_kw: list[float]
    ) -> list[float]:
        """Grants the clipped wishes, the cheapest first, and then fills what is missing in the same order."""
        power_kw, rooms_kw = floors_kw, self._site_rooms_kw(slot, floors_kw)
        left_kw, sites, gaps_kw = slot.request_kw - sum(floors_kw), self.sites, slot.gaps_kw
        for targets_kw in (wishes_kw, caps_kw):
            for asset in slot.merit_order:
                if left_kw <= NOISE_KW:
                    break
                now_kw = power_kw[asset]
                if targets_kw[asset] <= now_kw:
                    continue
                kw = min(targets_kw[asset], caps_kw[asset], now_kw + left_kw)
                for site in sites[asset]:
                    if now_kw + rooms_kw[site] < kw:
                        kw = now_kw + rooms_kw[site]
                for up_to_kw, from_kw in gaps_kw[asset]:
                    if up_to_kw < kw < from_kw - NOISE_KW:
                        kw = up_to_kw
                if kw > now_kw:
                    power_kw[asset] = kw
                    left_kw -= kw - now_kw
                    for site in sites[asset]:
                        rooms_kw[site] -= kw - now_kw
        return power_kw

    def _site_rooms_kw(self, slot: Slot, power_kw: list[float]) -> list[float]:
        rooms_kw = slot.site_limits_kw.copy()
        for kw, sites in zip(power_kw, self.sites, strict=True):
            if kw:
                for site in sites:
                    rooms_kw[site] -= kw
        return rooms_kw

    def random_plan(self) -> list[float]:
        return creator.Plan(cap_kw * random.random() for slot in self.slots for cap_kw in slot.caps_kw)

    def mate(self, one: list[float], other: list[float]) -> tuple[list[float], list[float]]:
        """Exchanges a block of slots, or the schedules of half of the assets."""
        if random.random() < 0.5:
            first, end = sorted(random.sample(range(len(self.slots) + 1), 2))
            blocks = [slice(first * self.count, end * self.count)]
        else:
            blocks = [slice(asset, None, self.count) for asset in range(self.count) if random.random() < 0.5]
        for block in blocks:
            one[block], other[block] = other[block], one[block]
        return one, other

    def mutate(self, plan: list[float]) -> tuple[list[float]]:
        """Moves power from one asset to another within a slot, once for every twenty assets."""
        for _ in range(1 + self.count // 20):
            first = random.randrange(len(self.slots)) * self.count
            giver, taker = (first + random.randrange(self.count) for _ in range(2))
            moved_kw = plan[giver] * min(2 * random.random(), 1.0)
            plan[giver] -= moved_kw
            plan[taker] += moved_kw
        return (plan,)


def evolve(window: Window, settings: Settings, seed: int) -> tuple[np.ndarray, float]:
    """The best plan, as slots x assets, and its cost."""
    random.seed(seed)
    problem, toolbox = Problem(window), base.Toolbox()
    toolbox.register("clone", _clone)
    toolbox.register("select", tools.selTournament, tournsize=settings.tournament_size)
    toolbox.register("mate", problem.mate)
    toolbox.register("mutate", problem.mutate)
    population = [creator.Plan([0.0] * (window.slots * problem.count))]  # repaired, it is the merit order
    population += tools.initRepeat(list, problem.random_plan, settings.population - 1)
    for generation in range(settings.generations + 1):
        if generation:
            parents = toolbox.select(population, settings.population - 1)
            offspring = algorithms.varAnd(parents, toolbox, settings.crossover, settings.mutation)
            population = tools.selBest(population, 1) + offspring
        for plan in population:
            if not plan.fitness.valid:
                plan.fitness.values = problem.evaluate(plan)
    (best,) = tools.selBest(population, 1)
    return np.reshape(best, (window.slots, -1)), best.fitness.values[0]


def _clone(plan: list[float]) -> list[float]:
    """DEAP's own deep copy would visit every float."""
    twin = creator.Plan(plan)
    twin.fitness.values = plan.fitness.values
    return twin


def _slot(window: Window, at: int) -> Slot:
    assets = window.assets
    costs, caps_kw = assets.cost_eur_per_kwh[at, :, 0].tolist(), assets.cap_kw[at, :, 0].tolist()
    offered = [each for each, cost in enumerate(costs) if caps_kw[each] > 0 and cost <= window.penalty_eur_per_kwh]
    return Slot(
        int(assets.direction[at]),
        float(window.request_kw[at]),
        costs,
        caps_kw,
        sorted(offered, key=costs.__getitem__),
        [limit_kw for layer in window.sites for limit_kw in layer.limit_kw[at, :, 0].tolist()],
        {asset: Store(*row) for asset, row in _rows(assets.stores, Store._fields, at).items()},
        [{asset: Timer(*row) for asset, row in _rows(each, Timer._fields, at).items()} for each in assets.timers],
    )


def _rows(part: Part, names: tuple[str, ...], slot: int) -> dict[int, tuple]:
    arrays = [getattr(part, name) for name in names]
    columns = [(array[slot] if array.ndim == 3 else array)[:, 0].tolist() for array in arrays]
    return dict(zip(part.assets.tolist(), zip(*columns, strict=True), strict=True))
