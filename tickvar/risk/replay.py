"""A book held through a past period from the close before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, by_blocks
from tickvar.book.holdings import Book
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import reference_of
from tickvar.market.panel import Panel, Source, State
from tickvar.market.venues import VOLATILITIES, venue_of
from tickvar.messages.notice import Notice, about_holding, by_exception, notice, some
from tickvar.messages.phrase import joined, phrase
from tickvar.positions.protocol import Position
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.market_model import MarketModel, by_stock_market, fit_market, market_proxies
from tickvar.risk.passage import Passage
from tickvar.settings.stress import Period

# `continuous` marks adjusted prices and indices, which a corporate action does not move.
# Flags take a small type: for the whole market's history, a grid of doubles is 80 MB.
FIGURES = {"log_return": float, "close": float, "locked": np.float32, "continuous": np.float32}
_LEAST_KNOWN_DAYS = 0.9
_MOST_NOTES = 10
# The columns of each stock market's factors, and its model where it has one.
Markets = Sequence[tuple[Ints, MarketModel | None]]


@dataclass(frozen=True)
class Held:
    """One position's part: its return for a weight of one, or with no data a notice of why not."""

    position: Position
    share: float
    period_return: float | None = None
    days_suspended: int | None = None
    notices: tuple[Notice, ...] = ()
    return_with_stand_ins: float | None = None

    @property
    def symbol(self) -> str:
        return self.position.symbol

    @property
    def weight(self) -> float:
        return self.position.weight

    @property
    def note(self) -> str:
        words = [found.words for found in self.notices]
        return joined(" ", [*words[:1], *(phrase("It {words}", words=more) for more in words[1:])])

    @property
    def loss(self) -> float | None:
        return None if self.period_return is None else 0.0 - self.weight * self.period_return


@dataclass(frozen=True)
class Drawdown:
    """The worst fall from one close to a later one, as a fraction of the value at the first."""

    loss: float = 0.0
    peak: date | None = None
    trough: date | None = None


@dataclass(frozen=True)
class Replay:
    """It has no holdings where the period is not over."""

    name: str
    period: Period
    holdings: tuple[Held, ...] = ()
    deepest_loss: float | None = None
    deepest_date: date | None = None
    stand_in_share: float | None = None  # None where there is no market to follow
    drawdown: Drawdown | None = None

    @property
    def covered(self) -> list[Held]:
        return [held for held in self.holdings if held.period_return is not None]

    @property
    def status(self) -> str:
        if not self.holdings:
            return "not_over"
        if not self.covered:
            return "no_data"
        return "complete" if len(self.covered) == len(self.holdings) else "partial"

    @property
    def covered_share(self) -> float:
        return 1.0 if self.status == "complete" else sum((h.share for h in self.covered), 0.0)

    @property
    def covered_loss(self) -> float | None:
        return sum(held.loss or 0.0 for held in self.covered) if self.covered else None

    @property
    def loss(self) -> float | None:
        """The whole book's, so None unless every holding has data."""
        return self.covered_loss if self.status == "complete" else None

    @property
    def loss_with_stand_ins(self) -> float | None:
        """The whole book's, when holdings follow the market on the days that they lack."""
        if self.stand_in_share is None:
            return self.loss if not any(held.days_suspended for held in self.holdings) else None
        return -sum(held.weight * (held.return_with_stand_ins or 0.0) for held in self.holdings)

    @property
    def notes(self) -> list[str]:
        """Of each holding that has any; in a large book, one line for each kind."""
        noted = [held for held in self.holdings if held.notices]
        if len(noted) <= _MOST_NOTES:
            return [about_holding(h.symbol, h.share, h.note, abs(h.weight)) for h in noted]
        return by_exception(
            held.notices[0].about(held.symbol, held.share, held.weight) for held in noted
        )


def replays(
    book: Book, history: Panel, periods: Mapping[str, Period], proxy: str | None = None
) -> list[Replay]:
    """`history` has all that the book reads, with `FIGURES`, up to the day of the replay."""
    own = _with_plain_indices(history.select(book.factors), history)
    figures = (own.figures[name] for name in ("log_return", "close", "continuous"))
    moves = by_blocks(_own_moves, *figures, own.traded, own.before_returns)
    _follow_levels(own, moves)
    telling = np.isfinite(own.returns) & ~own.reopening
    proxies, markets = market_proxies(history, book.factors, proxy, 0), []
    for name, columns in by_stock_market(book.factors).items():
        symbols = [book.factors[column] for column in columns]
        sample = own.of_symbols(own.returns, symbols), own.of_symbols(telling, symbols)
        model = fit_market(symbols, *sample, len(own.days), proxies.get(name)) if name else None
        markets.append((columns, model))
    assumed = _assumed_moves(own)
    return [_replay(book, own, moves, assumed, markets, *named) for named in periods.items()]


def _follow_levels(history: Panel, moves: Floats) -> None:
    """Puts the changes in the volatilities' levels in place of their moves.

    A move is that of contracts as they age. Over months, those add up to a drift that no level has.
    """
    for column, symbol in enumerate(history.symbols):
        if venue_of(symbol) is VOLATILITIES:
            moves[:, column] = np.diff(np.log(history.figures["close"][:, column]), prepend=np.nan)


def _assumed_moves(history: Panel) -> dict[int, Floats]:
    """By the column of each factor series, its move on any day for which it has none."""
    columns = [place for place, s in enumerate(history.symbols) if venue_of(s).worked_out]
    if not columns:
        return {}
    from tickvar.risk.assumed_moves import expected_moves  # SciPy's filters are slow to import.

    expected = expected_moves(history.symbols, history.returns)
    return {column: expected[:, column] for column in columns}


def _replay(
    book: Book,
    history: Panel,
    moves: Floats,
    assumed: Mapping[int, Floats],
    markets: Markets,
    name: str,
    period: Period,
) -> Replay:
    start, stop = history.row_of(period.start), history.row_of(period.end + timedelta(1))
    still_trading = stop == len(history.days) and history.where(State.PROVISIONAL)[-1:].any()
    if period.end > history.date_of(-1) or still_trading:
        return Replay(name, period)
    passages = {
        factor: Passage(history, moves[start:stop, column], column, start, stop)
        for column, factor in enumerate(book.factors)
    }
    counted = np.column_stack([passage.counted for passage in passages.values()])
    gaps = {}
    for column, own in assumed.items():
        lacking = np.isnan(moves[start:stop, column])
        counted[:, column] = np.where(lacking, own[start:stop], moves[start:stop, column])
        gaps[book.factors[column]] = int(lacking.sum())
    # The period's moves meet today's positions, so no option decays and no bond matures.
    so_far = Scenarios(book.factors, np.cumsum(np.nan_to_num(counted), axis=0))
    whole = replace(so_far, grid=so_far.grid[-1:])
    estimates = _with_stand_ins(history, counted, markets, start)
    holdings = tuple(_held(book, p, passages, gaps, whole, estimates) for p in book.positions)
    made = Replay(name, period, holdings)
    if estimates is not None:
        lacking = np.isnan(counted).mean(axis=0)
        made = replace(made, stand_in_share=float(lacking @ book.sizes / book.gross))
    if not made.covered:
        return made
    profits = Book(tuple(held.position for held in made.covered)).profit(so_far)
    deepest = int(profits.argmin())
    return replace(
        made,
        deepest_loss=0.0 - float(profits[deepest]),
        deepest_date=history.date_of(start + deepest),
        drawdown=_drawdown(profits, history, start),
    )


def _held(
    book: Book,
    position: Position,
    passages: Mapping[str, Passage],
    gaps: Mapping[str, int],
    whole: Scenarios,
    estimates: Scenarios | None,
) -> Held:
    """It is replayed only if the data of all its factors spans the period.

    A factor series need not: `gaps` counts the days on which each has assumed moves.
    """
    estimate = None if estimates is None else float(position.returns(estimates)[0])
    held = Held(position, position.size / book.gross, return_with_stand_ins=estimate)
    main, *others = (passages[factor] for factor in position.sensitivities)
    if main.symbol == position.symbol and (reason := main.why_not):
        return replace(held, notices=(reason,))
    if lacking := [o.symbol for o in (main, *others) if o.symbol not in gaps and o.why_not]:
        return replace(held, notices=(notice("note", "replay.no_factor", factors=some(lacking)),))
    notices = list(main.notices)
    if assumed := [other.symbol for other in others if gaps.get(other.symbol)]:
        days = max(gaps[symbol] for symbol in assumed)
        notices.append(notice("note", "replay.assumed", factors=some(assumed), days=days))
    return replace(
        held,
        period_return=float(position.returns(whole)[0]),
        days_suspended=main.days_suspended,
        notices=tuple(notices),
    )


def _drawdown(profits: Floats, history: Panel, start: int) -> Drawdown:
    """`profits` are those so far at each close from row `start`. The one before can be the peak."""
    values = 1 + np.append(0.0, profits)
    falls = 1 - values / np.maximum.accumulate(values)
    if not (trough := int(falls.argmax())):
        return Drawdown()
    peak = start - 1 + int(np.flatnonzero(falls[:trough] == 0)[-1])
    since = history.date_of(peak) if peak >= 0 else Calendar().before(history.date_of(0), 1)[0]
    return Drawdown(float(falls[trough]), since, history.date_of(start - 1 + trough))


def _with_stand_ins(
    history: Panel, moves: Floats, markets: Markets, start: int
) -> Scenarios | None:
    """Each factor's move over a period's `moves`, if it follows its market where it has none.

    The market must be known from the period's first day, and on nearly all the rest.
    """
    if not start or not len(moves):
        return None
    rows, whole, followed = slice(start, start + len(moves)), np.nansum(moves, axis=0), False
    for columns, model in markets:
        own = moves[:, columns]
        if model is not None and np.isfinite(model.market[rows]).mean() >= _LEAST_KNOWN_DAYS:
            grids = own, history.suspended[rows][:, columns], model.loadings
            bridged = by_blocks(partial(_bridged, model.market[rows]), *grids)
            whole[columns], followed = np.nansum(bridged, axis=0), True
        elif np.isfinite(own).mean(axis=0).min() < _LEAST_KNOWN_DAYS:
            return None
    return Scenarios(history.symbols, whole[None]) if followed else None


def _with_plain_indices(own: Panel, history: Panel) -> Panel:
    """A future's days from its index lose their simulated basis: a replay is of what happened."""
    if not (simulated := own.sources == Source.INDEX).any():
        return own
    symbols, betas = zip(*(reference_of(s) or (s, 1.0) for s in own.symbols), strict=True)
    implied = history.select(symbols).figures["log_return"] * betas
    returns = np.where(simulated, implied, own.figures["log_return"])
    return replace(own, figures={**own.figures, "log_return": returns})


def _own_moves(
    returns: Floats, close: Floats, continuous: Floats, traded: Flags, before_returns: Flags
) -> Floats:
    """Each day's log return; NaN where there is none, or it may be a gain on the issue price.

    A move that ingest would not vouch for is real where corporate actions cannot cause it.
    """
    before = np.vstack([np.zeros_like(traded[:1], dtype=int), _latest_rows(traded)[:-1]])
    sound = traded & (continuous == 1) & (np.take_along_axis(continuous, before, axis=0) == 1)
    sound[0] = False
    by_closes = np.where(sound, np.log(close / np.take_along_axis(close, before, axis=0)), np.nan)
    moves = np.where(np.isnan(returns), by_closes, returns)
    first_bars = traded & (np.cumsum(traded, axis=0) == 1)
    return np.where(first_bars & before_returns, np.nan, moves)


def _bridged(market: Floats, moves: Floats, suspended: Flags, loadings: Floats) -> Floats:
    """Log returns in which a holding follows the market while it has no move of its own.

    What it was assumed to do while suspended is taken back on the day that it reopens.
    """
    assumed = np.where(np.isnan(moves), market[:, None] * loadings, 0.0)
    drift = np.cumsum(np.where(suspended, np.nan_to_num(assumed), 0.0), axis=0)
    # By the eve of each day, on the first of which nothing is pending.
    drift = np.vstack([np.zeros_like(drift[:1]), drift[:-1]])
    settled = _latest_rows(~np.vstack([suspended[:1], suspended[:-1]]))
    pending = drift - np.take_along_axis(drift, settled, axis=0)
    return np.where(np.isnan(moves), assumed, moves - pending)


def _latest_rows(cells: Flags) -> np.ndarray:
    """Down each column, the row of the latest marked cell, or 0."""
    return np.maximum.accumulate(np.where(cells, np.arange(len(cells))[:, None], 0), axis=0)
