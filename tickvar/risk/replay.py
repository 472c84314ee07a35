"""A book held through a past period from the close before it, or through a typed shock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np

from tickvar.arrays import Flags, Floats, by_blocks
from tickvar.book.holdings import Book
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import index_of
from tickvar.market.panel import Panel, Source, State
from tickvar.messages.notice import Notice, by_exception, notice
from tickvar.messages.wording import about_holding
from tickvar.risk.market_model import MarketModel, fit_market
from tickvar.risk.profit import profit
from tickvar.settings.stress import Period

# `continuous` marks adjusted prices and indices, which a corporate action does not move.
# Flags take a small type: for the whole market's history, a grid of doubles is 80 MB.
FIGURES = {"log_return": float, "close": float, "locked": np.float32, "continuous": np.float32}
_LEAST_KNOWN_DAYS = 0.9
_MOST_NOTES = 10
# A halt with this part of its days in a period is the period's own.
_NEARLY_ALL = 0.75


@dataclass(frozen=True)
class Held:
    """One holding's part. With no data it has no return, and a notice says why."""

    symbol: str
    weight: float
    share: float
    period_return: float | None = None
    days_suspended: int | None = None
    notices: tuple[Notice, ...] = ()
    return_with_stand_ins: float | None = None

    @property
    def note(self) -> str:
        return " It ".join(found.words for found in self.notices)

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
    own = _with_plain_indices(history.select(book.symbols), history)
    figures = (own.figures[name] for name in ("log_return", "close", "continuous"))
    moves = by_blocks(_own_moves, *figures, own.traded, own.before_returns)
    telling = np.isfinite(own.returns) & ~own.reopening
    index = None if proxy is None else history.returns[:, history.columns([proxy])[0]]
    market = fit_market(book.symbols, own.returns, telling, len(own.days), index)
    return [_replay(book, own, moves, market, *named) for named in periods.items()]


def _replay(
    book: Book, history: Panel, moves: Floats, market: MarketModel | None, name: str, period: Period
) -> Replay:
    start, stop = history.row_of(period.start), history.row_of(period.end + timedelta(1))
    still_trading = stop == len(history.days) and history.where(State.PROVISIONAL)[-1:].any()
    if period.end > history.date_of(-1) or still_trading:
        return Replay(name, period)
    passages = [
        _Passage(history, moves[start:stop, c], c, start, stop) for c in range(len(moves.T))
    ]
    counted = np.column_stack([passage.counted for passage in passages])
    paths = np.cumsum(np.nan_to_num(counted), axis=0)
    estimates = _with_stand_ins(history, counted, market, start)
    holdings = []
    for column, (symbol, weight) in enumerate(book.weights.items()):
        estimate = None if estimates is None else float(estimates[column])
        held = Held(symbol, weight, book.share(symbol), return_with_stand_ins=estimate)
        if reason := passages[column].why_not():
            holdings.append(replace(held, notices=(reason,)))
            paths[:, column] = 0.0
            continue
        away = int(history.suspended[start:stop, column].sum())
        held = replace(held, period_return=float(np.expm1(paths[-1, column])), days_suspended=away)
        holdings.append(replace(held, notices=tuple(passages[column].notices())))
    made = Replay(name, period, tuple(holdings))
    if estimates is not None:
        lacking = np.isnan(counted).mean(axis=0)
        made = replace(made, stand_in_share=float(lacking @ np.abs(book.vector) / book.gross))
    if not made.covered:
        return made
    profits = profit(book.vector, paths)
    deepest = int(profits.argmin())
    return replace(
        made,
        deepest_loss=0.0 - float(profits[deepest]),
        deepest_date=history.date_of(start + deepest),
        drawdown=_drawdown(profits, history, start),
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
    history: Panel, moves: Floats, market: MarketModel | None, start: int
) -> Floats | None:
    """Each holding's return over a period's `moves`, if it follows the market where it has none.

    The market must be known from the period's first day, and on nearly all the rest.
    """
    if market is None or not start or not len(moves):
        return None
    rows = slice(start, start + len(moves))
    if np.isfinite(market.market[rows]).mean() < _LEAST_KNOWN_DAYS:
        return None
    grids = moves, history.suspended[rows], market.loadings
    return np.expm1(np.nansum(by_blocks(partial(_bridged, market.market[rows]), *grids), axis=0))


def _with_plain_indices(own: Panel, history: Panel) -> Panel:
    """A future's days from its index lose their simulated basis: a replay is of what happened."""
    if not (simulated := own.sources == Source.INDEX).any():
        return own
    indices = history.select([index_of(symbol) for symbol in own.symbols]).figures["log_return"]
    returns = np.where(simulated, indices, own.figures["log_return"])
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


def shocked(book: Book, shocks: Mapping[str, float], others: float = 0.0) -> list[Held]:
    """The book when prices move at once: by a symbol's shock, its index's, or else `others`."""
    return [
        Held(s, weight, book.share(s), shocks.get(s, shocks.get(index_of(s), others)))
        for s, weight in book.weights.items()
    ]


@dataclass(frozen=True)
class _Passage:
    """One holding through rows `start` to `stop` of the history."""

    history: Panel
    moves: Floats
    column: int
    start: int
    stop: int

    @cached_property
    def bars(self) -> np.ndarray:
        return np.flatnonzero(self.history.traded[:, self.column])

    @property
    def inside(self) -> np.ndarray:
        return self.bars[(self.bars >= self.start) & (self.bars < self.stop)]

    @property
    def returns(self) -> Floats:
        return self.history.figures["log_return"][:, self.column]

    @cached_property
    def carried_in(self) -> np.ndarray:
        """The rows in the period whose moves built up over a halt that began before it.

        They are the day on which it reopens, and the run of days locked at a limit from then on.
        There are none where nearly all of that spell lies in the period.
        """
        locked = self.history.figures["locked"][:, self.column] == 1
        earlier = self.bars[(self.bars < self.start) & ~locked[self.bars]]
        if not len(earlier):
            return self.inside[:0]
        if self.history.traded[earlier[-1] : self.start, self.column].all():
            return self.inside[:0]
        count = int(np.append(locked[self.inside], False).argmin())
        still_halted = not self.history.traded[self.start - 1, self.column]
        rows = self.inside[: max(count, still_halted)]
        if len(rows) and rows[-1] + 1 - self.start >= _NEARLY_ALL * (rows[-1] - earlier[-1]):
            return rows[:0]
        return rows

    @cached_property
    def counted(self) -> Floats:
        """The moves that belong to the period."""
        moves = self.moves.copy()
        moves[self.carried_in - self.start] = np.nan
        return moves

    def why_not(self) -> Notice | None:
        """None where the data spans the period."""
        bars, on = self.bars, self.history.date_of
        if not len(bars):
            return _note("replay.never_seen", day=on(-1))
        if not len(self.inside):
            around = bars[0] < self.start and bars[-1] >= self.stop
            return _note("replay.away" if around else "replay.no_data")
        own_start = bars[0] == self.start and np.isfinite(self.moves[0])
        if bars[0] >= self.start and not own_start:
            return _note("replay.starts", day=on(bars[0]))
        if bars[-1] < self.stop - 1:
            return _note("replay.ends", day=on(bars[-1]))
        if np.isnan(self.counted).all():
            return self._of_halt() or _note("replay.no_return")
        return None

    def notices(self) -> Iterator[Notice]:
        bars, inside, on = self.bars, self.inside, self.history.date_of
        states = self.history.states[self.start : self.stop, self.column]
        sources = self.history.sources[self.start : self.stop, self.column]
        if days := int((sources == Source.EARLIER_CONTRACT).sum()):
            yield _note("replay.earlier_contract", days=days)
        if days := int((sources == Source.INDEX).sum()):
            index = index_of(self.history.symbols[self.column])
            yield _note("replay.index", days=days, index=index)
        if away := int((states == State.SUSPENDED).sum()):
            yield _note("replay.suspended", days=away, length=len(states))
        if halt := self._of_halt():
            yield halt
        if inside[-1] < self.stop - 1:
            back = bars[bars >= self.stop][0]
            move = float(np.expm1(self.returns[back]))
            code = "replay.late_move" if np.isfinite(move) else "replay.late_close"
            yield _note(code, day=on(inside[-1]), back=on(back), move=move)
        if held_back := int((states == State.QUARANTINED).sum()):
            yield _note("replay.quarantined", days=held_back)
        doubted = np.setdiff1d(inside[np.isnan(self.returns[inside])], self.carried_in)
        for row, move in zip(doubted, np.expm1(self.moves[doubted - self.start]), strict=True):
            code = "replay.by_closes" if np.isfinite(move) else "replay.move_left_out"
            yield _note(code, day=on(row), move=float(move))

    def _of_halt(self) -> Notice | None:
        if not len(rows := self.carried_in):
            return None
        move = float(np.expm1(self.moves[rows - self.start].sum()))
        code = "replay.carried_move" if np.isfinite(move) else "replay.carried_close"
        return _note(code, day=self.history.date_of(rows[-1]), move=move)


_note = partial(notice, "note")
