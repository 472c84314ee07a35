"""Books of real options: `python -m benchmarks.options FOLDER [START END]`.

The script rolls five strategies on 510050.SH by dated positions, and backfills them with the real
command. It compares the outcomes with profits that are worked out from the vendor's files alone,
and scores `headline` against `fhs`. `python -m benchmarks options` times a run of a large book.
"""

import sys
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from benchmarks.job_rows import job_row
from benchmarks.market import data_folder
from benchmarks.next_day import scores
from benchmarks.projects import Project, scratch
from benchmarks.row import Row

FUND, VALUE, CONTRACTS = "510050.SH", 3_000_000, 100
# Large shares of the SSE 50, for the book that is hedged with puts.
_STOCKS = 10
# A contract is sold with so many days left, and one with at least so many is bought.
_ROLL_DAYS, _LEAST_DAYS = 7, 21
_CHOSEN_UP_TO = date(2019, 12, 31)


class Leg(NamedTuple):
    """Long or short, in the call or put whose strike is nearest this multiple of spot."""

    sign: int
    option_type: str
    strike: float


STRATEGIES = {
    "short-straddle": (Leg(-1, "C", 1.0), Leg(-1, "P", 1.0)),
    "covered-call": (Leg(-1, "C", 1.03),),
    "protective-put": (Leg(1, "P", 0.97),),
    "call-spread": (Leg(1, "C", 1.0), Leg(-1, "C", 1.04)),
    "stocks-with-puts": (Leg(1, "P", 0.97),),
}


def main(folder: str, start: str = "2017-12-29", end: str = "2022-12-29") -> None:
    project, chain, prices = Project(Path(folder)), _chain(), _prices()
    project.inbox.mkdir(parents=True, exist_ok=True)
    stocks = sorted(set(prices["symbol"]) - {FUND})
    held = {
        name: pl.DataFrame(_rolled(name, chain, prices, stocks), orient="row", schema=_HELD)
        for name in STRATEGIES
    }
    for name, rows in held.items():
        rows.write_csv(project.folder / f"{name}.csv")
    (project.folder / "tickvar.toml").write_text("".join(map(_settings, held)))
    if not (project.folder / "tickvar.duckdb").exists():
        _load(project, stocks)
    cost = project.run("backfill", "--start", start, "--end", end, may_fail=True)
    print(f"Backfill: {cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU")

    made = project.query("FROM forecasts").pivot(
        "model", index=["portfolio", "trade_date", "level", "realized_return"], values="var"
    )
    expected = pl.concat(
        _outcomes(rows, chain, prices).with_columns(portfolio=pl.lit(name))
        for name, rows in held.items()
    )
    both = made.filter(level=0.99).join(expected, on=["portfolio", "trade_date"])
    gap = (both["realized_return"] - both["expected"]).abs()
    print(f"Outcomes: {gap.count():,} of {len(both):,} days, at most {gap.max():.1e} apart")
    print("| books | level | breach rate | of `fhs` | loss against `fhs` | wins |")
    print("|---|---|---|---|---|---|")
    days = made.drop_nulls().with_columns(book="portfolio")
    groups = {name: days.filter(portfolio=name) for name in STRATEGIES}
    groups |= {"all": days, "all, 2020-22": days.filter(pl.col("trade_date") > _CHOSEN_UP_TO)}
    for name, group in groups.items():
        for (level,), own in group.sort("level").group_by("level", maintain_order=True):
            print(f"| {name} | {level:.1%} | {' | '.join(scores(own, 1 - level))} |")


def measure() -> Iterator[Row]:
    day, shares = date(2020, 12, 1), _shares()
    stocks = sorted(shares.filter(trade_date=int(f"{day:%Y%m%d}"))["ts_code"])[:303]
    # One underlying lists fewer than 200 contracts on a day, so the rest are held off the exchange.
    listed = _chain().filter(day=day)["symbol"].sort().to_list()[:200]
    others = [f"PUT{number}.OTC" for number in range(200 - len(listed))]
    terms = {"kind": "option", "underlying": FUND, "option_type": "put", "multiplier": 10_000}
    with scratch() as folder:
        project = Project(folder / "fund")
        project.inbox.mkdir(parents=True)
        pl.DataFrame(
            {"symbol": symbol, **terms, "strike": 3 + place / 100, "expiry": date(2021, 6, 23)}
            for place, symbol in enumerate(others)
        ).write_csv(project.inbox / "securities.csv")
        books = {"first": stocks[300:], "fund": [*stocks[:300], *listed, *others]}
        for name, symbols in books.items():
            counts = [1000 if symbol in stocks else (-1) ** n for n, symbol in enumerate(symbols)]
            pl.DataFrame({"symbol": symbols, "shares": counts}).write_csv(
                project.folder / f"{name}.csv"
            )
        (project.folder / "tickvar.toml").write_text("".join(map(_settings, books)))
        _load(project, stocks)
        # The first run also estimates the market's factors, which the other then reads.
        _, cost = (project.run("run", "--portfolio", name, "--date", day) for name in books)
    yield job_row("Run with new fits, 300 stocks and 200 option contracts", cost, "under 20 s")


_HELD = {"date": pl.Date, "symbol": pl.String, "shares": pl.Float64}


def _rolled(
    name: str, chain: pl.DataFrame, prices: pl.DataFrame, stocks: list[str]
) -> Iterator[tuple[date, str, float]]:
    """The holdings from the open of each day on which they change."""
    days, held = prices.filter(symbol=FUND)["day"].sort().to_list(), []
    chains = {day: rows.to_dicts() for (day,), rows in chain.group_by("day")}
    for eve, day in pairwise(days):
        alive = {row["symbol"] for row in chains.get(eve, ()) if row["days_left"] > _ROLL_DAYS}
        if eve < date(2017, 12, 1) or not alive or (held and alive.issuperset(held)):
            continue
        closes = dict(prices.filter(day=eve).select("symbol", "close").rows())
        held = [_nearest(chains[eve], leg, closes[FUND]) for leg in STRATEGIES[name]]
        for symbol, leg in zip(held, STRATEGIES[name], strict=True):
            yield day, symbol, leg.sign * CONTRACTS
        if name in ("covered-call", "protective-put"):
            yield day, FUND, CONTRACTS * 10_000
        for symbol in (traded := set(stocks) & set(closes)) if name == "stocks-with-puts" else ():
            yield (
                day,
                symbol,
                round(CONTRACTS * 10_000 * closes[FUND] / len(traded) / closes[symbol]),
            )


def _nearest(chain: list[dict[str, Any]], leg: Leg, spot: float) -> str:
    fitting = (r for r in chain if r["days_left"] >= _LEAST_DAYS and r["type"] == leg.option_type)
    best = min(
        fitting, key=lambda r: (r["days_left"], abs(r["strike"] / spot - leg.strike), r["symbol"])
    )
    return best["symbol"]


def _outcomes(held: pl.DataFrame, chain: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Each day's profit over the value: the eve's worth of each holding times its return."""
    worth = pl.col("worth")
    options = chain.sort("day").select(
        "symbol", "day", "worth", move=worth.pct_change().over("symbol")
    )
    units = pl.concat([options, prices.select("symbol", "day", worth="close", move="move")]).sort(
        "day"
    )
    units = units.select(
        "symbol", trade_date="day", profit=worth.shift().over("symbol") * pl.col("move")
    )
    days = prices.filter(symbol=FUND).select(trade_date="day").sort("trade_date")
    listed = days.join_asof(
        held.select("date").unique().sort("date"), left_on="trade_date", right_on="date"
    )
    rows = listed.join(held, on="date").join(units, on=["symbol", "trade_date"], how="left")
    return rows.group_by("trade_date").agg(
        expected=(pl.col("shares") * pl.col("profit")).sum() / VALUE
    )


def _settings(name: str) -> str:
    daily = 'daily = { models = ["headline", "fhs"] }\nlevels = [0.95, 0.99]'
    book = f'positions = "{name}.csv"\nvalue = {VALUE}\non_missing = "hold"'
    return f"[portfolios.{name}]\n{book}\n{daily}\n"


def _load(project: Project, stocks: list[str]) -> None:
    _shares().filter(pl.col("ts_code").is_in(stocks)).write_parquet(project.inbox / "a.parquet")
    project.run("ingest", project.inbox, data_folder() / "options" / "50etf", may_fail=True)


def _chain() -> pl.DataFrame:
    folder = data_folder() / "options" / "50etf"
    terms = pl.read_parquet(folder / "50ETF_instruments.parquet")
    bars = pl.read_parquet(folder / "50ETF_options.parquet")
    return bars.join(
        terms.select("order_book_id", "option_type", "maturity_date"), "order_book_id"
    ).select(
        symbol=pl.format("{}.SH", "order_book_id"),
        day=pl.col("date").cast(pl.Date),
        type="option_type",
        strike="strike_price",
        days_left=(
            pl.col("maturity_date").cast(pl.Date) - pl.col("date").cast(pl.Date)
        ).dt.total_days(),
        worth=pl.col("close") * pl.col("contract_multiplier"),
    )


def _prices() -> pl.DataFrame:
    """The fund's bars, and those of the Shanghai shares that traded most in 2018."""
    fund = pl.read_parquet(data_folder() / "options" / "50etf" / "510050.parquet").select(
        symbol=pl.lit(FUND), day=pl.col("date").cast(pl.Date), close="close", before="prev_close"
    )
    shares = _shares().filter(pl.col("ts_code").str.starts_with("60"))
    traded = (
        shares.filter(pl.col("trade_date") < 20190101)
        .group_by("ts_code")
        .agg(pl.col("amount").sum())
    )
    shares = shares.join(traded.top_k(_STOCKS, by="amount"), "ts_code", "semi").select(
        symbol="ts_code",
        day=pl.col("trade_date").cast(pl.String).str.to_date("%Y%m%d"),
        close=pl.col("close").cast(float),
        before=pl.col("pre_close").cast(float),
    )
    return pl.concat([fund, shares]).with_columns(move=pl.col("close") / pl.col("before") - 1)


def _shares() -> pl.DataFrame:
    return pl.read_parquet(data_folder() / "market-2022" / "stocks")


if __name__ == "__main__":
    main(*sys.argv[1:])
