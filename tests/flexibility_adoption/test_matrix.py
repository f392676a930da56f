"""What is made of the matrix of `flexibility-value`."""

import json
from pathlib import Path

import numpy as np
import pytest

from commonwatt_services.dso_flexibility.adoption.savings import savings_of
from commonwatt_services.dso_flexibility.value.matrix import ARTIFACT, ValueMatrix
from tests.flexibility_adoption.asking import HOUSES, answer, solved, warned


def matrix(amounts, heat_pump_kw=(0, 100, 400), boiler_kw=(0, 100), **changes):
    costs = dict.fromkeys(("avoided_energy_cost_eur", "avoided_peak_cost_eur", "avoided_cost_eur"), amounts)
    counts = {"heat_pumps": list(range(len(heat_pump_kw))), "boilers": list(range(len(boiler_kw)))}
    return {"days": 365, "heat_pump_kw": list(heat_pump_kw), "boiler_kw": list(boiler_kw)} | counts | costs | changes


def read(document):
    warnings = []
    return savings_of(ValueMatrix.model_validate(document), warnings), [note.path for note in warnings]


def test_the_artifact_of_a_real_job_fits_as_it_is():
    """`flexibility-value` wrote the file, for the generated fleet and the four days of its own tests."""
    real = json.loads(Path(__file__).with_name(ARTIFACT).read_text())
    assert real.keys() == ValueMatrix.model_fields.keys()
    result = solved(matrix=real, end_year=2030)
    yearly_eur = np.array(real["avoided_cost_eur"]) * 365 / 4
    assert np.array(result["yearly_matrix"]["avoided_cost_eur"]) == pytest.approx(yearly_eur)
    assert "covers 4 days, and is multiplied by 91.2" in warned(result, "matrix.days")
    assert result["central"]["saving_chf"][-1] > 0


def test_amounts_are_bilinear_inside_the_grid_and_held_outside():
    savings, warnings = read(matrix([[0, 10], [20, 40], [50, 60]], days=366))
    assert savings.at(np.array([50, 250, 900, 900]), np.array([50, 0, 50, 900]))[0].tolist() == [17.5, 35, 55, 60]
    assert warnings == ["matrix.avoided_co2_kg"]


def test_leaving_the_grid_is_named_with_its_year():
    result = solved(matrix=matrix([[0, 1e4], [2e4, 4e4], [5e4, 6e4]]))
    year = next(
        year for year, kw in zip(result["years"], result["central"]["controlled_heat_pump_kw"], strict=True) if kw > 400
    )
    assert f"pass the matrix's 400 kW by {year}" in warned(result, "matrix.heat_pump_kw")
    assert max(result["central"]["saving_chf"]) <= 6e4


@pytest.mark.parametrize(
    ("document", "filled"),
    [
        (matrix([[0, 10], [None, 40], [80, 90]]), [[0, 10], [20, 40], [80, 90]]),
        (matrix([[0, 10], [20, 40], [50, None]]), [[0, 10], [20, 40], [50, 50]]),
        (matrix([[100]], [300], [100]), [[0, 25], [75, 100]]),
    ],
)
def test_missing_cells_are_filled_and_named(document, filled):
    savings, warnings = read(document)
    assert savings.amounts[0].tolist() == filled
    assert "matrix.avoided_cost_eur" in warnings
    assert solved(matrix=document, end_year=2025)["yearly_matrix"]["avoided_cost_eur"] == filled


def test_a_loss_is_borne_by_all_and_no_provider_pays():
    curves = solved(matrix=matrix([[0], [-900]], [0, 100], [0]), parameters={"flex_economic_weight": 0}, end_year=2026)[
        "central"
    ]
    assert curves["saving_chf"][-1] == -900
    assert curves["paid_to_providers_chf"] == [0] * 4


@pytest.mark.parametrize(
    ("document", "path"),
    [
        (matrix([[0, None], [None, None], [None, None]]), "matrix.avoided_cost_eur"),
        (matrix([[0, 1], [1, 1], [1, 1]], [0, 100, 100]), "matrix.heat_pump_kw"),
        ({"instance_id": "value", "name": ARTIFACT}, "matrix"),
    ],
)
def test_a_matrix_without_use_is_rejected(document, path):
    result = answer(matrix=document)
    assert (result["status"], result["errors"][0]["path"]) == ("rejected", path)


def test_an_offer_that_draws_nobody_is_named():
    result = solved(
        matrix=matrix([[0], [1200]], [0, 1000], [0]), stock=[HOUSES | {"heating": "heat_pump"}], end_year=2025
    )
    assert result["central"]["controlled_share"] == [0, 0, 0]
    assert "best offer is 0.05 CHF" in warned(result, "parameters.flex_expected_chf_per_month")


def test_a_saving_that_levels_off_lowers_the_offer_and_holds_owners_back():
    rising, level = (
        solved(matrix=matrix([[0], [6e4], [top]], [0, 1000, 100_000], [0]), stock=[HOUSES | {"heating": "heat_pump"}])[
            "central"
        ]
        for top in (6e6, 6e4)
    )
    assert rising["offer_chf_per_kw_month"] == pytest.approx([0.5 * 60 / 12] * 28)
    assert level["offer_chf_per_kw_month"][-1] == pytest.approx(0.5 * 6e4 / 12 / level["controlled_heat_pump_kw"][-1])
    assert 1000 < level["controlled_heat_pump_kw"][-1] < rising["controlled_heat_pump_kw"][-1]
