"""Yield curves by name, and the symbol of each of their terms, such as `GOV-10Y.YLD`."""

import re
import unicodedata
from functools import lru_cache

GOVERNMENT = "GOV"
YIELD_SYMBOL = re.compile(r"(\w+)-([1-9][0-9]{0,2})([MY])\.YLD")
# Each curve's short name, and what it is called less the words that every curve's name has.
_CURVES = {
    GOVERNMENT: "国债 中国国债 GOVERNMENT GOVT TREASURY CGB",
    "CDB": "国开债 国开行 国开 政策性金融债国开行 DEVELOPMENTBANK",
    "ADBC": "农发行债 农发债 农发 政策性金融债农发行 AGRICULTURALDEVELOPMENTBANK",
    "EXIM": "进出口行债 口行债 进出口债 政策性金融债进出口行 EXPORTIMPORTBANK",
    "LOCAL": "地方政府债 地方债 LOCALGOVERNMENT",
    "RAIL": "铁道债 RAILWAY",
    "CORP": "企业债 CORPORATE ENTERPRISE",
    "MTN": "中短期票据 中短票 CPNOTE COMMERCIALPAPERNOTE",
    "LGFV": "城投债 CHENGTOU URBANINVESTMENT",
    "BANK": "商业银行普通债 FINANCIALOFCOMMERCIALBANK COMMERCIALBANK",
    "TIER2": "商业银行二级资本债 二级资本债",
    "AT1": "商业银行无固定期限资本债 商业银行无固定期限资本债行权",
    "NCD": "商业银行同业存单 同业存单",
    "BROKER": "证券公司债",
    "ABS": "资产支持证券",
}
_SHORT_NAMES = {name: short for short, names in _CURVES.items() for name in (short, *names.split())}
_COMMON_WORDS = re.compile(
    r"^中债|(到期)?收益率|曲线|(?<![A-Z])(CHINA ?BOND|CHINA|BONDS?|YIELDS?|CURVES?|YTM)(?![A-Z])"
)
_RATING = re.compile(r"(?<![A-Z])(A{1,3}|B{1,3}|C{1,3})(?:\(?(2)\)?|(\+|PLUS)|(-|MINUS))?\)?$")


@lru_cache(maxsize=1024)
def curve_name(text: str) -> str | None:
    """The short name of a curve, from any of its names. None if the text has no word in it.

    A curve that is not known keeps its own words, so its name is the same in every file.

    >>> [curve_name(text) for text in ("government", "中债企业债收益率曲线(AA+)", "my curve 2")]
    ['GOV', 'CORP_AAPLUS', 'MY_2']
    """
    family, rating = _family_and_rating(text)
    name = _SHORT_NAMES.get(family.replace("_", ""), family)
    return "_".join(filter(None, (name, rating))) or None


def is_known_curve(text: str) -> bool:
    """Whether it names one of ChinaBond's curves."""
    return _family_and_rating(text)[0].replace("_", "") in _SHORT_NAMES


def yield_symbol(curve: str, months: int) -> str:
    """`curve` is a short name.

    >>> yield_symbol("GOV", 3), yield_symbol("GOV", 120)
    ('GOV-3M.YLD', 'GOV-10Y.YLD')
    """
    return f"{curve}-{months}M.YLD" if months % 12 else f"{curve}-{months // 12}Y.YLD"


def split_yield(symbol: str) -> tuple[str, int] | None:
    """The curve and the term in months, or None if the symbol is not that of a yield."""
    match = YIELD_SYMBOL.fullmatch(symbol)
    return (match[1], int(match[2]) * (12 if match[3] == "Y" else 1)) if match else None


def _family_and_rating(text: str) -> tuple[str, str]:
    words = unicodedata.normalize("NFKC", text).upper().strip()
    words = _COMMON_WORDS.sub(" ", words).strip()
    rating = ""
    if found := _RATING.search(words):
        notch = found[2] or ("PLUS" if found[3] else "MINUS" if found[4] else "")
        words, rating = words[: found.start()], found[1] + notch
    return "_".join(re.findall(r"[^\W_]+", words)), rating
