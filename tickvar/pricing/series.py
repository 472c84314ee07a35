"""The makers of factor series. A new one is a function in its subject's file, and a line here."""

import polars as pl

from tickvar.market.factor_series import DAILY_TERMS, SeriesMaker
from tickvar.market.terms import Terms
from tickvar.pricing.premiums import premium_series
from tickvar.pricing.volatilities import option_series

MAKERS = (
    SeriesMaker("options", "option", option_series),
    SeriesMaker("premiums", "convertible", premium_series),
)


def with_factor_series(bars: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """Accepted daily bars that are in no warehouse, and their factor series as bars too."""
    symbols, parts = [*bars["symbol"].unique(), *terms.loaded], [bars]
    for maker in MAKERS if set(DAILY_TERMS) <= set(bars.columns) else ():
        if read := maker.reads(symbols, terms):
            prices = bars.filter(pl.col("symbol").is_in(read)).sort("symbol", "trade_date")
            made = maker.make(at_settlement(prices), terms).fill_nan(None)
            made = made.select("symbol", "trade_date", close="level", log_return="move")
            parts.append(made.with_columns(price_basis=pl.lit("raw"), locked=False))
    return pl.concat(parts, how="diagonal_relaxed")


def at_settlement(bars: pl.DataFrame) -> pl.DataFrame:
    """With the settlement price as the close, where there is one."""
    return bars.with_columns(
        close=pl.when(pl.col("settlement") > 0).then("settlement").otherwise("close")
    )
