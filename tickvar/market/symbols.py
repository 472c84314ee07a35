"""Symbols, written as six digits and a market: `600016.SH`."""

import re

# CSMAR compiles indices of its own (999xxx) that belong to no exchange.
MARKETS = ("SH", "SZ", "BJ", "CSMAR")
SYMBOL = re.compile(rf"[0-9]{{6}}\.({'|'.join(MARKETS)})")


def is_index(symbol: str) -> bool:
    """An index has no tick, no price limit and no suspensions."""
    code, market = symbol.split(".")
    prefixes = {"SH": ("000", "93", "95"), "SZ": ("399", "98"), "BJ": ("899",), "CSMAR": ("",)}
    return code.startswith(prefixes[market])


def is_fund(symbol: str) -> bool:
    code, market = symbol.split(".")
    return code.startswith({"SH": ("5",), "SZ": ("15", "16", "18")}.get(market, ()))


def tick_size(symbol: str) -> float | None:
    """The smallest price step, or None for an index."""
    if is_index(symbol):
        return None
    return 0.001 if is_fund(symbol) or symbol.startswith("900") else 0.01


_MARKET_NAMES = {
    "SH": ("SH", "SS", "SSE", "SHSE", "XSHG", "SHA", "上海", "上交所", "沪市"),
    "SZ": ("SZ", "SZE", "SZSE", "XSHE", "SHE", "深圳", "深交所", "深市"),
    "BJ": ("BJ", "BSE", "BJSE", "XBEI", "北京", "北交所"),
    "CSMAR": ("CSMAR",),
}
_MARKET_OF_NAME = {name: market for market, names in _MARKET_NAMES.items() for name in names}
_PREFIXES = {
    "CSMAR": ("999",),
    "SH": ("5", "6", "900", "93", "95", "11", "204"),
    "SZ": ("001", "002", "003", "30", "399", "200", "201", "12", "13", "15", "16", "18", "98"),
    "BJ": ("43", "83", "87", "899", "920"),
}
_WRITTEN = re.compile(
    r"(?:(?:STOCK_|INDEX_)?([A-Z]{2,4})[._#: -]?)?([0-9]{1,6})(?:\.0+|[._ -]?([A-Z]{2,5}))?"
)


def market_named(name: str) -> str | None:
    """The market that a vendor's name for it means: `XSHG` and `SSE` are `SH`."""
    return _MARKET_OF_NAME.get(name.strip().upper())


def market_of_code(code: str) -> str | None:
    """The market that six digits imply. None for `000xxx`, which both exchanges use."""
    return next((market for market, starts in _PREFIXES.items() if code.startswith(starts)), None)


def split_symbol(text: str) -> tuple[str, str | None] | None:
    """The code and the stated market of `sh600016`, `600016.XSHG`, `'000001` or `1`.

    None when the text is no symbol.
    """
    match = _WRITTEN.fullmatch(text.strip().strip("='\"").strip().upper())
    if not match or not int(match[2]):
        return None
    markets = {market_named(name) for name in (match[1], match[3]) if name}
    if None in markets or len(markets) > 1 or (markets and len(match[2]) < 6):
        return None
    return match[2].zfill(6), next(iter(markets), None)
