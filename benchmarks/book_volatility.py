"""Fits the coefficients that `book-volatility` ships: `python -m benchmarks.book_volatility`.

They minimise the quantile loss of many books at once, on no day after `LAST_IN_SAMPLE_DAY`. Books
of the market run from 2011. Two indices and four stocks run from 1997 to 2010, so that one boom and
crash does not decide everything.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from scipy.optimize import minimize

from benchmarks.market import BOOK_KINDS, daily_bars, draw_kind, market_bars
from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.market.futures import true_range
from tickvar.market.panel import Panel, State
from tickvar.risk import LAST_IN_SAMPLE_DAY
from tickvar.risk.book_returns import daily_returns
from tickvar.risk.book_volatility import signals_of, student_risk
from tickvar.risk.outcomes import observed_moves, outcomes_of

FIRST_OLD_DAY, FIRST_MARKET_DAY = date(1997, 1, 1), date(2011, 1, 4)
SIZES, FEW = (10, 10, 20, 30, 50, 100, 300) * 3, (1, 1, 1, 2, 4) * 4
# How much each kind of book counts in the loss.
SHARES = {"long": 1, "hedged": 1, "long-short": 0.7, "short": 0.15, "few": 0.4, "index": 0.1}
OLD_SHARES = {"indices": 0.8, "four-stocks": 0.3}
TAILS = np.array([0.1, 0.05, 0.025, 0.01, 0.005])
_WARM_UP_DAYS, _RIDGE = 240, 0.01
# The loss is rounded off within this part of a usual move, so that it has a gradient.
_ROUNDING = 0.1


def main() -> None:
    groups = list(_groups())
    ranged = _rows(groups, with_ranges=True)
    names = list(ranged[0])
    with_ranges, degrees = _fit(*ranged)
    with_closes, _ = _fit(*_rows(groups, with_ranges=False), degrees)
    print("COEFFICIENTS = {")
    for name, one, other in zip(names, with_ranges, with_closes, strict=True):
        print(f'    "{name}": ({one:.3f}, {other:.3f}),')
    print(f"}}\nDEGREES = {degrees:.1f}")


Group = tuple[Panel, Sequence[dict[str, float]], float]


def _groups() -> Iterator[Group]:
    """Each kind of book: its panel, its books and its share of the loss."""
    random = np.random.default_rng(0)
    bars = pl.concat([market_bars(), market_bars("indices")])
    panel = _panel(bars, FIRST_MARKET_DAY, LAST_IN_SAMPLE_DAY)
    for kind in BOOK_KINDS:
        sizes = FEW if kind == "few" else SIZES
        books = [draw_kind(random, kind, size, FIRST_MARKET_DAY) for size in sizes]
        yield panel, books, SHARES[kind]
    old = {folder: daily_bars(f"daily/{folder}") for folder in OLD_SHARES}
    panel = _panel(pl.concat(old.values()), FIRST_OLD_DAY, date(2010, 12, 31))
    for folder, share in OLD_SHARES.items():
        yield panel, [{symbol: 1.0} for symbol in old[folder]["symbol"].unique().sort()], share


def _panel(bars: pl.DataFrame, first: date, last: date) -> Panel:
    """A listed symbol with no bar is suspended."""
    bars = bars.filter(pl.col("trade_date").is_between(first, last))
    days, symbols = (bars[name].unique().sort() for name in ("trade_date", "symbol"))
    empty = Panel(days.to_numpy(), tuple(symbols), np.zeros((len(days), len(symbols)), np.int8))
    panel = empty.with_bars(bars.with_columns(range=true_range()), "log_return", "range", "close")
    traded = np.isfinite(panel.figures["close"])
    idle = np.where(np.logical_or.accumulate(traded), State.SUSPENDED, State.UNLISTED)
    return replace(panel, states=np.where(traded, State.TRADED, idle))


def _rows(groups: Sequence[Group], with_ranges: bool) -> tuple[dict[str, Floats], Floats, Floats]:
    """For every day of every book: the signals, the return over its usual size, and a weight."""
    signals, moves, weights = [], [], []
    for panel, books, share in groups:
        if not with_ranges:
            panel = replace(panel, figures={"log_return": panel.figures["log_return"]})
        for book in books:
            own, vector = panel.select(list(book)), np.array(list(book.values()))
            window = int(own.traded.any(axis=1).argmax()) + _WARM_UP_DAYS
            holdings = daily_returns(own, own.symbols, None, window)
            held = Book.of(dict(zip(own.symbols, vector, strict=True)))
            returns = holdings.of(held, outcomes_of(held, observed_moves(own)))
            size, values, _ = signals_of(returns, holdings.steps)
            rows = window + np.flatnonzero(np.isfinite(returns.filled[window:]))
            signals.append({name: column[rows] for name, column in values.items()})
            moves.append(returns.filled[rows] / size[rows])
            # Losses count in units of the last month's size, so a wild year is one among others.
            weights.append(share / len(books) / len(rows) / np.exp(values["month_size"][rows]))
    stacked = {name: np.concatenate([own[name] for own in signals]) for name in signals[0]}
    return stacked, np.concatenate(moves), np.concatenate(weights)


def _fit(
    signals: dict[str, Floats], moves: Floats, weights: Floats, degrees: float | None = None
) -> tuple[Floats, float]:
    """The coefficients, and the degrees of freedom unless they are given."""
    table, tails = np.column_stack(list(signals.values())), TAILS[:, None]
    ridge = _RIDGE * np.array([name != "constant" for name in signals])
    # Each level counts alike: a normal law's least loss is its density at the quantile.
    counts = weights / weights.sum() / (tails * student_risk(1e6, TAILS)[1][:, None]) / len(TAILS)

    def loss(guess: Floats) -> tuple[float, Floats]:
        coefficients, nu = guess[:-1], 1 / guess[-1]
        scale, quantiles = np.exp(table @ coefficients), student_risk(nu, TAILS)[0]
        margin = moves + quantiles[:, None] * scale
        breach = np.clip(0.5 - margin / (2 * _ROUNDING), 0, 1)
        beyond = np.where(margin < -_ROUNDING, -margin, _ROUNDING * breach**2)
        slopes = counts * (tails - breach) * scale
        widening = (student_risk(1 / (guess[-1] + 1e-6), TAILS)[0] - quantiles) / 1e-6
        gradient = quantiles @ slopes @ table + 2 * ridge * coefficients
        total = (counts * (tails * margin + beyond)).sum() + ridge @ coefficients**2
        return total, np.append(gradient, widening @ slopes.sum(axis=1))

    tail_span = (1 / 50, 1 / 3) if degrees is None else (1 / degrees, 1 / degrees)
    bounds = [(-2.0, 2.0)] * len(signals) + [tail_span]
    start = np.append(np.zeros(len(signals)), np.mean(tail_span))
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12)
    return found.x[:-1], float(1 / found.x[-1])


if __name__ == "__main__":
    main()
