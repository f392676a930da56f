import json
import shutil
from pathlib import Path

import pytest

from commonwatt_services.community_manager.settlement.terms import Unsettled
from tests.settlement.writing import (
    HEADER,
    MEMBERS,
    allocation,
    community,
    dues,
    export,
    out_of,
    settled,
    statements,
    words_on,
)

MAY, JUNE = {"first": "2026-05-01", "end": "2026-06-01"}, {"first": "2026-06-01", "end": "2026-07-01"}
PLAIN_MAY = {"A": 620, "B": 1240, "Roof": -1860}


def files_in(path):
    return {file.relative_to(path): file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.fixture
def issued(folder):
    settled(community(folder), issue=True)
    return folder


def test_a_corrected_reading_is_billed_once_on_the_next_statement(issued):
    april = files_in(out_of(issued) / "2026-04"), files_in(issued / "ledger/0001")
    export(issued / "a.csv", 2, but={"04-07 12:00": "5,0,"})
    assert [(each.member, each.cents) for each in settled(issued, issue=True).waiting] == [("A", 30), ("Roof", -30)]

    community(issued, end="2026-07-01")
    export(issued / "a.csv", 2, end="2026-07-01", but={"04-07 12:00": "5,0,"})
    for choices in ({}, {"issue": True, "months": ["2026-05"]}, {"issue": True}, {"issue": True}):
        outcome = settled(issued, **choices)
        assert dues(outcome, "2026-05") == {"A": 650, "B": 1240, "Roof": -1890}
    assert dues(outcome, "2026-06") == dues(outcome, "2026-04") == {"A": 600, "B": 1200, "Roof": -1800}
    assert [each.number for month in outcome.months for each in month.statements.statements] == list(range(1, 10))
    assert (files_in(out_of(issued) / "2026-04"), files_in(issued / "ledger/0001")) == april
    page = words_on(out_of(issued) / "2026-05/members/a.html")
    assert "Statement 4, issued" in page
    assert "Correction of April 2026 Shared energy received: 63.000 kWh \N{MULTIPLICATION SIGN} 0.10" in page
    assert "That is 6.30 EUR, less the 6.00 EUR billed for 60.000 kWh received 0.30" in page


def test_a_correction_can_be_corrected_after_the_other_exports_are_gone(issued):
    community(issued, **MAY)
    export(issued / "a.csv", 2, end="2026-06-01", but={"04-07 12:00": "5,0,"})
    assert dues(settled(issued, issue=True), "2026-05")["A"] == 650
    community(issued, **JUNE)
    export(issued / "a/again.csv", 4, first="2026-04-07", end="2026-04-08")
    assert dues(settled(issued, issue=True), "2026-06") == {"A": 590, "B": 1200, "Roof": -1790}


def test_a_superseded_export_does_not_undo_its_correction(issued):
    for name in ("a", "b", "roof"):
        (issued / f"{name}.csv").rename(issued / f"{name} (1).csv")
    export(community(issued, **MAY) / "a-corrected.csv", 3)
    assert dues(settled(issued, issue=True), "2026-05")["A"] == 620 + 300
    (community(issued, **JUNE) / "a-corrected.csv").unlink()
    outcome = settled(issued)
    assert dues(outcome, "2026-06")["A"] == 600
    assert "the correction stands" in outcome.notes[-1]
    outcome = settled(issued, rebill=["2026-04"])
    assert dues(outcome, "2026-06")["A"] == 600 - 300
    assert "Nothing of `--rebill 2026-04` is stored" in outcome.notes[-1]


def test_earlier_days_of_a_first_month_are_billed_when_they_come(folder):
    settled(community(folder, first="2026-04-21"), issue=True)
    assert dues(settled(community(folder, **MAY), rebill=["2026-04"]), "2026-05") == PLAIN_MAY
    assert dues(settled(community(folder, end="2026-06-01")), "2026-05")["A"] == 620 + 400


def test_corrections_are_issued_after_everyone_has_left(folder):
    rows = "".join(f"{row},2026-04-30\n" for row in MEMBERS.splitlines()[1:])
    settled(community(folder, f"{HEADER},last_day\n{rows}"), issue=True)
    export(folder / "a.csv", 3)
    for _ in range(2):
        outcome = settled(folder, issue=True, compare=True, details=True)
        assert (dues(outcome, "2026-05"), outcome.waiting, len(outcome.months)) == ({"A": 300, "Roof": -300}, [], 2)


def test_a_deleted_row_leaves_its_issued_months_as_they_are(folder):
    allocation(community(folder), "A received kWh,B received kWh", "1,5")
    settled(folder, issue=True)
    community(folder, f"{HEADER}\nB,1,0.30,0\nRoof,0,0.20,0.04\n", **MAY)
    for header, cells in (("A received kWh,B received kWh", "1,5"), ("B received kWh", "5")):
        allocation(folder, header, cells)
        outcome = settled(folder)
        assert dues(outcome, "2026-05") == {"B": 2170, "Roof": -2170}
        assert "'A' had statements and no longer a row" in outcome.notes[-1]


def test_a_filled_reading_stands_until_the_real_one_comes(folder):
    export(community(folder) / "a.csv", 2, but={"04-07 12:00": None})
    settled(folder, fill="zero", issue=True)
    assert settled(folder, fill="typical").waiting == []
    assert dues(settled(community(folder, end="2026-06-01")), "2026-05")["A"] == 620 + 20


def test_new_terms_do_not_reach_back_unless_asked(issued):
    community(issued, settings="internal_price_eur_per_kwh,0.20", end="2026-06-01")
    outcome = settled(issued)
    assert dues(outcome, "2026-05")["A"] == 1240
    assert "--rebill 2026-04" in outcome.notes[-1]
    assert dues(settled(issued, rebill=["2026-04"], issue=True), "2026-05")["A"] == 1240 + 600
    outcome = settled(community(issued, settings="internal_price_eur_per_kwh,0.20", **JUNE))
    assert dues(outcome, "2026-06")["A"] == 1200
    assert not any("rebill" in note for note in outcome.notes)


def test_a_member_who_left_gets_a_statement_for_its_correction(issued):
    community(issued, f"{HEADER},last_day\nA,0.6,0.20,0,2026-04-30\nB,0.4,0.30,0\nRoof,0,0.20,0.04\n", **MAY)
    export(issued / "a.csv", 1)
    outcome = settled(issued)
    assert dues(outcome, "2026-05") == {"A": -300, "B": 2170, "Roof": -1870}
    assert statements(outcome, "2026-05")["A"].account.due == ()


def test_a_month_without_exports_after_an_issued_one_is_not_passed_over(issued):
    outcome = settled(community(issued, MEMBERS, **JUNE))
    assert [each.state for each in outcome.months] == ["issued", "held", "draft"]


@pytest.mark.parametrize("file", ["issue.json", "pages/members/a.html", "2026-04.npz", "index.json"])
def test_a_changed_ledger_stops_the_run(issued, file):
    settled(community(issued, **MAY), issue=True)
    path = issued / "ledger/0001" / file
    path.write_bytes(path.read_bytes() + b" ")
    with pytest.raises(Unsettled, match="Restore the ledger"):
        settled(issued)


def test_a_missing_entry_and_a_later_format_are_named(issued):
    index = issued / "ledger/0001/index.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"format_version": 2}))
    with pytest.raises(Unsettled, match="format version 2"):
        settled(issued)
    index.parent.rename(index.parent.with_name("0002"))
    with pytest.raises(Unsettled, match="0001 is missing"):
        settled(issued)


def test_a_ledger_of_format_1_opens_whole_and_can_be_corrected(folder):
    shutil.unpack_archive(Path(__file__).with_name("ledger-format-1.zip"), community(folder, **MAY) / "ledger")
    outcome = settled(folder)
    assert (dues(outcome), dues(outcome, "2026-05")) == ({"A": 600, "B": 1200, "Roof": -1800}, PLAIN_MAY)
    assert "Statement 2, issued" in words_on(out_of(folder) / "2026-04/members/b.html")
    export(folder / "a/april.csv", 1)
    assert dues(settled(folder), "2026-05")["A"] == 620 - 300
