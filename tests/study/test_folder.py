"""The request that a folder becomes, on a community small enough to work out by hand."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from commonwatt.contracts.reading import read_request
from commonwatt_services.community_manager.settlement.terms import Unsettled
from commonwatt_services.community_manager.study.request import StudyRequest
from commonwatt_services.community_manager.study_folder.folder import Choices, read_study
from tests.settlement.writing import HEADER, community, export, settled

MEMBERS = "member,price_eur_per_kwh,injection_price_eur_per_kwh\nA,0.20,0\nB,0.30,0\nRoof,0.20,0.04\n"
TERMS = "member,price_eur_per_kwh,network_eur_per_kwh,network_on_shared_eur_per_kwh,vat_percent"
#: Friday to Monday. The clocks go forward on Sunday 29 March.
SPAN = {"first": "2026-03-27", "end": "2026-03-31"}


@pytest.fixture
def folder(tmp_path):
    """With neither keys nor an internal price."""
    community(tmp_path / "street", MEMBERS, **SPAN)
    (tmp_path / "street/community.csv").write_text("setting,value\ntimezone,Europe/Brussels\nstep_minutes,60\n")
    return tmp_path / "street"


def studied(folder, choices=None, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    study, warnings = read_study(folder, choices or Choices()), []
    read_request(StudyRequest, study.request, warnings)
    assert warnings == []
    return study


def member(study, name):
    return next(each for each in study.request["members"] if each["id"] == name)


def span_of(study):
    return study.request["first_day"], study.request["last_day"], [each["id"] for each in study.request["members"]]


def hourly(column, cell, hours=95):
    start = datetime.fromisoformat("2026-03-27T00:00+01:00")
    return f"time,{column}\n" + "".join(f"{start + timedelta(hours=at)},{cell(at)}\n" for at in range(hours))


def test_readings_become_mean_kw_with_nulls_for_gaps(folder):
    export(folder / "a.csv", 2, 0, **SPAN, but={"03-28 01:00": None})
    study = studied(folder, Choices({"step-minutes": "15"}))
    load = member(study, "A")["load"]
    assert (load["start"], load["step_minutes"], len(load["values"])) == ("2026-03-27T00:00:00+01:00", 15, 380)
    assert load["values"][47:53] == [0, 2, 2, 2, 2, 0]
    assert [at for at, value in enumerate(load["values"]) if value is None] == [100, 101, 102, 103]
    assert "pv" not in member(study, "A")
    assert member(study, "Roof")["pv"]["values"][48] == 10


def test_series_reach_a_day_past_the_span_and_back_for_a_forecast(folder):
    day = date(2026, 3, 28)
    for forecast, first, hours in (("perfect", "2026-03-28", 47), ("previous_days", "2026-03-27", 71)):
        load = member(studied(folder, Choices(first_day=day, last_day=day, forecast=forecast)), "A")["load"]
        assert (load["start"][:10], len(load["values"])) == (first, hours)


def test_contracts_have_network_and_vat_and_the_fee_is_weighted_by_offtake(folder):
    members = f"{TERMS}\nA,spot x 2 + 0.05,0.10,0.09,10\nB,0.30,0.10,0,0\nRoof,0.2,0,0,0\n"
    study = studied(folder, members=members, spot=hourly("price_eur_per_mwh", lambda at: 100 + at))
    assert member(study, "A")["contract"]["supplier"]["supply_prices"]["values"][:2] == [0.385, 0.3872]
    assert member(study, "B")["contract"]["supplier"] == {"supply_prices": 0.4, "resale_prices": 0}
    assert study.request["sharing_fee_eur_per_kwh"] == pytest.approx(0.099 * 2 / 9)
    assert any("0 to 0.099 EUR" in note for note in study.notes)


def test_a_price_changes_on_its_day(folder):
    members = "member,price_eur_per_kwh,first_day,last_day\nA,0.4,2026-03-28,\nA,0.2,,2026-03-27\nB,0.3,,\n"
    prices = member(studied(folder, members=members), "A")["contract"]["supplier"]["supply_prices"]
    assert prices["values"][22:26] == [0.2, 0.2, 0.4, 0.4]


def test_an_owned_roof_without_a_price_does_not_buy_for_nothing(folder):
    study = studied(folder, members="member,price_eur_per_kwh,owners\nA,0.2,\nB,0.3,\nRoof,,B\n")
    assert member(study, "Roof")["contract"]["supplier"]["supply_prices"] == 0.2


def test_a_late_member_shortens_the_span_or_is_left_out(folder):
    members = "member,price_eur_per_kwh,first_day\nA,0.2,\nRoof,0.2,\nB,0.3,"
    study = studied(folder, members=f"{members}2026-03-28")
    assert span_of(study) == ("2026-03-28", "2026-03-30", ["A", "B", "Roof"])
    assert any("since 'B' has 2026-03-28 to 2026-03-30" in note for note in study.notes)
    study = studied(folder, members=f"{members}2026-03-30", devices="member,kind\nB,ev")
    assert span_of(study) == ("2026-03-27", "2026-03-30", ["A", "Roof"])
    assert any("'B' is left out" in note and "--from 2026-03-30" in note for note in study.notes)
    assert "The devices of 'B' are left out with it." in study.notes
    assert span_of(studied(folder, Choices(first_day=date(2026, 3, 30))))[2] == ["A", "B", "Roof"]


def test_a_span_is_the_latest_366_days_at_most(folder):
    for name in ("a", "b"):
        export(folder / f"{name}.csv", 1, 0, first="2025-01-01", end="2026-03-01")
    assert span_of(studied(folder)) == ("2025-02-28", "2026-02-28", ["A", "B"])


def test_routines_keep_to_the_clock_when_it_changes(folder):
    devices = """member,kind,kwh_per_day,leaves_at,returns_at,days,earliest_start,latest_end,duration_hours
a,EV,9 kWh,7:30,5:30 PM,sat-mon
A,appliance,3,,,sat,22:00,06:00,1.5
B,water heater,5
B,flexible load,6
B,flexible load,12
"""
    study = studied(folder, devices=devices)
    ev, run = member(study, "A")["devices"]
    assert [(trip["leave"], trip["return"][11:], trip["energy_kwh"]) for trip in ev["trips"]] == [
        ("2026-03-28T07:30:00+01:00", "17:30:00+01:00", 9),
        ("2026-03-29T07:30:00+02:00", "17:30:00+02:00", 9),
        ("2026-03-30T07:30:00+02:00", "17:30:00+02:00", 9),
    ]
    assert (run["earliest_start"], run["latest_end"]) == ("2026-03-28T22:00:00+01:00", "2026-03-29T06:00:00+02:00")
    assert run["profile_kw"] == [2, 1]
    tank, load, second = member(study, "B")["devices"]
    sunday_kw = tank["draw_kw"]["values"][48:71]
    assert {at: kw for at, kw in enumerate(sunday_kw) if kw} == {6: 2, 18: 1.5, 19: 1.5}
    assert load["baseline_forecast"]["values"][:24] == [0] * 8 + [0.5] * 12 + [0] * 4
    assert (load["total_expected_energy_consumption"], load["p_max_kw"]) == (6, 1)
    assert (load["id"], second["id"]) == ("B: flexible load", "B: flexible load 2")


def test_a_heat_pump_follows_the_weather_which_limits_the_span(folder):
    weather = hourly("outdoor_temp_c", lambda at: "" if at == 3 else at / 2 - 2, hours=48)
    study = studied(
        folder, devices="member,kind,cop,heat_loss_w_per_kelvin\ncommunity,heat pump,4,250", weather=weather
    )
    (pump,) = study.request["collective"]["devices"]
    assert (pump["efficiency_factor"], pump["outdoor_temp"]["values"][:5]) == (16, [-2, -1.5, -1, -0.5, 0])
    assert span_of(study)[:2] == ("2026-03-27", "2026-03-28")


def test_a_workbook_gives_the_same_request_and_id(folder):
    expected = studied(
        folder, devices="member,kind,leaves_at,returns_at,efficiency_percent\nA,ev,07:30,18:00,90"
    ).request
    (folder / "devices.csv").unlink()
    assert studied(folder).request["instance_id"] != expected["instance_id"]
    book = openpyxl.Workbook()
    book.active.append(["Member", "Kind", "Leaves at", "Returns at", "Efficiency (%)"])
    book.active.append(["A", "EV", time(7, 30), time(18), 0.9])
    book.save(folder / "devices.xlsx")
    assert studied(folder).request == expected


def test_variants_come_from_the_table_and_the_flags(folder):
    study = studied(
        folder,
        Choices(shared_batteries_kwh=[20], pv_factors=[1.5]),
        members=f"{TERMS}\nA,0.2,0.1,0.05,10\nB,0.3,0.1,0.05,10\n",
        variants="variant,price_eur_per_kwh,network_on_shared_eur_per_kwh\nCheap,0.1,\nNo fee,,0\n",
    )
    cheap, no_fee, battery, more_pv = study.request["variants"]
    assert cheap == {"name": "Cheap", "supplier": {"supply_prices": 0.22, "resale_prices": 0}}
    assert no_fee == {"name": "No fee", "sharing_fee_eur_per_kwh": 0}
    assert [(each["storage_capacity"], each["p_max_kw"]) for each in battery["shared_devices"]] == [(20, 10)]
    assert more_pv == {"name": "PV x 1.5", "pv_factor": 1.5}


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("devices", "member,kind\nRooof,ev", "Line 2, `member`: 'Rooof' is no member with a meter.*'Roof'"),
        ("devices", "member,kind\nA,sauna", "Line 2, `kind`: 'sauna' is not known. Use one of: battery"),
        ("devices", "member,kind\nA,battery", "Line 2, `capacity_kwh`: '' is empty"),
        ("devices", "member,kind,power_kw\nA,ev,7400", "Line 2, `power_kw`: '7400' is not between"),
        ("devices", "member,kind,power_kw\nA,ev,7 kWh", "Line 2, `power_kw`: '7 kWh' is not a number"),
        ("devices", "member,kind\n,ev", "Line 2, `member`: '' is empty"),
        ("devices", "member,kind,cop\nA,ev,3", "Line 2, `cop`: '3' means nothing for the kind ev"),
        ("devices", "member,kind,kwh_per_day\nA,ev,50", "Line 2, `kwh_per_day`: '50' .* leaves with 48 kWh"),
        ("devices", "member,kind,leaves_at\nA,ev,7:00", "Line 2, `returns_at`: '' is empty"),
        ("devices", "member,kind,leaves_at\nA,ev,7.5", "Line 2, `leaves_at`: '7.5' is not a time of day"),
        ("devices", "member,kind,days\nA,ev,t", "Line 2, `days`: 't' names no days"),
        (
            "devices",
            "member,kind,earliest_start,latest_end\nA,appliance,9:30,11:30",
            "Line 2, `latest_end`: .* no room",
        ),
        ("devices", "member,kind\nA,heat pump", "Line 2, `kind`: 'heat pump' needs the weather. Add weather.csv"),
        ("variants", "variant,pv_factor\nMore,", "Line 2, `variant`: 'More' changes nothing"),
        ("variants", "variant,pv_factor\nMore,2\nMore,3", "Line 3, `variant`: 'More' names an earlier row"),
        ("variants", "variant,price_eur_per_kwh\nLow,0.1", "Line 2, `injection_price_eur_per_kwh`: .* members differ"),
    ],
)
def test_a_faulty_cell_is_named(folder, table, text, message):
    with pytest.raises(Unsettled, match=f"^{table}.csv: {message}"):
        studied(folder, **{table: text})


def test_days_without_readings_and_weather_in_kelvin_are_refused(folder):
    with pytest.raises(Unsettled, match=r"from 2026-03-01\. 'A' has 2026-03-27 to 2026-03-30"):
        studied(folder, Choices(first_day=date(2026, 3, 1)))
    with pytest.raises(Unsettled, match=r"weather\.csv: 'temp' is 283 at 2026-03-27 00:00"):
        studied(folder, devices="member,kind\nA,heat pump", weather=hourly("temp", lambda _: 283))


def test_settle_does_not_take_the_study_s_tables_for_stray_exports(tmp_path):
    folder = community(tmp_path / "street", f"{HEADER}\nA,1,0.2,0\nRoof,0,0.2,0\n")
    (folder / "devices.csv").write_text("member,kind\nA,ev")
    assert "No member has these files, so they are not used: b.csv." in settled(folder).notes
