"""Tables of yield curves: with a column for each term, or with a row for each."""

import re
import unicodedata

from tickvar.market.yield_symbols import curve_name, is_known_curve
from tickvar.readers.contract import Kind
from tickvar.readers.layouts import known
from tickvar.readers.layouts.headings import locate
from tickvar.readers.layouts.layout import Layout, has_signs, read_heading
from tickvar.readers.layouts.match import Match

LAYOUT = Layout(
    known.YIELD_CURVES,
    Kind.DAILY_BARS,
    {
        "date": f"{known.DATE} time datetime 时间 workTime 指标名称",
        "curve": "curve curve_name yield_curve yield_curve_name 曲线名称 曲线 收益率曲线",
        "curve_type": "curve_type 曲线类型 收益率类型",
        "term": "标准期限(年) 期限(年) curve_term term tenor term(years) maturity 期限 标准期限 "
        "标准期限说明 待偿期",
        "yield": "yield ytm 到期收益率 收益率 收益率% rate",
    },
)
_YEARS, _MONTHS = "年期?|Y|YRS?|YEARS?", "个?月期?|M|MO|MOS|MTHS?|MONTHS?"
_TERM = re.compile(
    rf"(?P<curve>.*?)[:_ ]*(?P<count>[0-9]+(?:\.[0-9]+)?)[ -]?(?:(?P<years>{_YEARS})|{_MONTHS})"
)
_YEARS_ALONE = re.compile(r"\+?[0-9]*[.,]?[0-9]+(E[-+]?[0-9]{1,2})?")
_UNDER_A_MONTH = re.compile(r"[0-9]+ ?(D|DAYS?|W|WEEKS?|[天日周])|隔夜|O/?N")
_UNIT_FIRST = re.compile(r"([MY])_?([0-9]+)")
# A vendor writes one month as 0.08 of a year.
_ROUNDING_MONTHS = 0.06


def curve_match(header: list[str], first_line: int, sample: list[list[str]]) -> Match | None:
    """A wide table's fields are named like `yield 120 GOV`: the months, then any curve."""
    positions = locate(header, LAYOUT.names)
    if "date" not in positions:
        return None
    if not positions.keys() >= {"term", "yield"}:
        terms = {f"yield {term}": at for at, cell in enumerate(header) if (term := _term_of(cell))}
        named = "curve" in positions or any(len(field.split()) > 2 for field in terms)
        if len(terms) < (1 if named else 2):
            return None
        positions = {f: at for f, at in positions.items() if f not in ("term", "yield")} | terms
    names = {read_heading(cell)[0] for cell in header}
    if "curve" not in positions and has_signs(names, known.SYMBOL.replace(" ", "|")):
        return None  # It lists bonds or funds, with their own terms and yields.
    return Match(LAYOUT, header, positions, first_line, sample, headings=tuple(header))


def months_of(text: str) -> int | None:
    """Of a term like `3月`, `10Y` or `0.5`, which is in years. None unless it is whole months."""
    plain = _plain(text)
    if match := _TERM.fullmatch(plain):
        months = float(match["count"]) * (12 if match["years"] else 1)
    elif _YEARS_ALONE.fullmatch(plain):
        months = 12 * float(plain.replace(",", "."))
    else:
        return None
    whole = round(months)
    return whole if 0 < whole < 1000 and abs(months - whole) < _ROUNDING_MONTHS else None


def is_term(text: str) -> bool:
    """Whether it is a length of time, of whole months or not."""
    return any(form.fullmatch(_plain(text)) for form in (_TERM, _YEARS_ALONE, _UNDER_A_MONTH))


def _term_of(heading: str) -> str | None:
    """Its months, and its curve if it names one, as `中债国债到期收益率:10年` does."""
    match, months = _TERM.fullmatch(_plain(heading)), months_of(heading)
    if not (match and months):
        return None
    if not (curve := curve_name(match["curve"])):
        return str(months)
    return f"{months} {curve}" if is_known_curve(curve) else None


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).upper().strip(" \t\"'\ufeff=")
    plain = plain.removesuffix("(%)").strip()
    return f"{match[2]}{match[1]}" if (match := _UNIT_FIRST.fullmatch(plain)) else plain
