"""Text that a spreadsheet would run as a formula gets a leading apostrophe, so it stays text."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

# The rule, in the syntax that Python, Polars and DuckDB share: text is marked when it starts like
# FORMULA and is not, as a whole, a NUMBER. Chinese spreadsheets accept full-width signs too.
FORMULA = "^(?:[\t\r\n]|[ \t\r\n\u00a0\u3000]*[-=+@－＝＋＠])"
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
MARK = "'"

_FORMULA, _NUMBER = re.compile(FORMULA), re.compile(NUMBER)


def safe_text(text: str) -> str:
    """`=1+1` becomes `'=1+1`; `-0.5` and `600016.SH` do not change."""
    return MARK + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def safe_frame(frame: "pl.DataFrame") -> "pl.DataFrame":
    """`safe_text` on the column names and on every column of text or categories."""
    import polars as pl

    columns = []
    for column in frame.iter_columns():
        if isinstance(column.dtype, pl.String | pl.Categorical | pl.Enum):
            text = column.cast(pl.String)
            risky = text.str.contains(FORMULA) & ~text.str.contains(f"^{NUMBER}$")
            column = (MARK + text).zip_with(risky.fill_null(False), text).alias(column.name)
        columns.append(column.alias(safe_text(column.name)))
    return pl.DataFrame(columns)
