"""Our curves, for what the text of the ODIS report states: `python -m benchmarks.adoption_paper`."""

from typing import Any

import numpy as np

import commonwatt
from benchmarks.measuring import markdown_table
from commonwatt_services.dso_flexibility.adoption.example import generated_matrix, generated_town

YEARS = (2023, 2030, 2035, 2040, 2050)
#: The report states Geneva's share of multi-family houses, and that it has more gas. The rest is generated.
GENEVA = {
    "type": {"single_family": 0.56, "two_family": 0.1, "multi_family": 0.34},
    "heating": {"oil": 0.45, "gas": 0.42, "wood": 0.02, "electric": 0.02, "oil_boiler": 0.02, "heat_pump": 0.07},
}


def solved(policy: str = "ticino", step_years: float | None = None, **parameters: float) -> dict[str, Any]:
    stock = [generated_town() | (GENEVA if policy == "geneva" else {})]
    request = {"stock": stock, "matrix": generated_matrix(), "policy": policy, "parameters": parameters}
    return commonwatt.solve("flexibility-adoption", request | {"step_years": step_years})


def curve(result: dict[str, Any], name: str, factor: float | None = None) -> np.ndarray:
    """Without a factor, in % of all buildings."""
    scale = 100 / np.array(result["central"]["buildings"]) if factor is None else factor
    return (scale * np.array(result["central"][name]))[[result["years"].index(year) for year in YEARS]]


def main() -> None:
    ticino, geneva = solved(), solved("geneva")
    curves = {
        "Heat pumps, %": curve(ticino, "heat_pumps"),
        "Pellets, %": curve(ticino, "pellet_heatings"),
        "PV, %": curve(ticino, "pv_roofs"),
        "Price, Rp/kWh": curve(ticino, "price_chf_per_kwh", 100),
        "Geneva: heat pumps, %": curve(geneva, "heat_pumps"),
        "Geneva: PV, %": curve(geneva, "pv_roofs"),
        "Geneva: controlled, %": curve(geneva, "controlled_share", 100),
    }
    for share in (0.35, 0.5, 0.65):
        result = solved(provider_share=share)
        curves[f"Controlled at {share}, %"] = curve(result, "controlled_share", 100)
        curves[f"Saving at {share}, kCHF"] = curve(result, "saving_chf", 1e-3)
        curves[f"Price at {share}, Rp/kWh"] = curve(result, "price_chf_per_kwh", 100)
        curves[f"CO2 at {share}, t"] = curve(result, "avoided_co2_kg", 1e-3)
    for least in (0.1, 0.3):
        curves[f"PV at a self-consumption of {least}, MW"] = curve(
            solved(later_min_self_consumption=least), "pv_kw", 1e-3
        )
    for step_years in (1, 0.25, 0.02):
        curves[f"Controlled at steps of {step_years}, %"] = curve(
            solved(step_years=step_years), "controlled_share", 100
        )
    print(
        markdown_table(
            ["", *map(str, YEARS)], ([name, *(f"{each:.1f}" for each in row)] for name, row in curves.items())
        )
    )
    for heating in ("heat_pump", "pellet"):
        rows = [(row["buildings"], row["pv_share"]) for row in ticino["final_stock"] if heating in row["heating"]]
        counts, shares = np.array(rows).T
        print(f"With {heating}, {100 * counts @ shares / counts.sum():.1f} % have PV in 2050.")
    hybrids = sum(counts[-1] for name, counts in ticino["by_heating"].items() if "_heat_pump" in name)
    print(f"{100 * hybrids / ticino['central']['buildings'][-1]:.1f} % have a heat pump beside oil or gas.")


if __name__ == "__main__":
    main()
