"""Two groups of figures compared: Kolmogorov-Smirnov tests, and the difference of their means."""

import math
import warnings

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt_services.pricing_model.response.result import GroupComparison

POWER = 0.8
#: Up to so many pairs of meters the p-values are exact. Their work grows with the pairs.
MOST_EXACT_PAIRS = 100_000


def groups_of(values_kw: np.ndarray, on_tariff: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Without NaN. None unless each has two values. Rounded, so that equal figures tie whatever their last bits."""
    known = ~np.isnan(values_kw)
    tariff, control = values_kw[known & on_tariff].round(9), values_kw[known & ~on_tariff].round(9)
    return (tariff, control) if min(len(tariff), len(control)) >= 2 else None


def compare(values_kw: np.ndarray, on_tariff: np.ndarray, risk: float) -> GroupComparison | None:
    """`risk` is the chance that the interval misses."""
    from scipy import stats

    if (groups := groups_of(values_kw, on_tariff)) is None:
        return None
    tariff, control = groups
    method = "exact" if len(tariff) * len(control) <= MOST_EXACT_PAIRS else "asymp"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where the exact sum overflows, SciPy takes the other formula
        # Higher figures have the lower distribution function.
        either, higher = (stats.ks_2samp(tariff, control, side, method) for side in ("two-sided", "less"))

    variances = [float(group.var(ddof=1)) / len(group) for group in groups]
    error_kw = math.sqrt(sum(variances))
    parts = sum(variance**2 / (len(group) - 1) for variance, group in zip(variances, groups, strict=True))
    critical, powered = stats.t.ppf((1 - risk / 2, POWER), error_kw**4 / parts if parts else 1)
    effect_kw = tariff.mean() - control.mean()
    return GroupComparison(
        tariff_meters=len(tariff),
        control_meters=len(control),
        tariff_mean_kw=rounded(tariff.mean()),
        control_mean_kw=rounded(control.mean()),
        effect_kw=rounded(effect_kw),
        effect_low_kw=rounded(effect_kw - critical * error_kw),
        effect_high_kw=rounded(effect_kw + critical * error_kw),
        detectable_effect_kw=rounded((critical + powered) * error_kw),
        ks_distance=rounded(either.statistic),
        ks_p_value=float(either.pvalue),
        ks_distance_higher=rounded(higher.statistic),
        ks_p_value_higher=float(higher.pvalue),
    )


def compare_hours(values_kw: np.ndarray, on_tariff: np.ndarray, risk: float) -> list[GroupComparison | None]:
    """One per column. The risk is shared among those that can be compared."""
    count = sum(groups_of(column, on_tariff) is not None for column in values_kw.T)
    hours = [compare(column, on_tariff, risk / max(count, 1)) for column in values_kw.T]
    compared = [hour for hour in hours if hour]
    for field in ("ks_p_value", "ks_p_value_higher"):
        for hour, adjusted in zip(compared, holm(np.array([getattr(each, field) for each in compared])), strict=True):
            setattr(hour, field, float(adjusted))
    return hours


def holm(p_values: np.ndarray) -> np.ndarray:
    """Adjusted so that the chance of any false finding stays within the level, however the tests depend."""
    order = p_values.argsort()
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)
