"""A book's past returns, in the three versions that outcomes, baselines and the headline need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats, weighted_sum
from tickvar.book.holdings import Book
from tickvar.filters.steps import Steps
from tickvar.market.panel import LISTING_LEAP, Panel
from tickvar.market.sessions import AFTERNOON
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.market_model import fit_market
from tickvar.risk.outcomes import Outcomes
from tickvar.risk.stand_ins import SEASONING_DAYS, StandIns

# A day's range is about this many times its move from close to close, as a random walk's is.
_RANGE_PER_MOVE = 2.0
# From one 20% limit to the other. One listing or reopening must not make a whole book seem wild.
_WIDEST_RANGE = 0.4


class HoldingMeans(NamedTuple):
    """By day, means over a book's holdings, weighted by their sizes whether long or short.

    `move` is of their returns, and `range` of their log true ranges. `ranged` is the part of the
    book whose range is known; that of the rest is guessed from its move.
    """

    move: Floats
    range: Floats
    ranged: Floats


@dataclass(frozen=True, eq=False)
class BookReturns:
    """One value a step, NaN where there is none.

    `realized` is what the book did. `plain`, which the baselines see, has stand-ins for holdings
    that were not yet listed. `filled` has them for suspended and missing holdings too. The three
    shares are the parts of the gross exposure that `realized` leaves out, that count as zero in
    `plain`, and that stand in.
    """

    realized: Floats
    missing_share: Floats
    plain: Floats
    filled: Floats
    idle_share: Floats
    stand_in_share: Floats
    holdings: HoldingMeans | None = None  # daily only
    short_side: Floats | None = None  # daily only: the short holdings' part of `filled`

    @classmethod
    def complete(cls, realized: Floats) -> "BookReturns":
        """Of a book whose every holding trades on every step."""
        none = np.zeros(len(realized))
        return cls(realized, none, realized, realized, none, none)

    def head(self, count: int) -> "BookReturns":
        arrays = {name: v[:count] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        holdings = self.holdings and HoldingMeans(*(means[:count] for means in self.holdings))
        return BookReturns(**arrays, holdings=holdings)


@dataclass(frozen=True, eq=False)
class HoldingReturns:
    """The returns of a sample's holdings, to be weighted for any book.

    A cell of `steps` with no return is `idle` (it did not trade, and its outcome is zero), or else
    `unlisted`, or else unknown. `ranges` are daily log true ranges, NaN where unknown. Given
    `sizes`, the holdings' shares of one book, a small holding has a small say in the stand-ins.
    """

    steps: Steps
    idle: Flags
    unlisted: Flags
    proxy: Floats | None = None
    ranges: Floats | None = None
    sizes: Floats | None = None

    @cached_property
    def stand_ins(self) -> StandIns | None:
        """None where there is no market to take them from."""
        steps, ages = self.steps, self._ages()
        telling = np.isfinite(steps.returns) & (ages >= SEASONING_DAYS)
        telling &= True if steps.spanning is None else ~steps.spanning
        sample = steps.symbols, steps.returns, telling, steps.window
        model = fit_market(*sample, self.proxy, self.sizes)
        return None if model is None else StandIns(steps, model, ages)

    @property
    def filled_logs(self) -> Floats:
        """Log returns, with stand-ins."""
        return self.steps.returns if self.stand_ins is None else self.stand_ins.filled

    @property
    def filled(self) -> Floats:
        """With stand-ins, as weights multiply them: simple returns over a day, else log returns."""
        return np.expm1(self.filled_logs) if self.steps.horizon == "1d" else self.filled_logs

    def day_by_day(self) -> "HoldingReturns":
        """Without the moves on reopening that no ordinary day has: they built up over a halt."""
        returns = np.array(self.steps.returns)
        if (spanning := self.steps.spanning) is not None:
            moves = returns[spanning]
            returns[spanning] = np.where(np.abs(np.expm1(moves)) > LISTING_LEAP, np.nan, moves)
        return replace(self, steps=replace(self.steps, returns=returns))

    def of(self, book: Book, outcomes: Outcomes, days: float = 0.0) -> BookReturns:
        """Of a book with these risk factors, if each step took so many calendar days."""
        weights, sizes = book.exposures, book.sizes / book.sizes.sum()
        plain, filled, idle, absent = self._grids
        past = partial(Scenarios, book.factors, days=days, simple=True)
        sums = book.profit(past(plain)), book.profit(past(filled))
        shares = weighted_sum(idle, sizes), weighted_sum(absent, sizes)
        if self.steps.horizon != "1d":
            return BookReturns(*outcomes, *sums, *shares)
        means = (weighted_sum(grid, sizes) for grid in (filled, *self._range_grids))
        short_side = weighted_sum(filled[:, weights < 0], weights[weights < 0])
        return BookReturns(*outcomes, *sums, *shares, HoldingMeans(*means), short_side)

    def keep(self, columns: Flags) -> "HoldingReturns":
        """Of only these holdings."""
        cells = self.idle[:, columns], self.unlisted[:, columns]
        ranges = None if self.ranges is None else self.ranges[:, columns]
        sizes = None if self.sizes is None else self.sizes[columns]
        return HoldingReturns(self.steps.keep(columns), *cells, self.proxy, ranges, sizes)

    def reliance(self, row: int | None) -> Floats:
        """The part of each holding's risk that rests on stand-ins, in the forecast of a day's row.

        That is all of it where it is too young to fit, or has no return on the row before; else
        the part of the window that it lacks. With no row, all the steps after the window count.
        """
        if self.stand_ins is None:
            return np.zeros(len(self.steps.symbols))
        latest = slice(self.steps.window, None) if row is None else slice(row - 1, row)
        market_moved = np.isfinite(self.stand_ins.model.market[latest]).any()
        away = np.isnan(self.steps.returns[latest]).all(axis=0) & market_moved
        return np.where(self.steps.too_young | away, 1.0, self._lacking)

    @cached_property
    def _lacking(self) -> Floats:
        assert self.stand_ins is not None
        window = slice(self.steps.window)
        open_steps = np.isfinite(self.stand_ins.model.market[window])
        return np.isnan(self.steps.returns[window][open_steps]).mean(axis=0)

    @cached_property
    def _grids(self) -> tuple[Floats, ...]:
        steps, absent = self.steps, np.isnan(self.steps.returns)
        filled, unknown = self.filled, absent & ~self.idle & ~self.unlisted
        # A large book lacks something on most steps, and cannot leave them all out.
        traded = np.flatnonzero(~absent[: steps.window].all(axis=1))
        if 2 * unknown[traded].any(axis=1).sum() > len(traded):
            unknown = np.zeros_like(unknown)
        # On a step when nothing traded, zero would be no observation of risk.
        idle = self.idle & ~absent.all(axis=1, keepdims=True)
        plain = np.array(filled, order="F")
        plain[unknown] = np.nan
        plain[idle] = 0.0
        return tuple(map(np.asfortranarray, (plain, filled, idle, absent)))

    @cached_property
    def _range_grids(self) -> tuple[Floats, ...]:
        """Each cell's range, or a guess at it from its return or stand-in; and which are known."""
        steps = self.steps
        moves = np.abs(self.filled_logs)
        # Rounded as returns are, so that the unit of prices cannot reach the last bits.
        given = np.nan if self.ranges is None else np.round(self.ranges, 10)
        known = np.isfinite(steps.returns + given)
        ranges = np.where(known, np.maximum(given, moves), _RANGE_PER_MOVE * moves)
        return tuple(map(np.asfortranarray, (np.minimum(ranges, _WIDEST_RANGE), known)))

    def _ages(self) -> Floats:
        """Trading days since each holding's first return. One that the data starts with is old."""
        dates = self.steps.trade_date
        days = np.r_[0, np.cumsum(dates[1:] != dates[:-1])]
        listed = np.argmin(np.vstack([self.unlisted, np.zeros_like(self.unlisted[0])]), axis=0)
        firsts = np.r_[days, days[-1] + 1][listed]
        seen = np.isfinite(self.steps.returns).any(axis=1)
        seen = seen if self.proxy is None else seen | np.isfinite(self.proxy)
        new = listed > seen.argmax()
        return np.where(new, np.maximum(days[:, None] - firsts, 0), np.inf)


def daily_returns(
    panel: Panel, symbols: Sequence[str], proxy: str | None, window: int
) -> HoldingReturns:
    """A step from each close to the next. The panel has the holdings, and the proxy if any."""
    grids = panel.returns, panel.before_returns, panel.suspended, panel.reopening
    returns, unlisted, idle, spanning = (panel.of_symbols(grid, symbols) for grid in grids)
    closes = panel.days.astype("datetime64[us]") + np.timedelta64(AFTERNOON[1], "s")
    resolved = panel.of_symbols(np.isfinite(panel.moves), symbols).any(axis=1)
    steps = Steps(
        horizon="1d",
        symbols=tuple(symbols),
        window=window,
        first_forecast=len(closes) - 1,
        trade_date=panel.days,
        made_at=np.concatenate([closes[:1] - np.timedelta64(1, "D"), closes[:-1]]),
        resolved_at=np.where(resolved, closes, np.datetime64("NaT")),
        status=np.where(resolved, "resolved", "open"),
        returns=returns,
        joint=np.logical_and.reduce(np.isfinite(returns) & ~spanning, axis=1),
        spanning=spanning,
        open_steps=int(np.isfinite(panel.returns[:window]).any(axis=1).sum()),
    )
    market = None if proxy is None else panel.returns[:, panel.columns([proxy])[0]]
    ranges = panel.of_symbols(panel.figures["range"], symbols) if "range" in panel.figures else None
    return HoldingReturns(steps, idle, unlisted, market, ranges)
