"""The symbols of futures and options, from the codes that position files give them."""

import re
from datetime import date

from tickvar.market import contract_codes
from tickvar.market.symbols import is_future, is_option, split_symbol
from tickvar.readers.positions.statement import Kind, Security

# Product, month, and for an option its right and strike. Any word may stand for the exchange.
_CONTRACT = re.compile(
    r"(?:[A-Z]{3,5}\.)?([A-Z]{1,2}[0-9]{3,4}(-?[CP]-?[0-9]{3,6})?|[19]00[0-9]{5})(?:[. ][A-Z]+)?"
)
_ETF_OPTION_BY_TERMS = re.compile(r"[0-9]{6}[CP][0-9]{4}[A-Z][0-9]{5,6}[A-Z]?([. ][A-Z]+)?")


def listed_derivative(code: str) -> Security | None:
    """The future or option with a code in capitals, if it has the form of either.

    A continuous series and an option on a commodity have such codes too, and are not covered.
    """
    if (parts := split_symbol(code)) and is_future(symbol := f"{parts[0]}.{parts[1]}"):
        return _security(symbol, "future")
    if _ETF_OPTION_BY_TERMS.fullmatch(code):
        return Security(code, "option")
    if not (match := _CONTRACT.fullmatch(code)):
        return None
    written = contract_codes.written_contract(code) or contract_codes.written_contract(match[1])
    return _security(written or code, "option" if match[2] or match[1].isdigit() else "future")


def with_full_year(security: Security, day: date | None) -> Security:
    """Zhengzhou writes `TA305` for `TA2305`. The day of the holding tells the decade."""
    if not (day and contract_codes.lacks_decade(security.symbol)):
        return security
    return _security(contract_codes.with_full_year(security.symbol, day), security.kind)


def _security(symbol: str, kind: Kind) -> Security:
    return Security(symbol, kind, covered=is_future(symbol) or is_option(symbol))
