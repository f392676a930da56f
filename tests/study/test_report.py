"""The study's report, from results that are made up to show each of its parts."""

import re
from datetime import date, timedelta

import pytest

from commonwatt.reports.content import BarChart, Page, Remarks, Table, Text
from commonwatt.reports.markup import to_html
from commonwatt_services.community_manager.study.headline import headline
from commonwatt_services.community_manager.study.report import report
from commonwatt_services.community_manager.study.request import MODEL_NAMES, StudyRequest
from commonwatt_services.community_manager.study.result import ALONE, StudyResult

MARKUP = "<img src=x onerror=alert(1)>&"
BATTERY = {"type": "battery_storage", "id": "shared", "storage_capacity": 20}


def outcome(name, bills_eur, alone_eur, months, label=None, balance_eur=0.0, **fields):
    members = [
        {"id": member, "bill_eur": bill, "saving_eur": alone_eur[member] - bill, "peak_kw": 4.0}
        | {"monthly_bills_eur": [bill / months] * months, "offtake_kwh": 3500.0, "injection_kwh": 1200.0}
        for member, bill in bills_eur.items()
    ]
    bill_eur = sum(bills_eur.values()) - balance_eur
    unknown = dict.fromkeys(("fairness_index", "forecast_cost_eur", "target_deviation_kwh", "mean_indoor_temp"))
    return {
        "name": name,
        "label": label or name,
        "bill_eur": bill_eur,
        "members_pay_eur": sum(bills_eur.values()),
        "manager_balance_eur": balance_eur,
        "saving_eur": sum(alone_eur.values()) - bill_eur,
        "worse_off": [each["id"] for each in members if each["saving_eur"] < 0],
        "peak_kw": 7.0,
        "self_sufficiency": 0.4,
        "shared_kwh": 12.0,
        "missed": {},
        "monthly_bills_eur": [bill_eur / months] * months,
        "daily_energy_eur": [],
        "members": members,
        **unknown,
        **fields,
    }


def study(alone_eur, models, days=1, variants=(), failed_days=(), step_minutes=60, **alone_fields):
    """A model is its name, its members' bills and its other fields. Each variant takes a tenth off every bill."""
    dates = [(date(2026, 1, 1) + timedelta(day)).isoformat() for day in range(days)]
    months = sorted({day[:7] for day in dates})

    def case(variant, factor):
        def scaled(bills_eur):
            return {member: bill * factor for member, bill in bills_eur.items()}

        alone = scaled(alone_eur)
        return {
            "variant": variant,
            "alone": outcome(ALONE, alone, alone, len(months), **alone_fields),
            "models": [outcome(name, scaled(bills), alone, len(months), **more) for name, bills, more in models],
        }

    contract = {"supplier": {"supply_prices": 0.3, "resale_prices": 0.1}}
    request = {
        "instance_id": "study",
        "members": [{"id": member, "contract": contract} for member in alone_eur],
        "models": [{"name": name, "label": more.get("label")} for name, _, more in models],
        "variants": [{"name": name, "pv_factor": 1.5, "shared_devices": [BATTERY]} for name in variants],
    }
    result = {"days": dates, "months": months, "step_minutes": step_minutes, "forecast": "perfect"}
    result |= {"failed_days": list(failed_days), "cases": [case(None, 1), *(case(name, 0.9) for name in variants)]}
    sections = report(StudyRequest.model_validate(request), StudyResult.model_validate(result))
    return Page("Community study", sections, headline(result))


def two_members(**options):
    models = [
        ("centralised", {"Ann": 8, "Bo": -3}, {"mean_indoor_temp": 20.2, "forecast_cost_eur": 0.25}),
        ("auction", {"Ann": 10.5, "Bo": -2.5}, {"balance_eur": 1.0, "missed": {"min_temp": 6.0, "trips": 0.001}}),
    ]
    return study({"Ann": 10, "Bo": -2}, models, mean_indoor_temp=21.0, **options)


def large(members, variants=12):
    alone_eur = {f"Member {number}": 1000.0 + 7 * number for number in range(members)}
    models = [
        (name, {member: bill * (0.9 + 0.02 * place) + 40 for member, bill in alone_eur.items()}, {})
        for place, name in enumerate(MODEL_NAMES)
    ]
    return study(alone_eur, models, 365, [f"Shared battery of {10 * size + 10} kWh" for size in range(variants)])


def section(page, title):
    return next(each for each in page.sections if each.title == title)


def tables(part):
    """Each as its cells by the first of their row, and by heading."""
    found = [block for block in part.blocks if isinstance(block, Table) and block.headings]
    return [{row[0]: dict(zip(each.headings, row, strict=True)) for row in each.rows} for each in found]


def prose(part):
    lines = [
        [each.text] if isinstance(each, Text) else each.lines
        for each in part.blocks
        if isinstance(each, Text | Remarks)
    ]
    return " ".join(line for each in lines for line in each)


def test_the_headline_names_the_cheapest_model_and_those_that_harm_nobody():
    assert [(figure.value, figure.note) for figure in two_members().figures] == [
        ("5.00 EUR", "Centralised: 3.00 EUR less than with no community"),
        ("8.00 EUR", "for 2 members, on 1 Jan 2026"),
        ("1 of 2 models", "Centralised"),
    ]


def test_the_comparison_leads_and_tells_the_members_saving_from_the_managers():
    first = two_members(step_minutes=15).sections[0]
    money, others, missed = tables(first)
    assert list(money["Auction"].values())[:6] == ["Auction", "7.00", "1.00", "12.5 %", "1.00", "1 of 2"]
    (chart,) = (block for block in first.blocks if isinstance(block, BarChart))
    assert [(bar.name, bar.value) for bar in chart.bars] == [("Centralised", 3), ("Auction", 0)]
    assert others["Centralised"]["Cost of forecast errors, EUR"] == "0.25"
    assert "Off the target, kWh" not in others["Centralised"]
    assert missed["Homes too cold, degree-hours"]["Auction"] == "1.5"
    assert missed["Cars short of charge on leaving, kWh"]["Auction"] == "less than 0.01"
    assert "Auction: Ann pays 0.50 EUR more than with no community." in prose(first)
    assert "Centralised: homes are on average 0.8 °C cooler" in prose(first)


def test_models_with_one_bill_are_named_together():
    page = study({"Ann": 5, "Bo": 5}, [("auction", {"Ann": 4, "Bo": 5}, {}), ("p2p", {"Ann": 5, "Bo": 4}, {})])
    assert page.figures[0].note.startswith("Auction and Peer to peer: 1.00 EUR less")
    assert "Auction and Peer to peer come to the same bill." in prose(page.sections[0])


def test_each_member_reads_what_it_would_pay_or_receive():
    ann, bo = (each for each in two_members().sections if each.starts_sheet)
    assert "you do best under Centralised: you would pay 8.00 EUR, so you gain 2.00 EUR" in prose(ann)
    assert "worse off than with no community under Auction" in prose(ann)
    assert "With no community you would receive 2.00 EUR on 1 Jan 2026" in prose(bo)
    assert "worse off" not in prose(bo)
    assert [tables(sheet)[0]["Centralised"]["Saving"] for sheet in (ann, bo)] == ["20.0 %", "\N{EN DASH}"]


def test_a_variant_gives_its_gain_before_purchase_costs():
    page = two_members(variants=["More PV"])
    what_if = section(page, "What if")
    assert tables(what_if)[0]["More PV"]["Centralised"] == "0.50"
    assert "The community adds a battery of 20 kWh. All solar panels produce 50 % more." in to_html(Page("", [what_if]))
    assert "is not counted" in prose(what_if)
    assert tables(section(page, "What Ann would pay"))[-1]["More PV"]["Centralised"] == "7.20"


def test_a_failed_day_is_named_once_and_flagged_beside_the_bills():
    errors = [{"path": "", "message": "No plan was found."}]
    page = two_members(failed_days=[{"day": "2026-01-02", "model": name, "errors": errors} for name in MODEL_NAMES])
    assert "leave out 1 day" in prose(page.sections[0])
    assert "2 Jan 2026, Decentralised: No plan was found. It failed in 4 other runs too." in prose(
        section(page, "Days that are left out")
    )


@pytest.mark.parametrize("count", [1, 6, 12])
def test_many_models_are_spread_over_tables_that_fit_a_sheet(count):
    models = [("p2p", {"Ann": number, "Bo": 1}, {"label": f"P{number}"}) for number in range(count)]
    found = tables(section(study({"Ann": 20, "Bo": 2}, models), "What each member would pay"))
    assert max(len(each["Ann"]) for each in found) <= 7
    cells = {heading: cell for each in found for heading, cell in each["Ann"].items()}
    assert cells == {"Member": "Ann", "No community": "20.00"} | {f"P{n}": f"{n}.00" for n in range(count)}


def test_markup_in_names_stays_text():
    failed = {"day": "2026-01-02", "model": MARKUP, "variant": MARKUP, "errors": [{"path": "", "message": MARKUP}]}
    models = [("p2p", {MARKUP: 3, "Bo": 1}, {"label": MARKUP, "missed": {MARKUP: 1.0}})]
    html = to_html(study({MARKUP: 2, "Bo": 2}, models, 40, [MARKUP], [failed]))
    assert "<img src=x" not in html
    assert "What &lt;img src=x onerror=alert(1)&gt;&amp; would pay" in html


def test_a_year_with_twelve_variants_takes_one_sheet_for_each_member(browser):
    sheets = [each for each in large(3).sections if each.starts_sheet]
    assert tables(sheets[0])[1]["Jan to Mar 2026"]["No community"] == "250.00"
    page = browser.new_page()
    page.set_content(to_html(Page("A sheet for the title", sheets)))
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1 + 3
