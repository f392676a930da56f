"""Random activations of the night's blocks, as arrays of a bounded size."""

from collections.abc import Iterator

import numpy as np

from commonwatt.errors import Rejected
from commonwatt_services.market_selection.fleet.inputs import Inputs
from commonwatt_services.market_selection.fleet.request import FleetRequest

#: Draws times blocks: in all, and at a time (8 MiB).
MAX_CELLS, CHUNK_CELLS = 2_000_000_000, 2**20


def night_blocks(request: FleetRequest, inputs: Inputs) -> np.ndarray:
    """The block of each night step, numbered from 0 in order of time. Each night starts a block."""
    seconds = (inputs.is_night.cumsum(axis=1) - 1) * inputs.days.grid.step_seconds
    labels = seconds // (60 * request.activation_minutes) + 10_000 * np.arange(len(seconds))[:, None]
    distinct, blocks = np.unique(labels[inputs.is_night], return_inverse=True)
    if request.draws * len(distinct) > MAX_CELLS:
        raise Rejected(
            "draws",
            f"{request.draws:,} draws of {len(distinct):,} night blocks are more than {MAX_CELLS:,} in all. "
            f"Give {MAX_CELLS // len(distinct):,} at most, or raise `activation_minutes`.",
        )
    return blocks


def activations(request: FleetRequest, draws: int, blocks: int) -> Iterator[np.ndarray]:
    """Chunks with a row per draw: 1 where a block is activated, else 0. Each overwrites the one before.

    The chunks' size does not change the draws.
    """
    generator = np.random.default_rng(request.seed)
    buffer = np.empty((min(max(CHUNK_CELLS // max(blocks, 1), 1), draws), blocks))
    for done in range(0, draws, len(buffer)):
        chunk = generator.random(out=buffer[: draws - done])
        yield np.less(chunk, request.activation_probability, out=chunk)


def percentile_names(request: FleetRequest) -> dict[str, float]:
    return {f"p{percent:g}": percent for percent in request.percentiles}
