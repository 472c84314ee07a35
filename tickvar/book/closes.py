"""The prices that holdings are valued at: a share's close, and a future's settlement price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Ints, Times
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import nominal_expiry, relatives
from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.instruments import Instrument, instrument
from tickvar.market.symbols import is_future
from tickvar.market.terms import Terms
from tickvar.market.venues import rate_symbol
from tickvar.messages.notice import Notice, NoticeError, notice, some
from tickvar.positions.protocol import Quote
from tickvar.positions.wanted_terms import contract_terms_wanted

# The smallest common bonus issue, one for ten, moves the reference price by more than this. Few
# cash dividends do.
_SHARE_ISSUE = math.log(1.09)
# With no reference price, only a move past the main boards' limit can tell.
_UNEXPLAINED_MOVE = math.log(1.15)
# A bar's key is its symbol's number times this, plus its day's ordinal.
_DAYS = date.max.toordinal() + 2
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True, eq=False)
class Marks:
    """What one share or contract of each symbol is worth, in yuan; NaN where it has no price.

    `priced_by` names the symbol whose price serves for a contract that has none of its own.
    `rows` are the places of the prices in their `Closes`, and `rates` the yuan for one unit of
    each symbol's currency.
    """

    symbols: Sequence[str]
    worth: Floats
    days: Times
    adjusted: Flags
    priced_by: dict[str, str]
    rows: Ints
    rates: Floats

    def named(self, chosen: Flags) -> list[str]:
        return [self.symbols[place] for place in np.flatnonzero(chosen).tolist()]

    def warnings(self, used: Flags) -> list[Notice]:
        """Of the `used` prices that are not those which the holding traded at."""
        found = [
            notice("warning", "positions.priced_by", name=symbol, other=self.priced_by[symbol])
            for symbol in self.named(used)
            if symbol in self.priced_by
        ]
        if adjusted := self.named(self.adjusted & used):
            found.append(notice("warning", "positions.adjusted", symbols=some(adjusted)))
        return found


class Closes:
    """`bars` are accepted daily bars with a close and a `log_return`, sorted by symbol and date.

    A future's `close` is its settlement price, where it has one.
    """

    def __init__(
        self,
        bars: pl.DataFrame,
        known_symbols: Sequence[str],
        terms: Terms | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        self._known, self._terms = known_symbols, terms or Terms()
        self._calendar = calendar or Calendar()
        before = pl.col("close").shift(1).over("symbol")
        raw = pl.col("price_basis") == "raw"
        jump = (before / pl.coalesce("previous_close", "close")).log().abs()
        least = pl.when(pl.col("previous_close").is_null()).then(_UNEXPLAINED_MOVE)
        issue = raw & raw.shift(1).over("symbol") & (jump > least.otherwise(_SHARE_ISSUE))
        step = (pl.col("close") / before).log()
        alike = pl.col("price_basis") == pl.col("price_basis").shift(1).over("symbol")
        bars = bars.with_columns(
            issue=issue,
            move=pl.coalesce(
                "log_return", pl.when(alike, step.abs() <= _UNEXPLAINED_MOVE).then(step)
            ),
            number=pl.col("symbol").rle_id().cast(pl.Int64),
        )
        self._moves = bars["move"].to_numpy()
        self._numbers = dict(bars.select("symbol", "number").unique().rows())
        days = bars["trade_date"].to_numpy()
        self._keys = bars["number"].to_numpy() * _DAYS + days.astype(np.int64) + _EPOCH
        # Each has one more entry, at -1, for a symbol with no bar.
        self._days = np.append(days, np.datetime64("NaT", "D"))
        self._prices = np.append(bars["close"].to_numpy(), np.nan)
        adjusted = (bars["price_basis"] == "adjusted").fill_null(False)
        self._adjusted = np.append(adjusted.to_numpy(), False)
        self._daily_terms = {
            name: np.append(bars[name].cast(float).to_numpy(), np.nan)
            for name in DAILY_TERMS
            if name in bars.columns and bars[name].count()
        }
        self._issues: dict[str, list[date]] = {}
        for symbol, day in bars.filter("issue").select("symbol", "trade_date").rows():
            self._issues.setdefault(symbol, []).append(day)

    def before(self, symbols: Sequence[str], day: date) -> Marks:
        """At each symbol's latest price that is known on the eve of the day."""
        rows, priced_by = self._rows(symbols, day), {}
        terms = list(map(self._terms.of, symbols))
        multipliers, rates = np.array([own.multiplier for own in terms]), np.ones(len(symbols))
        if (stated := self._daily_terms.get("multiplier")) is not None:
            multipliers = np.where(np.isnan(stated[rows]), multipliers, stated[rows])
        for currency in {own.currency for own in terms} - {"CNY"}:
            [rate] = self._prices[self._rows([rate_symbol(currency)], day)]
            rates[[own.currency == currency for own in terms]] = rate
        for place in np.flatnonzero(rows < 0).tolist():
            symbol = symbols[place]
            if is_future(symbol) and (nearest := self._nearest_relative(symbol, day)):
                priced_by[symbol], rows[place] = nearest
        worth = self._prices[rows] * multipliers * rates
        return Marks(symbols, worth, self._days[rows], self._adjusted[rows], priced_by, rows, rates)

    def level(self, symbol: str, day: date) -> float:
        """Its latest price before the day, as quoted. Raises NoticeError if it has none."""
        [row] = self._rows([symbol], day)
        if row < 0:
            raise NoticeError(self._why_none(symbol, day))
        return float(self._prices[row])

    def latest(self, symbol: str, day: date) -> Quote | None:
        """As `level`, with its day. None if it has none."""
        row = self._rows([symbol], day)[0] if symbol in self._numbers else -1
        return Quote(self._days[row].item(), float(self._prices[row])) if row >= 0 else None

    def terms(self, symbol: str, day: date) -> Instrument:
        """With the terms that its latest bar before the day states."""
        [row] = self._rows([symbol], day)
        stated = {name: float(values[row]) for name, values in self._daily_terms.items()}
        known: dict[str, Any] = {n: value for n, value in stated.items() if not math.isnan(value)}
        return replace(self._terms.of(symbol), **known)

    def growth(self, then: Marks, now: Marks) -> tuple[Floats, Flags]:
        """What a yuan in each symbol grew to between two marks, and whether a move was left out.

        A share goes by its returns, which neither a bonus issue nor a vendor's adjustment moves.
        The growth is NaN where `then` has no price.
        """
        growth, gaps = now.worth / then.worth, np.zeros(len(now.symbols), dtype=bool)
        for place in np.flatnonzero((then.rows >= 0) & (then.rows < now.rows)).tolist():
            if not is_future(now.symbols[place]):
                moves = self._moves[then.rows[place] + 1 : now.rows[place] + 1]
                growth[place] = math.exp(np.nansum(moves)) * (now.rates[place] / then.rates[place])
                gaps[place] = np.isnan(moves).any()
        return growth, gaps

    def required(self, symbols: Sequence[str], day: date) -> Marks:
        """As `before`, but raises NoticeError, which says why, if any has no price."""
        marks = self.before(symbols, day)
        if unpriced := marks.named(np.isnan(marks.worth)):
            raise NoticeError(*(self._why_none(symbol, day) for symbol in unpriced))
        return marks

    def first_priced_after(self, symbols: Sequence[str], day: date) -> list[str]:
        """Those that have no price before the day, but have one later."""
        marks = self.before(symbols, day)
        return [symbol for symbol in marks.named(np.isnan(marks.worth)) if symbol in self._numbers]

    def share_issues(self, symbol: str, start: date, before: date) -> list[date]:
        """Days on which the price stepped as it does at a split or a bonus issue."""
        days = () if is_future(symbol) else self._issues.get(symbol, ())
        return [day for day in days if start <= day < before]

    def _rows(self, symbols: Sequence[str], day: date) -> Ints:
        firsts = np.array([self._numbers.get(s, -1) for s in symbols], dtype=np.int64) * _DAYS
        ends = [self._terms.known_before(s, day, self._calendar).toordinal() for s in symbols]
        first, stop = np.searchsorted(self._keys, [firsts, firsts + np.array(ends, dtype=np.int64)])
        return np.where(stop > first, stop - 1, -1)

    def _nearest_relative(self, contract: str, day: date) -> tuple[str, int] | None:
        """Of those with the newest price, the contract that expires nearest; else the index."""
        # A treasury future's yield is a relative too, and no price.
        others = [s for s in relatives(contract, day) if instrument(s).kind != "yield"]
        expiry = nominal_expiry(contract)

        def remoteness(priced: tuple[str, int]) -> tuple[int, float]:
            ends = nominal_expiry(priced[0]) if is_future(priced[0]) else None
            age = (day - self._days[priced[1]].item()).days
            return age, abs(ends - expiry).days if ends else math.inf

        rows = zip(others, self._rows(others, day).tolist(), strict=True)
        return min((priced for priced in rows if priced[1] >= 0), key=remoteness, default=None)

    def _why_none(self, symbol: str, day: date) -> Notice:
        if not (terms := self._terms.of(symbol)).has_multiplier:
            return replace(contract_terms_wanted(terms), severity="error")
        currency = terms.currency
        if currency != "CNY" and self._rows([rate := rate_symbol(currency)], day)[0] < 0:
            return notice("error", "positions.no_rate", name=symbol, rate=rate)
        if symbol in self._known:
            return notice("error", "positions.no_close", name=symbol, day=day)
        for nearest in get_close_matches(symbol, self._known, n=1, cutoff=0.7):
            return notice("error", "positions.misspelt", name=symbol, nearest=nearest)
        return notice("error", "positions.unknown", name=symbol)
