"""The report of fair shares: who gets what, and whether a group would do better on its own."""

from commonwatt.reports.content import Bar, BarChart, Colour, Section, Table, Text
from commonwatt.reports.words import euros, number, percent
from commonwatt_services.centralized_dispatch.allocation.headline import HALF_A_CENT_EUR
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest
from commonwatt_services.centralized_dispatch.allocation.result import AllocationResult, BenefitAllocation

_MOST_BARS = 20


def report(request: AllocationRequest, result: AllocationResult) -> list[Section]:
    rows = result.benefit_allocations
    largest = sorted(rows, key=lambda row: -row.benefit_eur)[:_MOST_BARS]
    title = "Benefit per member" if len(rows) <= _MOST_BARS else f"The {_MOST_BARS} largest benefits"
    chart = BarChart(title, "EUR", [Bar(row.id.id, row.benefit_eur, Colour.GREEN) for row in largest])
    columns = {"Member": [row.id.id for row in rows]}
    if result.method_used == "sampled_shapley":
        columns["From sharing, 95 % interval (EUR)"] = [_interval(row) for row in rows]
    if request.flexibility_revenue_eur:
        columns["From flexibility (EUR)"] = [number(row.flexibility_share_eur, 2) for row in rows]
    columns["Part"] = [percent(row.sharing_coefficient_result.values[0], 1) for row in rows]
    columns["Benefit (EUR)"] = [number(row.benefit_eur, 2) for row in rows]
    total = ["All", *[""] * (len(columns) - 2), number(result.community_total_benefit, 2)]
    table = Table(list(columns), list(zip(*columns.values(), strict=True)), total)
    return [Section("Who gets what", [chart, table]), Section("Would a group leave?", [Text(_stability(result))])]


def _interval(row: BenefitAllocation) -> str:
    return " to ".join(number(end, 2) for end in row.confidence_interval_eur or ())


def _stability(result: AllocationResult) -> str:
    if (excess_eur := result.worst_excess_eur) is None:
        return "There is only one member."
    if excess_eur >= HALF_A_CENT_EUR:
        outcome = f"would gain {euros(excess_eur)} by sharing on its own"
    elif excess_eur <= -HALF_A_CENT_EUR:
        outcome = f"would lose {euros(-excess_eur)} by sharing on its own"
    else:
        outcome = "would do no better on its own"
    doubt = "" if result.worst_excess_proven else " There are too many groups to try all, so another may gain more."
    return f"The group with the most reason to leave {outcome}: {', '.join(result.worst_coalition)}.{doubt}"
