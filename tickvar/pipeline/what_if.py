"""The headline of a book before and after a proposed trade, for the command and the library."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from tickvar.book.changes import Trade, direct_weights, traded
from tickvar.book.hedge import least_risk
from tickvar.book.holdings import Book, GivenBooks
from tickvar.book.valuer import Valuer
from tickvar.errors import TickvarError, UsageError
from tickvar.limits.checks import Check
from tickvar.messages.language import _
from tickvar.messages.notice import Notice, run_message
from tickvar.pipeline import frames
from tickvar.pipeline.book_rows import losses, position_row
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import DayResult
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.plan import Planner
from tickvar.planning.window import Request
from tickvar.risk.headline import HEADLINE
from tickvar.settings.portfolio import Portfolio

ReadMarket = Callable[[Sequence[Request]], MarketData]
_STEP = {"level": float, "made_at": datetime}
_POSITION = {"symbol": str, "holding": str}
_RISK = _STEP | {"var": float, "es": float}
_SHARES = _STEP | _POSITION | {"var_contribution": float, "es_contribution": float}
_CHANGES = [
    "level",
    *(f"{name}_{part}" for name in ("var", "es") for part in ("before", "after", "change")),
    *("var_change_yuan", "es_change_yuan"),
]


@dataclass(frozen=True)
class Side:
    """A book's newest headline. The frames are empty where there is none, and notices say why.

    `risk` has a row for each level, and `shares` one for each level and modelled position.
    """

    book: Book
    risk: pl.DataFrame
    shares: pl.DataFrame
    notices: Sequence[Notice]
    calendar_factors: Mapping[float, float]  # by level

    @property
    def missing(self) -> bool:
        """An empty book has no headline and needs none."""
        return self.risk.is_empty() and bool(self.book.weights)

    def at(self, level: float, figure: str) -> float | None:
        """`var` or `es`: zero for an empty book, and None where it is unknown."""
        if not self.book.weights:
            return 0.0
        return next(iter(self.risk.filter(level=level)[figure]), None)

    @property
    def risk_in_yuan(self) -> pl.DataFrame:
        value = pl.lit(self.book.value, pl.Float64)
        return self.risk.with_columns((pl.col("var", "es") * value).name.suffix("_yuan"))

    @property
    def contributions(self) -> pl.DataFrame:
        """For each level and position, with its weight. They are null for one that is not split."""
        rows = [position_row(position) for position in self.book.positions]
        held = pl.DataFrame(rows, _POSITION | {"weight": float})
        every = self.risk.select(*_STEP).join(held, how="cross", maintain_order="left_right")
        keys = [*_STEP, *_POSITION]
        return every.join(self.shares, keys, "left", nulls_equal=True, maintain_order="left")


@dataclass(frozen=True)
class Hedge:
    """The trade in one contract that gives the least VaR at `level`, and the position it leaves."""

    symbol: str
    level: float
    contracts: int
    position: float

    @property
    def advice(self) -> str:
        """In the language spoken."""
        if self.contracts > 0:
            words = _(
                "For the least VaR at {level:g}%, buy {n:,} contract(s) of {symbol}: that leaves "
                "{position}."
            )
        elif self.contracts < 0:
            words = _(
                "For the least VaR at {level:g}%, sell {n:,} contract(s) of {symbol}: that leaves "
                "{position}."
            )
        else:
            words = _(
                "For the least VaR at {level:g}%, do not trade {symbol}: that leaves {position}."
            )
        position = f"{self.position:+z,.1f}".removesuffix(".0")
        return words.format(
            level=self.level * 100, n=abs(self.contracts), symbol=self.symbol, position=position
        )


@dataclass(frozen=True)
class WhatIf:
    """`stored_differs` where a warehouse has a headline for the day, and it is not `before`.

    `limits` has each check of the portfolio's limits, before and after the trade.
    """

    portfolio: str
    day: date
    held_on: date
    horizon: str
    levels: Sequence[float]
    before: Side
    after: Side
    hedge: Hedge | None = None
    stored_differs: bool = False
    limits: Sequence[tuple[Check, Check]] = ()

    @property
    def sides(self) -> dict[str, Side]:
        return {"before": self.before, "after": self.after}

    @property
    def changes(self) -> pl.DataFrame:
        """By level, VaR and ES on each side and their change. What is unknown is null."""
        rows = []
        for level in self.levels:
            row: dict[str, float | None] = {"level": level}
            for name in ("var", "es"):
                old, new = self.before.at(level, name), self.after.at(level, name)
                change = None if old is None or new is None else new - old
                row |= {f"{name}_before": old, f"{name}_after": new}
                row |= losses(self.before.book, **{f"{name}_change": change})
            rows.append(row)
        return pl.DataFrame(rows, dict.fromkeys(_CHANGES, float))


@dataclass(frozen=True)
class Proposal:
    """A trade that has passed its checks. `after` is the book with all of it but the hedge."""

    before: Book
    after: Book
    hedge_with: str | None
    valuer: Valuer
    held_on: date

    @classmethod
    def of(
        cls, portfolio: Portfolio, before: Book, trade: Trade, valuer: Valuer, held_on: date
    ) -> "Proposal":
        """The valuer has the prices of `trade.priced`. Raises UsageError."""
        for gone in valuer.expired(trade.symbols, held_on).values():
            raise UsageError(gone.message)
        if trade.hedge and before.value is None:
            raise UsageError("A number of contracts needs the portfolio's value: set `value`.")
        after = traded(before, trade.weights, trade.shares, valuer, held_on)
        portfolio.check_size(len({*after.symbols, *trade.hedges}))
        return cls(before, after, trade.hedge, valuer, held_on)

    @property
    def books(self) -> GivenBooks:
        """All that its planner must reach."""
        hedge = {self.hedge_with: 1.0} if self.hedge_with else {}
        alone = Book(self.valuer.positions(hedge, self.held_on))
        return GivenBooks([self.before, self.after, alone])

    def measured(self, planner: Planner, day: date, horizon: str, read: ReadMarket) -> WhatIf:
        """Both headlines, after the search for the best hedge if a contract is named."""
        headlines, after, hedge = _Headlines(planner, day, horizon, read), self.after, None
        if self.hedge_with:
            hedge = self._best_hedge(headlines, self.hedge_with)
            after = self.hedged(self.hedge_with, hedge.contracts)
        first, second = headlines.of({"before": self.before, "after": after}).values()
        levels = planner.portfolio.levels
        return WhatIf(planner.name, day, self.held_on, horizon, levels, first, second, hedge)

    def hedged(self, symbol: str, contracts: int) -> Book:
        """The book after the trade, and after so many contracts more."""
        return traded(self.after, {}, {symbol: contracts}, self.valuer, self.held_on)

    def _best_hedge(self, headlines: "_Headlines", symbol: str) -> Hedge:
        """Raises TickvarError unless the book has a headline with the contract in it."""
        book, closes = self.after, self.valuer.closes
        assert closes is not None
        assert book.value is not None
        each = float(closes.required([symbol], self.held_on).worth[0]) / book.value
        level = headlines.planner.portfolio.levels[-1]

        def risks_of(counts: Sequence[int]) -> list[float]:
            sides = list(headlines.of({str(n): self.hedged(symbol, n) for n in counts}).values())
            if sum(side.missing for side in sides) > 1:
                causes = run_message(next(side for side in sides if side.missing).notices)
                raise TickvarError(f"There is no headline to hedge with {symbol}. {causes}")
            risks = (side.at(level, "var") for side in sides)
            return [math.inf if var is None else var for var in risks]

        count = least_risk(risks_of, book.gross / each)
        return Hedge(symbol, level, count, direct_weights(book).get(symbol, 0.0) / each + count)


@dataclass(frozen=True)
class _Headlines:
    """Gives one day's headline on one horizon, for any books that the planner reaches."""

    planner: Planner
    day: date
    horizon: str
    read: ReadMarket

    def of(self, books: Mapping[str, Book]) -> dict[str, Side]:
        """By the name of each book."""
        kinds = [DAILY if self.horizon == "1d" else TICKS]
        plans = {
            name: self.planner.plan(self.day, kinds, book).only(self.horizon, HEADLINE, name)
            for name, book in books.items()
        }
        requests = [request for plan in plans.values() for request in plan.requests]
        results = forecast_requests(requests, self.read(requests))
        return {name: _side(books[name], DayResult.of(plans[name], results)) for name in books}


def _side(book: Book, day: DayResult) -> Side:
    # Within the day, a future's weight may have gone to its index.
    book = day.plan.windows[0].book if day.plan.windows else book
    risk = frames.stack(block for result in day.results for block in frames.forecasts(result))
    shares = frames.stack(block for result in day.results for block in frames.contributions(result))
    factors = dict(_newest(risk, {"level": float, "calendar_factor": float}).rows())
    return Side(book, _newest(risk, _RISK), _newest(shares, _SHARES), day.notices, factors)


def _newest(rows: pl.DataFrame, columns: Mapping[str, type]) -> pl.DataFrame:
    """The headline's last step, in order of level."""
    empty = pl.DataFrame(schema=columns)
    if rows.is_empty():
        return empty
    rows = rows.filter(model=HEADLINE).filter(pl.col("made_at") == pl.col("made_at").max())
    return rows.select(*columns).cast(empty.schema).sort("level", maintain_order=True)
