"""Ten-day VaR and ES against real outcomes: `python -m benchmarks.ten_days [FIRST LAST]`.

For each month of those years (2017 to 2020 by default), a book of each kind is drawn from the
stocks then listed. Each is measured on every fifth day of its month, and then held for ten days.
"""

import sys
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl
from arch.bootstrap import StationaryBootstrap

from benchmarks.book_measures import LEVELS, MeasuredBook
from benchmarks.market import CSI_500, daily_bars, draw_book
from tickvar.pipeline.measures import HOLDING_DAYS

KINDS, STOCKS = ("long", "hedged", "long-short"), 16
_FUTURES_BEGAN = date(2015, 4, 16)
# Neighbouring outcomes overlap, so the bootstrap draws runs of months of this mean length.
_BLOCK_MONTHS, _DRAWS = 3, 1000


def main(first: str = "2017", last: str = "2020") -> None:
    folders = "market/stocks", "market/indices", "futures"
    market = pl.concat(map(daily_bars, folders))
    days = daily_bars(folders[0])["trade_date"].unique().sort()[:-HOLDING_DAYS]
    days = days.filter(days.dt.year().is_between(int(first), int(last)))
    months = days.to_frame().group_by(month=pl.col("trade_date").dt.month_start()).agg("trade_date")
    rows = pl.DataFrame(
        row for month, own in months.sort("month").rows() for row in outcomes(market, month, own)
    )
    print("| book | level | outcomes | breach rate | loss over ES | VaR over one day's |")
    print("|---|---|---|---|---|---|")
    for (kind, level), own in rows.group_by("kind", "level", maintain_order=True):
        print(f"| {' | '.join([kind, f'{level:.1%}', *scores(own)])} |")


def outcomes(market: pl.DataFrame, month: date, days: list[date]) -> Iterator[dict[str, object]]:
    """Of one month's books. A day with any holding's move unknown has none."""
    random = np.random.default_rng(month.toordinal())
    for kind in KINDS:
        weights = draw_book(random, STOCKS, month, long_short=kind == "long-short")
        if kind == "hedged":
            weights[hedge(month)] = -1.0
        book = MeasuredBook(market, weights)
        panel = book.planner.market.select(list(weights)).with_bars(book.bars, "log_return")
        for day, result, risks in book.forecasts(days[:-1:5]):
            moves = panel.moves[panel.row_of(day) + 1 :][:HOLDING_DAYS]
            loss = (1 - np.prod(1 + moves, axis=0)) @ list(weights.values())
            if np.isnan(loss):
                continue
            next_days = result.forecasts["headline"].var[-1]
            for level, next_day, var, es in zip(LEVELS, next_days, *risks, strict=True):
                figures = {"var": var, "es": es, "next_day": next_day, "loss": loss}
                yield {"kind": kind, "month": month, "level": level} | figures


def hedge(month: date) -> str:
    """The nearest quarterly CSI 500 future that outlives the month's ten days, else its index."""
    if month < _FUTURES_BEGAN:
        return CSI_500
    year, expiry = divmod(12 * month.year + (month.month + 4) // 3 * 3 - 1, 12)
    return f"IC{year % 100}{expiry + 1:02}.CFX"


def scores(rows: pl.DataFrame) -> list[str]:
    """The count; the breach rate, with its 95% interval; the breaches' mean loss over their ES;
    and the median and range of VaR as a multiple of the next day's.
    """
    breach = pl.col("loss") > pl.col("var")
    months = rows.group_by("month", maintain_order=True).agg(breach.sum(), pl.len()).drop("month")
    bootstrap = StationaryBootstrap(_BLOCK_MONTHS, months.to_numpy(), seed=1)
    rates = bootstrap.apply(lambda drawn: drawn[:, 0].sum() / drawn[:, 1].sum(), _DRAWS)
    low, high = 100 * np.quantile(rates, [0.025, 0.975])
    beyond = rows.filter(breach).select(pl.col("loss") / pl.col("es")).mean().item()
    least, usual, most = np.quantile(rows["var"] / rows["next_day"], [0, 0.5, 1])
    return [
        f"{len(rows):,}",
        f"{rows.select(breach.mean()).item():.1%} ({low:.1f}-{high:.1f})",
        "" if beyond is None else f"{beyond:.2f}",
        f"{usual:.1f} ({least:.1f}-{most:.1f})",
    ]


if __name__ == "__main__":
    main(*sys.argv[1:])
