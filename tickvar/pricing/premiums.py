"""Each convertible's premium series, from its own bars and terms and those of its stock."""

import numpy as np
import polars as pl

from tickvar.market.factor_series import LOOKBACK
from tickvar.market.terms import Terms
from tickvar.pricing.convertibles import CURVE, FACE_VALUE, premium_symbol

_BOND_TERMS = {
    "symbol": pl.String,
    "series": pl.String,
    "stock": pl.String,
    "table_price": pl.Float64,
}


def premium_series(bars: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """A row for each day on which a bond and its stock both traded, as a `SeriesMaker` gives it.

    The level is the price over the conversion value. The move is the bond's log return less what
    the curve of the day before gives for its stock's. It comes from returns and not from levels,
    so a coupon, a dividend and a cut of the conversion price are no move.
    """
    rows = _beside_stocks(bars, terms).with_columns(conversion_value=_conversion_value())
    before = pl.col("conversion_value", "bond_floor").shift().over("symbol")
    value, floor = (column.cast(float).to_numpy() for column in rows.select(before))
    stock_growth = np.exp(rows["stock_return"].cast(float).to_numpy())
    explained = np.log(CURVE.growth(CURVE.equity_part(value, floor), stock_growth))
    # After a suspension of one of the two, their returns span different days.
    same_days = (pl.col("since") == pl.col("stock_since")) & (
        pl.col("trade_date") - pl.col("since") <= LOOKBACK
    )
    return (
        rows.with_columns(explained=pl.Series(explained, nan_to_null=True))
        .filter(pl.col("stock_close").is_not_null(), pl.col("conversion_value").is_not_null())
        .select(
            pl.col("series").alias("symbol"),
            "trade_date",
            level=pl.col("close") / pl.col("conversion_value"),
            move=pl.when(same_days).then(pl.col("log_return") - pl.col("explained")),
        )
    )


def _beside_stocks(bars: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """The bonds' bars, each with its stock's bar of that day. `since` is the day of the last."""
    each = (own for own in map(terms.of, bars["symbol"].unique()) if own.kind == "convertible")
    bonds = pl.DataFrame(
        [(b.symbol, premium_symbol(b.symbol), b.underlying, b.conversion_price) for b in each],
        _BOND_TERMS,
        orient="row",
    )
    bars = bars.with_columns(
        close=pl.when(pl.col("close") != 0).then("close"),
        since=pl.col("trade_date").shift().over("symbol"),
    )
    stocks = bars.select(
        "trade_date",
        stock="symbol",
        stock_close="close",
        stock_return="log_return",
        stock_basis="price_basis",
        stock_since="since",
    )
    return (
        bars.filter(pl.col("close") > 0)
        .join(bonds, on="symbol")
        .join(stocks, on=["stock", "trade_date"], how="left")
        .sort("symbol", "trade_date")
    )


def _conversion_value() -> pl.Expr:
    """The vendor's, else from the stock's price as it traded. An adjusted price gives none."""
    shares = FACE_VALUE / pl.coalesce("conversion_price", "table_price")
    from_stock = pl.when(pl.col("stock_basis") == "raw").then(shares * pl.col("stock_close"))
    value = pl.coalesce("conversion_value", from_stock)
    return pl.when(value > 0).then(value)
