"""Which moments of a watch call for a person's attention. Each cause does so once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from flows.monitoring.alerts import FAILED, MISSING, OVER_LIMIT, REFUSED, Alert
from tickvar.book.var_limit import is_over
from tickvar.live.board import Board, Moment, Risk
from tickvar.messages.language import _
from tickvar.report import formats

STALE = "tickvar.feed.stale"
RESUMED = "tickvar.feed.resumed"
BAD_PRINT = "tickvar.data.bad-print"
_BY_MARK = {"bad_print": BAD_PRINT, "unreadable": REFUSED}


@dataclass(frozen=True)
class Alarm(Alert):
    """An alert of one case, whose sentence `words` gives in the language spoken at the time."""

    words: Callable[[], str]

    @classmethod
    def of(cls, event: str, portfolio: str | None, words: Callable[[], str]) -> "Alarm":
        return cls(event, portfolio, (words(),), words)

    @property
    def text(self) -> str:
        return f"{self.portfolio or ''} {self.words()}".lstrip()


class Alarms:
    """`highest` is the VaR that earlier watches of the day reached, as the warehouse gives it."""

    def __init__(self, highest: Mapping[tuple[str, str, str, float], float]) -> None:
        self._highest = highest
        self._raised: set[tuple[str, str, str]] = set()
        self._stale: set[str] = set()

    def due(self, moment: Moment) -> list[Alarm]:
        return [
            Alarm.of(event, board.name, words)
            for board in moment.boards
            for event, words in (*self._of_the_feed(board), *self._of_the_forecasts(board))
        ]

    def _of_the_feed(self, board: Board) -> Iterator[tuple[str, Callable[[], str]]]:
        for mark in board.marks:
            if mark.code == "stale" and board.name not in self._stale:
                self._stale.add(board.name)
                yield STALE, partial(getattr, mark, "words")
            elif (event := _BY_MARK.get(mark.code)) and self._is_news(board, event, *mark.names):
                yield event, partial(getattr, mark, "words")
        if board.name in self._stale and not board.stale:
            self._stale.remove(board.name)
            yield RESUMED, lambda: _("Data is arriving again.")
        if board.absent and self._is_news(board, MISSING, *board.absent.names):
            yield MISSING, partial(getattr, board.absent, "words")

    def _of_the_forecasts(self, board: Board) -> Iterator[tuple[str, Callable[[], str]]]:
        for error in board.errors:
            if self._is_news(board, FAILED, f"{error.code} {error.horizon} {error.model}"):
                yield FAILED, partial(getattr, error, "message")
        for risk in board.risks:
            earlier = self._highest.get((board.name, risk.horizon, risk.model, risk.levels[-1]), 0)
            over = not is_over(earlier, risk.limit) and risk.steps_over_limit
            if over and self._is_news(board, OVER_LIMIT, risk.horizon):
                yield OVER_LIMIT, partial(_over_limit, risk, board)

    def _is_news(self, board: Board, event: str, *subjects: str) -> bool:
        causes = {(board.name, event, subject) for subject in subjects}
        news = not causes <= self._raised
        self._raised |= causes
        return news


def _over_limit(risk: Risk, board: Board) -> str:
    assert risk.limit is not None
    step = risk.steps_over_limit[0]
    words = _(
        "{horizon} VaR at {level} was {var} at {at}, above its limit of {limit}.",
        horizon=risk.horizon,
        level=formats.level(risk.levels[-1]),
        var=formats.percent(risk.var[step, -1], 3),
        at=formats.plain(risk.made_at[step].item()),
        limit=formats.percent(risk.limit, 3),
    )
    doubts = (m.words for m in board.marks if m.code in ("bad_print", "doubtful_print"))
    return " ".join([words, *(found.message for found in board.why_partial), *doubts])
