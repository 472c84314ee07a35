"""What vendors' tables of options, futures and bonds call each term, and how they write it."""

import re
from collections.abc import Callable
from typing import NamedTuple

from tickvar.market.symbols import market_of_code, split_symbol


class VendorTerm(NamedTuple):
    """The column `field` gives a `term` of these `kinds`. `plain` puts a cell in tickvar's form."""

    field: str
    term: str
    kinds: tuple[str, ...]
    plain: Callable[[str], str | None] = lambda text: text


HEADINGS = {
    "issuer_name": "issuer_name B_INFO_ISSUER issuerupdated 发行人 发行主体 发行人名称 发行人全称 "
    "债务主体",
    "underlying_code": "underlying_order_book_id opt_code stk_code stk_cd stock_code "
    "underlying_code 正股代码 标的代码 标的证券代码 标的券名称及代码 标的证券简称(代码) 合约标的",
    "contract_size": "contract_multiplier per_unit contract_unit contract_size 合约单位 合约乘数",
    "quote_unit": "quote_unit 报价单位",
    "exercise_price": "strike_price exercise_price 行权价 行权价格 执行价格",
    "call_put": "call_put call_or_put contract_type 期权类型 合约类型 认购认沽 类型",
    "last_day": "delist_date de_listed_date last_trade_date lasttrade_date 最后交易日 摘牌日期",
    "end_date": "maturity_date expire_date expiry_date B_INFO_MATURITYDATE 到期日 到期日期 "
    "到期时间 到期兑付日 兑付日",
    "margin": "保证金率 保证金比例 交易保证金率",
    "conv_price": "conv_price 转股价 转股价格 最新转股价",
    "first_conv_price": "first_conv_price 初始转股价 初始转股价格",
    "conv_start": "conv_start_date conversion_start_date 转股起始日 转股开始日 开始转股日",
    "maturity_price": "maturity_price maturity_put_price 到期赎回价 到期赎回价格",
    "rate_clause": "rate_clause 利率说明",
    "coupon": "B_INFO_COUPONRATE couponrate2 coupon 票面利率 票面利率% 票面年利率 当期票面利率 "
    "票面利率(当期) 票面利率(发行时) 票息",
    "frequency": "pay_per_year interest_freq coupon_frequency B_INFO_INTERESTFREQUENCY "
    "interestfrequency 每年付息次数 年付息次数 付息频率 付息周期 付息方式",
    "value_date": "value_date carry_date B_INFO_CARRYDATE issue_date 起息日 起息日期 起息时间",
    "is_perpetual": "is_perpetual perpetualornot 是否永续 是否永续债",
    "rate_type": "rate_type interest_type coupon_type B_INFO_INTERESTTYPE 利率类型 息票类型 "
    "息票品种 计息方式",
    "special_terms": "clause clauseabbr special_terms 特殊条款 含权类型",
    "has_options": "embeddedopt 是否含权 是否含权债",
}
# The headings of a code in these tables are the signs of a vendor's own conventions.
VENDORS = "ts_code|order_book_id|S_INFO_WINDCODE"

_PERIOD = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d{8}),票面利率:([\d.]+)%")
_FREQUENCIES = {
    "0": "到期|贴现|零息|利随本清|ZERO|DISCOUNT",
    "2": "半年|^(M6|6M|6个?月)$|SEMI",
    "4": "季|^(M3|3M|3个?月)$|QUARTER",
    "1": "年|^(Y1|1Y|M12|12M|12个?月)$|ANNUAL",
    "12": "^[按每1]?个?月|^(M1|1M)$|MONTH",
}
# Wind's database writes 501001000 for a floating rate, and 501003000 for one that steps up.
_FEATURES = {
    "perpetual": "永续|延期|续期|PERPETUAL",
    "floating": "浮动|FLOAT|^501001000",
    "callable": "赎回|回售|调整票面|提前偿还|累进|CALL|PUT|^501003000",
}
_YES = re.compile(r"是|Y|YES|TRUE|1(\.0)?", re.I)


def _underlying(text: str) -> str:
    """From `OP510050.SH` or `50ETF(510050)`. A spreadsheet may have dropped a share's zeros."""
    named = re.search(r"\((\d{6})\)", text)
    parts = split_symbol(named[1] if named else text.removeprefix("OP"))
    if parts is None:
        return text
    return f"{parts[0]}.{parts[1] or market_of_code(parts[0]) or 'SZ'}"


def _schedule(clause: str) -> str | None:
    """Tushare's `20171113-20181112,票面利率:0.20%;...`. A clause in prose gives none."""
    periods = _PERIOD.findall(clause)
    return "; ".join(f"{y}-{m}-{d} {float(rate) / 100:g}" for y, m, d, _, rate in periods) or None


def _end_of_schedule(clause: str) -> str | None:
    """Tushare ends the last period on the eve of redemption, also when a bond is called."""
    return periods[-1][3] if (periods := _PERIOD.findall(clause)) else None


def _frequency(text: str) -> str:
    return next((n for n, words in _FREQUENCIES.items() if re.search(words, text.upper())), text)


def _feature(text: str) -> str | None:
    return next((name for name, words in _FEATURES.items() if re.search(words, text.upper())), None)


def _flagged(feature: str) -> Callable[[str], str | None]:
    return lambda text: feature if _YES.fullmatch(text) else None


# "other" is the kind of a bond on an exchange, until it has terms.
_BONDS, _CONVERTIBLES = ("bond", "other"), ("convertible", "other")
_DEBT, _CONTRACTS = ("convertible", *_BONDS), ("option", "future")
# Of those that give one term, the first that has a value counts. tickvar's own column goes first.
VENDOR_TERMS = (
    VendorTerm("issuer_name", "issuer", _BONDS),
    VendorTerm("underlying_code", "underlying", ("option", *_CONVERTIBLES), _underlying),
    VendorTerm("contract_size", "multiplier", _CONTRACTS),
    VendorTerm("exercise_price", "strike", ("option",)),
    VendorTerm("call_put", "option_type", ("option",)),
    VendorTerm("last_day", "expiry", ("convertible", *_CONTRACTS)),
    VendorTerm("end_date", "expiry", _CONTRACTS),
    VendorTerm("rate_clause", "expiry", ("convertible",), _end_of_schedule),
    VendorTerm("end_date", "maturity", _DEBT),
    VendorTerm("margin", "margin_rate", ("future",)),
    VendorTerm("conv_price", "conversion_price", _CONVERTIBLES),
    VendorTerm("first_conv_price", "conversion_price", _CONVERTIBLES),
    VendorTerm("conv_start", "conversion_start", _CONVERTIBLES),
    VendorTerm("maturity_price", "redemption_price", _CONVERTIBLES),
    VendorTerm("rate_clause", "coupon_schedule", _CONVERTIBLES, _schedule),
    VendorTerm("coupon", "coupon_rate", _DEBT),
    VendorTerm("frequency", "coupons_per_year", _DEBT, _frequency),
    VendorTerm("value_date", "accrual_start", _DEBT),
    VendorTerm("is_perpetual", "feature", _BONDS, _flagged("perpetual")),
    VendorTerm("special_terms", "feature", _BONDS, _feature),
    VendorTerm("rate_type", "feature", _BONDS, _feature),
    VendorTerm("has_options", "feature", _BONDS, _flagged("callable")),
)
