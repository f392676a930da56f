"""Each check fails on a result that was right until one thing in it changed."""

import io
from operator import attrgetter

import pandas as pd
import pytest

from commonwatt.audit import Auditor
from commonwatt.context import Context
from commonwatt_services.dso_flexibility.simulation.operation import OPERATION
from commonwatt_services.dso_flexibility.simulation.result import YearlyHeat
from tests.fleet_simulation.fleets import BOILER, HOUSE, daily, request

TUNED = {"id": "tuned", "device": "heat_pump", "area_m2": 120, "group": "free"}


@pytest.fixture(scope="module")
def right():
    groups = [daily("heat_pumps", "00:00", "03:00"), daily("boilers", "06:00", "22:00")]
    document = request(fleet={"buildings": [HOUSE, BOILER, TUNED]}, groups=groups, building_power=True)
    asked = OPERATION.read_request(document, [])
    return asked, OPERATION.solve(asked, Context())


def failures(asked, result):
    auditor = Auditor()
    OPERATION.audit(asked, result, auditor)
    return auditor.failures.keys()


def test_the_right_result_passes(right):
    assert not failures(*right)


@pytest.mark.parametrize(
    ("check", "name", "column", "row", "change"),
    [
        ("energy_balance", "buildings", "controlled_envelope_loss_kwh", 0, lambda kwh: kwh * 1.002),
        ("energy_balance", "buildings", "uncontrolled_end_tank_c", 1, lambda celsius: celsius + 0.2),
        ("energy_balance", "buildings", "start_room_c", 0, lambda _: float("nan")),
        ("efficiency", "buildings", "controlled_electricity_kwh", 1, lambda kwh: kwh - 0.01),
        ("efficiency", "buildings", "controlled_electricity_kwh", 0, lambda kwh: kwh / 3),
        ("hot_water", "buildings", "controlled_cold_water_litres", 1, lambda litres: litres + 1),
        ("as_asked", "buildings", "resistance_k_per_kw", 0, lambda _: 5.01),
        ("as_asked", "buildings", "id", 2, lambda _: "other"),
        ("force_off", "power", "controlled_kw", 0, lambda _: 0.01),
        ("force_off", "power", "force_off", 20, lambda _: True),
        ("force_off", "power", "controlled_kw", 400, lambda kw: kw + 0.01),
        ("power_limits", "power", "uncontrolled_kw", 50, lambda _: 99.0),
        ("power_limits", "power", "uncontrolled_kw", 50, lambda _: -0.1),
        ("tables", "power", "time", 5, lambda time: time + pd.Timedelta(hours=1)),
        ("building_power", "building-power", "flat_kw", 9, lambda kw: kw + 1),
    ],
)
def test_a_changed_table_fails(right, check, name, column, row, change):
    asked, result = right[0], right[1].model_copy(deep=True)
    table = pd.read_parquet(io.BytesIO(result.tables[f"{name}.parquet"]))
    table.loc[row, column] = change(table.loc[row, column])
    result.tables[f"{name}.parquet"] = table.to_parquet()
    assert check in failures(asked, result)


@pytest.mark.parametrize(
    ("check", "part", "field"),
    [
        ("power", "controlled", "peak_kw"),
        ("sums", "controlled.balance", "stored_kwh"),
        ("sums", "uncontrolled", "electricity_kwh"),
        ("comfort", "controlled", "lowest_room_c"),
        ("comfort", "controlled", "cold_kelvin_hours"),
        ("rebound", "rebound", "rebound_kw"),
        ("rebound", "rebound", "rebound_kwh"),
        ("rebound", "rebound", "withheld_kwh"),
    ],
)
def test_a_changed_figure_fails(right, check, part, field):
    result = right[1].model_copy(deep=True)
    holder = attrgetter(part)(result.groups[0])
    setattr(holder, field, getattr(holder, field) + 1)
    assert check in failures(right[0], result)


def test_a_false_claim_fails(right):
    asked, result = right
    perfect = YearlyHeat(buildings=1, register_kwh=9000, simulated_kwh=9000, mean_error=0, largest_error=0)
    assert "yearly_heat" in failures(asked, result.model_copy(update={"yearly_heat": perfect}))
    assert "as_asked" in failures(asked, result.model_copy(update={"generated_weather": False}))
