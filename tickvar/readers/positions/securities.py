"""What a code in a position file stands for, and whether tickvar can model it."""

import re
from functools import lru_cache
from typing import cast

from tickvar.market.instruments import instrument
from tickvar.market.symbols import (
    SYMBOL,
    hong_kong_or_fund,
    is_option,
    market_named,
    market_of_code,
    split_symbol,
)
from tickvar.readers.positions.cells import masked
from tickvar.readers.positions.contracts import listed_derivative
from tickvar.readers.positions.statement import Kind, Security

HONG_KONG, OFF_EXCHANGE = "HK", "OTC"
# The first that fits decides: a Stock Connect account names a mainland exchange too.
_VENUES = {
    HONG_KONG: r"港股|[沪深]港通|港交所|香港|联交所|HK|^H[GS]$",
    OFF_EXCHANGE: r"场外|银行间|私募|三板|股转|^(OTC|OF|IB|NQ)$",
    "BJ": r"北交所|北京|^京[A市]",
    "SH": r"上交所|上证|上海|沪(?!深)|科创板|SHANGHAI",
    "SZ": r"深交所|深证|深圳|(?<!沪)深[AB市]|创业板|中小(企业)?板|SHENZHEN",
}
# Valuation sheets write `H00005` and `000198 OTC`.
_AS_IN_SHEETS = {re.compile(r"H([0-9]{4,5})"): r"\1.HK", re.compile(r"([0-9]{6})[. ]OTC"): r"\1.OF"}
_INTERBANK_BOND = re.compile(r"([0-9]{6,9})[. ](IB|CY)")
_LONG_NUMBER = re.compile("[0-9]{8,}")
# These eight digits are a heading in a sheet's chart of accounts, and no client's account.
_DERIVATIVES_ACCOUNT = re.compile("3[12]0[12][0-9]{4}")
_BOND_CODES = ("01", "02", "1", "24")


@lru_cache(maxsize=1024)
def venue_named(text: str) -> str | None:
    """Where a market column or an account's name says that something trades."""
    text = text.strip().upper()
    return market_named(text) or next((v for v, p in _VENUES.items() if re.search(p, text)), None)


@lru_cache(maxsize=16384)
def identify(code: str, venue: str | None = None) -> Security | None:
    """The security with a code, or None if the code has no known form.

    A bare `000xxx` is the Shenzhen share, unless the `venue` is Shanghai.
    """
    code = code.upper()
    if venue == HONG_KONG and re.fullmatch("0[0-9]{5}", code):
        code = code[1:]  # padded to a mainland code's length
    for written, usual in _AS_IN_SHEETS.items():
        if match := written.fullmatch(code):
            code = match.expand(usual)
    if symbol := hong_kong_or_fund(code, HONG_KONG if venue == HONG_KONG else ""):
        return Security(symbol, "hong_kong" if symbol.endswith(HONG_KONG) else "fund", covered=True)
    if code.endswith(".HI") and SYMBOL.fullmatch(code):
        return Security(code, "hong_kong", covered=True)
    if bond := _INTERBANK_BOND.fullmatch(code):
        return Security(f"{bond[1]}.IB", "bond", covered=True)
    if derivative := listed_derivative(code):
        return derivative
    if is_option(code):
        return Security(code, "option", covered=True)
    parts = split_symbol(code)
    return _mainland(*parts, venue) if parts else None


def _mainland(code: str, stated: str | None, venue: str | None) -> Security | None:
    if (code, stated) == ("999999", "SH"):  # TongDaXin's code for the Shanghai Composite
        code = "000001"
    if venue == OFF_EXCHANGE and not stated:
        return Security(f"{code}.OTC", "other")
    exchange = venue if venue in ("SH", "SZ", "BJ") else None
    implied = market_of_code(code)
    if code.startswith(_BOND_CODES):  # both exchanges use these, Shenzhen also for funds
        implied = exchange or implied
    market = stated or implied or exchange or ("SZ" if code.startswith("000") else None)
    if market is None:
        return None
    terms = instrument(f"{code}.{market}")
    kind = cast(Kind, terms.kind)  # A code alone gives only the kinds that both lists have.
    if terms.currency != "CNY":
        kind = "b_share"
    elif terms.kind in ("convertible", "other") and code.startswith(_BOND_CODES):
        kind = "bond"
    return Security(terms.symbol, kind, covered=kind != "other")


def off_exchange_fund(code: str) -> Security:
    """A code of other than six digits is no public fund's, and has no series of values."""
    return Security(f"{code}.OF", "fund", covered=bool(SYMBOL.fullmatch(f"{code}.OF")))


def stored_code(symbol: str) -> str:
    """A holding's symbol as it may be stored, with only the end of any account number in it.

    >>> stored_code("31022101TRS01"), stored_code("3102.21.880012345678")
    ('31022101TRS01', '3102.21.****5678')
    """
    if not _LONG_NUMBER.search(symbol) or identify(symbol):
        return symbol
    account = found[0] if (found := _DERIVATIVES_ACCOUNT.match(symbol)) else ""
    return account + _LONG_NUMBER.sub(_only_its_end, symbol.removeprefix(account))


def _only_its_end(number: re.Match[str]) -> str:
    hidden = masked(number[0])
    return hidden if hidden == number[0] else hidden + number[0][-4:]
