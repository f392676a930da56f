"""The report's sections that set the models side by side, for the community as a whole."""

from collections.abc import Callable, Iterator, Sequence

from commonwatt.reports.content import Bar, BarChart, Block, Colour, Remarks, Section, Table, Text
from commonwatt.reports.words import counted, euros, number, percent, quantity
from commonwatt_services.community_manager.study.report_words import (
    HALF_CENT_EUR,
    NOT_KNOWN,
    amount,
    listed,
    part_saved,
    tables_that_fit,
    title,
)
from commonwatt_services.community_manager.study.result import ALONE, Case, Outcome, StudyResult

#: A smaller difference in the mean indoor temperature is not worth a remark.
_NOTICED_KELVIN = 0.1

#: By limit: what went wrong, its unit, and whether that unit is the shortfall's times hours.
_MISSES = {
    "max_power_consumed_kw": ("Taken above a connection's limit", "kWh", True),
    "max_power_injected_kw": ("Fed in above a connection's limit", "kWh", True),
    "min_temp": ("Homes too cold", "degree-hours", True),
    "max_temp": ("Homes too warm", "degree-hours", True),
    "load": ("Demand not served", "kWh", False),
    "forecasted_profile": ("A device's demand not served", "kWh", False),
    "trips": ("Cars short of charge on leaving", "kWh", False),
    "energy_kwh": ("Cars empty on the road", "kWh", False),
    "draw_kw": ("Hot water lacking", "kWh", False),
    "soc_target": ("Charge targets not reached", "kWh", False),
    "soc_init": ("Stores emptier at the end than wanted", "kWh", False),
    "latest_end": ("Appliances not finished in time", "kWh", False),
    "total_expected_energy_consumption": ("Devices short of the energy they need", "kWh", False),
}


def title_of(outcome: Outcome) -> str:
    return title(outcome.name, outcome.label)


def outcomes_of(case: Case) -> list[Outcome]:
    return [case.alone, *case.models]


def comparison(result: StudyResult) -> Section:
    case = result.cases[0]
    blocks: list[Block] = [
        Text(
            "The same homes went through the same days under each set of rules, or model. The community's bill is all "
            "that goes to suppliers, network and fuel. The saving is against having no community, and it ends up with "
            "the members or with the manager, who keeps the community's account."
        ),
        _money(case),
        *_ties(case),
        *([Remarks(lines, "caution")] if (lines := list(_cautions(result))) else []),
        BarChart("What the members save together", "EUR", [_bar(case, model) for model in case.models]),
        *_beyond_money(case),
        *_missed(case, result.step_minutes / 60),
    ]
    return Section("The models compared", blocks)


def _members_save_eur(case: Case, model: Outcome) -> float:
    return case.alone.members_pay_eur - model.members_pay_eur


def _bar(case: Case, model: Outcome) -> Bar:
    saving_eur = _members_save_eur(case, model)
    return Bar(title_of(model), saving_eur, Colour.GREEN if saving_eur >= 0 else Colour.ORANGE)


Column = tuple[str, Callable[[Outcome], str]]


def _by_outcome(case: Case, columns: Sequence[Column]) -> Table:
    """Without the columns that are empty for every outcome."""
    outcomes = outcomes_of(case)
    filled = [(heading, cell) for heading, cell in columns if any(cell(each) != NOT_KNOWN for each in outcomes)]
    rows = [[title_of(each), *(cell(each) for _, cell in filled)] for each in outcomes]
    return Table(["Model", *(heading for heading, _ in filled)], rows)


def _of_models(cell: Callable[[Outcome], str]) -> Callable[[Outcome], str]:
    return lambda outcome: NOT_KNOWN if outcome.name == ALONE else cell(outcome)


def _if_known(value: float | None, decimals: int) -> str:
    return NOT_KNOWN if value is None else number(value, decimals)


def _money(case: Case) -> Table:
    columns: list[Column] = [
        ("Community's bill, EUR", lambda each: amount(each.bill_eur)),
        ("Saving, EUR", _of_models(lambda each: amount(each.saving_eur))),
        ("Saving", _of_models(lambda each: part_saved(each.saving_eur, case.alone.bill_eur))),
        ("Manager's balance, EUR", _of_models(lambda each: amount(each.manager_balance_eur))),
        ("Members worse off", _of_models(lambda each: f"{len(each.worse_off)} of {len(each.members)}")),
        ("Mean indoors, °C", lambda each: _if_known(each.mean_indoor_temp, 1)),
    ]
    return _by_outcome(case, columns)


def _ties(case: Case) -> Iterator[Text]:
    by_bill: dict[str, list[str]] = {}
    for model in case.models:
        by_bill.setdefault(amount(model.bill_eur), []).append(title_of(model))
    if tied := [f"{listed(titles)} come to the same bill." for titles in by_bill.values() if len(titles) > 1]:
        yield Text(f"{' '.join(tied)} They can still differ in who pays what.")


def _cautions(result: StudyResult) -> Iterator[str]:
    case = result.cases[0]
    if result.failed_days:
        days = counted(len({failed.day for failed in result.failed_days}), "day")
        yield f"The figures leave out {days} that could not be worked out. See “Days that are left out”."
    for model in case.models:
        savings_eur = {member.id: member.saving_eur for member in model.members}
        if losers := sorted(model.worse_off, key=savings_eur.__getitem__):
            verb = "pays" if len(losers) == 1 else "pay up to"
            loss = euros(-savings_eur[losers[0]])
            yield f"{title_of(model)}: {listed(losers)} {verb} {loss} more than with no community."
        if model.manager_balance_eur < -HALF_CENT_EUR:
            lack = euros(-model.manager_balance_eur)
            yield f"{title_of(model)}: the manager is {lack} short, which no member's bill here covers."
        if model.mean_indoor_temp is not None and case.alone.mean_indoor_temp is not None:
            change = model.mean_indoor_temp - case.alone.mean_indoor_temp
            if abs(change) >= _NOTICED_KELVIN:
                yield (
                    f"{title_of(model)}: homes are on average {number(abs(change))} °C "
                    f"{'warmer' if change > 0 else 'cooler'} than with no community, so comfort differs as well."
                )


def _beyond_money(case: Case) -> Iterator[Block]:
    def covered(outcome: Outcome) -> str:
        return NOT_KNOWN if outcome.self_sufficiency is None else percent(outcome.self_sufficiency, 1)

    explained: list[tuple[Column, str]] = [
        (
            ("Peak, kW", lambda each: number(each.peak_kw)),
            "The peak is the most that all meters together took from the grid at one time.",
        ),
        (("Self-sufficiency", covered), "Self-sufficiency is the part of the use that is not bought from a supplier."),
        (("Shared, kWh", _of_models(lambda each: number(each.shared_kwh))), ""),
        (
            ("Fairness", _of_models(lambda each: _if_known(each.fairness_index, 2))),
            f"Fairness is 1 if all members save the same amount, and {1 / len(case.alone.members):.2g} if one saves "
            "it all.",
        ),
        (
            ("Cost of forecast errors, EUR", lambda each: _if_known(each.forecast_cost_eur, 2)),
            "The cost of forecast errors is the part of the bill that knowing each day in advance would have saved.",
        ),
        (
            ("Off the target, kWh", lambda each: _if_known(each.target_deviation_kwh, 1)),
            "Off the target is how far the community was from the profile that it was asked to follow, either way.",
        ),
    ]
    table = _by_outcome(case, [column for column, _ in explained])
    yield Text(" ".join(text for (heading, _), text in explained if text and heading in table.headings))
    yield table


def _missed(case: Case, step_hours: float) -> Iterator[Block]:
    outcomes = outcomes_of(case)
    rows = []
    for limit in dict.fromkeys(limit for each in outcomes for limit in each.missed):
        what, unit, lasts = _MISSES.get(limit, (f"The limit {limit} missed", "summed over the steps", False))
        amounts = [each.missed.get(limit, 0.0) * (step_hours if lasts else 1) for each in outcomes]
        rows.append([f"{what}, {unit}", *(quantity(each, "").strip() for each in amounts)])
    if not rows:
        yield Text("Under every model, the plans kept all the limits that were set for homes and devices.")
        return
    yield Text("Some limits could not be kept. A model that misses more may look cheaper than it is.")
    yield from tables_that_fit(["What was missed", *map(title_of, outcomes)], rows)


def bills_of_members(case: Case) -> Section:
    outcomes = outcomes_of(case)
    rows = [
        [members[0].id, *(amount(member.bill_eur) for member in members)]
        for members in zip(*(each.members for each in outcomes), strict=True)
    ]
    total = ["All members", *(amount(each.members_pay_eur) for each in outcomes)]
    text = "In EUR, for the whole period. A bill below zero is an income. Each member has a page further on."
    return Section(
        "What each member would pay", [Text(text), *tables_that_fit(["Member", *map(title_of, outcomes)], rows, total)]
    )
