"""The tariff response result."""

from typing import Literal

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.pricing_model.response.request import Group

Verdict = Literal["shifted", "shifted_the_other_way", "no_relevant_effect", "too_small_to_tell"]
Unfit = Literal["dead", "gaps", "outlier"]


class GroupComparison(Output):
    """One figure per meter, compared between the groups."""

    tariff_meters: int
    control_meters: int
    tariff_mean_kw: float
    control_mean_kw: float
    effect_kw: float
    """The tariff group's mean less the control group's."""
    effect_low_kw: float
    effect_high_kw: float
    """The wider of Welch's interval and Student's. By hour, the intervals hold for all hours together."""
    detectable_effect_kw: float
    """The smallest effect that this interval would show in four trials of five."""
    ks_distance: float
    ks_p_value: float
    """Kolmogorov-Smirnov, two-sided: do the distributions differ? By hour it is adjusted by Holm's method."""
    ks_distance_higher: float
    ks_p_value_higher: float
    """One-sided: are the tariff group's figures higher?"""


class HourResponse(Output):
    hour: int
    """On the clock of `timezone`."""
    high_share: float | None
    """Of this hour's time on the tariff."""
    tariff_power_kw: float | None
    control_power_kw: float | None
    """The groups' mean power in this hour, on the tariff."""
    low_minus_high: GroupComparison | None
    """Within this hour. Null unless it was both low and high for long enough."""
    profile: GroupComparison | None
    """This hour's power less the meter's mean over the day."""


class MeterResponse(Output):
    id: str
    group: Group
    mean_kw: float | None
    difference_kw: float | None
    """Mean power at the low price less that at the high."""
    earlier_difference_kw: float | None
    left_out: Unfit | None
    earlier_left_out: Unfit | None
    """Why it is missing from the difference in differences alone."""
    unusual: bool
    """Its response is far from the others'. It is kept."""


class ResponseResult(Result):
    verdict: Verdict
    basis: Literal["comparison", "difference_in_differences"]
    """The field on which the verdict, the energy moved and the hours rest."""
    confidence: float
    comparison: GroupComparison | None
    """Of low- less high-price power on the tariff. Null with under two meters in a group."""
    earlier_comparison: GroupComparison | None
    """The same before the tariff: the bias of who opted in."""
    difference_in_differences: GroupComparison | None
    """Of each meter's change from then."""
    relevant_effect_kw: float
    moved_kwh_per_day: float | None
    """What each customer would have to move from high to low hours to give the effect."""
    hours: list[HourResponse]
    meters: list[MeterResponse]
