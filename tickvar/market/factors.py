"""Adjustment factors that came in files of their own, as the step of each ex-date.

Only a factor's change matters, so a file may have any base. No step rests on a later day's factor.
"""

import polars as pl

from tickvar.market.returns import SYMBOL_DAY, previous
from tickvar.market.symbols import is_fund
from tickvar.market.venues import HONG_KONG, venue_of

# Vendors round their factors to three places or more. No dividend is this small.
_ROUNDING = 1e-4
# A fund that merges its units lowers its factor by more than this.
_MERGER = 0.9
_SERIES = ["symbol", "series"]


def may_merge(symbol: str) -> bool:
    """Whether its units can be merged, which lowers its factor. A mainland share's never are."""
    return is_fund(symbol) or venue_of(symbol) is HONG_KONG


def factor_changes(rows: pl.DataFrame) -> pl.DataFrame:
    """The days on which a factor changes, with its `step`: the new factor over the old.

    `rows` are the readers' factors, with their `file_id` and its `rank`, best first. Files of one
    `scale` form one series. A better file has the last word on every day from its first to its
    last, so a correction can also move an ex-date, or remove it.
    """
    rows = rows.with_columns(series=pl.coalesce("scale", pl.col("file_id").cast(pl.String)))
    spans = (
        rows.group_by(*_SERIES, better="rank")
        .agg(first=pl.col("trade_date").min(), last=pl.col("trade_date").max())
        .filter(pl.col("first") < pl.col("last"))
    )

    def overruled(changes: pl.DataFrame, on: list[str]) -> pl.DataFrame:
        within = pl.col("trade_date").is_between("first", "last", closed="right")
        return changes.join(spans, on=on).filter(within, pl.col("better") < pl.col("rank"))

    key = [*_SERIES, "trade_date"]
    levels = rows.sort(*key, "rank", "line").unique(key, keep="first", maintain_order=True)
    levels = levels.join(overruled(_changes(levels), _SERIES), key, "anti", maintain_order="left")
    changes = _changes(levels)
    return changes.join(overruled(changes, ["symbol"]), key, "anti").sort(SYMBOL_DAY)


def _changes(levels: pl.DataFrame) -> pl.DataFrame:
    """With `after`: the factor changed after that day, where it need not have been on this one."""

    def earlier(column: str) -> pl.Expr:
        return pl.when(pl.col("series") == previous("series")).then(previous(column))

    step = pl.col("step")
    seam = (pl.col("file_id") != earlier("file_id")) & pl.col("previous_factor").is_null()
    changes = levels.with_columns(
        step=pl.col("factor") / pl.coalesce("previous_factor", earlier("factor")),
        seam=seam.fill_null(False),
        after=pl.when(~pl.col("ex_dated")).then(earlier("trade_date")),
    ).filter((step - 1).abs() > _ROUNDING)
    merging = [symbol for symbol in changes["symbol"].unique() if may_merge(symbol)]
    merger = pl.col("symbol").is_in(merging) & (step < _MERGER)
    # A dividend raises a factor. One that falls from a file to the next is on another base.
    return changes.filter(~pl.col("seam") | (step > 1) | merger)


def factor_steps(days: pl.DataFrame, changes: pl.DataFrame | None) -> pl.Series:
    """For each of the sorted symbol-days, the factor's step since the one before; else null.

    `changes` is from `factor_changes`. An ex-date within a suspension counts on reopening. A change
    that a missing row leaves on one of several days is not used.
    """
    steps = pl.repeat(None, days.height, dtype=pl.Float64, eager=True).alias("factor_step")
    if changes is None or changes.is_empty():
        return steps
    bars = days.select(*SYMBOL_DAY, eve=previous("trade_date")).with_row_index("row")
    placed = (
        changes.join_asof(
            bars, on="trade_date", by="symbol", strategy="forward", check_sortedness=False
        )
        .filter(pl.col("after").fill_null(pl.col("eve")) >= pl.col("eve"))
        .group_by("row", "series")
        .agg(pl.col("step").product(), pl.col("rank").min())
        .sort("row", "rank")
        .unique("row", keep="first", maintain_order=True)
    )
    return steps.scatter(placed["row"], placed["step"])
