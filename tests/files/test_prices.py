"""Price exports and plain tables of prices."""

import json

import numpy as np
import pandas as pd
import pytest

from commonwatt.files.options import Options, Unreadable
from commonwatt.files.prices import holds_prices, read_prices
from commonwatt.files.tables import read_table
from tests.cli.commands import run
from tests.files.writing import seconds

OLD = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n'
NEW = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
SMARD = (
    "Datum von;Datum bis;"
    + ";".join(f"{zone} [€/MWh] Originalauflösungen" for zone in ("Belgien", "Dänemark 1", "Dänemark 2", "DE/AT/LU"))
    + "\n01.06.2024 00:00;01.06.2024 01:00;1.200,50;2,00;3,00;-\n01.06.2024 01:00;01.06.2024 02:00;-0,10;-;3,00;-\n"
)
PLAIN = "time,price_eur_mwh\n"
NAN = float("nan")


@pytest.fixture
def prices(tmp_path):
    def read_text(text, **options):
        (tmp_path / "prices").write_text(text, encoding="utf-8")
        return read_prices(tmp_path / "prices", Options(**options))

    return read_text


def old(day, *rows):
    return OLD + "".join(f'"{day} {start} - {day} {end}","{price}","EUR"\n' for start, end, price in rows)


def new(*rows):
    return NEW + "".join(
        f'"26/10/2025 {start} - 26/10/2025 {end}","BZN|{area}","{sequence}","{price}",""\n'
        for start, end, area, sequence, price in rows
    )


def plain(*rows):
    return PLAIN + "".join(f"2025-10-26 {clock},{price}\n" for clock, price in rows)


def assert_read(found, start, step_minutes, values):
    assert (found.start, found.step_seconds) == (seconds(start), 60 * step_minutes)
    np.testing.assert_array_equal(found.eur_per_mwh, values)


def assert_as_pandas(found, local_starts, values):
    starts = pd.DatetimeIndex(local_starts).tz_localize("Europe/Paris", ambiguous="infer")
    np.testing.assert_array_equal(found.starts, [start.timestamp() for start in starts])
    np.testing.assert_array_equal(found.eur_per_mwh, values)


def test_the_old_entsoe_export_agrees_with_pandas(shared):
    path = shared / "data/prices/entsoe_export_legacy_FR_2022.csv"
    rows = pd.read_csv(path).iloc[:, :2].dropna()
    assert_as_pandas(read_prices(path), pd.to_datetime(rows.iloc[:, 0].str[:16], dayfirst=True), rows.iloc[:, 1])


def test_the_new_entsoe_export_agrees_with_pandas(shared):
    path = shared / "data/prices/entsoe_export_15min_FR_2025.csv.gz"
    rows, found = pd.read_csv(path).query("Sequence == 'Without Sequence'"), read_prices(path)
    assert_as_pandas(found, pd.to_datetime(rows.iloc[:, 0].str[:19], dayfirst=True), rows.iloc[:, 3])
    assert "all with the same price: 4,612" in found.notes[-1]


def test_smard_agrees_with_pandas_and_with_the_clean_file(shared):
    path = shared / "data/prices/smard_export_2024_hourly.csv.gz"
    rows = pd.read_csv(path, sep=";", decimal=",", thousands=".", na_values="-", dtype={"Datum von": str})
    starts = pd.to_datetime(rows["Datum von"], dayfirst=True)
    for code, column in (("DE", 2), ("BE", 4), ("dk2", 6), ("Austria", 10), ("CH", 13), ("Italy", 16), ("SI", 17)):
        assert_as_pandas(read_prices(path, Options(column=code)), starts, rows.iloc[:, column])
    clean = read_prices(shared / "data/prices/be_day_ahead_2023_2024.csv")
    assert_as_pandas(read_prices(path, Options(column="BE")), starts, clean.eur_per_mwh[8760:])


@pytest.mark.parametrize(
    ("name", "timezone"),
    [
        ("be_day_ahead_2023_2024", "Europe/Brussels"),
        ("si_day_ahead_2025", "Europe/Brussels"),
        ("ch_day_ahead_2025", "Europe/Brussels"),
        ("be_imbalance_2024", None),
    ],
)
def test_clean_files_agree_with_pandas(shared, name, timezone):
    rows, found = pd.read_csv(path := shared / f"data/prices/{name}.csv"), read_prices(path)
    np.testing.assert_array_equal(found.starts, [start.timestamp() for start in pd.to_datetime(rows["start_utc"])])
    np.testing.assert_array_equal(found.eur_per_mwh, rows["price_eur_mwh"])
    assert found.timezone == timezone


def test_the_skipped_hour_is_no_gap_and_an_unpublished_price_is(prices):
    rows = [("01:00", "02:00", 1), ("02:00", "03:00", ""), ("03:00", "04:00", "n/e"), ("04:00", "05:00", -3)]
    assert_read(found := prices(old("27.03.2022", *rows)), "2022-03-27 00:00", 60, [1, NAN, -3])
    assert found.notes[-1] == "Missing prices: 1. The first is at 2022-03-27 01:00 UTC."


def test_the_headers_clock_holds(prices):
    text = old("13.06.2022", ("01:00", "02:00", 1))
    assert_read(prices(text, timezone="UTC"), "2022-06-12 23:00", 60, [1])
    assert_read(prices(text.replace("CET/CEST", "UTC")), "2022-06-13 01:00", 60, [1])
    assert_read(prices(text.replace("CET/CEST", "EET/EEST")), "2022-06-12 22:00", 60, [1])


def test_the_seasons_name_places_the_doubled_hour_in_any_order(prices):
    winter = ("02:00:00 (CET)", "03:00:00", "FR", "Without Sequence", 2)
    summer = ("02:00:00 (CEST)", "02:00:00 (CET)", "FR", "Without Sequence", 1)
    assert_read(prices(new(winter, summer)), "2025-10-26 00:00", 60, [1, 2])


@pytest.mark.parametrize(("second", "values", "note"), [(5, [5, 7], "is merged with"), (6, [5, NAN], "is left out")])
def test_a_later_sequence_counts_only_if_it_agrees(prices, second, values, note):
    rows = [
        ("10:00", "10:15", "DE-LU", "Sequence Sequence 2", second),
        ("10:00", "10:15", "DE-LU", "Sequence Sequence 1", 5),
        ("10:15", "10:30", "DE-LU", "Sequence Sequence 2", 7),
    ]
    assert_read(found := prices(new(*rows)), "2025-10-26 09:00", 15, values)
    assert f"'Sequence Sequence 2' {note}" in " ".join(found.notes)


def test_one_of_several_areas_is_picked(prices):
    text = new(("10:00", "11:00", "BE", "", 1), ("10:00", "11:00", "NL", "", 2))
    assert_read(prices(text, column="Netherlands"), "2025-10-26 09:00", 60, [2])
    with pytest.raises(Unreadable, match=r"'BZN\|BE', 'BZN\|NL'. Pick one, like `--column BE`"):
        prices(text)


@pytest.mark.parametrize("column", ["BE", "be", "BZN|BE", "Belgium", "België", "Belgien [€/MWh] Originalauflösungen"])
def test_a_zone_has_many_names(prices, column):
    assert_read(prices(SMARD, column=column), "2024-05-31 22:00", 60, [1200.5, -0.1])


def test_a_price_may_be_written_as_a_currency(prices):
    text = plain(("10:00", "€1.5"), ("11:00", "-€2.5"), ("12:00", "3 €"), ("13:00", "EUR -4"))
    assert_read(prices(text), "2025-10-26 10:00", 60, [1.5, -2.5, 3, -4])
    assert_read(prices(text.replace(PLAIN, f"{PLAIN},€\n")), "2025-10-26 10:00", 60, [1.5, -2.5, 3, -4])
    with pytest.raises(Unreadable, match="is not a number"):
        prices(text.replace("€1.5", "1€5"))


def test_smard_in_english(prices):
    text = (
        "Start date;End date;Belgium [€/MWh] Original resolutions\n"
        "Jun 1, 2024 12:00 AM;Jun 1, 2024 1:00 AM;1,200.50\nJun 1, 2024 1:00 AM;Jun 1, 2024 2:00 AM;-0.10\n"
    )
    assert_read(prices(text), "2024-05-31 22:00", 60, [1200.5, -0.1])


def test_hours_that_become_quarter_hours(prices):
    stated = old("30.09.2025", ("22:00", "23:00", 1), ("23:00", "23:15", 2), ("23:30", "23:45", 3))
    assert_read(prices(stated), "2025-09-30 20:00", 15, [1, 1, 1, 1, 2, NAN, 3])
    text = plain(*((f"{10 + hour}:00", hour) for hour in range(5)), ("14:15", 5), ("14:30", 6))
    assert_read(prices(text), "2025-10-26 10:00", 15, [*np.repeat([0, 1, 2, 3], 4), 4, 5, 6])
    assert_read(prices(text, stamps="end"), "2025-10-26 09:00", 15, [*np.repeat([0, 1, 2, 3, 4], 4), 5, 6])


def test_a_gap_among_quarter_hours_is_not_filled(prices):
    text = plain(("10:00", 1), ("11:00", 2), ("11:15", 3), ("11:30", 4))
    assert_read(prices(text), "2025-10-26 10:00", 15, [1, NAN, NAN, NAN, 2, 3, 4])


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("values", [[1, 2, 3, 4], [1, 2, 2, 4]])
def test_repeats_merge_but_the_autumns_two_hours_stay(prices, values, copies):
    rows = list(zip(("01:00", "02:00", "02:00", "03:00"), values, strict=True))
    for repeated in (rows * copies, [row for row in rows for _ in range(copies)]):
        assert_read(found := prices(plain(*repeated), timezone="Europe/Paris"), "2025-10-25 23:00", 60, values)
        assert ("with the same price: 4." in " ".join(found.notes)) == (copies == 2)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (plain(("10:00", 1), ("11:00", 2), ("11:00", 3)), {}, "Line 4.*repeats the time of line 3"),
        (plain(("10:00", 1), ("11:00", 2)).replace("_eur_mwh", ""), {}, "Give `--unit EUR/MWh`"),
        (plain(("10:00", 1), ("11:00", 2)).replace("_eur_mwh", " EUR/MW/h"), {}, "is in EUR/MW/h, and not"),
        (SMARD, {}, r"'Belgien' \(BE\), 'Dänemark 1' \(DK1\).*Pick one"),
        (SMARD, {"column": "DK"}, r"prices: 'Dänemark 1' \(DK1\), 'Dänemark 2' \(DK2\)\. Pick"),
        (SMARD, {"column": "DE"}, "no prices for 'DE'"),
        (SMARD, {"column": "DE/AT/LU"}, "has no values"),
        (SMARD.replace("\n01.06.2024 01:00", "\n02.06.2024 00:00"), {"column": "BE"}, "Export hours"),
        (old("13.06.2022", ("01:00", "02:00", 1)), {"column": "BE"}, r"no prices for 'BE'. It has: 'BZN\|FR'"),
        (old("13.06.2022", ("01:00", "02:00", 1)).replace('"EUR"', '"PLN"'), {}, "'PLN' is not EUR"),
        (old("13.06.2022", ("01:00", "05:00", 1)), {}, "not a span of an hour or less"),
        (old("13.06.2022", ("01:00", "02:00", 1), ("01:15", "01:30", 2)), {}, "does not follow on the 60 minutes"),
        (old("27.03.2022", ("02:00", "03:00", 1)), {}, "clocks skip it"),
        (old("27.03.2022", ("02:00", "03:00", "")), {}, "no prices"),
    ],
)
def test_what_cannot_be_read_is_refused(prices, text, options, words):
    with pytest.raises(Unreadable, match=words):
        prices(text, **options)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("price ct/kWh,temperature", {}, True),
        ("price ct/kWh,load kW", {}, False),
        ("price ct/kWh,load kW", {"column": "price ct/kWh"}, True),
        ("a,b", {"column": "a", "unit": "EUR/kWh"}, True),
        ("a,b", {}, False),
    ],
)
def test_a_table_with_readings_is_a_meters_unless_the_price_is_asked_for(tmp_path, header, options, expected):
    (tmp_path / "a.csv").write_text(f"time,{header}\n2025-06-13 14:00,1,2\n")
    assert holds_prices(read_table(tmp_path / "a.csv"), Options(**options)) == expected


def test_read_prints_prices_in_eur_per_mwh(tmp_path):
    (tmp_path / "a.csv").write_text("t,ct/kWh\n2025-06-13 14:00,-1.234\n2025-06-13 15:00,\n2025-06-13 16:00,10\n")
    done = run("read", "a.csv", folder=tmp_path)
    rows = [f"2025-06-13T{hour}:00:00+00:00,{price}" for hour, price in ((14, -12.34), (15, ""), (16, 100))]
    assert (done.returncode, done.stdout.splitlines()) == (0, ["time,price_eur_per_mwh", *rows])
    assert "UTC is assumed" in done.stderr


def test_value_takes_the_exports_days_and_every_flag(tmp_path):
    hours = [
        (f"{hour:02}:00", f"{hour + 1:02}:00", {3: 10, 4: 110, 9: 20, 10: 110}.get(hour, 50)) for hour in range(24)
    ]
    (tmp_path / "a.csv").write_text(old("13.06.2022", *hours))
    battery = ["value", "a.csv", "--power-mw", "1", "--capacity-mwh", "1"]
    flags = ["--efficiency", "0.9", "--wear-eur-per-mwh", "5", "--offtake-fee-eur-per-mwh", "2", "--window-hours", "2"]
    done = run(*battery, *flags, "--frequency", "yearly", "--report", "a.html", folder=tmp_path)
    result = json.loads(done.stdout)
    assert [result["total_eur"], result["yearly_eur"]] == pytest.approx([0.81 * (110 - 5) - (10 + 2)] * 2)
    assert (done.returncode, (tmp_path / "a.html").exists()) == (0, True)

    once = json.loads(run(*battery, "--max-cycles-per-day", "1", folder=tmp_path).stdout)
    assert once["total_eur"] == pytest.approx(100)
    assert "`--wear-eur-per-mwh`" in once["warnings"][0]["message"]

    in_utc = run(*battery, "--timezone", "UTC", folder=tmp_path)
    assert (in_utc.returncode, "No whole day" in in_utc.stdout) == (2, True)
