"""What must hold of next-day, ten-day and stressed VaR and ES alike, on real books."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from benchmarks.book_measures import MeasuredBook
from tickvar.market.daily_bars import accepted_bars

CSI_500 = "000905.SH"
SINCE, DAY = date(2018, 1, 2), date(2022, 12, 14)
# Listed in 1991 and in 2021.
OLDEST, YOUNGEST = "000002.SZ", "600032.SH"


def figures(market, weights, day=DAY):
    """By measure, VaR and ES at each level."""
    book = MeasuredBook(market, weights)
    [(_, result, ten_days)] = book.forecasts([day])
    headline = result.forecasts["headline"]
    stressed = np.array([(risk.var, risk.es) for risk in book.stressed(day)]).T
    next_day = np.vstack([headline.var[-1], headline.es[-1]])
    return {"1d": next_day, "10d": ten_days, "stressed": stressed}


def largest_changes(before, after):
    return {name: float(np.abs(after[name] / before[name] - 1).max()) for name in before}


def drawn(seed, symbols, size):
    random = np.random.default_rng(seed)
    chosen, weights = random.choice(symbols, size, replace=False), random.uniform(0.5, 1.5, size)
    return dict(zip(chosen.tolist(), (weights / weights.sum()).tolist(), strict=True))


def read_vendors(data, scratch):
    """The same shares: akshare's whole histories, and Tushare's from 2018 with the indices."""
    files = sorted((data / "subtracted-dividends/akshare").iterdir())[::3]
    files.append(data / "subtracted-dividends/akshare/600032.csv.gz")
    akshare = accepted_bars(pl.concat(map(tickvar.read_bars, dict.fromkeys(files))))
    same = pl.col("ts_code").is_in(akshare["symbol"].unique().to_list())
    pl.scan_parquet(data / "market-2022/stocks").filter(same).sink_parquet(scratch / "same.parquet")
    others = scratch / "same.parquet", data / "market-2022/indices.csv"
    return akshare, pl.concat(accepted_bars(tickvar.read_bars(path)) for path in others)


@pytest.fixture(scope="module")
def vendors(market_data, tmp_path_factory):
    return read_vendors(market_data, tmp_path_factory.mktemp("vendors"))


@pytest.fixture(scope="module")
def shares(vendors):
    return sorted(set(vendors[0]["symbol"]) - {OLDEST, YOUNGEST})


@pytest.mark.parametrize(("seed", "size"), [(0, 3), (1, 10)])
def test_a_holding_of_one_percent_moves_nothing_by_a_tenth(vendors, shares, seed, size):
    book = drawn(seed, shares, size)
    before = figures(vendors[0], book)
    for symbol in (OLDEST, YOUNGEST):
        changes = largest_changes(before, figures(vendors[0], book | {symbol: 0.01}))
        assert max(changes.values()) < 0.1, (symbol, changes)


def test_nor_does_one_that_has_just_reopened_at_ten_times_its_price(vendors, shares):
    book, bars = drawn(0, shares, 3), vendors[0]
    day, own = pl.col("trade_date"), pl.col("symbol") == OLDEST
    leap = pl.when(own & (day == date(2022, 12, 12))).then(np.log(10))
    reopened = bars.remove(own & day.is_between(date(2021, 1, 1), date(2022, 12, 9))).with_columns(
        log_return=leap.otherwise("log_return")
    )
    changes = largest_changes(figures(bars, book), figures(reopened, book | {OLDEST: 0.01}))
    assert max(changes.values()) < 0.1, changes


def test_two_vendors_agree_within_five_percent(vendors, shares):
    book, same_years = drawn(2, shares, 11), pl.col("trade_date").is_between(SINCE, DAY)
    changes = largest_changes(*(figures(bars.filter(same_years), book) for bars in vendors))
    assert max(changes.values()) < 0.05, changes


# The second is the day after the market reopened with a fall of 9%.
@pytest.mark.parametrize("day", [DAY, date(2020, 2, 4)])
def test_a_hedge_that_halves_one_day_s_risk_lowers_that_of_ten_days(vendors, day):
    listed = vendors[1].filter(
        pl.col("trade_date") == day, pl.col("symbol").is_in(vendors[0]["symbol"].implode())
    )
    book = drawn(3, sorted(listed["symbol"]), 11)
    alone, hedged = (figures(vendors[1], own, day) for own in (book, book | {CSI_500: -1.0}))
    next_day, ten_days = (hedged[name] / alone[name] for name in ("1d", "10d"))
    assert next_day.max() < 0.7
    assert (ten_days < 1.4 * next_day).all()
