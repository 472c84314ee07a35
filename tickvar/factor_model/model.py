"""Ties any risk factor to the model's factors: by its styles, its constituents, or regression."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.factor_model.factors import (
    LARGE_INDICES,
    MARKET,
    MARKET_INDICES,
    SMALL_INDICES,
    STYLE_DAYS,
    STYLES,
    Factor,
    is_a_share,
    own_kind,
)
from tickvar.factor_model.history import FactorHistory
from tickvar.factor_model.plans import IndexWeights
from tickvar.market.contracts import index_of
from tickvar.market.panel import Panel
from tickvar.market.symbols import SYMBOL, is_index
from tickvar.market.venues import MAINLAND, stock_market_of, venue_of
from tickvar.messages.phrase import phrase

# Returns that a series needs for a variance and a beta of its own, and for loadings beyond beta.
LEAST_DAYS, _LEAST_FOR_STYLES = 20, 60
# Half of a variance forecast decays at each of these half-lives, in days. On the years to 2020 only
# (5, 40) had less QLIKE loss, by 0.004, and it is less steady: see benchmarks/factor_model.py.
HALF_LIVES = (10.0, 40.0)
# An index is looked through where this much of its weight is in the universe.
_LEAST_LOOKED_THROUGH = 0.8
# An index stands for the market, or for size, where it has this part of the days, by their weight.
_LEAST_PRESENT = 0.8
# In a regression, the universe's own mix of industries counts as this many days of data.
_INDUSTRY_PRIOR_DAYS, _FAINT_PRIOR_DAYS = 50.0, 0.001
# For want of data: a day's standard deviation of a basis, or of an index's gap to the factors.
_USUAL_GAP = 0.005
SIZE = Factor("style", "size")


@dataclass
class Exposures:
    """To the factors, and to the specific returns of single securities.

    The rest says how it was found: the series that were `regressed`, and for each index that was
    `looked_through`, the weights that served and the part of them that is in the universe.
    """

    factors: defaultdict[Factor, float] = field(default_factory=lambda: defaultdict(float))
    specific: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    regressed: dict[str, float] = field(default_factory=dict)
    looked_through: dict[str, tuple[IndexWeights, float]] = field(default_factory=dict)


class FactorModel:
    """The model as of the panel's last day, for the series in that panel.

    `history` has the panel's days. Where it has too few with a cross-section, the market is the
    `proxy` or a loaded index, or else the mean of the `held`. Raises FitError with too little data.
    """

    def __init__(
        self,
        panel: Panel,
        history: FactorHistory | None,
        constituents: Mapping[str, Sequence[IndexWeights]],
        held: Sequence[str],
        proxy: str | None = None,
    ) -> None:
        self.panel, self._constituents, self._held = panel, constituents, held
        self._moves = dict(zip(panel.symbols, np.expm1(panel.returns).T, strict=True))
        self._filled: dict[Factor | str, tuple[Floats, float]] = {}
        self._loadings: dict[str, dict[Factor, float]] = {}
        known = np.asarray(np.isfinite(panel.returns).any(axis=1))
        self.history = history if history and _is_usable(history, known) else None
        live = np.isfinite(self.history.market) if self.history else known
        if live.sum() < LEAST_DAYS:
            counts = {"needed": LEAST_DAYS, "days": int(live.sum())}
            raise FitError(phrase("it needs {needed} days of returns, and has {days}", **counts))
        self.day_weights = day_weights(live)
        # Each factor's returns, NaN where unknown; and the indices that stand for any factor.
        self.returns: dict[Factor, Floats] = {}
        self.stand_ins: dict[Factor, tuple[str, ...]] = {}
        # The markets that have no index, each with the count of the holdings whose mean it is.
        self.means: dict[Factor, int] = {}
        if self.history:
            # On a day that lacks a factor, its effect is in the specific returns.
            grid = np.where(live[:, None], np.nan_to_num(self.history.returns), np.nan)
            present = np.asarray(np.isfinite(self.history.returns).any(axis=0))
            self.returns = {
                f: grid[:, at] for at, f in enumerate(self.history.factors) if present[at]
            }
        else:
            self._from_indices(proxy)
        self.common = tuple(self.returns)

    def exposures(self, held: Mapping[str, float], row: int = -1) -> Exposures:
        """Of so much of each risk factor, at the close of a row."""
        found, shares = Exposures(), defaultdict[str, float](float)
        members = self.history.member[row] if self.history else None
        for symbol, amount in self._looked_through(held, row, found):
            if self.history and members is not None and self._is_member(symbol, members):
                shares[symbol] += amount
                continue
            found.regressed[symbol] = found.regressed.get(symbol, 0.0) + amount
            for factor, loading in self.loadings(symbol).items():
                found.factors[factor] += amount * loading
            if not _is_index(symbol):
                found.specific[symbol] += amount
        if self.history and shares:
            self._add_shares(self.history, shares, row, found)
        return found

    def specific_returns(self, symbol: str) -> Floats:
        """What the factors leave of a security's returns; NaN where that is unknown."""
        if self._constituents.get(symbol):
            return self._beyond_constituents(symbol)
        if self.history and self._is_member(symbol, self.history.member[-1]):
            return self.history.specific_returns[:, self.history.columns[symbol]].astype(float)
        return self._residuals(symbol, self.loadings(symbol))

    def _fill(self, returns: Floats, usual: float) -> tuple[Floats, float]:
        """A series with zero for its gaps, and the variance that those leave out.

        That comes from its other days, or with too few from the `usual` standard deviation.
        """
        known = np.isfinite(returns) & (self.day_weights > 0)
        values = np.where(known, returns, 0.0)
        lacking = float(self.day_weights @ ~known)
        if known.sum() < LEAST_DAYS:
            return values, lacking * usual**2
        return values, lacking * float(self.day_weights @ values**2 / (self.day_weights @ known))

    def filled_factor(self, factor: Factor) -> tuple[Floats, float]:
        if factor not in self._filled:
            self._filled[factor] = self._fill(self.returns[factor], _usual_move(factor))
        return self._filled[factor]

    def filled_specific(self, symbol: str) -> tuple[Floats, float]:
        if symbol not in self._filled:
            usual = _USUAL_GAP if _is_index(symbol) else venue_of(symbol).usual_move
            self._filled[symbol] = self._fill(self.specific_returns(symbol), usual)
        return self._filled[symbol]

    def days_known(self, symbol: str) -> int:
        """On how many of the model's days a series has a return."""
        moves = self._moves.get(symbol)
        return 0 if moves is None else int((np.isfinite(moves) & (self.day_weights > 0)).sum())

    def loadings(self, symbol: str) -> dict[Factor, float]:
        """By regression. An index is no single security, so what is left of it is a factor too."""
        if symbol not in self._loadings:
            loadings = self._regressed(symbol)
            if _is_index(symbol):
                gap = self._residuals(symbol, loadings)
                if not np.nansum(gap**2) < 1e-8 * np.nansum(self._moves[symbol] ** 2):
                    self.returns[Factor("style", symbol)] = gap
                    loadings[Factor("style", symbol)] = 1.0
            self._loadings[symbol] = loadings
        return self._loadings[symbol]

    def _looked_through(
        self, held: Mapping[str, float], row: int, found: Exposures
    ) -> Iterator[tuple[str, float]]:
        """What moves with stocks, with indices opened up. All else is added to `found`."""
        stocks: defaultdict[str, float] = defaultdict(float)
        for symbol, amount in held.items():
            if kind := own_kind(symbol):
                self.returns.setdefault(Factor(kind, symbol), self._moves[symbol])
                found.factors[Factor(kind, symbol)] += amount
            elif (index := index_of(symbol)) != symbol and self.days_known(index) >= LEAST_DAYS:
                self.returns[Factor("basis", symbol)] = self._moves[symbol] - self._moves[index]
                found.factors[Factor("basis", symbol)] += amount
                stocks[index] += amount
            else:
                stocks[symbol] += amount
        for symbol, amount in stocks.items():
            inside = self._inside(symbol, row, found) if symbol in self._constituents else None
            if inside and self.days_known(symbol) >= LEAST_DAYS:
                found.specific[symbol] += amount
            yield from ((own, amount * part) for own, part in (inside or {symbol: 1.0}).items())

    def _inside(self, index: str, row: int, found: Exposures) -> dict[str, float] | None:
        """The index's newest weights, grown by each share's return since, and adding up to one."""
        day = self.panel.date_of(row)
        lists = [own for own in self._constituents[index] if own.day <= day]
        if not lists or self.history is None:
            return None
        newest, members = lists[-1], self.history.member[row]
        since, stop = np.searchsorted(
            self.panel.days, np.array([newest.day, day], "M8[D]"), "right"
        )
        known = {s: w for s, w in newest.weights.items() if self._is_member(s, members)}
        if stop - since > STYLE_DAYS or (covered := sum(known.values())) < _LEAST_LOOKED_THROUGH:
            return None
        moves = self.panel.of_symbols(self.panel.returns[since:stop], list(known))
        grown = np.array(list(known.values())) * np.exp(np.nansum(moves, axis=0))
        found.looked_through[index] = newest, min(covered, 1.0)
        return dict(zip(known, (grown / grown.sum()).tolist(), strict=True))

    def _beyond_constituents(self, index: str) -> Floats:
        """An index's return less that of its loaded constituents, by the list of each day.

        It comes from those that are not loaded, and from changes since a list. The first list also
        serves for the month before it.
        """
        panel, lists = self.panel, self._constituents[index]
        days = np.array([own.day for own in lists], dtype="datetime64[D]")
        rows = np.maximum(np.searchsorted(panel.days, days, "right") - 1, 0).tolist()
        starts, stops = [max(rows[0] - LEAST_DAYS, 0), *rows[1:]], [*rows[1:], len(panel.days) - 1]
        gaps = np.full(len(panel.days), np.nan)
        for own, row, start, stop in zip(lists, rows, starts, stops, strict=True):
            known = [s for s in own.weights if self.history and s in self.history.columns]
            moves = panel.of_symbols(panel.returns[start : stop + 1], known)
            logs = np.nancumsum(moves, axis=0)
            values = np.exp(logs - logs[row - start]) @ [own.weights[symbol] for symbol in known]
            if values.all():
                later = slice(start + 1, stop + 1)
                gaps[later] = self._moves[index][later] - (values[1:] / values[:-1] - 1)
        return gaps

    def _is_member(self, symbol: str, members: np.ndarray) -> bool:
        column = self.history.columns.get(symbol) if self.history else None
        return column is not None and bool(members[column])

    def _add_shares(
        self, history: FactorHistory, shares: Mapping[str, float], row: int, found: Exposures
    ) -> None:
        amounts = np.array(list(shares.values()))
        scores = history.scores[row, [history.columns[symbol] for symbol in shares]].astype(float)
        found.factors[MARKET] += float(amounts.sum())
        for style, exposure in zip(STYLES, (amounts @ scores).tolist(), strict=True):
            if np.isfinite(exposure) and Factor("style", style) in self.returns:
                found.factors[Factor("style", style)] += exposure
        for symbol, amount in shares.items():
            found.specific[symbol] += amount
            if (industry := history.industry_of(symbol)) in self.returns:
                found.factors[industry] += amount

    def _regressed(self, symbol: str) -> dict[Factor, float]:
        """Ridge regression over the last year. With too few days, it moves as its market does."""
        if (market := self.market_of(symbol)) not in self.returns:
            return {}
        mix, fixed = {}, {}
        if self.history and market == MARKET:
            if not is_a_share(symbol):
                mix = self._industry_mix
            elif (industry := self.history.industry_of(symbol)) in self.returns:
                fixed = {industry: 1.0}
        target = self._residuals(symbol, fixed)
        rows = np.flatnonzero(np.isfinite(target + self.returns[market]))[-STYLE_DAYS:]
        loadings = {market: 1.0}
        if len(rows) >= LEAST_DAYS:
            priors = {market: _FAINT_PRIOR_DAYS}
            if len(rows) >= _LEAST_FOR_STYLES and market == MARKET:
                priors |= dict.fromkeys(self.styles, _FAINT_PRIOR_DAYS)
                priors |= {f: _INDUSTRY_PRIOR_DAYS / (len(mix) * part) for f, part in mix.items()}
            grid = np.nan_to_num(np.column_stack([self.returns[factor][rows] for factor in priors]))
            moments = grid.T @ grid
            ridge = np.array(list(priors.values())) * np.diag(moments) / len(rows)
            slopes = np.linalg.lstsq(moments + np.diag(ridge), grid.T @ target[rows], rcond=None)[0]
            loadings = dict(zip(priors, slopes.tolist(), strict=True))
        if mix:
            # The universe's own mix has no return beyond the market's, so any amount of it fits.
            # This much makes the industries add up to the market exposure, as weights do.
            rest = loadings[market] - sum(loadings.get(factor, 0.0) for factor in mix)
            loadings |= {f: loadings.get(f, 0.0) + rest * part for f, part in mix.items()}
        return loadings | fixed

    def _residuals(self, symbol: str, loadings: Mapping[Factor, float]) -> Floats:
        explained = sum(loading * self.returns[factor] for factor, loading in loadings.items())
        return self._moves[symbol] - explained

    @cached_property
    def styles(self) -> list[Factor]:
        """Those of the last day that has a cross-section."""
        return [f for f in self.common if f.kind == "style" and (not self.history or self.count(f))]

    def count(self, factor: Factor) -> int:
        """How many shares gave a factor its return on the last day that has a cross-section."""
        if self.history is None:
            return 0
        row = np.flatnonzero(self.day_weights)[-1]
        return int(np.nan_to_num(self.history.shares[row, self.history.factors.index(factor)]))

    @cached_property
    def _industry_mix(self) -> dict[Factor, float]:
        counts = {factor: self.count(factor) for factor in self.common if factor.kind == "industry"}
        return {factor: count / self.count(MARKET) for factor, count in counts.items() if count}

    def market_of(self, symbol: str) -> Factor:
        venue = venue_of(symbol)
        if venue.stock_market in (None, MAINLAND.stock_market):
            return MARKET
        market = Factor("market", str(venue.stock_market))
        if market not in self.returns and market not in self.means:
            self._add_market(market, venue.indices, venue.stock_market)
        return market

    def _from_indices(self, proxy: str | None) -> None:
        self._add_market(MARKET, [*filter(None, [proxy]), *MARKET_INDICES], MAINLAND.stock_market)
        large, small = self._first_loaded(LARGE_INDICES), self._first_loaded(SMALL_INDICES)
        if large and small:
            self.returns[SIZE] = self._moves[large] - self._moves[small]
            self.stand_ins[SIZE] = large, small

    def _add_market(self, market: Factor, indices: Sequence[str], name: str | None) -> None:
        """Its first index that is loaded or held, or else the mean of several holdings there."""
        held = [s for s in self._held if stock_market_of(s) == name and not own_kind(s)]
        if index := self._first_loaded([*indices, *map(index_of, filter(_is_index, held))]):
            self.returns[market], self.stand_ins[market] = self._moves[index], (index,)
            return
        self.means[market] = len(held)
        if len(held) > 1:
            grid = np.column_stack([self._moves[symbol] for symbol in held])
            counts = np.isfinite(grid).sum(axis=1)
            self.returns[market] = np.nansum(grid, axis=1) / np.where(counts, counts, np.nan)

    def _first_loaded(self, indices: Sequence[str]) -> str | None:
        for index in filter(self._moves.__contains__, indices):
            if self.day_weights @ np.isfinite(self._moves[index]) >= _LEAST_PRESENT:
                return index
        return None


def _usual_move(factor: Factor) -> float:
    """A day's standard deviation of a factor that has too few returns to show its own."""
    venue = venue_of(factor.name)
    if venue.worked_out:
        from tickvar.risk.assumed_moves import usual_deviation  # SciPy's filters are slow to load.

        return usual_deviation(factor.name) or venue.usual_move
    return _USUAL_GAP if factor.kind in ("basis", "style") else venue.usual_move


def _is_index(symbol: str) -> bool:
    """An index, or a future on one."""
    return bool(SYMBOL.fullmatch(symbol)) and is_index(index_of(symbol))


def _is_usable(history: FactorHistory, known: np.ndarray) -> bool:
    """A cross-section that has ended, or has hardly begun, would speak for the wrong days."""
    estimated = np.isfinite(history.market)
    if estimated.sum() < _LEAST_FOR_STYLES:
        return False
    return bool(estimated[np.flatnonzero(known | estimated)[-LEAST_DAYS:]].mean() >= 0.5)


def day_weights(live: np.ndarray, half_lives: Sequence[float] = HALF_LIVES) -> Floats:
    """They add up to one over the days that have data, and the newest counts most."""
    ages = np.arange(live.sum())[::-1]
    decays = [0.5 ** (ages / half_life) for half_life in half_lives]
    weights = np.zeros(len(live))
    weights[live] = np.mean([decay / decay.sum() for decay in decays], axis=0)
    return weights
