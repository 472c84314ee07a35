"""One risk factor through a past period: which of its moves count, and what to say of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.contracts import reference_of
from tickvar.market.panel import Panel, Source, State
from tickvar.messages.notice import Notice, notice

# A halt with this part of its days in a period is the period's own.
_NEARLY_ALL = 0.75


@dataclass(frozen=True)
class Passage:
    """One factor through rows `start` to `stop` of the history."""

    history: Panel
    moves: Floats
    column: int
    start: int
    stop: int

    @property
    def symbol(self) -> str:
        return self.history.symbols[self.column]

    @cached_property
    def days_suspended(self) -> int:
        return int(self.history.suspended[self.start : self.stop, self.column].sum())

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

    @cached_property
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

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Worked out once, since thousands of bonds may rest on one yield."""
        return tuple(self._notices())

    def _notices(self) -> Iterator[Notice]:
        bars, inside, on = self.bars, self.inside, self.history.date_of
        states = self.history.states[self.start : self.stop, self.column]
        sources = self.history.sources[self.start : self.stop, self.column]
        if days := int((sources == Source.EARLIER_CONTRACT).sum()):
            yield _note("replay.earlier_contract", days=days)
        if (days := int((sources == Source.INDEX).sum())) and (index := reference_of(self.symbol)):
            yield _note("replay.index", days=days, index=index.symbol)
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
