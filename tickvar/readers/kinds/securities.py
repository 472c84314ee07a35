"""Tables of securities: names, industries, listing dates, former codes and terms."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from tickvar.market.symbols import split_symbol
from tickvar.market.term_columns import TERM_COLUMNS, contradiction
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import SECURITIES
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import Columns, frame_of
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.numbers import MISSING, NumberParser, tidy
from tickvar.readers.parsing.stamps import StampParser
from tickvar.settings.reading import Hints

# What vendors write for a company that is not yet listed.
_NO_DATE = r"^(0(\.0)?|NaT|(0000|1899|1900|1970|2200|2999|9999)\D?\d\d?\D?\d\d?( .*)?)$"


class SecuritiesReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._body, self._identity = body, identity
        self._dates = StampParser(hints.date_order)
        self._numbers = NumberParser(hints.decimal_comma)

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._body.skip(rows, _are_remarks(rows), "footer")
            if not len(rows):
                continue
            symbols = self._identity.symbols(rows, np.zeros(len(rows)))
            columns: Columns = {"symbol": symbols, "line": pl.Series(rows.lines)}
            for field in rows.texts.keys() & {"name", "industry"}:
                columns[field] = _filled(rows.texts[field])
            if "listed_on" in rows.texts:
                columns["listed_on"] = self._days(rows, "listed_on")
            if "former_symbol" in rows.texts:
                columns["former_symbol"] = self._former_symbols(rows, symbols)
            for name in [name for name in TERM_COLUMNS if name in rows.texts]:
                columns[name] = self._terms(rows, name, symbols)
            yield frame_of(columns, SECURITIES)

    def _terms(self, rows: Rows, name: str, symbols: pl.Series) -> pl.Series:
        """A column of terms. A cell that is unsound, or that its code belies, refuses the file."""
        term, texts = TERM_COLUMNS[name], _filled(rows.texts[name])
        if term.type is date:
            return self._days(rows, name)
        cells = texts
        if term.type is not str:
            # The parser takes a percent sign only in a return.
            field = "return" if name.endswith("_rate") else name
            cells = pl.Series(self._numbers.parse({field: texts}, rows.lines)[0][field])
        values = [term.read(c) if text else None for text, c in zip(texts, cells, strict=True)]
        unread = texts.is_not_null().to_numpy() & np.array([value is None for value in values])
        rows.refuse(unread, name, f"is not {term.wanted}.")
        for row, (symbol, value) in enumerate(zip(symbols, values, strict=True)):
            if value is not None and (cause := contradiction(symbol, name, value)):
                rows.refuse(np.arange(len(rows)) == row, name, cause)
        return pl.Series(values, dtype=cells.dtype).cast(SECURITIES[name])

    def _days(self, rows: Rows, field: str) -> pl.Series:
        texts = _filled(rows.texts[field])
        known = (~texts.str.contains(_NO_DATE)).fill_null(False)
        dated, days = rows.keep(known.to_numpy()), np.zeros(len(rows), np.int64)
        if len(dated):
            parsed = self._dates.parse(texts.filter(known), dated.lines, dates=True)[0]
            dated.refuse(parsed < 0, field, "is not a date.")
            days[known.to_numpy()] = parsed
        return pl.select(pl.when(known).then(units.date_column(days))).to_series()

    def _former_symbols(self, rows: Rows, symbols: pl.Series) -> pl.Series:
        """A bare former code is of the market that the security is on now."""
        texts = _filled(rows.texts["former_symbol"])
        parts = [split_symbol(text) if text else None for text in texts]
        unread = texts.is_not_null().to_numpy() & np.array([part is None for part in parts])
        rows.refuse(unread, "former_symbol", "is not a symbol like 600016 or 600016.SH.")
        former = [
            part and f"{part[0]}.{part[1] or symbol.partition('.')[2]}"
            for part, symbol in zip(parts, symbols, strict=True)
        ]
        kept = [None if old == new else old for old, new in zip(former, symbols, strict=True)]
        return pl.Series(kept, dtype=pl.String)


def _filled(column: pl.Series) -> pl.Series:
    """Trimmed text, or null where the cell says that there is none."""
    text = tidy(column)
    return text.set(text.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def _are_remarks(rows: Rows) -> np.ndarray:
    """Rows with words where the symbol should be, and no digit: a source, or a second header."""
    coded = rows.texts["symbol"].str.contains(r"^\W*[A-Za-z_]*[.#]?\d+([. _]?\w+)?\W*$")
    others = [column for field, column in rows.texts.items() if field != "symbol"]
    alone = np.logical_and.reduce([_filled(column).is_null().to_numpy() for column in others])
    wordy = ~rows.texts["symbol"].str.contains(r"\d").fill_null(True).to_numpy()
    return ~coded.fill_null(False).to_numpy() & (alone | wordy)
