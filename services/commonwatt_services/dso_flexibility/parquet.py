"""Bulk data as Parquet."""

import io
from collections.abc import Mapping

import numpy as np


def parquet_bytes(columns: Mapping[str, np.ndarray]) -> bytes:
    """A column `time` holds seconds since 1970, and becomes stamps in UTC. NaN becomes null."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = {
        name: pa.array(values, pa.timestamp("s", "UTC") if name == "time" else None, from_pandas=True)
        for name, values in columns.items()
    }
    stream = io.BytesIO()
    pq.write_table(pa.table(arrays, metadata={"format_version": "1"}), stream, compression="zstd")
    return stream.getvalue()
