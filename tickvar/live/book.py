"""One watched portfolio: deliveries in, new forecasts and its board out."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import polars as pl

from tickvar.book.var_limit import limit_on
from tickvar.live.board import Board, Risk, Row
from tickvar.live.feed import Delivery, Feed
from tickvar.live.forecaster import Forecaster
from tickvar.live.hours import INSTANT
from tickvar.live.marks import Mark
from tickvar.pipeline import frames
from tickvar.pipeline.results import Result
from tickvar.planning.plan import DayPlan
from tickvar.planning.readiness import MOST_UNUSABLE_SHARE

# A step between refresh times has stalled once it has lasted this many times as long as expected.
_STALLED_STEPS = 10
# Thin stocks are often silent for a while. So many times as long, much of a book never is.
_LONG_SILENCES = 5
_COLUMNS = (
    *("portfolio", "run_date", "trade_date", "horizon", "model", "level", "made_at"),
    *("resolved_at", "expected_seconds", "var", "es", "realized_return", "breach", "status"),
    *("tracking_factor", "var_yuan", "es_yuan", "missing_share", "partial", "calendar_factor"),
    "breaches_today",
)


class WatchedBook:
    def __init__(self, plan: DayPlan, feed: Feed, forecaster: Forecaster) -> None:
        self._plan, self.feed, self._forecaster = plan, feed, forecaster
        self._risks: dict[str, Risk] = {}
        # By horizon, the rows of the newest step that was given out.
        self._newest: dict[str, list[Row]] = {}
        self._forecast_until: datetime | None = feed.known_until
        self.board = self._board()

    def take(self, delivery: Delivery) -> list[Row]:
        """Gives each forecast once, and the newest once more when the feed goes stale."""
        feed, was_stale = self.feed, self.board.stale
        if self.board.closed:
            return []
        shown = max(map(self._shown_until, self._newest), default=feed.hours.open)
        # The forecast at the open reads none of the day's rows.
        feed.take(delivery, shown + INSTANT if shown > feed.hours.open else feed.hours.at(0))
        result, until = None, None if feed.closed else feed.known_until
        if until != self._forecast_until:
            result, self._forecast_until = self._forecaster.advance(feed.rows, until), until
        if result:
            self._note_risks(result)
        self.board = self._board()
        new = self._new_rows(result) if result else []
        if self.board.stale and not was_stale and not new:
            new = [row for rows in self._newest.values() for row in rows]
        return [{**row, **self._standing(row)} for row in new]

    def _shown_until(self, horizon: str) -> datetime:
        rows = self._newest.get(horizon)
        return rows[0]["made_at"] if rows else self.feed.hours.at(0)

    def _note_risks(self, result: Result) -> None:
        portfolio = self._plan.portfolio
        for horizon, made in result.horizons.items():
            if (model := portfolio.leading_model(horizon)) in made.forecasts:
                limit = limit_on(portfolio, horizon, model, made.exposure.levels[-1])
                self._risks[horizon] = Risk.of(made, model, limit)
            else:
                self._risks.pop(horizon, None)

    def _board(self) -> Board:
        feed, plan = self.feed, self._plan
        absent = feed.mark("absent", feed.silent(_LONG_SILENCES * feed.settings.stale_seconds))
        return Board(
            plan.name,
            (*plan.notices, *self._forecaster.notices),
            feed.book.value,
            feed.profit,
            feed.newest,
            feed.age_seconds,
            tuple(self._risks[h] for h in plan.portfolio.horizons if h in self._risks),
            (*feed.marks(), *self._stall()),
            absent if absent.share > MOST_UNUSABLE_SHARE else None,
            feed.closed,
            feed.book.why_partial,
        )

    def _stall(self) -> Iterator[Mark]:
        """Refresh time waits for a move in every holding, unless that has paused."""
        feed, risk = self.feed, self._risks.get("event")
        if "event" not in self._forecaster.horizons or feed.closed:
            return
        since = risk.newest if risk else feed.hours.open
        usual = _STALLED_STEPS * risk.expected_seconds if risk else 0
        if feed.hours.between(since, feed.known_until) > max(usual, feed.settings.stale_seconds):
            awaited = tuple(self._forecaster.holding_up(feed.rows, since, feed.known_until))
            yield Mark("stalled", awaited or tuple(feed.holdings), at=since, horizon="event")

    def _new_rows(self, result: Result) -> list[Row]:
        day = frames.stack(frames.forecasts(result))
        if day.is_empty():
            return []
        shown = {horizon: self._shown_until(horizon) for horizon in result.horizons}
        breach, value = pl.col("realized_return") < -pl.col("var"), pl.col("portfolio_value")
        rows = (
            day.with_columns(
                portfolio=pl.lit(self._plan.name),
                run_date="trade_date",
                breach=breach,
                partial=self.feed.book.partial,
                var_yuan=pl.col("var") * value,
                es_yuan=pl.col("es") * value,
                breaches_today=breach.fill_null(False).cum_sum().over("horizon", "model", "level"),
            )
            .filter(pl.col("made_at") > pl.col("horizon").replace_strict(shown))
            .sort("made_at", maintain_order=True)
            .select(_COLUMNS)
        )
        last = rows.filter(pl.col("made_at") == pl.col("made_at").max().over("horizon"))
        for (horizon,), own in last.group_by("horizon"):
            self._newest[horizon] = list(own.to_dicts())
        return list(rows.to_dicts())

    def _standing(self, row: Row) -> Row:
        board, risk = self.board, self._risks.get(row["horizon"])
        limit = limit_on(self._plan.portfolio, row["horizon"], row["model"], row["level"])
        contributors = {}
        if risk and risk.model == row["model"]:
            step = np.searchsorted(risk.made_at, np.datetime64(row["made_at"]))
            level = risk.levels.index(row["level"])
            contributors = risk.contributors(min(int(step), len(risk.made_at) - 1), level)
        return {
            "limit_use": limit and row["var"] / limit,
            "contributors": contributors,
            "profit": board.profit,
            "data_age_seconds": round(board.age_seconds, 3),
            "stale": board.stale,
            "marks": {mark.code: mark.names for mark in board.marks_on(row["horizon"])},
        }
