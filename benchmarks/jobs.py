"""Whole commands on simulated ticks, with a Prefect server already up."""

import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.job_rows import MEMORY, TENFOLD, job_row, stages
from benchmarks.projects import BOTH, HISTORY, INTRADAY, MONTH, WINDOW, YEAR, Project, scratch
from benchmarks.row import Row
from tickvar.market.calendar import Calendar


def measure() -> Iterator[Row]:
    with scratch() as folder:
        yield _study(Project(folder / "study"))
        yield from _year(folder)


def _study(project: Project) -> Row:
    paper = {"horizons": ["event"], "threshold_ticks": 1, "models": ["isivar"]}
    days = project.simulate(3, 21, {"intraday": paper}, trades_per_day=25_500)
    cost = project.run("study", "book", "--start", days[0], "--split", days[18], "--end", days[-1])
    work = "Paper 1's study, 1.6 million trades, files to report"
    return job_row(work, cost, "25 s", stages(cost))


def _year(folder: Path) -> Iterator[Row]:
    """Each job on a year, against the same on a month."""
    month, year = Project(folder / "month"), Project(folder / "year")
    short = month.simulate(3, WINDOW + MONTH, BOTH, history_days=HISTORY)
    days = year.simulate(3, WINDOW + YEAR, BOTH, history_days=HISTORY)
    against = ("a month", month.run("ingest"))
    yield job_row(f"Ingest, {len(days)} days", year.run("ingest"), MEMORY, against=against)

    loaded = shutil.ignore_patterns("*.csv")
    intraday = Project(shutil.copytree(year.folder, folder / "intraday", ignore=loaded))
    intraday.configure(
        year.query("SELECT DISTINCT symbol FROM daily_bars")["symbol"].sort().to_list(), **INTRADAY
    )
    cost = intraday.run(*_backfill(days))
    yield job_row(f"Backfill, {YEAR} days, intraday", cost, "240 s", stages(cost))
    against = (f"{MONTH} days", month.run(*_backfill(short)))
    cost = year.run(*_backfill(days))
    work = f"Backfill, {YEAR} days, intraday and next-day"
    yield job_row(work, cost, f"240 s, {TENFOLD}", stages(cost), against)
    yield Row("The same, nothing stale", year.run(*_backfill(days)).seconds, target="5 s")

    _add_next_day(month, short[-1])
    _add_next_day(year, days[-1])
    against, cost = ("a month stored", month.run("run")), year.run("run")
    work = "Daily run, new files, intraday and next-day, a year stored"
    yield job_row(work, cost, "10 s, 1.5 times the time at most", stages(cost), against)
    for command in (["--help"], ["status"], ["sql", "SELECT count(*) FROM forecasts"], ["report"]):
        seconds = year.run(*command, may_fail=True).seconds
        yield Row(f"`tickvar {command[0]}`", seconds, target="1 s")


def _backfill(days: list[date]) -> tuple[object, ...]:
    return "backfill", "--start", days[WINDOW], "--end", days[-1]


def _add_next_day(project: Project, last: date) -> None:
    day = Calendar().after(last)
    trades = project.query(f"FROM trades WHERE trade_date = '{last}' ORDER BY symbol, trade_number")
    # The last day again, so that the new one opens within its price limit.
    trades.select(
        "symbol", "price", "volume", timestamp=trades["traded_at"] + (day - last)
    ).write_csv(project.inbox / "new.csv")
