"""Numbers as vendors and spreadsheets write them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Integers, Mask

MISSING = ["", "-", "--", "none", "null", "nan", "na", "n/a", "#n/a", "\\n", "."]
_DECIMAL_COMMA = r"^[-+]?(\d*,(\d{1,2}|\d{4,})|(0|\d{4,})?,\d+|[\d.]+\.\d{3},\d+)([eE][-+]?\d+)?%?$"
_DECIMAL_POINT = r"^[-+]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})?\.\d+|[\d,]+,\d{3}[.,]\d+)%?$"
_GROUPED = r"^[-+]?[1-9]\d{0,2}(%s\d{3})+(%s\d*)?$"
# Whole numbers: in these, `1,200` can only be twelve hundred.
_COUNTS = ("volume", "amount", "sequence", "shares")
# These may be written as `30%`.
_FRACTIONS = ("return", "weight", "yield")
# Volume and turnover may be shortened, as in `3.10B` or `12万`.
_SHORTENED = ("volume", "amount")
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9, "万": 1e4, "亿": 1e8, "万亿": 1e12}


def tidy(column: pl.Series) -> pl.Series:
    """Without padding, full-width digits, or the marks that make Excel keep a cell as text."""
    return column.str.normalize("NFKC").str.strip_chars(" \t\n\ufeff\u200b'\"=")


class NumberParser:
    """Parses the numeric columns of one file, which share one decimal mark."""

    def __init__(self, decimal_comma: bool | None = None) -> None:
        self._decimal_comma = decimal_comma

    def parse(
        self, columns: Mapping[str, pl.Series], lines: Integers
    ) -> tuple[dict[str, Floats], dict[str, Mask]]:
        """Values, NaN where missing; and the cells that are no number, in columns with any."""
        cast = {name: column.cast(pl.Float64, strict=False) for name, column in columns.items()}
        untidy = {
            name: _bare(column)
            for name, column in columns.items()
            if self._decimal_comma or cast[name].null_count() > column.null_count()
        }
        if self._decimal_comma is None and any(
            c.str.contains(r"\d,\d").any() for c in untidy.values()
        ):
            untidy = {name: _bare(column) for name, column in columns.items()}
            self._decimal_comma = _has_decimal_comma(untidy, lines)
        values, bad = {}, {}
        for name in columns:
            if name in untidy:
                values[name], bad[name] = self._parse_untidy(untidy[name], _field(name))
            else:
                values[name] = cast[name].to_numpy()
            if (infinite := np.isinf(values[name])).any():
                bad[name] = bad.get(name, False) | infinite
        return values, bad

    def _parse_untidy(self, text: pl.Series, field: str) -> tuple[Floats, Mask]:
        missing = text.str.to_lowercase().is_in(MISSING).fill_null(True).to_numpy()
        percent = text.str.ends_with("%").fill_null(False).to_numpy()
        multiple: Floats | float = 1.0
        if field in _FRACTIONS:
            text = text.str.strip_suffix("%")
        elif field in _SHORTENED:
            suffix = rf"(?i)([0-9]) ?({'|'.join(_MULTIPLES)})$"
            letters = text.str.extract(suffix, 2).str.to_uppercase()
            multiple = letters.replace_strict(_MULTIPLES, default=1.0).to_numpy()
            text = text.str.replace(suffix, "$1")
        group, point = (r"\.", ",") if self._decimal_comma else (",", r"\.")
        grouped = text.str.contains(_GROUPED % (group, point)).fill_null(False)
        text = text.str.replace_all(group, "").zip_with(grouped, text)
        if self._decimal_comma:
            text = text.str.replace(r"\.", "?").str.replace(",", ".")
        values = text.cast(pl.Float64, strict=False).to_numpy() * multiple
        return np.where(percent, values / 100, values), np.isnan(values) & ~missing


def _field(name: str) -> str:
    """A wide table has a field in many columns, which are named like `close 600016.SH`."""
    return name.partition(" ")[0]


def _bare(column: pl.Series) -> pl.Series:
    text = tidy(column).str.replace_all("−", "-").str.replace(r"^[¥$] ?|元$", "")
    text = text.str.replace(r"^\(([\d., ]+%?)\)$|^([\d., ]+)-$", "-$1$2")
    spaced = text.str.contains(r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$").fill_null(False)
    return text.str.replace_all("[ '’]", "").zip_with(spaced, text)


def _has_decimal_comma(columns: Mapping[str, pl.Series], lines: Integers) -> bool:
    comma = sum(int(column.str.contains(_DECIMAL_COMMA).sum()) for column in columns.values())
    point = sum(int(column.str.contains(_DECIMAL_POINT).sum()) for column in columns.values())
    doubtful = {
        name: column.str.contains(r"^[-+]?\d{1,3},\d{3}$")
        for name, column in columns.items()
        if _field(name) not in _COUNTS
    }
    # The majority decides, so that a stray value is the one that is refused.
    plain = sum(int(columns[name].str.contains(r"^\d+\.\d{3}$").sum()) for name in doubtful)
    if comma or point:
        return comma > point + plain
    for name, rows in doubtful.items():
        if rows.any():
            row = int(rows.arg_true()[0])
            raise ReadError(
                phrase(
                    "Line {line}: the comma in {text!r} may mark decimals or thousands: set "
                    "decimal_comma to true or false under [reading].",
                    line=lines[row],
                    text=columns[name][row],
                )
            )
    return False
