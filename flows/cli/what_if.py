"""Reads from the warehouse what a proposed trade is measured on. Nothing is written."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from flows.cli.trade_limits import check_trade
from flows.planning import chosen_day
from tickvar.book.changes import Trade
from tickvar.errors import UsageError, suggest
from tickvar.pipeline.what_if import Proposal, WhatIf
from tickvar.risk.headline import HEADLINE
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.results.inputs import read_market
from warehouse.snapshot import snapshot


def what_if(
    settings: Settings,
    name: str,
    weights: Mapping[str, float],
    shares: Mapping[str, float],
    day: date | None = None,
    horizon: str | None = None,
    hedge_with: str | None = None,
) -> WhatIf:
    """The changes add to the book, and then the best hedge in a contract, if one is named.

    The default horizon is the portfolio's first.
    """
    portfolio, trade = settings.portfolios[name], Trade(weights, shares, hedge_with)
    horizon = horizon or portfolio.horizons[0]
    if horizon not in portfolio.horizons:
        hint = suggest(horizon, portfolio.horizons)
        raise UsageError(f"The portfolio has no horizon {horizon!r}: {hint}")
    with snapshot(settings) as seen:
        day = chosen_day(seen, name, day)
        held = seen.calendar.expected_after(day) if horizon == "1d" else day
        valuer = seen.valuer(trade.symbols, held, priced=trade.priced)
        before = seen.books(name, held, held).on(held)
        proposal = Proposal.of(portfolio, before, trade, valuer, held)
        planner = seen.planner(name, day, day, proposal.books)
        stored = _stored(seen.connection, name, day, horizon)
    read = partial(read_market, Warehouse(settings.warehouse).read)
    made = proposal.measured(planner, day, horizon, read)
    differs = not stored.is_empty() and stored.rows() != made.before.risk.rows()
    after = (
        proposal.hedged(made.hedge.symbol, made.hedge.contracts) if made.hedge else proposal.after
    )
    with snapshot(settings) as seen:
        checks = check_trade(seen, made, before, after)
    return replace(made, stored_differs=differs, limits=checks)


def _stored(connection: DuckDBPyConnection, name: str, day: date, horizon: str) -> pl.DataFrame:
    return query(
        connection,
        """SELECT level, made_at, var, es FROM internal.forecasts
        WHERE portfolio = $name AND run_date = $day AND horizon = $horizon AND model = $model
        QUALIFY made_at = max(made_at) OVER () ORDER BY level""",
        name=name,
        day=day,
        horizon=horizon,
        model=HEADLINE,
    )
