"""One thread per job: results repeat to the last bit, and cores are shared out by starting more workers."""

import os


def use_one_thread() -> None:
    """Call it before NumPy is imported. Child processes inherit it."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
