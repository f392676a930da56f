"""A result as FLEX's hourly, monthly and yearly tables, under its names and in its units."""

from collections.abc import Iterator, Mapping

import numpy as np
import orjson

from commonwatt.contracts.documents import Document
from commonwatt_services.household_operation.year.result import FLOWS, STATES

#: FLEX's name for each run.
MODES = {"Ref": "reference", "Opt": "optimum"}
PERIODS = ("Hour", "Month", "Year")
_FLOWS = {name: column for name, column in FLOWS.items() if column}
_STATES = {name: column for name, column in STATES.items() if column}


def file_name(mode: str, period: str, scenario_id: int | None = None) -> str:
    """Without an id, that of the table for all scenarios."""
    return f"OperationResult_{mode}{period}{'' if scenario_id is None else f'_S{scenario_id}'}.csv"


def tables_of(scenario_id: int, result: Document) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    for mode, field in MODES.items():
        if (run := result.get(field)) is None:
            continue
        hours = np.arange(result["hours"])
        hourly = {"Hour": hours + 1, "DayHour": hours % 24 + 1}
        monthly = {"Month": np.arange(len(result["months"])) + 1}
        cost_cent = {"TotalCost": np.array([run["cost_eur"] * 100]).round(6)}
        for period, counters, values in (
            ("Hour", hourly, _converted(run["hourly"], _STATES | _FLOWS)),
            ("Month", monthly, _converted(run["monthly"], _FLOWS)),
            ("Year", {}, cost_cent | _converted(run["totals"], _FLOWS)),
        ):
            yield file_name(mode, period, scenario_id), _csv(scenario_id, counters, values)


def _converted(values: Document, columns: Mapping[str, str]) -> dict[str, np.ndarray]:
    """In Wh, and cent per Wh. Rounding takes off only what the change of unit adds."""
    converted = {}
    for name, column in columns.items():
        factor, decimals = (0.1, 12) if name.endswith("_per_kwh") else (1000 if name.endswith("_kwh") else 1, 6)
        converted[column] = (np.atleast_1d(values[name]) * float(factor)).round(decimals) + 0.0
    return converted


def _csv(scenario_id: int, counters: Mapping[str, np.ndarray], values: Mapping[str, np.ndarray]) -> bytes:
    """orjson prints half a million numbers many times faster than a CSV writer."""
    rows = orjson.dumps(np.column_stack(list(values.values())), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
    firsts = np.column_stack([np.full(len(rows), scenario_id), *counters.values()])
    starts = orjson.dumps(firsts, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
    header = ",".join(["ID_Scenario", *counters, *values]).encode()
    return b"\n".join([header, *map(b",".join, zip(starts, rows, strict=True)), b""])
