"""A book's replays and risks as rows: for its tables, for the library's frames and for JSON."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any

from tickvar.book.holdings import Book
from tickvar.messages.phrase import joined
from tickvar.positions.protocol import Position
from tickvar.risk.replay import Replay
from tickvar.risk.sensitivities import IN_YEARS, grid_of, sensitivities_of

if TYPE_CHECKING:  # It loads the models, which `stress` does without.
    from tickvar.pipeline.measures import BookRisk

Row = dict[str, Any]


def _figures(names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), float)


# The columns of each kind of row, with their types, so that a frame with no rows has them too.
RISKS = {
    **{"measure": str, "horizon": str, "level": float, "model": str},
    **_figures("var es var_yuan es_yuan"),
    **{"window_start": date, "window_end": date, "stand_in_share": float, "partial": bool},
}
REPLAYS = {
    **{"period": str, "start_date": date, "end_date": date, "status": str},
    **_figures("loss loss_yuan covered_share covered_loss deepest_loss"),
    **{"deepest_date": date, "message": str},
    **_figures("loss_with_stand_ins loss_with_stand_ins_yuan stand_in_share max_drawdown"),
    **{"peak_date": date, "trough_date": date, "partial": bool},
}
REPLAYED_HOLDINGS = {
    **{"period": str, "symbol": str},
    **_figures("weight share period_return loss"),
    **{"days_suspended": int, "note": str, "return_with_stand_ins": float, "holding": str},
}
SENSITIVITIES = {
    **{"symbol": str, "holding": str, "weight": float, "measure": str},
    **_figures("value value_yuan"),
}
OPTION_GRID = {"underlying": str, **_figures("underlying_move volatility_move profit profit_yuan")}
SHOCK = _figures("loss loss_yuan")
SHOCK_HOLDINGS = {"symbol": str, "holding": str, **_figures("weight move loss loss_yuan")}
SHOCK_FACTORS = {"factor": str, **_figures("move exposure")}


def risks(book: Book, found: Iterable["BookRisk"]) -> Iterator[Row]:
    for risk in found:
        yield asdict(risk) | losses(book, var=risk.var, es=risk.es) | {"partial": book.partial}


def replays(book: Book, found: Iterable[Replay]) -> Iterator[Row]:
    figures = ("status", "covered_share", "covered_loss", "deepest_loss", "deepest_date")
    for made in found:
        yield {
            "period": made.name,
            "partial": book.partial,
            "start_date": made.period.start,
            "end_date": made.period.end,
            "message": joined("\n", made.notes),
            **{name: getattr(made, name) for name in figures},
            "stand_in_share": made.stand_in_share,
            "max_drawdown": made.drawdown and made.drawdown.loss,
            "peak_date": made.drawdown and made.drawdown.peak,
            "trough_date": made.drawdown and made.drawdown.trough,
            **losses(book, loss=made.loss, loss_with_stand_ins=made.loss_with_stand_ins),
        }


def replayed_holdings(found: Iterable[Replay]) -> Iterator[Row]:
    figures = ("share", "period_return", "loss", "days_suspended", "note", "return_with_stand_ins")
    for made in found:
        for part in made.holdings:
            own = {name: getattr(part, name) for name in figures}
            yield {"period": made.name, **position_row(part.position), **own}


def sensitivities(book: Book) -> Iterator[Row]:
    for position, measure, value in sensitivities_of(book):
        amounts = (
            {"value": value, "value_yuan": None}
            if measure == IN_YEARS
            else losses(book, value=value)
        )
        yield position_row(position) | {"measure": measure} | amounts


def option_grid(book: Book) -> Iterator[Row]:
    for point in grid_of(book):
        yield point._asdict() | losses(book, profit=point.profit)


def position_row(position: Position) -> Row:
    """`holding` is None but for a leg."""
    holding = position.holding or None
    return {"symbol": position.symbol, "holding": holding, "weight": position.weight}


def losses(book: Book, **fractions: float | None) -> Row:
    """Each under its name, and in yuan too."""
    return fractions | {
        f"{name}_yuan": None if book.value is None or loss is None else loss * book.value
        for name, loss in fractions.items()
    }
