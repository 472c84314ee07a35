"""The terms that a table of securities may state. It imports no frame library.

A new term is one row of `TERM_COLUMNS`, a field of `Instrument`, and a column of the tables
`securities` and `internal.security_rows`.
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple, get_args

from tickvar.errors import UsageError
from tickvar.market.instruments import Kind, coupon_steps, instrument
from tickvar.market.landing import LONGEST_LAG
from tickvar.market.symbols import resolve_bare
from tickvar.market.venues import venue_of
from tickvar.market.yield_symbols import curve_name
from tickvar.messages.phrase import phrase

_OPTION_TYPES = {
    **dict.fromkeys(("call", "c", "认购", "看涨", "认购期权", "看涨期权"), "call"),
    **dict.fromkeys(("put", "p", "认沽", "看跌", "认沽期权", "看跌期权"), "put"),
}
_FEATURES = {
    **{name: name for name in ("fixed", "floating", "callable", "perpetual")},
    **{"固定": "fixed", "浮动": "floating", "含权": "callable", "永续": "perpetual"},
}
_KINDS = {kind: kind for kind in get_args(Kind) if kind not in ("yield", "factor")}
# No coupon is this large a fraction, so it would be in percent.
_HIGHEST_COUPON = 0.2


class TermColumn(NamedTuple):
    """`read` takes a cell of the `type`, and gives the term, or None if it is not as `wanted`.

    `field` is its name in `Instrument`, if another, and `use` gives its value there.
    """

    type: type
    wanted: str
    read: Callable[[Any], Any] = lambda value: value
    field: str = ""
    use: Callable[[Any], Any] = lambda value: value


def _symbol(text: str) -> str | None:
    try:
        return resolve_bare(text)
    except UsageError:
        return None


def _schedule(text: str) -> str | None:
    try:
        steps = coupon_steps(text)
    except ValueError:
        return None
    sound = list(steps) == sorted(steps) and all(0 <= rate <= _HIGHEST_COUPON for _, rate in steps)
    return text if sound else None


def _within(test: Callable[[float], bool]) -> Callable[[float], float | None]:
    return lambda number: number if test(number) else None


_POSITIVE = TermColumn(float, phrase("a positive number"), _within(lambda n: 0 < n < float("inf")))
TERM_COLUMNS = {
    "kind": TermColumn(
        str,
        phrase("one of {choices}", choices=", ".join(_KINDS)),
        lambda text: _KINDS.get(text.lower()),
    ),
    "issuer": TermColumn(str, phrase("a name")),
    "underlying": TermColumn(str, phrase("a symbol with its market, like 510050.SH"), _symbol),
    "multiplier": _POSITIVE,
    "expiry": TermColumn(date, phrase("a date"), field="stated_expiry"),
    "strike": _POSITIVE,
    "option_type": TermColumn(
        str, phrase("call or put"), lambda text: _OPTION_TYPES.get(text.lower())
    ),
    "conversion_price": _POSITIVE,
    "coupon_rate": TermColumn(
        float,
        phrase("a fraction from 0 to {limit}, such as 0.025 for 2.5%", limit=_HIGHEST_COUPON),
        _within(lambda rate: 0 <= rate <= _HIGHEST_COUPON),
    ),
    "coupons_per_year": TermColumn(
        int, phrase("0, 1, 2, 4 or 12"), _within(lambda count: count in (0, 1, 2, 4, 12))
    ),
    "maturity": TermColumn(date, phrase("a date")),
    "curve": TermColumn(str, phrase("a name"), use=curve_name),
    "publication_lag": TermColumn(
        int,
        phrase("a whole number of trading days from 0 to {limit}", limit=LONGEST_LAG),
        _within(lambda days: days in range(LONGEST_LAG + 1)),
    ),
    "accrual_start": TermColumn(date, phrase("a date")),
    "feature": TermColumn(
        str,
        phrase("fixed, floating, callable or perpetual"),
        lambda text: _FEATURES.get(text.lower()),
        use=lambda feature: None if feature == "fixed" else feature,
    ),
    "coupon_schedule": TermColumn(
        str, phrase("a list of days and rates, like 2021-12-17 0.004; 2022-12-17 0.006"), _schedule
    ),
    "conversion_start": TermColumn(date, phrase("a date")),
    "redemption_price": _POSITIVE,
    "margin_rate": TermColumn(
        float,
        phrase("a fraction from 0 to 1, such as 0.12 for 12%"),
        _within(lambda rate: 0 <= rate <= 1),
    ),
}


def as_fields(stated: Mapping[str, Any]) -> dict[str, Any]:
    """The terms that are stated, by their names in `Instrument`."""
    given = ((TERM_COLUMNS[n], n, value) for n, value in stated.items() if value is not None)
    return {term.field or name: term.use(value) for term, name, value in given}


def told_by_code(symbol: str, name: str) -> Any:
    """The term as the symbol's code gives it, or None where a table may say."""
    coded = instrument(symbol)
    if coded.kind == "other" or name not in (
        "kind",
        "multiplier",
        "underlying",
        "strike",
        "option_type",
    ):
        return None
    may_vary = coded.kind in ("option", "future", "convertible", "bond") and not coded.coded_expiry
    return None if name == "multiplier" and may_vary else getattr(coded, name)


def contradiction(symbol: str, name: str, value: Any) -> str | None:
    """Why a symbol cannot have this term, where its code says otherwise."""
    if name == "publication_lag" and value and not venue_of(symbol).stands:
        return phrase(
            "is for a fund off the exchanges, and {symbol} is none: write a fund's code "
            "like 000198.OF.",
            symbol=symbol,
        )
    told = told_by_code(symbol, name)
    # Hong Kong's codes do not all tell a listed fund from a share, and both follow their price.
    either = venue_of(symbol).calendar and {value, told} == {"share", "fund"}
    if told in (None, value) or either or (told, value) == ("convertible", "bond"):
        return None
    return phrase("is not that of {symbol}, whose code gives {told}.", symbol=symbol, told=told)
