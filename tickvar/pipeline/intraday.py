"""Samples within the day: each asset's price events or ranges, then refresh times or a clock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import compress

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, weighted_sum
from tickvar.estimation.fitter import PORTFOLIO
from tickvar.filters.steps import Steps
from tickvar.intraday.asset import AssetModel, AssetTicks, model_asset
from tickvar.intraday.clock import clock_minutes, clock_steps
from tickvar.intraday.durations import DurationModel
from tickvar.intraday.pauses import paused_seconds
from tickvar.intraday.ranges import RangePath, fit_ranges
from tickvar.intraday.refresh import fit_refresh, run_refresh
from tickvar.intraday.stamps import DAY, day_numbers, stamps_of, to_dates
from tickvar.market.panel import State
from tickvar.messages.notice import Notice, notice
from tickvar.pipeline.horizons import given_horizons, review_horizons, too_coarse
from tickvar.pipeline.jobs import Runner
from tickvar.pipeline.market import NO_BARS, IntradayRows, MarketData, recalled
from tickvar.pipeline.samples import Sample, SampleBook, Span, modelled
from tickvar.planning.window import Request, RequestKey
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.book_returns import HoldingReturns
from tickvar.risk.exposure import Exposure
from tickvar.risk.outcomes import outcomes_of

Assets = tuple[AssetModel, ...]
# The ACD laws that do not forecast are fitted to be compared, which nobody does for a large book.
_MOST_WITH_ALL_LAWS = 30
# A holding that refresh times went on without for longer than this is named.
_ORDINARY_PAUSE_MINUTES = 5


@dataclass(frozen=True, eq=False)
class FitDurations:
    """One asset on one day. `rows` may reach further: the days of a batch share them.

    An `extendable` asset can later be run on over the day, whether that comes as ticks or as bars.
    """

    request: Request
    symbol: str
    rows: IntradayRows
    extendable: bool = False

    @property
    def label(self) -> str:
        return f"{self.request.name} {self.request.window.day} {self.symbol}"

    def run(self) -> AssetModel:
        window, settings = self.request.window, self.request.intraday
        assert settings is not None
        assert window.previous_closes is not None
        own = window.market.select([self.symbol], slice(window.start, window.stop))
        # The day itself may still be arriving.
        days, unused = own.days.tolist(), own.days[:-1][own.unknown[:-1, 0]].tolist()
        if (bars := self.rows.bars) is not None:
            bars = _on_days(bars, "ended_at", days, unused)
            unused += to_dates(np.unique(stamps_of(bars["ended_at"]) // DAY))
        if bars is None or bars.is_empty():
            bars = NO_BARS if self.extendable else None
        trades = _on_days(self.rows.trades, "traded_at", days, unused)
        closes = window.previous_closes[:, window.book.symbols.index(self.symbol)]
        known = recalled(self.rows.paths, self.request, self.symbol)
        asset = model_asset(
            AssetTicks(self.symbol, trades, dict(zip(days, closes, strict=True)), bars, known),
            window.fit_days,
            settings.threshold_ticks,
            settings.acd_law,
            settings.acd_order,
            all_laws=self.request.in_sample or len(window.book.symbols) <= _MOST_WITH_ALL_LAWS,
        )
        whole = self.extendable or self.request.in_sample or "event" in self.request.horizons
        return asset if whole else asset.for_the_clock(window.fit_span[1])


def _on_days(rows: pl.DataFrame, stamp: str, days: list[date], unused: list[date]) -> pl.DataFrame:
    """The rows from the first of `days` to the last, less the `unused` days."""
    if rows.is_empty():
        return rows
    ends = day_numbers([days[0], days[-1] + timedelta(1)]) * DAY
    start, stop = np.searchsorted(stamps_of(rows[stamp]), ends).tolist()
    rows = rows.slice(start, stop - start)
    return rows.filter(~pl.col(stamp).dt.date().is_in(unused)) if unused else rows


@dataclass(frozen=True, eq=False)
class IntradaySample:
    """One horizon of one day. `refresh_durations` spares a fit that has been made already."""

    request: Request
    horizon: str
    assets: Assets
    refresh_durations: DurationModel | None = None

    @property
    def key(self) -> Span:
        return Span.of([self.request], self.horizon)

    @property
    def label(self) -> str:
        return self.key.label

    def run(self) -> Sample:
        request, window, settings = self.request, self.request.window, self.request.intraday
        assert settings is not None
        refresh, notices = None, []
        if self.horizon == "event":
            acd = settings.acd_law, settings.acd_order
            model = self.refresh_durations or fit_refresh(self.assets, window.fit_days, *acd)
            refresh = run_refresh(model, self.assets, window.fit_days, window.known_until)
            steps = _with_book_threshold(refresh.steps, window.book.exposures)
            if refresh.problem:
                notices = [
                    notice("warning", "refresh_time", horizon="event", cause=refresh.problem)
                ]
        else:
            steps = self._clock_steps()
        steps = replace(steps, first_forecast=0) if request.in_sample else steps
        if steps.first_forecast == len(steps.made_at):
            notices.append(notice("note", "skipped.not_begun", horizon=self.horizon))
            return Sample(steps, {request.key: notices}, refresh=refresh)
        returns, outcomes = self._returns(steps if refresh else self._until_first_trades(steps))
        observed = Scenarios(window.book.factors, outcomes, simple=True)
        own = returns.of(window.book, outcomes_of(window.book, observed))
        exposure = Exposure(returns.steps, window.book, request.levels, own)
        book = SampleBook(self.key, self.key, exposure)
        sample = modelled(returns, [book], [request], {request.key: notices})
        return replace(sample, refresh=refresh)

    def _clock_steps(self) -> Steps:
        window, sizes = self.request.window, self.request.window.book.sizes
        assets = [self._on_the_clock(asset) for asset in self.assets]
        steps = clock_steps(assets, self.horizon, window.fit_days, window.known_until)
        ranged = np.array([isinstance(asset, RangePath) for asset in assets])
        book = [PORTFOLIO] if 2 * sizes[ranged].sum() > sizes.sum() else []
        return replace(steps, from_ranges=frozenset([*compress(steps.symbols, ranged), *book]))

    def _on_the_clock(self, asset: AssetModel) -> AssetModel | RangePath:
        """With bars on any day, all its days are read as bars, so that their variances compare."""
        if asset.bars is None:
            return asset
        bars = asset.bars.on(~too_coarse(asset.bars, self.horizon))
        return fit_ranges(bars, clock_minutes(self.horizon), self.request.window.fit_days).run(bars)

    def _too_coarse(self) -> Flags:
        """By day and holding: it traded, but its bars do not show this horizon's steps."""
        days = self.request.window.panel.days.astype(np.int64)
        cells = np.zeros((len(days), len(self.assets)), dtype=bool)
        for column, bars in enumerate(asset.bars for asset in self.assets):
            if bars is not None:
                cells[:, column] = np.isin(days, bars.prices.days[too_coarse(bars, self.horizon)])
        return cells

    def _returns(self, steps: Steps) -> tuple[HoldingReturns, Floats]:
        """With each holding's outcomes: zero if it did not trade, NaN if its data is unusable."""
        panel = self.request.window.panel
        unknown = panel.unknown | self._too_coarse()
        unknown[-1] &= ~panel.traded[-1]  # The day itself may still be arriving.
        rows = np.searchsorted(panel.days, steps.trade_date)
        known = (steps.status == "resolved")[:, None] & ~unknown[rows]
        # Whether a holding lists on the day itself is not known before its first trade.
        never = np.logical_and.accumulate(np.isnan(steps.returns), axis=0)
        unlisted = never & panel.where(State.UNLISTED)[np.minimum(rows, len(panel.days) - 2)]
        idle = known & np.isnan(steps.returns) & ~unlisted
        outcomes = np.where(known, np.nan_to_num(steps.returns), np.nan)
        return HoldingReturns(steps, idle, unlisted), outcomes

    def _until_first_trades(self, steps: Steps) -> Steps:
        """After the window, each holding sits out the steps that end before its first trade.

        Whether it will stay away all day is not known when a forecast is made.
        """
        days = steps.trade_date.astype(np.int64)
        firsts = np.column_stack([(a.bars or a).prices.first_trade(days) for a in self.assets])
        # A bell takes the prints that follow it, so a step can move before the first stamp.
        away = (firsts > steps.resolved_at.astype(np.int64)[:, None]) & (steps.returns == 0)
        away[: steps.window] = False
        return replace(steps, returns=np.where(away, np.nan, steps.returns))


def _with_book_threshold(steps: Steps, weights: Floats) -> Steps:
    """That of the book's own return is the weighted mean of its holdings'."""
    each = np.column_stack([steps.thresholds[symbol] for symbol in steps.symbols])
    book = weighted_sum(each, np.abs(weights) / np.abs(weights).sum())
    return replace(steps, thresholds={**steps.thresholds, PORTFOLIO: book})


def fit_durations(
    requests: Sequence[Request], market: MarketData, run: Runner
) -> dict[RequestKey, Assets | Exception]:
    """Each request's assets, or the first error among them. Only a failed read raises."""
    fitted: dict[tuple[RequestKey, str], AssetModel | Exception] = {}
    for ticks in market.ticks if requests else ():
        jobs = {
            (request.key, symbol): FitDurations(request, symbol, rows)
            for symbol, rows in ticks.items()
            for request in requests
            if symbol in request.window.book.weights
        }
        fitted |= run("durations", jobs)
        del jobs, ticks  # before the next symbols' are read
    assets: dict[RequestKey, Assets | Exception] = {}
    for request in requests:
        own = [fitted[request.key, symbol] for symbol in request.window.book.symbols]
        sound = tuple(asset for asset in own if isinstance(asset, AssetModel))
        assets[request.key] = next((e for e in own if isinstance(e, Exception)), sound)
    return assets


def intraday_samples(
    requests: Sequence[Request], assets: Mapping[RequestKey, Assets | Exception]
) -> list[IntradaySample]:
    return [
        IntradaySample(request, horizon, own)
        for request in requests
        if not isinstance(own := assets[request.key], Exception)
        for horizon in given_horizons(request, own)
    ]


def review_assets(request: Request, assets: Assets) -> Iterator[Notice]:
    """Names the horizons that cannot be given, and the holdings that are thin or stand still."""
    yield from review_horizons(request, assets)
    window, on_events = request.window, "event" in given_horizons(request, assets)
    for asset, traded in zip(assets, window.panel.traded[-1], strict=True):
        if asset.bars is not None and not on_events:
            continue  # No forecast reads its price events.
        later = asset.events.filter(pl.col("trade_date") > window.fit_span[1])
        # With no trade in the window it is not thin but absent, which other notices say.
        if asset.problem and len(later) < len(asset.stamps):
            code = "thin.no_fit" if asset.durations is None else "thin.poor_fit"
            yield window.book.about(asset.symbol, "warning", code, cause=asset.problem)
        # Each half-day's first trade is an event, whether or not the price moves.
        no_event = later["duration_seconds"].drop_nulls().drop_nans().is_empty()
        if not traded or window.known_until is not None:
            continue
        today = asset.path.pauses[:, 0] // DAY == day_numbers([window.day])
        minutes = round(paused_seconds(asset.path.pauses[today]) / 60)
        if no_event:
            yield window.book.about(asset.symbol, "warning", "locked.no_event")
        elif on_events and len(assets) > 1 and minutes > _ORDINARY_PAUSE_MINUTES:
            yield window.book.about(asset.symbol, "warning", "locked.paused", minutes=minutes)
