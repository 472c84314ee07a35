"""A portfolio-day's results as the rows of its tables."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from tickvar import __version__
from tickvar.market.landing import last_sessions
from tickvar.market.panel import State, can_be_suspended
from tickvar.market.symbols import is_future
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, run_message
from tickvar.messages.phrase import joined
from tickvar.pipeline import frames
from tickvar.pipeline.frames import Block
from tickvar.pipeline.members import member_contributions
from tickvar.pipeline.results import DayResult, Result
from tickvar.planning.coverage import DAILY
from warehouse.results.commit import Tables
from warehouse.results.planning import RUNS
from warehouse.results.replaced import replacing_runs

_NOTICE_COLUMNS = ("severity", "kind", "horizon", "model", "symbol", "share", "message")


def notice_rows(notices: Iterable[Notice]) -> Iterator[Block]:
    for found in notices:
        yield {column: getattr(found, column) for column in _NOTICE_COLUMNS}


def _run(day: DayResult) -> Iterator[Block]:
    yield {"status": day.status, "message": run_message(day.notices), "version": __version__}


def _notices(day: DayResult) -> Iterator[Block]:
    for found, row in zip(day.notices, notice_rows(day.notices), strict=True):
        yield {**row, "code": found.code, "arguments": json.dumps(dict(found.arguments))}


def _holdings(day: DayResult) -> Iterator[Block]:
    hold = day.plan.portfolio.on_missing == "hold"
    for result in day.results:
        window, book = result.request.window, result.request.window.book
        # A position with no price of its own has the state of its main factor.
        marks = [(p.marked_by or p.series)[0] for p in book.positions]
        today = window.market.select(marks, slice(window.stop - 1, window.stop))
        held = np.array([hold and can_be_suspended(symbol) for symbol in marks])
        futures = np.array([is_future(symbol) for symbol in marks])
        reliance = [made.sources.reliance[book.main_factors] for made in result.horizons.values()]
        counts = (
            np.nan if p.holding else book.shares.get(p.symbol, np.nan) for p in book.positions
        )
        yield {
            "trade_date": window.forecast_day,
            "frequency": "daily" if window.kind == DAILY else "intraday",
            **frames.position_names(book.positions),
            "weight": np.array([position.weight for position in book.positions]),
            "gross_exposure": book.position_sizes,
            "shares": np.fromiter(counts, float),
            "portfolio_value": book.value,
            "exchange_rate": _texts([(*p.marked_by, None, None)[1] for p in book.positions]),
            "revalued": np.array([not position.marked_by for position in book.positions]),
            "hold_if_missing": held | today.suspended[0],
            "unlisted": today.where(State.UNLISTED)[0] & ~futures,
            "stand_in": reliance[-1] if reliance else np.full(len(held), np.nan),
        }


def _landings(day: DayResult) -> Iterator[Block]:
    """For each series with days of its own, which of those make its outcome, and by what rule."""
    hold = day.plan.portfolio.on_missing == "hold"
    for window in (result.request.window for result in day.results):
        if (landing := window.market.landing) is None or window.kind != DAILY:
            continue
        symbols = [symbol for symbol in window.book.series if venue_of(symbol).own_days]
        past = window.market.select(symbols, slice(window.stop - 1, window.stop))
        days = np.append(window.market.days[: window.stop], np.datetime64(window.forecast_day))
        venues, spans = list(map(venue_of, symbols)), [landing.span(s, days) for s in symbols]
        due = {v: last_sessions(v, days[-2:])[-1] for v in set(venues) if v.calendar}
        yield {
            "trade_date": window.forecast_day,
            "symbol": _texts(symbols),
            "after": np.array([after for after, _ in spans], dtype="datetime64[D]"),
            "until": np.array([until for _, until in spans], dtype="datetime64[D]"),
            "on_exchange": np.array([bool(venue.calendar) for venue in venues]),
            "last_session": np.array([due.get(venue) for venue in venues], dtype="datetime64[D]"),
            "may_stand": np.array([symbol in window.may_stand for symbol in symbols]),
            "hold": np.array([hold and can_be_suspended(symbol) for symbol in symbols], dtype=bool),
            "was_suspended": past.suspended[0],
            "unlisted": past.where(State.UNLISTED)[0],
        }


def _sources(result: Result) -> Iterator[Block]:
    book = result.request.window.book
    uncovered, reason = book.uncovered, joined(" ", (found.message for found in book.why_partial))
    for horizon, made in result.horizons.items():
        yield {
            "trade_date": result.request.window.forecast_day,
            "horizon": horizon,
            "stand_in_share": made.sources.stand_in_share,
            "market_share": made.sources.market_share,
            "uncovered_share": None if uncovered.unknown_size else uncovered.share,
            "unknown_size_holdings": uncovered.unknown_size,
            "substituted_share": uncovered.substituted_share,
            "partial": book.partial,
            "partial_reason": reason or None,
            "uncovered_weight": uncovered.weight,
            "substituted_weight": uncovered.substituted_weight,
        }


def _reads(day: DayResult) -> Iterator[Block]:
    plan = day.plan
    for window in plan.windows:
        symbols = _texts(window.symbols)
        yield {"symbol": symbols, "kind": window.kind, "first_day": window.first_day}
        # A contract's own data, should it come, takes the place of its index's.
        waiting = [n.symbol or "" for n in window.book.notices if n.code == "future.follows_index"]
        yield {"symbol": _texts(waiting), "kind": window.kind, "first_day": window.first_day}
    if not plan.portfolio.daily:
        # A daily bar that comes later shows that the holding was not suspended after all.
        held = sorted({n.symbol for n in plan.notices if n.kind == "suspended" and n.symbol})
        yield {"symbol": _texts(held), "kind": DAILY, "first_day": plan.day}


def _fits(result: Result) -> Iterator[Block]:
    yield {"fit_id": _texts([fit.fit_id for fit in result.fits])}


def _forecast_paths(result: Result) -> Iterator[Block]:
    """A fit keeps its paths over the window; each day adds its own forecast's point."""
    if (made := result.horizons.get("1d")) is not None:
        row, day = made.exposure.steps.first_forecast, result.request.window.forecast_day
        for fit in result.fits:
            for name, path in fit.paths.items():
                yield {"fit_id": fit.fit_id, "trade_date": day, "name": name, "value": path[row]}


def _each_result(
    blocks: Callable[[Result], Iterable[Block]],
) -> Callable[[DayResult], Iterable[Block]]:
    return lambda day: (block for result in day.results for block in blocks(result))


def _texts(words: Sequence[str | None]) -> np.ndarray:
    return np.array(words, dtype=object)


# Every table that a run owns: the column that holds the run's day, and its rows.
RUN_TABLES: Mapping[str, tuple[str, Callable[[DayResult], Iterable[Block]]]] = {
    "runs": ("trade_date", _run),
    "run_notices": ("trade_date", _notices),
    "run_fits": ("trade_date", _each_result(_fits)),
    "price_events": ("trade_date", _each_result(frames.price_events)),
    "intraday_patterns": ("trade_date", _each_result(frames.intraday_patterns)),
    "refresh_returns": ("trade_date", _each_result(frames.refresh_returns)),
    "descriptive_statistics": ("trade_date", _each_result(frames.descriptive_statistics)),
    "correlations": ("trade_date", _each_result(frames.correlations)),
    "frontiers": ("trade_date", _each_result(frames.frontiers)),
    "holdings": ("run_date", _holdings),
    "internal.landings": ("run_date", _landings),
    "risk_sources": ("run_date", _each_result(_sources)),
    "internal.reads": ("run_date", _reads),
    "internal.forecasts": ("run_date", _each_result(frames.forecasts)),
    "risk_contributions": ("run_date", _each_result(frames.contributions)),
    "internal.member_contributions": ("run_date", member_contributions),
    "forecast_paths": ("run_date", _each_result(_forecast_paths)),
}
FORECAST_TABLES = Tables(RUNS, RUN_TABLES, replacing_runs)
