"""Fits the convertibles' curve, and tries it later: `python -m benchmarks.convertible_curve`.

The fit is of each bond's daily log return on its stock's, in 2018 and 2019. Large errors count by
their size and not their square, so a few days of speculation do not decide it.
"""

from datetime import date

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from benchmarks.convertible_data import bond_bars, bond_terms, stock_bars
from tickvar.arrays import Floats
from tickvar.pricing.convertibles import CURVE, Curve
from tickvar.risk.shared_premium import WIDEST_SHARED_MOVE

_LAST_FITTED = date(2019, 12, 31)
_BANDS = (70, 85, 100, 115, 130, 160)
_FEWEST_COMMON_DAYS = 100


def main() -> None:
    days = _daily_moves()
    early = days.filter(pl.col("trade_date") <= _LAST_FITTED)
    fit = least_squares(
        lambda constants: _premium_moves(early, Curve(*constants)),
        CURVE,
        loss="soft_l1",
        f_scale=0.01,
        x_scale=np.array(CURVE),
    )
    print(f"{len(early):,} returns of {early['symbol'].n_unique()} bonds")
    for curve in (Curve(*fit.x.round(2).tolist()), CURVE):
        left = np.sum(_premium_moves(early, curve) ** 2) / np.sum(early["move"].to_numpy() ** 2)
        print(f"{curve} explains {1 - left:.1%}")
    beta = early.select(_beta()).item()
    left = ((early["move"] - beta * early["stock_move"]) ** 2).sum() / (early["move"] ** 2).sum()
    print(f"One beta of {beta:.2f} explains {1 - left:.1%}")
    print(f"Correlation of two premiums: {_premium_correlation(early):.3f}")

    parts = CURVE.equity_part(days["value"].to_numpy(), days["floor"].to_numpy())
    fitted = pl.col("trade_date") <= _LAST_FITTED
    weights = pl.col("stock_move") ** 2
    delta = (pl.col("delta") * weights).sum() / weights.sum()
    bands = (
        days.with_columns(delta=pl.Series(list(map(CURVE.delta, parts))))
        .group_by(band=pl.sum_horizontal(pl.col("value") >= edge for edge in _BANDS))
        .agg(delta=delta, early=_beta(fitted), later=_beta(~fitted))
    )
    print("| conversion value from | delta | beta, 2018-19 | beta, 2020-22 |\n|---|---|---|---|")
    for band, *figures in bands.sort("band").rows():
        print(f"| {(0, *_BANDS)[band]} | {' | '.join(f'{each:.2f}' for each in figures)} |")


def _daily_moves() -> pl.DataFrame:
    """The log returns that span one day, with the conversion value and floor of the day before."""
    stocks = stock_bars().select(
        stock="ts_code",
        trade_date=pl.col("trade_date").str.to_date("%Y%m%d"),
        stock_move=(pl.col("close") / pl.col("pre_close")).log(),
    )
    # The vendor repeats the last close on a day with no trade.
    traded = (pl.col("high") > pl.col("low")) | (pl.col("close") != pl.col("previous_close"))
    bonds = bond_bars().select(
        "symbol",
        "trade_date",
        move=pl.when(traded & traded.shift().over("symbol")).then(
            (pl.col("close") / pl.col("previous_close")).log()
        ),
        value=pl.col("conversion_value").shift().over("symbol"),
        floor=pl.col("bond_floor").shift().over("symbol"),
    )
    return bonds.drop_nulls().join(bond_terms(), "symbol").join(stocks, ["stock", "trade_date"])


def _premium_moves(days: pl.DataFrame, curve: Curve) -> Floats:
    value, floor, move, stock = days["value", "floor", "move", "stock_move"].to_numpy().T
    return move - np.log(curve.growth(curve.equity_part(value, floor), np.exp(stock)))


def _beta(chosen: pl.Expr | bool = True) -> pl.Expr:
    stock = pl.when(chosen).then("stock_move")
    return (pl.col("move") * stock).sum() / (stock**2).sum()


def _premium_correlation(days: pl.DataFrame) -> float:
    moves = np.clip(_premium_moves(days, CURVE), -WIDEST_SHARED_MOVE, WIDEST_SHARED_MOVE)
    grid = days.with_columns(premium=moves).pivot("symbol", index="trade_date", values="premium")
    pairs = grid.drop("trade_date").to_pandas().corr(min_periods=_FEWEST_COMMON_DAYS).to_numpy()
    return float(np.nanmean(pairs[np.triu_indices(len(pairs), 1)]))


if __name__ == "__main__":
    main()
