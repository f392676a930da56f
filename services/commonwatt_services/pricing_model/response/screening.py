"""Each meter's figures, and whether it is fit to compare.

No rule here is given a meter's group, and none that leaves a meter out looks at its low- less high-price power.
"""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.pricing_model.response.sums import Sums

#: The share of a level's time that may lie in clock hours for which a meter has no reading at all.
MOST_UNSEEN_SHARE = 0.05
#: Within a clock hour, low and high are compared if each lasted so many hours.
LEAST_HOURS_AT_LEVEL = 3
#: In interquartile ranges beyond a quartile.
UNUSUAL_DISTANCE = 6


@dataclass(frozen=True)
class Figures:
    """The first axis is the meter, and the second the period. NaN where there is no reading."""

    mean_kw: np.ndarray
    difference_kw: np.ndarray
    #: These three also have an axis of clock hours.
    hour_power_kw: np.ndarray
    hour_profile_kw: np.ndarray
    hour_difference_kw: np.ndarray
    #: "dead", "gaps", "outlier", or empty for a meter that is fit.
    unfit: np.ndarray


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)


def figures_of(sums: Sums, period_hours: np.ndarray, least_coverage: float, outlier_factor: float) -> Figures:
    cell_kw = ratio(sums.energy_kwh, sums.hours)
    # Each clock hour weighs as it does in the tariff, so gaps that favour some hours do not tilt a level's mean.
    seen_hours = np.where(sums.hours > 0, period_hours, 0.0)
    filled_kwh = np.nan_to_num(cell_kw) * seen_hours
    # The earlier period takes those weights too, or a habit would not cancel where the high hours had moved.
    # An hour that it has at one level only stands in for the other.
    matched_kw = cell_kw.copy()
    matched_kw[:, 1] = np.where(np.isnan(cell_kw[:, 1]), cell_kw[:, 1, ::-1], cell_kw[:, 1])
    weights = np.where(np.isnan(matched_kw), 0.0, period_hours[0])
    level_kw = ratio((np.nan_to_num(matched_kw) * weights).sum(axis=3), weights.sum(axis=3))
    mean_kw = ratio(filled_kwh.sum(axis=(2, 3)), seen_hours.sum(axis=(2, 3)))
    hour_kw = ratio(filled_kwh.sum(axis=2), seen_hours.sum(axis=2))
    has_both = (period_hours >= LEAST_HOURS_AT_LEVEL).all(axis=1)

    level_hours, read_hours = period_hours.sum(axis=2), sums.hours.sum(axis=3)
    is_covered = (
        (read_hours > 0)
        & (read_hours >= least_coverage * level_hours - 1e-6)
        & (seen_hours.sum(axis=3) >= (1 - MOST_UNSEEN_SHARE) * level_hours - 1e-6)
    ).all(axis=2)
    is_mostly_dead = 2 * sums.dead_hours > (level_hours - read_hours).sum(axis=2)
    unfit = np.where(is_covered, "", np.where(is_mostly_dead, "dead", "gaps")).astype(object)
    for period in range(2):
        if (covered := is_covered[:, period]).any():
            for size_kw in (mean_kw[:, period], sums.peak_kw[:, period]):
                if (median_kw := np.median(size_kw[covered])) > 0:
                    unfit[covered & (size_kw > outlier_factor * median_kw), period] = "outlier"
    return Figures(
        mean_kw,
        level_kw[:, :, 0] - level_kw[:, :, 1],
        hour_kw,
        hour_kw - mean_kw[:, :, None],
        np.where(has_both, cell_kw[:, :, 0] - cell_kw[:, :, 1], np.nan),
        unfit,
    )


def unusual(response_kw: np.ndarray) -> np.ndarray:
    """Far from the rest. NaN is not."""
    if np.isnan(response_kw).all():
        return np.zeros(len(response_kw), dtype=bool)
    low, high = np.nanpercentile(response_kw, (25, 75))
    reach = UNUSUAL_DISTANCE * (high - low)
    return (response_kw < low - reach) | (response_kw > high + reach)
