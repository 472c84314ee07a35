"""An index's constituents and their weights, on one day or on several."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.symbols import is_index, split_symbol
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import INDEX_WEIGHTS
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import Columns, frame_of
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.symbols import SymbolResolver
from tickvar.settings.reading import Hints

# A whole list adds up to this much of one, or of a hundred.
_LEAST_TOTAL, _MOST_TOTAL = 0.95, 1.05


class WeightReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._body, self._identity = body, identity

    def batches(self) -> Iterator[pl.DataFrame]:
        """In one batch, since a list is checked as a whole."""
        frames = [self._frame(rows) for rows in self._body]
        if not frames:
            return
        listed, key = pl.concat(frames), ["index_symbol", "trade_date"]
        for row in listed.filter(~pl.struct(*key, "symbol").is_first_distinct()).head(1).to_dicts():
            raise ReadError(
                phrase(
                    "Line {line}: {symbol} stands twice in {index_symbol} on {trade_date}.",
                    line=row["line"],
                    symbol=row["symbol"],
                    index_symbol=row["index_symbol"],
                    trade_date=row["trade_date"],
                )
            )
        total = pl.col("weight").sum().over(key)
        whole = pl.any_horizontal(
            (total / n).is_between(_LEAST_TOTAL, _MOST_TOTAL) for n in (1, 100)
        )
        if (cut := listed.filter(~whole)).height:
            index, day = cut.select(key).row(0)
            words = phrase(
                "The weights of {index} on {day} add up to neither 100% nor 1", index=index, day=day
            )
            if cut.height == listed.height:
                raise ReadError(phrase("{words}: give each day's whole list.", words=words))
            self._body.notes.append(f"{words}, so that list and any like it are left out.")
            self._body.skipped["incomplete list"] += cut.height
        yield listed.filter(whole)

    def _frame(self, rows: Rows) -> pl.DataFrame:
        rows.refuse(~(rows.numbers["weight"] >= 0), "weight", phrase("is not a weight."))
        codes = rows.texts["index"].fill_null("")
        indices = codes.replace_strict({code: _index(code) for code in codes.unique()})
        rows.refuse((indices == "").to_numpy(), "index", phrase("is no index, such as 000905.SH."))
        columns: Columns = {
            "index_symbol": indices,
            "trade_date": units.date_column(rows.days),
            "symbol": self._identity.symbols(rows, np.zeros(len(rows))),
            "weight": rows.numbers["weight"],
            "line": pl.Series(rows.lines),
        }
        return frame_of(columns, INDEX_WEIGHTS)


def _index(text: str) -> str:
    """Its symbol, or nothing. Here a bare `000xxx` is Shanghai's index."""
    if split_symbol(text) is None:
        return ""
    symbol = SymbolResolver(layout_market="SH").resolve(text)
    return symbol if is_index(symbol) else ""
