"""Python's garbage collector, set for a loop that takes thousands of records at a time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Well above a batch's objects, which are freed by their counts before the next batch comes.
_ALLOCATIONS = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """By default each batch sets off several collections, and some walk the whole heap."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
