"""The pipeline's stages, run again and again on a growing day with the fits of its window."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from tickvar.intraday.asset import AssetModel, AssetTicks
from tickvar.intraday.bars import FROM_TICKS
from tickvar.intraday.durations import DurationModel
from tickvar.intraday.stamps import stamp
from tickvar.live.hours import INSTANT, Hours
from tickvar.live.rerunner import Rerunner
from tickvar.messages.notice import Notice
from tickvar.pipeline.intraday import FitDurations, intraday_samples
from tickvar.pipeline.jobs import in_turn
from tickvar.pipeline.market import NO_TRADES, MarketData
from tickvar.pipeline.results import Result
from tickvar.pipeline.samples import Sample
from tickvar.pipeline.stages import Samples, forecast_samples
from tickvar.planning.window import Request


class Forecaster:
    """Fits at once, on `market`, which ends before the day. Raises FitError if an asset cannot be.

    No model looks ahead, so each forecast has the bits that a run after the close gives it.
    `horizons` are those that the data can give, and `notices` the findings on their forecasts.
    """

    def __init__(self, request: Request, market: MarketData) -> None:
        self._request = replace(request, described=False)
        self._fitted = {
            symbol: FitDurations(self._request, symbol, rows, extendable=True).run()
            for few in market.ticks
            for symbol, rows in few.items()
        }
        self._run = Rerunner()
        self._refresh: DurationModel | None = None
        self._extended: dict[str, tuple[pl.DataFrame, AssetModel]] = {}
        self._last_steps: dict[str, tuple[datetime, float]] = {}
        self.horizons = request.horizons
        self.notices: tuple[Notice, ...] = ()
        self._rehearse()

    def advance(self, rows: Mapping[str, pl.DataFrame], until: datetime | None) -> Result | None:
        """The day's forecasts so far, for the horizons that have a new step before `until`.

        `rows` are each holding's, as `Holding` keeps them. With no `until`, the day is whole.
        """
        due = [h for h in self._request.horizons if until is None or self._may_step(h, rows, until)]
        if not due:
            return None
        request = replace(self._request, window=replace(self._request.window, known_until=until))
        assets = {request.key: tuple(self._asset(s, rows[s]) for s in request.window.book.symbols)}
        given = intraday_samples([request], assets)
        self.horizons = tuple(job.horizon for job in given)
        wanted = (job for job in given if job.horizon in due)
        jobs = {job.key: replace(job, refresh_durations=self._refresh) for job in wanted}
        made = in_turn("steps", jobs)
        samples: Samples = {k: made[k] for k in made if self._is_new(made[k]) or until is None}
        if jobs and not samples:
            return None
        market = MarketData(fits=self._run.fits)
        result = forecast_samples([request], assets, samples, market, self._run)[request.key]
        self._remember(result, {span.horizon for span in samples})
        return result

    def holding_up(
        self, rows: Mapping[str, pl.DataFrame], moment: datetime, until: datetime
    ) -> Iterator[str]:
        """The holdings that had traded by a refresh time, and have not moved or paused since."""

        def moved(asset: AssetModel) -> bool:
            return bool((asset.stamps[-1:] > stamp(moment)).any())

        def paused(asset: AssetModel) -> bool:
            starts, ends = asset.path.pauses.T
            return bool(((starts < stamp(until)) & (ends > stamp(moment))).any())

        for symbol, own in rows.items():
            known = symbol in self._extended and moved(self._extended[symbol][1])
            waited_for = not known and own.height and own["traded_at"][0] <= moment
            if waited_for and not (moved(asset := self._asset(symbol, own)) or paused(asset)):
                yield symbol

    def _rehearse(self) -> None:
        """Forecasts a made-up first trade, so that the real one finds every fit and draw ready."""
        opens = Hours(self._request.window.day).open
        trade = pl.DataFrame([(opens, 1.0, 1, "continuous")], NO_TRADES.schema, orient="row")
        self.advance(dict.fromkeys(self._fitted, trade), opens + INSTANT)
        self._last_steps.clear()
        self._extended.clear()
        self.notices = tuple(found for found in self.notices if found.severity == "error")

    def _may_step(self, horizon: str, rows: Mapping[str, pl.DataFrame], until: datetime) -> bool:
        """A quick look, which spares most rounds the stages."""
        if horizon not in self._last_steps:
            return until > Hours(self._request.window.day).open
        made_at, seconds = self._last_steps[horizon]
        if horizon == "event":
            return not any(self.holding_up(rows, made_at, until))
        return until > made_at + timedelta(seconds=seconds)

    def _is_new(self, sample: Sample | Exception) -> bool:
        if isinstance(sample, Exception):
            return True
        steps, last = sample.steps, self._last_steps.get(sample.steps.horizon)
        return bool(sample.books) and (last is None or steps.made_at[-1].item() > last[0])

    def _asset(self, symbol: str, rows: pl.DataFrame) -> AssetModel:
        """Run on over the day's rows, unless they are the very ones that it last had."""
        if symbol not in self._extended or self._extended[symbol][0] is not rows:
            window = self._request.window
            assert window.previous_closes is not None
            close = window.previous_closes[-1, window.book.symbols.index(symbol)]
            today = AssetTicks(symbol, NO_TRADES, {window.day: close})
            self._extended[symbol] = rows, _extend(self._fitted[symbol], today, rows)
        return self._extended[symbol][1]

    def _remember(self, result: Result, horizons: set[str]) -> None:
        for name, horizon in result.horizons.items():
            steps = horizon.exposure.steps
            assert steps.expected_seconds is not None
            self._last_steps[name] = steps.made_at[-1].item(), float(steps.expected_seconds[-1])
        self._refresh = result.refresh.durations if result.refresh else self._refresh
        kept = (n for n in self.notices if n.horizon is not None and n.horizon not in horizons)
        self.notices = tuple(dict.fromkeys([*kept, *result.notices]))


def _extend(fitted: AssetModel, today: AssetTicks, rows: pl.DataFrame) -> AssetModel:
    if "minutes" in rows.columns:
        return fitted.extended(replace(today, bars=rows.rename({"traded_at": "ended_at"})))
    if fitted.bars is not None and (fitted.bars.minutes == FROM_TICKS).all():
        fitted = replace(fitted, bars=None)
    return fitted.extended(replace(today, trades=rows) if rows.height else today)
