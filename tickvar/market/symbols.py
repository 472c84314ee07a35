"""Symbols as tickvar writes them (`600016.SH`, `IC2009.CFX`), and as vendors do."""

import re

from tickvar.errors import UsageError
from tickvar.market.instruments import FUTURES_CODE, FUTURES_MARKET, instrument

# Codes under a compiler's own name, but for those of an index that has an exchange's symbol.
_COMPILED = (
    r"(?!000|399|93|95)[0-9H][0-9]{5}\.CSI|(?!399|98)(?:[0-9]{2}|CN)[0-9]{4}\.CNI"
    r"|[0-9]{6}\.SI|[0-9]{6,7}\.WI"
)
_OTHER_VENUES = r"[0-9]{5}\.HK|HS[A-Z]{1,6}\.HI|[A-Z]{3}CNY\.FX|[0-9]{6}\.OF"
SYMBOL = re.compile(
    rf"(?:[0-9]{{6}}\.(?:SH|SZ|BJ|CSMAR)|{FUTURES_CODE}\.{FUTURES_MARKET}|{_COMPILED}"
    rf"|{_OTHER_VENUES})"
)


def is_index(symbol: str) -> bool:
    """An index has no tick, no price limit and no suspensions."""
    return instrument(symbol).kind == "index"


def is_fund(symbol: str) -> bool:
    return instrument(symbol).kind == "fund"


def is_future(symbol: str) -> bool:
    """It takes any name, since the columns of a table of returns need not be symbols."""
    return symbol.endswith(FUTURES_MARKET) and bool(SYMBOL.fullmatch(symbol))


def tick_size(symbol: str) -> float | None:
    """The price step that moves are counted in, or None for an index. A bond's is a whole fen."""
    terms = instrument(symbol)
    return 0.01 if terms.kind == "other" else terms.tick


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
_FUTURES_MARKET_NAMES = "CFX|CCFX|CFE|CFFEX|CFF_RE|CFF|CF|IF|ZJ|NF|中金所"
_WRITTEN_FUTURE = re.compile(
    rf"(?:(?:{_FUTURES_MARKET_NAMES})[._#: -]?)?({FUTURES_CODE})"
    rf"(?:[._ -]?(?:{_FUTURES_MARKET_NAMES}))?"
)
_WRITTEN_INDEX = re.compile(r"([0-9A-Z]{6,7})[._ -](CSI|CNI|SI|WI)")


# What tickvar recognises and does not model, by the suffix of its symbol.
UNMODELLED = {"HK": "Hong Kong shares", "OF": "funds off the exchanges"}
_HONG_KONG_NAMES = "HK|HKG|XHKG|HKEX|SEHK"
_WRITTEN_HONG_KONG = re.compile(
    rf"(?:(?:{_HONG_KONG_NAMES})[._#: -]?|116\.)([0-9]{{1,5}})"
    rf"|([0-9]{{1,5}})[._ -]?(?:{_HONG_KONG_NAMES})(?: EQUITY)?|(0[0-9]{{3,4}}|8[0-9]{{4}})"
)
_WRITTEN_FUND = re.compile(r"(?:OF|JJ|F)[._]?([0-9]{6})|([0-9]{6})[._ -]?(?:OF|OFCN|JJ)")
_SAYS_HONG_KONG = re.compile(rf"(?<![A-Z])({_HONG_KONG_NAMES}|HKD|HONG ?KONG)(?![A-Z])|港")
_SAYS_FUND = re.compile(r"(?<![A-Z])(OF|FUNDS?|NAVS?)(?![A-Z])|基金|净值|场外|开放式")
_FUND_NAME = re.compile(
    r"联接|混合|QDII|FOF|持有期|发起式|(指数|增强)[ACE]$"
    r"|..(?<!公司|企业|转换)(债券|股票|货币)[ABCE型]?$"
    r"|^(?![上深中国]证|.*指数$).*(基金|ETF|LOF)"
)
# No fund off the exchanges has a code of these boards, of the listed funds or of an index.
_NO_OPEN_FUND = re.compile(r"60|688|30|399|1[568]|5(?!19)")


def unmodelled_symbol(text: str, market: str = "", name: str = "") -> str | None:
    """The symbol of a Hong Kong share or of a fund off the exchanges, if the text is one.

    Their bare codes look like mainland shares', so `market` has all that a file says of the row's
    market, kind or currency, and `name` has the security's name. A stated exchange outranks both.

    >>> unmodelled_symbol("02318"), unmodelled_symbol("700", market="HKEX")
    ('02318.HK', '00700.HK')
    >>> unmodelled_symbol("002190", market="基金"), unmodelled_symbol("510300", market="基金")
    ('002190.OF', None)
    """
    plain = _plain(text)
    if found := _WRITTEN_HONG_KONG.fullmatch(plain):
        return f"{found[found.lastindex or 0]:0>5}.HK"
    if found := _WRITTEN_FUND.fullmatch(plain):
        return f"{found[1] or found[2]}.OF"
    if not (bare := re.fullmatch(r"([0-9]{1,6})(\.0+)?", plain)):
        return None
    code, market = bare[1], market.upper()
    of_fund = _SAYS_FUND.search(market) or _FUND_NAME.search(name.strip().upper())
    if len(code) < 6 and _SAYS_HONG_KONG.search(market):
        return f"{code:0>5}.HK"
    return f"{code:0>6}.OF" if of_fund and not _NO_OPEN_FUND.match(code.zfill(6)) else None


def _plain(text: str) -> str:
    return text.strip().strip("='\"").strip().upper()


def market_named(name: str) -> str | None:
    """The market that a vendor's name for it means: `XSHG` and `SSE` are `SH`."""
    return _MARKET_OF_NAME.get(name.strip().upper())


def market_of_code(code: str) -> str | None:
    """The market that six digits imply. None for `000xxx`, which both exchanges use."""
    return next((market for market, starts in _PREFIXES.items() if code.startswith(starts)), None)


def split_symbol(text: str) -> tuple[str, str | None] | None:
    """The code and the stated market of `sh600016`, `600016.XSHG`, `'000001`, `1` or `ic2009`.

    None when the text is no symbol.
    """
    plain = _plain(text)
    if future := _WRITTEN_FUTURE.fullmatch(plain):
        return future[1], FUTURES_MARKET
    if index := _WRITTEN_INDEX.fullmatch(plain):
        return _compiled_index(index[1], index[2])
    match = _WRITTEN.fullmatch(plain)
    if not match or not int(match[2]):
        return None
    markets = {market_named(name) for name in (match[1], match[3]) if name}
    # A spreadsheet drops all of a code's leading zeros or none, so `02318` is no short `002318`.
    cannot_pad = len(match[2]) < 6 and (markets or match[2].startswith("0"))
    if None in markets or len(markets) > 1 or cannot_pad:
        return None
    return match[2].zfill(6), next(iter(markets), None)


def _compiled_index(code: str, compiler: str) -> tuple[str, str] | None:
    """`000985.CSI` is the index that Shanghai publishes as `000985.SH`, and takes that symbol."""
    if SYMBOL.fullmatch(f"{code}.{compiler}"):
        return code, compiler
    for market in {"CSI": ("SH", "SZ"), "CNI": ("SZ",)}.get(compiler, ()):
        if SYMBOL.fullmatch(symbol := f"{code}.{market}") and is_index(symbol):
            return code, market
    return None


def resolve_bare(text: str) -> str:
    """The symbol that a person means, with or without its market. Raises UsageError if in doubt.

    >>> resolve_bare("600977"), resolve_bare("IC2009"), resolve_bare("sz000001")
    ('600977.SH', 'IC2009.CFX', '000001.SZ')
    """
    parts = split_symbol(text)
    # Only a spreadsheet drops leading zeros: from a person, five digits are a slip.
    if parts is None or parts[0] not in text.upper():
        raise UsageError(
            f'{text!r} is no symbol: write six digits and the market, like "600016.SH".'
        )
    code, stated = parts
    if market := stated or market_of_code(code):
        return f"{code}.{market}"
    if code.startswith("000"):
        raise UsageError(
            f'{text!r} may be a Shenzhen share or a Shanghai index: write "{code}.SZ" or '
            f'"{code}.SH".'
        )
    raise UsageError(f'{text!r} does not tell its market: add it, like "600016.SH".')
