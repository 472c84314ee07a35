"""Daily bars as the warehouse would accept them, for callers that have no warehouse."""

import polars as pl

from tickvar.errors import UsageError
from tickvar.market.bar_checks import daily_checks
from tickvar.market.days import Market, daily_days
from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.price_basis import with_price_basis
from tickvar.market.returns import SYMBOL_DAY, previous
from tickvar.market.vendor_bars import FILE_ROWS, merged_bars

# The columns of the table `daily_bars`.
BAR_COLUMNS = (
    *(*SYMBOL_DAY, "open", "high", "low", "close", "log_return", "realized_variance", "volume"),
    *("previous_close", "price_basis", "locked", "provisional", "source", "return_source"),
    *("intraday_kind", "settlement", "special_treatment", "unexplained", *DAILY_TERMS),
)
# What the file itself said, by its name in the frame of `read_bars` and in a file's rows.
_GIVEN_PRICES = {
    "vendor_previous_close": "previous_close",
    "vendor_return": "simple_return",
    **{name: name for name in ("adjusted_close", "previous_settlement", "stated_volume")},
    "adjustment": "adjustment",
    "file": "path",
}
GIVEN_COLUMNS = _GIVEN_PRICES | {name: name for name in ("st_flag", "st_name")}


def accepted_bars(bars: pl.DataFrame) -> pl.DataFrame:
    """The rows of `daily_bars` that these daily bars would give, under the default settings.

    `bars` is the frame of `tickvar.read_bars`, or any with `symbol`, `trade_date` and at least one
    of `close` and `log_return`. A day that the quality gate would quarantine is left out.
    """
    market = Market()
    vendor = merged_bars(_file_rows(bars), market.quality.vendor_tolerance)
    days = daily_days(vendor, market)
    errors = [check for check in daily_checks(market.quality) if check.severity == "error"]
    held = days.filter(pl.any_horizontal(check.value > check.threshold for check in errors))
    if held.height:
        days = daily_days(vendor, market, held=held)
    return days.filter(~pl.col("quarantined")).select(BAR_COLUMNS)


def _file_rows(bars: pl.DataFrame) -> pl.DataFrame:
    """The bars as the rows of the files that they were read from."""
    names = set(bars.columns)
    if not (names >= set(SYMBOL_DAY) and names & {"close", "log_return"}):
        raise UsageError("Daily bars need symbol, trade_date, and close or log_return.")
    if names >= {"close", *_GIVEN_PRICES}:
        bars = bars.drop("previous_close", strict=False).rename(_GIVEN_PRICES)
    else:
        bars = _with_stated_returns(bars.drop(_GIVEN_PRICES, strict=False))
    if "special_treatment" in names and "st_flag" not in names:
        bars = bars.rename({"special_treatment": "st_flag"})
    absent = {name: kind for name, kind in FILE_ROWS.items() if name not in bars.columns}
    rows = bars.with_columns(pl.lit(None, kind).alias(name) for name, kind in absent.items())
    rows = rows.select(pl.col(name).cast(kind) for name, kind in FILE_ROWS.items()).fill_nan(None)
    path = pl.col("path").fill_null("")
    rows = rows.with_columns(path, file_id=path.rank("dense"), rank=0, line=0)
    if "price_basis" in names:
        return rows
    unknown = pl.lit(None, pl.Float64)
    return with_price_basis(
        rows.with_columns(
            mean_price=unknown, adjustment_factor=unknown, stated_adjusted=False, subtracts=False
        )
    )


def _with_stated_returns(bars: pl.DataFrame) -> pl.DataFrame:
    """A return or a previous close that the closes do not give must have been the vendor's."""
    figures = ("close", "previous_close", "log_return")
    lacking = [pl.lit(None, pl.Float64).alias(name) for name in figures if name not in bars.columns]
    bars = bars.with_columns(lacking).sort(SYMBOL_DAY)
    growth = pl.coalesce(pl.col("log_return").exp(), pl.col("close") / pl.col("previous_close"))
    stated = ~((growth * previous("close") / pl.col("close") - 1).abs() < 1e-9).fill_null(False)
    return bars.with_columns(
        simple_return=pl.when(stated).then(growth - 1),
        previous_close=pl.when(stated).then("previous_close"),
    )
