"""Whether a caller's figures are simple daily returns of trading days.

Each check reads `symbol`, `trade_date` and `simple`, with a symbol's rows together and in order.
It raises UsageError for what cannot be right, and gives a `Doubt` for what may be.
"""

from datetime import date
from typing import NamedTuple

import polars as pl

from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar, OtherMarket
from tickvar.market.dating import longer_period
from tickvar.market.returns import previous

OTHER_MARKET = (
    "If the returns are from another market, name its calendar, as in "
    'calendar="XHKG", "XNYS" or "24/7".'
)
# No board's ordinary day is this wild; returns in percent are, all the time.
_WILD, _MOST_WILD_SHARE = 0.5, 0.1
# Cash and money funds earn less than this a day, and much the same every day.
_ACCRUAL = 0.001
# The main boards' limit, which a new listing can reach on many days in a row.
_LIMIT, _LIMIT_ROUNDING = 0.1, 0.002
# A few stray rows may fall at weekends. A market that trades then has two days in seven.
_MOST_WEEKEND_SHARE = 0.05


class Doubt(NamedTuple):
    """A warning about a caller's arguments. `kind` is as in the table of notices."""

    kind: str
    message: str


def check_fractions(returns: pl.DataFrame) -> None:
    """Refuses percentages, prices of any size, and returns that span more than a day."""
    simple = pl.col("simple")
    wild = returns.group_by("symbol").agg(share=(simple.abs() > _WILD).mean()).sort("symbol")
    for symbol in wild.filter(pl.col("share") > _MOST_WILD_SHARE)["symbol"]:
        raise UsageError(
            f"The returns of {symbol} look like prices or percentages: give fractions, as 0.01."
        )
    for symbol in _persistent(returns):
        raise UsageError(
            f"The returns of {symbol} look like prices, or like returns that are cumulative, "
            "overlap or are filled forward: each stays near the one before. Give each day's own "
            "return, and leave a day without one empty."
        )
    impossible = returns.filter((simple <= -1) | simple.is_infinite())
    for symbol, day, value in impossible.select("symbol", "trade_date", "simple").rows():
        raise UsageError(f"{symbol} returns {value} on {day}, which no price can.")


def _persistent(returns: pl.DataFrame) -> pl.Series:
    """The symbols whose figures change far less from day to day than daily returns do.

    The median change of independent returns is 1.4 times their median size. It is 0.6 times for
    overlapping returns of five days, and near zero for prices. A short series gets more room.
    """
    simple = pl.col("simple")
    telling = (simple != 0) & ((simple.abs() - _LIMIT).abs() > _LIMIT_ROUNDING)
    series = (
        returns.filter(telling)
        .group_by("symbol")
        .agg(days=pl.len(), size=simple.abs().median(), change=simple.diff().abs().median())
    )
    least = (1.4 * (-8 / pl.col("days").sqrt()).exp()).clip(upper_bound=0.75)
    steady = pl.col("change") < least * pl.col("size")
    return series.filter(steady, pl.col("days") >= 10, pl.col("size") > _ACCRUAL)["symbol"].sort()


def check_periods(returns: pl.DataFrame) -> list[Doubt]:
    """Finds weekly and monthly series that were spread over daily rows, with blanks or zeros."""
    moves = returns.filter(pl.col("simple") != 0).select(
        "symbol", gap=(pl.col("trade_date") - previous("trade_date")).dt.total_days()
    )
    gaps = moves.drop_nulls().group_by("symbol").agg("gap").sort("symbol")
    periods = {symbol: longer_period(days.to_numpy()) for symbol, days in zip(*gaps, strict=True)}
    sparse = {symbol: period for symbol, period in periods.items() if period}
    if not sparse:
        return []
    symbol, period = next(iter(sparse.items()))
    others = f" and of {len(sparse) - 1:,} more" * (len(sparse) > 1)
    finding = f"The returns of {symbol}{others} are {period}, going by the days on which they move"
    if len(sparse) == len(periods):
        raise UsageError(f"{finding}: daily ones are needed.")
    return [Doubt("period", f"{finding}. Each is taken for one day's, which misstates the risk.")]


def filled_in_days(
    returns: pl.DataFrame, dates: pl.Series, calendar: Calendar
) -> tuple[list[date], list[Doubt]]:
    """The `dates` to leave out: the market was closed, and each figure is a zero or a copy.

    Any other day counts as a trading day, since data outranks the calendar.
    """
    days = dates.unique().sort().to_list()
    closed = [day for day in days if not calendar.is_open(day)]
    if not closed:
        return [], []
    simple = pl.col("simple")
    filler = (simple == 0) | (simple == previous(simple)) | (simple == previous(simple, -1))
    real = returns.filter(pl.col("trade_date").is_in(closed), ~filler.fill_null(False))
    traded = real["trade_date"].unique().sort().to_list()
    filled = sorted(set(closed) - set(traded))
    market = calendar.name if isinstance(calendar, OtherMarket) else "China's market"
    weekends = [day for day in traded if day.weekday() >= 5]
    if len(weekends) > _MOST_WEEKEND_SHARE * len(days):
        raise UsageError(
            f"The returns move on {_some(weekends)} at weekends, when {market} is closed: leave "
            f"out rows that were filled in. {OTHER_MARKET}"
        )
    doubts = []
    if held := sorted(set(filled) & set(returns["trade_date"].unique())):
        message = f"The rows of {_some(held)} were left out: {market} was closed, and they hold "
        doubts.append(Doubt("filled_in", message + "only zeros or copies of the rows beside them."))
    if traded:
        message = f"The returns move on {_some(traded)} when {market} was closed, which are "
        doubts.append(Doubt("calendar", f"{message}taken for trading days. {OTHER_MARKET}"))
    return filled, doubts


def _some(days: list[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{len(days):,} days from {days[0]} to {days[-1]}"
