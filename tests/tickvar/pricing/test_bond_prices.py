"""Prices, yields and accrued interest against QuantLib's own bonds."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from tickvar.pricing.bonds import Coupons, prices
from tickvar.pricing.curves import Curve, key_rates


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def cases():
    random = np.random.default_rng(31)
    for _ in range(150):
        day = date(2019, 1, 1) + timedelta(int(random.integers(1500)))
        maturity = day + timedelta(int(np.exp(random.uniform(0, np.log(50 * 365)))))
        rate, per_year = random.choice([0, 0.018, 0.065]), random.choice([1, 2, 4, 12])
        yield Coupons(float(rate), int(per_year), maturity), day, random.uniform(-0.01, 0.3)
    month_end = Coupons(0.03, 2, date(2030, 8, 31))
    for day in (date(2024, 2, 28), date(2024, 2, 29), date(2024, 1, 1), date(2024, 12, 31)):
        yield month_end, day, 0.0
    yield Coupons(0.03, 1, date(2030, 12, 31)), date(2024, 12, 31), 0.03
    yield Coupons(0.03, 1, date(2030, 1, 1)), date(2024, 1, 1), 0.03


def test_prices_yields_durations_and_accrual_are_quantlib_s():
    for coupons, day, annual in cases():
        schedule = ql.MakeSchedule(
            ql.Date(1, 1, 2015),
            ql_date(coupons.maturity),
            ql.Period(12 // coupons.per_year, ql.Months),
            backwards=True,
        )
        days = ql.ActualActual(ql.ActualActual.ISMA)
        bond = ql.FixedRateBond(0, 100, schedule, [coupons.rate], days, ql.Unadjusted)
        periods, on = coupons.periods_left(day), ql_date(day)
        kind = ql.Simple if periods <= 1 else ql.Compounded
        quoted = ql.InterestRate(annual, days, kind, coupons.per_year)
        accrued = ql.BondFunctions.accruedAmount(bond, on)
        price = ql.BondFunctions.cleanPrice(bond, quoted, on) + accrued
        duration = ql.BondFunctions.duration(bond, quoted, ql.Duration.Modified, on)
        assert coupons.accrued(periods) == pytest.approx(accrued, abs=1e-10)
        assert coupons.price(annual, periods) == pytest.approx(price, rel=1e-10)
        assert coupons.price(np.array([annual]), periods) == pytest.approx([price], rel=1e-10)
        assert coupons.duration(annual, periods) == pytest.approx(duration, rel=1e-6)
        assert coupons.implied_yield(price, periods) == pytest.approx(annual, abs=1e-9)
        assert ql_date(coupons.next_date(day)) == ql.BondFunctions.nextCashFlowDate(bond, on)


def test_many_bonds_at_once_have_the_prices_that_each_has_alone():
    bonds, days, yields = zip(*cases(), strict=True)
    periods = np.array([0.0, *map(Coupons.periods_left, bonds[1:], days[1:])])
    annual = np.array(yields)[:, None] + [-0.005, 0.0, 0.02]
    alone = list(map(Coupons.price, bonds, annual, periods))
    assert prices(bonds, periods, annual) == pytest.approx(np.array(alone), rel=1e-12)


@pytest.mark.parametrize("price", [2.0, 300.0])
@pytest.mark.parametrize("periods", [0.01, 1.01, 100.0])
def test_any_credible_price_has_a_yield(price, periods):
    coupons = Coupons(0.04, 2, date(2070, 1, 1))
    assert coupons.price(coupons.implied_yield(price, periods), periods) == pytest.approx(price)


def test_a_curve_is_straight_between_its_terms_and_flat_beyond():
    keys = tuple(key for key in key_rates("GOV") if key.term in ("6M", "3Y", "10Y"))
    curve, years = Curve(keys, (0.02, 0.025, 0.031)), [0.01, 0.5, 1, 3, 9.9, 10, 45]
    expected = np.interp(years, [0.5, 3, 10], curve.yields)
    assert list(map(curve.at, years)) == pytest.approx(expected)
    assert curve.shares(3) == [(1, 1.0)]
    assert [place for place, _ in curve.shares(4)] == [1, 2]
