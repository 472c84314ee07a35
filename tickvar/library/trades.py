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
    """The result of `what_if`. Where a frame has the column `side`, it is "before" or "after".

    Attributes:
        forecasts: The headline of each side by level, with those columns of the table `forecasts`
            that are known beforehand. A side that holds nothing, or that failed, has no rows.
        contributions: Each position's `weight` and its part of the headline, as in
            `risk_contributions`.
        changes: VaR and ES before and after the trade, by level, and the change in each. A change
            is null if either side failed.
        hedge: The best hedge, with its `symbol`, the `contracts` to trade and the `position` that
            results. It is None if no contract was named.
        notices: The errors, warnings and notes of each side and of the input, as in `run_notices`.
    """

    forecasts: pl.DataFrame
    contributions: pl.DataFrame
    changes: pl.DataFrame
    hedge: Hedge | None
    notices: pl.DataFrame

    @property
    def summary(self) -> pl.DataFrame:
        """The frame `changes`, without its columns in yuan."""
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
    """Forecasts a portfolio's next-day headline before and after a trade, with no warehouse.

    Cash pays for the trade, so the portfolio's value does not change.

    Args:
        returns: Returns or bars, as for `forecast`, of every symbol that is held or traded.
        weights: The portfolio before the trade, as for `forecast`.
        weight: What to add to each weight, by symbol. A negative number sells, and a symbol need
            not be held already.
        shares: Shares or contracts to buy at the last close, by symbol. It needs bars and `value`.
        hedge: A future, such as "IC2009.CFX". After any other trade, the whole number of these
            contracts that minimizes VaR at the highest level is traded. It needs bars that include
            the contract, and `value`.
        start: The day to forecast. Only earlier data is read. The default is the day after the
            last row.
        levels: The confidence levels.
        models: It is checked as for `forecast`, but the figures are always those of `headline`.
        value: The portfolio's value in yuan.
        proxy: As for `forecast`.
        calendar: As for `forecast`.
        securities: As for `forecast`.
        **daily: As for `forecast`.

    Returns:
        A `TradeEffect`, with `hedge` and the frames `forecasts`, `contributions`, `changes`,
        `notices` and `summary`.

    Raises:
        UsageError: if an argument cannot be used.
        TickvarError: if neither side can be forecast. The message says why.

    >>> import numpy as np, pandas as pd, tickvar
    >>> days = pd.bdate_range("2019-01-01", periods=400)
    >>> moves = 0.01 * np.random.default_rng(1).standard_t(5, (400, 2))
    >>> returns = pd.DataFrame(moves, days, ["600016.SH", "600036.SH"])
    >>> held = {"600016.SH": 0.6, "600036.SH": 0.4}
    >>> half = {"600016.SH": -0.3, "600036.SH": -0.2}
    >>> made = tickvar.what_if(returns, held, weight=half, levels=[0.99])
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
