"""Every measure of one book on one day, as rows for the warehouse."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.book import paths
from tickvar.book.frozen import LEAST_VOLATILITY_DAYS, frozen_holdings
from tickvar.book.history import History
from tickvar.book.holdings import Book
from tickvar.book.replay import replay
from tickvar.book.stressed import worst_window
from tickvar.estimation.fitter import Fitter
from tickvar.filters.gjr import MINIMUM_SAMPLE
from tickvar.pipeline.daily import forecast_daily
from tickvar.pipeline.fan_out import in_turn
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.plan import DayPlan
from tickvar.pipeline.results import Notice, Results, failure, holding_notice
from tickvar.risk.exposure import Exposure
from tickvar.risk.tail import tail_risk
from tickvar.settings.portfolio import Portfolio
from tickvar.settings.stress import Period

REGULATORY_LEVEL = 0.975
HOLDING_DAYS = 10


@dataclass(frozen=True)
class BookDay:
    """`plan` is for the next-day forecast alone, and None for a portfolio that makes none.

    `market_opened` is false while no symbol at all has data for the day or a later one.
    """

    portfolio: Portfolio
    book: Book
    history: History
    periods: Mapping[str, Period]
    market_opened: bool
    plan: DayPlan | None
    market: MarketData

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(sorted({*self.portfolio.levels, REGULATORY_LEVEL}))


def measure_book(day: BookDay) -> Results:
    """Never raises. A notice's `horizon` is the section of `book_notices` that it belongs to."""
    results = Results()
    sections = {"frozen": _frozen, "forecast": _forecasts, "stressed": _stressed, "book": _replays}
    for section, measure in sections.items():
        part = Results(rows=results.rows)
        try:
            measure(day, part)
        except Exception as error:
            part.notices.append(failure(error, "replay" if section == "book" else section))
        results.notices += [replace(notice, horizon=section) for notice in part.notices]
    return results


def _frozen(day: BookDay, results: Results) -> None:
    book, history = day.book, day.history
    if not day.market_opened:
        message = (
            f"No data has come for {history.day}, so it is not known which holdings are frozen."
        )
        results.notices.append(Notice("warning", "frozen", message))
        return

    def warn(symbol: str, words: str) -> None:
        notice = holding_notice("warning", "frozen", symbol, book.share(symbol), words)
        results.notices.append(notice)

    for column in np.flatnonzero(history.quarantined[-1] | ~history.listed[-1]):
        words = f"has no accepted data on {history.day}, so it may be frozen unseen."
        warn(history.symbols[column], words)
    rows = []
    for held in frozen_holdings(book, history):
        if held.volatility is None:
            warn(
                held.symbol,
                f"is frozen and has no add-on: that needs {LEAST_VOLATILITY_DAYS} earlier daily "
                f"returns, not all zero, and it has {held.volatility_days}.",
            )
        for level in day.portfolio.levels:
            rows.append(asdict(held) | {"level": level} | _losses(book, add_on=held.add_on(level)))
    _add(results, "frozen_holdings", rows)


def _forecasts(day: BookDay, results: Results) -> None:
    """One day at 97.5% by the leading model, then ten days."""
    plan, portfolio = day.plan, day.portfolio
    if plan is None or portfolio.daily is None:
        message = "Ten-day VaR and ES at 97.5% need a `daily` table in the portfolio's settings."
        results.notices.append(Notice("note", "skipped", message))
        return
    if not plan.reaches:
        # The day's run has reported these causes, and failed if it should.
        results.notices += [
            replace(notice, severity="note", message=f"No ten-day VaR. {notice.message}")
            for notice in plan.notices
            if notice.severity == "error" or notice.kind in ("skipped", "provisional")
        ]
        return
    [reach] = plan.reaches
    window, model = (reach.window[0], reach.window[-1]), portfolio.leading_model("1d")
    daily = portfolio.daily.model_copy(update={"models": (model,)})
    one_day = Results()
    made = forecast_daily(
        reach,
        portfolio.model_copy(update={"levels": day.levels, "daily": daily}),
        day.market,
        in_turn,
        one_day,
    )
    results.notices += [n for n in one_day.notices if n.severity == "error" or n.kind == "still"]
    if forecast := made.forecasts.get(model):
        at = day.levels.index(REGULATORY_LEVEL)
        figures = {REGULATORY_LEVEL: (forecast.var[-1, at], forecast.es[-1, at])}
        _add_risk(results, day.book, ("forecast", "1d", model), window, figures)

    fits = {subject: dict(stored) for subject, stored in day.market.fits.items()}
    for fit in one_day.fits.values():
        fits.setdefault(fit.subject, {})[fit.fit_id] = fit.fitted
    _ten_days(day, made.exposure, Fitter("1d", window, made.exposure.steps.symbols, fits), results)


def _ten_days(day: BookDay, exposure: Exposure, fitter: Fitter, results: Results) -> None:
    steps = exposure.steps
    counts = np.isfinite(steps.returns[: steps.window]).sum(axis=0)
    for column in np.flatnonzero(counts < MINIMUM_SAMPLE):
        symbol = steps.symbols[column]
        words = (
            f"has too little history for the ten-day VaR: {counts[column]} of {MINIMUM_SAMPLE} "
            "returns in the window."
        )
        results.notices.append(
            holding_notice("note", "skipped", symbol, day.book.share(symbol), words)
        )
    if counts.min() < MINIMUM_SAMPLE:
        return
    returns, fits = paths.simulate_book(exposure, fitter, HOLDING_DAYS)
    results.add_fits(fits)
    key = ("forecast", f"{HOLDING_DAYS}d", paths.MODEL)
    _add_risk(results, day.book, key, fitter.window, sample_risk(returns, day.levels))


def _stressed(day: BookDay, results: Results) -> None:
    worst, notices = worst_window(day.book, day.history)
    results.notices += notices
    if worst is not None:
        figures = sample_risk(worst.returns, day.levels)
        key = ("stressed", "1d", "historical")
        _add_risk(results, day.book, key, (worst.start, worst.end), figures)


def _replays(day: BookDay, results: Results) -> None:
    totals, holdings = [], []
    for name, period in day.periods.items():
        made = replay(day.book, day.history, name, period)
        totals.append(
            {
                "period": name,
                "start_date": period.start,
                "end_date": period.end,
                "status": made.status,
                **_losses(day.book, loss=made.loss),
                "covered_share": made.covered_share,
                "covered_loss": made.covered_loss,
                "deepest_loss": made.deepest_loss,
                "deepest_date": made.deepest_date,
                "message": "\n".join(made.notes),
            }
        )
        holdings += [asdict(held) | {"period": name, "loss": held.loss} for held in made.holdings]
    _add(results, "stress_replays", totals)
    _add(results, "stress_holdings", holdings)


def sample_risk(returns: Floats, levels: tuple[float, ...]) -> dict[float, tuple[float, float]]:
    """VaR and ES of a sample of portfolio returns, by level."""
    risk = tail_risk(
        returns[:, None], np.zeros((1, 1)), np.ones((1, 1)), [1], levels, compound=False
    )
    return dict(zip(levels, zip(risk.var[0], risk.es[0], strict=True), strict=True))


def _add_risk(
    results: Results,
    book: Book,
    key: tuple[str, str, str],
    window: tuple[date, date],
    figures: Mapping[float, tuple[float, float]],
) -> None:
    names = ("measure", "horizon", "model", "window_start", "window_end")
    shared = dict(zip(names, (*key, *window), strict=True))
    rows = [
        shared | {"level": level} | _losses(book, var=float(var), es=float(es))
        for level, (var, es) in figures.items()
    ]
    _add(results, "book_risk", rows)


def _losses(book: Book, **fractions: float | None) -> dict[str, float | None]:
    """Each under its name, and in yuan too."""
    return fractions | {
        f"{name}_yuan": None if book.value is None or loss is None else loss * book.value
        for name, loss in fractions.items()
    }


def _add(results: Results, table: str, rows: list[dict]) -> None:
    if rows:
        results.add_rows(table, pl.DataFrame(rows, infer_schema_length=None))
