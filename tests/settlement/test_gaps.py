import pytest

from commonwatt_services.community_manager.settlement.terms import Unsettled
from tests.settlement.writing import HEADER, community, dues, export, out_of, settled, statements, states, words_on


def test_a_gap_holds_its_month_alone_and_is_listed(folder):
    community(folder, end="2026-06-01")
    settled(folder)
    export(folder / "a.csv", 2, end="2026-06-01", but={"04-07 12:00": None, "04-07 13:00": ",0,"})
    outcome = settled(folder)
    assert states(outcome) == {"2026-04": "held", "2026-05": "draft"}
    assert not outcome.is_complete
    assert not (out_of(folder) / "2026-04").exists()
    listed = (out_of(folder) / "missing.csv").read_text().splitlines()[1:]
    assert listed == ["A,2026-04-07T12:00+02:00,2026-04-07T14:00+02:00,8,missing"]


@pytest.mark.parametrize(("fill", "cents"), [("zero", 560 + 50), ("typical", 560 + 50 + 25)])
def test_a_gap_is_filled_on_request_and_the_statement_says_so(folder, fill, cents):
    export(community(folder) / "a.csv", 2, but={"04-07 12:00": None, "04-10 12:00": "5,0,"})
    assert dues(settled(folder, fill=fill))["A"] == cents  # the six nearest days hold 2, 2, 2, 2, 2 and 5 kWh
    assert "lacks 4 readings" in words_on(out_of(folder) / "2026-04/members/a.html")


def test_a_member_without_an_export_is_missing_throughout(folder):
    (community(folder) / "b.csv").rename(folder / "bb.csv")
    outcome = settled(folder, fill="typical")
    assert states(outcome) == {"2026-04": "held"}
    assert "The export of 'B' is not found" in outcome.notes[1]
    assert "such as bb.csv" in outcome.notes[1]


def test_with_no_export_at_all_the_first_lacking_one_is_named_whatever_other_notes_say(folder):
    community(folder, f"{HEADER},is not found\nA,0.6,0.2,0\nB,0.4,0.3,0\nRoof,0,0,0\n")
    for name in ("a", "b", "roof"):
        (folder / f"{name}.csv").unlink()
    with pytest.raises(Unsettled, match=r"nothing to settle\. The export of 'A' is not found"):
        settled(folder)


def test_the_first_month_starts_with_the_readings_and_the_running_one_is_not_issued(folder):
    community(folder, first="2026-04-21", end="2026-05-11")
    export(folder / "a.csv", 2, first="2026-04-21", end="2026-05-06")
    outcome = settled(folder, issue=True)
    assert states(outcome) == {"2026-04": "issued", "2026-05": "running"}
    assert (dues(outcome)["A"], dues(outcome, "2026-05")["B"]) == (200, 200)
    assert "21 to 30 April 2026" in words_on(out_of(folder) / "2026-04/members/a.html")


def test_readings_are_missing_from_a_stated_first_day(folder):
    community(folder, f"{HEADER},first_day\nA,0.6,0.2,0,2026-04-01\nB,0.4,0.3,0\nRoof,0,0,0\n", first="2026-04-02")
    assert states(settled(folder)) == {"2026-04": "held"}


def test_a_missing_spot_price_holds_the_month(folder):
    community(folder, settings="internal_price_eur_per_kwh,spot")
    with pytest.raises(Unsettled, match=r"no spot\.csv"):
        settled(folder)
    (folder / "spot.csv").write_text("time,price_eur_per_mwh\n2026-04-01 00:00,50\n2026-04-01 01:00,50\n")
    assert "spot price of 2,872 steps, the first on Wed 1 Apr 02:00" in settled(folder, fill="zero").months[0].remark


def test_overlapping_exports(folder):
    (community(folder) / "a.csv").unlink()
    export(folder / "A/z.csv", 2, end="2026-04-20", but={"04-15 12:00": "5,0,", "04-16 12:00": "3,0,"})
    export(
        folder / "A/y.csv", 2, first="2026-04-10", but={"04-16 12:00": "6,0,estimated", "04-25 12:00": "2,0,estimated"}
    )
    outcome = settled(folder)
    a = statements(outcome)["A"].account
    assert (a.offtake_kwh, a.estimated_readings) == (61, 4)
    assert "A/z.csv and A/y.csv differ in 4 steps" in outcome.notes[-1]
    export(folder / "A/x.csv", 1, first="2026-04-22")
    with pytest.raises(Unsettled, match="Which is newer cannot be told"):
        settled(folder)
    (folder / "A/x.csv").rename(folder / "a-corrected.csv")
    assert statements(settled(folder))["A"].account.offtake_kwh == 61 - 9


def test_a_typical_reading_follows_the_clock_across_its_change(folder):
    span = {"first": "2026-03-01", "end": "2026-04-01"}
    export(community(folder, **span) / "a.csv", 2, but={f"03-{day} 12:00": None for day in (29, 30, 31)}, **span)
    assert dues(settled(folder, fill="typical"), "2026-03")["A"] == 620
