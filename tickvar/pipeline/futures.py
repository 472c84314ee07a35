"""What a person should know about the daily bars behind a book's futures."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.market.contracts import is_index_future, reference_of
from tickvar.market.panel import Panel, Source
from tickvar.market.symbols import is_future
from tickvar.messages.notice import Notice, notice, some
from tickvar.planning.window import DataWindow

# Of the window's days. With no index to fall back on, a commodity can lack a few.
_ENOUGH = 0.9


def futures_notices(window: DataWindow, panel: Panel, bars: pl.DataFrame) -> Iterator[Notice]:
    """`panel` has the book's factors, with their borrowed history."""
    book, fitted = window.book, slice(window.split - window.start)
    contracts = list(filter(is_future, book.factors))
    for symbol in contracts:
        column = book.factors.index(symbol)
        sources = panel.sources[fitted, column][np.isfinite(panel.returns[fitted, column])]
        yield from _of_history(window, symbol, sources)
    # An index future's lack of one is a fault in its file, which the data checks report.
    others = [symbol for symbol in contracts if not is_index_future(symbol)]
    if others and "settlement" in bars.columns:
        today = bars.filter(pl.col("trade_date") == window.day, pl.col("symbol").is_in(others))
        if unsettled := sorted(today.filter(pl.col("settlement").is_null())["symbol"]):
            weight = book.share(*unsettled) * book.gross
            yield notice("warning", "future.no_settlement", symbols=some(unsettled), weight=weight)


def _of_history(window: DataWindow, symbol: str, sources: np.ndarray) -> Iterator[Notice]:
    """Whose returns a contract is fitted on, and whether those fall short of the window."""
    about, days = window.book.about, len(sources)
    own, earlier, of_index = (int((sources == source).sum()) for source in Source)
    borrowed = {"own": own, "earlier": earlier, "part": (earlier + of_index) / max(days, 1)}
    if (reference := reference_of(symbol)) is None:
        if earlier:
            yield about(symbol, "note", "stand_in.other_contracts", **borrowed)
        if days < _ENOUGH * window.history_days:
            yield about(symbol, "warning", "future.short_history", days=days)
        return
    index = reference.symbol
    if earlier or of_index:
        yield about(symbol, "note", "stand_in.contract", index=index, of_index=of_index, **borrowed)
    has_index = window.market.select([index], slice(window.start, window.split)).traded.any()
    if days < window.history_days - 1 and not has_index:
        yield about(symbol, "warning", "future.no_index", index=index, days=days)
