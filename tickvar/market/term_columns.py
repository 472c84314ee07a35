"""The terms that a table of securities may state. It imports no frame library.

A new term is one row of `TERM_COLUMNS`, a field of `Instrument`, and a column of the tables
`securities` and `internal.security_rows`.
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

from tickvar.errors import UsageError
from tickvar.market.instruments import KINDS, instrument
from tickvar.market.landing import LONGEST_LAG
from tickvar.market.symbols import resolve_bare
from tickvar.market.venues import venue_of

_OPTION_TYPES = {
    **dict.fromkeys(("call", "c", "认购", "看涨"), "call"),
    **dict.fromkeys(("put", "p", "认沽", "看跌"), "put"),
}
# No coupon is this large a fraction, so it would be in percent.
_HIGHEST_COUPON = 0.2


class TermColumn(NamedTuple):
    """`read` takes a cell of the `type`, and gives the term, or None if it is not as `wanted`.

    `headings` are vendors' names for the column. `field` is its name in `Instrument`, if another.
    """

    type: type
    wanted: str
    read: Callable[[Any], Any] = lambda value: value
    headings: str = ""
    field: str = ""


def _symbol(text: str) -> str | None:
    try:
        return resolve_bare(text)
    except UsageError:
        return None


def _within(test: Callable[[float], bool]) -> Callable[[float], float | None]:
    return lambda number: number if test(number) else None


_POSITIVE = TermColumn(float, "a positive number", _within(lambda n: 0 < n < float("inf")))
TERM_COLUMNS = {
    "kind": TermColumn(
        str, f"one of {', '.join(KINDS)}", lambda text: {k: k for k in KINDS}.get(text.lower())
    ),
    "issuer": TermColumn(str, "a name"),
    "underlying": TermColumn(str, "a symbol with its market, like 510050.SH", _symbol),
    "multiplier": _POSITIVE,
    "expiry": TermColumn(date, "a date", field="stated_expiry"),
    "strike": _POSITIVE,
    "option_type": TermColumn(str, "call or put", lambda text: _OPTION_TYPES.get(text.lower())),
    "conversion_price": _POSITIVE,
    "coupon_rate": TermColumn(
        float,
        f"a fraction from 0 to {_HIGHEST_COUPON}, such as 0.025 for 2.5%",
        _within(lambda rate: 0 <= rate <= _HIGHEST_COUPON),
    ),
    "coupons_per_year": TermColumn(
        int, "0, 1, 2, 4 or 12", _within(lambda count: count in (0, 1, 2, 4, 12))
    ),
    "maturity": TermColumn(date, "a date"),
    "curve": TermColumn(str, "a name"),
    "publication_lag": TermColumn(
        int,
        f"a whole number of trading days from 0 to {LONGEST_LAG}",
        _within(lambda days: days in range(LONGEST_LAG + 1)),
    ),
}


def as_fields(stated: Mapping[str, Any]) -> dict[str, Any]:
    """The terms that are stated, by their names in `Instrument`."""
    return {TERM_COLUMNS[n].field or n: value for n, value in stated.items() if value is not None}


def contradiction(symbol: str, name: str, value: Any) -> str | None:
    """Why a symbol cannot have this term, where its code says otherwise."""
    coded = instrument(symbol)
    if name == "publication_lag" and value and not venue_of(symbol).stands:
        return (
            f"is for a fund off the exchanges, and {symbol} is none: write a fund's code like "
            "000198.OF."
        )
    told = {"kind": coded.kind, "multiplier": coded.multiplier, "underlying": coded.underlying}
    # Hong Kong's codes do not all tell a listed fund from a share, and both follow their price.
    either = (
        name == "kind" and venue_of(symbol).calendar and {value, coded.kind} == {"share", "fund"}
    )
    if coded.kind == "other" or either or told.get(name) in (None, value):
        return None
    return f"is not that of {symbol}, whose code gives {told[name]}."
