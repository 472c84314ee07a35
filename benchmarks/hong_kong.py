"""Books with Hong Kong shares, on real data: `python -m benchmarks.hong_kong FOLDER [START END]`.

The script backfills them with the real command. It compares the outcomes with returns in yuan that
are worked out from the vendors' files alone, and scores `headline` against `fhs`.
`python -m benchmarks hong_kong` times a run of such a book.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.job_rows import job_row
from benchmarks.market import data_folder
from benchmarks.next_day import scores
from benchmarks.projects import Project, scratch
from benchmarks.row import Row

# The per cent of each book that is in Hong Kong, and the number of holdings in each book of a kind.
SHARES, SIZES = (30, 50, 100), (10, 30)
RATE, _DAY = "HKDCNY.FX", "2022-12-01"


def main(folder: str, start: str = "2020-12-31", end: str = "2022-12-29") -> None:
    project = Project(Path(folder))
    mainland, abroad = _mainland(), _abroad()
    random = np.random.default_rng(28)
    books = {
        f"hk{share}-{number}": _draw(random, size, share, mainland, abroad)
        for share in SHARES
        for number, size in enumerate(SIZES)
    }
    project.inbox.mkdir(parents=True, exist_ok=True)
    (project.folder / "tickvar.toml").write_text("".join(map(_settings, books.items())))
    if not (project.folder / "tickvar.duckdb").exists():
        _load(project, [symbol for weights in books.values() for symbol in weights])
    cost = project.run("backfill", "--start", start, "--end", end)
    print(f"Backfill: {cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU")

    made = project.query("FROM forecasts").pivot(
        "model", index=["portfolio", "trade_date", "level", "realized_return"], values="var"
    )
    moves = moves_in_yuan(mainland, abroad)
    expected = pl.concat(
        moves.select(
            "trade_date",
            portfolio=pl.lit(name),
            expected=sum(pl.col(symbol) * weight for symbol, weight in weights.items()),
        )
        for name, weights in books.items()
    )
    both = made.filter(level=0.99).join(expected, on=["portfolio", "trade_date"])
    gap = (both["realized_return"] - both["expected"]).abs()
    print(f"Outcomes: {gap.count():,} of {len(both):,} days, at most {gap.max():.1e} apart")
    print("| Hong Kong | level | breach rate | of `fhs` | loss against `fhs` | wins |")
    print("|---|---|---|---|---|---|")
    days = made.drop_nulls().with_columns(
        book="portfolio", share=pl.col("portfolio").str.extract(r"\d+", 0).cast(int)
    )
    for (share, level), own in days.sort("share", "level").group_by(
        "share", "level", maintain_order=True
    ):
        print(f"| {share}% | {level:.1%} | {' | '.join(scores(own, 1 - level))} |")


def measure() -> Iterator[Row]:
    """The books hold different shares, so none finds a fit that another stored."""
    mainland, abroad = (sorted(prices.columns[1:]) for prices in (_mainland(), _abroad()))
    # The first run also estimates the market's factors, which the others then read.
    books = {
        "first": mainland[520:523],
        "home": mainland[:300],
        "mixed": mainland[300:520] + abroad[:80],
    }
    with scratch() as folder:
        project = Project(folder / "fund")
        project.inbox.mkdir(parents=True)
        equal = ((name, dict.fromkeys(held, 1 / len(held))) for name, held in books.items())
        (project.folder / "tickvar.toml").write_text("".join(map(_settings, equal)))
        _load(project, mainland[:523])
        _, home, mixed = (project.run("run", "--portfolio", n, "--date", _DAY) for n in books)
    work = "Run with new fits, 220 A shares and 80 Hong Kong shares"
    yield job_row(work, mixed, "1.2 times the time at most", "", ("300 A shares", home))


def _load(project: Project, held: list[str]) -> None:
    _shares().filter(pl.col("ts_code").is_in(held)).write_parquet(project.inbox / "a.parquet")
    others = "hong-kong/shares", "hong-kong/^HSI.csv", f"exchange-rates/{RATE}.csv"
    files = (data_folder() / name for name in (*others, "market-2022/indices.csv"))
    project.run("ingest", project.inbox, *files, may_fail=True)


def moves_in_yuan(mainland: pl.DataFrame, abroad: pl.DataFrame) -> pl.DataFrame:
    """By mainland trading day, each share's return at the last close and the last rate known."""
    rates = pl.read_csv(data_folder() / f"exchange-rates/{RATE}.csv", try_parse_dates=True)
    known = (
        mainland.select("trade_date")
        .join_asof(abroad.fill_null(strategy="forward"), on="trade_date")
        .join_asof(rates.select(trade_date="date", rate="close"), on="trade_date")
    )
    in_yuan = pl.col(r"^\d+\.HK$") * pl.col("rate")
    return mainland.fill_null(0).hstack(known.select(in_yuan.pct_change()))


def _draw(
    random: np.random.Generator, size: int, share: int, *markets: pl.DataFrame
) -> dict[str, float]:
    """Uneven weights, in shares that were listed when 2021 began. Some were young then."""
    weights: dict[str, float] = {}
    for market, part in zip(markets, (1 - share / 100, share / 100), strict=True):
        first = market.filter(pl.col("trade_date").dt.year() == 2020).drop("trade_date").tail(5)
        listed = sorted(column.name for column in first if column.count())
        symbols = random.choice(listed, round(size * part), replace=False).tolist()
        sizes = random.uniform(0.5, 1.5, len(symbols))
        weights |= zip(symbols, (sizes * part / sizes.sum()).tolist(), strict=True)
    return weights


def _settings(book: tuple[str, dict[str, float]]) -> str:
    name, weights = book
    pairs = ", ".join(f'"{symbol}" = {weight}' for symbol, weight in weights.items())
    daily = 'daily = { models = ["headline", "fhs"], min_history_days = 200 }'
    return f'[portfolios.{name}]\nweights = {{ {pairs} }}\non_missing = "hold"\n{daily}\n'


def _shares() -> pl.DataFrame:
    return pl.read_parquet(data_folder() / "market-2022" / "stocks")


def _mainland() -> pl.DataFrame:
    """A column of returns for each A share. A suspended day has none."""
    rows = _shares().select(
        "ts_code",
        trade_date=pl.col("trade_date").cast(pl.String).str.to_date("%Y%m%d"),
        move=pl.col("close") / pl.col("pre_close") - 1,
    )
    return rows.pivot("ts_code", index="trade_date").sort("trade_date")


def _abroad() -> pl.DataFrame:
    """A column of adjusted closes for each Hong Kong share, on that market's own days."""
    rows = pl.concat(
        pl.read_csv(path, infer_schema=False).select(
            symbol=pl.lit(f"0{path.stem}"),
            trade_date=pl.col("Date").str.head(10).str.to_date(),
            close=pl.col("Close").cast(float),
        )
        for path in sorted((data_folder() / "hong-kong" / "shares").iterdir())
    )
    return rows.pivot("symbol", index="trade_date").sort("trade_date")


if __name__ == "__main__":
    main(*sys.argv[1:])
