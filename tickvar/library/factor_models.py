"""The factor model of daily bars in memory, as the commands have one from a warehouse."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from tickvar.book.holdings import Book
from tickvar.errors import FitError
from tickvar.factor_model.cross_section import cross_sections
from tickvar.factor_model.factors import (
    HISTORY_DAYS,
    LEAST_SHARES,
    LOOKBACK,
    STAND_IN_INDICES,
    is_a_share,
)
from tickvar.factor_model.history import FactorHistory
from tickvar.factor_model.model import FactorModel
from tickvar.factor_model.styles import Universe
from tickvar.library.market import BarMarket
from tickvar.market.contracts import with_relatives
from tickvar.market.futures import with_contract_histories
from tickvar.market.panel import Panel
from tickvar.pipeline.frames import stack
from tickvar.planning.coverage import coverage_of_bars
from tickvar.settings.portfolio import Portfolio


def factor_model(
    market: BarMarket,
    portfolio: Portfolio,
    book: Book,
    day: date,
    also: Sequence[str],
    industries: Mapping[str, str],
) -> FactorModel:
    """As of the day's close, for the book and these other symbols. Raises FitError."""
    calendar = market.calendar
    days = [*calendar.before(day, HISTORY_DAYS - 1), day]
    series = [*portfolio.with_proxy(list(book.series)), *also, *STAND_IN_INDICES]
    symbols = with_relatives(series, days[0])
    coverage = coverage_of_bars(market.bars, days, symbols, calendar, market.inventory)
    bars = market.history(coverage.panel(hold=True))
    panel = with_contract_histories(bars.panel, book.factors, bars.contract_bars, day)
    history = _factor_history(market, days, symbols, industries)
    try:
        return FactorModel(panel, history, {}, book.factors, portfolio.proxy)
    except FitError as error:
        raise FitError(f"There is no factor model for {day}, since {error}.") from None


def _factor_history(
    market: BarMarket, days: Sequence[date], symbols: Sequence[str], industries: Mapping[str, str]
) -> FactorHistory | None:
    """None where the bars have too few A shares for a cross-section."""
    shares = sorted(filter(is_a_share, market.inventory.symbols))
    if len(shares) < LEAST_SHARES:
        return None
    read = np.array([*market.calendar.before(days[0], LOOKBACK), *days], dtype="datetime64[D]")
    bars = market.bars.filter(pl.col("symbol").is_in(shares))
    bars, cells = Panel(read, tuple(shares), np.zeros((len(read), len(shares)))).place(bars)
    adjusted = pl.col("price_basis") != "raw" if "price_basis" in bars.columns else pl.lit(True)
    bars, grids = bars.with_columns(adjusted=adjusted), {}
    for name in {"log_return", "close", "volume", "adjusted"} & set(bars.columns):
        grids[name] = np.full((len(read), len(shares)), np.nan)
        grids[name][cells] = bars[name].cast(pl.Float64).to_numpy()
    made = cross_sections(Universe.of(read, shares, industries, grids), days)
    if (returns := stack(row for own in made for row in own.return_rows())).is_empty():
        return None
    exposures = stack(row for own in made for row in own.exposure_rows())
    exposures = exposures.filter(pl.col("symbol").is_in(symbols))
    sizes = {own.day: own.styles.size_source for own in made}
    return FactorHistory.of(read[-len(days) :], returns, exposures, industries, sizes)
