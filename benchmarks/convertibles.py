"""Books of convertibles, on real data.

`python -m benchmarks.convertibles FOLDER [START END]` backfills them with the real command. It
compares the outcomes with profits that are worked out from the vendor's files alone, and scores
`headline` against `fhs`. `python -m benchmarks convertibles` times a run of 500 simulated bonds.
"""

import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.convertible_data import bond_bars, bond_terms, stock_bars
from benchmarks.job_rows import job_row, stages
from benchmarks.market import data_folder
from benchmarks.next_day import scores
from benchmarks.projects import Project, scratch
from benchmarks.row import Row
from tickvar.pricing.convertibles import CURVE, FACE_VALUE
from tickvar.risk.shipped_constants import CONVERTIBLES

SIZES, VALUE = (10, 10, 10, 10, 50), 1e8
_TIMED_BONDS, _TIMED_DAY = 500, "2022-12-01"


def main(folder: str, start: str = "2019-12-31", end: str = "2022-12-29") -> None:
    project, random = Project(Path(folder)), np.random.default_rng(30)
    books = {f"b{size}-{n}": monthly_books(random, size) for n, size in enumerate(SIZES)}
    project.inbox.mkdir(parents=True, exist_ok=True)
    for name, positions in books.items():
        positions.write_csv(project.folder / f"{name}.csv")
    (project.folder / "tickvar.toml").write_text("".join(map(_settings, books)))
    if not (project.folder / "tickvar.duckdb").exists():
        stocks = stock_bars().filter(pl.col("ts_code").is_in(bond_terms()["stock"].implode()))
        stocks.write_parquet(project.inbox / "stocks.parquet")
        project.run("ingest", project.inbox, data_folder() / "convertibles", may_fail=True)
    cost = project.run("backfill", "--start", start, "--end", end)
    print(f"Backfill: {cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU")

    made = project.query("FROM forecasts").pivot(
        "model", index=["portfolio", "trade_date", "level", "realized_return"], values="var"
    )
    expected = pl.concat(
        profits(positions).with_columns(portfolio=pl.lit(name)) for name, positions in books.items()
    )
    both = made.filter(level=0.99).join(expected, on=["portfolio", "trade_date"])
    gap = (both["realized_return"] - both["profit"]).abs()
    print(f"Outcomes: {gap.count():,} of {len(both):,} days, at most {gap.max():.1e} apart")
    _print_scores(made.filter(pl.col("portfolio").is_in(list(books))).drop_nulls())


def monthly_books(random: np.random.Generator, size: int) -> pl.DataFrame:
    """Equal amounts at the start of each month, in the listed bonds that a random order puts first.

    So a new listing comes in when it is a few days old, and a called bond stays to its last day.
    """
    terms, bars = bond_terms(), bond_bars()
    order = terms.with_columns(place=random.permutation(len(terms)))
    month = pl.col("trade_date").dt.truncate("1mo")
    firsts = bars.filter(pl.col("trade_date") == pl.col("trade_date").min().over(month))
    listed = firsts.join(order, on="symbol").filter(
        pl.col("trade_date").is_between(date(2020, 1, 1), pl.col("last_day")),
        pl.col("last_close").is_not_null(),
    )
    chosen = listed.filter(pl.col("place").rank().over("trade_date") <= size)
    bonds = VALUE / pl.len().over("trade_date") / pl.col("last_close")
    return chosen.select(date="trade_date", symbol="symbol", shares=bonds.floor()).sort(pl.all())


def profits(positions: pl.DataFrame) -> pl.DataFrame:
    """By day, over `VALUE`. The vendor's previous close is net of that day's coupon."""
    bars = bond_bars().join(bond_terms(), on="symbol")
    held = bars.filter(pl.col("trade_date") <= pl.col("last_day")).join(
        positions,
        left_on=["symbol", pl.col("trade_date").dt.truncate("1mo")],
        right_on=["symbol", pl.col("date").dt.truncate("1mo")],
    )
    move = pl.col("close") / pl.col("previous_close") - 1
    profit = (pl.col("shares") * pl.col("last_close") * move).sum() / VALUE
    return held.group_by("trade_date").agg(profit=profit)


def _print_scores(made: pl.DataFrame) -> None:
    days = made.with_columns(
        book="portfolio", size=pl.col("portfolio").str.extract(r"\d+", 0).cast(int)
    ).sort("size", "level")
    later = days.filter(pl.col("trade_date") > CONVERTIBLES.last_day)
    print("| days | bonds | level | breach rate | of `fhs` | loss against `fhs` | wins |")
    print("|---|---|---|---|---|---|---|")
    for span, own in {"all": days, "out of sample": later}.items():
        for (size, level), rows in own.group_by("size", "level", maintain_order=True):
            print(f"| {span} | {size} | {level:.1%} | {' | '.join(scores(rows, 1 - level))} |")


def _settings(name: str) -> str:
    lines = f"[portfolios.{name}]", f'positions = "{name}.csv"', f"value = {VALUE}"
    rest = 'on_missing = "hold"', "levels = [0.95, 0.99]", 'daily.models = ["headline", "fhs"]'
    return "\n".join([*lines, *rest, ""])


def measure() -> Iterator[Row]:
    """The data has 150 real bonds, so these are simulated on real stocks."""
    stocks = stock_bars().filter(pl.col("trade_date").max().over("ts_code") >= "20221230")
    names = stocks["ts_code"].unique().sort().head(_TIMED_BONDS + 3).to_list()
    bonds = {f"{123001 + n}.SZ": stock for n, stock in enumerate(names[:_TIMED_BONDS])}
    # The first run also estimates the market's factors, which the second then reads.
    books = {"first": names[_TIMED_BONDS:], "bonds": list(bonds)}
    with scratch() as folder:
        project = Project(folder / "fund")
        project.inbox.mkdir(parents=True)
        settings = (_equal_weights(name, held) for name, held in books.items())
        (project.folder / "tickvar.toml").write_text("".join(settings))
        stocks = stocks.filter(pl.col("ts_code").is_in(names))
        stocks.write_parquet(project.inbox / "stocks.parquet")
        _simulated_bonds(bonds, stocks).write_parquet(project.inbox / "bonds.parquet")
        terms = pl.DataFrame({"symbol": list(bonds), "underlying": list(bonds.values())})
        terms.write_csv(project.inbox / "terms.csv")
        project.run("ingest", project.inbox, may_fail=True)
        _, cost = (project.run("run", "--portfolio", n, "--date", _TIMED_DAY) for n in books)
        work = f"Run with new fits, {_TIMED_BONDS} convertibles with their stocks"
        yield job_row(work, cost, "20 s", stages(cost))


def _simulated_bonds(bonds: dict[str, str], stocks: pl.DataFrame) -> pl.DataFrame:
    """Each lies on the curve, with a premium that wanders. Some are listed years after others."""
    random, by_stock, parts = (
        np.random.default_rng(1),
        stocks.partition_by("ts_code", as_dict=True),
        [],
    )
    for bond, stock in bonds.items():
        own = by_stock[stock,].sort("trade_date")
        own = own.tail(int(random.integers(40, 1200)))
        growth = (own["close"] / own["pre_close"]).cum_prod().to_numpy()
        premium = np.exp(np.cumsum(0.005 * random.standard_t(5, len(own))))
        price = 115 * premium * CURVE.growth(CURVE.equity_part(FACE_VALUE, 90.0), growth)
        columns = {"close": price.round(3), "conversion_value": FACE_VALUE * growth}
        parts.append(own.select("trade_date", symbol=pl.lit(bond), **columns, bond_floor=90.0))
    return pl.concat(parts)


def _equal_weights(name: str, symbols: list[str]) -> str:
    pairs = ", ".join(f'"{symbol}" = {1 / len(symbols)}' for symbol in symbols)
    return f'[portfolios.{name}]\nweights = {{ {pairs} }}\non_missing = "hold"\ndaily = {{}}\n'


if __name__ == "__main__":
    main(*sys.argv[1:])
