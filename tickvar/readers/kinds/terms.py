"""The terms in a table of securities, under tickvar's own headings or a vendor's."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from tickvar.market.instruments import instrument
from tickvar.market.term_columns import TERM_COLUMNS, contradiction, told_by_code
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import SECURITIES
from tickvar.readers.layouts.match import Match
from tickvar.readers.layouts.vendor_terms import VENDOR_TERMS, VENDORS, VendorTerm
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.numbers import MISSING, NumberParser, tidy
from tickvar.readers.parsing.stamps import StampParser
from tickvar.settings.reading import Hints

# What vendors write where there is no date, as for a company that is not yet listed.
_NO_DATE = r"^(0(\.0)?|NaT|(0000|1899|1900|1970|2200|2999|9999)\D?\d\d?\D?\d\d?( .*)?)$"
# A vendor's column of rates is in per cent if it has one above these. A convertible's first coupon
# is often 0.2%, which as a fraction would pass for a bond's.
_LARGEST_FRACTION = {"coupon_rate": 0.15, "margin_rate": 1.0}
_LARGEST_CONVERTIBLE_COUPON = 0.06


class TermReader:
    """A fault under one of tickvar's headings refuses the file.

    A vendor's table lists much that nobody holds, so there the term is left unknown, with a note.
    """

    def __init__(self, match: Match, hints: Hints, notes: list[str]) -> None:
        self._match, self._notes = match, notes
        self._dates = StampParser(hints.date_order)
        self._numbers = NumberParser(hints.decimal_comma)
        self._of_vendor = match.has_signs(VENDORS)

    def columns(self, rows: Rows, symbols: Sequence[str]) -> dict[str, pl.Series]:
        """A column for each term that the table gives."""
        stated = self._own(rows, "kind", symbols, []) if "kind" in rows.texts else []
        kinds = [instrument(symbol).kind for symbol in symbols]
        kinds = [own or coded for own, coded in zip(stated or kinds, kinds, strict=True)]
        terms = {n: self._own(rows, n, symbols, kinds) for n in TERM_COLUMNS if n in rows.texts}
        for source in (source for source in VENDOR_TERMS if source.field in rows.texts):
            known = terms.get(source.term) or [None] * len(rows)
            wanted = [
                value is None and kind in source.kinds and told_by_code(symbol, source.term) is None
                for value, kind, symbol in zip(known, kinds, symbols, strict=True)
            ]
            if any(wanted):
                given = self._vendors(rows, source, wanted, kinds)
                terms[source.term] = [
                    b if a is None else a for a, b in zip(known, given, strict=True)
                ]
        return {name: pl.Series(own, dtype=SECURITIES[name]) for name, own in terms.items()}

    def days(self, rows: Rows, field: str) -> list[date | None]:
        """A column of dates. Raises ReadError for a cell that is none."""
        texts = _dated(filled(rows.texts[field]))
        days = self._as_dates(texts, rows)
        rows.refuse(_unread(texts, days), field, phrase("is not a date."))
        return days

    def _own(
        self, rows: Rows, name: str, symbols: Sequence[str], kinds: Sequence[str]
    ) -> list[Any]:
        if TERM_COLUMNS[name].type is date:
            return self.days(rows, name)
        texts = filled(rows.texts[name])
        values = self._values(rows, name, name, texts, kinds if self._of_vendor else None)
        words = TERM_COLUMNS[name].wanted
        rows.refuse(_unread(texts, values), name, phrase("is not {words}.", words=words))
        for row, (symbol, value) in enumerate(zip(symbols, values, strict=True)):
            if value is not None and (cause := contradiction(symbol, name, value)):
                rows.refuse(np.arange(len(rows)) == row, name, cause)
        return values

    def _vendors(
        self, rows: Rows, source: VendorTerm, wanted: Sequence[bool], kinds: Sequence[str]
    ) -> list[Any]:
        cells = zip(filled(rows.texts[source.field]), wanted, strict=True)
        plain = [source.plain(text) if text and want else None for text, want in cells]
        texts = pl.Series(plain, dtype=pl.String)
        if TERM_COLUMNS[source.term].type is date:
            values: list[Any] = self._as_dates(texts := _dated(texts), rows)
        else:
            values = self._values(rows, source.term, source.field, texts, kinds)
        if (unread := _unread(texts, values)).any():
            self._note_unread(rows, source, unread)
        if source.field == "first_conv_price" and any(values):
            self._note(
                phrase(
                    "Its conversion prices are those at issue, which payouts and resets lower: "
                    "load daily bars that have the conversion price or the conversion value."
                )
            )
        if source.term == "multiplier" and "quote_unit" in rows.texts:
            # Eggs are traded in tonnes, and quoted for 500 kilograms.
            halves = rows.texts["quote_unit"].str.contains("500").fill_null(False)
            values = [size and size * (1 + half) for size, half in zip(values, halves, strict=True)]
        return values

    def _values(
        self, rows: Rows, name: str, field: str, texts: pl.Series, kinds: Sequence[str] | None
    ) -> list[Any]:
        """Those that are sound. With the rows' `kinds`, the figures may show rates in per cent."""
        term = TERM_COLUMNS[name]
        if term.type is str:
            return [text and term.read(text) for text in texts]
        # The parser takes a percent sign only in a return.
        key = "return" if name in _LARGEST_FRACTION else name
        figures = self._numbers.parse({key: texts}, rows.lines)[0][key]
        if name in _LARGEST_FRACTION:
            unsigned = ~texts.str.ends_with("%").fill_null(False).to_numpy()
            heading, unit = self._match.heading(field)
            shown = kinds is not None and _are_per_cent(name, figures, kinds)
            if shown or unit == 0.01 or heading.endswith("%"):
                figures = np.where(unsigned, figures / 100, figures)
            figures = figures.round(12)
        read = (term.read(figure) for figure in figures.tolist())
        return [None if value is None else term.type(value) for value in read]

    def _as_dates(self, texts: pl.Series, rows: Rows) -> list[date | None]:
        given, days = texts.is_not_null().to_numpy(), np.full(len(rows), -1)
        if given.any():
            days[given] = self._dates.parse(texts.drop_nulls(), rows.lines[given], dates=True)[0]
        return [EPOCH + timedelta(day) if day >= 0 else None for day in days.tolist()]

    def _note_unread(self, rows: Rows, source: VendorTerm, unread: np.ndarray) -> None:
        row = int(unread.argmax())
        self._note(
            phrase(
                "Cells under {column!r} that give no {term}, and were left out: {count:,}, such as "
                "{text!r} on line {line}.",
                column=self._match.header[self._match.positions[source.field]].strip(),
                term=source.term,
                count=int(unread.sum()),
                text=rows.texts[source.field][row][:60],
                line=int(rows.lines[row]),
            )
        )

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)


def filled(column: pl.Series) -> pl.Series:
    """Trimmed text, or null where the cell says that there is none."""
    text = tidy(column)
    return text.set(text.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def _dated(texts: pl.Series) -> pl.Series:
    return texts.set(texts.str.contains(_NO_DATE).fill_null(False), None)


def _unread(texts: pl.Series, values: Sequence[object]) -> np.ndarray:
    return texts.is_not_null().to_numpy() & np.array([value is None for value in values])


def _are_per_cent(name: str, figures: np.ndarray, kinds: Sequence[str]) -> bool:
    convertible = (np.array(kinds) == "convertible") & (name == "coupon_rate")
    largest = np.where(convertible, _LARGEST_CONVERTIBLE_COUPON, _LARGEST_FRACTION[name])
    return bool((figures > largest).any())
