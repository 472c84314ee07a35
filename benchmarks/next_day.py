"""The next-day `headline` against `fhs`, out of sample: `python -m benchmarks.next_day`.

Each book is drawn from the stocks listed when 2021 or 2022 begins, and is forecast for that year by
`tickvar.forecast`. Nothing in the headline was chosen on those years.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from arch.bootstrap import StationaryBootstrap

import tickvar
from benchmarks.market import bars_as_read, data_folder, draw_kind
from tickvar.arrays import Floats

YEARS, LEVELS = (2021, 2022), (0.95, 0.99)
SIZES = (10, 10, 20, 20, 30, 30, 50, 100)
# Breaches cluster, so the bootstrap draws runs of days of this mean length.
_BLOCK_DAYS, _DRAWS = 20, 1000


@dataclass(frozen=True)
class Books:
    """One book of each size. They take the years in turn."""

    kind: str
    sizes: tuple[int, ...]


CASES = {
    "long": Books("long", SIZES),
    "hedged": Books("hedged", SIZES),
    "long-short": Books("long-short", SIZES[:6]),
}
_COLUMNS = (
    *("book", "books", "level", "breach rate", "of `fhs`", "loss against `fhs`", "wins"),
    *("breaches after a closure", "daily change", "without the calendar", "of `fhs`"),
)


def main() -> None:
    print(f"| {' | '.join(_COLUMNS)} |\n{'|---' * len(_COLUMNS)}|")
    for seed, (name, books) in enumerate(CASES.items()):
        days = pl.concat(forecasts(books, np.random.default_rng(seed)))
        for (level,), own in days.group_by("level", maintain_order=True):
            figures = *scores(own, 1 - level), *by_the_calendar(own)
            cells = name, str(len(books.sizes)), f"{level:.0%}", *figures
            print(f"| {' | '.join(cells)} |", flush=True)


def forecasts(books: Books, random: np.random.Generator) -> Iterator[pl.DataFrame]:
    """For each book: both models' VaR, the calendar factor and the outcome, by day and level."""
    stocks = bars_as_read("market-2022/stocks")
    indices = tickvar.read_bars(data_folder() / "market-2022/indices.csv")
    market = pl.concat([stocks, indices], how="diagonal_relaxed")
    for number, size in enumerate(books.sizes):
        year = YEARS[number % len(YEARS)]
        start = date(year, 1, 1)
        weights = draw_kind(random, books.kind, size, start, stocks)
        bars = market.filter(
            pl.col("symbol").is_in(list(weights)), pl.col("trade_date").dt.year() <= year
        )
        made = tickvar.forecast(
            bars, weights, start=start, levels=LEVELS, models=["headline", "fhs"]
        ).forecasts.filter(status="resolved")
        keys = ["trade_date", "level", "realized_return"]
        factors = made.filter(model="headline").select(*keys, "calendar_factor")
        days = made.pivot("model", index=keys, values="var").join(factors, keys)
        yield days.sort("trade_date", "level").with_columns(book=number)


def by_the_calendar(days: pl.DataFrame) -> list[str]:
    """The breach rate after a weekend or holiday, and how much VaR changes from day to day."""
    var, factor = pl.col("headline"), pl.col("calendar_factor")
    breaches = (pl.col("realized_return") < -var).filter(factor > 1).mean()
    changes = (
        figure.pct_change().over("book").abs().mean().alias(name)
        for name, figure in {"whole": var, "ordinary": var / factor, "fhs": pl.col("fhs")}.items()
    )
    return [f"{figure:.1%}" for figure in days.select(breaches, *changes).row(0)]


def scores(days: pl.DataFrame, tail: float) -> list[str]:
    """Breach rates, the mean ratio of quantile losses, and the books in which that is below one.

    The 95% intervals resample whole books, and runs of days for all the books together.
    """
    _, book = np.unique(days["book"], return_inverse=True)
    calendar, day = np.unique(days["trade_date"], return_inverse=True)
    margins = (days.select("headline", "fhs").to_numpy() + days[["realized_return"]].to_numpy()).T
    losses = margins * (tail - (margins < 0))
    by_book = np.array([np.bincount(book, own) for own in losses])
    losses /= by_book[1, book]
    books, random = by_book.shape[1], np.random.default_rng(1)

    def figures(counts: Floats) -> Floats:
        own, rival = losses @ counts
        return np.array([*np.average(margins < 0, 1, counts), own / rival])

    def resampled(drawn_days: np.ndarray) -> Floats:
        of_books = random.multinomial(books, np.full(books, 1 / books))
        return figures(of_books[book] * np.bincount(drawn_days, minlength=len(calendar))[day])

    bootstrap = StationaryBootstrap(_BLOCK_DAYS, np.arange(len(calendar)), seed=1)
    low, high = np.quantile(bootstrap.apply(resampled, _DRAWS), [0.025, 0.975], axis=0)
    rate, rival_rate, loss = figures(np.ones(len(days)))
    return [
        f"{rate:.1%} ({low[0] * 100:.1f}-{high[0] * 100:.1f})",
        f"{rival_rate:.1%}",
        f"{loss:.3f} ({low[2]:.2f}-{high[2]:.2f})",
        str((by_book[0] < by_book[1]).sum()),
    ]


if __name__ == "__main__":
    main()
