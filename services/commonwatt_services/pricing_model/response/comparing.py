"""Two groups of figures compared: Kolmogorov-Smirnov tests, and the difference of their means."""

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

    margin_kw, detectable_kw = _margins(tariff, control, risk)
    effect_kw = tariff.mean() - control.mean()
    return GroupComparison(
        tariff_meters=len(tariff),
        control_meters=len(control),
        tariff_mean_kw=rounded(tariff.mean()),
        control_mean_kw=rounded(control.mean()),
        effect_kw=rounded(effect_kw),
        effect_low_kw=rounded(effect_kw - margin_kw),
        effect_high_kw=rounded(effect_kw + margin_kw),
        detectable_effect_kw=rounded(detectable_kw),
        ks_distance=rounded(either.statistic),
        ks_p_value=float(either.pvalue),
        ks_distance_higher=rounded(higher.statistic),
        ks_p_value_higher=float(higher.pvalue),
    )


def _margins(tariff: np.ndarray, control: np.ndarray, risk: float) -> tuple[float, float]:
    """Half the interval, and the smallest detectable effect: Welch's or Student's, whichever is larger.

    Welch's alone is too narrow when a small group happens to hold none of the few large homes. Student's alone is too
    narrow when the smaller group really varies more.
    """
    from scipy import special

    sizes, variances = np.array([len(tariff), len(control)]), np.array([tariff.var(ddof=1), control.var(ddof=1)])
    if not variances.any():
        return 0.0, 0.0
    of_means, pooled = variances / sizes, np.average(variances, weights=sizes - 1)
    errors_kw = np.sqrt([of_means.sum(), (pooled / sizes).sum()])
    freedoms = [of_means.sum() ** 2 / (of_means**2 / (sizes - 1)).sum(), sizes.sum() - 2]
    margins_kw = special.stdtrit(freedoms, 1 - risk / 2) * errors_kw
    return margins_kw.max(), (margins_kw + special.stdtrit(freedoms, POWER) * errors_kw).max()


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
