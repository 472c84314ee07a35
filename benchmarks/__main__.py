"""`python -m benchmarks [NAME ...]` prints each figure beside its baseline, as Markdown."""

import os
import sys
from importlib import import_module

from benchmarks.row import Row

NAMES = (
    *("var_step", "acd", "copula", "sv", "gjr", "gjrsk", "vine", "reading", "ingest", "report"),
    *("jobs", "desk", "watch", "scaling", "cluster", "hong_kong", "factor_model"),
    *("options", "convertibles", "rates"),
)


def main(names: list[str]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print("| work | time | baseline | baseline / time | target | note |\n|---|---|---|---|---|---|")
    for name in names or NAMES:
        for row in import_module(f"benchmarks.{name}").measure():
            print(f"| {' | '.join(_cells(row))} |", flush=True)


def _cells(row: Row) -> list[str]:
    baseline, ratio = row.baseline, ""
    if row.baseline_seconds is not None:
        baseline += f": {_time(row.baseline_seconds)}"
        times = row.baseline_seconds / row.seconds
        ratio = f"{times:,.0f}x" if times >= 100 else f"{times:.2f}x"
    return [row.work, _time(row.seconds), baseline, ratio, row.target, row.note]


def _time(seconds: float) -> str:
    unit, factor = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * factor:.3g} {unit}"


if __name__ == "__main__":
    main(sys.argv[1:])
