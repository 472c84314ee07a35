"""A book's measures, comparisons and revalued outcomes as the rows of their tables."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from tickvar.messages.notice import Notice
from tickvar.pipeline.comparisons import Comparisons
from tickvar.pipeline.frames import Block, position_names
from tickvar.pipeline.measures import BookMeasures
from tickvar.pipeline.outcomes import RevaluedReturns
from tickvar.planning.comparisons import UNTRADED
from tickvar.planning.measures import MeasurePlan
from tickvar.risk.frozen import Frozen
from tickvar.risk.replay import Replay
from warehouse.book.comparisons import COMPARISONS
from warehouse.book.measures import BOOK_RUNS
from warehouse.book.outcomes import REVALUED
from warehouse.results.commit import Tables

_HELD = (
    *("symbol", "weight", "share", "period_return", "loss", "days_suspended", "note"),
    "return_with_stand_ins",
)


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
            yield figures | {"level": level} | _losses(plan, add_on=held.add_on(level))


def _risks(measures: BookMeasures) -> Iterator[Block]:
    for risk in measures.risks:
        losses = _losses(measures.plan, var=risk.var, es=risk.es)
        yield asdict(risk) | losses | {"partial": measures.plan.book.partial}


def _replays(measures: BookMeasures) -> Iterator[Block]:
    return (_replay_row(measures.plan, made) for made in measures.of_type(Replay))


def _replayed_holdings(measures: BookMeasures) -> Iterator[Block]:
    for made in measures.of_type(Replay):
        for part in made.holdings:
            names = {"period": made.name, "holding": part.position.holding or None}
            yield names | {column: getattr(part, column) for column in _HELD}


def _replay_row(plan: MeasurePlan, made: Replay) -> dict[str, Any]:
    figures = ("status", "covered_share", "covered_loss", "deepest_loss", "deepest_date")
    return {
        "period": made.name,
        "partial": plan.book.partial,
        "start_date": made.period.start,
        "end_date": made.period.end,
        "message": "\n".join(made.notes),
        **{name: getattr(made, name) for name in figures},
        "stand_in_share": made.stand_in_share,
        "max_drawdown": made.drawdown and made.drawdown.loss,
        "peak_date": made.drawdown and made.drawdown.peak,
        "trough_date": made.drawdown and made.drawdown.trough,
        **_losses(plan, loss=made.loss, loss_with_stand_ins=made.loss_with_stand_ins),
    }


def _losses(plan: MeasurePlan, **fractions: float | None) -> dict[str, float | None]:
    """Each under its name, and in yuan too."""
    value = plan.book.value
    return fractions | {
        f"{name}_yuan": None if value is None or loss is None else loss * value
        for name, loss in fractions.items()
    }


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
    yield {**names, "trade_date": made.plan.states.date_of(-1), "simple_return": made.returns}


MEASURE_TABLES = Tables(
    BOOK_RUNS,
    {
        "book_runs": ("run_date", _run),
        "book_notices": ("run_date", _notices),
        "frozen_holdings": ("run_date", _frozen),
        "book_risk": ("run_date", _risks),
        "stress_replays": ("run_date", _replays),
        "stress_holdings": ("run_date", _replayed_holdings),
    },
)
COMPARISON_TABLES = Tables(COMPARISONS, {COMPARISONS.table: ("run_date", _compared)})
OUTCOME_TABLES = Tables(REVALUED, {REVALUED.table: ("run_date", _revalued)})
