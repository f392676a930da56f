"""FLEX's test scenarios as requests, and how far a result is from what FLEX gives for them."""

import csv
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from commonwatt_services.household_operation.year.result import FLOWS
from commonwatt_services.household_operation.year_tables.folder import Folder
from commonwatt_services.household_operation.year_tables.scenario import Scenario


def flex_requests(data: Path) -> dict[int, dict]:
    """`data` holds FLEX's tables in `input/`, rows and columns to add in `additions/`, and `scenarios.csv`."""
    with TemporaryDirectory() as name:
        tables = Path(name)
        for path in (data / "input").iterdir():
            if (addition := data / "additions" / f"{path.stem}.csv").exists():
                table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, engine="calamine")
                more = pd.read_csv(addition)
                joined = pd.concat([table, more]) if "Component" in path.stem else table.merge(more, on="id_hour")
                joined.to_csv(tables / addition.name, index=False)
            elif path.stem != "OperationScenario":
                shutil.copyfile(path, tables / path.name)
        shutil.copyfile(data / "scenarios.csv", tables / "OperationScenario.csv")
        folder = Folder(tables)
        return {number: Scenario(folder, number, like_flex=True).request for number in folder.scenario_ids}


def deviations(data: Path, scenario: int, mode: str, totals: dict[str, float]) -> dict[str, float]:
    """Relative to each value that `expected.csv` says to compare, or to 1 kWh if that is more."""
    rows = csv.DictReader((data / "expected.csv").read_text().splitlines())
    row = next(row for row in rows if (row["ID_Scenario"], row["mode"]) == (str(scenario), mode))
    ours = {column: 1000 * totals[name] for name, column in FLOWS.items()} | {"TotalCost": 100 * totals["cost_eur"]}
    compared = list(row)[2:-1] if row["compare"] == "all" else row["compare"].split()
    return {column: abs(ours[column] - float(row[column])) / max(abs(float(row[column])), 1000) for column in compared}
