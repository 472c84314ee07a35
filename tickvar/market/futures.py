"""A return history for a futures contract, which itself lives only a few months."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import UsageError
from tickvar.market.calendar import FIRST_DAY
from tickvar.market.contracts import is_index_future, nominal_expiry, reference_of, relatives
from tickvar.market.instruments import instrument
from tickvar.market.panel import Panel, Source, State
from tickvar.market.symbols import is_future

OWN, EARLIER_CONTRACT, INDEX = "own", "earlier_contract", "index"

# A basis move is a future's return less its index's. These three were measured on every IC contract
# from 2015-04-16 to 2020-08-24: its size as a multiple of the index's volatility, its correlation
# between contracts, and the Student t that has its excess kurtosis of 6.
USUAL_BASIS_RATIO = 0.40
_BASIS_CORRELATION = 0.82
_BASIS_DEGREES = 5
# The same for treasury futures against their yields, measured on TS, TF and T in 2020.
USUAL_TREASURY_RATIO = 0.80
# So much of the basis is left between two contracts.
USUAL_SPREAD_RATIO = USUAL_BASIS_RATIO * (2 * (1 - _BASIS_CORRELATION)) ** 0.5
# The usual ratio counts as this many days beside the product's own latest ones.
_PRIOR_DAYS, _LATEST_DAYS = 10, 250
# Of the day's busiest contract's volume. In six commodities over 2018-20, the daily return of a
# contract below this strayed twice as far from the busiest one's: its closes are often stale.
_THIN_VOLUME = 0.01
_VOLATILITY = pl.col("log_return").pow(2).ewm_mean(alpha=1 - 0.94).sqrt()
_LAST_DAY = date(2099, 12, 31)
_COLUMNS = ("trade_date", "log_return", "range", "source")


def contract_history(symbol: str, bars: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The daily returns that stand for a contract, as it is at `as_of`, in a risk model.

    Each day takes the contract's own return; else that of the contract whose time to expiry was
    then most like this one's at `as_of`; else what its index or yield implies, with a simulated
    basis move. A return is always within one contract, so a roll makes no jump. The history ends
    when the contract does.

    Parameters:
        symbol: A contract, such as `IC2009.CFX`.
        bars: `symbol, trade_date, log_return, high, low, previous_close`, and `volume` if known,
            for the product's contracts and its reference; other symbols are ignored. A future's
            return and previous close go by settlement prices. Bars after `as_of` add rows and
            change no earlier row.
        as_of: The last day that the model is fitted on.

    Returns:
        `trade_date, log_return, range, source`, in order of date. `range` is the log of the day's
        high over its low, both widened to take in the previous close. `source` is `own`,
        `earlier_contract` or `index`.

    >>> bars = pl.DataFrame({
    ...     "symbol": ["000905.SH", "IC2008.CFX", "IC2009.CFX"],
    ...     "trade_date": [date(2020, 1, 2), date(2020, 1, 3), date(2020, 1, 6)],
    ...     "log_return": [0.01, -0.02, 0.03], "high": 5050.0, "low": 4950.0, "previous_close": 5e3,
    ... })
    >>> contract_history("IC2009.CFX", bars, date(2020, 1, 6))["source"].to_list()
    ['index', 'earlier_contract', 'own']
    """
    if not is_future(symbol):
        raise UsageError(f"{symbol} is no futures contract, so it has only its own history.")
    return product_histories([symbol], bars, as_of)[symbol]


def product_histories(
    contracts: Sequence[str], bars: pl.DataFrame, as_of: date
) -> dict[str, pl.DataFrame]:
    """As `contract_history`, for contracts of one product that are held together.

    On any day each takes a different contract's return, so the spread between them moves as spreads
    did. Where too few traded for that, they share one, with a simulated spread move.
    """
    contracts = sorted(contracts, key=nominal_expiry)
    bars = bars.with_columns(pl.col("symbol").cast(pl.String), range=true_range())
    lenders = _lenders(contracts[0], bars)
    ranked = {symbol: _ranked(symbol, lenders, as_of) for symbol in contracts}
    taken = pl.concat(own.filter("keeps_own") for own in ranked.values())["trade_date", "symbol"]
    chosen = {}
    for symbol in contracts:
        chosen[symbol] = _chosen(symbol, ranked[symbol], taken)
        taken = pl.concat([taken, chosen[symbol]["trade_date", "symbol"]]).unique()
    histories = {}
    for symbol in contracts:
        history = _with_spread_moves(symbol, chosen, as_of).select(_COLUMNS)
        history = pl.concat([history, _from_reference(symbol, history, bars, as_of)])
        alive = (pl.col("trade_date") <= nominal_expiry(symbol)) | (pl.col("source") == OWN)
        histories[symbol] = history.filter(alive).sort("trade_date")
    return histories


def with_contract_histories(
    panel: Panel, held: Sequence[str], bars: pl.DataFrame, as_of: date
) -> Panel:
    """The panel with `product_histories` in the columns of the futures that are held.

    It has their `relatives` too, and no bar outside its traded cells is read.
    """
    products = defaultdict(list)
    for contract in filter(is_future, held):
        products[instrument(contract).product].append(contract)
    if not products:
        return panel
    states = panel.states.copy()
    figures = {name: grid.copy() for name, grid in panel.figures.items()}
    figures["source"] = np.zeros(states.shape)
    for contracts in products.values():
        others = (other for own in contracts for other in relatives(own, panel.date_of(0)))
        family = panel.select(list(dict.fromkeys([*contracts, *others])))
        rows, cells = family.place(bars)
        # The panel's returns, since a yield's on a Monday takes in a working weekend's.
        rows = rows.with_columns(log_return=family.figures["log_return"][cells])
        rows = rows.filter(family.where(State.TRADED)[cells])
        for contract, history in product_histories(contracts, rows, as_of).items():
            borrowed, cells = panel.place(
                history.filter(pl.col("source") != OWN).with_columns(symbol=pl.lit(contract))
            )
            states[cells] = State.TRADED
            from_index = (borrowed["source"] == INDEX).to_numpy()
            figures["source"][cells] = np.where(from_index, Source.INDEX, Source.EARLIER_CONTRACT)
            for name in figures.keys() & {"log_return", "range"}:
                figures[name][cells] = borrowed[name].to_numpy()
    return replace(panel, states=states, figures=figures)


def true_range() -> pl.Expr:
    """The log of a day's high over its low, both widened to take in the previous close."""
    high, low, before = (pl.col(n).cast(pl.Float64) for n in ("high", "low", "previous_close"))
    widened = pl.max_horizontal(high, before) / pl.min_horizontal(low, before)
    return pl.when((high > 0) & (low > 0)).then(widened.log())


def _lenders(contract: str, bars: pl.DataFrame) -> pl.DataFrame:
    """The returns of its product's contracts, each with its expiry and whether it is `thin`."""
    product = instrument(contract).product
    loaded = filter(is_future, bars["symbol"].unique())
    ends = [(s, nominal_expiry(s)) for s in loaded if instrument(s).product == product]
    bars = bars.join(
        pl.DataFrame(ends, {"symbol": pl.String, "expiry": pl.Date}, orient="row"), on="symbol"
    )
    thin = pl.lit(False)
    # Every index future trades enough. A return is thin if either of its two closes is.
    if "volume" in bars.columns and not is_index_future(contract):
        few = pl.col("volume") < _THIN_VOLUME * pl.col("volume").max().over("trade_date")
        bars = bars.sort("trade_date").with_columns(few=few)
        thin = (pl.col("few") | pl.col("few").shift().over("symbol")).fill_null(False)
    rows = bars.select("symbol", "trade_date", "log_return", "range", "expiry", thin=thin)
    return rows.filter(pl.col("log_return").is_finite())


def _ranked(symbol: str, lenders: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The lenders, with how `unlike` the contract each was, and the days on which it `keeps_own`.

    Once it trades freely, the days before that on which it hardly did say little of it.
    """
    own, fitted = pl.col("symbol") == symbol, pl.col("trade_date") <= as_of
    thin_now = lenders.filter(own, fitted).sort("trade_date")["thin"].tail(1).all()
    days_left = (pl.col("expiry") - pl.col("trade_date")).dt.total_days()
    return lenders.with_columns(
        keeps_own=own & (~pl.col("thin") | ~fitted | thin_now),
        unlike=(days_left - (nominal_expiry(symbol) - as_of).days).abs(),
    )


def _chosen(symbol: str, ranked: pl.DataFrame, taken: pl.DataFrame) -> pl.DataFrame:
    """Its best lender on each day. A `shared` one is among those `taken` by another contract."""
    used = taken.with_columns(shared=True)
    own = pl.col("symbol") == symbol
    return (
        ranked.join(used, on=["trade_date", "symbol"], how="left")
        .with_columns(shared=pl.col("shared").is_not_null() & ~pl.col("keeps_own"))
        .sort("trade_date", ~pl.col("keeps_own"), "thin", "shared", "unlike", "expiry")
        .unique("trade_date", keep="first", maintain_order=True)
        .with_columns(source=pl.when(own).then(pl.lit(OWN)).otherwise(pl.lit(EARLIER_CONTRACT)))
    )


def _with_spread_moves(
    symbol: str, chosen: Mapping[str, pl.DataFrame], as_of: date
) -> pl.DataFrame:
    """On its shared days, moves as large as those against the nearest other contract held."""
    history = chosen[symbol].with_columns(volatility=_VOLATILITY)
    if not history["shared"].any():
        return history
    others = (other for other in chosen if other != symbol)
    nearest = chosen[min(others, key=lambda s: abs(nominal_expiry(s) - nominal_expiry(symbol)))]
    apart = nearest.join(history, on=["trade_date", "symbol"], how="anti")
    ratio = _gap_ratio(apart, history, as_of, USUAL_SPREAD_RATIO)
    moves = ratio * pl.col("volatility") * _shocks_on(history, symbol, correlation=0.0)
    return history.with_columns(pl.col("log_return") + pl.when("shared").then(moves).otherwise(0))


def _from_reference(
    symbol: str, traded: pl.DataFrame, bars: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """The days on which its index or yield has a move, and no contract has."""
    if (reference := reference_of(symbol)) is None:
        return traded.clear()
    of_stocks = is_index_future(symbol)
    implied = (
        bars.filter(pl.col("symbol") == reference.symbol, pl.col("log_return").is_finite())
        .sort("trade_date")
        .with_columns(pl.col("log_return") * reference.beta, range=pl.when(of_stocks).then("range"))
        .with_columns(volatility=_VOLATILITY)
    )
    usual = USUAL_BASIS_RATIO if of_stocks else USUAL_TREASURY_RATIO
    days = implied.join(traded, on="trade_date", how="anti")
    size = _gap_ratio(traded, implied, as_of, usual) * pl.col("volatility")
    basis = size * _shocks_on(days, symbol, _BASIS_CORRELATION)
    return days.select("trade_date", pl.col("log_return") + basis, "range", source=pl.lit(INDEX))


def _gap_ratio(returns: pl.DataFrame, base: pl.DataFrame, as_of: date, usual: float) -> float:
    """The root mean square of the latest gaps between two returns, over the base's volatility."""
    known = base.filter(pl.col("volatility") > 0, pl.col("trade_date") <= as_of)
    gaps = (
        returns.select("trade_date", other="log_return")
        .join(known, on="trade_date")
        .sort("trade_date")
        .tail(_LATEST_DAYS)
        .select((pl.col("other") - pl.col("log_return")) / pl.col("volatility"))
        .to_numpy()
    )
    squares = float(np.square(gaps).sum()) + _PRIOR_DAYS * usual**2
    return float(np.sqrt(squares / (len(gaps) + _PRIOR_DAYS)))


def _shocks_on(days: pl.DataFrame, symbol: str, correlation: float) -> pl.Series:
    places = (days["trade_date"] - FIRST_DAY).dt.total_days().to_numpy()
    return pl.Series(_shocks(symbol, correlation)[places])


@lru_cache(maxsize=32)
def _shocks(symbol: str, correlation: float) -> Floats:
    """A draw of unit variance for each calendar day, so that no window changes a day's draw.

    The draws of a product's contracts have that correlation with one another.
    """
    days = (_LAST_DAY - FIRST_DAY).days + 1
    shared, own = (
        np.random.default_rng(zlib.crc32(str(name).encode()))
        for name in (instrument(symbol).product, symbol)
    )
    normal = np.sqrt(correlation) * shared.standard_normal(days)
    normal += np.sqrt(1 - correlation) * own.standard_normal(days)
    return normal * np.sqrt((_BASIS_DEGREES - 2) / shared.chisquare(_BASIS_DEGREES, days))
