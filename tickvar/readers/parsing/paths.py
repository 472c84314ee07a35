"""The symbol, date and market that a path gives.

The search goes up from the file, and stops at the first folder that is not plainly part of a data
tree. So `sh/600977/tick/2018-01-15.csv` gives all three, and `20240102/backup/x.csv` gives none.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from tickvar.market.contract_codes import FUTURES_MARKET, INDEX_FUTURE, written_contract
from tickvar.market.symbols import market_named, market_of_code, stated_elsewhere

_MARKET = r"(sh|sz|bj|ss|sse|szse|shse|xshg|xshe)"
_CODE = re.compile(
    rf"(?:(?<![a-z]){_MARKET}[._#-]?|(?<![0-9a-z]))([0-9]{{6}})(?![0-9])(?:[._-]?{_MARKET}(?![a-z]))?"
)
_FUTURE = re.compile(rf"(?<![a-z])({INDEX_FUTURE})(?![0-9])(?:\.(?:cc?fx|cfe|cffex))?", re.I)
_DATE = re.compile(r"(?<![0-9])((?:19|20)\d\d)([-_.年]?)(\d\d?)(?:\2|月)(\d\d?)日?(?![0-9])")
_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
_NESTED_DATE = re.compile(r"/((?:19|20)\d\d)/(\d\d)/(\d\d)(?=[/.])")
_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|dat|day|lc[15]|xlsx?|parquet|zip|gz|bz2|xz))+$")
_MARKET_WORD = re.compile(r"(?<![a-z])(sh|sz|bj|sse|szse|xshg|xshe)(?:l[12])?(?![a-z])")
_CODE_ELSEWHERE = re.compile(
    r"(?<![0-9a-z])(?:hk[._]?\d{4,6}|(?:of|jj)[._]?\d{6}|\d{1,6}[._]?(?:hk|xhkg|of)"
    r"|\^hs[a-z]+|hs[a-z]+[._]h[ik]|[a-z]{3}[_-]?cny[._=](?:fx|ex|x))(?![0-9a-z])"
)
# What a download adds to the name of an index or a rate.
_ADDED_WORDS = re.compile(
    r"历史(数据|行情)|日线|行情|汇率|中间价|historical.data|\(\d\)"
    r"|(?<![a-z])(daily|history|prices?|data|rates?)(?![a-z])|(?<![0-9])(19|20)[-\d]{2,8}(?![0-9])"
)
_TONGDAXIN_MARKETS = {"31": "HK", "48": "HK", "71": "HK", "33": "OF", "34": "OF"}
_KIND_IN_NAME = re.compile(
    r"(?<![a-z])(hk|navs?)(?![a-z])|港股|净值|场外|开放式|^(fund|基金)(?=[ _-]?\d{6}(?!\d))"
)
_KIND_FOLDER = re.compile(r"hk|hong.?kong|港股|funds|navs?|fund.?navs?|(场外)?基金(净值)?|净值")
_INDEX_WORDS = ("index", "indices", "indexes", "指数")
_TREE_WORDS = re.compile(
    r"ticks?|tickdata|trades?|transactions?|snapshots?|stocks?|bars?|kdata|daily|day|minutes?|1m(in)?"
    r"|l2|level2|csv|symbol|code|date|market|逐笔成交|逐笔|分笔|日线|分钟"
    r"|(19|20)\d\d(0[1-9]|1[0-2])?|\d\d"
)


@dataclass(frozen=True)
class PathHints:
    code: str | None = None
    market: str | None = None
    day: date | None = None
    elsewhere: str | None = None  # a symbol like 00700.HK or HKDCNY.FX, in place of `code`
    says: str = ""  # a word for the kind of securities, as `hong_kong_or_fund` takes it


@dataclass(frozen=True)
class _Part:
    codes: frozenset[tuple[str, str | None]]
    days: frozenset[date]
    markets: frozenset[str | None]
    of_tree: bool  # it holds nothing else


def path_hints(path: str) -> PathHints:
    """The nearest part that has each. A part with two codes or two dates settles neither."""
    *_, folder, file = ["", *path.lower().split("/")]
    stem = _EXTENSIONS.sub("", file)
    said = _KIND_IN_NAME.search(stem) or _KIND_FOLDER.fullmatch(folder)
    parts: list[_Part] = []
    for name in reversed(_NESTED_DATE.sub(r"/\1-\2-\3", path.lower()).split("/")):
        part = _read_part(name)
        if parts and not part.of_tree and not _EXTENSIONS.search(name):
            break
        parts.append(part)
    codes = next((part.codes for part in parts if part.codes), frozenset())
    days = next((part.days for part in parts if part.days), frozenset())
    markets = next((part.markets for part in parts if part.markets), frozenset())
    elsewhere = _elsewhere(stem, said[0] if said else "")
    if contract := _contract(stem):
        # `m2012` in a share's folder is a month, and not soybean meal.
        elsewhere = None if codes else contract
    code, market = next(iter(codes)) if len(codes) == 1 and not elsewhere else (None, None)
    return PathHints(
        code,
        market or (next(iter(markets)) if len(markets) == 1 else None),
        next(iter(days)) if len(days) == 1 else None,
        elsewhere,
        said[0] if said else "",
    )


def fund_code(path: str) -> str | None:
    """The six bare digits in the name of a file of net asset values, which may be any six."""
    found = _CODE.finditer(path.lower().rpartition("/")[2])
    codes = {code[2] for code in found if not (code[1] or code[3] or _MONTH.fullmatch(code[2]))}
    return codes.pop() if len(codes) == 1 else None


def _contract(stem: str) -> str | None:
    """An option, or a treasury or commodity future, whose code begins a file's name."""
    code = re.sub(r"^\d+#|[ _-]?(daily|day|日线|行情|历史(数据|行情)).*", "", stem)
    return stated_elsewhere(code) if written_contract(code.upper()) else None


def _elsewhere(stem: str, says: str) -> str | None:
    """A code that states its market may stand anywhere in a name. Any other must be all of it."""
    if (own := re.fullmatch(r"(\d+)#(\d+)", stem)) and own[1] in _TONGDAXIN_MARKETS:
        return stated_elsewhere(f"{own[2]}.{_TONGDAXIN_MARKETS[own[1]]}")
    if stated := next(filter(None, map(stated_elsewhere, _CODE_ELSEWHERE.findall(stem))), None):
        return stated
    if code := re.fullmatch(r"(\d{4,5})(?:[ _-]?[^\x00-\x7f]+|[ _-](?:daily|[qh]fq))?", stem):
        # Four digits may as well be a year or a day.
        in_hong_kong = re.fullmatch(r"hk|hong.?kong|港股", says) and not _TREE_WORDS.fullmatch(
            code[1]
        )
        plain = re.fullmatch(r"0\d{4}", code[1])
        return stated_elsewhere(f"{code[1]}.HK") if plain or in_hong_kong else None
    return stated_elsewhere(_ADDED_WORDS.sub("", stem).strip(" _-"), bare=True)


@lru_cache(maxsize=4096)
def _read_part(name: str) -> _Part:
    stem = _EXTENSIONS.sub("", name)
    days: set[date] = set()
    codes: set[tuple[str, str | None]] = set()
    for match in _DATE.finditer(stem):
        if match[2] or len(match[3] + match[4]) == 4:
            with suppress(ValueError):
                days.add(date(int(match[1]), int(match[3]), int(match[4])))
                stem = stem.replace(match[0], " ")
    for match in _FUTURE.finditer(stem):
        codes.add((match[1].upper(), FUTURES_MARKET))
        stem = stem.replace(match[0], " ")
    for match in _CODE.finditer(stem):
        code, market = match[2], market_named(match[1] or match[3] or "")
        known = code.startswith("000") or market_of_code(code)
        # 201801 could be a B share, but in a path it is a month.
        if market or (known and not _MONTH.fullmatch(code)):
            codes.add((code, market))
            stem = stem.replace(match[0], " ")
    markets = {market_named(word) for word in _MARKET_WORD.findall(stem)}
    words = [word for word in re.split(r"[\s_=.#-]+", _MARKET_WORD.sub(" ", stem)) if word]
    if not markets and len(words) == 1 and words[0] in _INDEX_WORDS:
        markets, words = {"SH"}, []  # the codes that need a hint are Shanghai's, as indices
    # A code may be followed by the security's name.
    of_tree = all(_TREE_WORDS.fullmatch(w) or (codes and not w.isascii()) for w in words)
    return _Part(frozenset(codes), frozenset(days), frozenset(markets), bool(name) and of_tree)
