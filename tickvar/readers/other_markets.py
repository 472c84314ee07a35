"""Tells which rows of a market file are not the mainland exchanges', and which cannot be used."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from tickvar.errors import ReadError
from tickvar.market.contract_codes import is_continuous
from tickvar.market.symbols import (
    hong_kong_or_fund,
    interbank_bond,
    is_money_market,
    split_symbol,
    stated_elsewhere,
)
from tickvar.market.venues import HONG_KONG, MAINLAND, OFF_EXCHANGE, YIELDS, Venue, venue_of
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import Kind
from tickvar.readers.grids.protocol import Mask
from tickvar.readers.layouts import known
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.paths import fund_code, path_hints
from tickvar.readers.parsing.texts import distinct, is_constant, where_text

_UNKNOWN = "symbol of an unknown kind"
_INTRADAY, _MONEY, _LISTED = "within the day", "money-market fund", "value of a listed security"
_NO_FUND, _CSMAR_INDEX = "value of no public fund", "index with no six-digit code"
# Why sound rows are left out, by the reason that they are counted under.
_NOT_USED = {
    _INTRADAY: "only daily data is used, except for the mainland's securities and index futures",
    _MONEY: "a money-market fund counts as cash",
    _LISTED: "a listed security is valued at its price, and not at its net asset value",
    _NO_FUND: "a fund's code has six digits, like 000198.OF",
}
# A code with another market's suffix, a lettered index, a continuous series, or an option on
# a commodity.
_FOREIGN = re.compile(
    r"[0-9A-Z]{1,10}\.[A-Z]{1,5}|[A-Z]{2}\.[0-9]{4,6}|H[0-9]{5}"
    r"|[A-Z]{1,2}\d{3,4}(-?[CP]-?\d+)?(\.[A-Z]{1,5})?"
)
_FOREIGN_MARKET = re.compile(
    r"\b(US|NYSE|NASDAQ|AMEX|TW|TWSE|TPEX|TWD|JP|JPX|TSE|JPY|KR|KRX|KOSPI|KOSDAQ|KRW|SGX|LSE)\b"
    r"|[美台日韩]股"
)
_DIGITS = re.compile(r"[\s='\"]*([0-9]{1,6})(\.0+)?[\s'\"]*")
_SAYING = ("market", "category", "currency", "kind")
_SYMBOLS_NAMED = 3
# A unit value that is exactly one on so many days, and on no day anything else, is held there.
_DAYS_AT_PAR = 20
_Key = dict[str, str]


class NotModelledError(ReadError):
    """A sound file that holds only what tickvar does not use. It is skipped, and not refused."""


class OtherMarkets:
    """Judges each code by all that its file says, and keeps a list of those that were left out."""

    def __init__(self, match: Match, path: str, given: str | None) -> None:
        """`given` is the symbol that the options or the settings name."""
        self._match, self._path, self._given = match, path_hints(path), given
        self._found: defaultdict[str, dict[str, None]] = defaultdict(dict)  # symbols by reason
        self._of_values = match.of_fund_values
        self._fund_code = fund_code(path) if self._of_values else None
        self._timed = match.layout.kind in (Kind.TRADES, Kind.SNAPSHOTS, Kind.MINUTE_BARS)
        says = ["nav"] * match.has_signs(known.NET_ASSET_VALUES) + [match.heading("symbol")[0]]
        # A fund's name in a path may be the owner's, so it counts only where nothing was traded.
        traded = match.positions.keys() & {"volume", "open", "high", "price"}
        if not traded or (hong_kong_or_fund("1", self._path.says) or "").endswith("HK"):
            says.append(self._path.says)
        self._says = " ".join(says)

    def first_symbol(self) -> str | None:
        """That of the first row, or of a file of one security. None for a mainland exchange's."""
        return self._elsewhere(self._first_key())

    def check_file(self) -> None:
        """Raises for a file of one security that is of no use."""
        key = self._first_key()
        if self._of_values and not key["symbol"]:
            raise NotModelledError(
                "Skipped: net asset values with no fund's code. Put it in the file's name, like "
                "000198.OF.csv, or pass --symbol."
            )
        if (reason := self._judge(key)[1]) in _NOT_USED:
            raise NotModelledError(_not_used(reason, list(self._found[reason])))

    def venue(self, rows: Rows) -> Venue:
        """The one that all of these `sorted_out` rows are of, and else the mainland."""
        if self._match.of_curves:
            return YIELDS
        own = "symbol" in rows.texts
        symbols = distinct(rows.texts["symbol"]) if own else [self.first_symbol() or ""]
        venues = {venue_of(text) if stated_elsewhere(text) else MAINLAND for text in symbols}
        return venues.pop() if len(venues) == 1 else MAINLAND

    def sorted_out(self, rows: Rows) -> tuple[Rows, dict[str, Mask]]:
        """The rows with other venues' symbols in full, and those to skip, by reason.

        Raises ReadError for a code that may not be padded.
        """
        if "symbol" not in rows.texts and not self._of_values:
            return rows, {}
        if "symbol" not in rows.texts:
            symbols = pl.repeat(self.first_symbol(), len(rows), dtype=pl.String, eager=True)
            return rows, self._held_at_par(rows, symbols)
        keys = pl.DataFrame(
            {f: rows.texts[f] for f in ("symbol", "name", *_SAYING) if f in rows.texts}
        )
        constant = all(map(is_constant, keys.iter_columns()))
        kinds = keys.head(1) if constant else keys.unique(maintain_order=True)
        judged = pl.DataFrame(
            list(map(self._judge, kinds.iter_rows(named=True))),
            {"elsewhere": pl.String, "reason": pl.String},
            orient="row",
        )
        mainland = judged["elsewhere"].is_null() & judged["reason"].is_null()
        self._check_zeros(rows, kinds["symbol"], kinds["symbol"].filter(mainland))
        if mainland.all():
            return rows, {}
        by_row = keys.join(
            kinds.hstack(judged), on=keys.columns, nulls_equal=True, maintain_order="left"
        )
        symbols, reasons = by_row["elsewhere"].fill_null(by_row["symbol"]), by_row["reason"]
        unwanted = {why: reasons.eq_missing(why).to_numpy() for why in distinct(reasons)}
        at_par = self._held_at_par(rows, pl.select(pl.when(reasons.is_null()).then(symbols))[:, 0])
        for why, found in at_par.items():
            unwanted[why] = found | unwanted.get(why, False)
        return replace(rows, texts=rows.texts | {"symbol": symbols}), unwanted

    def notes(self, *, alone: bool) -> list[str]:
        """What was left out. Raises if that is `alone` in the file."""
        unknown = list(self._found.get(_UNKNOWN, ()))
        notes = [_not_used(why, list(self._found[why])) for why in _NOT_USED if self._found[why]]
        if alone and notes:
            raise NotModelledError(" ".join(notes))
        if alone and unknown:
            raise ReadError(
                phrase(
                    "It has no symbol like 600016 or 600016.SH, only {symbols}.",
                    symbols=_some(unknown),
                )
            )
        if unknown:
            notes.append(f"The rows of {_some(unknown)} were skipped: tickvar has no such symbols.")
        return notes

    def _first_key(self) -> _Key:
        key = {f: next(iter(self._match.column(f)), "") for f in ("symbol", "name", *_SAYING)}
        if "symbol" in self._match.positions:
            return key
        path = self._path
        code = path.code and (f"{path.code}.{path.market}" if path.market else path.code)
        return key | {"symbol": self._given or path.elsewhere or self._fund_code or code or ""}

    def _elsewhere(self, key: _Key) -> str | None:
        text = key["symbol"] or ""
        if self._match.layout.market == "SH":  # CSMAR's indices
            return None
        if self._of_values and (code := _digits(text)):
            return f"{code:0>6}.OF"
        # A market column that names an exchange outranks a name, as a suffix does.
        if split_symbol(f"{text.strip()}.{key.get('market') or '?'}"):
            return None
        return (
            stated_elsewhere(text, bare=True)
            or interbank_bond(text, key.get("market") or "")
            or hong_kong_or_fund(text, self._market(key), key.get("name") or "")
        )

    def _market(self, key: _Key) -> str:
        return " ".join([self._says, *(key.get(field) or "" for field in _SAYING)])

    def _judge(self, key: _Key) -> tuple[str | None, str | None]:
        """Its symbol if that is another venue's, and the reason to skip it if there is one."""
        symbol, text = self._elsewhere(key), (key["symbol"] or "").strip()
        if reason := self._reason(key, symbol):
            self._found[reason][symbol or text] = None
        return symbol, reason

    def _reason(self, key: _Key, symbol: str | None) -> str | None:
        text, venue = key["symbol"] or "", venue_of(symbol or "")
        if self._match.layout.market == "SH":
            return _CSMAR_INDEX if _is_foreign(text) else None
        if self._of_values and venue is not OFF_EXCHANGE and text.strip():
            return _LISTED if venue is HONG_KONG or split_symbol(text) else _NO_FUND
        if not symbol:
            foreign = _is_foreign(text) or _FOREIGN_MARKET.search(self._market(key).upper())
            return _UNKNOWN if foreign else None
        if self._timed:
            return _INTRADAY
        priced = venue is OFF_EXCHANGE and self._match.layout.kind == Kind.DAILY_BARS
        said = f"{key.get('name') or ''} {key.get('category') or ''}"
        return _MONEY if priced and is_money_market(said) else None

    def _held_at_par(self, rows: Rows, symbols: pl.Series) -> dict[str, Mask]:
        """The rows of money-market funds that only their unit value of one gives away."""
        if not self._of_values or "close" not in rows.numbers:
            return {}
        values = pl.DataFrame({"symbol": symbols, "close": rows.numbers["close"]})
        at_par = (pl.col("close") == 1).all() & (pl.len() >= _DAYS_AT_PAR)
        found = values.select(at_par.over("symbol") & pl.col("symbol").is_not_null()).to_series()
        self._found[_MONEY] |= dict.fromkeys(symbols.filter(found).unique())
        return {_MONEY: found.to_numpy()} if found.any() else {}

    def _check_zeros(self, rows: Rows, codes: pl.Series, kept: pl.Series) -> None:
        """A spreadsheet drops the leading zeros of every code or of none."""
        if self._match.layout.market or not any(
            _digits(c).startswith("0") for c in distinct(codes)
        ):
            return
        if short := {code for code in kept.drop_nulls() if 0 < len(_digits(code)) < 6}:
            rows.refuse(
                where_text(rows.texts["symbol"], short.__contains__),
                "symbol",
                phrase(
                    "is short, though other codes here have their leading zeros, so it may be "
                    "another market's: write it in full, like 002318.SZ or 02318.HK."
                ),
            )


def _digits(text: str) -> str:
    return found[1] if (found := _DIGITS.fullmatch(text)) else ""


def _is_foreign(text: str) -> bool:
    """Wind's own indices are left out too: their codes are those of no exchange or compiler."""
    if parts := split_symbol(text):
        return parts[1] == "WI"
    code = text.strip(" ='\"").upper()
    return _FOREIGN.fullmatch(code) is not None or is_continuous(code)


def _not_used(reason: str, symbols: list[str]) -> str:
    return f"The rows of {_some(symbols)} were skipped: {_NOT_USED[reason]}."


def _some(symbols: list[str]) -> str:
    first, more = sorted(symbols)[:_SYMBOLS_NAMED], len(symbols) - _SYMBOLS_NAMED
    return ", ".join(first) + (f" and {more:,} more" if more > 0 else "")
