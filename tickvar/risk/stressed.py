"""Stressed VaR and ES: historical simulation over a book's worst 250 days."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, weighted_sum
from tickvar.book.holdings import Book
from tickvar.market.instruments import LIMITS_BEGAN
from tickvar.market.panel import Panel, Source, State
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, notice, some
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.book_returns import daily_returns

STRESSED_DAYS = 250
# The days beyond the 97.5% quantile of 250, whose mean loss ranks the windows.
_TAIL_DAYS = 6
# Past this share of the worst window on stand-ins, it warns.
_LARGE_SHARE = 0.1
# The part of a window that must be observed. It is clear of one half, where a fully hedged book
# would stand on the edge with none of its stocks listed.
_LEAST_OBSERVED = 0.55
# A day on which less of the book is observed says nothing of it, and is no scenario.
_LEAST_OBSERVED_DAY = 0.05
# The smallest holdings, up to this part of the book together, have no say in which window is
# taken. Another window has quite other figures, and a small trade must not tip the choice.
_NO_SAY = 0.02


@dataclass(frozen=True)
class WorstWindow:
    start: date
    end: date
    returns: Floats
    stand_in_share: float


def worst_window(
    book: Book, history: Panel, proxy: str | None = None
) -> tuple[WorstWindow | None, list[Notice]]:
    """The positions are the same each day, and a holding with no return has a stand-in."""
    sizes = book.sizes / book.gross
    history = _since_observed(book, history, proxy)
    # Of a copy, whose cached grids go with it: each is 300 MB for thirty years of the market.
    holdings = daily_returns(replace(history), book.factors, proxy, len(history.days))
    holdings = replace(holdings, sizes=sizes).day_by_day()
    index = _proxy_returns(history, proxy)
    absent = np.isnan(holdings.steps.returns)
    observed = _observed(~absent, sizes, index)
    scenarios = Scenarios(book.factors, holdings.filled_logs, days=1)
    past = book.profit(scenarios)
    rows = np.flatnonzero(np.isfinite(past) & (observed >= _LEAST_OBSERVED_DAY))
    if len(rows) < STRESSED_DAYS:
        ages = (~history.select(book.factors).where(State.UNLISTED)).sum(axis=0)
        counts = {"days": len(rows), "needed": STRESSED_DAYS}
        oldest = book.factors[int(ages.argmax())]
        return None, [book.about(oldest, "note", "stressed.short", **counts)]

    deciding = _without_smallest(book)
    says = dict(zip(deciding.factors, deciding.sizes / deciding.gross, strict=True))
    observed = _observed(~absent, np.array([says.get(f, 0) for f in book.factors]), index)
    eligible = _windows(observed[rows]).mean(axis=1) >= _LEAST_OBSERVED
    if not eligible.any():
        code = "stressed.unobserved"
        return None, [notice("warning", code, window=STRESSED_DAYS, needed=_LEAST_OBSERVED)]
    first = _worst(_windows(deciding.profit(scenarios)[rows]), eligible)
    chosen = rows[first : first + STRESSED_DAYS]
    share = float(weighted_sum(absent[chosen], sizes).mean())
    start, end = history.date_of(chosen[0]), history.date_of(chosen[-1])
    notices = list(_notices(book, history, chosen, share))
    return WorstWindow(start, end, past[chosen], share), notices


def _since_observed(book: Book, history: Panel, proxy: str | None) -> Panel:
    """From the first day that can be a scenario: earlier ones must not shape stand-ins either."""
    listed = ~history.of_symbols(history.where(State.UNLISTED), book.factors)
    index = _proxy_returns(history, proxy)
    observed = _observed(listed, book.sizes / book.gross, index) >= _LEAST_OBSERVED_DAY
    first = max(int(observed.argmax()), history.row_of(LIMITS_BEGAN))
    first = min(first, len(history.days) - 1)
    return history.select(history.symbols, slice(first or None, None))


def _proxy_returns(history: Panel, proxy: str | None) -> Floats | None:
    return (
        None if proxy is None else replace(history).returns[:, history.columns([proxy])[0]].copy()
    )


def _observed(own: Flags, sizes: Floats, proxy: Floats | None) -> Floats:
    """By day, the part of the book that has its own returns; all of it where the proxy has one."""
    share = weighted_sum(own, sizes)
    return share if proxy is None else np.where(np.isfinite(proxy), 1.0, share)


def _without_smallest(book: Book) -> Book:
    """The positions that have a say in the choice of window. Equal ones stay or go together."""
    sizes = book.position_sizes
    ordered = np.sort(sizes)
    least = ordered[np.searchsorted(np.cumsum(ordered), _NO_SAY * sizes.sum(), side="right")]
    return Book(tuple(compress(book.positions, sizes >= least)))


def _windows(by_day: Floats) -> Floats:
    return np.lib.stride_tricks.sliding_window_view(by_day, STRESSED_DAYS)


def _worst(windows: Floats, eligible: Flags) -> int:
    tails = np.sort(np.partition(windows, _TAIL_DAYS, axis=1)[:, :_TAIL_DAYS], axis=1).sum(axis=1)
    # Many windows hold the same worst days: the most volatile of them is taken.
    tied = np.flatnonzero(eligible & (tails == tails[eligible].min()))
    return int(tied[np.square(windows[tied]).sum(axis=1).argmax()])


def _notices(book: Book, history: Panel, chosen: Ints, share: float) -> Iterator[Notice]:
    """What the chosen rows rest on, other than the holdings' own returns."""
    if share:
        code, large = "stressed.stand_ins", share > _LARGE_SHARE
        yield notice("warning" if large else "note", code, share=share, window=len(chosen))
    series = [factor for factor in book.factors if venue_of(factor).worked_out]
    if (gaps := np.isnan(history.of_symbols(history.returns[chosen], series))).any():
        counts = gaps.sum(axis=0)
        names = some([series[at] for at in np.argsort(-counts, kind="stable") if counts[at]])
        yield notice("note", "stressed.assumed", part=float(gaps.mean()), factors=names)
    if left_out := int(chosen[-1] + 1 - chosen[0] - len(chosen)):
        yield notice("warning", "stressed.days_left_out", days=left_out)
    sources = history.of_symbols(history.sources[chosen], book.factors)
    for column in np.flatnonzero((sources != Source.OWN).any(axis=0)):
        _, earlier, of_index = (int((sources[:, column] == source).sum()) for source in Source)
        days = {"earlier": earlier, "of_index": of_index}
        yield book.about(book.factors[column], "note", "stressed.contract", **days)
