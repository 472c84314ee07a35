"""A book held through a past period from the close before it, or through a typed shock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np

from tickvar.arrays import Flags, Floats, by_blocks
from tickvar.book.holdings import Book
from tickvar.market.contracts import index_of
from tickvar.market.panel import Panel, Source, State
from tickvar.messages.notice import Notice, by_exception, notice
from tickvar.messages.wording import about_holding
from tickvar.risk.market_model import fit_market
from tickvar.settings.stress import Period

# `continuous` marks adjusted prices and indices, which a corporate action does not move.
# Flags take a small type: for the whole market's history, a grid of doubles is 80 MB.
FIGURES = {"log_return": float, "close": float, "locked": np.float32, "continuous": np.float32}
_LEAST_KNOWN_DAYS = 0.9
_MOST_NOTES = 10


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
class Replay:
    """It has no holdings where the period is not over."""

    name: str
    period: Period
    holdings: tuple[Held, ...] = ()
    deepest_loss: float | None = None
    deepest_date: date | None = None
    stand_in_share: float | None = None  # None where there is no market to follow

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
            return [about_holding(held.symbol, held.share, held.note) for held in noted]
        return by_exception(
            replace(held.notices[0], symbol=held.symbol, share=held.share) for held in noted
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
    bridged = None
    if market is not None:
        bridged = by_blocks(partial(_bridged, market.market), moves, own.suspended, market.loadings)
    return [_replay(book, own, moves, bridged, *named) for named in periods.items()]


def _replay(
    book: Book, history: Panel, moves: Floats, bridged: Floats | None, name: str, period: Period
) -> Replay:
    start, stop = history.row_of(period.start), history.row_of(period.end + timedelta(1))
    still_trading = stop == len(history.days) and history.where(State.PROVISIONAL)[-1:].any()
    if period.end > history.date_of(-1) or still_trading:
        return Replay(name, period)
    paths = np.expm1(np.cumsum(np.nan_to_num(moves[start:stop]), axis=0))
    # The market must be known from the period's first day, and on nearly all the rest.
    estimates = None
    if bridged is not None and 0 < start < stop and _mostly_known(bridged[start:stop]):
        estimates = np.expm1(np.nansum(bridged[start:stop], axis=0))
    holdings, losses = [], np.zeros(stop - start)
    for column, (symbol, weight) in enumerate(book.weights.items()):
        estimate = None if estimates is None else float(estimates[column])
        held = Held(symbol, weight, book.share(symbol), return_with_stand_ins=estimate)
        past = _Passage(history, moves[start:stop, column], column, start, stop)
        if reason := past.why_not():
            holdings.append(replace(held, notices=(reason,)))
            continue
        losses -= weight * paths[:, column]
        away = int(history.suspended[start:stop, column].sum())
        held = replace(held, period_return=float(paths[-1, column]), days_suspended=away)
        holdings.append(replace(held, notices=tuple(past.notices())))
    made = Replay(name, period, tuple(holdings))
    if estimates is not None:
        lacking = np.isnan(moves[start:stop]).mean(axis=0)
        made = replace(made, stand_in_share=float(lacking @ np.abs(book.vector) / book.gross))
    if not made.covered:
        return made
    deepest = int(losses.argmax())
    return replace(
        made, deepest_loss=float(losses[deepest]), deepest_date=history.date_of(start + deepest)
    )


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
    pending = drift - np.take_along_axis(drift, _latest_rows(~suspended), axis=0)
    taken_back = np.vstack([np.zeros_like(pending[:1]), pending[:-1]])
    return np.where(np.isnan(moves), assumed, moves - taken_back)


def _latest_rows(cells: Flags) -> np.ndarray:
    """Down each column, the row of the latest marked cell, or 0."""
    return np.maximum.accumulate(np.where(cells, np.arange(len(cells))[:, None], 0), axis=0)


def _mostly_known(returns: Floats) -> bool:
    return bool(np.isfinite(returns).all(axis=1).mean() >= _LEAST_KNOWN_DAYS)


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
        return _note("replay.no_return") if np.isnan(self.moves).all() else None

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
        if bars[0] < self.start and (before := bars[bars < self.start][-1]) < self.start - 1:
            yield _note("replay.early_close", day=on(before))
        if inside[-1] < self.stop - 1:
            back = bars[bars >= self.stop][0]
            move = float(np.expm1(self.returns[back]))
            code = "replay.late_move" if np.isfinite(move) else "replay.late_close"
            yield _note(code, day=on(inside[-1]), back=on(back), move=move)
        if held_back := int((states == State.QUARANTINED).sum()):
            yield _note("replay.quarantined", days=held_back)
        doubted = inside[np.isnan(self.returns[inside])]
        for row, move in zip(doubted, np.expm1(self.moves[doubted - self.start]), strict=True):
            code = "replay.by_closes" if np.isfinite(move) else "replay.move_left_out"
            yield _note(code, day=on(row), move=float(move))


_note = partial(notice, "note")
