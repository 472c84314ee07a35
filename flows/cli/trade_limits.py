"""Checks a portfolio's limits before and after a proposed trade, for which no run is stored."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from tickvar.book.holdings import Book, GivenBooks
from tickvar.book.liquidity import SELLING_DAYS, unrestricted
from tickvar.book.partial import MOST_LEFT_OUT
from tickvar.errors import FitError
from tickvar.factor_model.book import TRADING_DAYS
from tickvar.factor_model.profit import risk_exposures
from tickvar.factor_model.variance import split_variance
from tickvar.limits.checks import PARTIAL, Check, Facts, Key, before_and_after
from tickvar.limits.exposures import Figure
from tickvar.messages.notice import NoticeError
from tickvar.messages.phrase import phrase
from tickvar.pipeline.stress import stress_book
from tickvar.pipeline.what_if import WhatIf
from tickvar.planning.liquidity import sales_of
from tickvar.planning.measures import MeasurePlanner
from tickvar.risk.headline import HEADLINE
from tickvar.settings.derived import ACTIVE
from tickvar.settings.portfolio import Portfolio
from warehouse.book.liquidity import funds_in, read_trading
from warehouse.factor_model.reading import read_model
from warehouse.limits.facts import NO_TURNOVER, STAND_INS, basis, exposures_on, read_directory
from warehouse.results.bars import read_history
from warehouse.snapshot import Snapshot

_NOT_MEASURED = phrase("This what-if has no such figure.")
# The side of the trade, which is 0 before it and 1 after it, and a limit's figure there.
Found = Iterator[tuple[int, Key, Figure]]


def check_trade(
    seen: Snapshot, made: WhatIf, before: Book, after: Book
) -> list[tuple[Check, Check]]:
    """Each check on both sides. Only what has a limit is measured, and as a run would do it."""
    portfolio = seen.settings.portfolios[made.portfolio]
    if not portfolio.all_limits:
        return []
    trade, limited = _Trade(seen, made, (before, after)), {own.name for own in portfolio.all_limits}
    figures: tuple[dict[Key, Figure], ...] = {}, {}
    for names, measure in (
        ({"var", "es"}, trade.tails),
        ({"stress"}, trade.replays),
        ({"frozen", "slow_to_sell"}, trade.liquidity),
        ({"tracking_error"}, trade.tracking_errors),
    ):
        for side, key, figure in measure() if names & limited else ():
            figures[side][key] = figure
    exposures = exposures_on(seen, read_directory(seen), made.portfolio, made.held_on)
    facts = (
        Facts(
            exposures(book),
            own,
            PARTIAL if book.partial or side.book.partial else None,
            _NOT_MEASURED,
        )
        for book, side, own in zip(trade.books, made.sides.values(), figures, strict=True)
    )
    return before_and_after(portfolio.all_limits, *facts)


@dataclass(frozen=True)
class _Trade:
    seen: Snapshot
    made: WhatIf
    books: tuple[Book, Book]

    @property
    def portfolio(self) -> Portfolio:
        return self.seen.settings.portfolios[self.made.portfolio]

    def tails(self) -> Found:
        """A what-if has the headline, which is what is bounded only if it is the leading model."""
        portfolio, horizon = self.portfolio, self.made.horizon
        if portfolio.leading_model(horizon) != HEADLINE:
            return
        level = portfolio.levels[-1]
        for place, side in enumerate(self.made.sides.values()):
            for name in ("var", "es"):
                if (value := side.at(level, name)) is not None:
                    note = basis(portfolio, (name, horizon))
                    value /= side.calendar_factors.get(level, 1.0) if note else 1.0
                    yield place, (name, horizon), Figure(value, note=note)

    def replays(self) -> Found:
        seen, name, day = self.seen, self.made.portfolio, self.made.day
        periods = {own: seen.settings.periods[own] for own in self.portfolio.limits.stress}
        planner = seen.planners({name: (day, day)}, GivenBooks(self.books), history=True)[name]
        history = read_history(seen.connection, MeasurePlanner(planner, periods).market)
        for side, book in enumerate(self.books):
            made = stress_book(
                name, self.portfolio, day, self.made.held_on, book, history, periods, {}
            )
            for replay in made.replays:
                if replay.loss is not None:
                    yield side, ("stress", replay.name), Figure(replay.loss)
                elif (loss := replay.loss_with_stand_ins) is not None:
                    doubtful = (replay.stand_in_share or 0.0) > MOST_LEFT_OUT
                    figure = Figure(loss, math.inf, STAND_INS) if doubtful else Figure(loss)
                    yield side, ("stress", replay.name), figure

    def liquidity(self) -> Found:
        funds = list(funds_in(self.seen, self.made.portfolio, self.made.held_on))
        series = sorted({symbol for book in self.books for symbol in book.series})
        market = read_trading(self.seen, series, self.made.day)
        for side, book in enumerate(self.books):
            if not book.value:
                continue
            sales = sales_of(book, funds, market, self.portfolio.participation, self.books[0])
            frozen = unrestricted(sales, "suspended", "locked") + sum(s.restricted for s in sales)
            unsold = math.fsum(sale.owned - sale.raised(SELLING_DAYS[-1]) for sale in sales)
            unknown = unrestricted(sales, "unknown") / book.value
            slow = max(unsold / book.value - unknown, 0.0)
            yield side, ("frozen", ""), Figure(frozen / book.value)
            yield (
                side,
                ("slow_to_sell", ""),
                Figure(slow, unknown, NO_TURNOVER if unknown else None),
            )

    def tracking_errors(self) -> Found:
        """Nothing where the benchmark is not loaded, or there is no factor model."""
        name, held = self.made.portfolio + ACTIVE, self.made.held_on
        with suppress(FitError, NoticeError):
            active = self.seen.books(name, held, held).on(held)
            benchmark = active.plus(replace(p, weight=-p.weight) for p in self.books[0].positions)
            model = read_model(self.seen, name, self.made.day, self.books[1].factors)
            for side, book in enumerate(self.books):
                exposures = model.exposures(risk_exposures(book.plus(benchmark.positions)))
                volatility = split_variance(model, exposures).volatility
                yield side, ("tracking_error", ""), Figure(volatility * TRADING_DAYS**0.5)
