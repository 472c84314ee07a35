"""Gives each row its symbol, and records what came from outside the file."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.contract_codes import lacks_decade, with_full_year
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import Kind
from tickvar.readers.layouts.match import Match
from tickvar.readers.other_markets import OtherMarkets
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.paths import path_hints
from tickvar.readers.parsing.symbols import SymbolResolver
from tickvar.readers.parsing.texts import is_constant, where_text
from tickvar.settings.reading import Hints

# In a file of any other kind, a bare 000xxx is the Shenzhen share.
_WITH_INDICES = (Kind.SNAPSHOTS, Kind.MINUTE_BARS, Kind.DAILY_BARS)


class Identity:
    def __init__(self, match: Match, path: str, hints: Hints) -> None:
        from_path = path_hints(path)
        self._resolver = SymbolResolver(
            match.layout.market,
            hints.symbol,
            hints.market,
            from_path.market,
            only_shares=match.layout.kind not in _WITH_INDICES,
        )
        self.used = self._resolver.used
        self.file_name = path.rpartition("/")[2]
        self.day: date | None = None
        self._notes: list[str] = []
        self._symbol: str | None = None
        price = _typical(match.column("price") or match.column("close")) * match.layout.price_unit
        names, markets = match.column("name"), match.column("market")
        name, market = names[0] if names else None, markets[0] if markets else None
        others = OtherMarkets(match, path, hints.symbol)
        elsewhere = others.first_symbol()
        if "symbol" not in match.positions and not match.of_curves:
            others.check_file()
            text = elsewhere or hints.symbol or from_path.code
            self._take_symbol(hints, text, from_path.market, market, name, price)
        elif not elsewhere and (codes := match.column("symbol")):
            # Settled now where it can be, so that the context is known before any row is read.
            self._resolver.meet(set(codes))
            if len(set(codes)) == 1 or from_path.market or hints.market:
                self._try_first(codes[0], market, name, price)
        if not match.dated:
            self.day = hints.date or from_path.day
            if self.day is None:
                raise ReadError(
                    phrase(
                        "Neither the rows nor the path give one date: pass --date, or put the date "
                        "in the file's name, like 2023-02-01.csv."
                    )
                )
            self.used["date"] = self.day.isoformat()
            self._notes.append(f"The date {self.day} is {_origin(hints.date)}.")
        elif hints.date:
            self._notes.append("The rows have their own dates, so the date given was not used.")

    def _try_first(self, code: str, market: str | None, name: str | None, price: float) -> None:
        try:
            self._resolver.resolve(code, market, name, price)
        except ReadError:
            return  # `symbols` meets the same row, and refuses it with its line.

    def _take_symbol(
        self,
        hints: Hints,
        text: str | None,
        path_market: str | None,
        market: str | None,
        name: str | None,
        price: float,
    ) -> None:
        if text is None:
            raise ReadError(
                phrase(
                    "Neither the rows nor the path give one symbol: pass --symbol, or put the "
                    "symbol in the file's name, like 600016.SH.csv."
                )
            )
        if (text, path_market) == ("999999", "SH"):
            text = "999999.SH"
        # The path is all there is, so where it names a market, no guess may overrule it.
        self._resolver.only_shares &= path_market is None
        self._symbol = self._resolver.resolve(text, market, name, price)
        self.used.clear()
        self.used["symbol"] = self._symbol
        if hints.symbol:
            self._notes.append(f"The symbol {self._symbol} is the one given.")
        else:
            self._notes.append(phrase("The symbol {symbol} is from the path.", symbol=self._symbol))

    def notes(self) -> list[str]:
        return self._notes + self._resolver.notes()

    def symbols(
        self, rows: Rows, prices: np.ndarray, days: Sequence[date | None] | None = None
    ) -> pl.Series:
        """`days` stand in for the rows' own, to tell the decade of a code like `TA305`."""
        symbols = self._symbols(rows, prices)
        if not (short := where_text(symbols, lacks_decade)).any():
            return symbols
        days = days or [EPOCH + timedelta(day) if day >= 0 else None for day in rows.days.tolist()]
        undated = short & np.array([day is None for day in days])
        rows.refuse(undated, "symbol", phrase("does not tell its decade: write it like TA2305."))
        dated = zip(symbols, days, strict=True)
        return pl.Series("symbol", [with_full_year(s, day) if day else s for s, day in dated])

    def _symbols(self, rows: Rows, prices: np.ndarray) -> pl.Series:
        if self._symbol:
            return _repeat(self._symbol, len(rows))
        keys: dict[str, pl.Series] = {
            f: rows.texts[f] for f in ("symbol", "market", "name") if f in rows.texts
        }
        if all(map(is_constant, keys.values())):
            first = {field: column[0] for field, column in keys.items()}
            return _repeat(self._resolve(rows.lines[0], first, np.fmax.reduce(prices)), len(rows))
        frame = pl.DataFrame(keys)
        distinct = (
            frame.with_columns(line=rows.lines, price=pl.Series(prices, nan_to_null=True))
            .group_by(list(keys), maintain_order=True)
            .agg(pl.col("line").first(), pl.col("price").max().fill_null(0))
        )
        self._resolver.meet(distinct["symbol"])
        resolved = [self._resolve(k["line"], k, k["price"]) for k in distinct.iter_rows(named=True)]
        lookup = distinct.select(*keys, resolved=pl.Series(resolved))
        joined = frame.join(lookup, list(keys), "left", nulls_equal=True, maintain_order="left")
        return joined["resolved"].alias("symbol")

    def _resolve(self, line: int, key: dict[str, str | None], price: float) -> str:
        try:
            if not (key["symbol"] or "").strip():
                raise ReadError(phrase("the symbol is empty."))
            return self._resolver.resolve(
                key["symbol"] or "", key.get("market"), key.get("name"), price
            )
        except ReadError as error:
            raise ReadError(phrase("Line {line}: {cause}", line=line, cause=str(error))) from None


def _repeat(symbol: str, rows: int) -> pl.Series:
    return pl.Series("symbol", [symbol]).new_from_index(0, rows)


def _origin(given: object) -> str:
    return "the one given" if given else "from the path"


def _typical(texts: list[str]) -> float:
    prices = pl.Series(texts, dtype=pl.String).cast(pl.Float64, strict=False).to_numpy()
    return float(np.fmax.reduce(prices, initial=0.0))
