"""Finds the rows of a market file whose securities tickvar does not model."""

import re
from collections import defaultdict

import polars as pl

from tickvar.errors import ReadError
from tickvar.market.symbols import UNMODELLED, split_symbol, unmodelled_symbol
from tickvar.readers.body import Rows
from tickvar.readers.grids.protocol import Mask
from tickvar.readers.layouts import known
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.paths import path_hints
from tickvar.readers.parsing.texts import distinct, is_constant, where_text

_UNKNOWN = "symbol of an unknown kind"
_REASONS = {"HK": "Hong Kong share", "OF": "fund off the exchanges"}
# A code with another market's suffix, a lettered index, or another product's future or option.
_FOREIGN = re.compile(
    r"[0-9A-Z]{1,10}\.[A-Z]{1,5}|[A-Z]{2}\.[0-9]{4,5}|H[0-9]{5}"
    r"|[A-Z]{1,2}\d{3,4}(-?[CP]-?\d+)?(\.[A-Z]{1,5})?"
)
_FOREIGN_MARKET = re.compile(
    r"\b(US|NYSE|NASDAQ|AMEX|TW|TWSE|TPEX|TWD|JP|JPX|TSE|JPY|KR|KRX|KOSPI|KOSDAQ|KRW|SGX|LSE)\b"
    r"|[美台日韩]股"
)
_DIGITS = re.compile(r"[\s='\"]*([0-9]{1,6})(\.0+)?[\s'\"]*")
_SAYING = ("market", "category", "currency")
_SYMBOLS_NAMED = 3


class NotModelledError(ReadError):
    """A sound file that holds only what tickvar does not model. It is skipped, and not refused."""


class OtherMarkets:
    """Judges each code by all that its file says, and keeps a list of those that were left out."""

    def __init__(self, match: Match, path: str) -> None:
        self._match, self._path = match, path_hints(path)
        self._found: defaultdict[str, dict[str, None]] = defaultdict(dict)  # symbols by reason
        says = ["nav"] * match.has_signs(known.NET_ASSET_VALUES) + [match.heading("symbol")[0]]
        # A fund's name in a path may be the owner's, so it counts only where nothing was traded.
        traded = match.positions.keys() & {"volume", "open", "high", "price"}
        if not traded or (unmodelled_symbol("1", self._path.says) or "").endswith("HK"):
            says.append(self._path.says)
        self._says = " ".join(says)

    def check_file(self, given: str | None) -> None:
        """For a file of one security, which its path names unless it is `given`."""
        first = {f: next(iter(self._match.column(f)), "") for f in (*_SAYING, "name")}
        symbol = None if given else self._path.unmodelled
        if not symbol and not given and self._path.code and not self._path.market:
            symbol = unmodelled_symbol(self._path.code, self._market(first), first["name"])
        if symbol:
            raise NotModelledError(_not_modelled([symbol]))

    def find(self, rows: Rows) -> dict[str, Mask]:
        """The rows to skip, by reason. Raises ReadError for a code that may not be padded."""
        keys = pl.DataFrame(
            {f: rows.texts[f] for f in ("symbol", "name", *_SAYING) if f in rows.texts}
        )
        constant = all(map(is_constant, keys.iter_columns()))
        kinds = keys.head(1) if constant else keys.unique(maintain_order=True)
        reasons = pl.Series(list(map(self._reason, kinds.iter_rows(named=True))), dtype=pl.String)
        self._check_zeros(rows, kinds["symbol"], kinds["symbol"].filter(reasons.is_null()))
        if reasons.is_null().all():
            return {}
        by_row = keys.join(
            kinds.with_columns(reason=reasons),
            on=keys.columns,
            nulls_equal=True,
            maintain_order="left",
        )["reason"]
        return {why: by_row.eq_missing(why).to_numpy() for why in reasons.drop_nulls().unique()}

    def notes(self, *, alone: bool) -> list[str]:
        """What was left out. Raises if that is `alone` in the file."""
        unknown = list(self._found.get(_UNKNOWN, ()))
        notes = [
            _not_modelled(list(self._found[why])) for why in _REASONS.values() if self._found[why]
        ]
        if alone and notes:
            raise NotModelledError(" ".join(notes))
        if alone and unknown:
            raise ReadError(f"It has no symbol like 600016 or 600016.SH, only {_some(unknown)}.")
        if unknown:
            notes.append(f"The rows of {_some(unknown)} were skipped: tickvar has no such symbols.")
        return notes

    def _market(self, key: dict[str, str]) -> str:
        return " ".join([self._says, *(key.get(field) or "" for field in _SAYING)])

    def _reason(self, key: dict[str, str]) -> str | None:
        text, market = key["symbol"] or "", self._market(key)
        if self._match.layout.market == "SH":  # CSMAR's indices
            return "index with no six-digit code" if _is_foreign(text) else None
        # A market column that names an exchange outranks a name, as a suffix does.
        listed = split_symbol(f"{text.strip()}.{key.get('market') or '?'}") is not None
        if not listed and (symbol := unmodelled_symbol(text, market, key.get("name") or "")):
            reason = _REASONS[symbol.rpartition(".")[2]]
        elif _is_foreign(text) or _FOREIGN_MARKET.search(market.upper()):
            reason, symbol = _UNKNOWN, text.strip()
        else:
            return None
        self._found[reason][symbol] = None
        return reason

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
                "is short, though other codes here have their leading zeros, so it may be another "
                "market's: write it in full, like 002318.SZ or 02318.HK.",
            )


def _digits(text: str) -> str:
    return found[1] if (found := _DIGITS.fullmatch(text)) else ""


def _is_foreign(text: str) -> bool:
    """Wind's own indices are left out too: their codes are those of no exchange or compiler."""
    if parts := split_symbol(text):
        return parts[1] == "WI"
    return _FOREIGN.fullmatch(text.strip(" ='\"").upper()) is not None


def _not_modelled(symbols: list[str]) -> str:
    kind = UNMODELLED[symbols[0].rpartition(".")[2]]
    return f"The rows of {_some(symbols)} were skipped: tickvar does not model {kind}."


def _some(symbols: list[str]) -> str:
    first, more = sorted(symbols)[:_SYMBOLS_NAMED], len(symbols) - _SYMBOLS_NAMED
    return ", ".join(first) + (f" and {more:,} more" if more > 0 else "")
