"""Which of the market's days and which books are due. It imports no frame library."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from tickvar.book.holdings import Book, Books
from tickvar.estimation.identity import digest
from tickvar.factor_model.factors import (
    HISTORY_DAYS,
    LEAST_SHARES,
    LOOKBACK,
    STAND_IN_INDICES,
    is_a_share,
)
from tickvar.factor_model.plans import WHOLE_MARKET, BookPlan, CrossSectionPlan, IndexWeights
from tickvar.market.contracts import with_relatives
from tickvar.messages.notice import NoticeError
from tickvar.planning.coverage import DAILY, Coverage
from tickvar.planning.fingerprint import Fingerprint, holdings_digest
from tickvar.planning.measures import held_on
from warehouse.results.ledger import Days, Ledger, Work, outdated, work_on
from warehouse.snapshot import Snapshot

FACTOR_DAYS, FACTOR_RUNS = Ledger("internal.factor_days", "trade_date"), Ledger("factor_runs")
# DuckDB's hash may change with its version, which only renews these results once.
# It joins the hashes of several columns almost linearly, so each cell is hashed once more.
_DAY_HASHES = """WITH wanted AS (
    SELECT symbol, hash(hash(symbol, industry)) AS who
    FROM (SELECT unnest($symbols::JSON::VARCHAR[]) AS symbol) LEFT JOIN securities USING (symbol)
)
SELECT trade_date, bit_xor(hash(cell)) FROM (
    SELECT trade_date, hash(who, digest) AS cell FROM symbol_days JOIN wanted USING (symbol)
    WHERE kind = 'daily' AND trade_date BETWEEN $start AND $end
    UNION ALL
    SELECT trade_date,
        hash(traded_yuan, stated_volume, market_value, turnover_rate, book_to_price, who)
    FROM share_figures JOIN wanted USING (symbol)
    WHERE trade_date BETWEEN $start AND $end
) GROUP BY trade_date"""


class MarketDays:
    """The universe's data on the trading days that results from `first` to `last` can read."""

    def __init__(self, seen: Snapshot, first: date, last: date) -> None:
        self._seen, calendar = seen, seen.calendar
        self.days = [
            *calendar.before(first, HISTORY_DAYS + LOOKBACK),
            *calendar.between(first, last),
        ]
        self._rows = {day: row for row, day in enumerate(self.days)}
        self.shares = universe_of(seen)

    def history(self, day: date) -> Sequence[date]:
        """The days whose factor returns a book of this day reads."""
        return self.days[self._window(day, HISTORY_DAYS - 1)]

    def estimated(self, day: date) -> list[date]:
        """Those of its `history` on which enough shares were listed for a cross-section."""
        firsts = sorted(self._seen.inventory.first_days(self.shares))
        return [own for own in self.history(day) if firsts and own > firsts[LEAST_SHARES - 1]]

    def plan(self, day: date) -> CrossSectionPlan:
        fingerprint = Fingerprint(self.digest(day, LOOKBACK), "", "")
        return CrossSectionPlan(self.days[self._window(day, LOOKBACK)], fingerprint)

    def digest(self, day: date, earlier: int) -> str:
        """Of the day's data and that of so many days before it."""
        return digest(self._hashes[self._window(day, earlier)]) if self.shares else ""

    def _window(self, day: date, earlier: int) -> slice:
        return slice(max(self._rows[day] - earlier, 0), self._rows[day] + 1)

    @cached_property
    def _hashes(self) -> np.ndarray:
        span = {"symbols": json.dumps(self.shares), "start": self.days[0], "end": self.days[-1]}
        found = dict(self._seen.connection.execute(_DAY_HASHES, span).fetchall())
        return np.array(
            [(day.toordinal(), found.get(day, 0)) for day in self.days], dtype=np.uint64
        )


def universe_of(seen: Snapshot) -> list[str]:
    """The loaded A shares, in order; none where they are too few for a cross-section."""
    shares = [
        s for s in seen.inventory.symbols if is_a_share(s) and seen.inventory.has(s, date.max)
    ]
    return shares if len(shares) >= LEAST_SHARES else []


def plan_cross_sections(seen: Snapshot, days: Days) -> list[Work[CrossSectionPlan]]:
    """Of the days that the last day's books read. Other days go once they no longer hold."""
    stored, last = FACTOR_DAYS.entries(seen, WHOLE_MARKET), max(own[-1] for own in days.values())
    market = MarketDays(seen, min([last, *stored]), max([last, *stored]))
    wanted = market.estimated(last)
    withdrawn = outdated(stored, set(wanted), seen, lambda day: market.plan(day).fingerprint)
    work = [work_on(market.plan(day), stored.get(day), seen) for day in wanted]
    if withdrawn:
        newest = work.pop() if work else Work(market.plan(last), None, seen.read_at)
        work.append(replace(newest, withdrawn=withdrawn))
    return work


def plan_books(seen: Snapshot, days: Days) -> Iterator[Work[BookPlan]]:
    """Of each portfolio's last day. Those of other days are withdrawn once they no longer hold."""
    stored = {name: FACTOR_RUNS.entries(seen, name) for name in days}
    every = {name: sorted({own[-1], *stored[name]}) for name, own in days.items()}
    planner = BookPlanner(seen, {name: (own[0], own[-1]) for name, own in every.items()})
    for name, (*_, day) in days.items():
        withdrawn = outdated(stored[name], [day], seen, partial(planner.fingerprint, name))
        work = work_on(planner.plan(name, day), stored[name].get(day), seen)
        yield replace(work, withdrawn=withdrawn)


class BookPlanner:
    """Plans portfolios' days within their spans, with one pass over the market's tables for all.

    `also` are series that every plan is to read, whether or not its book holds them.
    """

    def __init__(
        self, seen: Snapshot, spans: Mapping[str, tuple[date, date]], also: Sequence[str] = ()
    ) -> None:
        self._seen, self._also, calendar = seen, also, seen.calendar
        firsts, lasts = zip(*spans.values(), strict=True)
        self.market = MarketDays(seen, min(firsts), max(lasts))
        since = [*calendar.before(min(firsts), HISTORY_DAYS), min(firsts)][0]
        self._history = [day for day in self.market.days if day >= since]
        self._run_for = {name: self._days_run_for(name) for name in spans}
        self._books: dict[str, Books] = {}
        self._valued: dict[tuple[str, date], tuple[Book, str]] = {}
        held = []
        for name, (first, last) in spans.items():
            span = min([first, *self._year(name, first)]), calendar.after(last)
            self._books[name] = seen.books(name, *span)
            held += seen.settings.portfolios[name].with_proxy(self._books[name].series(*span))
        self._weights = read_index_weights(seen, with_relatives([*held, *also]), since)
        self._symbols = self._read(held, self._weights, since)

    def plan(self, name: str, day: date) -> BookPlan:
        portfolio = self._seen.settings.portfolios[name]
        held = held_on(portfolio, self._seen.calendar, day)
        book, own_digest = self._book(name, held)
        year = {own: self._book(name, own) for own in self._year(name, day)}
        earlier = {own: made for own, (made, _) in year.items() if made.weights}
        distinct = {id(made): made for made in (book, *earlier.values())}.values()
        series = portfolio.with_proxy(list(dict.fromkeys(s for b in distinct for s in b.series)))
        start = self.market.history(day)[0]
        weights = {
            index: [own for own in self._weights[index] if start <= own.day <= day]
            for index in with_relatives([*series, *self._also], start)
            if index in self._weights
        }
        symbols, states = self._read(series, weights, start), self._coverage.panel(hold=True)
        rows = states.row_of(start), states.row_of(day) + 1
        data = digest(
            self._coverage.hashes(True, symbols, *rows),
            self.market.digest(day, HISTORY_DAYS - 1 + LOOKBACK),
            *(self._list_digests[index, own.day] for index in weights for own in weights[index]),
            held,
        )
        holdings = digest(own_digest, *((own, made[1]) for own, made in year.items()))
        fingerprint = Fingerprint(data, holdings, digest(portfolio.proxy))
        read = states, symbols, slice(*rows), weights
        return BookPlan(name, day, held, book, earlier, portfolio, *read, fingerprint)

    def fingerprint(self, name: str, day: date) -> Fingerprint:
        return self.plan(name, day).fingerprint

    @cached_property
    def _coverage(self) -> Coverage:
        return self._seen.coverage(DAILY, self._symbols, self._history, self._history[-1])

    @cached_property
    def _list_digests(self) -> dict[tuple[str, date], str]:
        lists = ((index, own) for index, each in self._weights.items() for own in each)
        return {(index, own.day): digest(index, repr(own)) for index, own in lists}

    def _read(
        self, held: Iterable[str], weights: Mapping[str, Sequence[IndexWeights]], since: date
    ) -> list[str]:
        """With the indices that may stand in for factors, and the constituents of those held."""
        inside = {symbol for lists in weights.values() for own in lists for symbol in own.weights}
        others = *STAND_IN_INDICES, *sorted(inside)
        return with_relatives([*held, *self._also, *others], since)

    def _book(self, name: str, day: date) -> tuple[Book, str]:
        """With its digest. One that cannot be valued is empty: the day's run has said why."""
        if (name, day) not in self._valued:
            book = Book()
            with suppress(NoticeError):
                book = self._books[name].on(day)
            self._valued[name, day] = book, holdings_digest([book])
        return self._valued[name, day]

    def _year(self, name: str, day: date) -> list[date]:
        """The day, and the earlier ones of its year that the portfolio has been run for."""
        return [*(own for own in self._run_for[name] if own.year == day.year and own < day), day]

    def _days_run_for(self, name: str) -> list[date]:
        seen = self._seen
        sql = "SELECT trade_date FROM runs WHERE portfolio = ? ORDER BY trade_date"
        runs = seen.connection.execute(sql, [name]).fetchall()
        days = (held_on(seen.settings.portfolios[name], seen.calendar, day) for (day,) in runs)
        return list(filter(seen.calendar.is_open, days))


def read_index_weights(
    seen: Snapshot, symbols: Sequence[str], since: date
) -> dict[str, list[IndexWeights]]:
    """Of those symbols that have any, in order of date. A list that was cut short is left out."""
    rows = seen.connection.execute(
        """SELECT index_symbol, trade_date,
            list(symbol ORDER BY symbol), list(weight ORDER BY symbol)
        FROM index_weights
        WHERE index_symbol IN (SELECT unnest(?::JSON::VARCHAR[])) AND trade_date >= ?
        GROUP BY ALL HAVING sum(weight) BETWEEN 0.95 AND 1.05 ORDER BY 1, 2""",
        [json.dumps(list(symbols)), since],
    ).fetchall()
    found = defaultdict(list)
    for index, day, inside, weights in rows:
        found[index].append(IndexWeights(day, dict(zip(inside, weights, strict=True))))
    return dict(found)
