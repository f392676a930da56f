"""Every cell's power and signals, as Parquet."""

import numpy as np

from commonwatt_services.dso_flexibility.parquet import parquet_bytes
from commonwatt_services.dso_flexibility.value.cell import POWERS, Valued
from commonwatt_services.dso_flexibility.value.inputs import Inputs


def power_table(inputs: Inputs, valued: list[Valued]) -> bytes:
    """A row for each cell and step."""
    steps = inputs.horizon.steps
    return parquet_bytes(
        {
            "heat_pumps": np.repeat([each.cell.heat_pumps for each in valued], steps),
            "boilers": np.repeat([each.cell.boilers for each in valued], steps),
            "time": np.tile(inputs.horizon.step_starts, len(valued)),
            "load_kw": np.tile(inputs.load_kw, len(valued)),
            "price_eur_per_kwh": np.tile(inputs.price_eur_per_kwh, len(valued)),
            **dict(zip(POWERS, np.hstack([each.power_kw for each in valued]), strict=True)),
        }
    )


def signals_table(inputs: Inputs, valued: list[Valued]) -> bytes:
    """A row for each block of being off."""
    blocks = [(each.cell, group.id, *block) for each in valued for group in each.groups for block in group.blocks]
    first, end = np.array([block[2:] for block in blocks], dtype=int).reshape(-1, 2).T
    return parquet_bytes(
        {
            "heat_pumps": np.array([cell.heat_pumps for cell, *_ in blocks], dtype=int),
            "boilers": np.array([cell.boilers for cell, *_ in blocks], dtype=int),
            "group": np.array([block[1] for block in blocks], dtype=str),
            "time": inputs.horizon.step_starts[first],
            "minutes": (end - first) * 15,
        }
    )
