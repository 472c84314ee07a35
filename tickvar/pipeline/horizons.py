"""Which intraday horizons a book's ticks and bars can give, and what the others need."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tickvar.arrays import Flags
from tickvar.intraday.asset import AssetModel
from tickvar.intraday.bars import FROM_TICKS, Bars
from tickvar.intraday.clock import CLOCK_HORIZONS, clock_minutes
from tickvar.intraday.stamps import day_numbers
from tickvar.messages.notice import Notice, notice, some
from tickvar.planning.window import Request
from tickvar.settings.portfolio import Intraday


def too_coarse(bars: Bars, horizon: str) -> Flags:
    """The days whose bars cannot give this horizon's steps."""
    if horizon == "event":
        return bars.minutes != FROM_TICKS
    return ~bars.dividing(clock_minutes(horizon))


def given_horizons(request: Request, assets: Sequence[AssetModel]) -> list[str]:
    """Those of the request's horizons that the data of every holding can give."""
    return [h for h in request.horizons if not _in_the_way(request, assets, h)]


def review_horizons(request: Request, assets: Sequence[AssetModel]) -> Iterator[Notice]:
    """Says what each horizon that is not given needs, and which days a given one leaves out."""
    given, possible = given_horizons(request, assets), ""
    if len(given) < len(request.horizons):
        possible = ", ".join(h for h in CLOCK_HORIZONS if not _in_the_way(request, assets, h))
    if not given:
        yield notice(
            "error", "missing_data.no_horizon", asked=", ".join(request.horizons), possible=possible
        )
    for horizon in request.horizons:
        about = partial(notice, horizon=horizon)
        if blocking := _in_the_way(request, assets, horizon):
            # Nobody asked for a default, and nothing has gone wrong if the data never gave it.
            usual = (
                request.intraday is not None and request.intraday.horizons == Intraday().horizons
            )
            usual &= all(too_coarse(bars, horizon).all() for bars in blocking)
            yield about(
                "note" if usual else "warning",
                "skipped.needs_ticks" if horizon == "event" else "skipped.needs_shorter_bars",
                symbols=some([bars.symbol for bars in blocking]),
                possible=possible,
            )
        elif short := [a.symbol for a in assets if a.bars and too_coarse(a.bars, horizon).any()]:
            yield about("warning", "window_gap.coarse", symbols=some(short))


def _in_the_way(request: Request, assets: Sequence[AssetModel], horizon: str) -> list[Bars]:
    """The holdings whose bars are too coarse after the window, or on so much of it that the rest
    is too short to fit on."""
    assert request.intraday is not None
    [last] = day_numbers([request.window.fit_span[1]])
    blocking = []
    for bars in filter(None, (asset.bars for asset in assets)):
        if not (coarse := too_coarse(bars, horizon)).any():
            continue
        later = bars.prices.days > last
        if coarse[later].any() or np.sum(~coarse & ~later) < request.intraday.least_days:
            blocking.append(bars)
    return blocking
