"""The simulated market as CSMAR files: no header, one per symbol and month."""

from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from tickvar.simulation.history import daily_history
from tickvar.simulation.market import START, simulate_market, trading_days
from tickvar.simulation.stocks import stocks

HISTORY_FILE = "TRD_Dalyr.csv"
_UTC_OFFSET_MS = 8 * 3600 * 1000
_TRADES_PER_CANCELLATION = 5


class WrittenMarket(NamedTuple):
    """`days` are those with ticks."""

    symbols: list[str]
    days: list[date]


def write_market(
    folder: Path | str,
    symbols: int,
    days: int,
    seed: int,
    *,
    start: date = START,
    trades_per_day: int | None = None,
    regime_day: int | None = None,
    regime_factor: float = 2.0,
    jumps_per_day: float = 0.0,
    history_days: int = 0,
    overwrite: bool = False,
) -> WrittenMarket:
    """Writes `simulate_market`'s days, and daily bars for `history_days` days before them.

    The names are those of real vendor files, so none is replaced unless `overwrite` is set.
    """
    market = simulate_market(
        symbols,
        days,
        seed,
        start=start,
        trades_per_day=trades_per_day,
        regime_day=regime_day,
        regime_factor=regime_factor,
        jumps_per_day=jumps_per_day,
    )
    folder, listed, dates = Path(folder), stocks(symbols), trading_days(start, days)
    earlier = Calendar().before(dates[0], max(history_days, 0))
    if len(earlier) != history_days:
        raise UsageError(f"there are not {history_days} trading days before {dates[0]}.")
    names = {_name(stock.symbol, day) for stock in listed for day in dates}
    names |= {HISTORY_FILE} if earlier else set()
    taken = sorted(folder / name for name in names if (folder / name).exists())
    if taken and not overwrite:
        raise UsageError(f"{taken[0]} exists: choose another folder, or overwrite with --force.")
    folder.mkdir(parents=True, exist_ok=True)
    for path in taken:
        path.unlink()
    if earlier:
        daily_history(listed, earlier, seed).write_csv(
            folder / HISTORY_FILE, float_scientific=False
        )
    for day in market:
        for symbol, trades in day.trades.items():
            layout = _shanghai if symbol.endswith(".SH") else _shenzhen
            with (folder / _name(symbol, day.trade_date)).open("ab") as file:
                layout(trades, symbol[:6], day.trade_date).write_csv(
                    file,
                    include_header=False,
                    datetime_format="%Y-%m-%d %H:%M:%S%.3f",
                    float_precision=3,
                )
    return WrittenMarket([stock.symbol for stock in listed], dates)


def _name(symbol: str, day: date) -> str:
    table = "SHL2_TRANSACTION" if symbol.endswith(".SH") else "SZL2_TRADE"
    return f"{table}_{symbol[:6]}_{day:%Y%m}.csv"


def _record() -> pl.Expr:
    """Numbers run per channel, so one symbol's have gaps."""
    return 3 * pl.int_range(1, pl.len() + 1)


def _shanghai(trades: pl.DataFrame, code: str, day: date) -> pl.DataFrame:
    change = pl.col("price").diff()
    side = pl.when(change > 0).then(pl.lit("B")).when(change < 0).then(pl.lit("S"))
    return trades.select(
        Symbol=pl.lit(code),
        TradingDate=pl.lit(f"{day:%Y%m%d}"),
        TradingTime="traded_at",
        RecID=_record(),
        TradeChannel=1,
        TradePrice="price",
        TradeVolume="volume",
        TradeAmount=pl.col("price") * pl.col("volume"),
        UNIX=pl.col("traded_at").dt.epoch("ms") - _UTC_OFFSET_MS,
        Market=pl.lit("SSE"),
        BuyRecID=2 * _record(),
        SellRecID=2 * _record() + 1,
        BuySellFlag=side.forward_fill().fill_null("N"),
        SecurityID=pl.lit(f"201000{code}"),
    )


def _shenzhen(trades: pl.DataFrame, code: str, day: date) -> pl.DataFrame:
    """Cancellations, with type 4 and no price, stand among the trades and before the auction."""
    fills = trades.with_columns(type=pl.lit("F"))
    cancelled = fills.gather_every(_TRADES_PER_CANCELLATION).with_columns(
        price=0.0, type=pl.lit("4")
    )
    early = timedelta(minutes=7)
    before = cancelled.head(20).with_columns(traded_at=pl.col("traded_at").first() - early)
    rows = pl.concat([before, fills, cancelled.filter(pl.col("phase") == "continuous")])
    return rows.sort("traded_at", maintain_order=True).select(
        Symbol=pl.lit(code),
        TradingDate=pl.lit(f"{day:%Y%m%d}"),
        TradingTime="traded_at",
        BuyOrderID=_record() - 2,
        SellOrderID=pl.when(pl.col("type") == "F").then(_record() - 1).otherwise(0),
        TradePrice="price",
        TradeVolume="volume",
        TradeType="type",
        UNIX=pl.col("traded_at").dt.epoch("ms") - _UTC_OFFSET_MS,
        Market=pl.lit("SZSE"),
        SecurityID=pl.lit(f"201000{code}"),
        SymbolSource=102,
        SetID=2011,
        RecID=_record(),
    )
