import doctest
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tickvar.errors import UsageError
from tickvar.market import futures
from tickvar.market.futures import USUAL_BASIS_RATIO, contract_history, product_histories

CSI500, SEPTEMBER = "000905.SH", "IC2009.CFX"
AS_OF = date(2020, 8, 24)


def bars_of(symbol, last_day, returns):
    days = [last_day - timedelta(back) for back in range(len(returns))][::-1]
    prices = {"high": 102.0, "low": 101.0, "previous_close": 100.0}
    return pl.DataFrame({"symbol": symbol, "trade_date": days, "log_return": returns, **prices})


def with_basis(ratio, own_days, last_day=AS_OF):
    """An index whose volatility is exactly 1%, and a contract whose basis moves by `ratio`%."""
    rng = np.random.default_rng(3)
    index = rng.choice([-0.01, 0.01], 4000)
    own = index[4000 - own_days :] + ratio * rng.choice([-0.01, 0.01], own_days)
    return pl.concat([bars_of(CSI500, last_day, index), bars_of(SEPTEMBER, last_day, own)])


def hedged(history, bars):
    index = bars.filter(symbol=CSI500).select("trade_date", index="log_return")
    return history.join(index, on="trade_date").with_columns(
        hedged=pl.col("index") - pl.col("log_return")
    )


def test_the_example_holds():
    assert doctest.testmod(futures) == (0, 2)


def test_each_day_takes_the_contract_of_like_time_to_expiry():
    # At AS_OF the September contract has 25 days left. June's ends on 06-19, July's on 07-17.
    bars = pl.concat(
        [
            bars_of("IC2006.CFX", date(2020, 6, 19), [0.06] * 40),
            bars_of("IC2007.CFX", date(2020, 7, 17), [0.07] * 60),
            bars_of("IF2007.CFX", date(2020, 7, 17), [0.5] * 90),
            bars_of(SEPTEMBER, AS_OF, [None] + [0.09] * 45),
        ]
    )
    history = contract_history(SEPTEMBER, bars, AS_OF)
    spans = history.group_by("log_return", "source", maintain_order=True).agg(
        pl.col("trade_date").max()
    )
    assert spans.rows() == [
        (0.06, "earlier_contract", date(2020, 6, 8)),  # 11 days left against 39: equally unlike
        (0.07, "earlier_contract", date(2020, 7, 10)),
        (0.09, "own", AS_OF),
    ]
    assert history["range"].to_numpy() == pytest.approx(np.log(1.02))


@pytest.mark.parametrize(
    ("own_days", "ratio"), [(0, USUAL_BASIS_RATIO), (10, 0.4 * 2.5**0.5), (250, 0.7884)]
)
def test_days_from_the_index_carry_the_basis_risk_seen_so_far(own_days, ratio):
    bars = with_basis(0.8, own_days)
    days = hedged(contract_history(SEPTEMBER, bars, AS_OF), bars).filter(source="index")
    assert days.height == 4000 - own_days
    # The standard error of a t(5) sample's deviation is 2.3% here.
    assert days["hedged"].std() == pytest.approx(0.01 * ratio, rel=0.07)


def test_a_calendar_spread_is_not_free_of_risk():
    bars = with_basis(0.8, 0)
    near, far = (contract_history(s, bars, AS_OF)["log_return"] for s in (SEPTEMBER, "IC2012.CFX"))
    assert (near - far).std() == pytest.approx(0.004 * (2 * 0.18) ** 0.5, rel=0.07)


def test_later_bars_change_no_earlier_row_and_the_history_ends_with_the_contract():
    bars = with_basis(2.0, 60, last_day=date(2020, 9, 18))
    bars = pl.concat([bars, bars_of("IC2010.CFX", date(2020, 10, 9), [0.01] * 30)])
    whole = contract_history(SEPTEMBER, bars.reverse(), AS_OF)
    assert whole["trade_date"].max() == date(2020, 9, 18)
    for day in (AS_OF, date(2020, 9, 1)):
        known = pl.col("trade_date") <= day
        cut = contract_history(SEPTEMBER, bars.filter(known), AS_OF)
        assert_frame_equal(cut, whole.filter(known), check_exact=True)


def test_no_bars_give_no_rows_and_a_share_is_refused():
    bars = with_basis(1, 5)
    assert contract_history("IH2009.CFX", bars, AS_OF).is_empty()
    with pytest.raises(UsageError, match="no futures contract"):
        contract_history("600016.SH", bars, AS_OF)


def real_bars(market_data):
    contracts = pl.read_csv(market_data / "futures" / "IC.csv", infer_schema_length=None).select(
        symbol="ts_code",
        trade_date=pl.col("trade_date").cast(pl.String).str.to_date("%Y%m%d"),
        log_return=(pl.col("settle") / pl.col("pre_settle")).log(),
        high="high",
        low="low",
        previous_close="pre_settle",
    )
    index = pl.read_csv(market_data / "market" / "indices" / "sh000905.csv", try_parse_dates=True)
    index = index.select(
        symbol=pl.lit(CSI500),
        trade_date="date",
        log_return=pl.col("close").log().diff(),
        high="high",
        low="low",
        previous_close=pl.col("close").shift(),
    )
    return pl.concat([contracts, index])


@pytest.mark.parametrize("alone", [False, True])
def test_the_hedged_volatility_is_that_which_followed_on_real_contracts(market_data, alone):
    """On the first of each month, the next month's contract against its next 20 days."""
    bars = real_bars(market_data)
    scores = []
    for month in range(2015 * 12 + 4, 2020 * 12 + 7):
        as_of = date(month // 12, month % 12 + 1, 1)
        symbol = f"IC{as_of + timedelta(32):%y%m}.CFX"
        loaded = bars.filter(pl.col("symbol").is_in([symbol, CSI500])) if alone else bars
        days = hedged(contract_history(symbol, loaded, as_of), bars)
        past = days.filter(pl.col("trade_date") <= as_of)["hedged"]
        forecast = past.pow(2).ewm_mean(alpha=0.06).sqrt()[-1]
        scores += (days.filter(pl.col("trade_date") > as_of)["hedged"][:20] / forecast).to_list()
    assert len(scores) > 1200
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.25


def with_spreads(ratio, lives):
    """Contracts that share a move of exactly 1%, and any two of which differ by `ratio` of that."""
    rng = np.random.default_rng(5)
    common = rng.choice([-0.01, 0.01], 2000)
    return pl.concat(
        bars_of(s, AS_OF, common + 0.01 * ratio * rng.standard_normal(2000) / 2**0.5).tail(days)
        for s, days in lives.items()
    )


def spread(bars, near, far):
    histories = product_histories([far, near], bars, AS_OF)
    both = histories[near].join(histories[far], on="trade_date")
    return both.with_columns(move=pl.col("log_return") - pl.col("log_return_right"))


@pytest.mark.parametrize(
    "lives",
    [
        {SEPTEMBER: 50, "IC2010.CFX": 5, "IC2103.CFX": 2000, "IC2106.CFX": 2000},
        {SEPTEMBER: 2000, "IC2010.CFX": 250},
        {SEPTEMBER: 250, "IC2010.CFX": 2000},
    ],
    ids=["others to borrow from", "only the near one", "only the far one"],
)
def test_a_calendar_spread_has_its_risk_on_borrowed_days(lives):
    days = spread(with_spreads(0.15, lives), SEPTEMBER, "IC2010.CFX").head(1750)
    assert (days["move"] != 0).all()
    # The errors of the ratio's estimate and of a t(5) sample's deviation come to about 6%.
    assert days["move"].std() == pytest.approx(0.0015, rel=0.12)


def test_later_bars_change_no_earlier_row_of_a_spread():
    bars, fitted = with_spreads(0.15, {SEPTEMBER: 600, "IC2010.CFX": 90}), AS_OF - timedelta(40)
    known = pl.col("trade_date") <= fitted
    whole, cut = (
        product_histories([SEPTEMBER, "IC2010.CFX"], own, fitted)["IC2010.CFX"]
        for own in (bars.reverse(), bars.filter(known))
    )
    assert_frame_equal(cut, whole.filter(known), check_exact=True)
