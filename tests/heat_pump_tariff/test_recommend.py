"""The recommended agreed power."""

import itertools
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from commonwatt.cli import app
from commonwatt_services.household_operation.tariff.calendar import calendar_of
from commonwatt_services.household_operation.tariff.slovenia import slovenia
from tests.heat_pump_tariff.writing import december, solved, warned


def test_a_lone_peak_is_paid_as_excess_and_a_repeated_one_is_agreed():
    load_kw = np.ones(31 * 96)
    load_kw[32] = 5  # costs 0.9 of the rate as excess
    assert solved(december(load_kw))["recommendation"]["agreed_kw"] == [2, 2, 2, 2, None]
    load_kw[32:48] = 5  # costs 3.6 times the rate, which is more than all four blocks' rates together
    result = solved(december(load_kw, agreed_kw=[6] * 5))
    assert result["recommendation"]["agreed_kw"] == [5, 5, 5, 5, None]
    assert result["saving_eur"] == pytest.approx(1.71126 + 0.91224 + 0.16297 + 0.00407)
    assert "block 5 never occurs" in warned(result)
    assert solved(december(load_kw, agreed_kw=[3] * 5, pays_excess=False))["saving_eur"] < 0


@pytest.mark.parametrize(("power_kw", "phases", "floor_kw"), [(17, 3, 4.6), (11, 3, 3.5), (7, 1, 2.2)])
def test_the_floor_follows_the_connection(power_kw, phases, floor_kw):
    result = solved(december(np.ones(31 * 96), connection={"power_kw": power_kw, "phases": phases}))
    assert result["recommendation"]["agreed_kw"][:4] == [floor_kw] * 4


@pytest.mark.parametrize("seed", range(3))
def test_against_every_allowed_choice(seed):
    random = np.random.default_rng(seed)
    block = calendar_of(slovenia(), 1_764_543_600 + 900 * np.arange(31 * 96)).block
    load_kw = random.uniform(0, 1, len(block)) * random.uniform(2, 3.6, 5)[block]
    costs = {
        (at, tenths): rate * (tenths / 10 + 0.9 * np.sqrt(((load_kw[block == at] - tenths / 10).clip(0) ** 2).sum()))
        for at, rate in enumerate([1.71126, 0.91224, 0.16297, 0.00407])
        for tenths in range(20, 37)
    }
    best = min(
        itertools.combinations_with_replacement(range(20, 37), 4), key=lambda c: sum(map(costs.get, enumerate(c)))
    )
    assert solved(december(load_kw))["recommendation"]["agreed_kw"][:4] == [tenths / 10 for tenths in best]


def test_gaps_and_part_months_are_named():
    load_kw = np.ones(33 * 96)
    load_kw[10:20] = np.nan
    result = solved(december(load_kw))
    assert result["recommendation"]["months"] == ["2025-12"]
    assert "10 quarter-hours have no reading" in warned(result)
    assert "2026-01" in warned(result)


def test_from_the_real_export_on_the_command_line(shared, tmp_path):
    export = shared / "data/meter-exports/moj_elektro_2024-01_2024-10.csv.gz"
    request, out = tmp_path / "request.json", tmp_path / "result.json"
    request.write_text(json.dumps({"task": "recommend", "load_kw": {"file": str(export), "column": "offtake"}}))
    outcome = CliRunner().invoke(app, ["solve", "heat-pump-tariff", str(request), "--out", str(out)])
    assert outcome.exit_code == 0, outcome.output
    result = json.loads(out.read_text())
    assert result["recommendation"]["months"] == [f"2024-0{month}" for month in range(1, 10)]
    assert all(1.8 <= each <= 8 for each in result["recommendation"]["agreed_kw"])
    assert "one source" in result["unconfirmed"][0]
