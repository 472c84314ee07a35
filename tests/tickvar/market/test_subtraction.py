"""Prices from which dividends were subtracted: simulated, and from real vendors."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tickvar import read_bars
from tickvar.market.calendar import Calendar
from tickvar.market.daily_bars import accepted_bars

DAYS = Calendar().between(date(2016, 1, 4), date(2018, 12, 28))
# The day of each ex-date, the cash paid on it, and the shares that one becomes.
EVENTS = ((200, 1.5, 1.0), (400, 1.5, 1.5), (600, 1.0, 1.0))


def download(method, seed=1):
    """A stock's bars as a vendor adjusts them, with the `truth` of each day's return."""
    random = np.random.default_rng(seed)
    paths = np.exp(random.normal(0, 0.02 / 48**0.5, (len(DAYS), 48)).cumsum(axis=1))
    traded, factor, close = np.empty_like(paths), np.ones(len(DAYS)), 20.0
    scale, offset = np.ones(len(DAYS)), np.zeros(len(DAYS))
    for day, path in enumerate(paths):
        cash, shares = next((event[1:] for event in EVENTS if event[0] == day), (0, 1))
        reference = (close - cash) / shares
        factor[:day] *= close / reference
        offset[:day] += cash * scale[:day]
        scale[:day] *= shares
        traded[day], close = reference * path, reference * path[-1]
    shown = {"raw": traded.T, "factor": traded.T / factor, "subtract": (traded.T - offset) / scale}
    prices = shown[method].round(2)
    return pl.DataFrame(
        {
            **{"date": DAYS, "open": prices[0], "high": prices.max(0), "low": prices.min(0)},
            **{"close": prices[-1], "volume": 50_000, "amount": 5e6 * traded.mean(axis=1)},
            "truth": np.log(paths[:, -1]),
        }
    )


def bars_of(tmp_path, rows):
    rows.drop("truth").write_csv(tmp_path / "600016.csv")
    return accepted_bars(read_bars(tmp_path / "600016.csv"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_true_returns_are_recovered_through_cash_and_a_bonus_issue(tmp_path, seed):
    rows = download("subtract", seed)
    bars = bars_of(tmp_path, rows).join(rows, left_on="trade_date", right_on="date")
    bars = bars.with_columns(given=pl.col("close_right").log().diff()).head(400)
    recovered = bars.filter(return_source="turnover")
    assert recovered.height > 250
    assert recovered["given"].std() / recovered["truth"].std() > 1.1
    assert recovered["log_return"].std() == pytest.approx(recovered["truth"].std(), rel=0.04)
    assert set(bars["price_basis"]) == {"adjusted"}


@pytest.mark.parametrize("method", ["raw", "factor"])
def test_other_prices_are_left_alone(tmp_path, method):
    rows = download(method)
    bars = bars_of(tmp_path, rows)
    assert bars["close"].equals(rows["close"])
    assert bars["price_basis"][0] == {"raw": "raw", "factor": "adjusted"}[method]


@pytest.mark.parametrize("days", [6, 45, 203, 402])
def test_cutting_the_file_changes_no_earlier_day(tmp_path, days):
    rows = download("subtract")
    whole = bars_of(tmp_path, rows).drop("volume")
    assert bars_of(tmp_path, rows.head(days)).drop("volume").equals(whole.head(days))


def test_with_no_turnover_prices_that_cross_zero_are_held_back_for_good(tmp_path):
    closes = [0.41, 0.33, 0.55, 0.2, -0.1, 0.05, 0.06, 0.9, 1.5, 1.52]
    rows = pl.DataFrame({"date": DAYS[5:15], "close": closes, "truth": 0})
    assert bars_of(tmp_path, rows)["log_return"].count() == 0


def test_one_wrong_close_condemns_no_series(tmp_path):
    rows = pl.DataFrame(
        {"date": DAYS[5:15], "close": [9.0] * 3 + [-1, 0.09] + [9.1, 9.2] * 2 + [9.3]}
    )
    assert bars_of(tmp_path, rows.with_columns(truth=0))["log_return"][-3:].count() == 3


def test_two_vendors_of_one_fund_agree(market_data):
    def deviation(name):
        bars = accepted_bars(read_bars(market_data / "subtracted-dividends" / name))
        return bars.filter(pl.col("trade_date").dt.year().is_between(2016, 2018))[
            "log_return"
        ].std()

    assert deviation("510300-forward-adjusted.csv") == pytest.approx(0.01189, rel=0.02)
    assert deviation("510300-choice.csv") == pytest.approx(0.01189, rel=0.002)


def test_no_real_stock_adjusted_by_a_factor_is_touched_or_held_back(market_data):
    bars = read_bars(market_data / "market" / "stocks")
    assert (bars.height, bars["adjustment"].count()) == (1_063_807, 0)
    assert accepted_bars(bars).height == bars.height


@pytest.mark.parametrize(
    ("signs", "unflagged"), [({}, 6), ({"振幅": 1, "涨跌额": 1, "换手率": 1}, 0)]
)
def test_a_short_file_shows_it_by_its_turnover_or_its_vendor(tmp_path, signs, unflagged):
    close = pl.Series([6.0, 6.2, 5.9, 6.1, 5.6, 5.7, 5.8, 5.5, 5.65, 5.7])
    before = close.shift(fill_value=6.05)
    rows = pl.DataFrame(
        {"date": DAYS[5:15], "open": before, "close": close, "volume": 1e6, **signs}
    )
    rows = rows.with_columns(amount=1e6 * (4 + (before + close) / 2))
    rows.write_csv(tmp_path / "600016.csv")
    bars = read_bars(tmp_path / "600016.csv")
    assert bars["adjustment"].null_count() <= unflagged
    assert bars["log_return"][-1] == pytest.approx(np.log(9.7 / 9.65))


def test_prices_that_were_near_zero_years_ago_get_a_warning_and_are_used(tmp_path):
    closes = [0.41, 0.33, 0.55, 0.2, 0.4, *(np.linspace(5, 23, len(DAYS) - 5).round(2))]
    pl.DataFrame({"date": DAYS, "close": closes}).write_csv(tmp_path / "600016.csv")
    bars = read_bars(tmp_path / "600016.csv")
    assert bars["adjustment"].gather([100, -1]).to_list() == ["unusable", "subtracted"]
    assert accepted_bars(bars)["log_return"][-1] == pytest.approx(np.log(23 / closes[-2]))


@pytest.mark.parametrize("fault", [None, 0.1, 1.3])
def test_days_of_missing_or_wrong_turnover_do_no_lasting_harm(tmp_path, fault):
    spoilt = pl.int_range(pl.len()).is_between(100, 130)
    rows = download("subtract")
    sound = bars_of(tmp_path, rows)["log_return"]
    amount = pl.when(spoilt).then(pl.col("amount") * pl.lit(fault, float)).otherwise("amount")
    returns = bars_of(tmp_path, rows.with_columns(amount=amount))["log_return"]
    assert returns[10:].count() == len(DAYS) - 10
    assert (returns - sound)[100:].std() < 0.02 * sound.std()


def test_whole_histories_give_the_returns_of_a_vendor_that_adjusts_by_a_factor(market_data):
    """The figures of docs/ingest.md. They leave out each listing's first day, as models do."""
    ours = accepted_bars(read_bars(market_data / "subtracted-dividends" / "akshare"))
    theirs = (
        pl.scan_parquet(market_data / "market-2022" / "stocks")
        .filter(pl.col("ts_code").is_in(ours["symbol"].unique().implode()))
        .select(
            symbol="ts_code",
            trade_date=pl.col("trade_date").cast(str).str.to_date("%Y%m%d"),
            truth=(pl.col("pct_chg") / 100).log1p(),
        )
        .collect()
    )
    both = theirs.join(ours, on=["symbol", "trade_date"], how="left")
    assert (both.height, both["log_return"].count()) == (45_839, 45_839)
    both = both.join(ours.group_by("symbol").agg(listed=pl.min("trade_date")), on="symbol")
    both = both.filter(pl.col("trade_date") > pl.col("listed"))
    assert (both["log_return"] - both["truth"]).pow(2).mean() ** 0.5 < 0.0005
    ratios = both.group_by("symbol").agg(pl.std("log_return") / pl.std("truth"))["log_return"]
    assert ratios.to_list() == pytest.approx([1] * 40, abs=0.02)
