"""`tickvar.what_if`: next-day VaR and ES before and after a trade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from tickvar.errors import TickvarError
from tickvar.inputs.arguments import Securities, read_arguments
from tickvar.inputs.scenarios import read_trade, trade_doubts
from tickvar.library.market import BarMarket
from tickvar.library.result import Summarised, notice_frame
from tickvar.messages.notice import run_message
from tickvar.pipeline.what_if import Hedge, Proposal, WhatIf
from tickvar.risk.headline import HEADLINE


@dataclass(frozen=True, repr=False)
class TradeEffect(Summarised):
    """What `what_if` gives. In each frame, `side` is "before" or "after".

    Attributes:
        forecasts: the headline of each side by level, with the columns of `forecasts` that are
            known beforehand. A side that holds nothing has no rows, and nor has one that failed.
        contributions: each position's part of it, as `risk_contributions`, with its `weight`.
        changes: by level, VaR and ES before and after, and the change, which is null if unknown.
        hedge: the best trade in the contract that was named, or None.
        notices: what to know about each side and the input, as `run_notices`.
    """

    forecasts: pl.DataFrame
    contributions: pl.DataFrame
    changes: pl.DataFrame
    hedge: Hedge | None
    notices: pl.DataFrame

    @property
    def summary(self) -> pl.DataFrame:
        """`changes`, as fractions of value."""
        return self.changes.select(pl.exclude("^.*_yuan$"))

    def _remarks(self) -> list[str]:
        return [*([self.hedge.advice] if self.hedge else []), *super()._remarks()]


def what_if(
    returns: Any,
    weights: Mapping[str, float],
    *,
    weight: Mapping[str, float] | None = None,
    shares: Mapping[str, float] | None = None,
    hedge: str | None = None,
    start: date | str | None = None,
    levels: Sequence[float] = (0.95, 0.99, 0.995),
    models: Sequence[str] | None = None,
    value: float | None = None,
    proxy: str | None = None,
    calendar: str | None = None,
    securities: Securities = None,
    **daily: Any,
) -> TradeEffect:
    """The next-day headline of a portfolio before and after a trade, with no warehouse.

    Cash pays for the trade, so the portfolio's value stays as it is.

    Args:
        returns: Returns or bars, as for `forecast`, with every symbol that is held or traded. So
            are `weights`, `levels`, `value`, `proxy`, `calendar`, `securities` and `**daily`.
            `models` is checked, but the figures are always those of `headline`.
        weight: What to add to each weight, by symbol. Negative sells, and a symbol may be new.
        shares: Shares or contracts to buy at the last close, by symbol. It needs bars and `value`.
        hedge: A future, such as "IC2009.CFX". After any other trade, it trades the whole number
            of these that gives the least VaR at the highest level. It needs bars and `value`.
        start: The day to forecast; only earlier data is read. By default the day after the last.

    Returns:
        `hedge`, and the frames `forecasts`, `contributions`, `changes`, `notices` and `summary`.

    Raises:
        UsageError: for an argument that cannot be used.
        TickvarError: if neither side can be forecast. The message says why.

    >>> import numpy as np, pandas as pd
    >>> days = pd.bdate_range("2019-01-01", periods=400)
    >>> moves = 0.01 * np.random.default_rng(1).standard_t(5, (400, 2))
    >>> returns = pd.DataFrame(moves, days, ["600016.SH", "600036.SH"])
    >>> half = {"600016.SH": -0.3, "600036.SH": -0.2}
    >>> made = what_if(returns, {"600016.SH": 0.6, "600036.SH": 0.4}, weight=half, levels=[0.99])
    >>> round(made.changes["var_after"].item() / made.changes["var_before"].item(), 2)
    0.5
    """
    trade = read_trade(weight, shares, hedge, calendar)
    given = read_arguments(
        returns, weights, levels, models, value, proxy, calendar, daily, trade.symbols, securities
    )
    market, portfolio = BarMarket.of(given), given.portfolio
    day = market.eve_of(start)
    held = market.calendar.expected_after(day)
    before = market.books(portfolio).on(held)
    proposal = Proposal.of(
        portfolio, before, trade, market.valuer(trade.symbols, trade.priced), held
    )
    planner = market.planner(portfolio, proposal.books, day, day)
    data = market.data(planner)
    made = proposal.measured(planner, day, "1d", lambda requests: data)
    if made.before.missing and made.after.missing:
        raise TickvarError(f"There is no forecast. {run_message(made.before.notices)}")
    notices = [_of_side(name, notice_frame(day, side.notices)) for name, side in made.sides.items()]
    doubts = notice_frame(day, (), [*given.doubts, *trade_doubts(trade)])
    return TradeEffect(
        _stacked(made, {name: side.risk_in_yuan for name, side in made.sides.items()}),
        _stacked(made, {name: side.contributions for name, side in made.sides.items()}),
        made.changes,
        made.hedge,
        pl.concat([*notices, doubts], how="diagonal"),
    )


def _of_side(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(side=pl.lit(name)).select("side", *rows.columns)


def _stacked(made: WhatIf, sides: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Both sides' rows, under the keys that the warehouse's tables have."""
    keys = {
        "portfolio": made.portfolio,
        "run_date": made.day,
        "trade_date": made.held_on,
        "horizon": made.horizon,
        "model": HEADLINE,
    }
    rows = pl.concat(_of_side(name, own) for name, own in sides.items())
    keyed = rows.with_columns(pl.lit(value).alias(name) for name, value in keys.items())
    return keyed.select("side", *keys, *rows.columns[1:])
