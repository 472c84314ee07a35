"""A book bought at the close before a past period, and held through it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.book.history import History
from tickvar.book.holdings import Book
from tickvar.settings.stress import Period


@dataclass(frozen=True)
class Held:
    """One holding's part. With no data it has no return, and `note` says why."""

    symbol: str
    weight: float
    share: float
    period_return: float | None = None
    days_suspended: int | None = None
    note: str = ""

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
    def notes(self) -> list[str]:
        return [f"{h.symbol} ({h.share:.0%} of the book) {h.note}" for h in self.holdings if h.note]


def replay(book: Book, history: History, name: str, period: Period) -> Replay:
    start = int(np.searchsorted(history.days, np.datetime64(period.start)))
    stop = int(np.searchsorted(history.days, np.datetime64(period.end), "right"))
    still_trading = stop == len(history.days) and history.provisional[-1:].any()
    if period.end > history.day or still_trading:
        return Replay(name, period)
    holdings, losses = [], np.zeros(stop - start)
    suspended = history.suspended
    for column, (symbol, weight) in enumerate(book.weights.items()):
        held = Held(symbol, weight, book.share(symbol))
        past = _Passage(history, column, start, stop, suspended[:, column])
        if reason := past.why_not():
            holdings.append(replace(held, note=reason))
            continue
        path = np.expm1(np.cumsum(np.nan_to_num(past.moves())))
        losses -= weight * path
        holdings.append(
            replace(
                held,
                period_return=float(path[-1]),
                days_suspended=int(past.suspended[start:stop].sum()),
                note=" It ".join(past.notes()),
            )
        )
    made = Replay(name, period, tuple(holdings))
    if not made.covered:
        return made
    deepest = int(losses.argmax())
    return replace(
        made, deepest_loss=float(losses[deepest]), deepest_date=history.date_of(start + deepest)
    )


@dataclass(frozen=True)
class _Passage:
    """One holding through rows `start` to `stop` of the history."""

    history: History
    column: int
    start: int
    stop: int
    suspended: Flags

    @property
    def bars(self) -> np.ndarray:
        return np.flatnonzero(self.history.traded[:, self.column])

    @property
    def inside(self) -> np.ndarray:
        bars = self.bars
        return bars[(bars >= self.start) & (bars < self.stop)]

    def why_not(self) -> str:
        """Empty where the data spans the period."""
        bars, on = self.bars, self.history.date_of
        if not len(bars):
            return f"has no data at all up to {self.history.day}: check it, or load its files."
        if not len(self.inside):
            around = bars[0] < self.start and bars[-1] >= self.stop
            return (
                f"has no data in the period{': suspended, or files are missing' if around else ''}."
            )
        own_start = bars[0] == self.start and np.isfinite(
            self.history.returns[bars[0], self.column]
        )
        if bars[0] >= self.start and not own_start:
            return f"has no close before the period: its data starts on {on(bars[0])}."
        if bars[-1] < self.stop - 1:
            return f"has no data after {on(bars[-1])}, before the period ends."
        if np.isnan(self.moves()).all():
            return "has no usable return in the period."
        return ""

    def moves(self) -> Floats:
        """Each day's log return; NaN where it has none.

        A move that ingest would not vouch for is real where corporate actions cannot cause it.
        """
        history, bars = self.history, self.bars
        moves = history.returns[:, self.column].copy()
        closes, continuous = (
            history.closes[bars, self.column],
            history.continuous[bars, self.column],
        )
        bridged = np.isnan(moves[bars[1:]]) & continuous[1:] & continuous[:-1]
        moves[bars[1:][bridged]] = np.log(closes[1:][bridged] / closes[:-1][bridged])
        return moves[self.start : self.stop]

    def notes(self) -> Iterator[str]:
        history, bars, inside, on = self.history, self.bars, self.inside, self.history.date_of
        if away := int(self.suspended[self.start : self.stop].sum()):
            yield f"was suspended on {away} of {self.stop - self.start} days."
        if bars[0] < self.start and (before := bars[bars < self.start][-1]) < self.start - 1:
            yield f"starts from its close of {on(before)}, the last before the period."
        if inside[-1] < self.stop - 1:
            back = bars[bars >= self.stop][0]
            move = np.expm1(history.returns[back, self.column])
            size = f" at {move:+.1%}" if np.isfinite(move) else ""
            yield (
                f"ends at its close of {on(inside[-1])}; "
                f"its next, on {on(back)}{size}, is not counted."
            )
        if held_back := int(history.quarantined[self.start : self.stop, self.column].sum()):
            yield f"is quarantined on {held_back} of the days, whose moves may be missing."
        moves = self.moves()[inside - self.start]
        doubted = np.isnan(history.returns[inside, self.column])
        for row, move in zip(inside[doubted], moves[doubted], strict=True):
            if np.isfinite(move):
                yield f"moved {np.expm1(move):+.1%} up to {on(row)}, going by its closes alone."
            else:
                yield f"has no usable return on {on(row)}, so that move is left out."
