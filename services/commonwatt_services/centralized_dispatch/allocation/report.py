"""The report of fair shares: who gets what, and whether a group would do better on its own."""

from commonwatt.reports.content import Area, Bar, BarChart, Colour, Line, Section, Table, Text, TimeChart, Trace
from commonwatt.reports.words import euros, number, percent
from commonwatt_services.centralized_dispatch.allocation.community import Community
from commonwatt_services.centralized_dispatch.allocation.headline import HALF_A_CENT_EUR
from commonwatt_services.centralized_dispatch.allocation.request import AllocationRequest
from commonwatt_services.centralized_dispatch.allocation.result import AllocationResult, BenefitAllocation

_MOST_BARS = 20
_METHODS = {
    "shapley": "Each member gets what it adds to that saving on joining, averaged over all orders of joining.",
    "sampled_shapley": "Each member gets what it adds to that saving on joining, averaged over random orders.",
    "nucleolus": "It is divided so that the group with the most reason to leave has as little as can be, and so on.",
    "preferred": "It is divided by the coefficients that the members prefer.",
    "compromise": "The shares stay near those that the members prefer, and give way where a group would leave.",
}


def report(request: AllocationRequest, result: AllocationResult) -> list[Section]:
    rows, community = result.benefit_allocations, Community(request, [])
    horizon = community.horizon
    largest = sorted(rows, key=lambda row: -row.benefit_eur)[:_MOST_BARS]
    title = "Benefit per member" if len(rows) <= _MOST_BARS else f"The {_MOST_BARS} largest benefits"
    chart = BarChart(title, "EUR", [Bar(row.id.id, row.benefit_eur, Colour.GREEN) for row in largest])
    columns = {"Member": [row.id.id for row in rows]}
    for heading, power_kw in (("Offtake, kWh", community.offtake_kw), ("Injection, kWh", community.injection_kw)):
        columns[heading] = [number(each, 1) for each in power_kw.sum(axis=1) * horizon.step_hours]
    if result.method_used == "sampled_shapley":
        columns["From sharing, 95 % interval, EUR"] = [_interval(row) for row in rows]
    if request.flexibility_revenue_eur:
        columns["From flexibility, EUR"] = [number(row.flexibility_share_eur, 2) for row in rows]
    columns["Part"] = [percent(row.sharing_coefficient_result.values[0], 1) for row in rows]
    columns["Benefit, EUR"] = [number(row.benefit_eur, 2) for row in rows]
    total = ["Total", *[""] * (len(columns) - 2), number(result.community_total_benefit, 2)]
    table = Table(list(columns), list(zip(*columns.values(), strict=True)), total)
    plans = ", each time with the flexible assets at their cheapest plan" if result.redispatched else ""
    text = (
        f"Sharing saves what the members pay apart, less what they pay together{plans}. {_METHODS[result.method_used]}"
    )
    flows: list[Trace] = [
        Area("Injection", community.injection_kw.sum(axis=0), Colour.YELLOW),
        Line("Offtake", community.offtake_kw.sum(axis=0), Colour.INK),
    ]
    return [
        Section("Who gets what", [Text(text), chart, table]),
        Section("Would a group leave?", [Text(_stability(result))]),
        Section("Flows", [TimeChart("Measured offtake and injection of all members", "kW", horizon, flows)]),
    ]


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
    leaves = excess_eur >= HALF_A_CENT_EUR
    verdict = "Yes. " if leaves else "No. " if result.worst_excess_proven else ""
    advice = (
        " The nucleolus makes that gain as small as it can be." if leaves and "shapley" in result.method_used else ""
    )
    names = ", ".join(result.worst_coalition)
    return f"{verdict}The group with the most reason to leave ({names}) {outcome}.{doubt}{advice}"
