"""The ranking against SciPy's Sobol indices, and the fit's intervals: `python -m benchmarks.adoption_accuracy`."""

import math

import numpy as np
from scipy.stats import sobol_indices, uniform

import commonwatt
from commonwatt_services.dso_flexibility.adoption.example import example
from commonwatt_services.dso_flexibility.adoption.operation import OPERATION
from commonwatt_services.dso_flexibility.adoption.parameters import WEIGHTS
from commonwatt_services.dso_flexibility.adoption.request import OBSERVED
from commonwatt_services.dso_flexibility.adoption.result import RANKED
from commonwatt_services.dso_flexibility.adoption.savings import savings_of
from commonwatt_services.dso_flexibility.adoption.simulation import setting_of
from commonwatt_services.dso_flexibility.adoption.solve import given_values
from commonwatt_services.dso_flexibility.adoption.uncertainty import run_all

HISTORIES = 20
KNOWN = dict(zip(WEIGHTS, (0.006, 0.05, 0.15, 0.02, 0.25, 0.3), strict=True))


def rankings() -> None:
    document = example() | {"start_year": 2023, "history": [], "step_years": 1, "runs": 1000}
    request = OPERATION.read_request(document, [])
    setting, names = setting_of(request, savings_of(request.matrix, [])), [each.name for each in request.uncertain]

    def outcomes(columns: np.ndarray) -> np.ndarray:
        curves = run_all(setting, given_values(request), names, columns.T, math.inf)
        return np.array([curves[name][-1] for name in RANKED])

    ranges = [uniform(each.low, each.high - each.low) for each in request.uncertain]
    peer = sobol_indices(func=outcomes, n=512, dists=ranges, rng=0).total_order
    for ranking, theirs in zip(
        commonwatt.solve(OPERATION.name, document)["uncertainty"]["rankings"], peer, strict=True
    ):
        off = max(abs(each["total_share"] - theirs[names.index(each["parameter"])]) for each in ranking["parameters"])
        print(f"{ranking['outcome']}: explains {ranking['explained']:.2f}, and is at most {off:.3f} off SciPy's")


def intervals() -> None:
    document = example() | {"end_year": 2024, "history": [], "step_years": 1, "uncertain": []}
    truth, random = (
        commonwatt.solve(OPERATION.name, document | {"parameters": KNOWN})["central"],
        np.random.default_rng(0),
    )
    inside = 0
    for _ in range(HISTORIES):
        noisy = {name: random.normal(truth[name][1:], 0.01 * np.mean(truth[name][1:])).tolist() for name in OBSERVED}
        history = [{"year": 2017 + at} | {name: noisy[name][at] for name in OBSERVED} for at in range(8)]
        weights = commonwatt.solve(OPERATION.name, document | {"history": history})["calibration"]["weights"]
        inside += sum(weight["low"] <= KNOWN[weight["name"]] <= weight["high"] for weight in weights)
    print(f"With 1 % of noise, {inside} of {HISTORIES * len(KNOWN)} intervals hold the known weight")


if __name__ == "__main__":
    rankings()
    intervals()
