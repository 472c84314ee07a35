"""One ingest or release at a time, although each lets go of the warehouse between its writes."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager

from warehouse.connection import Warehouse


@contextmanager
def ingest_lock(warehouse: Warehouse) -> Iterator[None]:
    """The system frees the lock when its holder ends, however it ends."""
    warehouse.path.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{warehouse.path.resolve()}.ingest.lock", "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            warehouse.say(f"Waiting for another ingest into {warehouse.path.name}.")
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
