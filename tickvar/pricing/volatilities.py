"""The forwards and implied volatilities that the prices of options give, as factor series.

A day's move of a volatility is fitted to the changes in the implied volatilities of the contracts
that had a price on both days. So it is what a holder of those contracts met, and no roll or new
strike makes a jump.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.market.calendar import Calendar
from tickvar.market.option_factors import (
    INTEREST_RATE,
    MATURITIES,
    POINTS,
    SESSIONS_A_YEAR,
    basis_symbol,
    point_weights,
    sessions_after,
    volatility_symbol,
)
from tickvar.market.terms import Terms
from tickvar.pricing.black import implied_deviation

# The forward is the median of what so many strikes give, the nearest to the money.
_PARITY_STRIKES = 3
# In its last sessions, a contract's volatility says more of that day than of the market.
_FEWEST_SESSIONS = 2
# Further from the money, in deviations, a price is mostly rounding.
_FURTHEST = 2.5
# No day has moved a volatility by more than this factor, so a larger change is a bad price.
_WIDEST_CHANGE = np.log(3)
# How strongly a point with few contracts near it follows the others, beside the contracts' weight.
_SMOOTHING = 0.005
_REALIZED_DAYS, _FEWEST_REALIZED_DAYS = 60, 10
_CONTRACTS = {
    "symbol": pl.String,
    "underlying": pl.String,
    "expiry": pl.Date,
    "side": pl.Int8,
    "last_strike": pl.Float64,
    "last_multiplier": pl.Float64,
}
_ROWS = pl.Schema({"symbol": pl.String, "trade_date": pl.Date, "level": float, "move": float})
_CHAIN = ["underlying", "trade_date", "expiry"]


def option_series(bars: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """As `SeriesMaker.make`."""
    contracts = _contracts(bars, terms)
    underlyings = bars.filter(pl.col("symbol").is_in(contracts["underlying"].implode()))
    priced = _priced(bars.join(contracts, on="symbol"), underlyings)
    parts = [_forwards(priced), _realized(underlyings)]
    for (underlying,), own in _changes(priced).group_by("underlying"):
        parts += _factors(str(underlying), own)
    rows = pl.concat(part.select(list(_ROWS)).cast(_ROWS) for part in parts)
    return rows.fill_nan(None)


def _contracts(bars: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    calendar, symbols = Calendar(), {*bars["symbol"].unique(), *terms.loaded}
    rows = [
        (
            t.symbol,
            t.underlying,
            expiry,
            1 if t.option_type == "call" else -1,
            t.strike,
            t.multiplier,
        )
        for t in map(terms.of, sorted(symbols))
        if t.kind == "option"
        and t.underlying
        and t.option_type
        and (expiry := t.expiry_by(calendar))
    ]
    return pl.DataFrame(rows, _CONTRACTS, orient="row")


def _priced(options: pl.DataFrame, underlyings: pl.DataFrame) -> pl.DataFrame:
    """Each bar of an option with its forward and deviation. With no pair, it has no `parity`."""
    day = pl.col("trade_date")
    spot = underlyings.select(
        "trade_date",
        underlying="symbol",
        spot=pl.when(pl.col("price_basis") != "adjusted").then("close"),
        spot_move="log_return",
    )
    years = (pl.col("expiry") - day).dt.total_days() / 365
    rows = (
        options.filter(day <= pl.col("expiry"), ~pl.col("symbol").str.ends_with(".OTC"))
        .with_columns(
            strike=pl.coalesce("strike", "last_strike"),
            multiplier=pl.coalesce("multiplier", "last_multiplier"),
            growth=(INTEREST_RATE * years).exp(),
        )
        .drop_nulls("strike")
        .with_columns(value=pl.col("close") * pl.col("growth"))
        .join(spot, on=["underlying", "trade_date"], how="left")
    )
    gap = pl.col("gap")
    parity = (
        rows.group_by(*_CHAIN, "strike", "multiplier")
        .agg(gap=(pl.col("value") * pl.col("side")).sum(), net=pl.col("side").sum(), count=pl.len())
        .filter(net=0, count=2)
        .sort(gap.abs(), "strike", "multiplier")
        .group_by(_CHAIN)
        .agg(parity=(pl.col("strike") + gap).head(_PARITY_STRIKES).median())
    )
    rows = rows.join(parity, on=_CHAIN, how="left").with_columns(
        forward=pl.coalesce("parity", pl.col("spot") * pl.col("growth"))
    )
    quotes = (rows[name].to_numpy() for name in ("value", "forward", "strike", "side"))
    return rows.with_columns(
        deviation=pl.Series(implied_deviation(*quotes)),
        sessions=pl.Series(
            sessions_after(rows["trade_date"].to_numpy(), rows["expiry"].to_numpy())
        ),
    ).sort("symbol", "trade_date")


def _forwards(priced: pl.DataFrame) -> pl.DataFrame:
    """Under the names of `forward_symbol`."""
    name = pl.format("{}-{}.FWD", "underlying", pl.col("expiry").dt.strftime("%Y%m%d"))
    chains = priced.drop_nulls("parity").unique(_CHAIN)
    return chains.with_columns(symbol=name, level="parity", move=None)


def _realized(underlyings: pl.DataFrame) -> pl.DataFrame:
    """It values an option for which no price gives a volatility."""
    variance = (
        pl.col("log_return")
        .pow(2)
        .rolling_mean_by(
            "trade_date", f"{_REALIZED_DAYS * 7 // 5}d", min_samples=_FEWEST_REALIZED_DAYS
        )
    )
    rows = underlyings.drop_nulls("log_return").with_columns(
        level=(variance.over("symbol") * SESSIONS_A_YEAR).sqrt().round(8), move=None
    )
    name = pl.format(volatility_symbol("{}", "REALIZED"), "symbol")
    return rows.filter(pl.col("level") > 0).with_columns(symbol=name)


def _changes(priced: pl.DataFrame) -> pl.DataFrame:
    """Each bar with how the contract stood a session before, and what has changed since."""

    def before(figure: pl.Expr) -> pl.Expr:
        same = pl.col("symbol").shift() == pl.col("symbol")
        return pl.when(same, pl.col("sessions").shift() == pl.col("sessions") + 1).then(
            figure.shift()
        )

    # On an ex-date the strike is cut as the price is, so their ratio has the whole return.
    distance = (pl.col("parity") / pl.col("strike")).log()
    volatility = (pl.col("deviation") / (pl.col("sessions") / SESSIONS_A_YEAR).sqrt()).log()
    moneyness = (pl.col("strike") / pl.col("forward")).log() / pl.col("deviation")
    return priced.with_columns(
        moneyness=moneyness,
        old_moneyness=before(moneyness),
        volatility=volatility,
        change=volatility - before(volatility),
        basis=distance - before(distance) - pl.col("spot_move"),
    ).sort("trade_date", "symbol")


def _factors(underlying: str, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A row on every day on which any of its options has a bar, though it may have no figures."""
    days = rows["trade_date"].unique(maintain_order=True)
    places, sessions = rows["trade_date"].rle_id().to_numpy(), rows["sessions"].to_numpy()
    change, volatility, now, old = (
        rows[name].to_numpy() for name in ("change", "volatility", "moneyness", "old_moneyness")
    )
    change = np.where(np.abs(change) < _WIDEST_CHANGE, change, np.nan)
    moves = _fitted(change, places, sessions, old, elapsed=1)
    levels = np.exp(_fitted(volatility, places, sessions, now, elapsed=0))
    for point, level, move in zip(POINTS, levels.T, moves.T, strict=True):
        figures = {"trade_date": days, "level": level, "move": move}
        yield pl.DataFrame({"symbol": volatility_symbol(underlying, point), **figures})
    near = pl.col("sessions").is_between(1, MATURITIES["3M"])
    yield (
        rows.group_by("trade_date", "expiry", maintain_order=True)
        .agg(pl.col("basis").median(), pl.col("sessions").first())
        .group_by("trade_date")
        .agg(move=pl.coalesce(pl.col("basis").filter(near).mean(), pl.col("basis").mean()))
        .with_columns(symbol=pl.lit(basis_symbol(underlying)), level=None)
    )


def _fitted(
    values: Floats, days: np.ndarray, sessions: np.ndarray, moneyness: Floats, elapsed: int
) -> Floats:
    """By day and point, the weighted least squares of the contracts' values; NaN with none.

    A contract counts by its vega, since that says how well its price shows a volatility.
    """
    count = int(days[-1]) + 1
    used = np.isfinite(values) & (np.abs(moneyness) <= _FURTHEST) & (sessions >= _FEWEST_SESSIONS)
    values, days, moneyness = values[used], days[used], moneyness[used]
    design = point_weights(sessions[used] + elapsed, moneyness)
    weights = np.exp(-(moneyness**2) / 2)
    totals = np.bincount(days, weights, count)
    weighted = design * (weights / totals[days])[:, None]
    normal, sums = np.zeros((count, len(POINTS), len(POINTS))), np.zeros((count, len(POINTS)))
    np.add.at(normal, days, weighted[:, :, None] * design[:, None, :])
    np.add.at(sums, days, weighted * values[:, None])
    normal[totals == 0] = np.eye(len(POINTS))
    fitted = np.linalg.solve(normal + _SMOOTHING * _roughness(), sums[..., None])[..., 0]
    return np.where(totals[:, None] > 0, fitted.round(10), np.nan)


def _roughness() -> Floats:
    """The squares of the steps between maturities, and of the wings, as a quadratic form."""
    unit, maturities = np.eye(len(POINTS)), len(MATURITIES)
    steps = np.vstack([np.diff(unit[:maturities], axis=0), unit[maturities:]])
    return steps.T @ steps
