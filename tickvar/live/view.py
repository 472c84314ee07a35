"""A moment in words, the same for the terminal and for the page."""

from dataclasses import dataclass
from typing import Literal

from tickvar.book.var_limit import is_over
from tickvar.live.board import Board, Moment, Risk
from tickvar.live.hours import Hours
from tickvar.messages.language import _, pgettext, series, yuan
from tickvar.messages.notice import run_message
from tickvar.report import formats

Tone = Literal["plain", "good", "warn", "bad"]


@dataclass(frozen=True)
class Said:
    words: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Card:
    """One portfolio. `rows` go under `headings`, one for each horizon and level."""

    name: str
    state: Said
    stale: bool
    figures: list[tuple[str, Said]]
    headings: list[str]
    rows: list[list[Said]]
    contributors: list[str]
    warnings: list[Said]


def title(moment: Moment) -> str:
    day, now = moment.day, f"{moment.now:%H:%M:%S}"
    if moment.replay:
        return _("Replay of {day}, {now}", day=day, now=now)
    return _("Intraday risk on {day}, {now}", day=day, now=now)


def card(board: Board, moment: Moment) -> Card:
    warnings = [Said(found.message, "warn") for found in board.why_partial]
    warnings += [Said(mark.words, "bad" if mark.grave else "warn") for mark in board.marks]
    others = [n for n in board.notices if n.severity != "error" and n not in board.why_partial]
    warnings += [Said(line, "bad") for line in run_message(board.errors).splitlines()]
    warnings += [Said(line) for line in run_message(others).splitlines()]
    return Card(
        board.name,
        _state(board, moment),
        board.stale,
        _figures(board),
        _headings(),
        [_row(board, risk, level) for risk in board.risks for level in range(len(risk.levels))],
        [_contributors(risk) for risk in board.risks if risk.shares is not None],
        warnings,
    )


def _state(board: Board, moment: Moment) -> Said:
    hours = Hours(moment.day)
    if board.stale:
        return Said(pgettext("watch", "STALE"), "bad")
    if board.errors and not board.risks:
        return Said(pgettext("watch", "no forecast"), "bad")
    if board.closed or moment.now >= hours.close:
        return Said(pgettext("watch", "closed"))
    if moment.now < hours.open:
        return Said(pgettext("watch", "before the open"))
    if not board.risks:
        return Said(pgettext("watch", "no forecast"), "warn")
    if hours.lunch[0] <= moment.now < hours.lunch[1]:
        return Said(pgettext("watch", "lunch break"))
    if board.errors or any(mark.grave for mark in board.marks):
        return Said(pgettext("watch", "live, with faults"), "warn")
    return Said(pgettext("watch", "live"), "good")


def _figures(board: Board) -> list[tuple[str, Said]]:
    newest = formats.MISSING
    if board.newest:
        at = f"{board.newest:%H:%M:%S}"
        newest = _("{at}, {age:,.0f} s old", at=at, age=board.age_seconds)
    profit = _amount(board.profit, board.value, sign=True) + _partial_mark(board)
    return [
        (_("Profit and loss since the close"), Said(profit)),
        (pgettext("watch", "Newest data"), Said(newest, "bad" if board.stale else "plain")),
    ]


def _headings() -> list[str]:
    return [
        pgettext("watch", "Horizon"),
        pgettext("watch", "Made at"),
        pgettext("watch", "Level"),
        pgettext("watch", "VaR"),
        pgettext("watch", "ES"),
        pgettext("watch", "Breaches today"),
        pgettext("watch", "Limit used"),
    ]


def _row(board: Board, risk: Risk, level: int) -> list[Said]:
    made_at, use = Said(f"{risk.newest:%H:%M:%S}"), Said("")
    if any(mark.code in ("stale", "stalled") for mark in board.marks_on(risk.horizon)):
        made_at = Said(_("{at} (stale)", at=made_at.words), "bad")
    if risk.limit_use is not None and level == len(risk.levels) - 1:
        over = is_over(risk.var[-1, level], risk.limit)
        use = Said(f"{risk.limit_use:.0%}", "bad" if over else "plain")
    return [
        Said(f"{risk.horizon} {risk.model}" + _partial_mark(board)),
        made_at,
        Said(formats.level(risk.levels[level])),
        Said(_amount(risk.var[-1, level], board.value)),
        Said(_amount(risk.es[-1, level], board.value)),
        Said(_("{breaches} in {steps}", breaches=risk.breaches[level], steps=risk.outcomes)),
        use,
    ]


def _partial_mark(board: Board) -> str:
    return _(", partial") if board.why_partial else ""


def _contributors(risk: Risk) -> str:
    var = risk.var[-1, -1] or float("nan")
    parts = (f"{s} {formats.percent(own / var, 0)}" for s, own in risk.contributors().items())
    return _(
        "Largest parts of the {horizon} VaR at {level}: {parts}",
        horizon=risk.horizon,
        level=formats.level(risk.levels[-1]),
        parts=series(parts),
    )


def _amount(fraction: float | None, value: float | None, sign: bool = False) -> str:
    words = formats.percent(fraction, sign=sign)
    return f"{words} ({yuan(fraction * value)})" if value and fraction is not None else words
