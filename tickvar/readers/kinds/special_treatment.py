"""Columns in which a vendor says that a share is under special treatment (ST)."""

import polars as pl

from tickvar.market.special_treatment import ST_NAME
from tickvar.readers.body import Rows
from tickvar.readers.layouts.match import Match

_YES, _NO = r"1|true|t|yes|y|是|s?\*?st", "0|false|f|no|n|否|正常"
# CSMAR numbers the states of trading. These are ST and *ST, alone and behind S, G, U or N.
_CSMAR_YES, _CSMAR_NO = "2|3|5|6|8|9|11|12|14|15", "1|4|7|10|13"


def st_columns(rows: Rows, match: Match) -> dict[str, pl.Series]:
    """`st_flag` and `st_name`, null where the row does not say."""
    found = {}
    if "special_treatment" in rows.texts:
        csmar = match.heading("special_treatment")[0] == "trdsta"
        yes, no = (
            rows.texts["special_treatment"].str.contains(rf"(?i)^[\s='\x22]*({words})(\.0+)?\W*$")
            for words in ((_CSMAR_YES, _CSMAR_NO) if csmar else (_YES, _NO))
        )
        found["st_flag"] = pl.select(pl.when(yes | no).then(yes)).to_series()
    if "name" in rows.texts:
        found["st_name"] = rows.texts["name"].replace("", None).str.contains(ST_NAME)
    return found
