"""Stressed VaR and ES: historical simulation over a book's worst 250 days."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tickvar.arrays import Floats, weighted_sum
from tickvar.book.holdings import Book
from tickvar.market.panel import Panel, Source, State
from tickvar.messages.notice import Notice, notice
from tickvar.risk.book_returns import daily_returns

STRESSED_DAYS = 250
# The days beyond the 97.5% quantile of 250, whose mean loss ranks the windows.
_TAIL_DAYS = 6
# Past this share of the worst window on stand-ins, it warns.
_LARGE_SHARE = 0.1


@dataclass(frozen=True)
class WorstWindow:
    start: date
    end: date
    returns: Floats
    stand_in_share: float


def worst_window(
    book: Book, history: Panel, proxy: str | None = None
) -> tuple[WorstWindow | None, list[Notice]]:
    """The weights are the same each day, and a holding with no return has a stand-in."""
    holdings = daily_returns(history, book.symbols, proxy, len(history.days))
    past = weighted_sum(holdings.filled, book.vector)
    rows = np.flatnonzero(np.isfinite(past))
    if len(rows) < STRESSED_DAYS:
        ages = (~history.select(book.symbols).where(State.UNLISTED)).sum(axis=0)
        counts = {"days": len(rows), "needed": STRESSED_DAYS}
        oldest = book.symbols[int(ages.argmax())]
        return None, [book.about(oldest, "note", "stressed.short", **counts)]

    windows = np.lib.stride_tricks.sliding_window_view(past[rows], STRESSED_DAYS)
    tails = np.sort(np.partition(windows, _TAIL_DAYS, axis=1)[:, :_TAIL_DAYS], axis=1).sum(axis=1)
    # Many windows hold the same worst days: the most volatile of them is taken.
    tied = np.flatnonzero(tails == tails.min())
    first = tied[np.square(windows[tied]).sum(axis=1).argmax()]
    chosen = rows[first : first + STRESSED_DAYS]

    notices, absent, sizes = [], np.isnan(holdings.steps.returns[chosen]), np.abs(book.vector)
    if share := float(weighted_sum(absent, sizes / sizes.sum()).mean()):
        code, large = "stressed.stand_ins", share > _LARGE_SHARE
        notices.append(
            notice("warning" if large else "note", code, share=share, window=len(chosen))
        )
    if left_out := int(chosen[-1] + 1 - chosen[0] - len(chosen)):
        notices.append(notice("warning", "stressed.left_out", days=left_out))
    sources = history.select(book.symbols).sources[chosen]
    for column in np.flatnonzero((sources != Source.OWN).any(axis=0)):
        _, earlier, of_index = (int((sources[:, column] == source).sum()) for source in Source)
        days = {"earlier": earlier, "of_index": of_index}
        notices.append(book.about(book.symbols[column], "note", "stressed.contract", **days))
    start, end = history.date_of(chosen[0]), history.date_of(chosen[-1])
    return WorstWindow(start, end, past[chosen], share), notices
