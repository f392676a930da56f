"""The oracle's accuracy in real weather: `python -m benchmarks.oracle_accuracy DATA_FOLDER [PART ...]`.

The parts are `sizes` and `variants`. The fleets are generated.
"""

import gzip
import io
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import _peak_mib, machine_description, markdown_table
from commonwatt.context import Context
from commonwatt.files.series import put_in_place
from commonwatt.job import run_job
from commonwatt_services.dso_flexibility.oracle.coverage import outside_training
from commonwatt_services.dso_flexibility.oracle.day import day_of
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT, Oracle
from commonwatt_services.dso_flexibility.oracle.operation import OPERATION
from commonwatt_services.dso_flexibility.oracle.pools import pool_of
from commonwatt_services.dso_flexibility.oracle.result import TABLE
from commonwatt_services.dso_flexibility.oracle.runs import midnights_of, of_days, simulated_runs
from commonwatt_services.dso_flexibility.oracle.scoring import pool_score, trial_of
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.weather import read_weather
from commonwatt_services.dso_flexibility.value.reference_year import reference_year

VARIANTS: dict[str, dict[str, Any]] = {
    "Grid, energy debt": {},
    "Grid, no debt": {"energy_debt": False},
    "Random, energy debt": {"sampling": "random"},
    "Random, no debt": {"sampling": "random", "energy_debt": False},
    "Grid, energy debt, a model per step": {"baseline_models": 96, "rebound_models": 96, "leaves": 16},
}


def brussels(data: Path) -> dict[str, Any]:
    columns = {"temperature_c": "temperature_2m", "irradiance_w_per_m2": "shortwave_radiation"}
    weather = {key: {"file": "weather/brussels_2024_open_meteo.csv", "column": name} for key, name in columns.items()}
    weather["irradiance_w_per_m2"]["unit"] = "none"
    put_in_place({"weather": weather}, [(weather, key, key) for key in columns], data, lambda _: None)
    return weather


def muehldorf(data: Path) -> dict[str, Any]:
    packed = (data / "weather/dwd_try2010_region13_muehldorf.dat.gz").read_bytes()
    return reference_year(gzip.decompress(packed).decode("latin-1"), 2025) or {}


def request(weather: dict[str, Any], each: int, fleet_seed: int = 0, **training: Any) -> dict[str, Any]:
    fleet = {"heat_pumps": each, "boilers": each, "seed": fleet_seed}
    return {"instance_id": "a", "timezone": "Europe/Zurich", "fleet": fleet, "weather": weather, "training": training}


def trained(document: dict[str, Any]) -> tuple[dict[str, Any], dict[str, bytes], float]:
    began = time.process_time()
    result = run_job(OPERATION, document, context := Context())
    if result["status"] != "ok":
        raise SystemExit(f"The training is {result['status']}: {result['errors'] + result['warnings']}")
    return result, context.artifacts, time.process_time() - began


def sizes(data: Path) -> None:
    result, files, cpu_seconds = trained(request(brussels(data), 1500))
    rows = []
    for pool in result["pools"]:
        steps, sized = pool["error_by_step"], (f"{pool[name]:,.0f}" for name in ("heat_pumps", "boilers", "nominal_kw"))
        errors = pool["normalised_error"], steps[0], max(steps), pool["error_without_past_power"]
        errors += (pool["yesterday_error"],)
        rows.append([*sized, *(f"{error:.3f}" for error in errors), f"{100 * pool['energy_error']:+.1f} %"])
    header = ["Heat pumps", "Boilers", "Nominal kW", "Error", "First step", "Worst step", "No past power", "Yesterday"]
    print(markdown_table([*header, "Energy"], rows))
    print({name: result[name] for name in ("controlled", "uncontrolled", "training", "test", "warnings")})
    print(f"{cpu_seconds:.0f} s of CPU, {_peak_mib():.0f} MiB.", {name: len(file) for name, file in files.items()})
    elsewhere(Oracle.model_validate_json(files[ARTIFACT]), request(muehldorf(data), 400, 1, controlled_runs=1))


def elsewhere(oracle: Oracle, document: dict[str, Any]) -> None:
    """Other buildings through a whole year of another climate, under random signals."""
    asked, rows = OPERATION.read_request(document, []), []
    weather = read_weather(asked.weather, asked.zone)
    fleet, midnights = build_fleet(asked.fleet, weather, []), midnights_of(weather)[7:]
    masks = np.array([fleet.is_heat_pump, ~fleet.is_heat_pump])
    run = simulated_runs(fleet, weather, masks, asked.training, np.random.default_rng(1), lambda _: None)[1]
    for row, name in enumerate(("400 heat pumps", "400 boilers")):
        pool, own_kw = pool_of(fleet, masks[row]), run.power_kw[row].copy()
        score = pool_score(trial_of(oracle, weather, pool, row, [run], midnights))
        for first in midnights:
            known = weather.temperature_c[: first + 96], weather.irradiance_w_per_m2[: first + 96]
            day = day_of(oracle, pool, weather.day_of_week[first], *known, own_kw[:first], run.signal[:first])
            own_kw[first : first + 96] = day.predict(run.signal[first : first + 96])
        drift = of_days(own_kw, midnights).mean() / score.mean_kw - 1
        errors = (f"{error:.3f}" for error in (score.normalised_error, score.yesterday_error))
        rows.append([name, *errors, *(f"{100 * share:+.1f} %" for share in (score.energy_error, drift))])
        print([each.message for each in outside_training(oracle, pool, of_days(weather.temperature_c, midnights))])
    print(markdown_table(["Pool", "Error", "Yesterday", "Energy", "Energy, fed its own predictions"], rows))


def variants(data: Path) -> None:
    rows = []
    for name, settings in VARIANTS.items():
        result, files, cpu_seconds = trained(request(muehldorf(data), 400, **settings))
        table, last = pd.read_parquet(io.BytesIO(files[TABLE])), len(result["pools"]) - 1
        # The test's pools are the boilers, the heat pumps and both, each by size.
        whole = [result["pools"][index] for index in (last // 3, 2 * (last // 3) + 1, last)]
        on = table[~table["force_off"] & (table["pool"] == last)]
        paid_back = (on["predicted_kw"] - on["baseline_kw"]).sum()
        paid_back /= (on["simulated_kw"] - on["simulated_baseline_kw"]).sum()
        errors = result["normalised_error"], *(pool["normalised_error"] for pool in whole)
        rows.append(
            [name, *(f"{each:.3f}" for each in errors), f"{100 * (paid_back - 1):+.1f} %", f"{cpu_seconds:.0f}"]
        )
    errors = result["yesterday_error"], *(pool["yesterday_error"] for pool in whole)
    rows.append(["Repeating yesterday", *(f"{each:.3f}" for each in errors), "", ""])
    header = ["Variant", "All pools", "400 boilers", "400 heat pumps", "Both", "Rebound's energy", "CPU s"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    for part in sys.argv[2:] or ("sizes", "variants"):
        {"sizes": sizes, "variants": variants}[part](Path(sys.argv[1]))
    print(machine_description(["numpy", "numba", "lightgbm"]))
