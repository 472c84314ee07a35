"""What a symbol stands for, and the rules that it trades under.

A new kind of instrument is one row of `KINDS`, and its codes are entries in `_BY_CODE` or in
`FUTURES_PRODUCTS`.
"""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import Literal, NamedTuple

from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar

# "other" is anything else with an exchange code, such as a repo, or a bond with no terms loaded.
Kind = Literal[
    "share", "fund", "index", "future", "currency", "option", "convertible", "bond", "other"
]
# The start and end of continuous trading before and after lunch, in seconds after midnight.
Sessions = tuple[tuple[int, int], tuple[int, int]]

FUTURES_MARKET = "CFX"
LIMITS_BEGAN = date(1996, 12, 16)
CHINEXT_REFORM = date(2020, 8, 24)
_MAIN_BOARD_REFORM = date(2023, 4, 10)
_ST_LIMIT_WIDENED = date(2026, 7, 6)
_FUTURES_HOURS_CUT = date(2016, 1, 1)
_STOCK_HOURS: Sessions = ((9 * 3600 + 1800, 11 * 3600 + 1800), (13 * 3600, 15 * 3600))
_EARLY_FUTURES_HOURS: Sessions = ((9 * 3600 + 900, 11 * 3600 + 1800), (13 * 3600, 15 * 3600 + 900))
_FRIDAY = 4


class KindFacts(NamedTuple):
    """What holds for every instrument of a kind. The bounds lie well beyond anything on record."""

    # Of a price as it traded, in the instrument's own currency or points.
    lowest_price: float
    highest_price: float
    # Of the size of its move on most days, as a fraction.
    least_move: float
    most_move: float
    # How many times higher or lower a vendor's adjustment for payouts may put a price.
    adjustment_reach: float = 1.0
    # Whether its price limit holds even on reopening and in a listing's first days.
    always_limited: bool = False


# Funds and indices of bonds and of money hardly move, and a repo's rate may treble in a day.
KINDS: dict[Kind, KindFacts] = {
    "share": KindFacts(0.01, 20_000, 0.0002, 0.35, adjustment_reach=100),
    "fund": KindFacts(0.01, 2_000, 0, 0.25, adjustment_reach=100, always_limited=True),
    "index": KindFacts(0.01, 1_000_000, 0, 0.15),
    "future": KindFacts(500, 30_000, 0.0004, 0.12),
    "currency": KindFacts(0.0001, 30, 0, 0.03),
    "option": KindFacts(0.0001, 20_000, 0, float("inf")),
    **dict.fromkeys(("convertible", "bond", "other"), KindFacts(0.001, 20_000, 0, float("inf"))),
}


class PriceLimit(NamedTuple):
    """The daily limit, as a fraction, before and from `reformed`; None where there is none.

    From `reformed`, a new listing has five days with no limit instead of one. Up to the day before
    `narrow_until`, some symbols have the `narrow` limit instead, and their codes do not tell which:
    shares under special treatment (ST), and funds that track neither STAR nor ChiNext.
    """

    before: float | None = None
    after: float | None = None
    reformed: date = date.max
    narrow: float | None = None
    narrow_until: date = date.min


_NO_LIMIT = PriceLimit()


@dataclass(frozen=True)
class Instrument:
    """The terms of one symbol. A holding's exposure is quantity x price x `multiplier`."""

    symbol: str
    kind: Kind
    tick: float | None = None  # the smallest price step at any price; an index has none
    limit: PriceLimit = _NO_LIMIT
    multiplier: float = 1.0
    currency: str = "CNY"  # HKD in Hong Kong, and USD or HKD for a B share
    product: str | None = None  # of a future: "IC"
    underlying: str | None = None  # of a future: its index
    third_friday: date | None = None  # of a future: its expiry, unless that is a holiday
    publication_lag: int = 0  # of a fund off the exchanges: how many trading days late its value is
    # Only a table of securities gives these. `term_columns` says what each may be.
    issuer: str | None = None
    stated_expiry: date | None = None
    strike: float | None = None
    option_type: Literal["call", "put"] | None = None
    conversion_price: float | None = None
    coupon_rate: float | None = None
    coupons_per_year: int | None = None
    maturity: date | None = None
    curve: str | None = None
    # Only a convertible's daily bars give these, for 100 of face value.
    conversion_value: float | None = None
    bond_floor: float | None = None

    @property
    def expiry(self) -> date | None:
        """A future's last trading day by the published calendar, which this loads."""
        return self.expiry_by(Calendar())

    def expiry_by(self, calendar: Calendar) -> date | None:
        """The last trading day. A future's is its month's third Friday, or the next trading day."""
        if self.third_friday:
            return calendar.after(self.third_friday - timedelta(1))
        return self.stated_expiry

    def limit_on(self, day: date, narrow: bool = False) -> float | None:
        """The widest ordinary daily move. A future's is from the previous settlement.

        With `narrow`, it is that of a symbol known to have the narrow limit while there is one.
        """
        if self.third_friday and day >= self.third_friday:
            return _LAST_DAY_LIMIT
        if day < LIMITS_BEGAN:
            return None
        if narrow and day < self.limit.narrow_until:
            return self.limit.narrow
        return self.limit.after if day >= self.limit.reformed else self.limit.before

    def sessions(self, day: date) -> Sessions:
        """The trading hours of a day. Futures once opened earlier and closed later than shares."""
        if self.third_friday is None or day >= _FUTURES_HOURS_CUT:
            return _STOCK_HOURS
        if day >= self.third_friday:
            return _EARLY_FUTURES_HOURS[0], _STOCK_HOURS[1]
        return _EARLY_FUTURES_HOURS


class FuturesProduct(NamedTuple):
    """A series of index futures contracts."""

    underlying: str
    multiplier: float  # yuan a point


FUTURES_PRODUCTS = {
    "IF": FuturesProduct("000300.SH", 300.0),
    "IH": FuturesProduct("000016.SH", 300.0),
    "IC": FuturesProduct("000905.SH", 200.0),
    "IM": FuturesProduct("000852.SH", 200.0),
}
# Product, year and month. Vendors' continuous series (IC00, IC8888, IC9999) are no contracts.
FUTURES_CODE = rf"(?:{'|'.join(FUTURES_PRODUCTS)})[1-9][0-9](?:0[1-9]|1[0-2])"
_LAST_DAY_LIMIT = 0.20

# They compile indices that no exchange publishes. SI is Shenwan, and WI is Wind.
INDEX_COMPILERS = ("CSMAR", "CSI", "CNI", "SI", "WI")

_INDEX = Instrument("", "index")
_FUND = Instrument("", "fund", 0.001, PriceLimit(0.10, 0.20, CHINEXT_REFORM, 0.10, date.max))
_MAIN_BOARD = Instrument(
    "", "share", 0.01, PriceLimit(0.10, 0.10, _MAIN_BOARD_REFORM, 0.05, _ST_LIMIT_WIDENED)
)
_CHINEXT = Instrument(
    "", "share", 0.01, PriceLimit(0.10, 0.20, CHINEXT_REFORM, 0.05, CHINEXT_REFORM)
)
_OTHER = Instrument("", "other", 0.001)
# The starts of the codes of Hong Kong's listed funds, by the currency that they trade in.
_HONG_KONG_FUNDS = {
    "HKD": (*(f"028{n}" for n in range(5)), "030", "031", "034", "072", "073", "075", "077"),
    "USD": (*(f"09{n}" for n in range(6)), "097", *(f"098{n}" for n in range(5))),
}
# Market, the starts of its codes, and their terms. The first entry that fits decides.
_BY_CODE: tuple[tuple[str, tuple[str, ...], Instrument], ...] = (
    ("SH", ("000", "88", "93", "95"), _INDEX),  # TongDaXin's own sector indices start with 88.
    ("SH", ("5",), _FUND),
    ("SH", ("688", "689"), Instrument("", "share", 0.01, PriceLimit(0.20, 0.20, date.min))),
    ("SH", ("60",), _MAIN_BOARD),
    ("SH", ("900",), replace(_MAIN_BOARD, tick=0.001, currency="USD")),
    ("SH", ("",), _OTHER),
    ("SZ", ("399", "98"), _INDEX),
    ("SZ", ("15", "16", "18"), _FUND),
    ("SZ", ("30",), _CHINEXT),
    ("SZ", ("00",), _MAIN_BOARD),
    ("SZ", ("20",), replace(_MAIN_BOARD, currency="HKD")),
    ("SZ", ("",), _OTHER),
    ("BJ", ("899",), _INDEX),
    ("BJ", ("",), Instrument("", "share", 0.01, PriceLimit(0.30, 0.30))),
    *(
        ("HK", starts, Instrument("", "fund", 0.001, currency=currency))
        for currency, starts in _HONG_KONG_FUNDS.items()
    ),
    ("HK", ("8",), Instrument("", "share", 0.001)),  # the counters in yuan
    ("HK", ("",), Instrument("", "share", 0.001, currency="HKD")),
    ("HI", ("",), Instrument("", "index", currency="HKD")),
    ("FX", ("",), Instrument("", "currency")),
    ("OF", ("",), Instrument("", "fund", 0.0001)),
    *((compiler, ("",), _INDEX) for compiler in INDEX_COMPILERS),
)


@cache
def instrument(symbol: str) -> Instrument:
    """The terms of a symbol written as tickvar writes it. Raises UsageError for anything else.

    >>> future = instrument("IC2009.CFX")
    >>> future.kind, future.multiplier, future.underlying
    ('future', 200.0, '000905.SH')
    """
    code, _, market = symbol.partition(".")
    if market == FUTURES_MARKET and re.fullmatch(FUTURES_CODE, code):
        return _future(code)
    for listed_on, starts, terms in _BY_CODE:
        if market == listed_on and code.startswith(starts):
            return replace(terms, symbol=symbol)
    raise UsageError(f"{symbol!r} is no symbol: write it like 600016.SH or IC2009.CFX.")


def _future(code: str) -> Instrument:
    product = FUTURES_PRODUCTS[code[:2]]
    fifteenth = date(2000 + int(code[2:4]), int(code[4:]), 15)
    return Instrument(
        f"{code}.{FUTURES_MARKET}",
        "future",
        tick=0.2,
        limit=PriceLimit(0.10, 0.10),
        multiplier=product.multiplier,
        product=code[:2],
        underlying=product.underlying,
        third_friday=fifteenth + timedelta((_FRIDAY - fifteenth.weekday()) % 7),
    )
