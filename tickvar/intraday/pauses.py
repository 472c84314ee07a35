"""Pauses: the spells in which an asset's price stands still, so that nothing should wait for it."""

import numpy as np

from tickvar.arrays import Ints
from tickvar.intraday.events import Prints
from tickvar.intraday.stamps import DAY, NEVER, SECOND, period_starts
from tickvar.market.sessions import AFTERNOON, CLOSING_AUCTION, MORNING

# Of trading time. Two liquid shares stood still for longer once in their 40 half-days.
PATIENCE_SECONDS = 300
_LUNCH = (AFTERNOON[0] - MORNING[1]) * SECOND


def find_pauses(prints: Prints, first_trades: Ints) -> Ints:
    """One row for each pause, in order: its start and its end.

    It starts once the price has not changed at all for `PATIENCE_SECONDS`, be the asset silent,
    suspended or locked, and so is known at the time. It ends with the next change, or the day.
    """
    opened = np.maximum(first_trades, first_trades // DAY * DAY + MORNING[0] * SECOND)
    changed = np.ones(len(prints.stamps), dtype=bool)
    changed[1:] = (prints.whole[1:] != prints.whole[:-1]) | (
        prints.fraction[1:] != prints.fraction[:-1]
    )
    changed[period_starts(prints.stamps, DAY)] = True
    changes = prints.stamps.take(np.flatnonzero(changed))
    changes = np.insert(changes, np.searchsorted(changes, opened), opened)
    long = np.flatnonzero(np.diff(changes, append=NEVER) > PATIENCE_SECONDS * SECOND)
    midnights = changes[long] // DAY * DAY
    starts = midnights + _later(changes[long] - midnights, PATIENCE_SECONDS * SECOND)
    ends = np.minimum(np.append(changes, NEVER)[long + 1], midnights + DAY)
    paused = starts < np.minimum(ends, midnights + CLOSING_AUCTION * SECOND)
    return np.column_stack([starts[paused], ends[paused]])


def paused_seconds(pauses: Ints) -> float:
    """Their length together, in trading time."""
    midnights = pauses[:, :1] // DAY * DAY
    return float(np.diff(_without_lunch(pauses - midnights)).sum() / SECOND)


def _later(times_of_day: Ints, wait: int) -> Ints:
    times = _without_lunch(times_of_day) + wait
    return times + _LUNCH * (times > MORNING[1] * SECOND)


def _without_lunch(times_of_day: Ints) -> Ints:
    """On a clock that stands still at lunch and after the close."""
    afternoon = np.clip(times_of_day, AFTERNOON[0] * SECOND, AFTERNOON[1] * SECOND)
    return np.minimum(times_of_day, MORNING[1] * SECOND) + afternoon - AFTERNOON[0] * SECOND
