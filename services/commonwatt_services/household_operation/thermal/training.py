"""Train the network on the heat that the RC model leaves unexplained in each step."""

import warnings

import numpy as np

from commonwatt_services.household_operation.thermal.forecasts import Forecasts
from commonwatt_services.household_operation.thermal.model import Circuit, ThermalModel
from commonwatt_services.household_operation.thermal.network import Layer, Network, inputs_of
from commonwatt_services.household_operation.thermal.record import Record

MOST_STEPS = 5000


def with_network(circuit: Circuit, record: Record, end: int, timezone: str, seed: int) -> ThermalModel:
    """Trained on the steps before `end`."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    steps = record.origins(0, end)
    if len(steps) > MOST_STEPS:
        steps = np.sort(np.random.default_rng(seed).choice(steps, MOST_STEPS, replace=False))
    errors_k = Forecasts(record, steps, end, 1).errors_k(ThermalModel(circuit=circuit))[:, 0]
    missed_kw = -errors_k / circuit.step_matrices(record.weather.step_seconds)[1][0, 1]
    missed_kw = missed_kw.clip(*np.quantile(missed_kw, [0.005, 0.995]))  # an open window teaches nothing
    scale_kw = max(float(missed_kw.std()), 1e-9)
    inputs = inputs_of(record.weather, timezone)[steps]
    regressor = MLPRegressor(
        hidden_layer_sizes=(12, 12), activation="tanh", solver="lbfgs", alpha=5.0, max_iter=150, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it is judged on later days, however far it got
        regressor.fit(inputs, missed_kw / scale_kw)
    network = Network(
        timezone=timezone,
        uses_irradiance=bool(inputs[:, -1].any()),
        lowest_inputs=inputs.min(axis=0).tolist(),
        highest_inputs=inputs.max(axis=0).tolist(),
        layers=[
            Layer(weights=weights.round(6).tolist(), biases=biases.round(6).tolist())
            for weights, biases in zip(regressor.coefs_, regressor.intercepts_, strict=True)
        ],
        scale_kw=scale_kw,
    )
    return ThermalModel(circuit=circuit, network=network)
