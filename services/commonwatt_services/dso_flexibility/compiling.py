"""Numba's compiler, with its cache wherever one can be kept. Import this only when a job runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(function: FunctionT) -> FunctionT:
    """It releases the interpreter's lock, so plain threads run it side by side. Numba's own are not safe in a fork.

    The cache is in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder. If none of them can be written,
    each process compiles for itself.
    """
    try:
        return cast(FunctionT, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(FunctionT, njit(nogil=True, error_model="numpy")(function))
