"""Symbols as tickvar writes them (`600016.SH`, `IC2009.CFX`), and as vendors do."""

import re

from tickvar.errors import UsageError
from tickvar.market.contract_codes import (
    EXCHANGE_NAMES,
    FUTURE,
    FUTURES_MARKET,
    INDEX_FUTURE,
    OPTION,
    lacks_decade,
    written_contract,
)
from tickvar.market.instruments import FACTOR_SERIES, instrument
from tickvar.market.venues import rate_symbol
from tickvar.market.yield_symbols import YIELD_SYMBOL, curve_name, split_yield, yield_symbol

# Codes under a compiler's own name, but for those of an index that has an exchange's symbol.
_COMPILED = (
    r"(?!000|399|93|95)[0-9H][0-9]{5}\.CSI|(?!399|98)(?:[0-9]{2}|CN)[0-9]{4}\.CNI"
    r"|[0-9]{6}\.SI|[0-9]{6,7}\.WI"
)
_OTHER_VENUES = r"[0-9]{5}\.HK|HS[A-Z]{1,6}\.HI|[A-Z]{3}CNY\.FX|[0-9]{6}\.OF|[0-9]{6,9}\.IB"
_FACTOR_SERIES = rf"[A-Z0-9][A-Z0-9._-]*\.(?:{'|'.join(FACTOR_SERIES)})"
SYMBOL = re.compile(
    rf"(?:[0-9]{{6}}\.(?:SH|SZ|BJ|CSMAR)|{FUTURE.pattern}|{_COMPILED}|{_OTHER_VENUES}"
    rf"|{OPTION.pattern}|{YIELD_SYMBOL.pattern}|{_FACTOR_SERIES})"
)


def is_index(symbol: str) -> bool:
    """An index has no tick, no price limit and no suspensions."""
    return instrument(symbol).kind == "index"


def is_fund(symbol: str) -> bool:
    return instrument(symbol).kind == "fund"


def is_future(symbol: str) -> bool:
    """It takes any name, since the columns of a table of returns need not be symbols."""
    return FUTURE.fullmatch(symbol) is not None


def is_option(symbol: str) -> bool:
    """It takes any name, as `is_future` does."""
    return OPTION.fullmatch(symbol) is not None


def tick_size(symbol: str) -> float | None:
    """The price step that moves are counted in, or None for an index. A bond's is a whole fen."""
    terms = instrument(symbol)
    return 0.01 if terms.kind in ("convertible", "other") else terms.tick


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
_FUTURES_MARKET_NAMES = EXCHANGE_NAMES[FUTURES_MARKET]
_WRITTEN_FUTURE = re.compile(
    rf"(?:(?:{_FUTURES_MARKET_NAMES})[._#: -]?)?({INDEX_FUTURE})"
    rf"(?:[._ -]?(?:{_FUTURES_MARKET_NAMES}))?"
)
_WRITTEN_INDEX = re.compile(r"([0-9A-Z]{6,7})[._ -](CSI|CNI|SI|WI)")


_HONG_KONG_NAMES = "HK|HKG|XHKG|HKEX|SEHK"
_WRITTEN_HONG_KONG = re.compile(
    rf"(?:(?:{_HONG_KONG_NAMES})[._#: -]?|116\.)([0-9]{{1,5}})"
    rf"|([0-9]{{1,5}})[._ -]?(?:{_HONG_KONG_NAMES})(?: EQUITY)?|(0[0-9]{{3,4}}|8[0-9]{{4}})"
)
_WRITTEN_FUND = re.compile(r"(?:OF|JJ|F)[._]?([0-9]{6})|([0-9]{6})[._ -]?(?:OF|OFCN|JJ)")
_SAYS_HONG_KONG = re.compile(rf"(?<![A-Z])({_HONG_KONG_NAMES}|HKD|HONG ?KONG)(?![A-Z])|港")
_SAYS_FUND = re.compile(r"(?<![A-Z])(OF|FUNDS?|NAVS?)(?![A-Z])|基金|净值|场外|开放式")
# No share or bond has such a name. A share's has four characters at most.
_FUND_NAME = re.compile(
    r"混合|联接|货币|.{4}股票|基金|纯债|短债|定开|持有期|发起式|QDII|FOF|LOF|ETF|理财|余额宝|现金"
    r"|指数(增强|型|\(?[A-E])|..(?<!企业|转换)债券[A-E型]?$|成长|精选|优选|蓝筹|回报|稳健|灵活|量化"
    r"|红利|主题|配置|增强"
)
_SHARE_CLASS_OR_BONDS = re.compile(r"[一-鿿]{5}.*[A-EHIY]类?$|债|[一-鿿]{7}(?<!公司)$")
# Indices are named after the same themes as funds are.
_INDEX_NAME = re.compile(r"^([上深中国]证|沪深|科创|\d)(?!.*(联接|混合|[A-E]$))|指数$")
_SHORTEST_FUND_NAME = 5
_MONEY_MARKET = re.compile(r"(?<![非字])货币|余额宝|现金(?!流)|MONEY ?MARKET", re.I)
# No fund off the exchanges has a code of these boards, of the listed funds or of an index.
_NO_OPEN_FUND = re.compile(r"60|688|30|399|1[568]|5(?!19)")
# The Hang Seng indices by vendors' codes and names, with no spaces. Futu's codes are numbers.
_HANG_SENG = {
    "HSI": "800000 恒生指数 恒指 HANGSENG HANGSENGINDEX",
    "HSTECH": "800700 HKTECH 恒生科技指数 恒生科技 HANGSENGTECH HANGSENGTECHINDEX",
    "HSCEI": "800100 HSCE 恒生中国企业指数 恒生国企指数 HANGSENGCHINAENTERPRISES",
    "HSCCI": "HSCC 恒生香港中资企业指数",
    "HSCI": "恒生综合指数",
}
_HANG_SENG_CODES = {
    name: code for code, names in _HANG_SENG.items() for name in (code, *names.split())
}
_MARKED_INDEX = re.compile(r"(?:\^|HK[._]?|1(?:00|24)\.)(\w+)|(\w+)[._](?:HK|HI|GI)")
_WRITTEN_INTERBANK = re.compile(r"IB[._]?([0-9]{6,9})|([0-9]{6,9})[._ -]?(?:IB|CY|XIBE|CIB)")
_SAYS_INTERBANK = re.compile(r"银行间|(?<![A-Z])(IB|NIB|XIBE|CFETS|INTERBANK)(?![A-Z])")
_WRITTEN_RATE = re.compile(r"(?!CNY)([A-Z]{3})[/_-]?CNY(=X|[._](?:FX|EX|IB|FXCM))?")


def stated_elsewhere(text: str, bare: bool = False) -> str | None:
    """The symbol of a text that is neither a mainland exchange's six digits nor an index future.

    Only daily data is read for these. With `bare`, a Hang Seng index or a rate needs no mark of its
    market. A code like `TA305.ZCE` is given as it is, and needs `with_full_year`.

    >>> [stated_elsewhere(text) for text in ("0700.HK", "^HSI", "hkdcny=x", "of000198", "0700")]
    ['00700.HK', 'HSI.HI', 'HKDCNY.FX', '000198.OF', None]
    >>> [stated_elsewhere(text) for text in ("rb2505", "10004497", "IB240011", "gov-12m.yld")]
    ['RB2505.SHF', '10004497.SH', '240011.IB', 'GOV-1Y.YLD']
    """
    plain = _plain(text)
    if re.fullmatch(_OTHER_VENUES, plain) or is_option(plain):
        return plain
    if (contract := written_contract(plain)) and _is_daily_contract(contract):
        return contract
    if bond := _WRITTEN_INTERBANK.fullmatch(plain):
        return f"{bond[1] or bond[2]}.IB"
    if (point := split_yield(plain)) and (curve := curve_name(point[0])):
        return yield_symbol(curve, point[1])
    if (rate := _WRITTEN_RATE.fullmatch(plain)) and (bare or rate[2]):
        return rate_symbol(rate[1])
    if re.fullmatch(r"[0-9]*(\.0+)?", plain):
        return None
    marked = _MARKED_INDEX.fullmatch(plain)
    name = marked[1] or marked[2] if marked else plain.replace(" ", "") * bare
    return f"{code}.HI" if (code := _HANG_SENG_CODES.get(name)) else hong_kong_or_fund(plain)


def _is_daily_contract(symbol: str) -> bool:
    """Of the listed contracts, options on commodities are not modelled."""
    if is_future(symbol):
        return not instrument(symbol).is_index_future
    return is_option(symbol) or (lacks_decade(symbol) and "-" not in symbol)


def interbank_bond(text: str, market: str) -> str | None:
    """The symbol of a bare code whose row names the interbank market."""
    plain = _plain(text)
    coded = re.fullmatch("[0-9]{6,9}", plain)
    return f"{plain}.IB" if coded and _SAYS_INTERBANK.search(market.upper()) else None


def named_like_a_fund(name: str, *, not_a_share: bool = False) -> bool:
    """Whether a name cannot be that of a share or a bond.

    With `not_a_share`, it is enough that it cannot be a share's.
    """
    name = name.upper().replace(" ", "")
    if re.search("公司|集团|股份", name):
        return False
    return bool(_FUND_NAME.search(name) or (not_a_share and _SHARE_CLASS_OR_BONDS.search(name)))


def is_money_market(words: str) -> bool:
    """Whether a fund's name or type is that of a money-market fund in yuan."""
    return bool(_MONEY_MARKET.search(words)) and not re.search("美元|港[币元]|QDII", words.upper())


def hong_kong_or_fund(text: str, market: str = "", name: str = "") -> str | None:
    """The symbol of a Hong Kong share or of a fund off the exchanges, if the text is one.

    Their bare codes look like mainland shares', so `market` has all that a file says of the row's
    market, kind or currency, and `name` has the security's name. A stated exchange outranks both.

    >>> hong_kong_or_fund("02318"), hong_kong_or_fund("700", market="HKEX")
    ('02318.HK', '00700.HK')
    >>> hong_kong_or_fund("002190", market="基金"), hong_kong_or_fund("510300", market="基金")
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
    # A market file has indices too, and shares whose four characters may spell a fund's word.
    name = name.strip()
    could_be = len(name) >= _SHORTEST_FUND_NAME and not _INDEX_NAME.search(name)
    of_fund = _SAYS_FUND.search(market) or (could_be and named_like_a_fund(name))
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
    if re.fullmatch(_FACTOR_SERIES, _plain(text)):
        return _plain(text)
    if symbol := stated_elsewhere(text):
        if lacks_decade(symbol):
            raise UsageError(
                f"{text!r} does not tell its decade: write two digits of the year, like "
                '"TA2305.ZCE".'
            )
        return symbol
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
