"""Which portfolios' liquidity is due, and the turnover that it rests on."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from tickvar.book.holdings import Book
from tickvar.book.liquidity import Trading
from tickvar.messages.notice import NoticeError
from tickvar.planning.coverage import DAILY
from tickvar.planning.liquidity import Fund, LiquidityPlan, sales_of, sum_of
from tickvar.planning.measures import held_on
from tickvar.settings.derived import ActivePortfolio
from warehouse.results.ledger import Days, Ledger, Work, work_on
from warehouse.snapshot import Snapshot

LIQUIDITY_RUNS = Ledger("internal.liquidity_runs")
# Turnover is the mean of a symbol's latest days of trading, if they lie within a quarter.
_TURNOVER_DAYS, _REACH_DAYS = 20, 60
_NOT_TRADED = ("index", "yield", "factor")
# Sums of rounded amounts are exact, so the order in which they are added changes no bit.
_TRADING = f"""
SELECT symbol, coalesce(avg(volume::BIGINT), avg(stated_volume::BIGINT)), count(volume) = 0,
    avg(traded_yuan::BIGINT), count(*),
    coalesce(max(CASE WHEN log_return < 0 THEN -1 ELSE 1 END)
        FILTER (locked AND trade_date = $day), 0)
FROM (
    FROM daily_bars LEFT JOIN share_figures USING (symbol, trade_date)
    WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))
        AND trade_date BETWEEN $first AND $day AND NOT provisional
    QUALIFY row_number() OVER (PARTITION BY symbol ORDER BY trade_date DESC) <= {_TURNOVER_DAYS}
) GROUP BY symbol"""


def plan_liquidity(seen: Snapshot, days: Days) -> Iterator[Work[LiquidityPlan]]:
    """Of each portfolio's last day. That of another day goes when that day's run is replaced."""
    portfolios, markets = seen.settings.portfolios, _Markets(seen, days)
    for name, (*_, day) in days.items():
        if isinstance(portfolio := portfolios[name], ActivePortfolio):
            continue
        sql = "SELECT trade_date, fingerprint FROM runs WHERE portfolio = ?"
        runs = dict(seen.connection.execute(sql, [name]).fetchall())
        stored, held = LIQUIDITY_RUNS.entries(seen, name), held_on(portfolio, seen.calendar, day)
        try:
            book, funds = seen.books(name, held, held).on(held), list(funds_in(seen, name, held))
        except NoticeError:  # The day's run has said why.
            book, funds = Book(), []
        sales = sales_of(book, funds, markets.on(day), portfolio.participation)
        reserves = [f.statement.settlement_reserve if f.statement else None for f in funds]
        cash = sum_of([fund.cash for fund in funds]), sum_of(reserves)
        facts = name, day, held, runs.get(day, ""), book, portfolio.participation
        work = work_on(LiquidityPlan(*facts, sales, *cash), stored.get(day), seen)
        gone = (d for d, entry in stored.items() if entry.fingerprint.holdings != runs.get(d))
        yield replace(work, withdrawn=tuple(other for other in gone if other != day))


def funds_in(seen: Snapshot, name: str, held: date) -> Iterator[Fund]:
    """The portfolio itself, or all the funds in a total. Raises NoticeError."""
    for part in seen.settings.with_parts([name]):
        if not (portfolio := seen.settings.portfolios[part]).members:
            statement = positions.on(held) if (positions := seen.positions(part)) else None
            book = seen.books(part, held, held).on(held)
            yield Fund(book, statement, portfolio.substitutes.values())


class _Markets:
    """Reads a day's turnover once, for all the portfolios."""

    def __init__(self, seen: Snapshot, days: Days) -> None:
        self._seen, self._days = seen, days
        self._read: dict[date, dict[str, Trading]] = {}

    def on(self, day: date) -> dict[str, Trading]:
        if day not in self._read:
            seen, symbols = self._seen, set()
            for name in (name for name, own in self._days.items() if own[-1] == day):
                held = held_on(seen.settings.portfolios[name], seen.calendar, day)
                symbols.update(seen.books(name, held, held).series(held, held))
            self._read[day] = read_trading(seen, sorted(symbols), day)
        return self._read[day]


def read_trading(seen: Snapshot, symbols: list[str], day: date) -> dict[str, Trading]:
    """An index cannot be sold, whatever volume its vendor gives. Nor can a yield."""
    if not (symbols := [s for s in symbols if seen.terms.of(s).kind not in _NOT_TRADED]):
        return {}
    days, after = [*seen.calendar.before(day, _REACH_DAYS - 1), day], seen.calendar.after(day)
    key = {"symbols": json.dumps(symbols), "first": days[0], "day": day}
    traded = {symbol: rest for symbol, *rest in seen.connection.execute(_TRADING, key).fetchall()}
    panel = seen.coverage(DAILY, symbols, days[-2:], day).panel(hold=True).select(symbols)
    closes = seen.valuer((), after, priced=symbols).closes
    assert closes is not None
    marks, market = closes.before(symbols, after), {}
    for place, symbol in enumerate(symbols):
        volume, assumed, amount, count, locked = traded.get(symbol, (None, False, None, 0, 0))
        price = float(marks.worth[place]) if np.isfinite(marks.worth[place]) else None
        states = bool(marks.adjusted[place]), bool(panel.suspended[-1, place]), locked
        market[symbol] = Trading(volume, assumed, amount, count, price, *states)
    return market
