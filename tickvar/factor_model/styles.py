"""Each share's styles at a day's close, from that day and earlier ones alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, Times
from tickvar.factor_model.factors import LEAST_SHARES, STYLE_DAYS, STYLES

MONTH, QUARTER = 21, 63
# A listing's first month is no guide to its risk, nor to that of any other share.
_LEAST_RETURNS = 20
# The widest price limit. A larger move is a corporate action or a relisting.
_WIDEST_MOVE = 0.3
# A style needs a figure for this part of the universe, and this many shares for itself.
_LEAST_COVERED, SHARES_PER_FACTOR = 2 / 3, 10
# Figures are pulled in to this many robust standard deviations from their median.
_WIDEST_SCORE = 4.0
_NORMAL_MAD = 1.4826
# Size is said to be rough where more of the universe than this has only a rough amount.
_MOST_ROUGH = 0.05


@dataclass(frozen=True, eq=False)
class Universe:
    """Grids of trading days by shares, in order of symbol, with NaN where nothing is known.

    `rough` marks amounts that are a close times a volume, where the close is adjusted or the
    volume's unit is unknown. An industry is empty where none is loaded.
    """

    days: Times
    symbols: Sequence[str]
    industries: Sequence[str]
    traded: Flags
    log_returns: Floats
    traded_yuan: Floats
    rough: Flags
    market_value: Floats
    turnover_rate: Floats
    book_to_price: Floats

    @classmethod
    def of(
        cls,
        days: Times,
        symbols: Sequence[str],
        industries: Mapping[str, str],
        grids: Mapping[str, Floats],
    ) -> "Universe":
        """From grids that are named like the columns of daily bars and of `share_figures`.

        `adjusted` is 1 or 0 for each bar. A figure with no grid is unknown.
        """
        grid = defaultdict(lambda: np.full((len(days), len(symbols)), np.nan), grids)
        amount, volume = grid["traded_yuan"], grid["volume"]
        reckoned = np.where(np.isnan(volume), grid["stated_volume"], volume) * grid["close"]
        return cls(
            days,
            symbols,
            [industries.get(symbol, "") for symbol in symbols],
            traded=np.isfinite(grid["adjusted"]),
            log_returns=grid["log_return"],
            traded_yuan=np.where(np.isnan(amount), reckoned, amount),
            rough=np.isnan(amount) & (reckoned > 0) & ((grid["adjusted"] == 1) | np.isnan(volume)),
            market_value=grid["market_value"],
            turnover_rate=grid["turnover_rate"],
            book_to_price=grid["book_to_price"],
        )

    @cached_property
    def returns(self) -> Floats:
        """Simple returns over one day. A move on reopening built up over many, and is left out."""
        returns = np.clip(np.expm1(self.log_returns), -_WIDEST_MOVE, _WIDEST_MOVE)
        returns[0] = np.nan
        returns[1:][~self.traded[:-1]] = np.nan
        return returns


class Styles(NamedTuple):
    """The universe at one close: the `columns` of its shares, and their z-scores by `STYLES`.

    A style that the day lacks is NaN throughout. `variances` are of the shares' own moves.
    """

    columns: Ints
    scores: Floats
    variances: Floats
    size_source: str | None


def styles_at(universe: Universe, rows: Ints) -> Iterator[Styles]:
    """At the close of each of these rows. A row gets the same bits whatever others come with it."""
    window, returns = _Window(rows, len(universe.days)), universe.returns
    known = np.isfinite(returns)
    members = window.sums(known, STYLE_DAYS) >= _LEAST_RETURNS
    members &= window.sums(universe.traded, MONTH) > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = _from_returns(window, returns, known) | {
            "turnover": np.log(window.means(_exact(universe.turnover_rate), QUARTER)),
            "book_to_price": _latest(universe.book_to_price, rows),
        }
        traded = np.log(window.means(np.round(universe.traded_yuan), STYLE_DAYS))
        valued = np.log(_latest(universe.market_value, rows))
    rough = window.sums(universe.rough, STYLE_DAYS) > 0
    for at in range(len(rows)):
        columns = np.flatnonzero(members[at])
        if len(columns) < LEAST_SHARES:
            yield Styles(columns[:0], np.empty((0, len(STYLES))), np.empty(0), None)
            continue
        own = {name: grid[at][columns] for name, grid in figures.items()}
        own["size"], source = _size(valued[at, columns], traded[at, columns], rough[at, columns])
        scores = np.column_stack([_z_scores(own[name]) for name in STYLES])
        kept = np.flatnonzero(np.isfinite(scores[0]))
        scores[:, kept[len(columns) // SHARES_PER_FACTOR - 1 :]] = np.nan
        yield Styles(columns, scores, own["residual_volatility"] ** 2, source)


@dataclass(frozen=True, eq=False)
class _Window:
    """Sums over the days up to each of `rows`, as one matrix product.

    Weights are multiples of 2^-10, and figures are whole numbers or have passed through `_exact`.
    So no sum is rounded, and its bits cannot depend on the order of adding.
    """

    rows: Ints
    length: int

    def sums(
        self, grid: np.ndarray, days: int, skipped: int = 0, half_life: float = np.inf
    ) -> Floats:
        first = max(int(self.rows.min()) - days + 1, 0)
        ages = self.rows[:, None] - np.arange(first, self.length)
        decay = np.round(0.5 ** (np.abs(ages) / half_life) * 2**10) / 2**10
        weights = np.where((ages >= skipped) & (ages < days), decay, 0.0)
        # Single precision is twice as fast, and holds these weights' sums exactly too.
        kind = np.float32 if grid.dtype == bool else np.float64
        return (weights.astype(kind) @ grid[first:].astype(kind, copy=False)).astype(
            float, copy=False
        )

    def means(self, grid: Floats, days: int) -> Floats:
        """Of the figures that are known."""
        known = np.isfinite(grid)
        return self.sums(np.where(known, grid, 0.0), days) / self.sums(known, days)


def _exact(grid: Floats) -> Floats:
    return np.round(grid * 2**32) / 2**32


def _from_returns(window: _Window, returns: Floats, known: Flags) -> dict[str, Floats]:
    """Beta and residual volatility are against the mean share, with a half-life of a quarter."""
    own = _exact(np.where(known, returns, 0.0))
    market = (own.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    count, own_squares, products, market_squares = (
        window.sums(grid, STYLE_DAYS, half_life=QUARTER)
        for grid in (known, _exact(own * own), _exact(own * market), known * _exact(market**2))
    )
    beta, logs = products / market_squares, _exact(np.log1p(own))
    earlier = window.sums(known, STYLE_DAYS, skipped=MONTH)
    return {
        "beta": beta,
        "residual_volatility": np.sqrt(np.maximum(own_squares - beta * products, 0) / count),
        "momentum": np.where(earlier >= QUARTER, window.sums(logs, STYLE_DAYS, MONTH), np.nan),
        "reversal": -window.sums(logs, MONTH),
    }


def _latest(grid: Floats, rows: Ints) -> Floats:
    """The newest figure of the last quarter, since some vendors give one a month."""
    first = max(int(rows.min()) - QUARTER, 0)
    grid, rows = grid[first:], rows - first
    places = np.where(np.isfinite(grid), np.arange(len(grid))[:, None], 0)
    newest = np.maximum.accumulate(places, axis=0)[rows]
    return np.where(rows[:, None] - newest < QUARTER, np.take_along_axis(grid, newest, 0), np.nan)


def _size(valued: Floats, traded: Floats, rough: Flags) -> tuple[Floats, str | None]:
    """Log market value if most shares have one, and else the log of the yuan traded."""
    has_value, has_amount = np.isfinite(valued), np.isfinite(traded)
    if has_value.mean() < _LEAST_COVERED:
        source = "volume" if rough.mean() > _MOST_ROUGH else "traded_yuan"
        return traded, source if has_amount.mean() >= _LEAST_COVERED else None
    both = has_value & has_amount
    if not has_value.all() and both.sum() >= SHARES_PER_FACTOR and np.ptp(traded[both]) > 0:
        slope, level = np.polyfit(traded[both], valued[both], 1)
        valued = np.where(has_value | ~has_amount, valued, level + slope * traded)
    return valued, "market_value"


def _z_scores(figures: Floats) -> Floats:
    """With mean 0 and standard deviation 1. A share with no figure is taken to be average."""
    known = np.isfinite(figures)
    if len(values := figures[known]) / len(figures) < _LEAST_COVERED:
        return np.full(len(figures), np.nan)
    middle = median(values)
    reach = _WIDEST_SCORE * max(_NORMAL_MAD * median(np.abs(values - middle)), 0.5 * values.std())
    values = values.clip(middle - reach, middle + reach)
    centred = values - values.mean()
    if (deviation := np.sqrt((centred * centred).mean())) <= 1e-9 * np.abs(values).max():
        return np.full(len(figures), np.nan)
    scores = np.zeros(len(figures))
    scores[known] = centred / deviation
    return scores


def median(values: Floats) -> float:
    """Of finite values. NumPy's own selects three ranks, which takes several times as long."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)
