"""A desk's next-day jobs, through the real commands, in a warehouse of the whole market.

Each job holds other stocks, or runs in another month, so none finds a fit that an earlier stored.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

import tickvar
from benchmarks.daily_ingest import whole_market
from benchmarks.gjr import arch_seconds
from benchmarks.job_rows import MEMORY, TENFOLD, job_row, stages
from benchmarks.projects import YEAR, Cost, Project, scratch
from benchmarks.row import Row, best_seconds
from tickvar.market.calendar import Calendar

_JUNE, _JULY, _AUGUST = date(2020, 6, 30), date(2020, 7, 31), date(2020, 8, 20)
_LIMITS = "limits = { var = 0.1, issuer = 0.2, gross_exposure = 1.4, slow_to_sell = 0.5 }"


def measure() -> Iterator[Row]:
    with scratch() as folder:
        project = Project(folder / "market")
        yield from whole_market(project.folder)
        symbols = project.query("SELECT DISTINCT symbol FROM daily_bars ORDER BY ALL")["symbol"]
        for rows in (small_books, one_day, many_books, library, large_book):
            yield from rows(project, symbols.to_list())


def small_books(project: Project, symbols: list[str]) -> Iterator[Row]:
    cost = _backfill(project, {f"small-{n}": symbols[8 * n : 8 * n + 8] for n in range(5)}, 615)
    yield job_row("Backfill, 5 books of 8 stocks, 615 days", cost, "60 s", stages(cost))
    cost = _backfill(project, {"hundred": symbols[100:200]}, YEAR)
    fits = "arch's 1,200 monthly fits alone", Cost(1200 * arch_seconds(), 0, 0)
    yield job_row("Backfill, 100 stocks, a year", cost, "2x", stages(cost), fits)


def one_day(project: Project, symbols: list[str]) -> Iterator[Row]:
    cost = _run(project, {"three-hundred": symbols[300:600]}, _JULY)
    yield job_row("Run with new fits, 300 stocks", cost, "12 s", stages(cost))
    cost = _run(project, {"market": symbols}, _JUNE)
    work = f"Run with new fits, {len(symbols):,} stocks"
    yield job_row(work, cost, f"60 s, {MEMORY}", stages(cost))


def many_books(project: Project, symbols: list[str]) -> Iterator[Row]:
    random, pool = np.random.default_rng(1), symbols[1000:2000]
    one = "one book", _run(project, {"alone": symbols[600:900]}, _JULY)
    books = {f"drawn-{n}": random.choice(pool, 300, replace=False).tolist() for n in range(20)}
    cost = _run(project, books, _JULY)
    work = "Run with new fits, 20 books of 300 from 1,000 stocks"
    yield job_row(work, cost, "5 times the time at most", stages(cost), one)
    pool = symbols[4000:5000]
    books = {f"member-{n}": random.choice(pool, 300, replace=False).tolist() for n in range(20)}
    cost = _run(project, books, _JULY, total="firm")
    work = "Run with new fits, 20 funds of 300 from 1,000 stocks, and their total"
    yield job_row(work, cost, "6 times the time at most", stages(cost), one)


def library(project: Project, symbols: list[str]) -> Iterator[Row]:
    held = symbols[200:250]
    bars = project.query(f"FROM daily_bars WHERE symbol BETWEEN '{held[0]}' AND '{held[-1]}'")
    returns = bars.select("symbol", date="trade_date", simple=pl.col("log_return").exp() - 1)
    table = returns.pivot("symbol", index="date", values="simple").sort("date")
    weights, start = dict.fromkeys(held, 1 / len(held)), table["date"][-250]
    seconds = best_seconds(lambda: tickvar.forecast(table, weights, start=start), repeats=2)
    yield Row("`tickvar.forecast`, 50 stocks, 250 days, warm", seconds, target="5 s")


def large_book(project: Project, symbols: list[str]) -> Iterator[Row]:
    against = "100 stocks", _backfill(project, {"tenth": symbols[3000:3100]}, YEAR)
    before = _megabytes(project)
    cost = _backfill(project, {"thousand": symbols[2000:3000]}, YEAR)
    note = f"adds {_megabytes(project) - before:,.0f} MB to the warehouse; {stages(cost)}"
    yield job_row("Backfill, 1,000 stocks, a year", cost, TENFOLD, note, against)
    counted = "SELECT model, count(*) FILTER (breach) FROM forecasts GROUP BY model"
    for command in (["status"], ["sql", counted], ["stress"]):
        seconds = project.run(*command, may_fail=command == ["status"]).seconds
        yield Row(f"`tickvar {command[0]}` on that book", seconds, target="1 s")
    page = project.folder / "report.html"
    seconds = project.run("report", "--out", page).seconds
    size = f"{page.stat().st_size / 2**20:.1f} MB"
    yield Row("`tickvar report` on that book", seconds, target="10 MB", note=size)


def _backfill(project: Project, books: Mapping[str, Sequence[str]], days: int) -> Cost:
    _hold(project, books)
    start = Calendar().before(_AUGUST, days - 1)[0]
    return project.run("backfill", "--start", start, "--end", _AUGUST)


def _run(project: Project, books: Mapping[str, Sequence[str]], day: date, total: str = "") -> Cost:
    _hold(project, books, total)
    return project.run("run", "--date", day)


def _hold(project: Project, books: Mapping[str, Sequence[str]], total: str = "") -> None:
    """Equal weights and the default models. The files are loaded, and the inbox is left aside."""
    lines = ['inbox = "empty"']
    for name, symbols in books.items():
        weights = ", ".join(f'"{symbol}" = {1 / len(symbols)}' for symbol in symbols)
        lines += [f"[portfolios.{name}]", f"weights = {{ {weights} }}", "value = 1e8"]
        lines += ["daily = {}", _LIMITS]
    if total:
        lines += [f"[portfolios.{total}]", f"members = {list(books)}", "daily = {}", _LIMITS]
    (project.folder / "empty").mkdir(exist_ok=True)
    (project.folder / "tickvar.toml").write_text("\n".join(lines), encoding="utf-8")


def _megabytes(project: Project) -> float:
    return (project.folder / "tickvar.duckdb").stat().st_size / 2**20
