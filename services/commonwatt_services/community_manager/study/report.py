"""The report of a study, for the members: the comparison, what it rests on, and a sheet for each of them."""

from collections.abc import Iterator

from commonwatt.community.assets.battery import Battery
from commonwatt.community.assets.fields import Asset
from commonwatt.reports.content import Block, Remarks, Section, Table, Text
from commonwatt.reports.words import counted, number, percent, quantity, unit_price
from commonwatt_services.community_manager.study.report_comparison import (
    bills_of_members,
    comparison,
    outcomes_of,
    title_of,
)
from commonwatt_services.community_manager.study.report_members import member_sheets
from commonwatt_services.community_manager.study.report_words import (
    amount,
    day_in_words,
    listed,
    period,
    tables_that_fit,
    title,
)
from commonwatt_services.community_manager.study.request import MODEL_NAMES, BusinessModel, StudyRequest, Variant
from commonwatt_services.community_manager.study.result import ALONE, FailedDay, StudyResult

_SPLITS = {
    "shapley": "by what each adds to it",
    "nucleolus": "so that the group with the most reason to leave has as little as possible",
    "pro_rata": "in proportion to what they take from the grid",
    "fixed_keys": "in parts that were agreed beforehand",
}
_PRICES = {
    "Mid-market rate": "start halfway between what a supplier asks and what it pays",
    "Supply-demand ratio": "fall as the members produce more of what they need",
}


def report(request: StudyRequest, result: StudyResult) -> list[Section]:
    return [
        comparison(result),
        _models(request),
        bills_of_members(result.cases[0]),
        *_variants(request, result),
        *_failed_days(result),
        _assumptions(request, result),
        *member_sheets(result),
    ]


def _models(request: StudyRequest) -> Section:
    rows = [
        (title(ALONE, ALONE), "Each home runs its devices for its own lowest bill, and deals only with its supplier.")
    ]
    rows += [(title(model.name, model.title), _description(model)) for model in request.models]
    splits = {model.name in ("decentralised", "centralised") for model in request.models}
    sentences = {
        True: "Where the benefit is split, all of it goes to the members each month, so the manager's balance is 0.",
        False: (
            "Where members trade or pay the community's prices, what the community's own assets earn stays with the "
            "manager, and so does the cost of a capacity tariff on the community's peak."
        ),
    }
    text = " ".join(sentence for is_split, sentence in sentences.items() if is_split in splits)
    return Section("What the models are", [Table((), rows, text_columns=2, scrolls=False), Text(text)])


def _description(model: BusinessModel) -> str:
    split = f"The benefit is split among the members {_SPLITS[model.allocation]}."
    aim = " The community's plan has aims of its own, which can come before cost." if model.objective else ""
    return {
        "decentralised": f"Each home runs its devices for itself, and spare power goes to neighbours. {split}{aim}",
        "centralised": f"One plan runs everyone's devices, for the good of the whole community. {split}{aim}",
        "internal-pricing": (
            f"The community sets its own prices, which {_PRICES[model.pricing_rule]}. Each home plans for the "
            "expected prices, and pays those that follow from what really happened."
        ),
        "auction": (
            "Each home bids for the power that it lacks and offers what it has to spare. Bids and offers that meet "
            "trade at one price, and the rest goes through the suppliers."
        ),
        "p2p": (
            "Homes buy from and sell to each other in pairs, matched by price and by whom they prefer. The rest goes "
            "through the suppliers."
        ),
    }[model.name]


def _variants(request: StudyRequest, result: StudyResult) -> Iterator[Section]:
    base, *others = result.cases
    if not others:
        return
    names = ["As it is", *(case.variant or "" for case in others)]
    titles = [title_of(each) for each in outcomes_of(base)]
    changes = [(variant.name, _changes(variant)) for variant in request.variants]
    bills = [
        [name, *(amount(each.bill_eur) for each in outcomes_of(case))]
        for name, case in zip(names, result.cases, strict=True)
    ]
    gains = [
        [name, *(amount(was.bill_eur - now.bill_eur) for was, now in zip(*map(outcomes_of, (base, case)), strict=True))]
        for name, case in zip(names[1:], others, strict=True)
    ]
    losers = [
        [name, *(str(len(each.worse_off)) for each in case.models)]
        for name, case in zip(names, result.cases, strict=True)
    ]
    caution = "What it costs to buy, install and maintain anything is not counted. Set the gain against that cost."
    blocks: list[Block] = [
        Text(
            "The same days again, with something changed. The gain is how much the change lowers the community's bill."
        ),
        Remarks([caution], "caution"),
        Table((), changes, text_columns=2, scrolls=False),
        *tables_that_fit(["Gain, EUR", *titles], gains),
        *tables_that_fit(["Community's bill, EUR", *titles], bills),
        *(
            tables_that_fit(["Members worse off", *titles[1:]], losers)
            if any(each.worse_off for case in others for each in case.models)
            else [Text("With none of these changes does a member pay more than it then would with no community.")]
        ),
    ]
    yield Section("What if", blocks)


def _changes(variant: Variant) -> str:
    sentences = []
    if variant.shared_devices:
        sentences.append(f"The community adds {listed([_device(each) for each in variant.shared_devices])}.")
    if variant.shared_pv is not None:
        sentences.append("The community adds solar panels of its own.")
    if variant.pv_factor != 1:
        more = "more" if variant.pv_factor > 1 else "less"
        sentences.append(f"All solar panels produce {percent(abs(variant.pv_factor - 1))} {more}.")
    if variant.supplier is not None:
        sentences.append("Every member has another tariff.")
    if variant.sharing_fee_eur_per_kwh is not None:
        sentences.append(f"The network charges {unit_price(variant.sharing_fee_eur_per_kwh)} EUR on each shared kWh.")
    return " ".join(sentences) or "Nothing changes."


def _device(device: Asset) -> str:
    if isinstance(device, Battery):
        return f"a battery of {quantity(device.storage_capacity, 'kWh')}"
    return f"the device “{device.id}”"


def _failed_days(result: StudyResult) -> Iterator[Section]:
    by_day: dict[str, list[FailedDay]] = {}
    for failed in sorted(result.failed_days, key=lambda each: each.day):
        by_day.setdefault(failed.day, []).append(failed)
    if by_day:
        text = "These days could not be worked out. They count for no model, so that the comparison stays fair."
        lines = [_why(failures) for failures in by_day.values()]
        yield Section("Days that are left out", [Text(text), Remarks(lines, "caution")])


def _why(failures: list[FailedDay]) -> str:
    first = failures[0]
    model = title(first.model, first.model) if first.model in (ALONE, *MODEL_NAMES) else first.model
    where = "".join(f", {part}" for part in (model, first.variant) if part)
    reason = first.errors[0].message if first.errors else "No reason was given."
    others = f" It failed in {counted(len(failures) - 1, 'other run')} too." if len(failures) > 1 else ""
    return f"{day_in_words(first.day)}{where}: {reason}{others}"


def _assumptions(request: StudyRequest, result: StudyResult) -> Section:
    past = counted(request.forecast_days, "day")
    knowledge = {
        "perfect": "Each day's use and sunshine were known in advance. Real plans know less, so expect higher bills.",
        "given": "Plans were made on the forecasts of use and sunshine that came with the study.",
        "previous_days": f"Plans expected the mean use and sunshine of the last {past}.",
    }
    ahead = f", looking {quantity(request.look_ahead_hours, 'h')} past its end" if request.look_ahead_hours else ""
    fee = request.sharing_fee_eur_per_kwh
    rows = [
        (
            "Period",
            f"The homes were followed {period(result.days)}, in steps of {number(result.step_minutes, 0)} minutes.",
        ),
        ("Plans", f"Each day was planned in turn{ahead}. Charge and indoor temperature carry over to the next day."),
        ("Forecasts", knowledge[request.forecast]),
        ("Bills", "Devices follow the day's plan. Bills use the measured use and solar production."),
        ("Sharing", f"The network charges {f'{unit_price(fee)} EUR' if fee else 'nothing'} on each shared kWh."),
        ("Not counted", "Buying and maintaining equipment, running the community, and fixed charges."),
    ]
    rows += [("The data", note) for note in request.notes]
    return Section("What this rests on", [Table((), rows, text_columns=2, scrolls=False)])
