"""Within the day, which futures follow their own data and which their index."""

from dataclasses import replace

from tickvar.book.holdings import Book
from tickvar.market.contracts import index_of
from tickvar.market.panel import Panel, State
from tickvar.market.symbols import is_future
from tickvar.messages.notice import NoticeError, notice
from tickvar.positions.priced import Priced


def within_the_day(book: Book, market: Panel, rows: slice, least_days: int) -> Book:
    """The book with a future's weight on its index, unless its own data serves as well.

    `rows` are those of the window, then the day. Raises NoticeError if nothing is left to forecast.
    """

    def merit(symbol: str) -> tuple[bool, bool, bool]:
        states = market.select([symbol], rows)
        loaded = states.where(State.TRADED, State.PROVISIONAL, State.QUARANTINED)[:, 0]
        return bool(loaded[-1]), bool(loaded[:-1].sum() >= least_days), bool(loaded.any())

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
