"""The codes of listed futures and options, as tickvar writes them and as vendors do."""

import re
from datetime import date

FUTURES_MARKET = "CFX"
# The products of each commodity exchange, so that a code needs no suffix. A product that is not
# listed here is still read when its code has one.
_COMMODITIES = {
    "SHF": "CU AL ZN PB NI SN AO AD AU AG RB WR HC SS FU BU RU BR SP OP",
    "INE": "SC LU NR BC EC",
    "DCE": "A B M Y P C CS JD RR LH FB BB LG L V PP EG EB PG BZ J JM I",
    "ZCE": "WH PM RI LR JR CF CY SR OI RS RM AP CJ PK TA MA FG SA UR ZC SF SM PF PX SH PR PL",
    "GFE": "SI LC PS PT PD",
}
COMMODITY_MARKETS = tuple(_COMMODITIES)
_PRODUCTS = _COMMODITIES | {FUTURES_MARKET: "IF IH IC IM IO HO MO TS TF T TL"}
EXCHANGE_OF = {product: market for market, own in _PRODUCTS.items() for product in own.split()}
EXCHANGE_NAMES = {
    FUTURES_MARKET: "CFX|CCFX|CFE|CFFEX|CFF_RE|CFF|CF|IF|ZJ|NF|中金所",
    "SHF": "SHF|SHFE|XSGE|SQ|SF|上期所",
    "INE": "INE|XINE|XSIE|上期能源",
    "DCE": "DCE|XDCE|DF|大商所",
    "ZCE": "ZCE|CZC|CZCE|XZCE|ZF|郑商所",
    "GFE": "GFE|GFEX|XGFE|GF|广期所",
}
_EXCHANGE_NAMED = {name: key for key, names in EXCHANGE_NAMES.items() for name in names.split("|")}

# Vendors' continuous series, such as IC00, RB88 and IC9999, have no month and are no contracts.
_MONTH = "(?:0[1-9]|1[0-2])"
INDEX_FUTURE = rf"(?:IF|IH|IC|IM)[1-9][0-9]{_MONTH}"
TREASURY_FUTURE = rf"(?:TS|TF|TL|T)[1-9][0-9]{_MONTH}"
COMMODITY_FUTURE = rf"[A-Z]{{1,2}}(?:0[1-9]|[1-7][0-9]){_MONTH}"
INDEX_OPTION = rf"(?:IO|HO|MO)[1-9][0-9]{_MONTH}-[CP]-[1-9][0-9]{{2,4}}"
FUTURE = re.compile(
    rf"(?:{INDEX_FUTURE}|{TREASURY_FUTURE})\.{FUTURES_MARKET}"
    rf"|{COMMODITY_FUTURE}\.(?:{'|'.join(COMMODITY_MARKETS)})"
)
# An option off the exchanges has a name of the user's choice, which starts with a letter.
OPTION = re.compile(
    rf"100[0-9]{{5}}\.SH|900[0-9]{{5}}\.SZ|{INDEX_OPTION}\.{FUTURES_MARKET}"
    r"|[A-Z][A-Z0-9_-]{0,29}\.OTC"
)

_NAMED = "|".join(EXCHANGE_NAMES.values())
_WRITTEN = re.compile(
    rf"(?:({_NAMED})[._#: -])?([A-Z]{{1,2}})([0-9]{{3,4}})(?:-?([CP])-?([0-9]{{3,6}}))?"
    rf"(?:[._ -]({_NAMED}))?"
)
_WRITTEN_FUND_OPTION = re.compile(
    r"(?:(?:SH|SSE|SHSE)[._]?)?(100[0-9]{5})(?:\.0+|[._ ]?(?:SH|SHO|SS|SSE|XSHG))?"
    r"|(?:(?:SZ|SZSE)[._]?)?(900[0-9]{5})(?:\.0+|[._ ]?(?:SZ|SZO|SZSE|XSHE))?"
)
_SHORT_YEAR = re.compile(rf"([A-Z]{{2}})([0-9])({_MONTH}(?:-.*)?\.ZCE)")
_CONTINUOUS = re.compile(r"([A-Z]{1,2})(?:L?[0-9]{1,4}(?:A[0-9]?)?|[_ ]?(?:主力|主连|连续|指数))")


def written_contract(code: str) -> str | None:
    """The future or listed option that a code in capitals stands for, modelled or not.

    Zhengzhou's year stays one digit, until `with_full_year` is given a day.

    >>> [written_contract(code) for code in ("SHFE.RB2505", "IO2506C4000", "10004497", "RB888")]
    ['RB2505.SHF', 'IO2506-C-4000.CFX', '10004497.SH', None]
    """
    if option := _WRITTEN_FUND_OPTION.fullmatch(code):
        return f"{option[1]}.SH" if option[1] else f"{option[2]}.SZ"
    if not (match := _WRITTEN.fullmatch(code)):
        return None
    prefix, product, month, right, strike, suffix = match.groups()
    market = EXCHANGE_OF.get(product) or _EXCHANGE_NAMED.get(prefix or suffix or "")
    if not market or not re.fullmatch(_MONTH, month[-2:]) or (len(month) == 3 and market != "ZCE"):
        return None
    return f"{product}{month}{f'-{right}-{strike}' if right else ''}.{market}"


def lacks_decade(symbol: str) -> bool:
    """Whether it is a code like `TA305.ZCE`, which serves for May 2013 and for May 2023."""
    return _SHORT_YEAR.fullmatch(symbol) is not None


def with_full_year(symbol: str, day: date) -> str:
    """The contract that a code means on a day near its life. Any other symbol stays as it is.

    >>> with_full_year("TA305.ZCE", date(2022, 11, 1))
    'TA2305.ZCE'
    """
    if not (match := _SHORT_YEAR.fullmatch(symbol)):
        return symbol
    year = day.year - 1 + (int(match[2]) - day.year + 1) % 10
    return f"{match[1]}{year % 100:02}{match[3]}"


def is_continuous(code: str) -> bool:
    """Whether a code that is no contract is a vendor's series of a product's contracts."""
    return (match := _CONTINUOUS.fullmatch(code)) is not None and match[1] in EXCHANGE_OF
