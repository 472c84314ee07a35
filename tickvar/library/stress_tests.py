"""`tickvar.stress`: a portfolio in past crises, under shocks, and in its worst year."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from tickvar.book.typed import ALL
from tickvar.errors import UsageError
from tickvar.factor_model.factors import shocked_factor
from tickvar.inputs.arguments import Securities, read_arguments
from tickvar.inputs.return_table import symbol_of
from tickvar.inputs.scenarios import read_periods, read_shocks, shock_doubts
from tickvar.library.factor_models import factor_model
from tickvar.library.market import NAME, BarMarket
from tickvar.library.result import Summarised, notice_frame
from tickvar.market.shock_names import is_group
from tickvar.market.venues import venue_of
from tickvar.pipeline import book_rows
from tickvar.pipeline.stress import Stress, check_shocks_apply, stress_book
from tickvar.planning.measures import MeasurePlanner, held_on


@dataclass(frozen=True, repr=False)
class StressTest(Summarised):
    """What `stress` gives. A loss is a fraction of the portfolio's value, and a gain is negative.

    Attributes:
        replays: one row per period, as `stress_replays`.
        holdings: each position's part of each replay, as `stress_holdings`.
        stressed: VaR and ES over the portfolio's worst 250 days, by level, as `book_risk`. It is
            empty where the history is too short, and a notice says so.
        shock: one row with the `loss` and `loss_yuan` under the shocks; empty with no shocks.
        shock_holdings: each position's `move` and `loss` under them.
        shock_factors: each risk factor's `move`, and the portfolio's `exposure` to it.
        notices: what to know about the figures and the input, as `run_notices`.
    """

    replays: pl.DataFrame
    holdings: pl.DataFrame
    stressed: pl.DataFrame
    shock: pl.DataFrame
    shock_holdings: pl.DataFrame
    shock_factors: pl.DataFrame
    notices: pl.DataFrame

    @property
    def summary(self) -> pl.DataFrame:
        """The loss in each scenario. That of a replay is null unless every holding has data."""
        losses, top = ("loss", "loss_yuan"), self.stressed.tail(1)
        parts = [
            self.replays.select(pl.col("period").alias("scenario"), "status", *losses),
            self.shock.with_columns(scenario=pl.lit("shock")).select("scenario", *losses),
            *(
                top.select(
                    scenario=pl.format(f"stressed {title} at {{}}", "level"),
                    loss=name,
                    loss_yuan=f"{name}_yuan",
                )
                for name, title in (("var", "VaR"), ("es", "ES"))
            ),
        ]
        return pl.concat(parts, how="diagonal")

    def _remarks(self) -> list[str]:
        lacking = self.notices.filter(severity="note", kind="stressed")["message"]
        why_none = list(lacking) if self.stressed.is_empty() else []
        if self.replays["message"].str.len_chars().sum():
            why_none.append("`.replays` has a `message` on holdings with gaps in a period.")
        return [*super()._remarks(), *why_none]


def stress(
    returns: Any,
    weights: Mapping[str, float],
    *,
    periods: Sequence[Any] | Mapping[str, Any] | None = None,
    shocks: Mapping[str, float] | None = None,
    start: date | str | None = None,
    levels: Sequence[float] = (0.95, 0.99, 0.995),
    models: Sequence[str] | None = None,
    value: float | None = None,
    proxy: str | None = None,
    calendar: str | None = None,
    securities: Securities = None,
    propagate: bool = False,
    industries: Mapping[str, str] | None = None,
    **daily: Any,
) -> StressTest:
    """Replays, shocks, and stressed VaR and ES of a portfolio, with no warehouse.

    Args:
        returns: Returns or bars, as for `forecast`.
        weights: Fractions of the portfolio's value, as for `forecast`.
        periods: A list of built-in names such as "summer-2015" and of `(start, end)` pairs, or
            such pairs by name. The moves of both days count. By default every built-in period
            is replayed, unless there are shocks.
        shocks: Simple returns by holding, index or risk factor, such as "HKDCNY.FX". The one
            under "all" moves every stock that has none of its own. "vol" changes implied
            volatilities by that fraction, and "curve:GOV" adds it to the yields of a curve.
            "market", a style such as "size", and "industry:NAME" move the factors of a model whose
            universe is the A shares in `returns`. Size needs bars with volumes.
        propagate: Whether all that the shocks do not name makes its expected move given them.
            A shock may then name any symbol in `returns`, such as an index that is not held.
        industries: Each share's industry, by symbol. With none, the model has no industries.
        start: The day on which the portfolio is held; only earlier data is read. By default it is
            the day after the last.
        levels: The confidence levels of stressed VaR and ES.
        models: It is checked as for `forecast`, but a stress test uses no model.
        value: The portfolio's value in yuan, which gives the losses in yuan.
        proxy: As for `forecast`.
        calendar: As for `forecast`.
        securities: As for `forecast`.
        **daily: It is checked as for `forecast`, but no figure depends on it.

    Returns:
        Polars frames: `replays`, `holdings`, `stressed`, `shock`, `shock_holdings`,
        `shock_factors`, `notices` and `summary`.

    Raises:
        UsageError: for an argument that cannot be used, or a shock that moves nothing held.
        FitError: if a factor model is needed, and there are too few returns for one.

    >>> import numpy as np, pandas as pd, tickvar
    >>> days = pd.bdate_range("2019-01-01", periods=600)
    >>> moves = 0.01 * np.random.default_rng(1).standard_t(5, (600, 2))
    >>> returns = pd.DataFrame(moves, days, ["600016.SH", "600036.SH"])
    >>> made = tickvar.stress(
    ...     returns,
    ...     {"600016.SH": 0.6, "600036.SH": 0.4},
    ...     periods={"march": ("2020-03-02", "2020-03-23")},
    ...     shocks={"all": -0.05, "600036.SH": -0.2},
    ... )
    >>> round(made.shock["loss"].item(), 6)
    0.11
    >>> made.replays["period", "status"].rows()
    [('march', 'complete')]
    >>> made.stressed["level"].to_list()
    [0.95, 0.975, 0.99, 0.995]
    """
    moves = read_shocks(shocks, calendar)
    chosen = read_periods(periods, bool(moves))
    if propagate and not moves:
        raise UsageError("`propagate` spreads shocks: give some as `shocks`.")
    factors = [name for name in moves if shocked_factor(name) and name not in weights]
    named = [name for name in moves if name not in (ALL, *factors) and not is_group(name)]
    also = named if propagate else []
    checked = [symbol for symbol in also if not venue_of(symbol).worked_out]
    given = read_arguments(
        returns, weights, levels, models, value, proxy, calendar, daily, checked, securities
    )
    market, portfolio = BarMarket.of(given), given.portfolio
    day, books = market.eve_of(start), market.books(portfolio)
    held = held_on(portfolio, market.calendar, day)
    book = books.on(held)
    check_shocks_apply(moves.keys() - set(also), [book])
    model = None
    if book.weights and (propagate or factors):
        for name in filter(shocked_factor, book.symbols):
            raise UsageError(f"The holding {name!r} has the name of a factor: rename its column.")
        spelt = {symbol_of(s, market.calendar): own for s, own in dict(industries or {}).items()}
        model = factor_model(market, portfolio, book, day, also, spelt)
    planner = market.planner(portfolio, books, day, day, history=True)
    history = market.history(MeasurePlanner(planner, chosen).market)
    made = stress_book(
        NAME, portfolio, day, held, book, history, chosen, moves, True, model, propagate
    )
    return StressTest(
        _frame(made, book_rows.replays(book, made.replays), book_rows.REPLAYS),
        _frame(made, book_rows.replayed_holdings(made.replays), book_rows.REPLAYED_HOLDINGS),
        _frame(made, book_rows.risks(book, made.stressed), book_rows.RISKS),
        _frame(made, [made.shock.total] if made.shock else [], book_rows.SHOCK),
        _frame(made, made.shock.holding_rows if made.shock else [], book_rows.SHOCK_HOLDINGS),
        _frame(made, made.shock.factor_rows if made.shock else [], book_rows.SHOCK_FACTORS),
        notice_frame(day, made.notices, [*given.doubts, *shock_doubts(moves)]),
    )


def _frame(
    made: Stress, rows: Iterable[book_rows.Row], columns: Mapping[str, type]
) -> pl.DataFrame:
    keys = {"portfolio": made.portfolio, "run_date": made.day}
    schema = {"portfolio": str, "run_date": date, **columns}
    return pl.DataFrame([keys | row for row in rows], schema).fill_nan(None)
