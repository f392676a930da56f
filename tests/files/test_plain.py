"""Plain tables, however they were saved, and the clock changes."""

import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from commonwatt.files.loading import MAX_BYTES
from commonwatt.files.options import Unreadable
from tests.files.writing import seconds, workbook

TABLE = "time,kWh\n2025-06-13 14:00,0.5\n2025-06-13 14:15,1.25\n"
START, NEXT = datetime.fromisoformat("2025-06-13T14:00"), datetime.fromisoformat("2025-06-13T14:15")
SAME = {
    "gzip": gzip.compress(TABLE.encode()),
    "utf-16": TABLE.replace(",", "\t").encode("utf-16"),
    "titles": f"Relevé\nPeriod,2025-06-13\n\n{TABLE}\n,\nTotal,1.75\n".encode("cp1252"),
    "commas": "Datum;Zeit;Bezug (kW)\r\n13.06.2025;14:00;2,0\r\n13.06.2025;14:15;5,0\r\n",
    "thousands": "time;Wh\n13/06/25 14:00;500,0\n13/06/25 14:15;1.250,0\n",
    "american": 'time,kWh\n6/13/2025 2:00 PM,"0,5"\n6/13/2025 2:15 PM,"1,25"\n',
    "offsets, newest first": "kWh,time\n1.25,2025-06-13T16:15:00+02:00\n0.5,2025-06-13T14:00:00Z\n",
    "ends": "interval_end,kWh\n2025-06-13 14:15,0.5\n2025-06-13 14:30,1.25\n",
    "row of units": TABLE.replace("kWh", "load\n,kWh"),
    "rules": "time,kWh\n----,---\n2025-06-13 14:00,0.5\n====,===\n2025-06-13 14:15,1.25\n",
    "units in cells": "time;load\n2025-06-13 14:00;2,0 kW\n2025-06-13 14:15;5kW\n",
    "spaced unit": TABLE.replace("kWh", "Load (kW h)"),
    "spaced prefix": "time,Load (K W)\n2025-06-13 14:00,2\n2025-06-13 14:15,5\n",
    "line breaks": 'time,remark,"load\nkWh"\n2025-06-13 14:00,"a,\nb,c",0.5\n2025-06-13 14:15,,1.25\n',
    "long cells": f"time,remark,kWh\n2025-06-13 14:00,{'é' * 99},0.5\n2025-06-13 14:15,,1.25",
    "serial dates": "Datum;kWh\n45821,58333;0,5\n45821,59375;1,25\n",
    "serial date and time cells": workbook([["date", "time", "kWh"], [45821, 14 / 24, 0.5], [45821, 0.59375, 1.25]]),
    "number in a title": f"Export date,Customer\n45821,Ann\n{TABLE}",
    "unix seconds": "timestamp,kWh\n1749823200,0.5\n1749824100,1.25\n",
    "unix milliseconds": "timestamp,kWh\n1749823200000,5e-1\n1749824100000,1.25\n",
    "workbook": workbook([["About"]], [["time", "kWh"], [START, 0.5], [NEXT, 1.25]]),
    "date and time cells": workbook([["day", "at", "kW"], [START.date(), START.time(), 2], [START, NEXT.time(), 5]]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_spelling_gives_the_same_readings(read, content):
    readings = read(content)
    assert (readings.start, readings.step_seconds) == (seconds("2025-06-13T14:00"), 900)
    assert (readings.offtake_kwh.tolist(), readings.injection_kwh.tolist()) == ([0.5, 1.25], [0, 0])
    assert "The file has no injection, so that is taken as 0 throughout." in readings.notes


@pytest.mark.parametrize(
    ("text", "option", "value", "start", "first_kwh"),
    [
        (TABLE.replace("kWh", "value"), "unit", "kW", "2025-06-13T14:00", 0.125),
        (TABLE.replace("2025-06-13", "01/02/2025"), "dates", "month-first", "2025-01-02T14:00", 0.5),
        ("t;kWh\n2025-06-13 14:00;1.234\n2025-06-13 14:15;7\n", "decimal", "comma", "2025-06-13T14:00", 1234),
        ("t,kWh\n2025-06-13 12:00,1\n2025-06-14 00:00,2\n", "stamps", "end", "2025-06-13T00:00", 1),
        ("t,a kWh,b kWh\n2025-06-13 14:00,1,2\n2025-06-13 14:15,3,4\n", "column", "b kWh", "2025-06-13T14:00", 2),
    ],
)
def test_what_cannot_be_told_is_asked(read, text, option, value, start, first_kwh):
    with pytest.raises(Unreadable, match=f"`--{option}"):
        read(text)
    readings = read(text, **{option: value})
    assert (readings.start, readings.offtake_kwh[0]) == (seconds(start), first_kwh)


def test_empty_cells_and_absent_rows_are_missing(read):
    readings = read(TABLE + "2025-06-13 14:30,n/a\n2025-06-13 15:00,\n2025-06-13 15:15,0\n")
    assert_array_equal(readings.offtake_kwh, [0.5, 1.25, np.nan, np.nan, np.nan, 0])
    assert "Missing readings of offtake: 3. The first is at 2025-06-13 14:30 UTC." in readings.notes


def test_a_net_column_is_split_by_its_sign(read):
    readings = read(TABLE.replace("kWh", "net kWh").replace("0.5", "-0.5"))
    assert (readings.offtake_kwh.tolist(), readings.injection_kwh.tolist()) == ([0, 1.25], [0.5, 0])


def table_of(day, clocks, values):
    return "time,kWh\n" + "".join(f"{day} {at},{kwh}\n" for at, kwh in zip(clocks.split(), values, strict=True))


@pytest.mark.parametrize(
    ("day", "clocks", "values", "stamps", "start"),
    [
        ("2025-10-26", "1:30 2:00 2:30 2:00 2:30 3:00", [1, 2, 3, 4, 5, 6], "start", "2025-10-25T23:30"),
        ("2025-10-26", "1:30 2:00 2:00 2:30 2:30 3:00", [1, 2, 4, 3, 5, 6], "start", "2025-10-25T23:30"),
        ("2025-10-26", "3:00 2:30 2:00 2:30 2:00 1:30", [6, 5, 4, 3, 2, 1], "start", "2025-10-25T23:30"),
        ("2025-10-26", "1:30 2:00 2:30 2:00 2:30 3:00", [1, 2, 3, 4, 5, 6], "end", "2025-10-25T23:00"),
        ("2025-10-26", "2:00 2:30 3:00 2:30 3:00 3:30", [1, 2, 3, 4, 5, 6], "end", "2025-10-25T23:30"),
        ("2025-03-30", "1:00 1:30 3:00 3:30", [1, 2, 3, 4], "start", "2025-03-30T00:00"),
        ("2025-03-30", "1:30 3:00 3:30 4:00", [1, 2, 3, 4], "end", "2025-03-30T00:00"),
        ("2025-03-30", "1:30 2:00 3:30 4:00", [1, 2, 3, 4], "end", "2025-03-30T00:00"),
    ],
)
def test_clock_changes(read, day, clocks, values, stamps, start):
    readings = read(table_of(day, clocks, values), timezone="Europe/Brussels", stamps=stamps)
    assert (readings.start, readings.step_seconds) == (seconds(start), 1800)
    assert readings.offtake_kwh.tolist() == sorted(values)


def test_a_doubled_hour_given_once_leaves_the_other_missing(read):
    readings = read(table_of("2025-10-26", "0:00 1:00 2:00 3:00", [1, 2, 3, 4]), timezone="Europe/Brussels")
    assert_array_equal(readings.offtake_kwh, [1, 2, 3, np.nan, 4])


def far_cell():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", '<sheetData><c r="XFD1048576"><v>1</v></c></sheetData>')
    return stream.getvalue()


REFUSED = {
    "No table": "",
    "No table was found": "Meter,PT00\nFrom,2025-06-13\n\nDate,Time,kWh\n",
    "Line 3.*'1.25 Wh' is not in kWh": TABLE.replace("1.25", "1.25 Wh"),
    "Line 4.*'x' is not a number": 'time,remark,kWh\n2025-06-13 14:00,"a\nb",1\n2025-06-13 14:15,,x\n',
    "Line 2.*runs on into the next row": 't,kWh,remark\n2025-06-13 14:00,1,"a\n2025-06-13 14:15,2,b"\n',
    "'kW/h' has no unit": TABLE.replace("kWh", "kW/h"),
    "'Anna W.' has no unit": TABLE.replace("kWh", "Anna W."),
    "Line 3 has more cells": TABLE.replace("1.25", "1,25"),
    "Line 3.*'1.2x' is not a number": TABLE.replace("1.25", "1.2x"),
    "Line 3.*'1,25' is not a number": TABLE.replace("1.25", '"1,25"'),
    "Line 2.*is negative": TABLE.replace("0.5", "-0.5"),
    "Line 4.*is not a time": TABLE + ",3\n",
    "Line 4.*is not a date": TABLE + "2025-06-31 14:00,3\n",
    "Line 4.*repeats the time of line 3": TABLE + "2025-06-13 14:15,1\n",
    "Line 4: a quotation mark": TABLE + '2025-06-13 14:30,"1\n',
    "Line 5.*comes 20 minutes after": TABLE + "2025-06-13 14:30,1\n2025-06-13 14:50,1\n",
    "Line 3.*60 minutes after": table_of("2025-06-13", "1:00 2:00 3:00 4:00 5:00 5:15 5:30 5:45 6:00 6:15", [1] * 10),
    "running total": table_of("2025-06-13", "1:00 2:00 3:00 4:00", [901, 902, 903, 904]),
    "Line 3.*clocks skip it": table_of("2025-03-30", "1:00 2:00", [1, 1]),
    "not in order": table_of("2025-10-26", "3:00 2:00 0:00 2:00 4:00", [1] * 5),
    "It spans": TABLE + "2125-06-13 14:15,1\n",
    "damaged": gzip.compress(TABLE.encode())[:-9],
    "16,384 columns": far_cell(),
    "each hold a table": workbook(*[[["time", "kWh"], [START, 1]]] * 2),
}


@pytest.mark.parametrize(("words", "content"), REFUSED.items(), ids=REFUSED)
def test_a_fault_is_refused_with_its_place(read, words, content):
    with pytest.raises(Unreadable, match=words):
        read(content, timezone="Europe/Brussels")


def test_bombs_are_refused(read):
    filling, stream = bytes(MAX_BYTES + 1), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", filling)
    for bomb in (gzip.compress(filling, 1), stream.getvalue()):
        with pytest.raises(Unreadable, match="more than 64 MiB"):
            read(bomb)
