"""A table of prices, or with one column per member."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from commonwatt.files.columns import read_columns
from commonwatt.files.meters import read_meter
from commonwatt.files.options import Options, Unreadable
from commonwatt.files.prices import read_prices
from tests.files.writing import seconds, workbook


def test_columns_lie_on_even_steps_in_their_own_units(tmp_path):
    path = tmp_path / "table"
    path.write_text(
        "time;Ann (Wh);remark;spot EUR/MWh;Bob\n"
        "13/06/2025 14:00;500;a;-20,5;1\n13/06/2025 14:15;;b;80;2\n13/06/2025 14:45;250;c;7;2x\n"
    )
    columns = read_columns(path, Options(timezone="Europe/Brussels"))
    assert (columns.start, columns.step_seconds, columns.step_count) == (seconds("2025-06-13T12:00"), 900, 4)
    assert columns.names == ["Ann (Wh)", "spot EUR/MWh", "Bob"]
    assert [(unit := columns.unit(name)) and unit.name for name in columns.names] == ["Wh", "EUR/MWh", None]
    assert_array_equal(columns.values("Ann (Wh)"), [500, np.nan, np.nan, 250])
    assert_array_equal(columns.values("spot EUR/MWh"), [-20.5, 80, np.nan, 7])
    assert read_columns(path, Options(unit="kWh")).unit("Bob").name == "kWh"
    with pytest.raises(Unreadable, match=r"Line 4.*'2x' is not a number"):
        columns.values("Bob")
    with pytest.raises(Unreadable, match="There is no column 'Cy'"):
        columns.values("Cy")


def test_a_member_may_have_a_number_for_a_name_and_join_late(tmp_path):
    times = pd.date_range("2025-06-13", periods=200, freq="15min").to_pydatetime()
    rows = [[time, 1, 2 if at >= 150 else None] for at, time in enumerate(times)]
    (tmp_path / "table").write_bytes(workbook([["time", 101, 102], *rows]))
    columns = read_columns(tmp_path / "table")
    assert columns.names == ["101", "102"]
    assert_array_equal(columns.values("102"), [np.nan] * 150 + [2] * 50)


def test_the_public_readers_take_a_path_as_text(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("time,offtake_kwh,price_eur_per_mwh\n2025-06-13T12:00Z,1,50\n2025-06-13T12:15Z,2,60\n")
    assert_array_equal(read_columns(str(path)).values("offtake_kwh"), [1, 2])
    assert_array_equal(read_meter(str(path)).offtake_kwh, [1, 2])
    assert_array_equal(read_prices(str(path)).eur_per_mwh, [50, 60])
