"""The convertibles' own past returns and ranges, which are no risk factors.

The baselines are there to be beaten, so they see what each bond really returned. `book-volatility`
reads each bond's own range, since speculation shows there, and not in its stock's.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.book.holdings import Book
from tickvar.market.panel import Panel
from tickvar.positions.protocol import Position
from tickvar.positions.scenarios import Scenarios
from tickvar.pricing.convertibles import premium_symbol


@dataclass(frozen=True, eq=False)
class OwnPrices:
    """By day and bond: log `returns` and log true `ranges`, which are NaN where there is none."""

    columns: Mapping[str, int]
    returns: Floats
    ranges: Floats
    suspended: Flags

    @classmethod
    def of(cls, panel: Panel, factors: Sequence[str]) -> "OwnPrices | None":
        """Of the panel's bonds whose premiums are among the factors. None if there is none."""
        wanted = set(factors)
        if not (bonds := [s for s in panel.symbols if premium_symbol(s) in wanted]):
            return None
        ranges = panel.figures.get("range", np.full(panel.states.shape, np.nan))
        grids = (panel.of_symbols(g, bonds) for g in (panel.returns, ranges, panel.suspended))
        return cls({bond: column for column, bond in enumerate(bonds)}, *grids)

    def held(self, book: Book) -> Iterator[tuple[Position, int, int]]:
        """Each position in one of its bonds, its column here, and that of its stock in the book."""
        for position, stock in zip(book.positions, book.main_factors.tolist(), strict=True):
            if position.symbol in self.columns:
                yield position, self.columns[position.symbol], stock

    def beyond_the_model(self, book: Book, past: Scenarios) -> Floats:
        """What the book's `past` profit gains if each bond has its own return where it had one."""
        gain = np.zeros(len(past))
        for position, column, _ in self.held(book):
            own = np.where(self.suspended[:, column], 0.0, np.expm1(self.returns[:, column]))
            gain += position.weight * np.nan_to_num(own - position.returns(past))
        return gain
