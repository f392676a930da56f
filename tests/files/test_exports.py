"""The operators' formats: small samples, and real exports against sums made without the reader."""

import csv
import gzip
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from commonwatt.files.meters import read_meter
from commonwatt.files.options import Unreadable
from tests.files.writing import seconds, workbook

DUTCH = "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Register;Volume;Eenheid;Validatiestatus\n"
ENGLISH = "From (date);From (time);Until (date);Until (time);EAN code;Register;Volume;Unit;Validation status\n"
FLUVIUS = f"""\ufeff{DUTCH}\
03-06-2025;06:45:00;03-06-2025;07:00:00;="54";Afname Nacht;1,250;kWh;Gevalideerd
03-06-2025;06:45:00;03-06-2025;07:00:00;="54";Injectie Nacht;;kWh;Geen verbruik
03-06-2025;07:00:00;03-06-2025;07:15:00;="54";Afname Dag;2,500;kWh;Geschat
03-06-2025;07:00:00;03-06-2025;07:15:00;="54";Injectie Dag;1,125;kWh;Gevalideerd
03-06-2025;07:15:00;03-06-2025;07:30:00;="54";Afname Dag;;kWh;Gevalideerd
"""


def test_fluvius_tells_a_stated_zero_from_a_missing_reading(read):
    readings = read(FLUVIUS)
    assert (readings.start, readings.step_seconds) == (seconds("2025-06-03T04:45"), 900)
    assert_array_equal(readings.offtake_kwh, [1.25, 2.5, np.nan])
    assert_array_equal(readings.injection_kwh, [0, 1.125, np.nan])
    assert readings.estimated.tolist() == [False, True, False]
    assert readings.missing.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"54";Injectie Dag', '"55";Injectie Dag', "Line 5.*second metering point"),
        ("Register", "Other", "Fluvius export, but has no column for the register"),
        ("2,500;kWh", "2,500;m³", "Line 4.*is not kWh"),
        ("Injectie Dag", "Reactief", "Line 5.*neither offtake nor injection"),
        ("Injectie Dag", "Afname Nacht", "Line 5.*repeats the time of line 4"),
        ("03-06-2025;07:30", "04-06-2025;07:30", "Line 6.*quarter-hour totals"),
    ],
)
def test_fluvius_refuses_rows_that_do_not_belong(read, old, new, words):
    with pytest.raises(Unreadable, match=words):
        read(FLUVIUS.replace(old, new))


def test_fluvius_in_english_interleaves_the_doubled_hour(read):
    rows = [
        ("01:45", "02:00", 1), ("02:00", "02:15", 2), ("02:00", "02:15", 6), ("02:15", "02:30", 3),
        ("02:15", "02:30", 7), ("02:30", "02:45", 4), ("02:30", "02:45", 8), ("02:45", "02:00", 5),
        ("02:45", "03:00", 9), ("03:00", "03:15", 10),
    ]  # fmt: skip
    lines = [f"26/10/2025;{start};26/10/2025;{end};54;Offtake Night;{kwh};kWh;Read\n" for start, end, kwh in rows]
    readings = read(ENGLISH + "".join(lines))
    assert readings.start == seconds("2025-10-25T23:45")
    assert readings.offtake_kwh.tolist() == list(range(1, 11))


def test_e_redes_gives_mean_power_at_the_end_of_each_step(read):
    rows = [
        ["Dados Gerais"],
        ["CPE", "PT00"],
        ["Data de Início", "2025-07-01"],
        [],
        ["Contador", "Data", "Hora", "Consumo registado, Ativa (kW)", "Injeção registada, Ativa (kW)", "Estado"],
        ["007", "2025/07/01", "23:45", 1.234, 0, "Real"],
        ["007", "2025/07/02", "00:00", 2, 4, "Estimada"],
    ]
    readings = read(workbook(rows))
    assert readings.start == seconds("2025-07-01T22:30")
    assert (readings.offtake_kwh.tolist(), readings.injection_kwh.tolist()) == ([0.3085, 0.5], [0, 1])
    assert readings.estimated.tolist() == [False, True]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_moj_elektro_gives_energy_at_the_end_of_each_step(read, encoding):
    text = (
        "Merilno mesto,Časovna značka,Energija A+,Energija A-,Energija R+,Status odčitka A+\n"
        "1,2025-03-30T01:45,0.2500,0.0000,9,\n1,2025-03-30T03:00,0.5000,0.1000,9,1.2.32\n"
    )
    readings = read(text.encode(encoding))
    assert readings.start == seconds("2025-03-30T00:30")
    assert (readings.offtake_kwh.tolist(), readings.injection_kwh.tolist()) == ([0.25, 0.5], [0, 0.1])
    assert readings.estimated.tolist() == [False, True]


def rows_of(path, separator):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as stream:
        return list(csv.reader(stream, delimiter=separator))[1:]


def check(path, start, days, extra_hours, offtake, injection, estimated):
    readings = read_meter(path)
    assert (readings.start, readings.step_seconds) == (seconds(start), 900)
    assert len(readings.starts) == len(offtake) == 96 * days + 4 * extra_hours
    assert readings.offtake_kwh.sum() == pytest.approx(float(sum(offtake)), abs=1e-6)
    assert readings.injection_kwh.sum() == pytest.approx(float(sum(injection)), abs=1e-6)
    assert (readings.missing.sum(), readings.estimated.sum()) == (0, estimated)


@pytest.mark.parametrize(
    ("name", "start", "days"),
    [
        ("fluvius_kwartiertotalen_nl_2021-10.csv", "2021-10-11T22:00", 20),
        ("fluvius_15min_totals_en_2023q4.csv.gz", "2023-10-21T22:00", 71),
    ],
)
def test_real_fluvius(shared, name, start, days):
    path = shared / "data/meter-exports" / name
    rows = rows_of(path, ";")
    offtake, injection = (
        [Decimal(row[8].replace(",", ".") or 0) for row in rows if row[7].startswith("Inj") == wanted]
        for wanted in (False, True)
    )
    check(path, start, days, 1, offtake, injection, sum(row[10] == "Geschat" for row in rows))


def test_real_e_redes(shared):
    path = shared / "data/meter-exports/e-redes_2024-09_2025-09.xlsx"
    book = openpyxl.load_workbook(path, read_only=True)
    rows = list(book.active.values)[8:]
    book.close()
    check(path, "2024-09-12T23:00", 365, 0, [row[3] / 4 for row in rows], [], sum(row[4] != "Real" for row in rows))


def test_real_moj_elektro(shared):
    path = shared / "data/meter-exports/moj_elektro_2024-01_2024-10.csv.gz"
    rows = rows_of(path, ",")
    offtake, injection = ([Decimal(row[at]) for row in rows] for at in (5, 6))
    check(path, "2023-12-31T23:00", 275, -1, offtake, injection, sum(bool(row[15]) for row in rows))
