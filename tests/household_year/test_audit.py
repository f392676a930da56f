"""Each check fails on a result that is wrong in its way."""

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt_services.household_operation.year.audit import audit
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import YearResult
from tests.household_year.houses import family, solved


@pytest.fixture(scope="module", params=[False, True], ids=["mended", "like_flex"])
def right(request):
    document = family(days=1, like_flex=request.param)
    return document, solved(document)


def failures(document, result):
    auditor = Auditor()
    audit(read_request(YearRequest, document, []), result, auditor)
    return auditor.failures.keys()


@pytest.mark.parametrize("run", ["reference", "optimum"])
@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("pv_kwh", "given"),
        ("room_c", "building"),
        ("mass_c", "building"),
        ("water_tank_c", "tanks"),
        ("space_electricity_kwh", "heat"),
        ("fuel_kwh", "heat"),
        ("import_kwh", "balance"),
        ("import_kwh", "cost"),
        ("export_kwh", "sums"),
        ("battery_level_kwh", "stores"),
        ("vehicle_level_kwh", "stores"),
    ],
)
def test_a_wrong_hour_is_found(right, run, name, check):
    result = YearResult.model_validate(right[1])
    getattr(result, run).hourly[name][5] += 0.01
    assert check in failures(right[0], result)


@pytest.mark.parametrize(
    ("values", "check"),
    [
        ({"grid_to_battery_kwh": 99}, "routes"),
        ({"pv_curtailed_kwh": -1}, "signs"),
        ({"battery_charge_kwh": 5}, "limits"),
        ({"battery_charge_kwh": 1, "battery_discharge_kwh": 1}, "one_way"),
        ({"room_heating_kwh": 1, "room_cooling_kwh": 1}, "one_way"),
        ({"room_c": 15}, "shortfalls"),
    ],
)
def test_an_unsound_optimum_is_found(right, values, check):
    result = YearResult.model_validate(right[1])
    for name, value in values.items():
        result.optimum.hourly[name][5] = value
    assert check in failures(right[0], result)


def test_a_wrong_whole_is_found(right):
    document, result = right
    assert not failures(document, YearResult.model_validate(result))
    invented = {"asset_id": "room", "limit": "min_c", "time": result["start"], "amount": 1, "unit": "K"}
    for change, check in (
        ({"hours": 2}, "shape"),
        ({"saving_eur": 99}, "cost"),
        ({"shortfalls": [invented]}, "shortfalls"),
    ):
        assert failures(document, YearResult.model_validate(result | change)) == {check}


def test_an_optimum_that_ends_emptier_is_found():
    document = family(days=1)
    result = YearResult.model_validate(solved(document))
    result.optimum.hourly["vehicle_level_kwh"][-1] -= 1
    assert "comparison" in failures(document, result)
