"""The lines of a run's summary on markets, currencies, and legs that are still to be given."""

from collections.abc import Iterator, Sequence

from tickvar.book.breakdown import Breakdown, Part, market_name
from tickvar.messages.language import _, series


def describe_breakdown(breakdown: Breakdown, var: float) -> Iterator[str]:
    """Nothing for a book of one market and one currency, or for a VaR that is no loss."""

    def told(name: str, part: Part) -> str:
        words = _("{name} {share:z.0%} (exposure {exposure:+z.0%})")
        return words.format(name=name, share=part.var / var, exposure=part.exposure)

    if var > 0 and breakdown.markets:
        parts = series(told(market_name(part.name), part) for part in breakdown.markets)
        yield _("VaR by market: {parts}.", parts=parts)
    if var > 0 and breakdown.currencies:
        parts = series(told(part.name, part) for part in breakdown.currencies)
        yield _("VaR of the holdings priced in each currency: {parts}.", parts=parts)


def describe_legs_wanted(lines: Sequence[str]) -> Iterator[str]:
    """The file's lines have no indent, so that they can be pasted as they are."""
    if lines:
        yield "  " + _(
            "To cover the holdings of unknown size, put these lines in legs.csv and set "
            '`look_through = "legs.csv"` in the portfolio.'
        )
        yield "  " + _(
            "Repeat a line for each symbol behind the holding, with its exposure in yuan at that "
            "close, negative if short."
        )
        yield "date,holding,symbol,value"
        yield from lines
