"""A simulated market in which each venue keeps its own days, around the 2023 National Day."""

from datetime import date
from functools import cache

import exchange_calendars
import numpy as np
import polars as pl

from tests.markets import A, B
from tickvar.market.calendar import Calendar

TENCENT, HSBC, YOUNG, HSI = "00700.HK", "00005.HK", "09999.HK", "HSI.HI"
HKD, FUND, QDII = "HKDCNY.FX", "000311.OF", "000044.OF"
# The mainland is closed for six of Hong Kong's weekdays after the eve. Hong Kong trades on five.
EVE, REOPENING = date(2023, 9, 28), date(2023, 10, 9)
HONG_KONG_HOLIDAY = date(2023, 10, 23)
DAYS = Calendar().before(date(2023, 10, 27), 330)
SESSIONS = list(exchange_calendars.get_calendar("XHKG").sessions_in_range(DAYS[0], DAYS[-1]).date)
# The QDII fund's values are published one day late.
TERMS = f"symbol,name,publication_lag\n{QDII},Overseas,1\n"


@cache
def closes():
    """Rows of symbol, date and close. Each market's shares move together, and with the other's."""
    random = np.random.default_rng(28)
    dates = sorted({*DAYS, *SESSIONS})
    world, mainland, hong_kong = 0.007 * random.standard_normal((3, len(dates)))
    rate_days = [day for day in dates if random.random() > 0.1]
    series = {
        A: (DAYS, world + mainland, 0.01, 50),
        B: (DAYS, world + mainland, 0.01, 80),
        TENCENT: (SESSIONS, world + hong_kong, 0.012, 300),
        HSBC: (SESSIONS, world + hong_kong, 0.008, 60),
        YOUNG: (SESSIONS[-60:], world + hong_kong, 0.015, 100),
        HSI: (SESSIONS, world + hong_kong, 0.001, 20000),
        HKD: (rate_days, 0 * world, 0.002, 0.9),
        FUND: (DAYS, world + mainland, 0.002, 2),
        QDII: (DAYS, world, 0.004, 3),
    }
    tables = []
    for symbol, (days, market, own, start) in series.items():
        moves = (market + own * random.standard_normal(len(dates)))[np.isin(dates, days)]
        close = (start * np.exp(moves.cumsum())).round(2 if symbol in (A, B) else 4)
        tables.append(pl.DataFrame({"symbol": symbol, "date": days, "close": close}))
    return pl.concat(tables)


def last_known(symbol):
    """On each of the fund's days."""
    own = closes().filter(symbol=symbol)
    return pl.DataFrame({"date": DAYS}).join_asof(own, on="date")["close"]


def returns_in_yuan(weights):
    """By the fund's day, as a fund accountant values it: at the last close and the last rate."""

    def moves(symbol):
        value = last_known(symbol) * (last_known(HKD) if symbol.endswith((".HK", ".HI")) else 1)
        return value.pct_change().shift(int(symbol == QDII))

    return dict(zip(DAYS, sum(moves(s) * weight for s, weight in weights.items()), strict=True))
