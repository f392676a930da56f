"""The genetic algorithm.

DEAP selects, pairs and picks the mutants; their plans are then made all at once, as arrays.
"""

import math
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from deap import algorithms, base, tools

from commonwatt_services.flex_selection.search.blending import Blending
from commonwatt_services.flex_selection.search.repair import Plans, Repair
from commonwatt_services.flex_selection.search.variation import Variation, narrowed, open_assets, topped_up_kw

#: Arrays of this many activations a slot cost little more than the smallest, so small portfolios try several broods.
_BROOD_VALUES, _MOST_BROODS = 4_000, 12
#: The blend joins the population once in so many generations, and needs a few to be crossed with the rest.
_SHORT_EVERY, _SMALL_EVERY, _LARGE_EVERY = 2, 4, 9
#: What a blend wants is multiplied by each of these.
_RESERVES = (1.0, 1.01, 1.05)
#: In a larger portfolio single schedules weigh less. Unless its best plan falls short, blending then rests in two
#: of three generations and keeps no reserve.
_SMALL_ASSETS = 300
_TOP_UPS = 3
_DEAPS_RANDOM = threading.Lock()


@dataclass(frozen=True)
class Settings:
    population: int
    generations: int
    crossover: float
    mutation: float
    tournament_size: int


@dataclass(frozen=True)
class Found:
    power_kw: np.ndarray
    generations: int
    timed_out: bool


class _Cost(base.Fitness):  # type: ignore[misc]
    weights = (-1.0,)


@dataclass
class _Individual:
    """A plan of the population, and what is to be done to it."""

    plan: int
    partner: int | None = None
    mutates: bool = False
    fitness: _Cost = field(default_factory=_Cost)


def evolve(
    repair: Repair, settings: Settings, seed: list[int], enough_eur: float = -math.inf, deadline: float = math.inf
) -> Found:
    """Stops early at a cost of `enough_eur`. The best plan always survives, so none is worse than the merit order."""
    generator = np.random.default_rng(seed)
    toolbox = _toolbox(settings)
    wishes_kw = Variation(repair.window, generator).random_wishes_kw(settings.population)
    wishes_kw[..., 0] = 0
    plans = repair(wishes_kw)
    blending = Blending(repair.window, plans.power_kw[..., 0], plans.price_eur_per_kwh[:, 0], generator)
    generation, timed_out = 0, False
    while generation < settings.generations and plans.cost_eur.min() > enough_eur:
        if timed_out := time.monotonic() > deadline:
            break
        population = [_Individual(at, fitness=_Cost((cost,))) for at, cost in enumerate(plans.cost_eur.tolist())]
        (elite,), to_go = tools.selBest(population, 1), settings.generations - generation
        is_short = bool(plans.price_eur_per_kwh[:, elite.plan].max() >= repair.window.penalty_eur_per_kwh)
        is_thorough = is_short or repair.window.assets.count <= _SMALL_ASSETS
        every = _SHORT_EVERY if is_short else _SMALL_EVERY if is_thorough else _LARGE_EVERY
        blends = (to_go - 2) % every == 0 or settings.generations == 1
        with _seeded(int(generator.integers(2**63))):
            parents = toolbox.select(population, settings.population - 1 - blends)
            offspring = algorithms.varAnd(parents, toolbox, settings.crossover, settings.mutation)
        if is_thorough or blends or (to_go - 2) % 3 == 0:
            blending.refine(plans.power_kw[..., elite.plan], generation / settings.generations, blends)
        born = [plans.at([elite.plan]), _born(offspring, plans, elite.plan, repair, generator)]
        if blends:
            born.append(_repaired_blend(blending.plan_kw, _RESERVES if is_thorough else _RESERVES[:1], repair))
        plans = Plans.joined(born)
        generation += 1
    return Found(plans.power_kw[..., plans.cost_eur.argmin()], generation, timed_out)


def _toolbox(settings: Settings) -> base.Toolbox:
    def mate(one: _Individual, other: _Individual) -> tuple[_Individual, _Individual]:
        one.partner, other.partner = other.plan, one.plan
        return one, other

    def mutate(individual: _Individual) -> tuple[_Individual]:
        individual.mutates = True
        return (individual,)

    toolbox = base.Toolbox()
    toolbox.register("clone", lambda individual: _Individual(individual.plan))
    toolbox.register("select", tools.selTournament, tournsize=settings.tournament_size)
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate)
    return toolbox


def _repaired_blend(blend_kw: np.ndarray, reserves: tuple[float, ...], repair: Repair) -> Plans:
    """A blend misses the request by a little, so it is also tried with some more kept for the later slots."""

    def best_of(wishes_kw: np.ndarray) -> Plans:
        faithful = repair(np.minimum(wishes_kw, repair.window.assets.cap_kw), faithful=True)
        tried = Plans.joined([faithful, repair(faithful.power_kw)])
        return tried.at([int(tried.cost_eur.argmin())])

    best = best_of(blend_kw[..., None] * reserves)
    for _ in range(_TOP_UPS):
        if (wishes_kw := topped_up_kw(repair.window, best.power_kw)) is None:
            break
        if (topped := best_of(wishes_kw)).cost_eur >= best.cost_eur:
            break
        best = topped
    return best


def _born(offspring: list[_Individual], plans: Plans, elite: int, repair: Repair, random: np.random.Generator) -> Plans:
    """In a large portfolio, only the few open assets are varied, repaired and priced."""
    window, own = repair.window, [each.plan for each in offspring]
    if window.assets.count <= _SMALL_ASSETS:
        broods = int(np.clip(_BROOD_VALUES // (len(own) * window.assets.count), 1, _MOST_BROODS))
        return _best_of_broods(offspring, broods, plans, repair, random)
    chosen = open_assets(window, plans.at([elite, *sorted(set(own))]), random)
    others_kw = plans.power_kw[..., elite].copy()
    others_kw[:, chosen] = 0
    parts = replace(plans, power_kw=plans.power_kw.take(chosen, axis=1))
    children = _best_of_broods(offspring, 1, parts, Repair(narrowed(window, chosen, others_kw)), random)
    power_kw = others_kw[..., None].repeat(len(offspring), axis=2)
    power_kw[:, chosen] = children.power_kw
    others_eur = np.vdot(window.assets.cost_eur_per_kwh, others_kw) * window.slot_hours
    return Plans(power_kw, children.cost_eur + others_eur, children.price_eur_per_kwh)


def _best_of_broods(
    offspring: list[_Individual], broods: int, plans: Plans, repair: Repair, random: np.random.Generator
) -> Plans:
    """Twins have nothing to exchange, so they mutate instead."""
    size, variation = len(offspring), Variation(repair.window, random)
    own = np.tile([each.plan for each in offspring], broods)
    partner = np.tile([each.plan if each.partner is None else each.partner for each in offspring], broods)
    is_paired, mutates = (
        np.tile(flags, broods)
        for flags in zip(*((each.partner is not None, each.mutates) for each in offspring), strict=True)
    )
    are_twins = np.isclose(plans.cost_eur[own], plans.cost_eur[partner], rtol=1e-9, atol=0)
    parents = plans.at(own)
    wishes_kw = parents.power_kw.copy()
    if len(crossed := np.flatnonzero(~are_twins)):
        wishes_kw[..., crossed] = variation.crossed_kw(parents.at(crossed), plans.at(partner[crossed]))
    variation.mutate(wishes_kw, np.flatnonzero(mutates | (is_paired & are_twins)))
    children = repair(wishes_kw)
    if broods == 1:
        return children
    children = repair(children.power_kw)  # takes back what was kept for later and then not used
    return children.at(children.cost_eur.reshape(broods, size).argmin(axis=0) * size + np.arange(size))


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP draws from Python's shared generator, which the caller gets back as it was."""
    with _DEAPS_RANDOM:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)
