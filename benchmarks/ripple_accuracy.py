"""What `ripple-control` loses with less knowledge: `python -m benchmarks.ripple_accuracy DATA_FOLDER ORACLE_FILE`.

The load forecast is tried on Zurich's load. The plans are for a generated fleet, weather, load and prices.
"""

import json
import sys
from datetime import UTC
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

import commonwatt
from benchmarks.measuring import markdown_table
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.files.series import put_in_place
from commonwatt_services.dso_flexibility.ripple.checking import AFTER_STEPS
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices
from commonwatt_services.dso_flexibility.ripple.forecast import forecast_load_kw
from commonwatt_services.dso_flexibility.ripple.operation import OPERATION
from commonwatt_services.dso_flexibility.ripple.summary import day_cost
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.physics import TAP_KWH_PER_LITRE
from commonwatt_services.dso_flexibility.simulation.simulator import simulate
from commonwatt_services.dso_flexibility.simulation.weather import generated_weather

_FLEET = {"heat_pumps": 400, "boilers": 200, "seed": 1}
_NEW_YEAR, _PAST_DAYS, _PEAK_EUR_PER_KW, _MONTH_PEAK_KW = 1_767_225_600, 28, 6, 7500


def forecast_errors(data: Path) -> str:
    """Each day from February on, from the load until noon of the day before."""
    document: dict[str, Any] = {
        **{"instance_id": "forecast", "timezone": "Europe/Zurich", "day": "2019-02-01", "fleet": _FLEET},
        **{"weather": {"generated": True}, "energy_price_eur_per_kwh": 0},
        "load_history_kw": {
            "file": "grid/ewz_zurich_load_2019.csv.gz",
            "column": "bruttolastgang",
            "unit": "kWh",
            "stamps": "end",
        },
    }
    put_in_place(document, [(document, "load_history_kw", "load_history_kw")], data, print)
    load = OPERATION.read_request(document, []).load_history_kw
    errors = []
    for first in range(31 * 96, len(load) - 95, 96):
        day = Horizon(load.start + first * 900, 900, 96, zone=ZoneInfo("Europe/Zurich"))
        ours_kw = forecast_load_kw(Series(load.values[: first - 48], load.start, 900), day)
        errors.append(np.array([ours_kw, load.values[first - 672 : first - 576]]) / day.mean(load) - 1)
    ours, last_week = np.abs(errors).mean(axis=(0, 2))
    return (
        f"The forecast's mean absolute error over {len(errors)} days: {ours:.1%}. Same as last week: {last_week:.1%}."
    )


def planned_day(oracle: dict[str, Any], day_of_year: int) -> dict[str, list[float]]:
    """By what is known: the two savings, the signals sent, and the most cold room and cold water that they add."""
    day = Horizon(_NEW_YEAR + day_of_year * 86_400, 900, 96)
    weather = generated_weather(Horizon(day.start - _PAST_DAYS * 86_400, 900, (_PAST_DAYS + 2) * 96))
    fleet = build_fleet(FleetPart.model_validate(_FLEET), weather, [])
    past = simulate(fleet, weather, steps=_PAST_DAYS * 96, per_building=True)
    load_kw, prices, start = generated_load_kw(day, 6000), generated_prices(day), weather.horizon.clock_at(0)

    def series(values: np.ndarray, first: Any = None) -> dict[str, Any]:
        return {"start": (first or day.clock_at(0)).isoformat(), "step_minutes": 15, "values": values.tolist()}

    request = {
        **{"timezone": str(UTC), "day": str(day.clock_at(0).date()), "oracle": oracle},
        "weather": {"generated": True, "start": start.isoformat(), "days": _PAST_DAYS + 2},
        **{"load_forecast_kw": series(load_kw), "energy_price_eur_per_kwh": series(prices)},
        **{"peak_price_eur_per_kw": _PEAK_EUR_PER_KW, "month_peak_kw": _MONTH_PEAK_KW},
    }
    kinds = np.where(fleet.is_heat_pump, "heat_pump", "boiler").tolist()
    meters = [
        {"id": name, "device": kind, "nominal_kw": nominal_kw, "power_kw": series(power_kw, start)}
        for name, kind, nominal_kw, power_kw in zip(
            fleet.ids, kinds, fleet.nominal_kw.tolist(), past.building_power_kw, strict=True
        )
    ]
    figures, tariff = {}, Tariff(prices, _PEAK_EUR_PER_KW, _MONTH_PEAK_KW)
    for name, known in {
        "The fleet, checked": {"fleet": _FLEET},
        "The fleet, unchecked": {"fleet": _FLEET, "check_in_simulator": False},
        "The meters alone": {"measurements": {"devices": meters}},
    }.items():
        result = commonwatt.solve("ripple-control", request | known)
        if result["status"] != "ok":
            raise RuntimeError(f"Day {day_of_year} ended as {result['status']}: {result['errors']}")
        groups = result["groups"]
        row_of = {device: row for row, group in enumerate(groups) for device in group["devices"]}
        signals = np.array([[row["value"] for row in group["force_off"]] + [0] * AFTER_STEPS for group in groups])
        rows = np.array([row_of[device] for device in fleet.ids])
        free, run = (simulate(fleet, weather, state=past.state, force_off=signals * on, groups=rows) for on in (0, 1))
        changes_kw = list((run.power_kw - free.power_kw)[:, :96])
        figures[name] = [
            result["saving_eur"],
            day_cost(tariff, load_kw, []).total_eur - day_cost(tariff, load_kw, changes_kw).total_eur,
            signals.any(axis=1).sum(),
            (run.totals.cold_kelvin_hours - free.totals.cold_kelvin_hours).max(),
            (run.totals.hot_water_missed_kwh - free.totals.hot_water_missed_kwh).max() / TAP_KWH_PER_LITRE,
        ]
    return figures


def main(data: Path, oracle_file: Path) -> None:
    print(forecast_errors(data))
    oracle = json.loads(oracle_file.read_text())
    days = [planned_day(oracle, day_of_year) for day_of_year in range(14, 365, 30)]
    rows = []
    for name in days[0]:
        figures = np.array([day[name] for day in days])
        sums, worst = figures[:, :3].sum(axis=0), figures[:, 3:].max(axis=0)
        rows.append([name, *(f"{each:,.0f}" for each in sums), *(f"{each:.1f}" for each in worst)])
    print(
        markdown_table(
            ["Known", "Predicted, EUR", "Simulated, EUR", "Signals", "Cold rooms, Kh", "Cold water, l"], rows
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
