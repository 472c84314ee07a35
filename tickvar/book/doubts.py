"""What a person should know before trusting the valuation of a statement."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.book.closes import Closes, Marks
from tickvar.book.sizes import A_DAYS_MOVE, Sizes
from tickvar.market.calendar import Calendar
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, notice, some
from tickvar.readers.positions.statement import Statement

# How far a file's market value at a known close may be from its shares times that close.
_GAP_AT_CLOSE = 0.02
_DELIVERED_DAILY = ("valuation sheet", "broker export", "futures statement")


def statement_doubts(statement: Statement, day: date, calendar: Calendar) -> Iterator[Notice]:
    """The reader's own doubts, and whether a book that is delivered daily is out of date."""
    for doubt in statement.doubts:
        yield notice("warning", "positions.doubt", cause=doubt)
    if statement.held_from and statement.form in _DELIVERED_DAILY:
        closes = calendar.between(statement.held_from, day - timedelta(1))
        if closes:
            yield notice("warning", "positions.old_book", listed=statement.date, days=len(closes))


def price_doubts(
    statement: Statement, sizes: Sizes, value: float, closes: Closes, day: date
) -> Iterator[Notice]:
    """Of the prices behind the sizes. `value` is the portfolio's."""
    weights, priced = np.abs(sizes.yuan) / value, ~sizes.stated
    yield from sizes.now.warnings(priced)
    yield from _old_closes(sizes.now, priced, weights)
    most = _GAP_AT_CLOSE if statement.held_from and statement.at_close else A_DAYS_MOVE
    wide = np.abs(sizes.gaps) > most
    yield from _value_gaps("positions.value_gap", sizes, wide & priced, weights)
    # A close that is known to be adjusted is expected to differ, and is not used.
    unexplained = wide & sizes.stated & ~sizes.then.adjusted
    yield from _value_gaps("positions.close_gap", sizes, unexplained, weights)
    if carried := sizes.now.named(sizes.moves_left_out):
        yield notice(
            "warning", "positions.move_left_out", symbols=some(carried), listed=statement.date
        )
    if statement.held_from:
        yield from _share_issues(statement, statement.held_from, sizes, closes, day)


def _old_closes(marks: Marks, used: Flags, weights: Floats) -> Iterator[Notice]:
    # Another venue's last close is rightly older on its holidays.
    mainland = np.array([not venue_of(symbol).own_days for symbol in marks.symbols], dtype=bool)
    old = used & mainland & (marks.days < marks.days[mainland].max(initial=marks.days.min()))
    if old.sum() == 1:
        [name], [day] = marks.named(old), marks.days[old].tolist()
        yield notice("warning", "positions.old_close", name=name, day=day)
    elif old.any():
        facts = {"weight": float(weights[old].sum()), "day": marks.days[old].min().item()}
        yield notice("warning", "positions.old_closes", symbols=some(marks.named(old)), **facts)


def _value_gaps(code: str, sizes: Sizes, wide: Flags, weights: Floats) -> Iterator[Notice]:
    if wide.any():
        worst = int(np.argmax(np.where(wide, np.abs(sizes.gaps), 0)))
        yield notice(
            "warning",
            code,
            symbols=some(sizes.now.named(wide)),
            weight=float(weights[wide].sum()),
            name=sizes.now.symbols[worst],
            gap=float(sizes.gaps[worst]),
        )


def _share_issues(
    statement: Statement, listed: date, sizes: Sizes, closes: Closes, day: date
) -> Iterator[Notice]:
    """A split changes a count of shares, and not a value that the file stated."""
    counted = ~sizes.stated
    days = sizes.now.days[counted].tolist()
    for symbol, priced_on in zip(sizes.now.named(counted), days, strict=True):
        # The day's own bar bears on this warning alone, and on no weight.
        fresh = listed > priced_on and not statement.at_close
        if fresh and closes.share_issues(symbol, day, day + timedelta(1)):
            yield notice("warning", "positions.issue_today", name=symbol, day=day)
        for issued in closes.share_issues(symbol, listed, day)[-1:]:
            code = "positions.issue_since"
            yield notice("warning", code, name=symbol, day=issued, listed=statement.date)
