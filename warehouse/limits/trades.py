"""What the limits are judged from before and after a proposed trade, for which no run is stored."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Self

from tickvar.book.holdings import Book
from tickvar.limits.checks import PARTIAL, Facts
from tickvar.limits.exposures import Exposures, Figure
from tickvar.messages.phrase import phrase
from tickvar.risk.headline import HEADLINE
from tickvar.settings.portfolio import Portfolio
from warehouse.limits.facts import basis, exposures_on, read_directory
from warehouse.snapshot import Snapshot

if TYPE_CHECKING:
    from tickvar.pipeline.what_if import Side

_NOT_MEASURED = phrase("A what-if does not measure it.")


@dataclass(frozen=True)
class TradeEvidence:
    """It needs no connection, so the warehouse is free while the models run."""

    portfolio: Portfolio
    exposures: Callable[[Book], Exposures]

    @classmethod
    def read(cls, seen: Snapshot, name: str, held: date) -> Self:
        return cls(
            seen.settings.portfolios[name], exposures_on(seen, read_directory(seen), name, held)
        )

    def facts(self, book: Book, side: "Side", horizon: str) -> Facts:
        """A side has the headline, which is what is bounded only if that is the leading model."""
        portfolio, figures = self.portfolio, {}
        if portfolio.leading_model(horizon) == HEADLINE:
            level = portfolio.levels[-1]
            for name in ("var", "es"):
                if (value := side.at(level, name)) is not None:
                    note = basis(portfolio, (name, horizon))
                    value /= side.calendar_factors.get(level, 1.0) if note else 1.0
                    figures[name, horizon] = Figure(value, note=note)
        doubt = PARTIAL if book.partial or side.book.partial else None
        return Facts(self.exposures(book), figures, doubt, _NOT_MEASURED)
