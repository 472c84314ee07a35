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

        for symbols, target in ((3, "10 s"), (50, f"60 s, {MEMORY}"), (300, MEMORY)):
            cost = _assets(folder, symbols)
            work = f"Daily run, 5m, {symbols} stocks of {TRADES:,} trades a day"
            yield job_row(work, cost, target, stages(cost))
        for symbols in (3, 50, 300):
            cost = _bars(folder, 1, symbols)
            work = f"Daily run, next-day, {symbols} stocks, with new fits"
            yield job_row(work, cost, MEMORY, stages(cost))


def _ticks(folder: Path, trades: int) -> Cost:
    project = Project(folder / "ticks")
    days = project.simulate(3, WINDOW + MONTH, INTRADAY, trades_per_day=trades)
    return _cost(project, "backfill", "--start", days[WINDOW], "--end", days[-1])


def _bars(folder: Path, days: int, symbols: int = 3) -> Cost:
    project = Project(folder / "bars")
    history = {"history_days": HISTORY + days, "trades_per_day": 2500}
    [last] = project.simulate(symbols, 1, {"daily": {}}, **history)
    first = min([last, *Calendar().before(last, days - 1)])
    return _cost(project, "backfill", "--start", first, "--end", last)


def _assets(folder: Path, symbols: int) -> Cost:
    project = Project(folder / "assets")
    project.simulate(symbols, WINDOW + 1, {"intraday": {"horizons": ["5m"]}}, trades_per_day=TRADES)
    return _cost(project, "run")


def _cost(project: Project, *command: object) -> Cost:
    project.run("ingest")
    cost = project.run(*command)
    shutil.rmtree(project.folder)
    return cost
