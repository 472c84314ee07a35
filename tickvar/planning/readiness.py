"""Whether the data at hand allows a forecast, and what a person should know about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from tickvar.arrays import Flags, Ints
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import relatives
from tickvar.market.evidence import Evidence
from tickvar.market.landing import session_counts
from tickvar.market.panel import Panel, State, can_be_suspended
from tickvar.market.symbols import is_future
from tickvar.market.venues import HONG_KONG, OFF_EXCHANGE, venue_of
from tickvar.messages.notice import Notice, Severity, notice, some
from tickvar.planning.coverage import DAILY, TICKS, Coverage, Inventory
from tickvar.planning.window import DataWindow
from tickvar.settings.portfolio import Portfolio

# Over years of daily bars, a stock that is suspended on up to this share of days needs no warning.
_ORDINARY_SUSPENSIONS = 0.25
# Up to this share of the book may be quarantined (under `hold`), or stop before the close.
MOST_UNUSABLE_SHARE = 0.2
# A finding about the window of more holdings than this is one notice.
_MOST_NAMED = 10


@dataclass(frozen=True)
class Readiness:
    """The findings on one window of a portfolio."""

    window: DataWindow
    portfolio: Portfolio
    coverage: Coverage
    inventory: Inventory
    calendar: Calendar

    @cached_property
    def notices(self) -> list[Notice]:
        """Where something rules a forecast out, only the notices that do."""
        window = self.window
        if not window.book.weights:
            return [notice("note", "skipped.empty_book", day=window.forecast_day)]
        if found := list(self.unknown_symbols()) or list(self._too_young()):
            return found
        if window.day not in self.calendar.traded and self.calendar.warning(window.day):
            return [notice("error", "missing_data.nothing_loaded", day=window.day)]
        today = [*self._of_the_day(), *self._of_other_venues(), *self._of_own_prices()]
        if errors := [found for found in today if found.severity == "error"]:
            return errors
        return [*today, *self._of_the_window(), *self._of_the_close()]

    @property
    def allows_forecast(self) -> bool:
        waits = ("skipped", "provisional") if self.window.kind == DAILY else ("skipped",)
        return not any(n.severity == "error" or n.kind in waits for n in self.notices)

    @property
    def known_until(self) -> datetime | None:
        """The last stamp of the slowest holding whose data ends before the close."""
        stamps = (self.coverage.known_until.get((s, self.window.day)) for s in self._arriving)
        return min(filter(None, stamps), default=None)

    def unknown_symbols(self) -> Iterator[Notice]:
        """Holdings that have no data of this kind on any day, and none to borrow."""
        known = self.inventory.symbols
        for symbol in self._symbols(np.isnat(self.coverage.first_days[self._columns])):
            if self._has_relatives(symbol):
                continue
            if symbol in known:
                yield self._about(symbol, "error", "missing_data.no_series")
            elif nearest := get_close_matches(symbol, known, n=1, cutoff=0.7):
                yield self._about(symbol, "error", "missing_data.misspelt", nearest=nearest[0])
            else:
                yield self._about(symbol, "error", "missing_data.unknown")
        if (proxy := self.window.proxy) and proxy not in (*known, *self.window.book.factors):
            yield notice("error", "missing_data.proxy", proxy=proxy)

    def _has_relatives(self, symbol: str) -> bool:
        window = self.window
        if window.kind != DAILY:
            return False
        venue = venue_of(symbol)
        others = [s for s in window.symbols if venue.indices and venue_of(s) is venue]
        others += relatives(symbol, window.first_day) if is_future(symbol) else ()
        return bool(window.market.select(others, slice(window.start, window.stop)).traded.any())

    def _too_young(self) -> Iterator[Notice]:
        """Only a book in which nothing is old enough to stand in for the rest has to wait."""
        window = self.window
        needed = self.portfolio.frequency(window.kind == DAILY).least_days
        if window.history_days < needed:
            oldest = self._loaded[int(self.coverage.first_days[self._columns].argmin())]
            code = (
                "skipped.no_proxy" if window.kind == DAILY and not window.proxy else "skipped.young"
            )
            yield self._about(oldest, "note", code, days=window.history_days, needed=needed)

    def _of_the_day(self) -> Iterator[Notice]:
        window, panel, day = self.window, self._panel, self.window.day
        warned = self.coverage.warned[window.stop - 1, self._columns]
        evidence = self.coverage.evidence[window.stop - 1, self._columns]
        hold = self.portfolio.on_missing == "hold"
        stood_in = hold and self._is_minor(State.QUARANTINED)
        for column in np.flatnonzero((panel.states[-1] != State.TRADED) | warned):
            symbol, state = panel.symbols[column], panel.states[-1, column]
            facts = {"day": day, "problems": self.coverage.problems.get((symbol, day), "")}
            if state == State.SUSPENDED and evidence[column] == Evidence.SUSPENSION:
                yield self._about(symbol, "note", "suspended.declared", day=day)
            elif state == State.SUSPENDED:
                yield self._about(symbol, "warning", "suspended.held", day=day)
            elif state == State.UNLISTED and is_future(symbol) and window.kind == DAILY:
                yield self._about(symbol, "warning", "future.no_bars", day=day)
            elif state == State.UNLISTED and venue_of(symbol).own_days:
                yield self._about(symbol, "warning", "unlisted.no_prices", day=day)
            elif state == State.UNLISTED:
                yield self._about(symbol, "warning", "unlisted", day=day)
            elif state == State.QUARANTINED and stood_in:
                yield self._about(symbol, "warning", "quarantined.stood_in", **facts)
            elif state == State.QUARANTINED:
                yield self._about(symbol, "error", "quarantined.day", **facts)
            elif state == State.TRADED:
                yield self._about(symbol, "warning", "quality.day", **facts)
            elif state == State.PROVISIONAL and not self._arriving:
                yield self._about(symbol, "warning", "ends_early", day=day)
            elif state == State.MISSING:
                doubt = evidence[column] == Evidence.NOTHING and can_be_suspended(symbol)
                code = "day_or_suspended" if doubt and not hold else "day"
                yield self._about(symbol, "error", f"missing_data.{code}", day=day)

    def _of_own_prices(self) -> Iterator[Notice]:
        """The quarantined prices that value a holding and are no risk factor, as an option's."""
        window, book = self.window, self.window.book
        prices = window.market.select(
            book.series[len(book.factors) :], slice(window.stop - 1, window.stop)
        )
        for symbol, _ in prices.days_by_symbol(prices.where(State.QUARANTINED)):
            facts = {
                "day": window.day,
                "problems": self.coverage.problems.get((symbol, window.day), ""),
            }
            yield self._about(symbol, "warning", "quarantined.own_price", **facts)

    def _of_other_venues(self) -> Iterator[Notice]:
        """Values that stand, and an exchange abroad that has more sessions or fewer than one."""
        window, book = self.window, self.window.book
        if self.coverage.landing is None:
            return
        closed = self.coverage.evidence[window.stop - 1, self._columns] == Evidence.CLOSED
        for symbol in self._symbols(closed):
            if (venue := venue_of(symbol)).stands:
                code = "stands.fund" if venue is OFF_EXCHANGE else "stands"
                yield self._about(symbol, "warning", code, day=window.day)
        days = np.array(
            [window.market.date_of(window.stop - 2), window.day, window.forecast_day], "M8[D]"
        )
        if (sessions := session_counts(self._loaded, days)) is None:
            return
        if (closed & (sessions[1] > 0) & [venue_of(s) is HONG_KONG for s in self._loaded]).any():
            yield notice("warning", "calendar.hong_kong_closure", day=window.day)
        if abroad := self._symbols(sessions[2] != 1):
            count, weight = int(sessions[2][sessions[2] != 1][0]), book.share(*abroad) * book.gross
            code = "calendar.hong_kong_sessions" if count else "calendar.hong_kong_holiday"
            yield notice("warning", code, day=window.forecast_day, sessions=count, weight=weight)

    def _of_the_window(self) -> Iterator[Notice]:
        window, panel = self.window, self._panel
        if window.history_days < (
            most := self.portfolio.frequency(window.kind == DAILY).window_days
        ):
            yield notice(
                "note", "short_window", kind=window.kind, days=window.history_days, most=most
            )
        if window.proxy and not window.whole.select([window.proxy]).traded[-1, 0]:
            yield notice("warning", "proxy", proxy=window.proxy, day=window.day)
        held_back = panel.where(State.QUARANTINED, State.PROVISIONAL)[:-1]
        yield from self._about_days(held_back, "warning", "window_gap.held_back")
        yield from self._about_days(
            panel.where(State.MISSING)[:-1], "warning", "window_gap.missing"
        )
        away = panel.suspended[:-1]
        brief = (away.sum(axis=0) <= _ORDINARY_SUSPENSIONS * len(away)) & (window.kind == DAILY)
        yield from self._about_days(away & ~brief, "warning", "window_gap.suspended")
        yield from self._about_days(away & brief, "note", "window_gap.suspended")
        warned = self.coverage.warned[window.start : window.stop - 1].take(self._columns, axis=1)
        yield from self._about_days(warned & ~held_back, "note", "window_quality")

    def _about_days(self, cells: Flags, severity: Severity, code: str) -> Iterator[Notice]:
        book, concerned = self.window.book, cells.sum(axis=0) > 0
        if concerned.sum() > _MOST_NAMED:
            share, symbols = self._share(concerned), some(self._symbols(concerned))
            weight, kind = share * book.gross, self.window.kind
            yield notice(
                severity, f"{code}.many", share=share, weight=weight, symbols=symbols, kind=kind
            )
            return
        for symbol, days in self._panel.days_by_symbol(cells):
            yield book.about(symbol, severity, code, kind=self.window.kind, days=some(days))

    def _of_the_close(self) -> Iterator[Notice]:
        window, arriving = self.window, some(self._arriving)
        if self._arriving and window.kind == TICKS:
            until = f"{self.known_until:%H:%M:%S}"
            yield notice("warning", "provisional.intraday", symbols=arriving, until=until)
        elif self._arriving:
            yield notice("warning", "provisional.next_day", symbols=arriving)
        elif window.kind == DAILY and self.inventory.last_close < window.day and not self._closed:
            yield notice("warning", "provisional.market", day=window.day)
        elif window.kind == TICKS and not self._panel.traded[-1].any():
            yield notice("note", "skipped.none_traded")

    def _about(self, symbol: str, severity: Severity, code: str, **arguments: Any) -> Notice:
        return self.window.book.about(symbol, severity, code, kind=self.window.kind, **arguments)

    def _symbols(self, chosen: Flags) -> list[str]:
        return [self._loaded[column] for column in np.flatnonzero(chosen)]

    def _share(self, chosen: Flags) -> float:
        return self.window.book.share(*self._symbols(chosen))

    def _is_minor(self, state: State) -> bool:
        """Whether a small part of the book is in this state on the day, and some has closed."""
        today = self._panel.states[-1]
        small = self._share(today == state) <= MOST_UNUSABLE_SHARE + 1e-9
        return small and bool((today == State.TRADED).any())

    @property
    def _closed(self) -> bool:
        """Whether all that the book holds is on an exchange abroad that had no session."""
        book = self.window.book
        held = self.window.market.columns(book.factors)[book.sizes > 0]
        abroad = all(venue_of(self.coverage.symbols[column]).calendar for column in held)
        return abroad and bool(
            (self.coverage.evidence[self.window.stop - 1, held] == Evidence.CLOSED).all()
        )

    @cached_property
    def _arriving(self) -> list[str]:
        """The holdings that the day waits for. A few that stop early are thin or locked."""
        if self._is_minor(State.PROVISIONAL):
            return []
        return self._symbols(self._panel.states[-1] == State.PROVISIONAL)

    @cached_property
    def _loaded(self) -> tuple[str, ...]:
        """The factors that files deliver. A gap in a factor series gets assumed moves instead."""
        book = self.window.book
        return (
            book.factors
            if book.plain
            else tuple(f for f in book.factors if not venue_of(f).worked_out)
        )

    @cached_property
    def _panel(self) -> Panel:
        return self.window.market.select(self._loaded, slice(self.window.start, self.window.stop))

    @cached_property
    def _columns(self) -> Ints:
        return self.window.market.columns(self._loaded)
