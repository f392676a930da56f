"""From a fleet and its weather to an oracle. For a rough one in seconds:

oracle = train_oracle(fleet, weather, TrainingSettings.model_validate(quick_settings()), context).oracle
"""

from dataclasses import dataclass

import numpy as np

from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.features import HISTORY_DAYS, STEPS
from commonwatt_services.dso_flexibility.oracle.fitting import Sample, fit_oracle
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import Pool, grid_pools, pool_of, random_pools
from commonwatt_services.dso_flexibility.oracle.runs import Run, days_of, midnights_of, of_days, simulated_runs
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.weather import Weather

LEAST_DAYS = 10
#: On this share of the days some or all of the past power is hidden, as few operators measure it.
UNMEASURED_SHARE = 0.3
#: Fitting stops with this share of the time left, which the test needs.
RESERVED_SHARE = 0.2


@dataclass(frozen=True)
class Training:
    oracle: Oracle
    pools: list[Pool]
    runs: list[Run]
    #: The days' first steps.
    training_midnights: np.ndarray
    test_midnights: np.ndarray
    sampled_days: int
    stopped_early: bool


def train_oracle(
    fleet: Fleet, weather: Weather, settings: TrainingSettings, context: Context, until_progress: float = 0.85
) -> Training:
    """It announces its own stages, with progress up to `until_progress`. Raises `Rejected`."""
    if len(midnights := midnights_of(weather)) < LEAST_DAYS:
        raise Rejected(
            "weather",
            f"It has {len(midnights)} whole days from midnight to midnight, and training an oracle needs {LEAST_DAYS}. "
            "Give a longer period, at best a year.",
        )
    training, test = np.split(midnights, [len(midnights) - max(round(len(midnights) * settings.test_share), 1)])
    random, reserve_seconds = np.random.default_rng(settings.seed), RESERVED_SHARE * min(context.seconds_left(), 600)
    masks = (grid_pools if settings.sampling == "grid" else random_pools)(fleet, settings.grid_levels, random)
    pools, told, stopped_early = [pool_of(fleet, mask) for mask in masks], -1, False

    def tell(done: float, name: str, message: str) -> None:
        nonlocal told
        if (twentieth := int(20 * done)) > told:
            told = twentieth
            with context.stage(name, done * until_progress, message):
                pass

    def simulating(done: float) -> None:
        tell(done / 2, "simulate", f"Simulating {len(fleet):,} buildings for the oracle: {done:.0%}")
        if context.seconds_left() < reserve_seconds:
            raise Rejected(
                "time_limit_seconds",
                f"The time ran out with {done:.0%} of the oracle's simulations done. Raise the limit, or take fewer "
                "buildings, days or `controlled_runs`.",
            )

    def goes_on(done: float) -> bool:
        nonlocal stopped_early
        tell((1 + done) / 2, "fit", f"Fitting the oracle: {done:.0%}")
        # The baseline stops first, so that there is time for a rebound.
        is_late = context.seconds_left() < reserve_seconds * (2 if done < 0.5 else 1)
        stopped_early |= is_late
        return not is_late

    with context.stage("simulate", 0, f"Simulating {len(pools)} pools over {len(midnights)} days"):
        runs = simulated_runs(fleet, weather, masks, settings, random, simulating)
    with context.stage("fit", until_progress / 2, f"Learning from the first {len(training)} days"):
        samples = samples_of(weather, pools, runs, training, settings.sampled_days, random)
        oracle = fit_oracle(samples, settings, goes_on)
    if stopped_early:
        context.warn("time_limit_seconds", "The time ran out, so the oracle has fewer trees. Raise the limit.")
    return Training(oracle, pools, runs, training, test, sum(len(each.signals) for each in samples), stopped_early)


def samples_of(
    weather: Weather, pools: list[Pool], runs: list[Run], midnights: np.ndarray, count: int, random: np.random.Generator
) -> list[Sample]:
    is_drawn = random.permutation(len(pools) * len(runs) * len(midnights)) < count
    samples = []
    for index, (pool, by_run) in enumerate(zip(pools, is_drawn.reshape(len(pools), len(runs), -1), strict=True)):
        for run, drawn in zip(runs, by_run, strict=True):
            if not len(own := midnights[drawn]):
                continue
            days = days_of(weather, run, index, own)
            for day in np.flatnonzero(random.random(len(own)) < UNMEASURED_SHARE):
                days.past_power_kw[day, : STEPS * (HISTORY_DAYS if random.random() < 0.7 else 1)] = np.nan
            series = run.signal, run.power_kw[index], run.baseline_kw[index]
            samples.append(Sample(pool, days, *(of_days(each, own) for each in series)))
    return samples
