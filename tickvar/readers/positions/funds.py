"""Tells a fund that is bought from its manager from the listed security with the same digits."""

import re

from tickvar.errors import ReadError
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
# No share or bond has such a name. A share's has four characters at most.
_FUND_NAME = re.compile(
    r"混合|联接|货币|.{4}股票|基金|纯债|短债|定开|持有期|QDII|FOF|LOF|ETF|理财|指数(增强|型|\(?[A-E])"
    r"|债券[A-E]$|成长|精选|优选|蓝筹|回报|稳健|灵活|量化|红利|主题|配置|增强|余额宝|现金"
)
_SHARE_CLASS_OR_BONDS = re.compile(r"[一-鿿]{5}.*[A-EHIY]类?$|债|[一-鿿]{7}(?<!公司)$")
_MONEY_FUND = re.compile(r"(?<![非字])货币|余额宝|现金(?!流)|MONEY ?MARKET")
_LISTED_MONEY_FUND = re.compile(r"511[6-9][0-9]{2}\.SH|15900[135]\.SZ")
_ABROAD = re.compile("美元|港[币元]|QDII")


def is_money_fund(security: Security, called: str) -> bool:
    """`called` has its name, and what its account or a column of kinds says of it."""
    if security.kind != "fund" or _ABROAD.search(called := called.upper()):
        return False
    return bool(_LISTED_MONEY_FUND.fullmatch(security.symbol) or _MONEY_FUND.search(called))


def named_like_a_fund(name: str, listed: Security | None) -> bool:
    """Whether a name cannot be that of the share or the bond that its code is on an exchange."""
    name = name.upper().replace(" ", "")
    if re.search("公司|集团|股份", name):
        return False
    if listed and listed.kind == "share":
        if not listed.symbol.startswith(_SHARED_WITH_SHARES):
            return False
        return bool(_FUND_NAME.search(name) or _SHARE_CLASS_OR_BONDS.search(name))
    return bool(_FUND_NAME.search(name))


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
                f"{code} is a share, and the row describes a fund: write a fund off the "
                f"exchanges as {listed.symbol[:6]}.OF."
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
