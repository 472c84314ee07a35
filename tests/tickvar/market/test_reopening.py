"""Moves far past the limit, on reopening and in a listing's first days, in files of raw prices."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from tickvar.market.calendar import Calendar
from tickvar.market.daily_bars import accepted_bars

DAYS = Calendar().between(date(2021, 1, 4), date(2024, 12, 31))


def bars(symbol, rows, days):
    """Each row is a high, a low and a close."""
    prices = pl.DataFrame(rows, dict.fromkeys(("high", "low", "close"), float), orient="row")
    return prices.with_columns(symbol=pl.lit(symbol), trade_date=pl.Series(days))


@pytest.mark.parametrize(
    ("symbol", "halt", "bar", "counted"),
    [
        ("510999.SH", 1, (2.05, 2.02, 2.028), False),  # a fund splits its units
        ("510999.SH", 2, (36.0, 34.5, 35.0), False),  # or merges them
        ("159999.SZ", 30, (None, None, 5.0), False),
        ("600016.SH", 30, (5.5, 5.5, 5.5), False),  # ten for ten, and locked at the limit
        ("600016.SH", 300, (5.5, 5.5, 5.5), False),
        ("600016.SH", 30, (5.5, 4.5, 4.8), False),
        ("300027.SZ", 30, (6.0, 4.0, 4.8), False),  # its band is twice as wide
        ("600016.SH", 30, (6.0, 4.0, 4.8), True),  # no limit allows that range
        ("600016.SH", 30, (9.5, 8.0, 8.0), True),  # it fell during the day
        ("600016.SH", 300, (5.5, 4.5, 4.8), True),  # it may have been relisted
        ("600016.SH", 15, (1.6, 1.4, 1.5), True),  # more than any bonus issue takes
        ("600016.SH", 30, (30.0, 28.0, 29.0), True),  # no bonus issue raises a price
        ("600016.SH", 30, (None, None, 5.0), True),  # nothing tells
    ],
)
def test_the_day_s_bar_tells_a_corporate_action_from_a_real_move(symbol, halt, bar, counted):
    rows = [(10.1 + n / 100, 9.9, 10.0) for n in range(6)]
    day = accepted_bars(bars(symbol, [*rows, bar], [*DAYS[:6], DAYS[6 + halt]])).row(-1, named=True)
    assert day["close"] == bar[2]
    assert day["log_return"] == (pytest.approx(np.log(bar[2] / 10)) if counted else None)
    assert day["unexplained"] == counted


def test_with_no_listing_date_the_first_five_days_have_no_limit():
    rows = [(90, 28, 80), (52, 45, 48), (70, 47, 66), (62, 40, 42), (60, 41, 58), (36, 34, 35)]
    returns = accepted_bars(bars("301999.SZ", rows, DAYS[-6:]))["log_return"]
    assert returns[1:5].to_list() == pytest.approx([-0.5108, 0.3185, -0.4520, 0.3228], abs=1e-4)
    assert returns[5] is None


def test_a_bonus_issue_just_after_a_file_starts_is_still_no_return():
    rows = [(81, 79, 80), (82, 79, 80), (41, 39, 40), (42, 40, 41)]
    returns = accepted_bars(bars("300027.SZ", rows, DAYS[-4:]))["log_return"]
    assert returns.to_list() == [None, 0, None, pytest.approx(np.log(41 / 40))]


def test_real_reopenings_are_told_apart(market_data):
    """The figures of docs/ingest.md."""
    raw = accepted_bars(tickvar.read_bars(market_data / "tongdaxin")).with_columns(
        move=pl.col("close").pct_change().over("symbol"),
        gap=pl.col("trade_date").diff().over("symbol").dt.total_days(),
    )
    code = pl.col("code")
    truth = (
        pl.scan_parquet(market_data / "market" / "stocks")
        .with_columns(
            symbol=code.str.slice(3) + "." + code.str.head(2).str.to_uppercase(),
            trade_date="date",
            truth=pl.col("close") / pl.col("preclose") - 1,
            reopens=(pl.col("tradestatus").diff() == 1).over("code", order_by="date"),
        )
        .filter("reopens")
        .collect()
    )
    keys = ["symbol", "trade_date"]
    moves = raw.filter(pl.col("move").abs() > 0.16).join(truth.select(*keys, "truth"), on=keys)
    real = (moves["move"] - moves["truth"]).abs() < 0.01
    assert (moves.height, real.sum()) == (43, 1)
    assert moves["log_return"].is_not_null().to_list() == real.to_list()
    conversions = raw.filter(pl.col("symbol").str.contains("^[15]"), pl.col("move") > 1)
    assert conversions["log_return"].to_list() == [None] * 3

    # Each real move of data/market after days with no trade, as raw bars with no previous close.
    large = truth.filter(pl.col("truth").abs() > 0.16)
    assert (large.height, (large["truth"] < 0).sum()) == (8, 2)
    for day in large.iter_rows(named=True):
        factor = day["amount"] / day["volume"] / day["close"]
        before, *bar = (round(day[n] * factor, 2) for n in ("preclose", "high", "low", "close"))
        days = [*Calendar().before(day["date"], 30)[:6], day["date"]]
        seen = accepted_bars(bars(day["symbol"], [(before,) * 3] * 6 + [tuple(bar)], days))
        assert np.expm1(seen["log_return"][-1]) == pytest.approx(day["truth"], abs=0.005)


def two_shares(jump):
    """Closes alone, of which the first share's jump after a suspension, 150 days before the end."""
    moves = np.random.default_rng(5).normal(0, 0.015, (500, 2))
    moves[350, 0] = np.log1p(jump)
    closes = (30 * np.exp(moves.cumsum(axis=0))).round(2)
    table = pl.DataFrame(
        {"trade_date": DAYS[:500], "600016.SH": closes[:, 0], "600036.SH": closes[:, 1]}
    )
    rows = table.unpivot(index="trade_date", variable_name="symbol", value_name="close")
    return rows.filter(~pl.int_range(pl.len()).is_between(345, 349))


@pytest.mark.parametrize(("weight", "days_named"), [(0.5, 3), (0.01, 0)])
@pytest.mark.parametrize("as_returns", [False, True])
def test_a_move_that_nothing_explains_is_named_whenever_it_weighs(weight, days_named, as_returns):
    rows = two_shares(-0.5)
    if as_returns:
        rows = rows.with_columns(pl.col("close").pct_change().over("symbol")).drop_nulls()
        rows = rows.pivot("symbol", index="trade_date")
    weights = {"600016.SH": weight, "600036.SH": 1 - weight}
    made = tickvar.forecast(rows, weights, start=DAYS[498], models="historical", window_days=400)
    named = made.notices.filter(kind="unexplained_move")
    assert named.select("symbol", "severity").rows() == [("600016.SH", "warning")] * days_named
    assert all(f"on {DAYS[350]}" in words for words in named["message"])
