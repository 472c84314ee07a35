"""Which comparisons are due, from the stored runs that they start from."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from tickvar.book.derived import margined, untraded
from tickvar.book.holdings import Book, GivenBooks
from tickvar.messages.notice import NoticeError
from tickvar.planning.comparisons import ComparisonPlan, StoredRun, plan_comparisons
from tickvar.planning.coverage import DAILY
from tickvar.planning.plan import Planner
from tickvar.risk.outcomes import observed_moves
from tickvar.settings.derived import ActivePortfolio
from tickvar.settings.portfolio import Portfolio
from warehouse.results.bars import read_bars
from warehouse.results.ledger import Days, Ledger, Work, work_on
from warehouse.snapshot import Snapshot

COMPARISONS = Ledger("internal.comparisons")


def plan_compared(seen: Snapshot, days: Days) -> Iterator[Work[ComparisonPlan]]:
    """Of each portfolio's last day.

    They start from the stored books, which are those behind the figures that a reader compares.
    """
    for name, (*_, day) in days.items():
        if (plan := _plan(seen, name, day)) is not None:
            yield work_on(plan, COMPARISONS.entries(seen, name, day, day).get(day), seen)


def _plan(seen: Snapshot, name: str, day: date) -> ComparisonPlan | None:
    connection, portfolio = seen.connection, seen.settings.portfolios[name]
    model = portfolio.leading_model("1d") if portfolio.daily else None
    if model is None or (run := _stored_run(seen, name, day, model)) is None:
        return None
    [(before,)] = connection.execute(
        """SELECT max(run_date) FROM holdings
        WHERE portfolio = ? AND trade_date = ? AND frequency = 'daily'""",
        [name, day],
    ).fetchall()
    earlier = _stored_run(seen, name, before, model) if before else None

    def planner_of(books: list[Book]) -> Planner:
        return seen.planner(name, day, day, GivenBooks(books))

    carried = partial(carried_forward, seen, portfolio, day, run.book)
    # One fund's gain cannot meet another's margin call, so a total has none of its own.
    on_margin = None if portfolio.parts else margined(run.book, seen.terms)
    return plan_comparisons(name, model, run, earlier, carried, planner_of, on_margin)


def carried_forward(
    seen: Snapshot, portfolio: Portfolio, day: date, now: Book, earlier: Book
) -> Book:
    """The earlier book after the day's moves, had nothing been traded. Raises NoticeError.

    A benchmark is set back to its weights each day, which is no trade of the fund's.
    """
    days, held = [*seen.calendar.before(day, 1), day], seen.calendar.expected_after(day)
    mix = portfolio.benchmark if isinstance(portfolio, ActivePortfolio) else {}
    benchmark, hold = seen.valuer(mix, held).positions(mix, held), portfolio.on_missing == "hold"
    earlier = earlier.plus(benchmark)
    panel = seen.coverage(DAILY, earlier.series, days, day).panel(hold)
    bars = read_bars(seen.connection, earlier.series, days[0], day, ["log_return"])
    moves = observed_moves(panel.with_bars(bars, "log_return"), (day - days[0]).days)
    # A move that is not known is one that the day's own forecast does not see either.
    book = untraded(earlier, now, replace(moves, grid=np.nan_to_num(moves.grid[-1:])))
    book = replace(book, positions=seen.valuer(book.symbols, held).reopened(book.positions, held))
    return book.plus(replace(index, weight=-index.weight) for index in benchmark)


def _stored_run(seen: Snapshot, name: str, day: date, model: str) -> StoredRun | None:
    """None unless the model made a next-day forecast, of a book that can still be valued."""
    connection = seen.connection
    var = connection.execute(
        """SELECT level, var, portfolio_value FROM internal.forecasts
        WHERE portfolio = ? AND run_date = ? AND horizon = '1d' AND model = ? ORDER BY level""",
        [name, day, model],
    ).fetchall()
    if not var:
        return None
    [(fingerprint, method)] = connection.execute(
        """SELECT fingerprint, concat_ws(' ', settings_digest, model_version) FROM runs
        WHERE portfolio = ? AND trade_date = ?""",
        [name, day],
    ).fetchall()
    rows = connection.execute(
        """SELECT symbol, coalesce(holding, ''), weight, shares FROM holdings
        WHERE portfolio = ? AND run_date = ? AND frequency = 'daily' ORDER BY ALL""",
        [name, day],
    ).fetchall()
    held = seen.calendar.expected_after(day)
    valuer = seen.valuer((symbol for symbol, *_ in rows), held)
    try:
        positions = tuple(
            valuer.position(s, weight, held, holding) for s, holding, weight, _ in rows
        )
    except NoticeError:
        return None
    shares = {symbol: count for symbol, _, _, count in rows if count is not None}
    book = Book(positions, var[0][2], shares=shares)
    return StoredRun(day, fingerprint, method, book, {level: own for level, own, _ in var})
