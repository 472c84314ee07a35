"""Gives each row of a table its signed quantity, weight and value, and checks that they can be."""

import math
import re
from collections.abc import Sequence

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.positions import headings
from tickvar.readers.positions.agreement import Fit, fit_of, held_quantities
from tickvar.readers.positions.bonds import bond_count
from tickvar.readers.positions.cells import plain
from tickvar.readers.positions.columns import setting
from tickvar.readers.positions.currencies import value_currency
from tickvar.readers.positions.figures import DEAREST_SHARE, Figures, Quantities
from tickvar.readers.positions.statement import UNKNOWN_SIZE
from tickvar.readers.positions.table_rows import Row, Table

# A price and a value may be of slightly different moments. Past the second gap, one is wrong.
_DOUBTFUL_GAP, _WRONG_GAP = 0.01, 0.05
# A share under 1 yuan is soon delisted.
_CHEAPEST_SHARE = 0.05


def fill_amounts(
    table: Table, rows: Sequence[Row], title_units: tuple[float | None, float | None]
) -> None:
    """`title_units` are of quantities and of values. Raises ReadError if the columns disagree."""
    figures = Figures(table, rows, title_units)
    for row, value in zip(rows, figures.values, strict=True):
        row.value = value and value * figures.value_unit
    if "weight" in table.columns.positions:
        _fill_weights(figures)
    if figures.field:
        _check_shorts_alone(figures)
        quantities = held_quantities(figures, table.columns.positions[figures.field])
        _check_two_sides(figures, quantities)
        for at in range(len(rows)):
            _fill_shares(figures, quantities, at)
        _check_whole_shares(figures)
        _check_implied_prices(figures)
        _check_available(figures)
    currencies = table.texts("currency")
    for row, price in zip(rows, figures.prices, strict=True):
        row.currency = value_currency(table, row, price, currencies[row.at])
        if row.short or (row.shares or 0) < 0:
            row.weight, row.value = (size and -abs(size) for size in (row.weight, row.value))
        if row.security.kind in UNKNOWN_SIZE and row.shares is not None:
            row.weight = None


def _fill_weights(figures: Figures) -> None:
    source, texts = figures.columns.source, figures.table.texts("weight")
    usual = 0.01 if source and source.in_percent else 1
    unit = figures.columns.unit("weight") or figures.table.hints.weight_unit or usual
    for row, weight in zip(figures.rows, figures.numbers("weight"), strict=True):
        # A cell with its own percent sign has been converted already.
        row.weight = weight and weight * (1 if re.search("[%％]", texts[row.at] or "") else unit)


def _fill_shares(figures: Figures, quantities: Quantities, at: int) -> None:
    row, fit = figures.rows[at], fit_of(figures, quantities, at)
    held, borrowed = quantities.held[at], quantities.borrowed[at]
    if held is None and borrowed is None:
        return
    if fit.gap > _DOUBTFUL_GAP:
        _complain(figures, quantities, at, fit)
    if (
        held
        and held == borrowed
        and not row.short
        and row.security.kind not in ("future", "option")
    ):
        row.doubt = "The quantity held equals the quantity borrowed, so they net to nothing"
    # A row that is marked short may give its quantity in both columns.
    shares = min(held or 0, -(borrowed or 0)) if row.short else (held or 0) - (borrowed or 0)
    if (row.value or 0) < 0 < shares and not borrowed and row.security.kind != "other":
        # With no price to show that it is a market value, it may be a loss.
        if not fit.basis or (fit.gap > _WRONG_GAP and _may_be_margin(figures, at)):
            raise ReadError(
                phrase(
                    "Line {line}: the quantity is positive and the value negative: correct one, "
                    "or if that is no market value, write {setting}.",
                    line=row.line,
                    setting=setting("value", ""),
                )
            )
        shares = -shares
    if row.value and fit.basis and fit.gap <= _WRONG_GAP:
        row.value = abs(row.value) * fit.basis.worth * (abs(shares) / fit.valued)
        shares *= fit.basis.units
    elif held and borrowed and "value" in figures.columns.positions:
        row.value = None  # Nothing says which side it is of.
    row.shares = bond_count(row.security, shares, figures.prices[at], row.value)


def _may_be_margin(figures: Figures, at: int) -> bool:
    """Whether it is a contract whose value a file may give as its margin, its gain or its cost."""
    security = figures.rows[at].security
    contract = security.kind in ("future", "option")
    return contract and not security.is_domestic and not figures.multipliers[at]


def _complain(figures: Figures, quantities: Quantities, at: int, fit: Fit) -> None:
    row, columns, price = figures.rows[at], figures.columns, figures.prices[at]
    # A person's `price` may be a cost or another day's, and a money fund's may be its income.
    loose = figures.has_own_heading and columns.name("price") in ("price", "close")
    if (
        fit.gap <= _WRONG_GAP
        or (loose and fit.gap < math.log(2))
        or row.security.symbol.endswith(".OF")
        or _may_be_margin(figures, at)
    ):
        row.doubt = "Quantity times price is not the market value"
        return
    count = quantities.held[at] or quantities.borrowed[at] or 0
    at_price = phrase(" at {price:,.10g}", price=price) if price else ""
    raise ReadError(
        phrase(
            "Line {line}: its columns do not agree. A quantity of {count:,.10g} under "
            "{label!r}{at_price} is not worth {value:,.2f}. Correct the row, or name the "
            'right column with {setting}. `value = ""` there leaves the values out.',
            line=row.line,
            count=abs(count),
            label=columns.label(quantities.position),
            at_price=at_price,
            value=row.value,
            setting=setting("shares"),
        )
    )


def _check_shorts_alone(figures: Figures) -> None:
    """Where only the shorts have a known heading, another column may count what is held long."""
    if figures.field != "short_shares" or "shares" in figures.columns.named:
        return
    for position, name in figures.columns.unused.items():
        alike = headings.LIKE_A_QUANTITY.search(name) and not headings.LIKE_A_SHORT.search(name)
        if alike and any(figures.counts(position)):
            label = figures.columns.label(position)
            raise ReadError(
                phrase(
                    "It has a column of shorts, and {label!r} may count what is held long. Name "
                    'it with {setting}, or write `shares = ""` there.',
                    label=label,
                    setting=setting("shares", label),
                )
            )


def _check_two_sides(figures: Figures, quantities: Quantities) -> None:
    """A quantity beside those of the sides must be their sum, their difference or the long one."""
    if "short_shares" not in figures.columns.positions or "shares" in figures.columns.named:
        return
    unused = figures.columns.unused if figures.field == "long_shares" else {}
    totals = [
        figures.counts(at) for at, name in unused.items() if name in headings.FIELDS["shares"]
    ]
    for at, row in enumerate(figures.rows):
        long, short = quantities.held[at] or 0, quantities.borrowed[at] or 0
        possible = (long + short, abs(long - short), long)
        # Shares are held beside those that are borrowed, but contracts may be counted gross.
        contracts = figures.field == "shares" and row.security.kind in ("future", "option")
        if (contracts and long > 0 and short) or any(
            abs(total[at] or 0) not in possible for total in totals
        ):
            raise ReadError(
                phrase(
                    "Line {line}: its quantity and the quantities of its sides leave the holding "
                    "unclear. Name the column of what is held long with {setting}.",
                    line=row.line,
                    setting=setting("shares"),
                )
            )


def _check_whole_shares(figures: Figures) -> None:
    """A part of a share is a sign of units of 10,000, or of a fund with a share's digits."""
    split = [row for row in figures.rows if row.security.kind == "share" and (row.shares or 0) % 1]
    if not split or figures.table.hints.shares_unit:
        return
    codes = figures.table.texts("symbol")
    like_funds = all(re.fullmatch("0[0-9]{5}|[0-9]{1,4}", plain(codes[row.at])) for row in split)
    # A backtest may hold parts of shares.
    if (figures.columns.name("shares") or "").isascii() and not like_funds:
        for row in split:
            row.doubt = row.doubt or "A quantity of shares is not whole"
        return
    symbol = split[0].security.symbol
    raise ReadError(
        phrase(
            "Line {line}: {shares:,.10g} is not a whole number of shares of {symbol}. If "
            "it is a fund off the exchanges, write {digits}.OF. If the quantities are in "
            "units of 10,000, write `shares_unit = 10000` under [reading] in the "
            "settings, or `shares_unit = 1` if they are in shares.",
            line=split[0].line,
            shares=split[0].shares,
            symbol=symbol,
            digits=symbol[:6],
        )
    )


def _check_implied_prices(figures: Figures) -> None:
    """Where the file gives no prices, those that its values imply must be possible."""
    for row, price in zip(figures.rows, figures.prices, strict=True):
        if price or row.security.kind != "share" or not (row.shares and row.value):
            continue
        implied = abs(row.value / row.shares)
        if implied > DEAREST_SHARE and not figures.has_own_heading:
            raise ReadError(
                phrase(
                    "Line {line}: its value is {implied:,.0f} yuan a share, which no share "
                    "costs. If the quantities are in lots or in units of 10,000, write "
                    "`shares_unit = 100` or `shares_unit = 10000` under [reading] in the "
                    "settings.",
                    line=row.line,
                    implied=implied,
                )
            )
        if not _CHEAPEST_SHARE <= implied <= DEAREST_SHARE:
            row.doubt = "The value over the quantity is no share's price"


def _check_available(figures: Figures) -> None:
    """No more can be sold than is held, unless the quantity leaves out the day's purchases."""
    if figures.field != "shares" or "short_shares" in figures.columns.positions:
        return
    for position, name in figures.columns.unused.items():
        available = figures.counts(position) if name in headings.AVAILABLE else []
        for at, count in enumerate(available):
            row, confirmed = figures.rows[at], figures.prices[at] and figures.values[at]
            if not confirmed and 0 <= (row.shares or 0) < (count or 0):
                row.doubt = row.doubt or "More is available to sell than is held"
