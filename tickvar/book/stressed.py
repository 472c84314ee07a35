"""Stressed VaR and ES: historical simulation over a book's worst 250 days."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.history import History
from tickvar.book.holdings import Book
from tickvar.pipeline.results import Notice, holding_notice
from tickvar.risk.exposure import weighted_sum

STRESSED_DAYS = 250
# The days beyond the 97.5% quantile of 250, whose mean loss ranks the windows.
_TAIL_DAYS = 6


@dataclass(frozen=True)
class WorstWindow:
    start: date
    end: date
    returns: Floats


def worst_window(book: Book, history: History) -> tuple[WorstWindow | None, list[Notice]]:
    """Searches the days on which every holding was listed. The weights are the same each day."""
    suspended, listed = history.suspended, history.listed
    moves = np.where(history.provisional, np.nan, np.expm1(history.returns))
    returns = weighted_sum(np.where(suspended, 0.0, moves), book.vector)
    # A day on which nothing traded is no observation of risk.
    rows = np.flatnonzero(np.isfinite(returns) & history.traded.any(axis=1))
    ages = listed.sum(axis=0)
    youngest = book.symbols[int(ages.argmin())]

    def about(severity: Literal["warning", "note"], symbol: str, words: str) -> Notice:
        return holding_notice(severity, "stressed", symbol, book.share(symbol), words)

    if len(rows) < STRESSED_DAYS:
        words = (
            f"has too little history for stressed VaR: the book has {len(rows)} of "
            f"{STRESSED_DAYS} days."
        )
        return None, [about("note", youngest, words)]

    windows = np.lib.stride_tricks.sliding_window_view(returns[rows], STRESSED_DAYS)
    tails = np.sort(np.partition(windows, _TAIL_DAYS, axis=1)[:, :_TAIL_DAYS], axis=1).sum(axis=1)
    # Many windows hold the same worst days: the most volatile of them is taken.
    tied = np.flatnonzero(tails == tails.min())
    first = tied[np.square(windows[tied]).sum(axis=1).argmax()]
    chosen = rows[first : first + STRESSED_DAYS]

    notices = []
    if ages.max() - ages.min() >= STRESSED_DAYS:
        words = f"has the shortest history, so the search starts on {history.date_of(rows[0])}."
        notices.append(about("note", youngest, words))
    span = slice(chosen[0], chosen[-1] + 1)
    unusable = np.isnan(moves[span]) & ~suspended[span]
    for symbol, away, lost in zip(
        book.symbols, suspended[chosen].sum(axis=0), unusable.sum(axis=0), strict=True
    ):
        if away:
            words = (
                f"was suspended on {away} of the worst {STRESSED_DAYS} days: it returns zero on "
                "those, and its whole move on the day that it resumes."
            )
            notices.append(about("warning" if away > STRESSED_DAYS / 10 else "note", symbol, words))
        if lost:
            words = (
                f"has no usable return on {lost} day(s) of the worst window, which are left out."
            )
            notices.append(about("warning", symbol, words))
    start, end = history.date_of(chosen[0]), history.date_of(chosen[-1])
    return WorstWindow(start, end, returns[chosen]), notices
