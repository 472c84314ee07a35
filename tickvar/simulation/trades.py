"""One stock's trades for a day, given its true price and its pace of trading."""

from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.intraday.stamps import DAY, SECOND, day_numbers
from tickvar.market import sessions
from tickvar.simulation.stocks import TICKS_PER_YUAN, price_limits

DAY_SECONDS = 4 * 3600
_MORNING_SECONDS = DAY_SECONDS // 2
_STAMPS_PER_SECOND = 100
_NEW_ORDER = 0.55  # the other trades fill the same order, and share its timestamp
_SWEEP = 0.02  # the chance that such a fill is a tick deeper in the book
_LOT = 100
_PHASES = pl.Series(sessions.PHASES, dtype=pl.Enum(sessions.PHASES))


def day_trades(
    symbol: str,
    day: date,
    value: Floats,
    pace: Floats,
    count: int,
    close_ticks: int,
    random: np.random.Generator,
) -> pl.DataFrame:
    """`count` trades, auctions included. A buyer pays the tick above the value, and a seller
    gets the tick below.

    `value` is in ticks, at the open and at the end of each trading second. `pace` is in proportion
    to the orders expected in each second.
    """
    auction = sessions.has_closing_auction(symbol, day) and day not in sessions.EARLY_CLOSES
    bell = sessions.CLOSING_AUCTION if auction else sessions.AFTERNOON[1]
    seconds = _trading_seconds(sessions.EARLY_CLOSES.get(day, bell))
    opening = max(1, count // 400)
    closing = opening if auction else 0
    fills = count - opening - closing

    new = random.random(fills) < _NEW_ORDER
    new[0] = True
    order = np.cumsum(new) - 1
    clock = np.r_[0.0, np.cumsum(pace[:seconds])]
    draws = np.sort(random.random(order[-1] + 1)) * clock[-1]
    arrival = np.interp(draws, clock, np.arange(seconds + 1))
    slot = np.minimum(arrival * _STAMPS_PER_SECOND, seconds * _STAMPS_PER_SECOND - 1).astype(int)
    second = slot // _STAMPS_PER_SECOND
    lunch = sessions.AFTERNOON[0] - sessions.MORNING[1]
    offset = sessions.MORNING[0] + lunch * (second >= _MORNING_SECONDS)
    stamps = offset * SECOND + slot * (SECOND // _STAMPS_PER_SECOND)
    buys = random.random(len(slot)) < 0.5
    deeper = np.cumsum(~new & (random.random(fills) < _SWEEP))
    depth = deeper - deeper[new][order]
    ticks = (np.floor(value[second]) + buys)[order] + np.where(buys[order], depth, -depth)

    ticks = np.r_[np.full(opening, np.rint(value[0])), ticks, np.full(closing, np.rint(value[-1]))]
    stamps = np.r_[
        np.full(opening, sessions.OPENING_AUCTION * SECOND),
        stamps[order],
        np.full(closing, sessions.AFTERNOON[1] * SECOND),
    ]
    return pl.DataFrame(
        {
            "traded_at": (day_numbers([day])[0] * DAY + stamps).astype("datetime64[us]"),
            "price": np.clip(ticks, *price_limits(close_ticks)) / TICKS_PER_YUAN,
            "volume": _LOT * np.ceil(random.lognormal(2.0, 1.2, count)).astype(np.int64),
            "phase": _PHASES.gather(np.repeat([0, 1, 2], [opening, fills, closing])),
        }
    )


def _trading_seconds(time_of_day: int) -> int:
    if time_of_day <= sessions.MORNING[1]:
        return time_of_day - sessions.MORNING[0]
    return _MORNING_SECONDS + time_of_day - sessions.AFTERNOON[0]
