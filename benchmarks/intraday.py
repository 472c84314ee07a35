"""`headline` within the day against its rivals: `python -m benchmarks.intraday [PART ...]`.

`bars` and `event` measure, on days and stocks that chose nothing. With `--choosing` they run on the
other part of the data, and `choose` makes the constants of `RangeRecipe` from that part.
Real data is found through TICKVAR_TEST_DATA.
"""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import minimize

import tickvar
from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.intraday.bars import Bars, bars_of_rows
from tickvar.intraday.clock import clock_minutes, clock_steps
from tickvar.intraday.ranges import RECIPE, RangeRecipe, fit_ranges
from tickvar.market.panel import Panel, State
from tickvar.market.sessions import PHASES
from tickvar.pipeline import frames
from tickvar.pipeline.market import IntradayRows, MarketData
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import TICKS
from tickvar.planning.window import DataWindow, Request
from tickvar.settings.portfolio import Intraday
from tickvar.simulation.market import asset_ticks, simulate_market

LEVELS = (0.95, 0.99)
_DATA = Path(os.environ.get("TICKVAR_TEST_DATA", "../shared/data"))
_LAST_DAY_CHOOSING = date(2025, 3, 31)
_NO_TRADES = pl.DataFrame(
    schema={
        "traded_at": pl.Datetime("us"),
        "price": pl.Float64,
        "volume": pl.Int64,
        "phase": pl.Enum(PHASES),
    }
)
Weights = dict[str, float]


@dataclass(frozen=True)
class Market:
    """Each of `days` from number `first` on is forecast from the `window` days before it."""

    name: str
    rows: Mapping[str, IntradayRows]
    days: list[date]
    first: int
    window: int


def main(arguments: list[str]) -> None:
    choosing = "--choosing" in arguments
    parts = [part for part in arguments if part != "--choosing"] or ["bars", "event"]
    if "choose" in parts:
        print(choose_recipe())
        return
    print(
        "| data | books | horizon | level | steps | breach rate | rival | loss | independence p |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for part in parts:
        for market, kind, books, horizon in {"bars": _bar_cases, "event": _event_cases}[part](
            choosing
        ):
            rival = "historical" if horizon == "event" else "fhs"
            made = pl.concat(forecasts(market, book, horizon, rival) for book in books)
            for level in LEVELS:
                cells = _cells(made.filter(level=level), level, rival)
                print(f"| {' | '.join([market.name, kind, horizon, *cells])} |", flush=True)


def forecasts(market: Market, weights: Weights, horizon: str, rival: str) -> pl.DataFrame:
    """The daily run's pipeline on each day: a row for each resolved step and level."""
    symbols, settings = tuple(sorted(weights)), Intraday(horizons=(horizon,))
    days = np.array(market.days, dtype="datetime64[D]")
    traded = np.column_stack([np.isin(days, _days_of(market.rows[s])) for s in symbols])
    panel = Panel(days, symbols, np.where(traded, State.TRADED, State.SUSPENDED).astype(np.int8))
    data = MarketData([{symbol: market.rows[symbol] for symbol in symbols}])
    book, made = Book.of({symbol: weights[symbol] for symbol in symbols}), []
    for row in range(market.first, len(days)):
        rows = row - market.window, row, row + 1
        closes = np.full((market.window + 1, len(symbols)), np.nan)
        window = DataWindow(TICKS, book, panel, *rows, market.days[row], previous_closes=closes)
        models = "headline", rival
        request = Request("book", window, (horizon,), models, LEVELS, settings, described=False)
        result = forecast_requests([request], data)[request.key]
        if errors := [found.message for found in result.notices if found.severity == "error"]:
            raise RuntimeError(" ".join(errors))
        made += frames.forecasts(result)
    steps = frames.stack(made).filter(status="resolved")
    wide = steps.pivot("model", index=["level", "made_at", "realized_return"], values="var")
    return wide.with_columns(book=pl.lit(str(weights)))


def choose_recipe() -> RangeRecipe:
    """The recipe under which single stocks' later returns are likeliest, for a Laplace law."""
    samples = []
    for market, horizon in (
        (_quarter_hours(True), "15m"),
        *((_minutes(True), h) for h in ("1m", "5m")),
    ):
        for symbol, rows in market.rows.items():
            assert rows.bars is not None
            bars = bars_of_rows(symbol, rows.bars, {})
            for split in range(market.window, len(bars.minutes), 10):
                days = np.arange(split - market.window, min(split + 10, len(bars.minutes)))
                samples.append(_scorer(bars.on(days), horizon, market.window))

    def recipe(logs: Floats) -> RangeRecipe:
        values = [float(f"{value:.4g}") for value in np.exp(logs)]
        return RangeRecipe(tuple(values[:3]), tuple(values[3:6]), values[6])  # type: ignore[arg-type]

    found = minimize(
        lambda logs: np.mean([score(recipe(logs)) for score in samples]),
        np.log([*RECIPE.weights, *RECIPE.bursts, RECIPE.prior_days]),
        method="L-BFGS-B",
        bounds=[(-3.0, 5.0)] * 7,
        options={"eps": 0.01, "maxiter": 25},
    )
    return recipe(found.x)


def _scorer(bars: Bars, horizon: str, fitted_days: int) -> Callable[[RangeRecipe], float]:
    """Gives a recipe's mean negative log-likelihood on the days after the first `fitted_days`."""
    window = bars.prices.days[:fitted_days].astype("datetime64[D]").tolist()
    minutes = clock_minutes(horizon)
    steps = clock_steps([fit_ranges(bars, minutes, window).run(bars)], horizon, window)
    assert steps.expected_seconds is not None
    sizes, stamps, seconds = (
        abs(steps.returns[:, 0]),
        steps.made_at.astype(int),
        steps.expected_seconds,
    )
    middle = (steps.made_at - steps.trade_date) / np.timedelta64(1, "s") + seconds / 2

    def score(recipe: RangeRecipe) -> float:
        path = fit_ranges(bars, minutes, window, recipe).run(bars)
        scale = np.sqrt(path.rate_over(stamps, stamps, middle) * seconds)
        scale *= np.mean((sizes / scale)[: steps.window])
        return float(np.mean((sizes / scale + np.log(scale))[steps.window :]))

    return score


Cases = Iterator[tuple[Market, str, list[Weights], str]]


def _bar_cases(choosing: bool) -> Cases:
    random = np.random.default_rng(1)
    for market, horizons, count in (
        (_quarter_hours(choosing), ["15m"], 1),
        (_minutes(choosing), ["1m", "5m"], 2),
    ):
        symbols = sorted(market.rows)
        most = min(len(symbols), 50)
        kinds = {
            "one stock": [{symbol: 1.0} for symbol in _draw(random, symbols, 8 * count)],
            "long": [_draw(random, symbols, n) for n in (3, 12, most) * count],
            "long-short": [_draw(random, symbols, n, True) for n in (4, 12, most) * count],
        }
        yield from ((market, *kind, horizon) for horizon in horizons for kind in kinds.items())
    market = _quarter_hours(choosing)
    books = [_draw(random, sorted(market.rows), size) for size in (1, 1, 1, 1, 5)]
    yield market, "one stock and long", books, "60m"


def _event_cases(choosing: bool) -> Cases:
    for market in _simulated(choosing):
        symbols = sorted(market.rows)
        yield market, "one stock", [{symbol: 1.0} for symbol in symbols], "event"
        yield market, "three stocks", [dict.fromkeys(symbols, 1 / 3)], "event"
    if choosing:
        return
    pair, thin = _ticks("ticks-pair"), _ticks("ticks-thin")
    first, second = sorted(pair.rows)
    yield pair, "one stock", [{first: 1.0}, {second: 1.0}], "event"
    yield pair, "long and long-short", [{first: 0.5, second: w} for w in (0.5, -0.5)], "event"
    yield thin, "one stock", [dict.fromkeys(thin.rows, 1.0)], "event"


def _draw(
    random: np.random.Generator, symbols: Sequence[str], size: int, long_short: bool = False
) -> Weights:
    chosen = random.choice(symbols, size, replace=False).tolist()
    return {s: (-1 if long_short and n % 2 else 1) / size for n, s in enumerate(chosen)}


@cache
def _quarter_hours(choosing: bool) -> Market:
    """Every other stock in the first quarter chooses; all of them in the second measure."""
    bars = tickvar.read_bars(_DATA / "quarter-hour-bars")
    days = bars["trade_date"].unique().sort().to_list()
    split = sum(day <= _LAST_DAY_CHOOSING for day in days)
    rows = _by_symbol(bars.filter(pl.col("trade_date") <= _LAST_DAY_CHOOSING) if choosing else bars)
    if choosing:
        return Market("15-minute bars", dict(list(rows.items())[::2]), days[:split], 18, 18)
    return Market("15-minute bars", rows, days, split, 18)


@cache
def _minutes(choosing: bool) -> Market:
    """Every other stock chooses, and the rest measure."""
    bars = tickvar.read_bars(_DATA / "one-minute-stocks")
    rows = dict(list(_by_symbol(bars).items())[not choosing :: 2])
    return Market("1-minute bars", rows, bars["trade_date"].unique().sort().to_list(), 5, 5)


def _by_symbol(bars: pl.DataFrame) -> dict[str, IntradayRows]:
    parts = bars.sort("symbol", "ended_at").partition_by("symbol")
    return {own["symbol"][0]: IntradayRows(_NO_TRADES, own) for own in parts}


def _ticks(folder: str) -> Market:
    trades = tickvar.read_trades(_DATA / folder)
    rows = {own["symbol"][0]: IntradayRows(own) for own in trades.partition_by("symbol")}
    return Market(folder, rows, trades["trade_date"].unique().sort().to_list(), 5, 5)


def _simulated(choosing: bool) -> Iterator[Market]:
    """As trades, and as the last price of every three seconds. Volatility doubles half way."""
    options = {"trades_per_day": 12_000, "regime_day": 20, "jumps_per_day": 1}
    market = list(simulate_market(3, 30, 11 if choosing else 12, **options))  # type: ignore[arg-type]
    days, trades = (
        [day.trade_date for day in market],
        {t.symbol: t.trades for t in asset_ticks(market)},
    )
    yield Market("simulated trades", {s: IntradayRows(t) for s, t in trades.items()}, days, 10, 10)
    last = pl.col("traded_at").dt.truncate("3s").is_last_distinct()
    snapshots = {symbol: IntradayRows(own.filter(last)) for symbol, own in trades.items()}
    yield Market("simulated snapshots", snapshots, days, 10, 10)


def _days_of(rows: IntradayRows) -> np.ndarray:
    stamps = rows.trades["traded_at"] if rows.bars is None else rows.bars["ended_at"]
    return stamps.dt.date().unique().to_numpy()


def _cells(steps: pl.DataFrame, level: float, rival: str) -> list[str]:
    """Loss is the mean over books of their ratio to the rival's. Its 95% interval comes from
    drawing both books and days again. The p value is the least of the books'."""

    def loss(model: str) -> pl.Expr:
        margin = pl.col("realized_return") + pl.col(model)
        return (margin * (1 - level - (margin < 0).cast(float))).sum()

    daily = steps.group_by("book", day=pl.col("made_at").dt.date()).agg(
        own=loss("headline"), rival=loss(rival)
    )
    own, other = (
        daily.sort("book", "day")
        .pivot("day", index="book", values=name)
        .fill_null(0)[:, 1:]
        .to_numpy()
        for name in ("own", "rival")
    )
    random, (books, days) = np.random.default_rng(1), own.shape
    counts = random.multinomial(days, np.full(days, 1 / days), 2000).T
    ratios = np.take_along_axis(
        own @ counts / (other @ counts), random.integers(books, size=(books, 2000)), 0
    )
    low, high = np.nanquantile(ratios.mean(axis=0), [0.025, 0.975])
    each = own.sum(axis=1) / other.sum(axis=1)
    p_values = [
        tickvar.backtest(book["realized_return"], book["headline"], level=level)
        .filter(test="independence")["p_value"]
        .item()
        for book in steps.sort("made_at").partition_by("book")
    ]
    return [
        f"{level:.0%}",
        f"{len(steps):,}",
        f"{(steps['realized_return'] < -steps['headline']).to_numpy().mean():.2%}",
        rival,
        f"{each.mean():.3f} ({low:.2f}-{high:.2f}), worst book {each.max():.3f}",
        f"{min((p for p in p_values if p is not None), default=np.nan):.3f}",
    ]


if __name__ == "__main__":
    main(sys.argv[1:])
