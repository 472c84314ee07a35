"""Whether a file's daily prices are those that traded. No day is judged by a later one."""

import polars as pl

from tickvar.market.limits import is_kind, off_grid, with_limits
from tickvar.market.subtraction import SERIES, earlier, turnover_agrees, with_subtraction

# Prices are adjusted once so many of the last five days look it, even if most earlier ones did not.
_OF_FIVE = 3


def with_price_basis(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `price_basis` and `adjustment` to whole files' daily rows, as the readers give them.

    The basis is `index`, `adjusted` or `raw`. A day looks adjusted if a price is off the tick grid,
    or if its turnover shows that it traded at other prices. `subtraction` explains `adjustment`.
    The rows come back sorted by `file_id`, symbol and date.
    """
    rows = with_limits(rows.sort("file_id", "symbol", "trade_date", maintain_order=True))
    row, odd = pl.int_range(pl.len()), pl.col("odd")
    rows = rows.with_columns(
        pl.struct("file_id", "symbol").rle_id().alias(SERIES),
        off_grid=pl.any_horizontal(map(off_grid, ("open", "high", "low", "close"))).fill_null(
            False
        ),
    ).with_columns(
        start=pl.when(pl.col(SERIES).ne_missing(pl.col(SERIES).shift())).then(row).forward_fill()
    )
    rows = rows.with_columns(age=row - pl.col("start"))
    rows = rows.with_columns(turnover_agrees=turnover_agrees()).with_columns(
        odd=(pl.col("off_grid") | ~pl.col("turnover_agrees").fill_null(True)).cast(pl.Int64)
    )
    so_far = odd.cum_sum() - (odd.cum_sum() - odd).gather("start")
    lately = pl.sum_horizontal(earlier(odd, back) for back in range(5))
    adjusted = (
        (2 * so_far > pl.col("age") + 1)
        | (lately >= _OF_FIVE)
        | pl.col("stated_adjusted").fill_null(False)
    )
    rows = with_subtraction(rows.with_columns(adjusted=adjusted))
    basis = (
        pl.when(pl.col("instrument_kind") == "index")
        .then(pl.lit("index"))
        .when(~is_kind("share", "fund", "other"))
        .then(pl.lit("raw"))
        .when(pl.col("adjusted") | pl.col("adjustment").is_not_null())
        .then(pl.lit("adjusted"))
        .otherwise(pl.lit("raw"))
    )
    # Some vendors give the factor beside prices that have it in them already.
    factored = pl.when(pl.col("price_basis") == "raw").then(
        pl.col("close") * pl.col("adjustment_factor")
    )
    return rows.with_columns(price_basis=basis).with_columns(
        adjusted_close=pl.col("adjusted_close").fill_null(factored)
    )
