"""The stored model: its equations, its affine form and its format."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from commonwatt_services.household_operation.thermal.model import Circuit, State, ThermalModel, Weather
from tests.thermal_model.houses import START_SECONDS, TRUE, simulated

STORED = json.loads((Path(__file__).parent / "format_1.model.json").read_text())


def test_a_house_of_one_store_cools_and_warms_by_the_textbook():
    circuit = Circuit(loss_kw_per_k=0.2, indoor_kwh_per_k=2.0, mass_kwh_per_k=1e-4, coupling_kw_per_k=1e-4)
    response = ThermalModel(circuit=circuit).response(State(20, 20, 0), Weather(0, 3600, np.zeros(10)))
    assert response.free_c[-1] == pytest.approx(20 / math.e, abs=1e-3)
    assert response.indoor_c(np.ones(10))[-1] == pytest.approx(20 / math.e + 5 * (1 - 1 / math.e), abs=5e-3)


def test_it_follows_the_simulated_house_from_an_observed_state():
    indoor, outdoor, power, sun = simulated()
    model, outdoor = ThermalModel(circuit=Circuit(**TRUE)), (outdoor[1:] + outdoor[:-1]) / 2
    state = model.observe(State(15, 15, 0), 900, indoor[1:481], outdoor[:480], power[:480])
    response = model.response(state, Weather(0, 900, outdoor[480:576], sun[480:576]))
    assert np.std(response.indoor_c(power[480:576]) - indoor[481:577]) < 0.07
    assert response.indoor_c(power[480:576]).mean() == pytest.approx(indoor[481:577].mean(), abs=0.03)


def test_the_step_length_does_not_change_a_prediction():
    model, state = ThermalModel(circuit=Circuit(**TRUE, heat_rise_per_k=0.03)), State(20, 19, 1)
    outdoor, power = np.array([-3.0, 0, 4]), np.array([5.0, 0, 2])
    coarse = model.states(state, Weather(0, 3600, outdoor), power)
    fine = model.states(state, Weather(0, 300, outdoor.repeat(12)), power.repeat(12))
    assert fine[11::12] == pytest.approx(coarse, abs=1e-9)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(-4, 4), min_size=4, max_size=4), st.sampled_from([1, 900, 86_400]), st.integers(0, 99))
def test_more_heat_never_predicts_a_colder_room_whatever_the_weights(powers_of_ten, step_seconds, seed):
    random, stored = np.random.default_rng(seed), json.loads(json.dumps(STORED))
    stored["circuit"] |= {name: 10.0**each for name, each in zip(TRUE, powers_of_ten, strict=False)}
    for layer in stored["network"]["layers"]:
        layer["weights"] = random.normal(0, 5, np.shape(layer["weights"])).tolist()
    model, state = ThermalModel.model_validate(stored), State(20, 18, 1)
    weather = Weather(START_SECONDS, step_seconds, random.uniform(-20, 20, 12))
    power, more = random.uniform(0, 5, 12), random.uniform(0, 5, 12) * random.integers(0, 2, 12)
    response, indoor = model.response(state, weather), model.states(state, weather, power)[:, 0]
    assert (response.matrix() >= 0).all()
    assert response.free_c + response.matrix() @ power == pytest.approx(indoor, rel=1e-9, abs=1e-9)
    assert (model.states(state, weather, power + more)[:, 0] >= indoor).all()


def test_a_model_stored_in_format_1_predicts_as_it_did():
    model = ThermalModel.model_validate(STORED)
    response = model.response(State(20, 20, 1), Weather(START_SECONDS, 3600, np.linspace(-5, 5, 24)))
    assert response.indoor_c(np.ones(24))[[0, 11, 23]] == pytest.approx([19.708006, 19.10982, 20.300661], abs=1e-5)
    assert model.model_dump() == STORED


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"circuit": STORED["circuit"] | {"loss_kw_per_k": -0.1}},
        {"network": STORED["network"] | {"layers": STORED["network"]["layers"][1:]}},
        {"network": STORED["network"] | {"timezone": "Nowhere"}},
    ],
)
def test_a_model_that_is_damaged_or_of_a_later_format_is_refused(change):
    with pytest.raises(ValidationError):
        ThermalModel.model_validate(STORED | change)
