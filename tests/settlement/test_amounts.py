import re
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.community.sharing_keys import SharedEnergy
from commonwatt_services.community_manager.settlement.audit import audit
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.terms import METHODS, Community, Membership, Price, Terms
from commonwatt_services.community_manager.settlement.tracks import days_of, steps_of
from commonwatt_services.community_manager.settlement.worked import work_out
from tests.settlement.writing import HEADER, allocation, community, dues, export, out_of, settled, statements, words_on


@pytest.mark.parametrize(
    ("method", "cents"),
    [
        ("fixed_keys", (600, 1200, -1800)),  # A takes 2 of its 6 kWh, B all its 4
        ("relative_keys", (600, 1200, -1800)),
        ("multi_round", (600, 2100, -2700)),
        ("pro_rata", (600, 2100, -2700)),
        ("hybrid", (600, 2100, -2700)),
        ("mid_market", (953, 3337, -4290)),  # (2.5 / 9 + 0.04) / 2 a kWh
        ("supply_demand", (240, 840, -1080)),  # there is a surplus, so the injection price
        ("shapley", (720, 3570, -4290)),  # A and B each keep half of 0.16 and 0.26 a kWh
        ("nucleolus", (720, 3570, -4290)),
    ],
)
def test_each_method_by_hand(folder, method, cents):
    assert tuple(dues(settled(community(folder), settings={"method": method})).values()) == cents


def test_the_saving_is_itemised_apart_from_the_amount_due(folder):
    more = "network_eur_per_kwh,network_on_shared_eur_per_kwh,vat_percent,sharing_fee_eur_per_year"
    members = f"{HEADER},{more}\nA,0.6,0.20,0,0.10,0.04,6,73\nB,0.4,0.30,0,0.10,,21,\nRoof,0,0.20,0.04\n"
    a, b, roof = (each.account for each in statements(settled(community(folder, members))).values())
    assert [(line.kind, line.cents) for line in a.avoided] == [
        ("energy", 1200),
        ("network", 360),
        ("fee", -600),
        ("vat", 58),
    ]
    assert (a.due_cents, a.saving_cents) == (600, 418)
    assert (b.saving_cents, roof.saving_cents) == (3600 + 756 - 1200, 1800 - 720)
    page = words_on(out_of(folder) / "2026-04/members/a.html")
    assert "Amount due 6.00 EUR" in page
    assert "Estimated saving 4.18 EUR" in page
    assert "60.000 kWh \N{MULTIPLICATION SIGN} 0.10 EUR/kWh 6.00" in page
    assert "Wed 1 Apr 2.000 2.000 0.000 0.000" in page


def test_vat_on_shared_energy_is_left_with_the_manager(folder):
    members = f"{HEADER},vat_percent\nA,0.6,0.2,0,6\nB,0.4,0.3,0,21\nRoof,0,0.2,0.04,21\n"
    assert dues(settled(community(folder, members, "vat_on_shared_energy,yes"))) == {"A": 636, "B": 1452, "Roof": -1800}
    assert "VAT to hand over -2.88 Left 0.00" in words_on(out_of(folder) / "2026-04/manager.html")


def test_a_spot_price_counts_in_the_step_of_the_energy(folder):
    community(folder, f"{HEADER}\nA,0.6,spot x 2 + 0.01,0\nB,0.4,0.3,0\nRoof,0,0.2,Spot - 0.01\n")
    hours = [(day, hour) for day in range(1, 31) for hour in range(24)]
    rows = [f"2026-04-{day:02} {hour:02}:00,{(-20 if day == 1 else 40) if hour == 12 else 500}" for day, hour in hours]
    (folder / "spot.csv").write_text("\n".join(["time,Price (EUR/MWh)", *rows]))
    a, _, roof = (each.account for each in statements(settled(folder)).values())
    assert a.avoided[0].cents == round(100 * 2 * (29 * 0.09 - 0.03))
    assert roof.avoided[0].cents == -round(100 * 6 * (29 * 0.03 - 0.03))
    assert dues(settled(folder, settings={"price": "0.5 * spot"}))["A"] == round(100 * 2 * (29 * 0.02 - 0.01))


def test_keys_are_scaled_while_a_member_is_absent(folder):
    community(folder, f"{HEADER},first_day,last_day\nA,0.6,0.2,0,2026-04-11,20.04.2026\nB,0.4,0.3,0\nRoof,0,0.2,0\n")
    export(folder / "a.csv", 2, first="2026-04-11", end="2026-04-21")
    assert dues(settled(folder)) == {"A": 200, "B": 10 * 40 + 20 * 70, "Roof": -2000}
    assert "between 40 % and 100 %, as the keys" in words_on(out_of(folder) / "2026-04/members/b.html")


def test_terms_may_change_within_a_month(folder):
    rows = (
        "A,0.6,0.2,0,,2026-04-10\nA,0.1,0.5,0,2026-04-11\nB,0.4,0.3,0,,2026-04-10\nB,0.9,0.3,0,2026-04-11\nRoof,0,0,0"
    )
    a = statements(settled(community(folder, f"{HEADER},first_day,last_day\n{rows}")))["A"].account
    assert [(line.text, line.cents) for line in a.due] == [
        ("Shared energy received, 1 to 10 April 2026", 200),
        ("Shared energy received, 11 to 30 April 2026", 200),
    ]
    assert [line.cents for line in a.avoided] == [400, 1000]


def test_a_roof_earns_for_its_owners(folder):
    rows = "A,0.6,0.2,0\nB,0.4,0.3,0\nRoof,,,0.04,a 33.3% + Town 2 66.7%\nTown 2,,,,,none"
    outcome = settled(community(folder, f"{HEADER},owners,file\n{rows}"))
    assert dues(outcome) == {"A": 600 - 599, "B": 1200, "Roof": 0, "Town 2": -1201}
    assert statements(outcome)["Town 2"].account.saving_cents == 1201 - 480


@pytest.mark.parametrize(
    ("first", "end", "hours"), [("2026-03-01", "2026-04-01", 743), ("2026-10-01", "2026-11-01", 745)]
)
def test_clock_changes_and_mixed_steps(folder, first, end, hours):
    community(folder, first=first, end=end)
    export(folder / "a.csv", 2, first=first, end=end, minutes=15)
    export(folder / "b.csv", 7, first=first, end=end, minutes=5)
    assert dues(settled(folder, details=True), first[:7]) == {"A": 620, "B": 1240, "Roof": -1860}
    steps = (out_of(folder) / first[:7] / "steps/b.csv").read_text().splitlines()
    assert len(steps) == 1 + 4 * hours
    assert steps[49].endswith(",1.750000,1.000000,0.000000,0.000000,2.500000,0.400000,0.100000,measured")


def test_the_operators_allocation_replaces_ours_where_it_has_figures(folder):
    allocation(community(folder), "A received kWh,b (kWh)", "1,5.5")
    assert dues(settled(folder)) == {"A": 100 + 400, "B": 550 + 800, "Roof": -1850}
    allocation(folder, "A received kWh,B received kWh,Roof given kWh", "3,5,8")
    outcome = settled(folder)
    assert dues(outcome)["A"] == 300 + 400
    assert "exceeds the metered offtake in 40 readings, first for 'A'" in outcome.months[0].remark
    allocation(folder, "A received kWh,B received kWh", "2000,4000")
    assert settled(folder).months[0].state == "held"


def test_an_allocation_that_leaves_a_member_out_holds_the_month(folder):
    allocation(community(folder), "A received kWh", "1")
    (month,) = settled(folder).months
    assert (month.state, month.statements) == ("held", None)
    assert "no figure for 'B' on Wed 1 Apr 2026 12:00" in month.remark


def test_a_game_shares_nothing_at_a_loss(folder):
    community(folder, f"{HEADER}\nA,0.5,0.2,0\nB,0.5,-0.05,0\nRoof,0,0,0.04\n")
    assert dues(settled(folder, settings={"method": "shapley"})) == {"A": 720, "B": 0, "Roof": -720}


def random_basis(seed, method):
    random = np.random.default_rng(seed)
    terms = Terms(
        community=Community(
            timezone="UTC", method=method, internal_price=Price(adder_eur_per_kwh=0.0873), vat_on_shared_energy=seed % 2
        ),
        memberships=tuple(
            Membership(
                member=name,
                key=random.random(),
                price=Price(spot_factor=random.integers(2), adder_eur_per_kwh=random.uniform(0, 0.2)),
                injection_price=Price(spot_factor=random.random()),
                vat_percent=21,
                owners={"a": 1 / 3, "b": 2 / 3} if name == "e" else {},
            )
            for name in "abcde"
        ),
    )
    steps = steps_of(*days_of("2026-04"), terms.community)[:40]
    offtake, injection = (random.exponential(30, (2, 5, 40)) * (random.random((2, 5, 40)) < 0.6)).round(3)
    nothing = np.full((5, 40), np.nan)
    spot = random.normal(0.05, 0.1, 40)
    return Basis("2026-04", terms, steps, offtake, injection, np.zeros((5, 40), np.uint8), spot, nothing, nothing)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(METHODS))
def test_money_sums_exactly_and_a_calculator_gives_every_line(seed, method):
    accounts = work_out(random_basis(seed, method)).accounts
    assert sum(each.due_cents for each in accounts) == sum(each.vat_cents for each in accounts)
    assert accounts[-1].due_cents == 0
    lines = [line for each in accounts for line in (*each.due, *each.avoided) if line.kind in ("received", "energy")]
    assert lines
    for line in lines:
        kwh, price = map(Decimal, re.findall(r"-?\d+\.\d+", line.working.replace(",", ""))[:2])
        assert (100 * kwh * price).quantize(1, ROUND_HALF_UP) == line.cents


def test_each_check_of_the_audit_can_fail():
    worked = work_out(random_basis(2, "multi_round"))
    basis, sharing, accounts = worked.basis, worked.sharing, worked.accounts
    received, given_kwh = sharing.energy.received_kwh, sharing.energy.given_kwh

    def failures(received=received, given=given_kwh, cents=(0, 0)):
        moved = [
            account.model_copy(update={"due": (*account.due, account.due[0].model_copy(update={"cents": more}))})
            for account, more in zip(accounts, (*cents, 0, 0, 0), strict=True)
        ]
        return audit(basis, replace(sharing, energy=SharedEnergy(received, given)), moved).failures.keys()

    assert not failures()
    assert "energy_balance" in failures(received=received * 0.99)
    assert {"within_offtake", "within_injection"} <= failures(received * 2, given_kwh * 2)
    assert "not_negative" in failures(-received, -given_kwh)
    assert failures(cents=(1, 0)) == {"money_balance"}
    assert failures(cents=(5, -5)) == {"amounts"}
