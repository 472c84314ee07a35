"""A book's past returns, in the three versions that outcomes, baselines and the headline need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, weighted_sum
from tickvar.book.holdings import Book
from tickvar.filters.steps import Steps
from tickvar.market.landing import session_counts
from tickvar.market.panel import LISTING_LEAP, Panel
from tickvar.market.venues import (
    COMMODITIES,
    MAINLAND,
    TREASURY_FUTURES,
    YIELDS,
    Venue,
    venue_of,
    without_currencies,
)
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.assumed_moves import expected_moves
from tickvar.risk.market_model import by_stock_market, fit_market, market_proxies
from tickvar.risk.outcomes import Outcomes
from tickvar.risk.own_prices import OwnPrices
from tickvar.risk.stand_ins import SEASONING_DAYS, LoneStandIns, MarketStandIns, StandIns

# A day's range is about this many times its move from close to close, as a random walk's is.
_RANGE_PER_MOVE = 2.0
# From one 20% limit to the other. One listing or reopening must not make a whole book seem wild.
_WIDEST_RANGE = 0.4
# Of a session's variance. A book on a closed exchange keeps a figure, should the calendar be wrong.
_WHILE_CLOSED = 0.04
_ENOUGH_MARKET_DAYS = 250
# A book that moves by less than this part of the sum of its legs' moves is a spread.
_SPREAD = 0.3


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
    # Where some holdings are on an exchange abroad: the mean log of the sessions in each step, and
    # all of this as it would be if the step forecast had one session of each.
    log_sessions: Floats | None = None
    ordinary: "BookReturns | None" = None
    # From 1 down to 0 for a book whose yields or commodities cancel out, as a calendar spread's do.
    outright: float = 1.0

    @classmethod
    def complete(cls, realized: Floats) -> "BookReturns":
        """Of a book whose every holding trades on every step."""
        none = np.zeros(len(realized))
        return cls(realized, none, realized, realized, none, none)

    def head(self, count: int) -> "BookReturns":
        arrays = {name: v[:count] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        holdings = self.holdings and HoldingMeans(*(means[:count] for means in self.holdings))
        ordinary = self.ordinary and self.ordinary.head(count)
        return BookReturns(**arrays, holdings=holdings, ordinary=ordinary, outright=self.outright)


@dataclass(frozen=True, eq=False)
class HoldingReturns:
    """The returns of a sample's holdings, to be weighted for any book.

    A cell of `steps` with no return is `idle` (it did not trade, and its outcome is zero), or else
    `unlisted`, or else unknown. `ranges` are daily log true ranges, NaN where unknown. Given
    `sizes`, the holdings' shares of one book, a small holding has a small say in the stand-ins.
    `proxies` are the returns of an index by stock market. `sessions` counts those of each step and
    holding, where some are not one; the returns are then those of one session. `own_prices` are
    those of its convertibles.
    """

    steps: Steps
    idle: Flags
    unlisted: Flags
    proxies: Mapping[str, Floats] = field(default_factory=dict)
    ranges: Floats | None = None
    sizes: Floats | None = None
    sessions: Floats | None = None
    own_prices: OwnPrices | None = None

    @cached_property
    def stand_ins(self) -> StandIns | None:
        """Each stock market has its own. None where that is one, with nothing to follow."""
        steps, groups = self.steps, by_stock_market(self.steps.symbols)
        if list(groups) == [MAINLAND.stock_market]:
            only = self._following(MAINLAND.name)
            return None if only is None else StandIns([(np.arange(len(steps.symbols)), only)])
        held = np.isin(steps.symbols, without_currencies(steps.symbols))
        seen = np.column_stack([steps.returns[:, held], *self.proxies.values()])
        known = np.asarray(np.isfinite(seen).any(axis=1))
        # A market that is seen on too few days would cut the whole book's history down to those.
        least = min(known[: steps.window].sum() / 2, _ENOUGH_MARKET_DAYS)
        expected = expected_moves(steps.symbols, steps.returns)
        parts: list[tuple[Ints, MarketStandIns | LoneStandIns]] = []
        for market, columns in groups.items():
            own = self.keep(np.isin(np.arange(len(held)), columns))
            part = own._following(market) if market else None
            enough = part is not None and part.known[: steps.window].sum() >= least
            alone = LoneStandIns(own.steps, known, expected[:, columns])
            parts.append((columns, part if part and enough else alone))
        return StandIns(parts)

    def _following(self, market: str) -> MarketStandIns | None:
        """For holdings that are all of one market. Youth was measured on the mainland alone."""
        steps, proxy = self.steps, self.proxies.get(market)
        young = market == MAINLAND.stock_market
        ages = self._ages(proxy) if young else np.full(steps.returns.shape, np.inf)
        telling = np.isfinite(steps.returns) & (ages >= SEASONING_DAYS)
        telling &= True if steps.spanning is None else ~steps.spanning
        sizes = None if self.sizes is None else self.sizes / (self.sizes.sum() or 1.0)
        model = fit_market(steps.symbols, steps.returns, telling, steps.window, proxy, sizes)
        return None if model is None else MarketStandIns(steps, model, ages)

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

    def stretch(self, row: int) -> Floats | None:
        """By holding, how much wider than in one session its move on a step is; None if none is."""
        if self.sessions is None or (self.sessions[row] == 1).all():
            return None
        return np.sqrt(np.maximum(self.sessions[row], _WHILE_CLOSED))

    def of(
        self, book: Book, outcomes: Outcomes, days: float = 0.0, stretch: Floats | None = None
    ) -> BookReturns:
        """Of a book with these risk factors, if each step took so many calendar days.

        With a `stretch`, `filled` is as if every step had the sessions of the one forecast.
        """
        sizes = book.sizes / book.sizes.sum()
        plain, filled, idle, absent = self._grids
        past = partial(Scenarios, book.factors, days=days, simple=True)
        sums = book.profit(past(plain)), book.profit(past(filled))
        made = BookReturns(*outcomes, *sums, weighted_sum(idle, sizes), weighted_sum(absent, sizes))
        if self.steps.horizon != "1d":
            return made
        if stretch is not None:
            filled, sizes = filled * stretch, sizes * stretch / (sizes @ stretch)
            ordinary = self.of(book, outcomes, days)
            made = replace(made, filled=book.profit(past(filled)), ordinary=ordinary)
        if self.sessions is not None:
            made = replace(made, log_sessions=weighted_sum(self._log_sessions, sizes))
        # The signals are about stocks, or for want of those about commodities.
        stocks = self.steps.of_stocks
        chosen = stocks if (sizes * stocks).any() else self._of_venues(COMMODITIES)
        shares = sizes if chosen.all() else sizes * chosen / ((sizes * chosen).sum() or 1.0)
        means = (weighted_sum(grid, shares) for grid in (self._grids[1], *self._range_grids))
        made = self._with_own_prices(replace(made, holdings=HoldingMeans(*means)), book, shares)
        return self._with_other_risks(made, book, chosen)

    def _of_venues(self, *venues: Venue) -> Flags:
        return np.array([venue in venues for venue in self._venues], dtype=bool)

    @cached_property
    def _venues(self) -> list[Venue]:
        return list(map(venue_of, self.steps.symbols))

    def _with_other_risks(self, made: BookReturns, book: Book, chosen: Flags) -> BookReturns:
        """With the size of the book's own return for a range, as far as its risk lies elsewhere.

        The `HoldingMeans` are of the `chosen` factors, and say nothing of yields, for example. Nor
        do the ranges of two contracts say much of the spread between them.
        """
        rates_or_goods = self._of_venues(YIELDS, TREASURY_FUTURES, COMMODITIES)
        if made.holdings is None or not book.linear or (chosen.any() and not rates_or_goods.any()):
            return made

        def usual(values: Floats) -> float:
            return float(np.nanmean(np.abs(values[: self.steps.window])))

        moves, exposures = self._grids[1], book.exposures
        gross = sum(
            abs(exposures[at]) * usual(moves[:, at]) for at in np.flatnonzero(rates_or_goods)
        )
        outright = min(usual(made.filled) / (_SPREAD * gross), 1.0) ** 2 if gross else 1.0
        own, rest = (
            usual(weighted_sum(moves, exposures * part))
            for part in (chosen, ~chosen & rates_or_goods)
        )
        if (share := outright * own**2 / (own**2 + rest**2) if own else 0.0) == 1:
            return made
        move, ranges, ranged = made.holdings
        blend = (1 - share) * np.abs(made.filled) / (usual(made.filled) or 1.0)
        blend += share * ranges / (usual(ranges) or 1.0)
        return replace(made, holdings=HoldingMeans(move, blend, share * ranged), outright=outright)

    def _with_own_prices(self, made: BookReturns, book: Book, shares: Floats) -> BookReturns:
        """With each convertible's own return for the baselines, and its range for its stock's.

        `shares` are the factors' weights in the `HoldingMeans`.
        """
        if (own := self.own_prices) is None or made.holdings is None:
            return made
        plain, filled = (Scenarios(book.factors, grid, simple=True) for grid in self._grids[:2])
        means = np.array(made.holdings[1:])
        for position, column, stock in own.held(book):
            returns = own.returns[:, column]
            moves = np.where(np.isnan(returns), position.returns(filled), returns)
            of_bond = np.array(_ranges(returns, moves, own.ranges[:, column]), dtype=float)
            of_stock = np.array([grid[:, stock] for grid in self._range_grids], dtype=float)
            share = position.size and shares[stock] * position.size / book.sizes[stock]
            means += share * (of_bond - of_stock)
        holdings = HoldingMeans(made.holdings.move, *means)
        return replace(
            made, plain=made.plain + own.beyond_the_model(book, plain), holdings=holdings
        )

    def keep(self, columns: Flags) -> "HoldingReturns":
        """Of only these holdings."""
        cells = self.idle[:, columns], self.unlisted[:, columns]
        ranges, sizes, sessions = (
            None if own is None else own[..., columns]
            for own in (self.ranges, self.sizes, self.sessions)
        )
        steps = self.steps.keep(columns)
        return HoldingReturns(steps, *cells, self.proxies, ranges, sizes, sessions)

    def reliance(self, row: int | None) -> Floats:
        """The part of each holding's risk that rests on stand-ins, in the forecast of a day's row.

        That is all of it where it is too young to fit, or has no return on the row before; else
        the part of the window that it lacks. With no row, all the steps after the window count.
        """
        if self.stand_ins is None:
            return np.zeros(len(self.steps.symbols))
        latest = slice(self.steps.window, None) if row is None else slice(row - 1, row)
        market_moved = self.stand_ins.known[latest].any(axis=0)
        away = np.isnan(self.steps.returns[latest]).all(axis=0) & market_moved
        return np.where(self.steps.too_young | away, 1.0, self._lacking)

    @cached_property
    def _lacking(self) -> Floats:
        assert self.stand_ins is not None
        window = slice(self.steps.window)
        known = self.stand_ins.known[window]
        return (np.isnan(self.steps.returns[window]) & known).sum(axis=0) / known.sum(axis=0)

    @cached_property
    def _log_sessions(self) -> Floats:
        assert self.sessions is not None
        return np.log(np.maximum(self.sessions, 1), order="F")

    @cached_property
    def _grids(self) -> tuple[Floats, ...]:
        steps, absent = self.steps, np.isnan(self.steps.returns)
        assumed = np.array([venue_of(symbol).worked_out for symbol in steps.symbols], dtype=bool)
        filled, unknown = self.filled, absent & ~self.idle & ~self.unlisted & ~assumed
        # A large book lacks something on most steps, and cannot leave them all out.
        traded = np.flatnonzero(~absent[: steps.window].all(axis=1))
        if 2 * unknown[traded].any(axis=1).sum() > len(traded):
            unknown = np.zeros_like(unknown)
        # On a step when nothing traded, zero would be no observation of risk.
        idle = self.idle & ~absent.all(axis=1, keepdims=True)
        plain = np.array(filled, order="F")
        if self.sessions is not None:  # The baselines see each step as it was.
            plain = np.expm1(self.filled_logs * np.exp(self._log_sessions / 2), order="F")
        plain[unknown] = np.nan
        plain[idle] = 0.0
        return tuple(map(np.asfortranarray, (plain, filled, idle, absent)))

    @cached_property
    def _range_grids(self) -> tuple[Floats, ...]:
        grids = _ranges(self.steps.returns, self.filled_logs, self.ranges)
        return tuple(map(np.asfortranarray, grids))

    def _ages(self, proxy: Floats | None) -> Floats:
        """Trading days since each holding's first return. One that the data starts with is old."""
        dates = self.steps.trade_date
        days = np.r_[0, np.cumsum(dates[1:] != dates[:-1])]
        listed = np.argmin(np.vstack([self.unlisted, np.zeros_like(self.unlisted[0])]), axis=0)
        firsts = np.r_[days, days[-1] + 1][listed]
        seen = np.isfinite(self.steps.returns).any(axis=1)
        seen = seen if proxy is None else seen | np.isfinite(proxy)
        new = listed > seen.argmax()
        return np.where(new, np.maximum(days[:, None] - firsts, 0), np.inf)


def _ranges(returns: Floats, filled: Floats, stated: Floats | None) -> tuple[Floats, Flags]:
    """Each cell's range, or a guess at it from its return or stand-in; and which are known."""
    moves = np.abs(filled)
    # Rounded as returns are, so that the unit of prices cannot reach the last bits.
    given = np.nan if stated is None else np.round(stated, 10)
    known = np.isfinite(returns + given)
    ranges = np.where(known, np.maximum(given, moves), _RANGE_PER_MOVE * moves)
    return np.minimum(ranges, _WIDEST_RANGE), known


def daily_returns(
    panel: Panel, symbols: Sequence[str], proxy: str | None, window: int, per_session: bool = True
) -> HoldingReturns:
    """A step from each close to the next. The panel has the factors, and the indices to follow.

    With `per_session`, a step that holds several sessions abroad is scaled down to one.
    """
    counts = session_counts(panel.symbols, panel.days) if per_session else None
    if counts is not None:
        roots = np.sqrt(np.maximum(counts, 1))
        scaled = {
            n: panel.figures[n] / roots for n in panel.figures.keys() & {"log_return", "range"}
        }
        panel = replace(panel, figures={**panel.figures, **scaled})
    grids = panel.returns, panel.before_returns, panel.suspended, panel.reopening
    returns, unlisted, idle, spanning = (panel.of_symbols(grid, symbols) for grid in grids)
    last = max(venue_of(symbol).known_at for symbol in symbols)
    closes = panel.days.astype("datetime64[us]") + np.timedelta64(60 * last.hour + last.minute, "m")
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
    proxies = market_proxies(panel, symbols, proxy, window)
    ranges = panel.of_symbols(panel.figures["range"], symbols) if "range" in panel.figures else None
    sessions = None if counts is None else panel.of_symbols(counts, symbols)
    own = OwnPrices.of(panel, symbols)
    return HoldingReturns(steps, idle, unlisted, proxies, ranges, sessions=sessions, own_prices=own)
