"""Which days a share was under special treatment (ST), which narrows its price limit.

A vendor's flag is of its own day. A name may be of a later one, since many files give today's name
for all of history. So a name counts only where the prices up to the day show the narrow limit too.
"""

import polars as pl

from tickvar.market.limits import at_price, limit_price
from tickvar.market.returns import run_length

# ST, *ST, SST and S*ST, also in full width and behind the marks of an ex-date (XD, XR and DR).
ST_NAME = r"(?i)^[\s=\x22']*(XD|XR|DR)?\s*[SGＳ]?\s*[*＊]?\s*(ST|ＳＴ)([^A-Za-z]|$)"
# The prices of so many days are evidence. The warehouse keeps no more of them at hand.
_DAYS = 20
# Rounded adjusted prices put a day at its limit this far past it.
_ROUNDING = 0.003


def with_special_treatment(days: pl.DataFrame, securities: pl.DataFrame | None) -> pl.DataFrame:
    """Adds `special_treatment` to days that have their returns. `securities` has names.

    A name needs a recent close at the narrow limit. After a move past that limit, a flag or a name
    needs two more such closes.
    """
    listed: list[str] = []
    if securities is not None and "name" in securities.columns:
        listed = securities.filter(pl.col("name").str.contains(ST_NAME))["symbol"].to_list()
    said = pl.coalesce("st_flag", "st_name", pl.col("symbol").is_in(listed))
    days = days.with_columns(special_treatment=said & (pl.col("instrument_kind") == "share"))
    if not days["special_treatment"].any():
        return days
    claimed, close, growth = pl.col("special_treatment"), pl.col("close"), pl.col("growth")
    limit, reference = pl.col("narrow_limit"), pl.col("previous_close")
    exact = pl.col("price_basis") == "raw"
    # A file of returns has no price to round to the tick.
    slack = _ROUNDING + (pl.col("tick") / reference).fill_null(0.002)
    pinned = pl.any_horizontal(
        at_price(close, limit_price(reference, sign * limit), reference, exact)
        & (close == pl.coalesce(end, close))
        for sign, end in ((1, "high"), (-1, "low"))
    )
    days = days.with_columns(
        broke=(claimed & ((growth - 1).abs() > limit + slack)).fill_null(False),
        pins=(claimed & pinned).fill_null(False).cum_sum(),
        lately=run_length(pl.col("symbol").eq_missing(pl.col("symbol").shift())) + 1,
    ).with_columns(pl.col("lately").clip(upper_bound=_DAYS))
    kept = pl.min_horizontal(run_length(~pl.col("broke")), "lately")
    before = pl.int_range(pl.len()) - kept
    pins = pl.col("pins") - pl.when(before >= 0).then(pl.col("pins").gather(before)).otherwise(0)
    needed = pl.col("st_flag").is_null().cast(pl.Int64) + 2 * (kept < pl.col("lately"))
    return days.with_columns(special_treatment=claimed & (pins >= needed)).drop(
        "broke", "pins", "lately"
    )
