"""What a symbol stands for, and the rules that it trades under.

A new kind of instrument is one row of `KINDS`, and its codes are entries in `_BY_CODE`.
"""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import Literal, NamedTuple

from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from tickvar.market.contract_codes import FUTURE, FUTURES_MARKET, OPTION

# "other" is anything else with an exchange code, such as a repo, or a bond with no terms loaded.
# A "yield" is one term of a curve, and a "factor" is a series that is worked out from loaded bars.
Kind = Literal[
    "share", "fund", "index", "future", "currency", "option", "convertible", "bond", "other",
    "yield", "factor",
]  # fmt: skip
# The start and end of continuous trading before and after lunch, in seconds after midnight.
Sessions = tuple[tuple[int, int], tuple[int, int]]

LIMITS_BEGAN = date(1996, 12, 16)
CHINEXT_REFORM = date(2020, 8, 24)
_MAIN_BOARD_REFORM = date(2023, 4, 10)
_ST_LIMIT_WIDENED = date(2026, 7, 6)
_FUTURES_HOURS_CUT = date(2016, 1, 1)
_CONVERTIBLES_LIMITED = date(2022, 8, 1)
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


# By `Instrument.rules`. Funds and indices of bonds and of money hardly move, and a repo's rate may
# treble in a day.
KINDS: dict[str, KindFacts] = {
    "share": KindFacts(0.01, 20_000, 0.0002, 0.35, adjustment_reach=100),
    "fund": KindFacts(0.01, 2_000, 0, 0.25, adjustment_reach=100, always_limited=True),
    "index": KindFacts(0.01, 1_000_000, 0, 0.15),
    "future": KindFacts(500, 30_000, 0.0004, 0.12),
    "currency": KindFacts(0.0001, 30, 0, 0.03),
    "treasury_future": KindFacts(60, 200, 0, 0.04),
    "commodity_future": KindFacts(1, 2_000_000, 0, 0.25),
    "option": KindFacts(0, 20_000, 0, math.inf),
    **dict.fromkeys(("convertible", "bond", "other"), KindFacts(0.001, 20_000, 0, math.inf)),
    **dict.fromkeys(("yield", "factor"), KindFacts(0, math.inf, 0, math.inf)),
}
FUTURES = ("future", "treasury_future", "commodity_future")


class PriceLimit(NamedTuple):
    """The daily limit, as a fraction, before and from `reformed`; None where there is none.

    From `reformed`, a new listing has `free_days` with no limit instead of one. Up to the day
    before `narrow_until`, some symbols have the `narrow` limit instead, and their codes do not tell
    which: shares under special treatment (ST), and funds that track neither STAR nor ChiNext.
    """

    before: float | None = None
    after: float | None = None
    reformed: date = date.max
    narrow: float | None = None
    narrow_until: date = date.min
    free_days: int = 5


_NO_LIMIT = PriceLimit()


@dataclass(frozen=True)
class Instrument:
    """The terms of one symbol. A holding's exposure is quantity x price x `multiplier`."""

    symbol: str
    kind: Kind
    tick: float | None = None  # the smallest price step at any price; an index has none
    limit: PriceLimit = _NO_LIMIT
    multiplier: float = 1.0  # NaN for a commodity future, until a table of securities gives it
    currency: str = "CNY"  # HKD in Hong Kong, and USD or HKD for a B share
    product: str | None = None  # of a future: "IC"
    underlying: str | None = None  # what an option, an index future or a convertible is written on
    coded_expiry: date | None = None  # of a CFFEX contract: its last day, unless that is a holiday
    publication_lag: int = 0  # of a fund off the exchanges: how many trading days late its value is
    # A table of securities gives these, where the code does not. `term_columns` describes them.
    issuer: str | None = None
    stated_expiry: date | None = None
    strike: float | None = None
    option_type: Literal["call", "put"] | None = None
    conversion_price: float | None = None
    coupon_rate: float | None = None
    coupons_per_year: int | None = None
    maturity: date | None = None
    curve: str | None = None
    accrual_start: date | None = None
    feature: Literal["floating", "callable", "perpetual"] | None = None
    coupon_schedule: str | None = None
    conversion_start: date | None = None
    redemption_price: float | None = None
    margin_rate: float | None = None
    # Only a convertible's daily bars give these, for 100 of face value.
    conversion_value: float | None = None
    bond_floor: float | None = None

    @property
    def rules(self) -> str:
        """Its key in `KINDS`: its kind, but for treasury and commodity futures."""
        if self.kind != "future" or self.is_index_future:
            return self.kind
        return "treasury_future" if self.coded_expiry else "commodity_future"

    @property
    def is_index_future(self) -> bool:
        return self.product in FUTURES_PRODUCTS and self.coded_expiry is not None

    @property
    def third_friday(self) -> date | None:
        """An index future's expiry, unless that is a holiday. None for anything else."""
        return self.coded_expiry if self.is_index_future else None

    @property
    def has_multiplier(self) -> bool:
        return not math.isnan(self.multiplier)

    @property
    def coupon_steps(self) -> tuple[tuple[date, float], ...]:
        """From `coupon_schedule`: the day on which each yearly rate starts, and the rate."""
        return coupon_steps(self.coupon_schedule or "")

    @property
    def expiry(self) -> date | None:
        """A contract's last trading day by the published calendar, which this loads."""
        return self.expiry_by(Calendar())

    def expiry_by(self, calendar: Calendar) -> date | None:
        """The last trading day. A holiday puts off a CFFEX contract's to the next trading day."""
        if self.coded_expiry:
            return calendar.after(self.coded_expiry - timedelta(1))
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


def coupon_steps(schedule: str) -> tuple[tuple[date, float], ...]:
    """The steps of a schedule as the table `securities` has it.

    >>> coupon_steps("2021-12-17 0.004; 2022-12-17 0.006")[1]
    (datetime.date(2022, 12, 17), 0.006)
    """
    steps = (step.split() for step in schedule.split(";") if step)
    return tuple((date.fromisoformat(day), float(rate)) for day, rate in steps)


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
# Each series of index options, with the futures that have the same index and expiry.
_INDEX_OPTIONS = {"IO": "IF", "HO": "IH", "MO": "IM"}
_TREASURY_MULTIPLIERS = {"TS": 20_000.0, "TF": 10_000.0, "T": 10_000.0, "TL": 10_000.0}
_LAST_DAY_LIMIT = 0.20

# They compile indices that no exchange publishes. SI is Shenwan, and WI is Wind.
INDEX_COMPILERS = ("CSMAR", "CSI", "CNI", "SI", "WI")
# The suffixes of implied volatilities, forwards and convertibles' premiums.
FACTOR_SERIES = ("VOL", "FWD", "PRM")

_INDEX = Instrument("", "index")
_FUND = Instrument("", "fund", 0.001, PriceLimit(0.10, 0.20, CHINEXT_REFORM, 0.10, date.max))
_MAIN_BOARD = Instrument(
    "", "share", 0.01, PriceLimit(0.10, 0.10, _MAIN_BOARD_REFORM, 0.05, _ST_LIMIT_WIDENED)
)
_CHINEXT = Instrument(
    "", "share", 0.01, PriceLimit(0.10, 0.20, CHINEXT_REFORM, 0.05, CHINEXT_REFORM)
)
_OTHER = Instrument("", "other", 0.001)
_CONVERTIBLE = Instrument(
    "", "convertible", 0.001, PriceLimit(None, 0.20, _CONVERTIBLES_LIMITED, free_days=1)
)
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
    ("SH", ("110", "111", "113", "118"), _CONVERTIBLE),
    ("SH", ("",), _OTHER),
    ("SZ", ("399", "98"), _INDEX),
    ("SZ", ("15", "16", "18"), _FUND),
    ("SZ", ("30",), _CHINEXT),
    ("SZ", ("00",), _MAIN_BOARD),
    ("SZ", ("20",), replace(_MAIN_BOARD, currency="HKD")),
    ("SZ", ("123", "127", "128"), _CONVERTIBLE),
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
    ("IB", ("",), Instrument("", "bond")),
    ("YLD", ("",), Instrument("", "yield")),
    *((series, ("",), Instrument("", "factor")) for series in FACTOR_SERIES),
    *((compiler, ("",), _INDEX) for compiler in INDEX_COMPILERS),
)


@cache
def instrument(symbol: str) -> Instrument:
    """The terms of a symbol written as tickvar writes it. Raises UsageError for anything else.

    >>> future = instrument("IC2009.CFX")
    >>> future.kind, future.multiplier, future.underlying
    ('future', 200.0, '000905.SH')
    """
    if FUTURE.fullmatch(symbol):
        return _future(symbol)
    if OPTION.fullmatch(symbol):
        return _option(symbol)
    code, _, market = symbol.rpartition(".")
    for listed_on, starts, terms in _BY_CODE:
        if market == listed_on and code.startswith(starts):
            return replace(terms, symbol=symbol)
    raise UsageError(f"{symbol!r} is no symbol: write it like 600016.SH or IC2009.CFX.")


def _future(symbol: str) -> Instrument:
    """The exchanges change the limits of treasury and commodity futures too often to list them."""
    code, _, market = symbol.partition(".")
    product, month = code[:-4], code[-4:]
    future = Instrument(symbol, "future", product=product)
    if market != FUTURES_MARKET:
        return replace(future, multiplier=math.nan)
    if multiplier := _TREASURY_MULTIPLIERS.get(product):
        return replace(future, tick=0.001, multiplier=multiplier, coded_expiry=_friday(2, month))
    return replace(
        future,
        tick=0.2,
        limit=PriceLimit(0.10, 0.10),
        multiplier=FUTURES_PRODUCTS[product].multiplier,
        underlying=FUTURES_PRODUCTS[product].underlying,
        coded_expiry=_friday(3, month),
    )


def _option(symbol: str) -> Instrument:
    code, _, market = symbol.partition(".")
    if market == "OTC":
        return Instrument(symbol, "option")
    if market != FUTURES_MARKET:
        # A fund's payout changes the multiplier, which the bars or a table of securities then give.
        return Instrument(symbol, "option", tick=0.0001, multiplier=10_000.0)
    series, right, strike = code.split("-")
    return Instrument(
        symbol,
        "option",
        tick=0.2,
        multiplier=100.0,
        underlying=FUTURES_PRODUCTS[_INDEX_OPTIONS[series[:2]]].underlying,
        coded_expiry=_friday(3, series[2:]),
        strike=float(strike),
        option_type="call" if right == "C" else "put",
    )


def _friday(nth: int, month: str) -> date:
    """Of a month that is written like `2506`."""
    earliest = date(2000 + int(month[:2]), int(month[2:]), 7 * nth - 6)
    return earliest + timedelta((_FRIDAY - earliest.weekday()) % 7)
