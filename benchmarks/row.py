"""One line of the benchmark table."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """Both figures are seconds for the same work. No baseline: a whole job, or R is absent."""

    work: str
    seconds: float
    baseline: str = ""
    baseline_seconds: float | None = None
    target: str = ""
    note: str = ""


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several runs, after one that loads compiled code."""
    work()
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(time.perf_counter() - started)
    return min(timings)
