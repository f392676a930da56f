"""A table of buildings, as people save one."""

import openpyxl
import pytest

from commonwatt.cli.running import read_named_files
from commonwatt.errors import Rejected
from commonwatt.files.buildings import RANGES
from commonwatt_services.dso_flexibility.simulation.fleet_part import Building
from tests.fleet_simulation.fleets import request, solved

BUILDINGS = [
    {"id": "0042", "device": "heat_pump", "area_m2": 1200.5, "construction_year": 1985, "heating_kwh_per_year": 98500},
    {"id": "Rüti 7", "device": "boiler", "area_m2": 90},
]
HEADER = "id,device,area_m2,construction_year,heating_kwh_per_year\n"


def read(folder, content=None, name="buildings.csv"):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    document = request(fleet={"buildings": {"file": name}})
    read_named_files(document, folder)
    return document


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "0042,heat_pump,1200.5,1985,98500\nRüti 7,boiler,90,,\n",
        HEADER + '0042,HP,"1,200.5",1985,"98,500"\n\nRüti 7,Electric boiler,90,n/a,-\nTotal,,1290.5,,\n',
        (
            "Register 2026\r\n\r\nEGID;Street;Device type;Heated area (m²);Year built;Heating (kWh/year)\r\n"
            "0042;Hauptgasse 1;Wärmepumpe;1'200,5;1985;98'500\r\nRüti 7;;Elektroboiler;90;;\r\n"
        ).encode("cp1252"),
        (HEADER.replace(",", "\t") + "0042\tHeat pump\t1.200,5\t1985\t98.500\nRüti 7\tEH\t90\n").encode("utf-16"),
    ],
)
def test_each_form_gives_the_same_buildings(tmp_path, content):
    assert read(tmp_path, content)["fleet"]["buildings"] == BUILDINGS


def test_a_group_that_is_typed_in_two_ways_is_one(tmp_path):
    rows = "id;device;occupants;group\na;boiler;2;Night\nb;boiler;2;night.\nc;boiler;2;Night+\n"
    assert [each["group"] for each in read(tmp_path, rows)["fleet"]["buildings"]] == ["Night", "Night", "Night+"]


def test_a_workbook_is_simulated(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.strip().split(","), *(list(building.values()) for building in BUILDINGS)):
        book.active.append(row)
    book.save(tmp_path / "register.xlsx")
    document = read(tmp_path, name="register.xlsx")
    assert document["fleet"]["buildings"] == BUILDINGS
    assert solved(document)[1]["buildings.parquet"]["id"].tolist() == ["0042", "Rüti 7"]


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        (HEADER + "a,gas boiler,90\nb,boiler,many\n", "Line 2, `device`: 'gas boiler'.*Line 3, `area_m2`: 'many'"),
        (HEADER + "a,boiler,90\na,boiler,80\n", "Line 3, `id`: 'a' is on line 2 too"),
        (HEADER + "a,boiler,12.500\n", "may be 12.5 or 12500"),
        (HEADER + "a,heat_pump,90,1985,18\n", "not between 100 and"),
        (HEADER + "a,boiler,90,1985.5\n", "not a year"),
        (HEADER + ",boiler,90\n", "names no building"),
        (HEADER, "no buildings"),
        ("id,device,area\na,boiler,90\n", "Write `area_m2`"),
        ("id,area_m2\na,90\n", "No header"),
        ("device,area_m2\nboiler,90\n", "no column `id`"),
        (None, "buildings.csv"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, content, pattern):
    with pytest.raises(Rejected, match=pattern):
        read(tmp_path, content)


def test_the_reader_knows_the_request_s_fields_and_ranges():
    fields = Building.model_json_schema()["properties"]
    numbers = {name: field["anyOf"][0] for name, field in fields.items() if name not in ("id", "device", "group")}
    assert {name: (field["minimum"], field["maximum"]) for name, field in numbers.items()} == RANGES
