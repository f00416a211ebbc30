"""Freeing figures. A closed one is a cycle of references, which only the collector can free."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_figures() -> Iterator[None]:
    """Collect a figure while it is young. Old ones pile up until a slow, full collection."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()
