"""The next day's samples, from daily bars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats
from tickvar.book.holdings import Book
from tickvar.catalogue import REALIZED
from tickvar.market.futures import true_range, with_contract_histories
from tickvar.market.option_factors import volatility_symbol
from tickvar.market.panel import Panel, Source, State
from tickvar.market.sessions import MINUTE_POINTS
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, Severity, notice
from tickvar.pipeline.futures import futures_notices
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.premium_notices import of_premiums
from tickvar.pipeline.samples import Sample, SampleBook, Span, modelled
from tickvar.planning.window import DataWindow, Request
from tickvar.risk.book_returns import HoldingReturns, daily_returns
from tickvar.risk.conditional import realized_measure
from tickvar.risk.exposure import Exposure
from tickvar.risk.outcomes import observed_moves, outcomes_of
from tickvar.risk.unexplained import unexplained_moves, weighty_moves

_FIGURES = ("log_return", "high", "low", "range", "realized_variance", "locked")
# A table of returns has neither.
_MARKS = ("special_treatment", "unexplained")
# With options' prices on less of the window, a run notes it. With fewer days than these, it warns.
_ENOUGH_OPTION_DAYS, _FEW_OPTION_DAYS = 0.95, 250


@dataclass(frozen=True, eq=False)
class DailySample:
    """Days of one portfolio with the same series and fit window, in order.

    The steps run to the end of `longest`, so that every book sees an asset as the same series.
    """

    requests: tuple[Request, ...]
    longest: DataWindow
    bars: pl.DataFrame
    minute_prices: pl.DataFrame | None

    @property
    def key(self) -> Span:
        return Span.of(self.requests, "1d")

    @property
    def label(self) -> str:
        return self.key.label

    def run(self) -> Sample:
        window = replace(self.longest, book=self.requests[0].window.book)
        whole, factors = daily_panel(window, self.bars), window.book.factors
        # A study forecasts all its days at once, and so takes each as it comes.
        fitted, per_session = window.split - window.start, not self.requests[0].in_sample
        returns = daily_returns(whole, factors, window.proxy, fitted, per_session)
        panel, observed = whole.select(factors), observed_moves(whole)
        steps = replace(returns.steps, narrow_limit=_narrow_limits(panel), calendar=window.calendar)
        returns = replace(returns, steps=steps)
        realized = [name for name in self.requests[0].models if name in REALIZED]
        prices = minute_grid(panel, self.minute_prices) if realized else np.empty(0)
        books, notices, key, unexplained = [], {}, self.key, unexplained_moves(panel)
        for days in _with_equal_books(self.requests, returns):
            first, last = (request.window.stop - window.start for request in (days[0], days[-1]))
            book = days[0].window.book
            steps = returns.steps.forecasting(0 if days[0].in_sample else first, last + 1)
            # A bond earns interest, and an option decays, over a weekend too.
            outcomes = outcomes_of(book, replace(observed, days=steps.calendar_days))
            stretch = returns.stretch(first)
            own = returns.of(book, outcomes, steps.calendar_days, stretch).head(last + 1)
            exposure = Exposure(steps, book, days[0].levels, own, stretch=stretch)
            measures = {
                n: realized_measure(n, panel, prices, book.exposures)[: last + 1] for n in realized
            }
            books.append(SampleBook(Span.of(days, "1d"), key, exposure, measures=measures))
            for request in days:
                notices[request.key] = [
                    *futures_notices(request.window, panel, self.bars),
                    *_of_options(request.window, panel),
                    *of_premiums(request.window, panel),
                    *_of_the_day(request, panel),
                    *_of_unexplained(request.window, panel, unexplained, own.filled),
                ]
        return modelled(returns, books, self.requests, notices)


def daily_samples(requests: Sequence[Request], market: MarketData) -> list[DailySample]:
    """Gathers the requests that can share a sample."""
    periods = defaultdict(list)
    for request in requests:
        window = request.window
        periods[request.name, window.market, window.start, window.split].append(request)
    samples = []
    for period in periods.values():
        longest = max((request.window for request in period), key=lambda window: window.stop)
        alike = defaultdict(list)
        for request in period:
            book = request.window.book
            alike[book.factors, book.series, request.models, request.levels].append(request)
        samples += [
            DailySample(tuple(days), longest, market.daily, market.minute_prices)
            for days in alike.values()
        ]
    return samples


def daily_panel(window: DataWindow, bars: pl.DataFrame) -> Panel:
    """The window with its bars, and a last row for the day forecast, of which nothing is read."""
    lacking = (pl.lit(None, pl.Boolean).alias(name) for name in _MARKS if name not in bars.columns)
    bars = bars.with_columns(*lacking, range=true_range())
    panel = window.whole.with_bars(bars, *_FIGURES, *_MARKS)
    if window.symbols != window.own_series:
        held, fitted_to = window.book.factors, window.fit_span[1]
        panel = with_contract_histories(panel, held, bars, fitted_to).select(window.own_series)
    blank = np.full(len(panel.symbols), np.nan)
    return Panel(
        np.append(panel.days, np.datetime64(window.forecast_day)),
        panel.symbols,
        np.vstack([panel.states, np.full(len(blank), State.MISSING, dtype=np.int8)]),
        {name: np.vstack([grid, blank]) for name, grid in panel.figures.items()},
    )


def minute_grid(panel: Panel, minute_prices: pl.DataFrame | None) -> Floats:
    """By day, holding and minute; NaN where a holding has neither ticks nor minute bars."""
    prices = np.full((*panel.states.shape, MINUTE_POINTS), np.nan)
    if minute_prices is not None and not minute_prices.is_empty():
        rows, cells = panel.place(minute_prices)
        prices[cells] = rows["prices"].to_numpy()
    prices[panel.unknown] = np.nan
    return prices


def _narrow_limits(panel: Panel) -> Flags:
    """The cells whose share traded under special treatment on the day before."""
    special = (panel.figures["special_treatment"] == 1) & panel.where(State.TRADED)
    return np.vstack([np.zeros_like(special[:1]), special[:-1]])


def _with_equal_books(
    requests: Sequence[Request], returns: HoldingReturns
) -> Iterator[Sequence[Request]]:
    """Runs of consecutive days that hold the same book, with one session of every exchange."""
    first = 0
    for place in range(1, len(requests)):
        before, now = requests[place - 1].window, requests[place].window
        ordinary = all(returns.stretch(w.stop - w.start) is None for w in (before, now))
        if now.stop != before.stop + 1 or not ordinary or not _same(now.book, before.book):
            yield requests[first:place]
            first = place
    yield requests[first:]


def _same(book: Book, other: Book) -> bool:
    """A curved book's profit turns on how long its day is, so each of its days stands alone."""
    return book.linear and (book is other or book.positions == other.positions)


def _of_options(window: DataWindow, panel: Panel) -> Iterator[Notice]:
    """The underlyings whose implied volatility has assumed moves on many days."""
    known = np.isfinite(panel.returns[: window.stop - window.start]).sum(axis=0)
    counts = dict(zip(panel.symbols, known.tolist(), strict=True))
    for underlying, days in () if window.book.linear else counts.items():
        own = counts.get(volatility_symbol(underlying, "1M"), days)
        if own < _ENOUGH_OPTION_DAYS * days:
            severity: Severity = "warning" if own < _FEW_OPTION_DAYS else "note"
            facts = {"underlying": underlying, "known": own, "days": days}
            yield notice(severity, "option.assumed_moves", **facts)


def _of_the_day(request: Request, panel: Panel) -> Iterator[Notice]:
    """About the day before the one forecast, which a study does not keep."""
    window = request.window
    row, book = window.stop - window.start - 1, window.book
    if request.in_sample:
        return
    for column in np.flatnonzero(panel.figures["locked"][row] == 1):
        yield book.about(book.factors[column], "warning", "locked.limit", day=window.day)
    own = (panel.states[row] == State.TRADED) & (panel.sources[row] == Source.OWN)
    for column in np.flatnonzero(own & np.isnan(panel.moves[row])):
        if not venue_of(symbol := book.factors[column]).worked_out:
            yield book.about(symbol, "warning", "no_return", day=window.day)


def _of_unexplained(
    window: DataWindow, panel: Panel, cells: Flags, book_returns: Floats
) -> Iterator[Notice]:
    """The moves that may be corporate actions, on every day whose forecast they bear much on."""
    book, known = window.book, book_returns[: window.stop - window.start]
    for symbol, day, move, effect in weighty_moves(panel, cells, book.exposures, known):
        yield book.about(symbol, "warning", "unexplained_move", day=day, move=move, effect=effect)
