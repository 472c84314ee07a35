"""How a whole command's cost grows with trades, days and assets. Files are already loaded."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.job_rows import MEMORY, TENFOLD, job_row, stages
from benchmarks.projects import HISTORY, INTRADAY, MONTH, WINDOW, YEAR, Cost, Project, scratch
from benchmarks.row import Row
from tickvar.market.calendar import Calendar

TRADES = 25_000


def measure() -> Iterator[Row]:
    with scratch() as folder:
        against = (f"{TRADES:,} trades", _ticks(folder, TRADES))
        cost = _ticks(folder, 10 * TRADES)
        work = f"Backfill, {MONTH} days, intraday, {10 * TRADES:,} trades a stock and day"
        yield job_row(work, cost, TENFOLD, stages(cost), against)

        against = (f"{YEAR} days", _bars(folder, YEAR))
        cost = _bars(folder, 10 * YEAR)
        yield job_row(
            f"Backfill, {10 * YEAR:,} days, next-day", cost, TENFOLD, stages(cost), against
        )

        yield from holdings(folder)


def holdings(folder: Path) -> Iterator[Row]:
    """A run on the day after another, and that first one, which reads the whole window."""
    for symbols, target in ((50, f"60 s, {MEMORY}"), (300, f"25 s, {MEMORY}")):
        project = Project(folder / "holdings")
        five = {"intraday": {"horizons": ["5m"]}}
        days = project.simulate(symbols, WINDOW + 2, five, trades_per_day=TRADES)
        project.run("ingest")
        first, cost = (project.run("run", "--date", day) for day in days[-2:])
        work = f"Daily run, 5m, {symbols} stocks of {TRADES:,} trades a day"
        yield job_row(work, cost, target, stages(cost), ("the first day's run", first))
        shutil.rmtree(project.folder)


def _ticks(folder: Path, trades: int) -> Cost:
    project = Project(folder / "ticks")
    days = project.simulate(3, WINDOW + MONTH, INTRADAY, trades_per_day=trades)
    return _cost(project, "backfill", "--start", days[WINDOW], "--end", days[-1])


def _bars(folder: Path, days: int) -> Cost:
    project = Project(folder / "bars")
    history = {"history_days": HISTORY + days, "trades_per_day": 2500}
    [last] = project.simulate(3, 1, {"daily": {}}, **history)
    first = min([last, *Calendar().before(last, days - 1)])
    return _cost(project, "backfill", "--start", first, "--end", last)


def _cost(project: Project, *command: object) -> Cost:
    project.run("ingest")
    cost = project.run(*command)
    shutil.rmtree(project.folder)
    return cost
