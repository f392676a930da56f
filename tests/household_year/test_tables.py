"""From FLEX's tables to requests, and from a result to FLEX's tables."""

import csv
import io
import shutil

import numpy as np
import pytest
import xlsxwriter

from commonwatt.contracts.reading import read_request
from commonwatt.errors import Note, Rejected
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import FLOWS, STATES
from commonwatt_services.household_operation.year_tables import sheet
from commonwatt_services.household_operation.year_tables.example import write_example
from commonwatt_services.household_operation.year_tables.folder import Folder
from commonwatt_services.household_operation.year_tables.scenario import Scenario
from commonwatt_services.household_operation.year_tables.tables import tables_of


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder)
    return folder


@pytest.fixture
def tables(example, tmp_path):
    return shutil.copytree(example, tmp_path / "tables")


@pytest.fixture(autouse=True, scope="module")
def each_content_is_split_once():
    """Most tests change one table of seventeen."""
    known, table_in = {}, sheet._table_in

    def remembered(path, known_column):
        key = path.read_bytes(), known_column
        return known.get(key) or known.setdefault(key, table_in(path, known_column))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheet, "_table_in", remembered)
        yield


def rows_of(path):
    return list(csv.reader(path.read_text().splitlines()))


def save(path, rows, separator=","):
    path.write_text("".join(separator.join(row) + "\n" for row in rows))


def set_cell(path, row, column, cell):
    rows = rows_of(path)
    rows[row - 1][rows[0].index(column)] = cell
    save(path, rows)


def faults(tables):
    """By scenario."""
    folder, found = Folder(tables), {}
    for scenario_id in folder.scenario_ids:
        try:
            Scenario(folder, scenario_id)
        except Rejected as rejection:
            found[scenario_id] = str(rejection)
    return found


def test_units_are_converted_profiles_scaled_and_absent_devices_left_out(example):
    folder = Folder(example)
    gas, full = Scenario(folder, 1, like_flex=True).request, Scenario(folder, 3).request
    assert (gas["like_flex"], full["like_flex"]) == (True, False)
    assert gas["heating"] == {"kind": "fuel", "supply_temperature_c": 40, "fuel_efficiency": 0.92, "carnot_factor": 0.4}
    assert gas["prices"]["fuel_eur_per_kwh"]["values"] == pytest.approx([0.11] * 8760)
    assert not {"pv", "battery", "vehicle", "cooling", "hot_water_tank", "heating_element"} & gas.keys()
    assert "fuel_eur_per_kwh" not in full["prices"]
    assert "ventilation_supply_c" not in full["building"]
    assert sum(full["appliances_kw"]["values"]) == pytest.approx(3 * 1000)
    assert sum(full["hot_water_kw"]["values"]) == pytest.approx(3 * 800)
    vehicle = full["vehicle"]
    assert (vehicle["capacity_kwh"], vehicle["max_charge_kw"], vehicle["consumption_kwh_per_km"]) == (60, 11, 0.18)
    assert sum(vehicle["speed_km_per_h"]["values"]) == 261 * 44  # the weekdays of 2019
    assert (full["pv"]["peak_kw"], full["hot_water_tank"]["litres"], full["cooling"]["power_kw"]) == (8, 250, 8)
    assert 0.5 < max(full["pv"]["yield_kw_per_kwp"]["values"]) < 1
    warnings = []
    read_request(YearRequest, full | {"instance_id": "3"}, warnings)
    assert (warnings, folder.notes) == ([], {})


def test_the_published_tables_are_read_as_they_are(shared):
    folder = Folder(shared / "data/flex/input")
    requests = {each: Scenario(folder, each).request["building"] for each in folder.scenario_ids}
    assert (len(requests), folder.notes) == (52, {})
    request = Scenario(folder, 19).request
    with (shared / "data/flex/expected.csv").open() as stream:
        expected = next(row for row in csv.DictReader(stream) if row["ID_Scenario"] == "19")
    pv, vehicle = request["pv"], request["vehicle"]
    for column, kwh in {
        "PhotovoltaicProfile": pv["peak_kw"] * sum(pv["yield_kw_per_kwp"]["values"]),
        "EVDemandProfile": vehicle["consumption_kwh_per_km"] * sum(vehicle["speed_km_per_h"]["values"]),
        "BaseLoadProfile": sum(request["appliances_kw"]["values"]),
        "HotWaterProfile": sum(request["hot_water_kw"]["values"]),
    }.items():
        assert 1000 * kwh == pytest.approx(float(expected[column]), abs=1)


def test_a_workbook_and_a_csv_with_decimal_commas_give_the_same_request(example, tables):
    for name in ("Component_Vehicle", "DrivingProfile_Distance"):
        path = tables / f"OperationScenario_{name}.csv"
        with xlsxwriter.Workbook(path.with_suffix(".xlsx")) as book:
            page = book.add_worksheet()
            for at, row in enumerate(rows_of(path)):
                page.write_row(at, 0, [cell if cell[0].isalpha() else float(cell) for cell in row])
            book.add_worksheet().write_row(0, 0, ["ID_Vehicle", "a second sheet, which does not count"])
        path.unlink()
    for name in ("Component_Battery", "EnergyPrice"):
        path = tables / f"OperationScenario_{name}.csv"
        save(path, [["A title"], [], *([cell.replace(".", ",") for cell in row] for row in rows_of(path))], ";")
    assert Scenario(Folder(tables), 3).request == Scenario(Folder(example), 3).request


@pytest.mark.parametrize(
    ("table", "row", "column", "cell", "spoilt", "words"),
    [
        ("_Component_Battery", 3, "charge_efficiency", "", [2, 3], "The cell is empty"),
        ("_Component_Battery", 2, "charge_efficiency", "", [], ""),  # of a battery of size 0
        ("_Component_Battery", 2, "capacity", "#REF!", [1], "'#REF!' is not a number"),
        ("_Component_Boiler", 2, "type", "peat", [1], "'peat' is not known"),
        ("_Component_Vehicle", 3, "charge_bidirectional", "2", [3], "'2' is neither"),
        ("", 3, "ID_PV", "9", [2], "'9' points to no row of OperationScenario_Component_PV.csv"),
        ("", 4, "ID_Boiler", "1.5", [3], "'1.5' is not an id"),
        ("", 4, "ID_Scenario", "2", [2], "'2' is the id of row 3 too"),
        ("_Component_EnergyPrice", 2, "id_gases", "4", [1], "'4' points nowhere"),
        ("_Component_PV", 3, "orientation", "east", [2, 3], "'east' points nowhere"),
        ("_EnergyPrice", 5000, "gases_1", "", [1], "The cell is empty"),
        ("_DrivingProfile_Distance", 70, "1", "", [3], "The cell is empty"),
        ("_DrivingProfile_Distance", 70, "1", "-4", [3], "'-4' is below 0"),
        ("_DrivingProfile_ParkingHome", 9, "1", "0.5", [3], "'0.5' is neither 0 nor 1"),
    ],
)
def test_a_faulty_cell_is_named_and_spoils_only_the_scenarios_that_use_it(
    tables, table, row, column, cell, spoilt, words
):
    path = tables / f"OperationScenario{table}.csv"
    set_cell(path, row, column, cell)
    found = faults(tables)
    assert list(found) == spoilt
    assert all(fault.startswith(f"{path.name}, row {row}, column {column}: {words}") for fault in found.values())


@pytest.mark.parametrize(("hours", "words"), [(8736, "row 8737, column 1: The series ends"), (8784, "row 8762, col")])
def test_a_series_of_another_length_is_named(tables, hours, words):
    save(tables / "OperationScenario_DrivingProfile_Distance.csv", [["1"], *[["0"]] * hours])
    ((scenario_id, fault),) = faults(tables).items()
    assert scenario_id == 3
    assert fault.startswith(f"OperationScenario_DrivingProfile_Distance.csv, {words}")


def test_a_table_that_is_missing_or_there_twice_is_named(tables):
    (tables / "OperationScenario_DrivingProfile_Distance.csv").unlink()
    assert "OperationScenario_DrivingProfile_Distance: The table is not in" in faults(tables)[3]
    (tables / "OperationScenario_Component_PV.xlsx").touch()
    assert "Both OperationScenario_Component_PV.csv and" in faults(tables)[1]


def test_hours_out_of_order_and_prices_per_kwh_draw_a_note(tables):
    rows = [[str(8760 - hour), "0.3", "0", "0.01"] for hour in range(8760)]
    header = ["id_hour", "electricity_1", "electricity_feed_in_1", "gases_1"]
    save(tables / "OperationScenario_EnergyPrice.csv", [header, *rows])
    Scenario(folder := Folder(tables), 1)
    order, unit = folder.notes
    assert "row 3, column id_hour: The hours do not count up" in order
    assert "mean is 3.00 EUR per kWh" in unit


def test_what_the_operation_refuses_is_traced_to_its_cell(tables):
    set_cell(tables / "OperationScenario_Component_Battery.csv", 3, "charge_efficiency", "95")
    scenario = Scenario(Folder(tables), 2)
    with pytest.raises(Rejected) as refusal:
        read_request(YearRequest, scenario.request | {"instance_id": "2"}, [])
    (note,) = map(scenario.placed, refusal.value.notes)
    assert note.path == "OperationScenario_Component_Battery.csv, row 3, column charge_efficiency"
    assert "95" in note.message
    assert scenario.placed(Note("", "Elsewhere.")) == Note("", "Elsewhere.")


def test_a_result_is_written_under_flexs_names_and_in_its_units():
    run = {
        "cost_eur": 12.34,
        "hourly": {name: np.full(25, 0.324).tolist() for name in FLOWS | STATES},
        "monthly": {name: [8.1] for name in FLOWS},
        "totals": dict.fromkeys(FLOWS, 8.1),
    }
    files = tables_of(7, {"hours": 25, "months": ["2019-01"], "reference": run, "optimum": None})
    read = {name: list(csv.DictReader(io.StringIO(content.decode()))) for name, content in files}
    assert list(read) == [f"OperationResult_Ref{period}_S7.csv" for period in ("Hour", "Month", "Year")]
    hours, (month,), (year,) = read.values()
    assert len(hours[0]) == 3 + 53
    assert [(row["ID_Scenario"], row["Hour"], row["DayHour"]) for row in hours[23:]] == [
        ("7", "24", "24"),
        ("7", "25", "1"),
    ]
    for column, value in {
        "Grid": 324,
        "BatSoC": 324,
        "FiT": 0.0324,
        "T_Room": 0.324,
        "HotWaterHourlyCOP": 0.324,
    }.items():
        assert float(hours[0][column]) == value
    assert (month["Month"], month["Load"], year["Load"], year["TotalCost"]) == ("1", "8100.0", "8100.0", "1234.0")
    assert "BatSoC" not in month
