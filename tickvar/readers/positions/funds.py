"""Tells a fund that is bought from its manager from the listed security with the same digits."""

import re

from tickvar.errors import ReadError
from tickvar.market import symbols
from tickvar.messages.phrase import phrase
from tickvar.readers.positions.securities import HONG_KONG, OFF_EXCHANGE, off_exchange_fund
from tickvar.readers.positions.statement import Security

# Only funds on an exchange have these codes. Any other may be one that is bought from its manager.
_EXCHANGE_TRADED = re.compile(
    r"(?!51008[01]|56000)(51[0-8]|508|551|56[0-3]|58[89]|15[89])[0-9]{3}|520[5-9][0-9]{2}"
)
# These are listed, and are sold by their managers too, under the same code.
_SOLD_BOTH_WAYS = ("16", "501", "502", "506")
# Of shares' codes, only those of Shenzhen's main board are funds' too.
_SHARED_WITH_SHARES = "00"
_LISTED_MONEY_FUND = re.compile(r"511[6-9][0-9]{2}\.SH|15900[135]\.SZ")


def is_money_fund(security: Security, called: str) -> bool:
    """`called` has its name, and what its account or a column of kinds says of it."""
    listed = bool(_LISTED_MONEY_FUND.fullmatch(security.symbol))
    return security.kind == "fund" and (listed or symbols.is_money_market(called))


def named_like_a_fund(name: str, listed: Security | None) -> bool:
    """Whether a name cannot be that of the share or the bond that its code is on an exchange."""
    share = listed.symbol if listed and listed.kind == "share" else ""
    if share and not share.startswith(_SHARED_WITH_SHARES):
        return False
    return symbols.named_like_a_fund(name, not_a_share=bool(share))


def is_exchange_traded(symbol: str, name: str) -> bool:
    """Whether the code or the name of a fund, or of its account, shows that it is listed."""
    by_name = "ETF" in name.upper() and "联接" not in name
    return by_name or bool(_EXCHANGE_TRADED.match(symbol))


def bought_from_manager(
    code: str, listed: Security | None, venue: str | None, name: str, said: bool, fractional: bool
) -> Security | None:
    """The fund off the exchanges that a table's row holds, or None if it holds no such fund.

    `listed` is what the code is on an exchange, and `said` is whether a column calls it a fund.
    Raises ReadError where the code names an exchange that has no such fund.
    """
    if venue == HONG_KONG or (listed and listed.kind in ("hong_kong", "future", "option")):
        return None
    is_share = listed is not None and listed.kind == "share"
    if listed and is_share and not listed.symbol.startswith(_SHARED_WITH_SHARES):
        return None
    if not re.fullmatch(r"[0-9]{1,6}(\.0+)?", code):
        if listed and is_share and (said or re.search("混合|联接", name)):
            raise ReadError(
                phrase(
                    "{code} is a share, and the row describes a fund: write a fund off the "
                    "exchanges as {digits}.OF.",
                    code=code,
                    digits=listed.symbol[:6],
                )
            )
        return None
    if venue == OFF_EXCHANGE and (said or fractional):
        unlisted = True
    elif listed and listed.kind == "fund":
        by_name = re.search("混合|联接|债券|货币|股票", name) and not code.startswith(
            _SOLD_BOTH_WAYS
        )
        by_code = code.startswith("519") and venue is None
        unlisted = bool(fractional or by_name or by_code) and not is_exchange_traded(
            listed.symbol, name
        )
    else:
        no_share = fractional and not (listed and listed.kind in ("share", "index", "b_share"))
        unlisted = said or no_share or named_like_a_fund(name, listed)
    return off_exchange_fund(f"{int(float(code)):06}") if unlisted else None
