"""One daily bar per symbol-day, from all the vendors' files that have it."""

import polars as pl

from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.returns import SYMBOL_DAY, previous
from tickvar.market.symbols import is_option
from tickvar.market.venues import CURRENCIES, of_venue_sql

# A file's row for one day. `file_id` tells files apart, and `rank` orders them, best first.
FILE_ROWS = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        **dict.fromkeys(("file_id", "rank", "line"), pl.Int64()),
        **dict.fromkeys(("path", "price_basis", "adjustment"), pl.String()),
        **dict.fromkeys(("open", "high", "low", "close", "volume", "stated_volume"), pl.Float64()),
        **dict.fromkeys(("previous_close", "adjusted_close", "simple_return"), pl.Float64()),
        **dict.fromkeys(("settlement", "previous_settlement", *DAILY_TERMS), pl.Float64()),
        **dict.fromkeys(("st_flag", "st_name"), pl.Boolean()),
    }
)
_SIDE_PRICES = (
    *("open", "high", "low", "previous_close", "adjusted_close"),
    *("settlement", "previous_settlement"),
)
_DISTANCES = ("repeat_distance", "vendor_distance", "rebased")
# Two downloads differ alike in all four prices, but for rounding to the fen.
_ROUNDING_YUAN = 0.021


def merged_bars(rows: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """Merges `FILE_ROWS` into one row per symbol-day, sorted. `tolerance` is for closes to agree.

    The best row with a close leads, raw before adjusted. A field that it lacks comes from the next
    row that agrees on the close; a return or an adjusted close, also from one on another basis.
    A side field that is no positive number is left out, and counted.

    `series` and `adjusted_series` are equal on days that come from one file. Where files overlap,
    `bridge` is one file's own move since the day `bridge_from`, and `rebased` says that they were
    adjusted on different days.
    """
    rows = _cleaned(rows.select(pl.col(name).cast(kind) for name, kind in FILE_ROWS.items()))
    if not _in_order(rows):
        rows = rows.sort(SYMBOL_DAY)
    same_day = (pl.col("trade_date") == previous("trade_date")).fill_null(False)
    overlap = same_day | same_day.shift(-1, fill_value=False)
    # The day after an overlap is the first that one of the files has alone.
    rows = rows.with_columns(shared=overlap | previous(overlap).fill_null(False))
    if not rows["shared"].any():
        return _as_bars(rows)
    overlapping = rows.filter(pl.col("shared").any().over("symbol"))
    merged = _merged(_with_own_moves(overlapping).filter("shared"), tolerance)
    return pl.concat([_as_bars(rows.filter(~pl.col("shared"))), merged]).sort(SYMBOL_DAY)


def _in_order(rows: pl.DataFrame) -> bool:
    falls = (pl.col("trade_date") < previous("trade_date")).any()
    return rows["symbol"].is_sorted() and not rows.select(falls).item()


def _cleaned(rows: pl.DataFrame) -> pl.DataFrame:
    sound = {name: (pl.col(name) > 0) & pl.col(name).is_finite() for name in _SIDE_PRICES}
    if options := list(filter(is_option, rows["symbol"].unique())):
        worthless = pl.col("symbol").is_in(options)
        sound = {name: test | (worthless & (pl.col(name) == 0)) for name, test in sound.items()}
    # Prices from which dividends were subtracted keep no ratios.
    by_factor = (pl.col("price_basis") == "adjusted") & pl.col("adjustment").is_null()
    return rows.with_columns(
        *(pl.when(test).then(name).alias(name) for name, test in sound.items()),
        unsound=pl.sum_horizontal(~test for test in sound.values()).cast(pl.Int32),
    ).with_columns(
        adjusted_close=pl.col("adjusted_close").fill_null(
            pl.when(by_factor & (pl.col("close") > 0)).then("close")
        )
    )


def _as_bars(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row as if no other file had its day."""
    nothing = pl.lit(None, pl.Float64)
    return rows.select(
        *SYMBOL_DAY,
        pl.col("open", "high", "low", "close", "volume", "previous_close").name.prefix("vendor_"),
        *("stated_volume", "settlement", "previous_settlement", "adjustment", "adjusted_close"),
        *("st_flag", "st_name", *DAILY_TERMS),
        vendor_basis="price_basis",
        vendor_return="simple_return",
        vendor_path="path",
        series="file_id",
        adjusted_series=pl.when(pl.col("adjusted_close").is_not_null()).then("file_id"),
        unsound_fields="unsound",
        repeat_distance=nothing,
        vendor_distance=nothing,
        rebased=pl.lit(False),
        bridge=nothing,
        bridge_from=pl.lit(None, pl.Date),
    )


def _with_own_moves(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds each row's move since the row before it in its own file."""
    same_day = pl.col("trade_date") == previous("trade_date")
    level, one_file = pl.col("level"), pl.col("file_id") == previous("file_id")
    return (
        rows.with_columns(
            level=pl.when(pl.col("adjustment").is_null()).then(
                pl.coalesce("adjusted_close", "close")
            ),
        )
        .sort("file_id", *SYMBOL_DAY)
        .with_columns(own_move=pl.when(one_file & ~same_day).then(level / previous(level)))
        .with_columns(own_from=pl.when(pl.col("own_move") > 0).then(previous("trade_date")))
    )


def _merged(rows: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    close, basis, first = pl.col("close"), pl.col("price_basis"), pl.col("first")
    doubtful = pl.col("adjustment").is_not_null()
    rows = rows.sort(*SYMBOL_DAY, close.is_null(), basis == "adjusted", doubtful, "rank", "line")
    rows = rows.with_columns(first=(pl.col("trade_date") != previous("trade_date")).fill_null(True))
    leader = pl.when(first).then(pl.int_range(pl.len())).forward_fill()
    rows = rows.with_columns(
        pl.col("open", "high", "low", "close", "level", "price_basis", "file_id")
        .gather(leader)
        .name.prefix("leader_")
    )
    same_close = close == pl.col("leader_close")
    distance = pl.when(same_close).then(0.0).otherwise(close / pl.col("leader_close") - 1).abs()
    # Sources fix a rate at different hours, so none lends another its figures.
    rate = pl.sql_expr(of_venue_sql(CURRENCIES))
    agrees = first | (~rate & (distance <= tolerance).fill_null(True))
    same_basis = basis == pl.col("leader_price_basis")
    same_file = pl.col("file_id") == pl.col("leader_file_id")
    serves = first | ((agrees | ~same_basis) & ~doubtful)
    own_from = pl.col("own_from")
    facts = rows.select(
        *("first", "own_move"),
        # Sources keep different holidays, and only a move from the latest day can join them.
        own_from=pl.when(~rate | (own_from == own_from.max().over(SYMBOL_DAY))).then(own_from),
        agrees=agrees,
        serves=serves,
        repeat=pl.when(same_file & ~first).then(distance),
        other=pl.when(~same_file & same_basis & (basis != "adjusted")).then(distance),
        other_base=(~same_file & _on_another_base(tolerance)).fill_null(False),
        is_adjusted=pl.col("adjusted_close").is_not_null(),
    )

    def best(columns: tuple[str, ...], where: str) -> pl.Expr:
        return pl.when(where).then(pl.col(*columns))

    # An adjusted file's move has the day's dividend in it, so it is preferred.
    moved = pl.col("own_from").is_not_null()
    bars = _as_bars(rows).hstack(facts)
    agreeing = ("vendor_open", "vendor_high", "vendor_low", "vendor_volume", "stated_volume")
    leading = ("vendor_close", "vendor_basis", "vendor_path", "series", "unsound_fields")
    offered = bars.select(
        *SYMBOL_DAY,
        best((*leading, "adjustment"), "first"),
        best((*agreeing, "vendor_previous_close", "settlement", "previous_settlement"), "agrees"),
        best(("vendor_return", "adjusted_close", "adjusted_series"), "serves"),
        pl.when(moved & pl.col("is_adjusted")).then(pl.col("own_move", "own_from")),
        pl.when(moved).then(pl.col("own_move", "own_from")).name.prefix("any_"),
        *("st_flag", "st_name", *DAILY_TERMS),
        repeat_distance="repeat",
        vendor_distance="other",
        rebased="other_base",
    )
    return (
        offered.group_by(SYMBOL_DAY)
        .agg(pl.exclude(_DISTANCES).first(ignore_nulls=True), pl.col(*_DISTANCES).max())
        .with_columns(
            bridge=pl.coalesce("own_move", "any_own_move"),
            bridge_from=pl.coalesce("own_from", "any_own_from"),
        )
        .select(_as_bars(rows.clear()).columns)
    )


def _on_another_base(tolerance: float) -> pl.Expr:
    """Whether a row differs from its day's leader as two downloads do, and not by a correction."""
    shift = {name: pl.col(name) - pl.col(f"leader_{name}") for name in ("open", "high", "low")}
    close_shift = pl.col("close") - pl.col("leader_close")
    allowed = _ROUNDING_YUAN + close_shift.abs() * (pl.col("high") / pl.col("low") - 1)
    alike = pl.all_horizontal((moved - close_shift).abs() <= allowed for moved in shift.values())
    # Adjusted prices that were rounded to the tick look raw: only the whole bar gives them away.
    plausible = (pl.col("own_move").fill_null(1) - 1).abs() < 0.21
    whole_bar = alike & (pl.col("high") > pl.col("low")) & (shift["open"] != 0) & plausible
    adjusted = pl.col("adjusted_close").is_not_null() | (pl.col("leader_price_basis") == "adjusted")
    corrected = ((close_shift != 0) & (shift["open"] == 0)).fill_null(False)
    differs = (pl.col("level") / pl.col("leader_level") - 1).abs() > tolerance
    return differs & ((adjusted & ~corrected) | whole_bar)
