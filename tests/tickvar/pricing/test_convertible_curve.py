"""The curve of a convertible, its premium series, and the premium that convertibles share."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tickvar.market.calendar import Calendar
from tickvar.market.factor_series import LOOKBACK
from tickvar.market.panel import Panel, State
from tickvar.market.terms import Terms
from tickvar.positions.convertible import Convertible
from tickvar.positions.scenarios import Scenarios
from tickvar.pricing.convertibles import CURVE
from tickvar.pricing.premiums import premium_series
from tickvar.risk.book_returns import daily_returns
from tickvar.risk.shared_premium import CORRELATION, expected_premiums, remaining_correlation

BOND, STOCK = "113050.SH", "601009.SH"
TERMS = Terms({BOND: {"underlying": STOCK, "conversion_price": 10.0}})
DAYS = Calendar().before(date(2022, 6, 30), 200)
CUT, COUPON = 120, 150


def on_the_curve(value, floor):
    a, p, over_floor, highest = CURVE
    return value**a * (value**p + min(over_floor * floor, highest) ** p) ** ((1 - a) / p)


@pytest.mark.parametrize("floor", [60, 95])
@pytest.mark.parametrize("value", [30, 80, 115, 160, 900])
def test_a_move_of_the_stock_follows_the_curve_and_delta_is_its_slope(value, floor):
    part, growth = CURVE.equity_part(value, floor), np.array([0.3, 0.9, 1, 1.1, 3])
    expected = on_the_curve(value * growth, floor) / on_the_curve(value, floor)
    assert CURVE.growth(part, growth) == pytest.approx(expected)
    down, up = CURVE.growth(part, np.array([1 - 1e-6, 1 + 1e-6]))
    assert CURVE.delta(part) == pytest.approx((up - down) / 2e-6)


def test_it_is_a_bond_at_a_low_conversion_value_and_a_share_at_a_high_one():
    low, middle, high = map(CURVE.delta, CURVE.equity_part(np.array([50, 100, 250]), 90))
    assert low < 0.15 < 0.3 < middle < 0.5 < 0.98 < high < 1
    assert CURVE.equity_part(100, 55) > CURVE.equity_part(100, 90)
    assert CURVE.equity_part(100, np.nan) == CURVE.equity_part(100, 90)


def test_a_fall_in_premium_stops_a_tenth_below_the_conversion_value():
    shock = Scenarios.one({STOCK: 0.0, f"{BOND}.PRM": -0.4})
    for parity, expected in ((1.0, -0.1), (0.8, -0.28), (0.5, -0.4), (1.2, -0.1)):
        assert Convertible(BOND, 1.0, STOCK, 0.9, parity).returns(shock) == pytest.approx(expected)


def simulated(basis="raw", stated=True):
    """The bars of a bond that has a cut of its conversion price and a coupon, and its premium."""
    stock, premium = np.random.default_rng(1).normal(0, [[0.02], [0.008]], (2, len(DAYS)))
    closes = 9 * np.exp(np.cumsum(stock))
    strikes = np.where(np.arange(len(DAYS)) < CUT, 10.0, 7.0)
    values = 100 * closes / strikes
    before = np.append(values[0], values[:-1])
    returns = np.log(on_the_curve(before * np.exp(stock), 90) / on_the_curve(before, 90)) + premium
    prices = 110 * np.exp(np.cumsum(returns)) - 1.5 * (np.arange(len(DAYS)) >= COUPON)
    bond = {"close": prices, "log_return": returns, "price_basis": "raw", "bond_floor": 90.0}
    bond |= {"conversion_price": strikes, "conversion_value": values if stated else None}
    shares = {"close": closes * (1 if basis == "raw" else 0.8), "log_return": stock}
    rows = {BOND: bond, STOCK: shares | {"price_basis": basis}}
    frames = (pl.DataFrame({"symbol": s, "trade_date": DAYS, **own}) for s, own in rows.items())
    bars = pl.concat(frames, how="diagonal_relaxed").cast({"conversion_value": float})
    return bars, premium, prices / values


@pytest.mark.parametrize(("basis", "stated"), [("adjusted", True), ("raw", False)])
def test_the_premium_is_recovered_through_a_coupon_and_a_cut(basis, stated):
    bars, premium, levels = simulated(basis, stated)
    made = premium_series(bars, TERMS)
    assert set(made["symbol"]) == {f"{BOND}.PRM"}
    assert made["move"][0] is None
    assert made["move"][1:].to_numpy() == pytest.approx(premium[1:], abs=1e-12)
    assert made["level"].to_numpy() == pytest.approx(levels)


def test_an_adjusted_stock_price_gives_no_conversion_value():
    assert premium_series(simulated("adjusted", stated=False)[0], TERMS).is_empty()


def test_a_bond_with_no_stock_has_no_premium():
    bars, *_ = simulated()
    assert premium_series(bars, Terms()).is_empty()
    assert premium_series(bars.filter(symbol=BOND), TERMS).is_empty()
    assert premium_series(bars.clear(), TERMS).is_empty()


@pytest.mark.parametrize(
    ("away", "known"), [([BOND], False), ([STOCK], False), ([BOND, STOCK], True)]
)
def test_a_move_is_known_only_where_both_returns_span_the_same_days(away, known):
    bars = simulated()[0].remove(pl.col("symbol").is_in(away), pl.col("trade_date") == DAYS[50])
    moves = dict(premium_series(bars, TERMS)["trade_date", "move"].rows())
    assert DAYS[50] not in moves
    assert (moves[DAYS[51]] is not None) == known
    assert moves[DAYS[52]] is not None


@pytest.mark.parametrize("gap", [slice(0), slice(60, 190)])
def test_a_row_rests_on_no_later_bar_and_on_none_beyond_the_lookback(gap):
    day = pl.col("trade_date")
    bars = simulated()[0].remove(day.is_in(DAYS[gap]))
    some = premium_series(bars.filter(day.is_between(DAYS[190] - LOOKBACK, DAYS[190])), TERMS)
    whole = premium_series(bars, TERMS)
    assert some.tail(1).equals(whole.filter(day == DAYS[190]))


@pytest.mark.parametrize("known", [0, 1, 6])
def test_unknown_premiums_have_the_normal_distribution_given_the_known(known):
    seen = np.random.default_rng(2).normal(0, 0.005, known)
    moves = np.array([[np.nan, np.nan, *seen]])
    joint = CORRELATION + (1 - CORRELATION) * np.eye(2 + known)
    slopes = joint[:2, 2:] @ np.linalg.inv(joint[2:, 2:])
    left = joint[:2, :2] - slopes @ joint[2:, :2]
    assert expected_premiums(moves)[0, :2] == pytest.approx(slopes @ seen)
    assert remaining_correlation(moves)[0, :2] == pytest.approx(left[0, 1] / left[0, 0])


def test_speculation_in_one_bond_hardly_moves_the_others():
    [[young, wild]] = expected_premiums(np.array([[np.nan, 0.3]]))
    assert 0 < young < 0.005
    assert wild == 0


@pytest.mark.parametrize("seasoned", [0, 5, 25])
def test_stand_ins_give_a_book_of_new_bonds_the_risk_of_the_shared_premium(seasoned):
    days, bonds, usual = np.array(Calendar().before(DAYS[-1], 2000), "M8[D]"), 30, 0.012
    draws = np.random.default_rng(3).normal(0, usual, (len(days), 1 + bonds))
    true = np.sqrt(CORRELATION) * draws[:, :1] + np.sqrt(1 - CORRELATION) * draws[:, 1:]
    seen = np.column_stack([draws[:, 0], np.where(np.arange(bonds) < seasoned, true, np.nan)])
    symbols = (STOCK, *(f"{113000 + n}.SH.PRM" for n in range(bonds)))
    states = np.where(np.isnan(seen), State.UNLISTED, State.TRADED)
    panel = Panel(days, symbols, states, {"log_return": seen})
    filled = daily_returns(panel, symbols, None, len(days)).filled_logs[1:, 1:]
    # Were they independent, the book of new bonds would have under half of this.
    assert filled.mean(axis=1).std() == pytest.approx(true.mean(axis=1).std(), rel=0.08)
