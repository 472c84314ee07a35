"""Which currency a table gives the value of a Hong Kong share or a B share in."""

import re

from tickvar.market.instruments import instrument
from tickvar.readers.positions.cells import plain
from tickvar.readers.positions.statement import Security
from tickvar.readers.positions.table_rows import Row, Table

_SAYS_YUAN = re.compile("人民币|本币|CNY|RMB", re.I)
_SAYS_FOREIGN = re.compile("港|美元|原币|HKD|USD", re.I)
# A value this close to quantity times price is in the price's currency. No rate has been as near 1.
_SAME_CURRENCY = 0.03


def currency_of(security: Security) -> str:
    """The one that it trades in."""
    foreign = security.kind in ("hong_kong", "b_share")
    return instrument(security.symbol).currency if foreign else "CNY"


def value_currency(table: Table, row: Row, price: float | None, column: str | None) -> str | None:
    """By the value's heading, else the row's figures, else its cell in a `column` of currencies.

    None if nothing shows it. Brokers give a Stock Connect holding's value in either currency.
    """
    own, columns = currency_of(row.security), table.columns
    if own == "CNY" or not row.value or columns.form == "fund holdings":
        return "CNY"
    if "value" in columns.positions and (
        said := _named(columns.label(columns.positions["value"]), own)
    ):
        return said
    if price and row.shares:
        ratio = abs(row.value / (row.shares * price))
        if abs(ratio - 1) > _SAME_CURRENCY:
            # A dollar is worth more than a yuan, and a Hong Kong dollar less.
            return "CNY" if (ratio > 1) == (own == "USD") else own
        return _named(plain(column), own) or own
    # A B share is held in an account of its own currency.
    return _named(plain(column), own) or (own if row.security.kind == "b_share" else None)


def _named(text: str, own: str) -> str | None:
    return "CNY" if _SAYS_YUAN.search(text) else own if _SAYS_FOREIGN.search(text) else None
