"""What a study asks for, and which days of each frequency the data can serve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from tickvar.arrays import Flags
from tickvar.book.holdings import Book
from tickvar.errors import TickvarError, UsageError
from tickvar.estimation.identity import digest
from tickvar.market.contracts import with_relatives
from tickvar.market.panel import Panel, State, can_be_suspended
from tickvar.messages.notice import Notice, NoticeError, Severity, notice, some
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.plan import Planner, kinds_read
from tickvar.planning.window import DataWindow, Request
from tickvar.settings.portfolio import Portfolio

FREQUENCY = {DAILY: "daily", TICKS: "intraday"}
# Before the split. No daily filter fits on fewer than 100 returns.
_FEWEST_DAYS = {DAILY: 100, TICKS: 1}


@dataclass(frozen=True)
class Design:
    """In sample is from `start` to the day before `split`; out of sample, from `split` to `end`."""

    portfolio: str
    start: date
    split: date
    end: date

    def __post_init__(self) -> None:
        if self.start > self.end:
            raise UsageError(f"The start, {self.start}, is after the end, {self.end}.")
        if not self.start < self.split <= self.end:
            raise UsageError(
                f"The split, {self.split}, is the first day out of sample: it must be after the "
                f"start, {self.start}, and no later than the end, {self.end}."
            )

    @property
    def study_id(self) -> str:
        return digest(self)[:12]


@dataclass(frozen=True)
class StudyPlan:
    """One request for each frequency that can be studied; notices explain any other."""

    design: Design
    portfolio: Portfolio
    book: Book
    requests: tuple[Request, ...]
    notices: tuple[Notice, ...]


def plan_study(design: Design, planner: Planner) -> StudyPlan:
    """Raises if no frequency can be studied."""
    days = planner.calendar.between(design.start, design.end)
    later = [day for day in days if day >= design.split]
    if not later or len(later) == len(days):
        side = "before" if later else "on or after"
        raise UsageError(
            f"From {design.start} to {design.end} there is no trading day {side} the split, "
            f"{design.split}: widen the range or move the split."
        )
    book, portfolio = planner.book_on(later[0]), planner.portfolio
    if not book.weights:
        raise TickvarError(f"{design.portfolio} holds nothing on {later[0]}: move the split.")
    notices, requests = list(book.notices), []
    for kind in kinds_read(portfolio):
        try:
            modelled = planner.as_modelled(kind, book, later[0])
        except NoticeError as error:
            notices += error.notices
            continue
        window, found = _window(_asked(kind, modelled, days, later[0], planner), planner)
        requests += [replace(planner.request(window), in_sample=True)] if window else []
        notices += [*modelled.notices, *found]
    if not requests:
        causes = " ".join(dict.fromkeys(found.message for found in notices))
        raise TickvarError(f"There is nothing to study. {causes}")
    return StudyPlan(design, portfolio, book, tuple(requests), tuple(dict.fromkeys(notices)))


def _asked(
    kind: str, book: Book, days: Sequence[date], split: date, planner: Planner
) -> DataWindow:
    """All the days asked for."""
    market = planner.market(kind)
    rows = market.row_of(days[0]), market.row_of(split), market.row_of(days[-1]) + 1
    return DataWindow(kind, book, market, *rows, days[-1])


def _window(asked: DataWindow, planner: Planner) -> tuple[DataWindow | None, list[Notice]]:
    """From when every holding has usable data, to the last day with an outcome for them all."""
    kind, book, panel = asked.kind, asked.book, asked.panel
    unknown = planner.readiness(asked).unknown_symbols()
    if strangers := [found for found in unknown if found.symbol not in planner.inventory.symbols]:
        return None, strangers
    whole, held_back = panel.where(State.TRADED), list(_held_back(asked, panel, planner))

    def warning(code: str, **arguments: Any) -> Notice:
        return notice("warning", code, kind=kind, **arguments)

    if not whole.any(axis=0).all():
        lacking = _named(panel, whole.sum(axis=0) == 0)
        span = {"start": asked.first_day, "end": asked.day}
        return None, [warning("skipped.no_sample", symbols=lacking, **span), *held_back]
    usable = _with_borrowed(asked, whole)
    first, split = int(usable.argmax(axis=0).max()), asked.split - asked.start
    complete = (whole | panel.suspended).all(axis=1) & whole.any(axis=1)
    if (last := int(np.flatnonzero(complete).max(initial=-1))) < split:
        return None, [warning("skipped.no_outcome"), *held_back]
    if split - first < _FEWEST_DAYS[kind]:
        counts = {"days": max(split - first, 0), "needed": _FEWEST_DAYS[kind]}
        return None, [warning("skipped.short_sample", **counts)]

    notices = []
    # The nearest day left out shows which holdings set the limit.
    for edge, row, beyond in (("start", first, first - 1), ("end", last, last + 1)):
        if 0 <= beyond < len(whole):
            days = {"day": panel.date_of(row), "wanted": panel.date_of(beyond)}
            without = _named(panel, ~(usable if edge == "start" else whole)[beyond])
            notices.append(warning(f"shortened.{edge}", symbols=without, **days))
    day = panel.date_of(last)
    rows = asked.start + first, asked.split, asked.start + last + 1
    forecast_day = planner.calendar.after(day) if kind == DAILY else day
    window = planner.window(kind, book, asked.market, rows, forecast_day)
    return window, [*notices, *held_back, *_gaps(window, planner)]


def _with_borrowed(window: DataWindow, traded: Flags) -> Flags:
    """A future also has a return to fit on whenever its index or another contract traded."""
    if window.kind != DAILY:
        return traded
    rows = slice(window.start, window.stop)
    families = (with_relatives([symbol], window.first_day) for symbol in window.book.factors)
    panels = (window.market.select(family, rows) for family in families)
    return np.column_stack([panel.where(State.TRADED).any(axis=1) for panel in panels])


def _held_back(window: DataWindow, panel: Panel, planner: Planner) -> Iterator[Notice]:
    coverage = planner.coverage[window.kind]
    for code, state in (
        ("quarantined.sample", State.QUARANTINED),
        ("cut_short", State.PROVISIONAL),
    ):
        for symbol, days in panel.days_by_symbol(panel.where(state)):
            problems = coverage.problems.get((symbol, days[0].item()), "")
            cause = {"day": str(days[0]), "problems": problems}
            yield _about(window, symbol, "warning", code, days=some(days), **cause)
    warned = coverage.warned[window.start : window.stop, window.market.columns(panel.symbols)]
    for symbol, days in panel.days_by_symbol(warned & panel.where(State.TRADED)):
        yield _about(window, symbol, "note", "quality.sample", days=some(days))


def _gaps(window: DataWindow, planner: Planner) -> Iterator[Notice]:
    """A missing day has no outcome. Scored as a return of zero, it would flatter every model."""
    panel = window.panel
    for symbol, days in panel.days_by_symbol(panel.suspended):
        yield _about(window, symbol, "warning", "suspended.sample", days=some(days))
    missing, others_traded = panel.where(State.MISSING), panel.days[panel.traded.any(axis=1)]
    for symbol, days in panel.days_by_symbol(missing):
        doubt = planner.portfolio.on_missing == "fail" and np.isin(days, others_traded).any()
        code = "sample_or_suspended" if doubt and can_be_suspended(symbol) else "sample"
        yield _about(window, symbol, "warning", f"missing_data.{code}", days=some(days))


def _about(window: DataWindow, symbol: str, severity: Severity, code: str, **more: Any) -> Notice:
    return window.book.about(symbol, severity, code, kind=window.kind, **more)


def _named(panel: Panel, chosen: Flags) -> tuple[Any, ...]:
    return some(np.array(panel.symbols)[chosen])
