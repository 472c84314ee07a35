"""A book's profit on past days, split by factor."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tickvar.book.holdings import Book
from tickvar.factor_model.factors import SPECIFIC, Factor, row_of
from tickvar.factor_model.model import FactorModel
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.outcomes import MOST_MISSING, outcomes_of


@dataclass(frozen=True)
class DayProfit:
    """By factor, as fractions of `value`. The parts add up to the book's return on the day."""

    day: date
    value: float | None
    parts: Mapping[Factor, float]


def risk_exposures(book: Book) -> dict[str, float]:
    return dict(zip(book.factors, book.exposures.tolist(), strict=True))


def day_profit(model: FactorModel, day: date, book: Book) -> DayProfit | None:
    """The exposures of the eve times the day's factor returns. What is left over is specific.

    None where the book's return or the factors' is unknown.
    """
    row = model.panel.row_of(day)
    if not row or not model.day_weights[row] or np.isnan(total := _return(model, row, book)):
        return None
    exposures = model.exposures(risk_exposures(book), row - 1).factors
    moves = np.nan_to_num([model.returns[factor][row] for factor in exposures]).tolist()
    parts: dict[Factor, float] = defaultdict(float)
    for (factor, size), move in zip(exposures.items(), moves, strict=True):
        parts[row_of(factor)] += size * move
    return DayProfit(day, book.value, {**parts, SPECIFIC: total - sum(parts.values())})


def added_up(days: Sequence[DayProfit]) -> dict[Factor, tuple[float, float | None]]:
    """By factor, the sum of the days' parts, and that in yuan if every day has a value."""
    fractions, yuan = defaultdict[Factor, float](float), defaultdict[Factor, float](float)
    for day in days:
        for factor, part in day.parts.items():
            fractions[factor] += part
            yuan[factor] += part * (day.value or 0.0)
    valued = all(day.value is not None for day in days)
    return {factor: (part, yuan[factor] if valued else None) for factor, part in fractions.items()}


def _return(model: FactorModel, row: int, book: Book) -> float:
    """As a backtest takes it."""
    panel = model.panel
    moves = panel.moves[row, panel.columns(book.series)]
    if book.plain:  # The same rule, without a loop over thousands of positions on each day.
        missing = book.sizes @ np.isnan(moves) / book.gross
        return float(book.exposures @ np.nan_to_num(moves)) if missing <= MOST_MISSING else np.nan
    elapsed = (panel.date_of(row) - panel.date_of(row - 1)).days
    observed = Scenarios(book.series, moves[None], elapsed, simple=True)
    return float(outcomes_of(book, observed).realized[0])
