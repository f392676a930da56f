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
from commonwatt_services.dso_flexibility.oracle.pacing import Pace
from commonwatt_services.dso_flexibility.oracle.pools import Pool, grid_pools, pool_of, random_pools, scored_pools
from commonwatt_services.dso_flexibility.oracle.runs import Run, days_of, midnights_of, of_days, simulated_runs
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.weather import Weather

LEAST_DAYS = 10
#: On this share of the days some or all of the past power is hidden, as few operators measure it.
UNMEASURED_SHARE = 0.3


@dataclass(frozen=True)
class Training:
    oracle: Oracle
    training_pools: int
    test_pools: list[Pool]
    #: Of the test's pools. The first is without control.
    test_runs: list[Run]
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
    # Each has its own stream, so that every variant of the training meets the same test.
    for_pools, for_test, for_signals, for_days = np.random.default_rng(settings.seed).spawn(4)
    masks = (grid_pools if settings.sampling == "grid" else random_pools)(fleet, settings.grid_levels, for_pools)
    count, masks = len(masks), np.vstack([masks, scored_pools(fleet, settings.grid_levels, for_test)])
    pools, pace = [pool_of(fleet, mask) for mask in masks], Pace(context, until_progress)

    with context.stage("simulate", 0, f"Simulating {len(fleet):,} buildings over {len(midnights)} days for the oracle"):
        runs = simulated_runs(fleet, weather, masks, settings, for_signals, pace.simulating)
    with context.stage("fit", until_progress / 2, f"Learning from {count} pools on the first {len(training)} days"):
        samples = samples_of(weather, pools[:count], runs, training, settings.sampled_days, for_days)
        oracle = fit_oracle(samples, settings, pace.fitting_goes_on)
    if pace.stopped_early:
        context.warn("time_limit_seconds", "The time ran out, so the oracle has fewer trees. Raise the limit.")
    test_runs = [Run(run.signal, run.power_kw[count:], run.baseline_kw[count:]) for run in runs]
    sampled_days = sum(len(each.signals) for each in samples)
    return Training(oracle, count, pools[count:], test_runs, training, test, sampled_days, pace.stopped_early)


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
