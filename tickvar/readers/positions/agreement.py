"""Whether quantity times price is value, and so which of several columns is the quantity held."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tickvar.errors import ReadError
from tickvar.market.instruments import instrument
from tickvar.messages.phrase import phrase
from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import LOT
from tickvar.readers.positions.columns import setting
from tickvar.readers.positions.figures import Figures, Quantities
from tickvar.readers.positions.statement import Security


class Basis(NamedTuple):
    """A way to state a holding: value over quantity times price is from `least` to `most`."""

    least: float
    most: float
    units: float = 1.0  # in one of the file's quantity
    worth: float = 1.0  # the holding's value over the file's


class Fit(NamedTuple):
    """How a row's figures agree. It has no basis if the row gives nothing to compare."""

    gap: float = 0.0  # in logs, less what rounding explains
    basis: Basis | None = None
    valued: float = 0.0  # the quantity that the value is of


_SAME = Basis(1, 1)
_UNCHECKED = Fit()
# A price in Hong Kong dollars beside a value in yuan, or the other way round.
_HONG_KONG = (Basis(0.75, 1.33),)
_DOLLARS = (_SAME, Basis(6, 8.5))
# A fund's payouts raise the multiplier of its options, by up to this factor.
_ADJUSTED_OPTION = 1.2
# A bond's value may include a year's interest. It is counted in bonds, lots of ten, or face value.
_BONDS = tuple(Basis(units, 1.1 * units, units) for units in (1, 10, 0.01))


def fit_of(figures: Figures, quantities: Quantities, at: int) -> Fit:
    """For the row in this place of `figures.rows`."""
    price, value = figures.prices[at], figures.values[at]
    if not value:
        return _UNCHECKED
    security = figures.rows[at].security
    held, borrowed = abs(quantities.held[at] or 0), quantities.borrowed[at] or 0
    if not (held or borrowed):
        return (
            Fit(math.inf)
            if security.is_domestic or (price and security.kind != "other")
            else _UNCHECKED
        )
    if not price:
        return _UNCHECKED
    rounding = (0.005 if value % 1 else 0.5) / abs(value)
    rounding += (0.005 if round(price, 2) == price else 0.0005) / abs(price)
    fits = []
    # Beside two sides, the value may be that of either, of both, or of their difference.
    for count in filter(None, {held, borrowed, held + borrowed, abs(held - borrowed)}):
        ratio = abs(value * figures.value_unit / (count * price))
        slack = rounding + (0.005 * figures.shares_unit / count if figures.shares_unit > LOT else 0)
        for basis in _bases(security, figures.multipliers[at]):
            gap = math.log(max(basis.least / ratio, ratio / basis.most, 1))
            fits.append(Fit(max(gap - slack, 0), basis, count))
    return min(fits, default=_UNCHECKED)


@lru_cache(maxsize=16384)
def _bases(security: Security, multiplier: float | None) -> tuple[Basis, ...]:
    """The ways that files state the security. There are none if its multiplier is not known."""
    if security.kind in ("future", "option"):
        terms = instrument(security.symbol) if security.covered else None
        reach = 1.0
        if terms and terms.coded_expiry:
            multiplier = terms.multiplier
        elif terms and terms.tick and not multiplier:
            multiplier, reach = terms.multiplier, _ADJUSTED_OPTION
        if not multiplier or multiplier < 0:
            return ()
        return Basis(multiplier, multiplier * reach), Basis(1, 1, worth=multiplier)
    if security.kind == "b_share":
        return _DOLLARS if security.symbol.endswith("SH") else _HONG_KONG
    return {"hong_kong": _HONG_KONG, "bond": _BONDS, "other": ()}.get(security.kind, (_SAME,))


def held_quantities(figures: Figures, position: int) -> Quantities:
    """The column at `position`, or another that agrees better with the values.

    Raises ReadError if two differ and nothing tells which is held.
    """
    first = figures.quantities(position)
    rivals = map(figures.quantities, _rivals(figures))
    columns = [
        first,
        *(other for other in rivals if any(other.held) and _differences(first, other)),
    ]
    if len(columns) == 1:
        return first
    places = range(len(figures.rows))
    misfits = [math.fsum(min(fit_of(figures, c, at).gap, 1) for at in places) for c in columns]
    chosen, *tied = (
        c for c, misfit in zip(columns, misfits, strict=True) if misfit == min(misfits)
    )
    for other in tied:
        chosen = _settle_tie(figures, chosen, other)
    label = figures.columns.label
    others = ", ".join(repr(label(other.position)) for other in columns if other is not chosen)
    figures.table.notes.append(
        f"The quantity is from the column {label(chosen.position)!r}, and differs from {others}."
    )
    return chosen


def _rivals(figures: Figures) -> Iterator[int]:
    """The unused columns that may be the quantity held."""
    if figures.field != "shares" or "shares" in figures.columns.named:
        return
    for position, name in figures.columns.unused.items():
        other = headings.NOT_THE_HOLDING.search(name) or headings.LIKE_A_SHORT.search(name)
        alike = headings.LIKE_A_QUANTITY.search(name) and "%" not in figures.columns.label(position)
        if name in headings.FIELDS["shares"] or (alike and not other):
            yield position


def _settle_tie(figures: Figures, first: Quantities, second: Quantities) -> Quantities:
    """Of two columns that the values do not tell apart."""
    differing = _differences(first, second)
    pair = [figures.columns.names[column.position] for column in (first, second)]
    for winner, (name, other) in ((first, pair), (second, pair[::-1])):
        if not differing or (name in headings.WITH_TODAYS_TRADES and other in headings.SETTLED):
            return winner
    one, other = (figures.columns.label(column.position) for column in (first, second))
    # A new issue, or a right, may have no value yet.
    unvalued = any(figures.values) and not any(figures.values[at] for at in differing)
    if not (figures.has_own_heading or unvalued):
        raise ReadError(
            phrase(
                "Line {line}: the columns {one!r} and {other!r} give different quantities, "
                "and no price and value tell which is held. Name the right one with "
                "{setting}.",
                line=figures.rows[differing[0]].line,
                one=one,
                other=other,
                setting=setting("shares"),
            )
        )
    for at in differing:
        figures.rows[at].doubt = f"The quantity under {one!r} is used, and {other!r} differs"
    return first


def _differences(one: Quantities, other: Quantities) -> list[int]:
    pairs = enumerate(zip(one.held, other.held, strict=True))
    return [at for at, (first, second) in pairs if (first or 0) != (second or 0)]
