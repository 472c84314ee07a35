"""Bonds and other futures on real data: `python -m benchmarks.rates FOLDER [START END]`.

The script backfills five books with the real command. It compares the outcomes with returns that
are worked out from the vendors' files alone, the bonds' by QuantLib, and scores `headline` against
`fhs`. `python -m benchmarks rates` times a fund of 2,000 bonds.
"""

import sys
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import QuantLib as ql
from scipy.stats import binomtest

from benchmarks.job_rows import job_row
from benchmarks.market import data_folder
from benchmarks.projects import Project, scratch
from benchmarks.row import Row
from tickvar.market.calendar import Calendar

VALUE = 100_000_000
_YEARS = (0.25, 0.5, 1, 3, 5, 7, 10, 30)
_EXCHANGES = {"AU": "SHF", "CU": "SHF", "RB": "SHF", "M": "DCE", "SC": "INE", "TA": "ZCE"}
_SIDES = {"AU": 1, "CU": -1, "RB": 1, "M": -1, "SC": 1, "TA": -1}
_STOCKS = 20
# A contract is bought no nearer than this to its delivery month, and so is sold before that.
_ROLL = timedelta(35)
_DAY_COUNT = ql.ActualActual(ql.ActualActual.ISMA)
# A book's weights by symbol, from each day on which they change.
Weights = dict[date, dict[str, float]]


class Terms(NamedTuple):
    rate: float
    per_year: int
    maturity: date


# The bonds are made up, and the curve is real. The first two mature during the backfill.
LADDER = {
    f"2000{n:02}.IB": Terms(0.025 + 0.001 * n, 1 + (n > 6), date(2021 + n, 12 - n, 6 + 2 * n))
    for n in range(11)
}


def main(folder: str, start: str = "2020-12-31", end: str = "2022-12-29") -> None:
    project = Project(Path(folder))
    books = five_books(date.fromisoformat(start), date.fromisoformat(end))
    prepare(project, books)
    cost = project.run("backfill", "--start", start, "--end", end)
    print(f"Backfill: {cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU")
    print_scores(project.query("FROM forecasts"), books)


def five_books(start: date, end: date) -> dict[str, Weights]:
    """Futures roll on the first day of each month, by the open interest of the day before."""
    calendar = Calendar()
    days = calendar.between(calendar.after(start), calendar.after(end))
    firsts = [day for eve, day in pairwise([start, *days]) if eve.month != day.month] or days[:1]
    ladder = dict.fromkeys(LADDER, 1 / len(LADDER))
    stocks = dict.fromkeys(_stock_symbols(), 0.2 / _STOCKS)
    books: dict[str, Weights] = {
        "ladder": {days[0]: ladder},
        "hedged": {},
        "mixed": {days[0]: {symbol: 0.8 * w for symbol, w in ladder.items()} | stocks},
        "commodities": {},
        "spread": {},
    }
    for day in dict.fromkeys([days[0], *firsts]):
        books["hedged"][day] = ladder | {_busiest("T", day)[0]: -0.6}
        books["commodities"][day] = {_busiest(p, day)[0]: side / 3 for p, side in _SIDES.items()}
        near, far = sorted(_busiest("RB", day)[:2])
        books["spread"][day] = {near: 1.0, far: -1.0}
    return books


def prepare(project: Project, books: Mapping[str, Weights]) -> None:
    """Writes the settings and the positions, and loads the market unless that is done."""
    project.inbox.mkdir(parents=True, exist_ok=True)
    for name, dated in books.items():
        rows = [(day, *held) for day, weights in dated.items() for held in weights.items()]
        frame = pl.DataFrame(rows, ["date", "symbol", "weight"], orient="row")
        frame.write_csv(project.folder / f"{name}.csv")
    _configure(project, list(books), '{ models = ["headline", "fhs"] }')
    if not (project.folder / "tickvar.duckdb").exists():
        _write_terms(project.inbox / "bonds.csv", LADDER)
        _shares().filter(pl.col("ts_code").is_in(_stock_symbols())).write_parquet(
            project.inbox / "shares.parquet"
        )
        files = data_folder() / "curves" / "government.csv", data_folder() / "other-futures"
        project.run("ingest", project.inbox, *files, may_fail=True)


def print_scores(forecasts: pl.DataFrame, books: Mapping[str, Weights]) -> None:
    keys = ["portfolio", "run_date", "trade_date", "level", "realized_return"]
    made = forecasts.pivot("model", index=keys, values="var").drop_nulls().sort(keys)
    print("| book | days | largest gap in outcomes | level | breaches | expected | p | of `fhs` "
          "| loss against `fhs` |\n" + "|---" * 9 + "|")  # fmt: skip
    for (name, level), own in made.group_by("portfolio", "level", maintain_order=True):
        outcomes, tail = own["realized_return"].to_numpy(), 1 - level
        expected = [
            book_return(books[name], *days) for days in own["run_date", "trade_date"].rows()
        ]
        margins = own["headline", "fhs"].to_numpy().T + outcomes
        breaches, losses = (margins < 0).sum(axis=1), (margins * (tail - (margins < 0))).sum(axis=1)
        print(
            f"| {name} | {len(own)} | {np.abs(outcomes - expected).max():.0e} | {level:.1%} "
            f"| {breaches[0]} | {tail * len(own):.1f} "
            f"| {binomtest(breaches[0], len(own), tail).pvalue:.2f} | {breaches[1]} "
            f"| {losses[0] / losses[1]:.3f} |"
        )


def book_return(dated: Weights, eve: date, day: date) -> float:
    weights = dated[max(since for since in dated if since <= day)]
    return sum(weight * _return(symbol, eve, day) for symbol, weight in weights.items())


def measure() -> Iterator[Row]:
    with scratch() as folder:
        project = large_fund(Project(folder / "fund"))
        project.run("ingest", project.inbox, data_folder() / "curves" / "government.csv")
        cost = project.run("run", "--date", "2022-12-01")
        yield job_row("Run with new fits, 2,000 bonds", cost, "15 s")
        cost = project.run("backfill", "--start", "2022-11-01", "--end", "2022-11-30")
        yield job_row("Backfill, 22 days, 2,000 bonds", cost)


def large_fund(project: Project, count: int = 2000) -> Project:
    """A dated file of bonds with values, so that each one's spread is solved for."""
    random = np.random.default_rng(31)
    bonds = {
        f"{2_280_000 + n}.IB": Terms(
            round(random.uniform(0.025, 0.035), 4),
            int(random.choice([1, 2])),
            date(2023, 1, 1) + timedelta(int(30 * 365 * random.random() ** 3)),
        )
        for n in range(count)
    }
    project.inbox.mkdir(parents=True)
    _write_terms(project.inbox / "bonds.csv", bonds)
    values = (500 * random.uniform(98, 102, count)).round(2)
    held = {"date": "2022-11-01", "symbol": list(bonds), "shares": 500, "value": values}
    pl.DataFrame(held).write_csv(project.folder / "bonds.csv")
    _configure(project, ["bonds"], "{}")
    return project


def _configure(project: Project, names: list[str], daily: str) -> None:
    each = f'value = {VALUE}\non_missing = "hold"\ndaily = {daily}\n'
    tables = (f'[portfolios.{name}]\npositions = "{name}.csv"\n{each}' for name in names)
    (project.folder / "tickvar.toml").write_text("".join(tables))


def _write_terms(path: Path, bonds: Mapping[str, Terms]) -> None:
    rows = [(symbol, "bond", *terms, "GOV") for symbol, terms in bonds.items()]
    columns = ["symbol", "kind", "coupon_rate", "coupons_per_year", "maturity", "curve"]
    pl.DataFrame(rows, columns, orient="row").write_csv(path)


@cache
def _return(symbol: str, eve: date, day: date) -> float:
    if symbol in LADDER:
        return _bond_return(LADDER[symbol], eve, day)
    if symbol in _stock_symbols():
        return _stock_returns().get((symbol, day), 0.0)
    prices, code = _contract_prices(), symbol.partition(".")[0]
    return prices[code, day] / prices[code, eve] - 1


def _bond_return(terms: Terms, eve: date, day: date) -> float:
    """At the curve's yield for the time that it has left. Once it has matured it earns nothing."""
    if terms.maturity < day:
        return 0.0
    start, end, maturity = (ql.Date(d.day, d.month, d.year) for d in (eve, day, terms.maturity))
    period = ql.Period(12 // terms.per_year, ql.Months)
    schedule = ql.MakeSchedule(ql.Date(1, 1, 2015), maturity, period, backwards=True)
    bond = ql.FixedRateBond(0, 100, schedule, [terms.rate], _DAY_COUNT, ql.Unadjusted)

    def price(on: ql.Date) -> float:
        if on >= maturity:
            return 0.0
        annual = np.interp((maturity - on) / 365, _YEARS, _curve()[on.to_date()]) / 100
        kind = ql.Simple if on >= maturity - period else ql.Compounded
        rate = ql.InterestRate(annual, _DAY_COUNT, kind, terms.per_year)
        return ql.BondFunctions.cleanPrice(bond, rate, on) + bond.accruedAmount(on)

    paid = sum(flow.amount() for flow in bond.cashflows() if start < flow.date() <= end)
    return (price(end) + paid) / price(start) - 1


def _busiest(product: str, day: date) -> list[str]:
    """Its contracts that last the month, by their open interest on the day before, or volume."""
    [eve] = Calendar().before(day, 1)
    rows = _contracts().filter(pl.col("ends") > day + _ROLL, product=product, date=eve)
    codes = rows.sort("interest", descending=True)["code"]
    return [f"{code}.{_EXCHANGES.get(product, 'CFX')}" for code in codes]


@cache
def _contracts() -> pl.DataFrame:
    folder, code = data_folder() / "other-futures", pl.col("code")
    treasury = pl.read_csv(folder / "cffex.csv", try_parse_dates=True, infer_schema_length=None)
    commodities = pl.read_parquet(folder / "commodity_futures.parquet")
    rows = pl.concat(
        [
            treasury.select("date", code="symbol", price="settle", interest="volume"),
            commodities.select(
                pl.col("date").dt.date(),
                code="order_book_id",
                # Single precision holds a price of two decimals only nearly.
                price=pl.col("close").cast(float).round(2),
                interest="open_interest",
            ),
        ],
        how="vertical_relaxed",
    )
    ends = (code.str.tail(4) + "01").str.to_date("%y%m%d")
    return rows.with_columns(product=code.str.head(-4), ends=ends)


@cache
def _contract_prices() -> dict[tuple[str, date], float]:
    return {(code, day): price for code, day, price in _contracts()["code", "date", "price"].rows()}


@cache
def _curve() -> dict[date, list[float]]:
    rows = pl.read_csv(data_folder() / "curves" / "government.csv", try_parse_dates=True).rows()
    return {day: yields for _, day, *yields in rows}


@cache
def _shares() -> pl.DataFrame:
    return pl.read_parquet(data_folder() / "market-2022" / "stocks")


@cache
def _stock_symbols() -> list[str]:
    """At random, of those that were listed when the data begins."""
    first = _shares().filter(pl.col("trade_date") == pl.col("trade_date").min())
    return np.random.default_rng(31).choice(sorted(first["ts_code"]), _STOCKS, False).tolist()


@cache
def _stock_returns() -> dict[tuple[str, date], float]:
    rows = _shares().filter(pl.col("ts_code").is_in(_stock_symbols()))
    days = pl.col("trade_date").cast(pl.String).str.to_date("%Y%m%d")
    moves = rows.select("ts_code", days, pl.col("close") / pl.col("pre_close") - 1)
    return {(symbol, day): move for symbol, day, move in moves.rows()}


if __name__ == "__main__":
    main(*sys.argv[1:])
