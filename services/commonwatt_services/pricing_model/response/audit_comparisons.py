"""The audit of the statistics: distances by counting, intervals by SciPy's own t-tests, and the verdict."""

import warnings
from collections.abc import Sequence

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.pricing_model.response.request import ResponseRequest
from commonwatt_services.pricing_model.response.result import GroupComparison, ResponseResult


def audit_family(
    auditor: Auditor,
    name: str,
    reported: Sequence[GroupComparison | None],
    values_kw: np.ndarray,
    on_tariff: np.ndarray,
    risk: float,
) -> None:
    """Comparisons that share one risk, with a column of `values_kw` for each."""
    found = []
    for given, column in zip(reported, values_kw.T, strict=True):
        tariff, control = (np.sort(part[~np.isnan(part)]) for part in (column[on_tariff], column[~on_tariff]))
        counts = (len(tariff), len(control)) if len(tariff) > 1 < len(control) else None
        if not auditor.holds("groups", name, counts == (given and (given.tariff_meters, given.control_meters))):
            return
        if given:
            found.append((given, tariff, control))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of figures that are all alike
        for given, tariff, control in found:
            _audit_effect(auditor, name, given, tariff, control, risk / len(found))
            _audit_distances(auditor, name, given, tariff, control)
        for field, side in (("ks_p_value", "two-sided"), ("ks_p_value_higher", "greater")):
            raw = [_p_value(tariff, control, side) for _, tariff, control in found]
            scaled = [(value, value * sum(other >= value for other in raw)) for value in raw]
            adjusted = [min(1, max(larger for value, larger in scaled if value <= own)) for own in raw]
            auditor.equal("p_values", f"{name}.{field}", [getattr(given, field) for given, _, _ in found], adjusted)


def _audit_effect(
    auditor: Auditor, name: str, given: GroupComparison, tariff: np.ndarray, control: np.ndarray, risk: float
) -> None:
    from scipy import stats

    means = np.array([tariff.sum() / len(tariff), control.sum() / len(control)])
    auditor.equal("effect", name, (given.tariff_mean_kw, given.control_mean_kw), means)
    auditor.equal("effect", name, given.effect_kw, means[0] - means[1])
    low = high = means[0] - means[1]
    detectable_kw = 0.0
    for equal_variances in (False, True) if np.ptp(tariff) + np.ptp(control) > 1e-9 else ():
        test = stats.ttest_ind(tariff, control, equal_var=equal_variances)
        interval, powered = test.confidence_interval(1 - risk), test.confidence_interval(0.6)  # it ends at 80 %
        low, high = min(low, interval.low), max(high, interval.high)
        detectable_kw = max(detectable_kw, powered.high - interval.low)
    scale = max(high - low, 1.0)  # with two meters in a group, an interval can be vast
    reported = np.array([given.effect_low_kw, given.effect_high_kw, given.detectable_effect_kw])
    auditor.equal("interval", name, reported / scale, np.array([low, high, detectable_kw]) / scale)


def _audit_distances(
    auditor: Auditor, name: str, given: GroupComparison, tariff: np.ndarray, control: np.ndarray
) -> None:
    tariff, control = tariff.round(9), control.round(9)
    every = np.union1d(tariff, control)
    lead = control.searchsorted(every, "right") / len(control) - tariff.searchsorted(every, "right") / len(tariff)
    auditor.equal("distances", name, (given.ks_distance, given.ks_distance_higher), (np.abs(lead).max(), lead.max()))


def _p_value(tariff: np.ndarray, control: np.ndarray, side: str) -> float:
    """With the groups swapped, and so the other side."""
    from scipy import stats

    method = "asymp" if len(tariff) * len(control) > 100_000 else "exact"
    return float(stats.ks_2samp(control.round(9), tariff.round(9), side, method).pvalue)


def audit_verdict(
    auditor: Auditor, request: ResponseRequest, result: ResponseResult, mean_kw: float, high_share: float
) -> None:
    auditor.equal(
        "verdict", "relevant_effect_kw", result.relevant_effect_kw, request.relevant_effect_kw or mean_kw / 10
    )
    basis = getattr(result, result.basis)
    auditor.holds("verdict", "basis", basis is (result.difference_in_differences or result.comparison))
    expected = "too_small_to_tell"
    if basis and basis.tariff_meters >= 20 <= basis.control_meters:
        sizes = np.abs([basis.effect_low_kw, basis.effect_high_kw, basis.detectable_effect_kw])
        if not basis.effect_low_kw <= 0 <= basis.effect_high_kw:
            expected = "shifted" if basis.effect_kw > 0 else "shifted_the_other_way"
        elif (sizes <= result.relevant_effect_kw).all():
            expected = "no_relevant_effect"
    auditor.holds("verdict", "verdict", result.verdict == expected)
    moved_kwh = result.moved_kwh_per_day
    if auditor.holds("energy_moved", "A null", (moved_kwh is None) == (basis is None)) and moved_kwh is not None:
        kw_per_kwh = 1 / (24 * high_share) + 1 / (24 * (1 - high_share))
        auditor.equal("energy_moved", "moved_kwh_per_day", moved_kwh, basis.effect_kw / kw_per_kwh)
