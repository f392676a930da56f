"""Keeps Python's cycle collector away from large documents, which are millions of small objects without a cycle."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def count_as_old() -> None:
    """Moves every object to the oldest generation unexamined, unless the program has frozen some for itself."""
    if not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
