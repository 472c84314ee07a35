"""Progress of long work: a bar on a terminal, an occasional line in a log, and an artifact."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_LINE_SECONDS = 10


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call, from any thread of the flow, with each count of units done."""
    if total <= 1:
        yield lambda _: None
        return
    artifact = cast(UUID, create_progress_artifact(0.0, description=f"{total} {what}"))
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    terminal = sys.stderr.isatty()
    lock, started = threading.Lock(), time.monotonic()
    done, reported = 0, started
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not terminal
    ) as bar:
        line = bar.add_task(what, total=total)

        def advance(count: int) -> None:
            nonlocal done, reported
            with lock:
                done += count
                bar.advance(line, count)
                now = time.monotonic()
                if now - reported < _LINE_SECONDS:
                    return
                reported = now
                update_progress_artifact(artifact, 100 * done / total)
                if not terminal:
                    left = (now - started) * (total - done) / done
                    print(f"{done} of {total} {what}, about {left:.0f} s left", file=sys.stderr)

        yield advance
    update_progress_artifact(artifact, 100.0)
