"""A book's measures, comparisons and outcomes as the rows of their tables."""

from collections.abc import Iterator

from tickvar.messages.notice import Notice
from tickvar.pipeline import book_rows
from tickvar.pipeline.comparisons import Comparisons
from tickvar.pipeline.frames import Block, position_names
from tickvar.pipeline.measures import BookMeasures
from tickvar.pipeline.outcomes import RevaluedReturns
from tickvar.planning.comparisons import UNTRADED
from tickvar.risk.frozen import Frozen
from tickvar.risk.replay import Replay
from warehouse.book.actual_returns import ACTUAL_RETURNS, ActualPlan
from warehouse.book.comparisons import COMPARISONS
from warehouse.book.measures import BOOK_RUNS
from warehouse.book.outcomes import REVALUED
from warehouse.results.commit import Tables


def _run(measures: BookMeasures) -> Iterator[Block]:
    yield {"trade_date": measures.plan.held_on, "portfolio_value": measures.plan.book.value}


def _notices(measures: BookMeasures) -> Iterator[Block]:
    for section, findings in measures.sections.items():
        for found in (found for found in findings if isinstance(found, Notice)):
            columns = ("severity", "symbol", "share", "message")
            yield {"section": section} | {column: getattr(found, column) for column in columns}


def _frozen(measures: BookMeasures) -> Iterator[Block]:
    plan = measures.plan
    for held in measures.of_type(Frozen):
        for level in plan.portfolio.levels:
            figures = {name: value for name, value in vars(held).items() if name != "positions"}
            yield (
                figures | {"level": level} | book_rows.losses(plan.book, add_on=held.add_on(level))
            )


def _risks(measures: BookMeasures) -> Iterator[Block]:
    return book_rows.risks(measures.plan.book, measures.risks)


def _replays(measures: BookMeasures) -> Iterator[Block]:
    return book_rows.replays(measures.plan.book, measures.of_type(Replay))


def _replayed_holdings(measures: BookMeasures) -> Iterator[Block]:
    return book_rows.replayed_holdings(measures.of_type(Replay))


def _sensitivities(measures: BookMeasures) -> Iterator[Block]:
    return book_rows.sensitivities(measures.plan.book)


def _option_grid(measures: BookMeasures) -> Iterator[Block]:
    return book_rows.option_grid(measures.plan.book)


def _compared(made: Comparisons) -> Iterator[Block]:
    run = made.plan.run
    for scenario, figure in made.figures.items():
        earlier = made.plan.earlier if scenario == UNTRADED else None
        for level in run.var:
            yield {
                "scenario": scenario,
                "run_fingerprint": run.fingerprint,
                "earlier_date": earlier and earlier.day,
                "earlier_fingerprint": earlier and earlier.fingerprint,
                "by_shares": bool(run.book.shares),
                "model": made.plan.model,
                "level": level,
                "var": None if isinstance(figure, Notice) else figure.get(level),
                "message": figure.message if isinstance(figure, Notice) else None,
            }


def _revalued(made: RevaluedReturns) -> Iterator[Block]:
    names = position_names(made.plan.book.positions)
    returns = {"simple_return": made.returns, "from_price": made.from_price}
    yield {**names, "trade_date": made.plan.states.date_of(-1), **returns}


def _actual(plan: ActualPlan) -> Iterator[Block]:
    made = plan.actual
    returns = {"simple_return": made and made.simple_return, "payout": made and made.payout}
    yield {"fund": plan.fund, **returns}


ACTUAL_TABLES = Tables(ACTUAL_RETURNS, {ACTUAL_RETURNS.table: ("trade_date", _actual)})
MEASURE_TABLES = Tables(
    BOOK_RUNS,
    {
        "book_runs": ("run_date", _run),
        "book_notices": ("run_date", _notices),
        "frozen_holdings": ("run_date", _frozen),
        "book_risk": ("run_date", _risks),
        "stress_replays": ("run_date", _replays),
        "stress_holdings": ("run_date", _replayed_holdings),
        "sensitivities": ("run_date", _sensitivities),
        "option_grid": ("run_date", _option_grid),
    },
)
COMPARISON_TABLES = Tables(COMPARISONS, {COMPARISONS.table: ("run_date", _compared)})
OUTCOME_TABLES = Tables(REVALUED, {REVALUED.table: ("run_date", _revalued)})
