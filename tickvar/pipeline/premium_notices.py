"""What a run says of the convertibles whose premiums have little history."""

from collections.abc import Iterator

import numpy as np

from tickvar.market.panel import Panel
from tickvar.market.venues import PREMIUMS, venue_of
from tickvar.messages.notice import Notice, Severity, notice, some
from tickvar.pipeline.samples import LARGE_STAND_IN_SHARE
from tickvar.planning.window import DataWindow

# A forecast rests mostly on the last year, so a bond should have about half of it.
_RECENT_DAYS, _ENOUGH_DAYS = 250, 120


def of_premiums(window: DataWindow, panel: Panel) -> Iterator[Notice]:
    """`panel` has the book's factors."""
    book, recent = window.book, panel.returns[: window.stop - window.start][-_RECENT_DAYS:]
    few = np.flatnonzero(np.isfinite(recent).sum(axis=0) < _ENOUGH_DAYS)
    if short := [book.factors[at] for at in few if venue_of(book.factors[at]) is PREMIUMS]:
        held = sorted((p for name in short for p in book.resting_on(name)), key=lambda p: -p.size)
        share, symbols = book.share(*short), some(list(dict.fromkeys(p.symbol for p in held)))
        severity: Severity = "warning" if share > LARGE_STAND_IN_SHARE else "note"
        code, weight = "convertible.assumed_premium", share * book.gross
        yield notice(severity, code, share=share, weight=weight, symbols=symbols, days=_ENOUGH_DAYS)
