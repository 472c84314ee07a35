"""Daily price limits, for the checks, the models and the watch alike."""

from datetime import date
from functools import cache, lru_cache

import polars as pl

from tickvar.market.currencies import CURRENCIES
from tickvar.market.hong_kong import price_step
from tickvar.market.instruments import CHINEXT_REFORM, KINDS, LIMITS_BEGAN, instrument
from tickvar.market.venues import HONG_KONG, MAINLAND, VENUES, Venue, rate_symbol, venue_of

WIDEST_LIMIT = 0.30
# Whether a price is no multiple of `tick`, allowing for storage in single precision. It is for the
# warehouse's queries, and `off_grid` is the same for frames.
OFF_GRID = "abs({0} / tick - floor({0} / tick + 0.5)) > 0.01 + 1e-7 * {0} / tick"
_RATES = list(map(rate_symbol, CURRENCIES))
_TERMS: dict[str, pl.DataType | type[pl.DataType]] = {
    "symbol": pl.String,
    "venue": pl.Enum(sorted({venue.name for venue in (MAINLAND, *VENUES.values())})),
    "known_rate": pl.Enum(_RATES),
    "instrument_kind": pl.Enum(list(KINDS)),
    "tick": pl.Float64,
    "third_friday": pl.Date,
    "coded_expiry": pl.Date,
    "last_day_limit": pl.Float64,
    "before": pl.Float64,
    "after": pl.Float64,
    "reformed": pl.Date,
    "narrow": pl.Float64,
    "narrow_until": pl.Date,
    "free_days": pl.Int32,
}


def with_limits(days: pl.DataFrame) -> pl.DataFrame:
    """Adds each symbol-day's trading rules.

    They are `venue`, `instrument_kind` (its key in `KINDS`), `tick` (null for an index), `limit`
    (its board's widest; null if none), `narrow_limit` (the narrowest that it may have), `free_days`
    (how many of a new listing's first days would have no limit), `coded_expiry`, and `third_friday`
    (null but for an index future). `known_rate` is for `of_currency`.
    """
    terms = pl.DataFrame(map(_terms, days["symbol"].unique()), schema=_TERMS, orient="row")
    day = pl.col("trade_date")
    reformed = day >= pl.col("reformed")
    return (
        days.join(terms, on="symbol", how="left", maintain_order="left")
        .with_columns(
            limit=pl.when(day >= pl.col("third_friday"))
            .then("last_day_limit")
            .when(reformed)
            .then("after")
            .when(day >= LIMITS_BEGAN)
            .then("before"),
            free_days=pl.when(reformed).then("free_days").otherwise(1),
        )
        .with_columns(
            narrow_limit=pl.when((day >= LIMITS_BEGAN) & (day < pl.col("narrow_until")))
            .then("narrow")
            .otherwise("limit")
        )
        .drop("last_day_limit", "before", "after", "reformed", "narrow", "narrow_until")
    )


def of_venue(*venues: Venue) -> pl.Expr:
    """Whether a row's `venue` is one of these."""
    return pl.any_horizontal(pl.col("venue") == venue.name for venue in venues)


def is_kind(*kinds: str) -> pl.Expr:
    """Whether a row's `instrument_kind` is one of these."""
    return pl.any_horizontal(pl.col("instrument_kind") == kind for kind in kinds)


def has_kind(rows: pl.DataFrame, *kinds: str) -> bool:
    """Whether any row's `instrument_kind` is one of these."""
    return not set(kinds).isdisjoint(rows["instrument_kind"].unique())


def of_kind(fact: str) -> pl.Expr:
    """A field of `instruments.KindFacts`, for each row's `instrument_kind`."""
    values = [getattr(facts, fact) for facts in KINDS.values()]
    values = values if isinstance(values[0], bool) else list(map(float, values))
    return pl.lit(pl.Series(values)).gather(pl.col("instrument_kind").to_physical())


def of_currency(fact: str) -> pl.Expr:
    """A field of `currencies.Currency` for each row; null if it is of no known exchange rate."""
    values = pl.Series([getattr(each, fact) for each in CURRENCIES.values()], dtype=pl.Float64)
    return pl.lit(values).gather(pl.col("known_rate").to_physical())


def out_of_bounds(price: pl.Expr, adjusted: pl.Expr) -> pl.Expr:
    """A positive price that no instrument of its kind has, or else 0. It may be `adjusted`."""
    reach = pl.when(adjusted).then(of_kind("adjustment_reach")).otherwise(1.0)
    possible = price.is_between(of_kind("lowest_price") / reach, of_kind("highest_price") * reach)
    return pl.when(price.is_finite() & (price > 0)).then(price * ~possible)


@cache
def _terms(symbol: str) -> tuple[object, ...]:
    terms = instrument(symbol)
    last_day_limit = terms.third_friday and terms.limit_on(terms.third_friday)
    days = terms.third_friday, terms.coded_expiry
    rules = terms.rules, terms.tick, *days, last_day_limit, *terms.limit
    return symbol, venue_of(symbol).name, symbol if symbol in _RATES else None, *rules


def index_limit() -> pl.Expr:
    """An index has no limit, but cannot outrun its members'. Null where they have none."""
    day = pl.col("trade_date")
    return (
        pl.when(pl.col("symbol").str.ends_with(".HI"))
        .then(None)
        .when(pl.col("symbol").str.ends_with(".BJ"))
        .then(WIDEST_LIMIT)
        .when(day >= CHINEXT_REFORM)
        .then(0.20)
        .when(day >= LIMITS_BEGAN)
        .then(0.10)
    )


def limit_price(reference: pl.Expr, move: pl.Expr) -> pl.Expr:
    """The reference price moved by a signed fraction, rounded half up to the `tick`."""
    tick = pl.col("tick")
    # The small term keeps floating point from deciding an exact half.
    return (reference * (1 + move) / tick + 0.5 + 1e-6).floor() * tick


def above_limit(price: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """How far a price lies above the upper limit, as a fraction of the reference; else 0."""
    return _excess(price - limit_price(reference, pl.col("limit")), reference)


def below_limit(price: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """How far a price lies below the lower limit, as a fraction of the reference; else 0."""
    return _excess(limit_price(reference, -pl.col("limit")) - price, reference)


def _excess(distance: pl.Expr, reference: pl.Expr) -> pl.Expr:
    # A reference that was worked out from a rounded return can move the limit by one tick.
    return ((distance - 1.001 * pl.col("tick")) / reference).clip(lower_bound=0)


def wider_than_band(high: pl.Expr, low: pl.Expr) -> pl.Expr:
    """How far a day's range exceeds what any reference price would allow, as a fraction."""
    limit = pl.col("limit")
    return above_limit(high, (low + pl.col("tick")) / (1 - limit))


def at_limit(price: pl.Expr, reference: pl.Expr, exact: pl.Expr) -> pl.Expr:
    """Whether a price stands at the board's limit, or at the narrower one that it may have."""
    return pl.any_horizontal(
        at_price(price, limit_price(reference, sign * pl.col(limit)), reference, exact)
        for limit in ("limit", "narrow_limit")
        for sign in (1, -1)
    ).fill_null(False)


def at_price(price: pl.Expr, bound: pl.Expr, reference: pl.Expr, exact: pl.Expr) -> pl.Expr:
    """Whether a price is the limit price `bound`.

    Where the prices are not `exact` (adjusted ones), the limit's rounding cannot be redone.
    """
    slack = pl.when(exact).then(0.51 * pl.col("tick")).otherwise(0.003 * reference + pl.col("tick"))
    return (price - bound).abs() <= slack


@lru_cache(maxsize=4096)
def stands_at_limit(symbol: str, day: date, price: float, reference: float) -> bool:
    """`at_limit` for one traded price."""
    stands = at_limit(pl.lit(price), pl.lit(reference), exact=pl.lit(True))
    return bool(_rules_on(symbol, day).select(stands).item())


@lru_cache(maxsize=4096)
def _rules_on(symbol: str, day: date) -> pl.DataFrame:
    return with_limits(pl.DataFrame({"symbol": [symbol], "trade_date": [day]}))


def tick_at(price: pl.Expr) -> pl.Expr:
    """The price step at a price. Only a Hong Kong share's depends on it."""
    stepped = of_venue(HONG_KONG) & (pl.col("instrument_kind") == "share")
    return pl.when(stepped).then(price_step(price)).otherwise("tick")


def off_grid(column: str) -> pl.Expr:
    """Whether the price in a column is no multiple of its tick, as `OFF_GRID` has it."""
    ticks = pl.col(column) / tick_at(pl.col(column))
    return (ticks - (ticks + 0.5).floor()).abs() > 0.01 + 1e-7 * ticks
