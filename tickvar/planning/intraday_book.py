"""A book within the day: what is left out, and which futures follow their index."""

import math
from dataclasses import replace

from tickvar.book.holdings import Book
from tickvar.book.partial import LeftOut
from tickvar.market.contracts import index_of
from tickvar.market.panel import Panel, State
from tickvar.market.symbols import is_future
from tickvar.market.venues import venue_of
from tickvar.messages.notice import NoticeError, notice, some
from tickvar.positions.priced import Priced


def within_the_day(book: Book, market: Panel, rows: slice, least_days: int) -> Book:
    """The book with a future's weight on its index, unless its own data serves as well.

    `rows` are those of the window, then the day. Raises NoticeError if nothing is left to forecast.
    """

    def merit(symbol: str) -> tuple[bool, bool, bool]:
        states = market.select([symbol], rows)
        loaded = states.where(State.TRADED, State.PROVISIONAL, State.QUARANTINED)[:, 0]
        return bool(loaded[-1]), bool(loaded[:-1].sum() >= least_days), bool(loaded.any())

    book = _without_next_day_holdings(book)
    followed, notices = book, []
    for symbol in filter(is_future, book.symbols):
        index, weight, own = index_of(symbol), book.weights[symbol], merit(symbol)
        if any(own) and own[:2] >= merit(index)[:2]:
            continue
        followed = followed.plus([Priced(symbol, -weight), Priced(index, weight)])
        notices.append(book.about(symbol, "warning", "future.follows_index", index=index))
    if notices and not followed.weights:
        raise NoticeError(notice("error", "future.only_basis"), *notices)
    return replace(followed, notices=(*book.notices, *notices))


def _without_next_day_holdings(book: Book) -> Book:
    """They count as not covered, so the figure says how much it leaves out, and may be partial."""
    taken = [(position, position.within_the_day) for position in book.positions]
    if book.plain and all(own is position for position, own in taken):
        return book
    # A leg and a holding in one symbol are one series within the day.
    kept = replace(book, positions=()).plus(replace(own, holding="") for _, own in taken if own)
    left_out = [
        LeftOut(p.holding or p.symbol, venue_of(p.symbol).name, math.copysign(p.size, p.weight))
        for p, own in taken
        if own is None
    ]
    if not left_out:
        return kept
    if not kept.positions:
        raise NoticeError(notice("note", "skipped.next_day_holdings"))
    before = book.uncovered
    uncovered = replace(
        before,
        left_out=(*before.left_out, *left_out),
        modelled_weight=max(kept.gross - before.substituted_weight, 0.0),
    )
    weight = math.fsum(abs(held.weight or 0.0) for held in left_out)
    code = "uncovered.next_day_partial" if uncovered.partial else "uncovered.next_day"
    told = notice("warning", code, weight=weight, symbols=some([held.name for held in left_out]))
    return replace(kept, uncovered=uncovered, notices=(told, *book.notices))
