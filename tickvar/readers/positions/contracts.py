"""The symbols of listed futures and options, from the codes that position files give them."""

import re
from datetime import date

from tickvar.market.symbols import is_future, split_symbol
from tickvar.readers.positions.statement import Security

_PRODUCTS = {
    "CFX": "IF IH IC IM IO HO MO TS TF T TL",
    "SHF": "CU AL ZN PB NI SN AO AD AU AG RB WR HC SS FU BU RU BR SP OP",
    "INE": "SC LU NR BC EC",
    "DCE": "A B M Y P C CS JD RR LH FB BB LG L V PP EG EB PG BZ J JM I",
    "ZCE": "WH PM RI LR JR CF CY SR OI RS RM AP CJ PK TA MA FG SA UR ZC SF SM PF PX SH PR PL",
    "GFE": "SI LC PS PT PD",
}
_EXCHANGE_OF = {product: name for name, listed in _PRODUCTS.items() for product in listed.split()}
# Product, month, and for an option its right and strike. The exchange may stand on either side.
_CONTRACT = re.compile(
    r"(?:[A-Z]{3,5}\.)?([A-Z]{1,2})([0-9]{3,4})(?:-?([CP])-?([0-9]{3,6}))?(?:[. ][A-Z]+)?"
)
_ETF_OPTION = re.compile(r"([19]00[0-9]{5})(?:[. ][A-Z]+)?")
_ETF_OPTION_BY_TERMS = re.compile(r"[0-9]{6}[CP][0-9]{4}[A-Z][0-9]{5,6}[A-Z]?([. ][A-Z]+)?")
_SHORT_YEAR = re.compile(r"([A-Z]{2})([0-9])([0-9]{2}(?:-.*)?\.ZCE)")


def listed_derivative(code: str) -> Security | None:
    """The future or option with a code in capitals, if it has the form of either."""
    if (parts := split_symbol(code)) and is_future(symbol := f"{parts[0]}.{parts[1]}"):
        return Security(symbol, "future", covered=True)
    if option := _ETF_OPTION.fullmatch(code):
        return Security(f"{option[1]}.{'SH' if code[0] == '1' else 'SZ'}", "option")
    if _ETF_OPTION_BY_TERMS.fullmatch(code):
        return Security(code, "option")
    if not (match := _CONTRACT.fullmatch(code)):
        return None
    product, month, right, strike = match.groups()
    # A continuous series, such as IF888, is no contract.
    if product in _EXCHANGE_OF and 1 <= int(month[-2:]) <= 12:
        terms = f"-{right}-{strike}" if right else ""
        code = f"{product}{month}{terms}.{_EXCHANGE_OF[product]}"
    return Security(code, "option" if right else "future")


def with_full_year(security: Security, day: date | None) -> Security:
    """Zhengzhou writes `TA305` for `TA2305`. The day of the holding tells the decade."""
    if not (day and security.symbol.endswith("ZCE")):
        return security
    if not (match := _SHORT_YEAR.fullmatch(security.symbol)):
        return security
    year = day.year - 1 + (int(match[2]) - day.year + 1) % 10
    return security._replace(symbol=f"{match[1]}{year % 100:02}{match[3]}")
