"""A sheet for each member of a study: what would I pay under each model?"""

from collections.abc import Iterator, Sequence

from commonwatt.reports.content import Block, Section, Table, Text
from commonwatt.reports.words import euros, month_in_words, number
from commonwatt_services.community_manager.study.report_comparison import outcomes_of, title_of
from commonwatt_services.community_manager.study.report_words import (
    HALF_CENT_EUR,
    NOT_KNOWN,
    against_alone,
    amount,
    listed,
    part_saved,
    period,
    tables_that_fit,
)
from commonwatt_services.community_manager.study.result import MemberOutcome, StudyResult

_HEADINGS = ("Model", "You pay, EUR", "You save, EUR", "Saving", "Taken, kWh", "Fed in, kWh", "Peak, kW")
#: Of months and variants together, on one sheet under the bills of five models.
_MOST_FURTHER_ROWS = 17


def member_sheets(result: StudyResult) -> Iterator[Section]:
    titles = [title_of(each) for each in outcomes_of(result.cases[0])]
    is_crowded = len(result.months) + len(result.cases) - 1 > _MOST_FURTHER_ROWS
    span, parts = ("quarter", _parts(result.months, 3)) if is_crowded else ("month", _parts(result.months, 1))
    for place in range(len(result.cases[0].alone.members)):
        own, *in_variants = ([each.members[place] for each in outcomes_of(case)] for case in result.cases)
        dearer = [title_of(model) for model in result.cases[0].models if own[0].id in model.worse_off]
        blocks: list[Block] = [Text(_verdict(titles, own, dearer, period(result.days))), _bills(titles, own)]
        if len(parts) > 1:
            rows = [[name, *(amount(sum(each.monthly_bills_eur[part])) for each in own)] for name, part in parts]
            blocks += tables_that_fit([f"By {span}, EUR", *titles], rows, scrolls=False)
        if in_variants:
            rows = [
                [case.variant or "", *(amount(each.bill_eur) for each in bills)]
                for case, bills in zip(result.cases[1:], in_variants, strict=True)
            ]
            blocks += tables_that_fit(["What if, EUR", *titles], rows, scrolls=False)
        blocks += [Text(notes)] if (notes := " ".join(_notes([own, *in_variants]))) else []
        yield Section(f"What {own[0].id} would pay", blocks, starts_sheet=True)


def _parts(months: Sequence[str], size: int) -> list[tuple[str, slice]]:
    """The months in runs of `size`, each with its name."""
    parts = []
    for first in range(0, len(months), size):
        start, *rest = map(month_in_words, months[first : first + size])
        parts.append((f"{start[:3]} to {rest[-1]}" if rest else start, slice(first, first + size)))
    return parts


def _verdict(titles: Sequence[str], own: Sequence[MemberOutcome], dearer: Sequence[str], when: str) -> str:
    alone, *joined = own
    best = min(joined, key=lambda each: each.bill_eur)
    models = list(zip(titles[1:], joined, strict=True))
    cheapest = listed([name for name, each in models if each.bill_eur - best.bill_eur < HALF_CENT_EUR])
    opening = f"Of the models, you do best under {cheapest}:" if len(models) > 1 else f"Under {cheapest}"
    text = (
        f"With no community you would {_pay(alone.bill_eur)} {when}. "
        f"{opening} you would {_pay(best.bill_eur)}, so {_gain(best)}."
    )
    if len(models) > 1 and dearer:
        text += f" You would be worse off than with no community under {listed(dearer)}."
    return text


def _pay(bill_eur: float) -> str:
    return f"{'receive' if bill_eur < -HALF_CENT_EUR else 'pay'} {euros(abs(bill_eur))}"


def _gain(member: MemberOutcome) -> str:
    if abs(member.saving_eur) < HALF_CENT_EUR:
        return against_alone(0)
    return f"you {'gain' if member.saving_eur > 0 else 'lose'} {euros(abs(member.saving_eur))}"


def _bills(titles: Sequence[str], own: Sequence[MemberOutcome]) -> Table:
    rows = []
    for name, each in zip(titles, own, strict=True):
        saving = [amount(each.saving_eur), part_saved(each.saving_eur, own[0].bill_eur)]
        metered = map(number, (each.offtake_kwh, each.injection_kwh, each.peak_kw))
        rows.append([name, amount(each.bill_eur), *([NOT_KNOWN] * 2 if each is own[0] else saving), *metered])
    return Table(_HEADINGS, rows, scrolls=False)


def _notes(by_case: Sequence[Sequence[MemberOutcome]]) -> Iterator[str]:
    yield "Energy is counted at your meter, with what you share."
    if any(min(each.bill_eur, *each.monthly_bills_eur) < -HALF_CENT_EUR for own in by_case for each in own):
        yield "A bill below zero is an income."
    if len(by_case) > 1:
        yield "“What if” leaves out purchase costs."
