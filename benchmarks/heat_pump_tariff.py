"""A heating season's replay on a measured load: `python -m benchmarks.heat_pump_tariff DATA_FOLDER`."""

import sys
import time
from pathlib import Path
from typing import Any

import commonwatt
from benchmarks.measuring import _peak_mib, machine_description, markdown_table
from commonwatt.files.series import put_in_place

_HEAT_PUMPS = {
    "Continuous": {"max_kw": 3.5},
    "Modes": {"modes": {"eco_kw": 1.2, "normal_kw": 2.2, "boost_kw": 3.5}},
}
_COLUMNS = ("supply_eur", "network_energy_eur", "agreed_power_eur", "excess_power_eur", "total_eur")
_COMFORT = ("mean_c", "lowest_c", "too_cold_kelvin_hours", "too_warm_kelvin_hours")


def request(data: Path) -> dict[str, Any]:
    """The load and the weather are real. The house and its heat pump are assumed."""
    document: dict[str, Any] = {
        "task": "replay",
        "timezone": "Europe/Ljubljana",
        "start": "2024-01-08T00:00",
        "end": "2024-04-01T00:00",
        "rates_of_month": "2025-12",
        "agreed_kw": [3.6] * 5,
        "load_kw": {"file": "meter-exports/moj_elektro_2024-01_2024-10.csv.gz", "column": "offtake"},
        "outdoor_c": {"file": "weather/brussels_2024_open_meteo.csv", "column": "temperature_2m"},
        "supply_eur_per_kwh": 0.12,
        "simple_building": {"heat_loss_kw_per_k": 0.25},
        "comfort": {"min_c": 20.5, "max_c": 22.5},
    }
    put_in_place(document, [(document, key, key) for key in ("load_kw", "outdoor_c")], data, lambda _: None)
    return document


def main(data: Path) -> None:
    document, rows = request(data), []
    for name, heat_pump in _HEAT_PUMPS.items():
        began = time.process_time()
        result = commonwatt.solve("heat-pump-tariff", document | {"heat_pump": heat_pump})
        if result["status"] != "ok":
            raise RuntimeError(f"It ended as {result['status']}: {result['errors'] or result['warnings']}")
        print(f"{name}: {time.process_time() - began:.1f} CPU seconds. Load errors: {result['forecast_errors']}")
        for control in ("thermostat", "controller"):
            run = result[control]
            figures = [
                *(run["bill"][column] for column in _COLUMNS),
                max(peak["peak_kw"] for peak in run["peaks"] if peak["block"] == 1),
                *(run["comfort"][column] for column in _COMFORT),
            ]
            rows.append([f"{name}, {control}", *(f"{figure:.2f}" for figure in figures)])
    print(markdown_table(["Run", *_COLUMNS, "block_1_peak_kw", *_COMFORT], rows))
    print(f"Peak memory {_peak_mib():.0f} MiB. {machine_description(['numpy', 'piqp'])}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
