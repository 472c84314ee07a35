"""Accepted daily bars as a book reads them: a company whose code changed has one history."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.arrays import blocks
from tickvar.book.closes import Closes
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import is_index_future, with_relatives
from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.history import History
from tickvar.market.landing import LATEST_LANDING
from tickvar.market.panel import Panel
from tickvar.market.symbols import is_future
from tickvar.market.terms import Terms
from tickvar.market.venues import rate_symbol, venue_of
from tickvar.planning.coverage import Inventory
from tickvar.risk.replay import FIGURES
from warehouse.frames import query

_BARS = """SELECT symbol, trade_date, high, low, close, previous_close, log_return,
    realized_variance, locked, special_treatment, unexplained, price_basis <> 'raw' AS continuous
FROM internal.joined_bars
WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))
    AND trade_date BETWEEN $start AND $end AND NOT quarantined"""
# Treasury and commodity contracts are often thinly traded, and may have no settlement price.
_OF_CONTRACTS = """SELECT symbol, trade_date, volume, settlement FROM day_bars
WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))"""
# What a holding is valued at, and its terms of that day.
_PRICES = f"""SELECT symbol, trade_date, coalesce(settlement, close) AS close, previous_close,
    log_return, price_basis, {", ".join(DAILY_TERMS)}
FROM internal.joined_bars
LEFT JOIN (
    SELECT symbol, trade_date, nullif(settlement, 0) AS settlement, {", ".join(DAILY_TERMS)}
    FROM day_bars WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))
) USING (symbol, trade_date)
WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[])) AND NOT quarantined"""


def read_bars(
    connection: DuckDBPyConnection,
    symbols: Sequence[str],
    start: date,
    end: date,
    figures: Collection[str] = (),
) -> pl.DataFrame:
    """In no order, with any earlier ones that can land on those days; by default all figures.

    `continuous` marks prices that a corporate action does not move.
    """
    if any(venue_of(symbol).own_days for symbol in symbols):
        start -= LATEST_LANDING
    sql = f"SELECT symbol, trade_date, {', '.join(figures)} FROM ({_BARS})" if figures else _BARS
    if not figures and any(is_future(s) and not is_index_future(s) for s in symbols):
        sql = f"FROM ({sql}) LEFT JOIN ({_OF_CONTRACTS}) USING (symbol, trade_date)"
    return pl.concat(
        query(connection, sql, symbols=json.dumps(list(symbols[part])), start=start, end=end)
        for part in blocks(len(symbols))
    )


def read_history(connection: DuckDBPyConnection, states: Panel) -> History:
    """The panel with its bars, and those that its futures borrow."""
    span = states.date_of(0), states.date_of(-1)
    figures = {name: np.empty(states.states.shape, kind) for name, kind in FIGURES.items()}
    for part in blocks(len(states.symbols)):
        some = states.select(states.symbols[part])
        bars = read_bars(connection, some.symbols, *span, FIGURES)
        for name, grid in some.with_bars(bars, *FIGURES).figures.items():
            figures[name][:, part] = grid
    futures = with_relatives(filter(is_future, states.symbols), span[0])
    borrowed = read_bars(connection, futures, *span) if futures else pl.DataFrame()
    return History(replace(states, figures=figures), borrowed)


def read_closes(
    connection: DuckDBPyConnection,
    symbols: Sequence[str],
    since: date,
    inventory: Inventory,
    terms: Terms,
    calendar: Calendar,
) -> Closes:
    """Enough to value shares and contracts on any day from `since` on."""
    currencies = {terms.of(symbol).currency for symbol in symbols} - {"CNY"}
    symbols = [*symbols, *map(rate_symbol, sorted(currencies))]
    if any(venue_of(symbol).own_days for symbol in symbols):
        since -= LATEST_LANDING
    sql = f"""SELECT * FROM ({_PRICES}) WHERE close > 0
        QUALIFY coalesce(lead(trade_date) OVER (PARTITION BY symbol ORDER BY trade_date), $since)
            >= $since
        ORDER BY symbol, trade_date"""
    bars = query(connection, sql, symbols=json.dumps(with_relatives(symbols, since)), since=since)
    return Closes(bars, inventory.symbols, terms, calendar)


def read_prices(
    connection: DuckDBPyConnection, symbols: Sequence[str], since: date
) -> pl.DataFrame:
    """From a day on, as the makers of factor series take them."""
    sql = f"{_PRICES} AND trade_date >= $since ORDER BY symbol, trade_date"
    return query(connection, sql, symbols=json.dumps(list(symbols)), since=since)
