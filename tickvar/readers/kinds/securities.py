"""Tables of securities: names, industries, listing dates, former codes and terms."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.market.contract_codes import lacks_decade
from tickvar.market.symbols import is_future, split_symbol, stated_elsewhere
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import SECURITIES
from tickvar.readers.identity import Identity
from tickvar.readers.kinds.bars import Columns, frame_of
from tickvar.readers.kinds.terms import TermReader, filled
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.texts import where_text
from tickvar.settings.reading import Hints

# The first of these dates that a table has tells the decade of a code like `TA305`.
_DATES = ("expiry", "last_day", "end_date", "listed_on")


class SecuritiesReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._body, self._identity = body, identity
        self._terms = TermReader(match, hints, body.notes)

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._body.skip(rows, _are_remarks(rows), "footer")
            if not len(rows):
                continue
            symbols = self._symbols(rows)
            columns: Columns = {"symbol": symbols, "line": pl.Series(rows.lines)}
            if "name" in rows.texts:
                columns["name"] = filled(rows.texts["name"])
            if "industry" in rows.texts:  # A commodity's sector may be named as an industry is.
                futures = pl.Series(where_text(symbols, is_future))
                columns["industry"] = filled(rows.texts["industry"]).set(futures, None)
            if "listed_on" in rows.texts:
                columns["listed_on"] = pl.Series(self._terms.days(rows, "listed_on"), dtype=pl.Date)
            if "former_symbol" in rows.texts:
                columns["former_symbol"] = self._former_symbols(rows, symbols)
            yield frame_of(columns | self._terms.columns(rows, symbols.to_list()), SECURITIES)

    def _symbols(self, rows: Rows) -> pl.Series:
        field = next((field for field in _DATES if field in rows.texts), None)
        wanted = field and where_text(rows.texts["symbol"], lacks_decade).any()
        days = self._terms.days(rows, field) if field and wanted else None
        return self._identity.symbols(rows, np.zeros(len(rows)), days)

    def _former_symbols(self, rows: Rows, symbols: pl.Series) -> pl.Series:
        """A bare former code is of the market that the security is on now."""
        texts = filled(rows.texts["former_symbol"])
        parts = [split_symbol(text) if text else None for text in texts]
        unread = texts.is_not_null().to_numpy() & np.array([part is None for part in parts])
        rows.refuse(unread, "former_symbol", phrase("is not a symbol like 600016 or 600016.SH."))
        former = [
            part and f"{part[0]}.{part[1] or symbol.partition('.')[2]}"
            for part, symbol in zip(parts, symbols, strict=True)
        ]
        kept = [None if old == new else old for old, new in zip(former, symbols, strict=True)]
        return pl.Series(kept, dtype=pl.String)


def _are_remarks(rows: Rows) -> np.ndarray:
    """Rows with words where the symbol should be, and no digit: a source, or a second header."""
    coded = rows.texts["symbol"].str.contains(r"^\W*[A-Za-z_]*[.#]?\d+([. _]?\w+)?\W*$")
    others = [column for field, column in rows.texts.items() if field != "symbol"]
    alone = np.logical_and.reduce([filled(column).is_null().to_numpy() for column in others])
    wordy = ~rows.texts["symbol"].str.contains(r"\d").fill_null(True).to_numpy()
    remarks = ~coded.fill_null(False).to_numpy() & (alone | wordy)
    return (
        remarks & ~where_text(rows.texts["symbol"], stated_elsewhere) if remarks.any() else remarks
    )
