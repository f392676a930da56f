"""How often `tariff-response` errs on 300 Swiss homes: `python -m benchmarks.tariff_response_accuracy DATA`."""

import sys
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import markdown_table
from commonwatt.contracts.reading import read_request
from commonwatt_services.pricing_model.response.comparing import compare, compare_hours
from commonwatt_services.pricing_model.response.request import Design
from commonwatt_services.pricing_model.response.screening import Figures, figures_of
from commonwatt_services.pricing_model.response.sums import Sums
from commonwatt_services.pricing_model.response.timetable import timetable_of

#: The data names no year. Its seven weeks are laid from a Monday on.
START, DAYS, MOVED_SHARE = "2018-10-29T00:00:00+00:00", 49, 0.1
#: For a difference in differences: a week that decides who opts in, three before the tariff, and three on it.
SPLIT = {"earlier_start": "2018-11-05T00:00:00+00:00", "tariff_start": "2018-11-26T00:00:00+00:00"}


def homes_kw(data: Path) -> pd.DataFrame:
    return 4 * pd.read_csv(data / "households/swiss_300_homes_15min.csv.gz").drop(columns=["week", "slot"])


def high_steps(tariff: str) -> np.ndarray:
    """By day and quarter-hour: 06:00 to 22:00, or four hours that begin anywhere from 06:00 to 18:00."""
    hours = np.arange(96) // 4
    first = np.random.default_rng(0).integers(6, 19, (DAYS, 1)) if tariff == "dynamic" else np.full((DAYS, 1), 6)
    return (hours >= first) & (hours < first + (4 if tariff == "dynamic" else 16))


class Trials:
    """Each home's sums as measured, and with a share of each day's high-price use moved to its low hours."""

    def __init__(self, homes: pd.DataFrame, tariff: str, *, split: bool = False) -> None:
        is_high, power_kw = high_steps(tariff), homes.to_numpy().T.reshape(-1, DAYS, 96)
        prices = {"start": START, "step_minutes": 15, "values": is_high.ravel().astype(int).tolist()}
        design = {"instance_id": "trial", "tariff": prices, **(SPLIT if split else {})}
        self.timetable = timetable_of(read_request(Design, design, []), [])
        moved_kw = MOVED_SHARE * power_kw * is_high * (np.arange(DAYS) >= 28 * split)[:, None]
        added_kw = ~is_high * moved_kw.sum(axis=2, keepdims=True) / (~is_high).sum(axis=1, keepdims=True)
        change_kw = (added_kw - moved_kw)[:, 28 * split :]
        high = is_high[28 * split :]
        self.planted_kw = change_kw[:, ~high].mean(axis=1) - change_kw[:, high].mean(axis=1)
        self.habit_kw = power_kw[:, :7][:, ~is_high[:7]].mean(axis=1) - power_kw[:, :7][:, is_high[:7]].mean(axis=1)
        self.measured, self.shifted = Sums(self.timetable, len(power_kw)), Sums(self.timetable, len(power_kw))
        for sums, readings in ((self.measured, power_kw), (self.shifted, power_kw + added_kw - moved_kw)):
            for at, home in enumerate(readings):
                sums.add(at, int(pd.Timestamp(START).timestamp()), 900, home.ravel())

    def figures(self, shifted: np.ndarray) -> Figures:
        sums = copy(self.measured)
        for name in ("energy_kwh", "hours", "dead_hours", "peak_kw"):
            mixed = getattr(sums, name).copy()
            mixed[shifted] = getattr(self.shifted, name)[shifted]
            setattr(sums, name, mixed)
        return figures_of(sums, self.timetable.hours, 0.8, 10)


def drawn(random: np.random.Generator, size: int, weights: np.ndarray | None = None) -> np.ndarray:
    return np.isin(np.arange(300), random.choice(300, size, replace=False, p=weights))


def false_findings(trials: Trials, size: int, count: int) -> np.ndarray:
    """The shares of random splits with a finding: two-sided, one-sided, and by the interval."""
    random, figures = np.random.default_rng(1), trials.figures(np.zeros(300, dtype=bool))
    values_kw = np.where(figures.unfit[:, 0] == "", figures.difference_kw[:, 0], np.nan)
    found = [compare(values_kw, drawn(random, size), 0.05) for _ in range(count)]
    return np.mean(
        [(c.ks_p_value < 0.05, c.ks_p_value_higher < 0.05, c.effect_low_kw * c.effect_high_kw > 0) for c in found], 0
    )


def false_hours(trials: Trials, field: str, count: int) -> np.ndarray:
    """The shares of random splits with a finding in any hour: two-sided, and by an interval."""
    random, figures = np.random.default_rng(2), trials.figures(np.zeros(300, dtype=bool))
    values_kw = np.where(figures.unfit[:, :1] == "", getattr(figures, field)[:, 0], np.nan)
    days = [list(filter(None, compare_hours(values_kw, drawn(random, 100), 0.05))) for _ in range(count)]
    return np.mean(
        [(any(c.ks_p_value < 0.05 for c in d), any(c.effect_low_kw * c.effect_high_kw > 0 for c in d)) for d in days], 0
    )


def recovery(trials: Trials, size: int, count: int, *, as_change: bool = False, biased: bool = False) -> np.ndarray:
    """Means over the trials: covered, found, the planted effect, the error and the smallest detectable effect."""
    random, outcomes = np.random.default_rng(3), []
    ranks = trials.habit_kw.argsort().argsort() + 1
    for _ in range(count):
        on_tariff = drawn(random, size, ranks / ranks.sum() if biased else None)
        figures = trials.figures(on_tariff)
        is_fit = (figures.unfit[:, : 1 + as_change] == "").all(axis=1)
        values_kw = figures.difference_kw[:, 0] - (figures.difference_kw[:, 1] if as_change else 0)
        found = compare(np.where(is_fit, values_kw, np.nan), on_tariff, 0.05)
        truth_kw = trials.planted_kw[is_fit & on_tariff].mean()
        is_covered = found.effect_low_kw <= truth_kw <= found.effect_high_kw
        error_kw = found.effect_kw - truth_kw
        outcomes.append((is_covered, found.effect_low_kw > 0, truth_kw, error_kw, found.detectable_effect_kw))
    return np.mean(outcomes, axis=0)


def main(data: Path) -> None:
    homes, nulls, hours, shifts = homes_kw(data), [], [], []

    def shares(values: np.ndarray) -> list[str]:
        return [f"{100 * value:.1f} %" for value in values]

    for tariff in ("fixed", "dynamic"):
        whole, split = Trials(homes, tariff), Trials(homes, tariff, split=True)
        unfit = whole.figures(np.zeros(300, dtype=bool)).unfit[:, 0]
        print(tariff, {reason: list(homes.columns[unfit == reason]) for reason in ("dead", "gaps", "outlier")})
        nulls += [[tariff, str(size), *shares(false_findings(whole, size, 1000))] for size in (20, 50, 150)]
        field = "hour_profile_kw" if tariff == "fixed" else "hour_difference_kw"
        hours.append([tariff, field, *shares(false_hours(whole, field, 200))])
        for name, trials, size, options in (
            ("random", whole, 25, {}),
            ("random", whole, 100, {}),
            ("by habit", split, 100, {"biased": True}),
            ("by habit, as change", split, 100, {"biased": True, "as_change": True}),
        ):
            means = recovery(trials, size, 500, **options)
            shifts.append([tariff, name, str(size), *shares(means[:2]), *(f"{value:.3f}" for value in means[2:])])
    print(markdown_table(("Tariff", "Homes on it", "KS, two-sided", "KS, one-sided", "Interval"), nulls), end="\n\n")
    print(markdown_table(("Tariff", "By hour", "KS, two-sided", "Interval"), hours), end="\n\n")
    headings = ("Tariff", "Opt-in", "Homes on it", "Covered", "Found", "Planted, kW", "Error, kW", "Detectable, kW")
    print(markdown_table(headings, shifts))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
