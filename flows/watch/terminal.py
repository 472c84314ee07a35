"""A watch on standard output: boards for people, or JSON lines for programs."""

import json
import sys
from collections.abc import Iterator
from datetime import date

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from flows.cli.query_output import printable
from tickvar.live import view
from tickvar.live.board import Moment
from tickvar.messages.language import Language, speaking

_STYLES = {"plain": "", "good": "green", "warn": "yellow", "bad": "bold red"}
# Of output that goes to a file or a pipe.
_WIDTH = 120


class JsonLines:
    """Each forecast as a line. What is wrong goes to standard error, in words, as it arises."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._told: set[object] = set()

    def show(self, moment: Moment) -> None:
        lines = (json.dumps(row, ensure_ascii=False, default=_stamp) for row in moment.rows)
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
        told, self._told = self._told, set()
        with speaking(self._language):
            for board in moment.boards:
                said = {(mark.code, mark.names): mark.words for mark in board.marks}
                said |= {(n.code, (n.symbol or "",)): n.message for n in board.errors}
                said |= {(n.code, ()): n.message for n in board.why_partial}
                if not board.risks:
                    said |= {(n.code, ()): n.message for n in board.notices if n.kind == "skipped"}
                for key, words in said.items():
                    self._told.add((board.name, key))
                    if (board.name, key) not in told:
                        print(printable(f"{board.name}: {words}"), file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class Terminal:
    """Redraws the boards in place. Into a file or a pipe, it prints them when there is news."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._console = Console(width=None if sys.stdout.isatty() else _WIDTH)
        self._live = Live(console=self._console, auto_refresh=False)
        self._last: object = None

    def show(self, moment: Moment) -> None:
        in_place = self._console.is_interactive
        marks = [[(mark.code, mark.names) for mark in board.marks] for board in moment.boards]
        state = marks, moment.over, in_place and moment.now.replace(microsecond=0)
        if state == self._last and not moment.rows:
            return
        self._last = state
        with speaking(self._language):
            boards = Group(*_boards(moment))
        if in_place:
            self._live.start()
            self._live.update(boards, refresh=True)
        else:
            self._console.print(boards, "")

    def close(self) -> None:
        self._live.stop()


def _boards(moment: Moment) -> Iterator[RenderableType]:
    yield Text(view.title(moment), "bold")
    for card in (view.card(board, moment) for board in moment.boards):
        yield Text.assemble("\n", (printable(card.name), "bold"), "  ", _text(card.state))
        yield from (_text(said) for said in card.warnings if said.tone != "plain")
        yield from (Text.assemble(f"{label}: ", _text(said)) for label, said in card.figures)
        if card.rows:
            table = Table(box=None, pad_edge=False, style="dim" if card.stale else "")
            for place, heading in enumerate(card.headings):
                table.add_column(heading, justify="right" if place else "left", overflow="fold")
            for row in card.rows:
                table.add_row(*map(_text, row), style="dim" if card.stale else "")
            yield table
        yield from map(Text, card.contributors)
        yield from (_text(said) for said in card.warnings if said.tone == "plain")


def _text(said: view.Said) -> Text:
    return Text(printable(said.words), _STYLES[said.tone])


def _stamp(moment: date) -> str:
    return moment.isoformat()
