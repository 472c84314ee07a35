"""The gate finds spikes in SQL and the watch in Python. They must find the same."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from tests.warehouse.ingest.desk import Desk
from tickvar.live.prints import Screen
from tickvar.settings.quality import Quality
from warehouse.ingest.precedence import current_parts
from warehouse.ingest.summaries import summarise

DAY = date(2019, 3, 4)
# The start of a code, and the tick. Shares, funds, and indices, which have none.
KINDS = (("600", 0.01), ("510", 0.001), ("930", 0.01))


def random_day(random, number):
    """A few rows on a coarse grid, so that moves and gaps often equal a threshold exactly."""
    start, tick = KINDS[number % 3]
    level = random.choice([20, 40, 100, 1000])
    ticks = level + random.choice([1, level // 20]) * random.choice(
        [0, 0, 0, 0, 1, -1, 2, -2, 3], size=9
    )
    minutes = np.cumsum(random.choice([1, 1, 1, 1, 14, 15, 29], size=len(ticks)))
    minutes = minutes[minutes < 230]
    clock = 570 + minutes + 90 * (minutes > 120)
    stamps = np.datetime64(datetime(2019, 3, 4), "us") + clock * np.timedelta64(1, "m")
    prices = (ticks[: len(clock)] * tick).round(3)
    return pl.DataFrame({"symbol": f"{start}{number:03}.SH", "timestamp": stamps, "price": prices})


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    random, desk = np.random.default_rng(27), Desk(tmp_path_factory.mktemp("spikes"))
    rows = pl.concat(random_day(random, number) for number in range(300))
    desk.drop("trades.csv", rows.with_columns(volume=100))
    prices = dict.fromkeys(("open", "high", "low", "close"), "price")
    bars = rows.select("symbol", datetime="timestamp", **prices).with_columns(volume=100)
    desk.load("bars.csv", bars)
    return desk, rows


@pytest.mark.parametrize("kind", ["ticks", "minutes"])
def test_both_find_a_spike_on_the_same_days_under_any_settings(loaded, kind):
    desk, rows = loaded
    days = rows.select("symbol").unique().with_columns(trade_date=DAY, kind=pl.lit(kind))
    random, counts = np.random.default_rng(1), []
    settings = [
        (0.05, 0.02),
        (0.05, 0.05),
        (0.1, 0.3),
        (0.001, 0.02),
        *random.uniform(0, 0.2, (4, 2)),
    ]
    for spike, jump in settings:
        quality = Quality(spike=spike, jump=jump, widest_range=10)
        with desk.warehouse.read() as connection:
            summaries = summarise(connection, current_parts(connection, days), quality)[1]
        assert summaries.height == 300
        by_watch = set()
        for (symbol,), own in rows.group_by("symbol"):
            prices = [own["price"].to_numpy()] * 3
            screen = Screen(symbol, DAY, None, quality)
            if screen.judge(own["timestamp"].to_numpy(), *prices, int(kind == "minutes")).bad.any():
                by_watch.add(symbol)
        assert by_watch == set(summaries.filter(pl.col("spike") > spike)["symbol"])
        counts.append(len(by_watch))
    assert 30 < counts[0] < 270
