"""The simulated runs that the oracle learns from and is tested on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt_services.dso_flexibility.oracle.features import HISTORY_STEPS, STEPS, Days
from commonwatt_services.dso_flexibility.oracle.settings import TrainingSettings
from commonwatt_services.dso_flexibility.ripple.signals import PAPER_RULES, random_signals
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.weather import Weather

#: Optimised signals resemble yesterday's, and have fewer and longer blocks than most of the permitted ones.
REPEATED_SHARE, EMPTY_SHARE, FREE_FORM_SHARE = 0.25, 0.05, 0.45


@dataclass(frozen=True)
class Run:
    """Over all the weather's steps."""

    signal: np.ndarray
    #: By pool and step.
    power_kw: np.ndarray
    #: Each day again from the same midnight, without its signal.
    baseline_kw: np.ndarray


def midnights_of(weather: Weather) -> np.ndarray:
    """The first step of each whole day of 96 steps. The days on which the clock changes are left out."""
    minute = weather.minute_of_day
    starts = np.flatnonzero(minute[: max(len(minute) - STEPS + 1, 0)] == 0)
    return starts[minute[starts + STEPS - 1] == 1440 - 15]


def training_signals(random: np.random.Generator, days: int, max_off_steps: int) -> np.ndarray:
    signals = random_signals(random, days)
    for day, chance in enumerate(random.random(days)):
        if day and chance < REPEATED_SHARE:
            signals[day] = signals[day - 1]
        elif chance > 1 - EMPTY_SHARE:
            signals[day] = False
        elif chance > 1 - EMPTY_SHARE - FREE_FORM_SHARE or signals[day].sum() > max_off_steps:
            signals[day] = _free_form(random, max_off_steps)
    return signals


def _free_form(random: np.random.Generator, max_off_steps: int) -> np.ndarray:
    """One to three blocks, as likely few as many, and often as long as is allowed."""
    least, first = PAPER_RULES.min_block_steps, PAPER_RULES.free_steps_after_midnight
    window = STEPS - first - PAPER_RULES.free_steps_before_midnight
    off_steps = max_off_steps if random.random() < 0.5 else int(random.integers(least, max_off_steps + 1))
    blocks = int(random.integers(min(3, off_steps // least, (window - off_steps) // least + 1))) + 1

    def shared_out(steps: int, parts: int) -> np.ndarray:
        return np.diff(np.sort(random.integers(steps + 1, size=parts - 1)), prepend=0, append=steps)

    lengths = least + shared_out(off_steps - blocks * least, blocks)
    gaps = shared_out(window - off_steps - (blocks - 1) * least, blocks + 1)
    signal, step = np.zeros(STEPS, dtype=bool), first
    for length, gap in zip(lengths, gaps, strict=False):
        signal[step + gap : step + gap + length] = True
        step += gap + length + least
    return signal


def simulated_runs(
    fleet: Fleet,
    weather: Weather,
    masks: np.ndarray,
    settings: TrainingSettings,
    random: np.random.Generator,
    on_progress: Callable[[float], None],
) -> list[Run]:
    """The first is without control."""
    start, steps, midnights = initial_state(fleet, weather), weather.horizon.steps, midnights_of(weather)
    passes, threads = 1 + 2 * settings.controlled_runs, settings.threads
    free_kw = simulate(
        fleet, weather, state=start, pools=masks, threads=threads, on_progress=lambda done: on_progress(done / passes)
    ).pool_power_kw.astype(np.float32)
    runs = [Run(np.zeros(steps, dtype=bool), free_kw, free_kw)]
    for index in range(settings.controlled_runs):
        run, state = Run(np.zeros(steps, dtype=bool), free_kw.copy(), free_kw.copy()), start
        for first, signal in zip(
            midnights, training_signals(random, len(midnights), settings.max_off_steps), strict=True
        ):
            if state.step < first:
                between = simulate(fleet, weather, state=state, steps=first - state.step, pools=masks, threads=threads)
                run.power_kw[:, state.step : first], state = between.pool_power_kw, between.state
            day = slice(first, first + STEPS)
            free = simulate(fleet, weather, state=state, steps=STEPS, pools=masks, threads=threads)
            controlled = simulate(fleet, weather, state=state, force_off=signal, pools=masks, threads=threads)
            run.signal[day], state = signal, controlled.state
            run.power_kw[:, day], run.baseline_kw[:, day] = controlled.pool_power_kw, free.pool_power_kw
            on_progress((1 + 2 * (index + first / steps)) / passes)
        runs.append(run)
    return runs


def of_days(series: np.ndarray, midnights: np.ndarray) -> np.ndarray:
    return series[midnights[:, None] + np.arange(STEPS)]


def days_of(weather: Weather, run: Run, pool: int, midnights: np.ndarray) -> Days:
    """What is known at each of these midnights. Before the weather starts, its first day stands in."""
    steps = midnights[:, None] + np.arange(-HISTORY_STEPS, STEPS)
    known, past = np.where(steps < 0, steps % STEPS, steps), steps[:, :HISTORY_STEPS]
    return Days(
        weather.day_of_week[midnights],
        weather.temperature_c[known].astype(np.float32),
        weather.irradiance_w_per_m2[known].astype(np.float32),
        np.where(past < 0, np.float32("nan"), run.power_kw[pool, np.maximum(past, 0)]),
        run.signal[np.maximum(past, 0)] & (past >= 0),
    )
