"""A simulated curve, bonds and futures as files, and QuantLib's values of those bonds."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import QuantLib as ql

from tickvar.market.calendar import Calendar

# The last days are Friday 2022-04-22, then Monday to Wednesday. The Sunday was a working day.
DAYS = Calendar().before(date(2022, 4, 28), 320)
WORKING_SUNDAY = date(2022, 4, 24)
TERMS = {"3月": 0.25, "1年": 1, "3年": 3, "5年": 5, "7年": 7, "10年": 10, "30年": 30}
TEN, THREE, DISCOUNT, LISTED = "210009.IB", "200011.IB", "229901.IB", "019547.SH"
# The first crosses the 7Y point, the second pays a coupon, and the third matures, in the last days.
BONDS = {
    TEN: (0.0302, 2, date(2029, 4, 24)),
    THREE: (0.0264, 1, date(2025, 4, 23)),
    DISCOUNT: (0.0, 0, date(2022, 4, 26)),
    LISTED: (0.0327, 2, date(2046, 8, 22)),
}
TREASURY, NEAR, FAR, STOCK = "T2206.CFX", "RB2205.SHF", "RB2210.SHF", "600016.SH"


def _curves():
    days, random = sorted([*DAYS, WORKING_SUNDAY]), np.random.default_rng(31)
    moves = 3 * random.standard_normal((len(days), 1)) + random.standard_normal((len(days), 7))
    per_cent = np.linspace(2.2, 3.6, 7) + np.cumsum(moves, axis=0) / 100
    return dict(zip(days, per_cent.round(4), strict=True))


CURVES = _curves()


def curve_yield(day, maturity, curves=CURVES):
    return np.interp((maturity - day).days / 365, list(TERMS.values()), curves[day]) / 100


def _on(day):
    return ql.Date(day.day, day.month, day.year)


def _bond(symbol):
    rate, per_year, maturity = BONDS[symbol]
    period = ql.Period(12 // (per_year or 1), ql.Months)
    schedule = ql.MakeSchedule(ql.Date(1, 1, 2019), _on(maturity), period, backwards=True)
    return ql.FixedRateBond(0, 100, schedule, [rate], _DAY_COUNT, ql.Unadjusted)


_DAY_COUNT = ql.ActualActual(ql.ActualActual.ISMA)


def accrued(symbol, day):
    return ql.BondFunctions.accruedAmount(_bond(symbol), _on(day))


def dirty(symbol, day, spread=0.0, curves=CURVES):
    _, per_year, maturity = BONDS[symbol]
    if maturity <= day:
        return 0.0
    kind = ql.Simple if maturity - day < timedelta(100) else ql.Compounded
    annual = curve_yield(day, maturity, curves) + spread
    rate = ql.InterestRate(annual, _DAY_COUNT, kind, per_year or 1)
    return ql.BondFunctions.cleanPrice(_bond(symbol), rate, _on(day)) + accrued(symbol, day)


def profit(symbol, eve, day, spread=0.0, curves=CURVES):
    """For 100 of face value, with what it pays."""
    paid = (f.amount() for f in _bond(symbol).cashflows() if _on(eve) < f.date() <= _on(day))
    return dirty(symbol, day, spread, curves) + sum(paid) - dirty(symbol, eve, spread, curves)


def write_curve(path, curves=CURVES):
    lines = [",".join(["中债国债收益率曲线", str(d), *map(str, row)]) for d, row in curves.items()]
    path.write_text("\n".join([",".join(["曲线名称", "日期", *TERMS]), *lines]), encoding="utf-8")


def write_bond_terms(path):
    lines = [f"{s},bond,{rate},{count},{end},GOV" for s, (rate, count, end) in BONDS.items()]
    path.write_text("\n".join(["symbol,kind,coupon_rate,coupons_per_year,maturity,curve", *lines]))


def _prices():
    """The treasury future follows the 7Y yield, and has only the last 120 days."""
    random, count = np.random.default_rng(32), len(DAYS)
    seven = np.array([CURVES[day][4] for day in DAYS]) / 100
    basis = np.cumsum(0.0006 * random.standard_normal(count))
    steel, stock = np.cumsum(0.012 * random.standard_normal((2, count)), axis=1)
    logs = {TREASURY: -6.3 * (seven - seven[0]) + basis, STOCK: stock}
    for contract in ("RB2105.SHF", "RB2110.SHF", "RB2201.SHF", NEAR, FAR):
        logs[contract] = steel + np.cumsum(0.002 * random.standard_normal(count))
    frames = []
    for symbol, path in logs.items():
        level, digits = {TREASURY: (100, 3), STOCK: (20, 2)}.get(symbol, (4000, 0))
        closes = (level * np.exp(path)).round(digits)
        rows = pl.DataFrame({"symbol": symbol, "date": DAYS, "close": closes})
        if symbol.startswith("RB"):
            end = commodity_expiry(symbol)
            rows = rows.filter(pl.col("date").is_between(end - timedelta(360), end))
        frames.append(rows.tail(120) if symbol == TREASURY else rows)
    return pl.concat(frames)


def commodity_expiry(contract):
    return Calendar().after(date(2000 + int(contract[2:4]), int(contract[4:6]), 14))


PRICES = _prices()


def close(symbol, day):
    return PRICES.filter(symbol=symbol, date=day)["close"].item()


def write_market(folder):
    write_curve(folder / "curve.csv")
    write_bond_terms(folder / "bonds.csv")
    PRICES.filter(symbol=STOCK).write_csv(folder / "stock.csv")
    PRICES.filter(symbol=TREASURY).with_columns(settle="close").write_csv(folder / "treasury.csv")
    PRICES.filter(pl.col("symbol").str.starts_with("RB")).write_csv(folder / "steel.csv")
    lines = [f"{s},future,10,{commodity_expiry(s)}" for s in (NEAR, FAR)]
    (folder / "contracts.csv").write_text("\n".join(["symbol,kind,multiplier,expiry", *lines]))
