"""The library's arguments get the checks that files get."""

from datetime import date, timedelta, timezone

import exchange_calendars
import numpy as np
import pandas as pd
import polars as pl
import pytest

import tickvar
from tests.markets import A, B
from tickvar.inputs.checks import check_fractions
from tickvar.market.calendar import Calendar

DAYS = pd.to_datetime(Calendar().between(date(2023, 6, 1), date(2024, 6, 28)))
RANDOM = np.random.default_rng(1)
RETURNS = pd.DataFrame(0.01 * RANDOM.standard_t(5, (len(DAYS), 2)), DAYS, [A, B])
CLOSES = 10 * (1 + RETURNS).cumprod()
WEIGHTS = {A: 0.6, B: 0.4}
LOCAL = RETURNS.tz_localize("Asia/Shanghai")


def forecast(returns=RETURNS, weights=WEIGHTS, **options):
    quick = {"levels": [0.99], "models": "historical", "start": "2024-06-27"}
    return tickvar.forecast(returns, weights, **quick | options)


def warnings(made):
    return " ".join(made.notices.filter(severity="warning")["message"])


def dated(stamps):
    return RETURNS.set_axis(stamps)


def as_bars(closes):
    rows = closes.rename_axis("trade_date")
    return rows.melt(var_name="symbol", value_name="close", ignore_index=False).reset_index()


@pytest.fixture(scope="module")
def right():
    made = forecast()
    assert made.forecasts["trade_date"].max() == date(2024, 7, 1)
    outcomes = made.forecasts["realized_return"][:2].to_list()
    assert outcomes == pytest.approx((RETURNS.tail(2) @ pd.Series(WEIGHTS)).to_list(), abs=1e-9)
    assert not warnings(made)
    return made.forecasts


SPELLINGS = {
    "Shanghai": LOCAL,
    "UTC": LOCAL.tz_convert("UTC"),
    "New York": LOCAL.tz_convert("America/New_York"),
    "UTC in Polars": pl.from_pandas(LOCAL.tz_convert("UTC").reset_index()),
    "UTC as text": dated(LOCAL.tz_convert("UTC").index.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "midnight in UTC": RETURNS.tz_localize("UTC"),
    "midnight in Tokyo": RETURNS.tz_localize("Asia/Tokyo"),
    "an odd offset": RETURNS.tz_localize(timezone(timedelta(hours=8, minutes=6))),
    "an odd offset as text": dated(DAYS.strftime("%Y-%m-%d 00:00:00+08:05:43")),
    "15:00": dated(DAYS + pd.Timedelta(hours=15)),
    "16:00 on the day": dated(DAYS + pd.Timedelta(hours=16)),
    "no zeros": dated([f"{day.year}/{day.month}/{day.day}" for day in DAYS]),
    "Chinese": dated([f"{day.year}年{day.month}月{day.day}日" for day in DAYS]),
    "day first": dated(DAYS.strftime("%d/%m/%Y")),
    "month in words": dated(DAYS.strftime("%d-%b-%y")),
    "floats": dated(DAYS.strftime("%Y%m%d").astype(float)),
    "Excel's numbers": dated((DAYS - pd.Timestamp("1899-12-30")).days),
    "milliseconds": dated(LOCAL.index.as_unit("ms").asi8),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_the_dates_gives_the_same(right, spelling):
    made = forecast(SPELLINGS[spelling])
    assert made.forecasts.equals(right)
    assert not warnings(made)


@pytest.mark.parametrize("start", ["2024/6/27", 20240627, "2024年6月27日", LOCAL.index[-2]])
def test_start_may_be_spelt_so_too(right, start):
    assert forecast(start=start).forecasts.equals(right)


MENDED = {
    "UTC with no zone": (LOCAL.tz_convert(None), "a day early"),
    "the dates of UTC": (dated(DAYS - pd.Timedelta(days=1)), "a day early"),
    "a day late": (dated(DAYS + pd.Timedelta(days=1)), "a day late"),
    "returns filled forward": (RETURNS.asfreq("D").ffill(), "were left out"),
    "returns filled backward": (RETURNS.asfreq("D").bfill(), "were left out"),
    "weekends of zeros": (RETURNS.asfreq("D").fillna(0), "were left out"),
    "holidays of zeros": (RETURNS.asfreq("B").fillna(0), "were left out"),
}


@pytest.mark.parametrize("fault", MENDED)
def test_what_the_calendar_settles_is_mended_and_told(right, fault):
    table, words = MENDED[fault]
    made = forecast(table)
    assert made.forecasts.equals(right)
    assert words in warnings(made)
    assert words in repr(made)


def test_a_column_that_is_not_held_opens_no_closed_day(right):
    assert forecast(RETURNS.asfreq("D").assign(other=0.01)).forecasts.equals(right)


def test_bars_get_the_same_checks():
    right = forecast(as_bars(CLOSES)).forecasts
    in_utc = CLOSES.tz_localize("Asia/Shanghai").tz_convert("UTC")
    for closes in (in_utc, CLOSES.asfreq("D").ffill()):
        assert forecast(as_bars(closes)).forecasts.equals(right)
    with pytest.raises(tickvar.UsageError, match="are weekly"):
        forecast(as_bars(CLOSES.resample("W-FRI").last().dropna()))


WEEKLY = (1 + RETURNS).resample("W-FRI").prod() - 1
REFUSED = {
    "weekly": (WEEKLY, "are weekly"),
    "weekly on Sundays": ((1 + RETURNS).resample("W").prod() - 1, "are weekly"),
    "monthly": ((1 + RETURNS).resample("ME").prod() - 1, "are monthly"),
    "weekly among blanks": (WEEKLY.reindex(DAYS), "are weekly"),
    "weekly among zeros": (WEEKLY.reindex(DAYS).fillna(0), "are weekly"),
    "weekly filled forward": (WEEKLY.reindex(DAYS).ffill(), "filled forward"),
    "overlapping": (CLOSES.pct_change(5), "overlap"),
    "cumulative": (CLOSES / 40 - 0.25, "cumulative"),
    "prices under 0.5": (CLOSES / 40, "look like prices"),
    "prices under 0.1": (CLOSES / 200, "look like prices"),
    "interpolated weekends": (RETURNS.asfreq("D").interpolate(), 'weekends.*calendar="XHKG"'),
    "a mistyped date": (dated([*DAYS.strftime("%Y-%m-%d")[:-1], "2024-06-31"]), "'2024-06-31'"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_figures_that_are_no_daily_returns_are_refused(fault):
    table, words = REFUSED[fault]
    with pytest.raises(tickvar.UsageError, match=words):
        forecast(table)


@pytest.mark.parametrize("days", [10, 20, 60, 250])
def test_true_returns_are_not_taken_for_prices(days):
    random = np.random.default_rng(days)
    returns = 0.02 * random.standard_t(4, (days, 500)).clip(-5, 5)
    returns[1:] += 0.2 * returns[:-1]
    returns[:, 0], returns[: days * 3 // 4, 1] = 0.0001, 0.1  # cash, and a new listing's limits
    table = pl.DataFrame(returns).with_columns(trade_date=pl.Series(DAYS[:days]))
    long = table.unpivot(index="trade_date", variable_name="symbol", value_name="simple")
    check_fractions(long)
    with pytest.raises(tickvar.UsageError, match="look like prices"):
        check_fractions(long.with_columns(simple=0.3 + pl.col("simple") / 10))


def test_one_weekly_holding_among_daily_ones_is_told():
    made = forecast(RETURNS.assign(**{B: WEEKLY[B]}))
    assert f"The returns of {B} are weekly" in warnings(made)


@pytest.mark.parametrize(("scale", "words"), [(100, "100 times"), (1e6, "1,000,000 times")])
def test_weights_in_percent_or_yuan_are_told(scale, words):
    made = forecast(weights={symbol: scale * weight for symbol, weight in WEIGHTS.items()})
    assert f"The weights add up to {words} the portfolio's value" in repr(made)


def test_returns_from_another_market_follow_its_calendar():
    hong_kong = exchange_calendars.get_calendar("XHKG").sessions_in_range(DAYS[0], DAYS[-1])
    table = pd.DataFrame({"2318": 0.01 * RANDOM.standard_t(5, len(hong_kong))}, hong_kong)
    assert 'calendar="XHKG"' in warnings(forecast(table, {"2318": 1}))
    made = forecast(table.tz_localize("Asia/Hong_Kong").tz_convert("UTC"), {"2318": 1},
                    calendar="xhkg", models="headline")  # fmt: skip
    assert not warnings(made)
    # 1 July is a holiday in Hong Kong alone.
    assert made.forecasts["trade_date"].max() == date(2024, 7, 2)
    assert set(made.contributions["symbol"]) == {"2318"}
    with pytest.raises(tickvar.UsageError, match="did you mean 'XHKG'"):
        forecast(calendar="XHKK")


def test_a_mainland_holiday_is_no_break_in_a_market_that_stays_open():
    def var(last):
        table = RETURNS.set_axis(pd.date_range(end=last, periods=len(RETURNS)))
        options = {"start": None, "models": "headline", "refit": "daily"}
        return forecast(table, calendar="24/7", **options).forecasts["var"].to_list()

    # The simulation is seeded by the dates, so the two differ by its noise.
    assert var("2024-09-30") == pytest.approx(var("2024-09-10"), rel=1e-3)


def test_a_market_that_never_closes():
    days = pd.date_range("2023-06-01", "2024-06-28")
    table = pd.DataFrame({"coin": 0.02 * RANDOM.standard_t(5, len(days))}, days)
    made = forecast(table, {"coin": 1}, calendar="24/7")
    assert (made.forecasts["trade_date"].max(), warnings(made)) == (date(2024, 6, 29), "")
