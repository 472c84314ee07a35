"""Whether a share's fall on a day that may have had no limit is a bonus issue.

After an ordinary suspension the limit applies, around a reference price that a bonus issue has
lowered. There is none on a relisting, at the start of a delisting period, or in a listing's first
days. The day's own bar mostly shows which it was.
"""

import polars as pl

from tickvar.market.limits import below_limit, wider_than_band

# Thirty new shares for ten, and a day at the lower limit, leave a little more of the price.
_LEAST_LEFT = 0.2
# No company issues bonus shares until its price is under par, in yuan.
_PAR = 1.0
# After more trading days than this, a share that comes back is most often relisted.
_LONGEST_SUSPENSION = 250


def shows_bonus_issue() -> pl.Expr:
    """The whole day lies below the limit from the last close, and within one limit's band.

    It reads the frame of `returns.with_returns`, and is false where the bar does not tell.
    """
    high, low, close, growth = (pl.col(name) for name in ("high", "low", "close", "growth"))
    in_yuan = (pl.col("price_basis") == "raw") & (pl.col("tick") == 0.01)
    return pl.all_horizontal(
        below_limit(high, close / growth) > 0,
        wider_than_band(high, low) == 0,
        growth > _LEAST_LEFT,
        ~in_yuan | (close >= _PAR),
        # Only a limit holds a whole day at one price.
        (pl.col("missing_days") <= _LONGEST_SUSPENSION) | (high == low),
        ~pl.col("newly_listed"),
    ).fill_null(False)
