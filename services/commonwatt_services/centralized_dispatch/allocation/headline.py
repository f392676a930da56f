"""The figures that lead a report of fair shares and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import counted, euros

_METHODS = {
    "shapley": "the Shapley value",
    "sampled_shapley": "a sampled Shapley value",
    "nucleolus": "the nucleolus",
    "preferred": "their preferred coefficients",
    "compromise": "a compromise with their preferences",
}
#: A smaller gain is no reason to leave.
HALF_A_CENT_EUR = 0.005


def headline(result: dict[str, Any]) -> list[Figure]:
    note = f"for {counted(len(result['benefit_allocations']), 'member')}, by {_METHODS[result['method_used']]}"
    figures = [Figure("Benefit to share", euros(result["community_total_benefit"]), note)]
    if (excess_eur := result["worst_excess_eur"]) is None:
        return figures
    if excess_eur >= HALF_A_CENT_EUR:
        value, note = euros(excess_eur), f"for a group of {counted(len(result['worst_coalition']), 'member')}"
    elif result["worst_excess_proven"]:
        value, note = "None", "no group would do better on its own"
    else:
        value, note = "None found", "by a search that could not cover every group"
    return [*figures, Figure("Gain from leaving", value, note)]
