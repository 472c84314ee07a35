"""Steps between refresh times, by which every asset has had a new price event or has paused."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.errors import FitError
from tickvar.filters.steps import Steps
from tickvar.intraday.asset import AssetModel, range_means, window_days
from tickvar.intraday.durations import DurationModel, fit_durations
from tickvar.intraday.laws import find_law
from tickvar.intraday.stamps import DAY, HALF_DAY, NEVER, SECOND, stamp, time_of_day, to_date
from tickvar.kernels import kernel
from tickvar.market.sessions import AFTERNOON, LATE_PRINT_SECONDS, MORNING

# An asset with no trade by 09:35 is taken to be suspended until it has one. Whether it will stay
# away all day is not known at the time, so that cannot be the rule.
_WAIT_UNTIL = (MORNING[0] + 300) * SECOND


@dataclass(frozen=True)
class Refresh:
    """`retention` is the share of the window's events that refresh times keep.

    `problem` names an asset that stalled a later half-day, and is empty when nothing is wrong.
    """

    steps: Steps
    durations: DurationModel
    retention: float
    problem: str = ""


def refresh_times(assets: Sequence[AssetModel]) -> Ints:
    """Stamps, half-day by half-day."""
    stamps = [asset.stamps for asset in assets]
    halves = np.unique(np.concatenate([np.unique(own // HALF_DAY) for own in stamps]))
    offsets = np.cumsum([0, *map(len, stamps)])[:-1]
    firsts, lasts = (
        np.column_stack([np.searchsorted(own, edge * HALF_DAY) for own in stamps]) + offsets
        for edge in (halves, halves + 1)
    )
    joins = np.column_stack([asset.prices.first_trade(halves // 2) for asset in assets])
    waited = halves // 2 * DAY + _WAIT_UNTIL
    begins = np.where(joins.max(axis=1) > waited, waited, -1)
    joins[joins <= waited[:, None]] = 0
    pauses = [np.vstack([asset.path.pauses, [NEVER, NEVER]]) for asset in assets]
    places = np.cumsum([0, *map(len, pauses)])[:-1]
    waits = joins, begins, np.vstack(pauses), places
    return _refresh(np.concatenate(stamps), firsts, lasts, *waits)


def event_steps(
    assets: Sequence[AssetModel],
    window: Sequence[date],
    known_until: datetime | None = None,
    law: str = "exponential",
    order: tuple[int, int] = (1, 1),
    all_laws: bool = True,
) -> Refresh:
    """A step from each refresh time to the next. A half-day's last one expires.

    While the last day is still arriving, `known_until` is its last stamp. More trades may come
    with that same stamp, so steps begin strictly before it.
    """
    model = fit_refresh(assets, window, law, order, all_laws)
    return run_refresh(model, assets, window, known_until)


def fit_refresh(
    assets: Sequence[AssetModel],
    window: Sequence[date],
    law: str = "exponential",
    order: tuple[int, int] = (1, 1),
    all_laws: bool = True,
) -> DurationModel:
    """The pattern and ACD model of the window's refresh times. Later events change nothing."""
    find_law(law)
    window_end = (window_days(window)[-1] + 1) * DAY
    times = refresh_times(assets)
    fitted = int(np.searchsorted(times, window_end))
    try:
        return fit_durations(times[:fitted], law, order, all_laws)
    except FitError as error:
        raise FitError(
            f"The window has {fitted} refresh times: {_slowest(assets, 0, window_end)}. {error} "
            "Use a clock horizon such as '5m', a longer window or a lower threshold."
        ) from error


def run_refresh(
    model: DurationModel,
    assets: Sequence[AssetModel],
    window: Sequence[date],
    known_until: datetime | None = None,
) -> Refresh:
    """The steps of `event_steps`, from a model that `fit_refresh` gave for the same window."""
    window_end = (window_days(window)[-1] + 1) * DAY
    times = refresh_times(assets)
    times = times[times < (stamp(known_until) if known_until else NEVER)]
    fitted = int(np.searchsorted(times, window_end))
    later = any((asset.prices.days * DAY >= window_end).any() for asset in assets)
    if later and known_until is None and fitted == len(times):
        raise FitError(
            f"There is no refresh time after the window: {_slowest(assets, window_end, NEVER)}. "
            "Use a clock horizon such as '5m'."
        )

    half = times // HALF_DAY
    resolved = np.r_[np.diff(half) == 0, False]
    status = np.where(resolved, "resolved", "expired")
    if known_until and stamp(known_until) <= _last_print(half[-1]):
        status[-1] = "open"
    columns = [_column(asset, times) for asset in assets]
    returns = np.column_stack([own for own, _ in columns])
    returns[~resolved] = np.nan
    made_at = times.astype("datetime64[us]")
    steps = Steps(
        horizon="event",
        symbols=tuple(asset.symbol for asset in assets),
        window=fitted,
        first_forecast=fitted,
        trade_date=made_at.astype("datetime64[D]"),
        made_at=made_at,
        resolved_at=np.where(resolved, np.roll(made_at, -1), np.datetime64("NaT", "us")),
        status=status,
        returns=returns,
        joint=np.isfinite(returns.sum(axis=1)),
        expected_seconds=model.run(times).next_seconds,
        variance_rate=np.column_stack([rate for _, rate in columns]),
        thresholds={asset.symbol: asset.threshold_at(times) for asset in assets},
    )
    events = sum(int(np.searchsorted(asset.stamps, window_end)) for asset in assets)
    problems = [f"For refresh times, {model.problem}."] if model.problem else []
    problems += _stalls(assets, half[resolved], window_end, known_until)
    return Refresh(steps, model, len(assets) * fitted / events, " ".join(problems))


def _column(asset: AssetModel, times: Ints) -> tuple[Floats, Floats]:
    """The asset's return to the next refresh time, and its variance over the interval before.

    It has no return on a step that it sits out. The one that ends its pause has its whole move,
    unless that comes before the afternoon's first refresh time, and so counts as lunch's.
    """
    stamps, midnight_or_noon = asset.stamps, times // HALF_DAY * HALF_DAY
    after = np.maximum(np.r_[0, times[:-1]], midnight_or_noon)
    first, last = (np.searchsorted(stamps, at, side="right") for at in (after, times))
    present = last > first
    today = np.r_[0, stamps][last] // DAY == times // DAY
    prices = np.where(today, np.r_[np.nan, asset.path.prices][last], asset.prices.opening(times))
    rate = range_means(asset.events["variance_per_second"].to_numpy(), first, last)
    if not present.all():
        rate = np.where(present, rate, asset.rate_over(times, times, time_of_day(times)))
    return np.log(np.r_[np.where(present, prices, np.nan)[1:], np.nan] / prices), rate


def _last_print(half: int) -> int:
    """The latest stamp that a half-day's trades may have."""
    bell = AFTERNOON[1] if half % 2 else MORNING[1]
    return half // 2 * DAY + (bell + LATE_PRINT_SECONDS) * SECOND


def _stalls(
    assets: Sequence[AssetModel], stepped: Ints, start: int, known_until: datetime | None
) -> list[str]:
    """Names each finished half-day from `start` on that has events and no resolved step."""
    halves = np.concatenate([asset.stamps[asset.stamps >= start] // HALF_DAY for asset in assets])
    return [
        f"The {'afternoon' if half % 2 else 'morning'} of {to_date(half // 2)} has no resolved "
        f"step: {_slowest(assets, half * HALF_DAY, (half + 1) * HALF_DAY)}."
        for half in np.setdiff1d(halves, stepped).tolist()
        if known_until is None or stamp(known_until) > _last_print(half)
    ]


def _slowest(assets: Sequence[AssetModel], start: int, end: int) -> str:
    """Of the assets that traded on those days, since a suspended one holds nothing up."""
    traded = [
        asset
        for asset in assets
        if ((asset.prices.days >= start // DAY) & (asset.prices.days * DAY < end)).any()
    ]
    count, symbol = min(
        (int(np.ptp(np.searchsorted(asset.stamps, [start, end]))), asset.symbol)
        for asset in traded or assets
    )
    return f"{symbol} holds them up, with {count} price event(s)"


@kernel(nogil=True)
def _refresh(
    stamps: Ints, firsts: Ints, lasts: Ints, joins: Ints, begins: Ints, pauses: Ints, places: Ints
) -> Ints:
    """In half-day h, asset a has the events `stamps[firsts[h, a] : lasts[h, a]]`, and is waited
    for from `joins[h, a]` on, but not in its pauses, which are the rows from `places[a]`.

    Only events after `begins[h]` count. `firsts` and `places` are used up.
    """
    times = np.empty_like(stamps)
    count = 0
    for h in range(len(begins)):
        previous = begins[h]
        while previous < NEVER:
            time = NEVER
            for a in range(firsts.shape[1]):
                while firsts[h, a] < lasts[h, a] and stamps[firsts[h, a]] <= previous:
                    firsts[h, a] += 1
                if firsts[h, a] < lasts[h, a]:
                    time = min(time, stamps[firsts[h, a]])
            # Waiting for one asset can bring in another that joins meanwhile.
            tried, half_day = previous, time // HALF_DAY
            while tried < time < NEVER:
                tried = time
                for a in range(firsts.shape[1]):
                    while pauses[places[a], 1] <= tried:
                        places[a] += 1
                    if joins[h, a] <= tried:
                        event = stamps[firsts[h, a]] if firsts[h, a] < lasts[h, a] else NEVER
                        time = max(time, min(event, pauses[places[a], 0]))
                if time // HALF_DAY > half_day:
                    time = NEVER
            if time < NEVER:
                times[count] = time
                count += 1
            previous = time
    return times[:count]
