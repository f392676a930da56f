from datetime import date

import openpyxl
import pytest

from commonwatt_services.community_manager.settlement.folder import read_folder
from commonwatt_services.community_manager.settlement.members_table import read_members
from commonwatt_services.community_manager.settlement.terms import Unsettled
from tests.settlement.writing import HEADER, community, dues, settled

CLEAN = f"{HEADER},vat_percent,first_day\nZoë,0.6,0.2,spot x 0.5 - 0.01,21,2026-04-03\nB,0.4,0.3,0\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "members.csv").write_bytes(text.encode(encoding))
    return read_members(tmp_path / "members.csv").memberships


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, encoding):
    saved = (
        "Member\r\n;;;\r\nMember;Key;Address;Price (EUR/kWh);Injection price €/kWh;VAT %;First day\r\n"
        ' Zoë ;60;"1 High St;\r\nGhent";€ 0,20;0,5*SPOT-0,01;21 %;03.04.2026\r\n;;;\r\nB;40;;0,3 EUR/kWh;0;-;\r\n'
    )
    assert read(tmp_path, saved, encoding) == read(tmp_path, CLEAN)


def test_a_workbook_with_percentages_and_dates(tmp_path):
    book = openpyxl.Workbook()
    header = [*HEADER.split(","), "vat_percent", "first_day"]
    for row in (
        ["Our members"],
        header,
        ["Zoë", 0.6, 0.2, "spot x 0.5 - 0.01", 0.21, date(2026, 4, 3)],
        ["B", 0.4, 0.3, 0],
    ):
        book.active.append(row)
    book.save(tmp_path / "members.xlsx")
    assert read_members(tmp_path / "members.xlsx").memberships == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.6", "0.5", "keys add up to 90 %"),
        ("0.4", "", "Line 3, `key`: '' is empty"),
        ("0.3", "30", "Line 3, `price_eur_per_kwh`: '30' is not between -2 and 2"),
        ("0.3", "", "Give what the supplier asks"),
        ("spot x", "belpex x", "Write it like 0.14, or like spot"),
        ("2026-04-03", "03/04/2026", "may be 2026-03-04 or 2026-04-03"),
        ("2026-04-03", "2026-04-31", "is not a date"),
        ("vat_percent", "vat_precent", "Write `vat_percent`"),
        ("vat_percent", "vat", "Write `vat_percent`"),
        ("\nB,", "\nZoë,", "is also on line 3, for some of the same days"),
        ("\nB,", "\nZOË,", "only in case"),
        ("0.2,", "0,2,", "Line 2 has more cells"),
        ("Zoë", '"Zoë', "never closed"),
        ("first_day", "owners", "who has no row"),
        ("member,", "name,", "No header was found"),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(tmp_path, old, new, message):
    with pytest.raises(Unsettled, match=f"members.csv: .*{message}"):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("settings", "message"),
    [("metod,hybrid", "Write `method`"), ("method,fair", "Use one of: fixed_keys"), ("timezone,UTC", "set twice")],
)
def test_a_faulty_setting(folder, settings, message):
    with pytest.raises(Unsettled, match=f"community.csv: .*{message}"):
        settled(community(folder, settings=settings))


def test_flags_stand_in_for_the_community_table_and_no_keys_means_pro_rata(folder):
    (community(folder, "member,price_eur_per_kwh\nA,0.2\nB,0.3\nRoof,0\n") / "community.csv").unlink()
    with pytest.raises(Unsettled, match="--timezone"):
        settled(folder)
    with pytest.raises(Unsettled, match="--price"):
        settled(folder, settings={"timezone": "Europe/Brussels"})
    assert dues(settled(folder, settings={"timezone": "Europe/Brussels", "price": "0,1"}))["B"] == 2100


def test_an_export_that_needs_an_option_names_the_column_for_it(folder):
    path = community(folder) / "a.csv"
    path.write_text(path.read_text().replace("_kwh", ""))
    with pytest.raises(Unsettled, match=r"a\.csv: .*`unit`.*In the members table"):
        settled(folder)
    (folder / "members.csv").write_text(f"{HEADER},unit\nA,0.6,0.2,0,kW\nB,0.4,0.3,0\nRoof,0,0,0\n")
    assert dues(settled(folder))["A"] == 600


def test_no_cell_reaches_a_file_outside_the_folder(folder):
    community(folder, f"{HEADER},file\nA,0.6,0.2,0,../a.csv\nB,0.4,0.3,0\nRoof,0,0,0\n")
    (folder / "a.csv").rename(folder.with_name("a.csv"))
    assert settled(folder).months[0].state == "held"


def test_one_date_settles_the_order_of_the_others_and_a_total_is_no_member(tmp_path):
    rows = read(tmp_path, f"{HEADER},first_day\n# a remark\n# 5,0.6,0.2,0,18/05/2026\nB,0.4,0.3,0,01/06/2026\nTotal,1")
    assert [(row.member, row.first_day) for row in rows] == [("# 5", date(2026, 5, 18)), ("B", date(2026, 6, 1))]


@pytest.mark.parametrize(
    ("members", "settings", "message"),
    [
        (f"{HEADER},file\nA,0.6,0.2,0\nB,0.4,0.3,0,a.csv\nRoof,0,0,0", "", "billed to both 'A' and 'B'"),
        (
            f"{HEADER},owners\nA,1,0.2,0\nB,0,0.3,0,A\nRoof,0,0,0",
            "",
            "'B' has owners, and its export shows no injection",
        ),
        (
            f"{HEADER},vat_percent\nA,0.6,0.2,0,6\nB,0.4,0.3,0",
            "vat_on_shared_energy,yes",
            "Line 3 has no `vat_percent`",
        ),
        (f"{HEADER},network_eur_per_kwh,network_on_shared_eur_per_kwh\nA,1,0.2,0,0.1,40%", "", "per kWh: 0.04"),
    ],
)
def test_a_slip_that_would_bill_wrongly_is_refused(folder, members, settings, message):
    with pytest.raises(Unsettled, match=message):
        settled(community(folder, members, settings))


@pytest.mark.parametrize(("unit", "price"), [("kwh", 85.3), ("mwh", 0.0853)])
def test_spot_prices_in_the_wrong_unit_are_refused(folder, unit, price):
    rows = f"time,price_eur_per_{unit}\n2026-04-01 00:00,{price}\n2026-04-01 01:00,{price}\n"
    (community(folder) / "spot.csv").write_text(rows)
    with pytest.raises(Unsettled, match="Check the unit"):
        settled(folder)


def test_spot_prices_may_be_an_export_of_one_zone(folder):
    rows = "01.04.2026 00:00;01.04.2026 01:00;85,30{0}\n01.04.2026 01:00;01.04.2026 02:00;-5,00{0}\n"
    header = "Datum von;Datum bis;Belgien [€/MWh]"
    (spot := community(folder) / "spot.csv").write_text(f"{header}\n{rows.format('')}", encoding="utf-8")
    track = read_folder(folder, {}, set(), lambda *_: None).spot_eur_per_kwh
    assert track.values[[0, -1]] == pytest.approx([0.0853, -0.005])
    spot.write_text(f"{header};Polen [€/MWh]\n{rows.format(';1,00')}", encoding="utf-8")
    with pytest.raises(Unsettled, match="Keep the prices of your own zone only"):
        settled(folder)


def test_keys_that_fall_short_in_a_month_are_pointed_out(folder):
    community(
        folder,
        f"{HEADER},first_day,last_day\nA,0.6,0.2,0,,2020-01-01\nA,0.06,0.2,0,2020-01-02\nB,0.4,0.3,0\nRoof,0,0,0",
    )
    assert "keys add up to 46.0 %" in settled(folder).months[0].remark
