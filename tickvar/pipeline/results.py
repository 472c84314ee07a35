"""What a portfolio-day gives: rows for the warehouse, fits, and notices for people."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from tickvar.errors import TickvarError
from tickvar.estimation.estimate import Diagnostic
from tickvar.estimation.fitter import Fit


@dataclass(frozen=True)
class Notice:
    """An error means that a forecast is missing; `share` is the part of the book concerned."""

    severity: Literal["error", "warning", "note"]
    kind: str
    message: str
    horizon: str | None = None
    model: str | None = None
    symbol: str | None = None
    share: float | None = None


def failure(error: Exception, horizon: str | None = None, model: str | None = None) -> Notice:
    """An error that is not about the data is a crash, which the next run tries again."""
    where = " ".join(word for word in (horizon, model) if word)
    expected = isinstance(error, TickvarError)
    cause = str(error) if expected else f"crashed with {type(error).__name__}: {error}"
    message = f"{where}: {cause}" if where else cause
    return Notice("error", "fit_failed" if expected else "crashed", message, horizon, model)


def holding_notice(
    severity: Literal["error", "warning", "note"], kind: str, symbol: str, share: float, words: str
) -> Notice:
    message = f"{symbol} ({share:.0%} of the book) {words}"
    return Notice(severity, kind, message, symbol=symbol, share=share)


@dataclass
class Results:
    """Rows are keyed by the warehouse table that takes them, less the portfolio and the day."""

    notices: list[Notice] = field(default_factory=list)
    fits: dict[str, Fit] = field(default_factory=dict)
    rows: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    def add_rows(self, table: str, rows: pl.DataFrame, /, **constants: str | None) -> None:
        labels = (pl.lit(value, pl.String).alias(name) for name, value in constants.items())
        self.rows[table].append(rows.with_columns(labels))

    def add_statistics(
        self, figures: Iterable[Diagnostic], horizon: str | None, subject: str, series: str
    ) -> None:
        rows = diagnostics_frame(figures).rename({"name": "statistic", "statistic": "value"})
        self.add_rows(
            "descriptive_statistics", rows, horizon=horizon, subject=subject, series=series
        )

    def add_fits(self, fits: Iterable[Fit]) -> None:
        for fit in fits:
            estimate = fit.fitted.estimate
            if fit.fit_id not in self.fits and not estimate.converged:
                name = " ".join(word for word in (fit.horizon, fit.model, fit.stage) if word)
                message = f"The {name} fit for {fit.subject} did not converge: {estimate.note}."
                self.notices.append(
                    Notice("warning", "not_converged", message, fit.horizon, fit.model)
                )
            self.fits[fit.fit_id] = fit

    def table(self, name: str) -> pl.DataFrame:
        parts = self.rows.get(name)
        return pl.concat(parts, how="diagonal_relaxed") if parts else pl.DataFrame()

    @property
    def status(self) -> str:
        """`failed` if any part did, though the other parts' forecasts stand."""
        if any(notice.severity == "error" for notice in self.notices):
            return "failed"
        if any(notice.kind == "provisional" for notice in self.notices):
            return "provisional"
        return "completed" if self.rows.get("forecasts") else "skipped"

    @property
    def message(self) -> str:
        """Errors first, then warnings, and why any part was skipped."""
        shown = [n for n in self.notices if n.severity != "note" or n.kind == "skipped"]
        shown.sort(key=lambda notice: notice.severity != "error")
        return "\n".join(dict.fromkeys(notice.message for notice in shown))


def diagnostics_frame(figures: Iterable[Diagnostic]) -> pl.DataFrame:
    return pl.DataFrame(
        [(figure.name, figure.statistic, figure.p_value) for figure in figures],
        schema={"name": pl.String, "statistic": pl.Float64, "p_value": pl.Float64},
        orient="row",
    )
