"""From verdicts to each symbol-day's status, problems and digest."""

import polars as pl

from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.limits import is_kind
from tickvar.market.returns import previous, unchanged
from warehouse.ingest.tables import DAY_KEY, SYMBOL_DAY, hashed

_DIGESTED = (
    *("open", "high", "low", "close", "previous_close", "log_return", "realized_variance"),
    *("price_basis", "locked", "provisional"),
)
_MARKS = ("special_treatment", "unexplained")
_GIVEN_COLUMNS = (
    *("close", "vendor_open", "vendor_high", "vendor_low", "vendor_close"),
    *("vendor_previous_close", "vendor_return", "adjusted_close"),
)


def _bar_hashes(bars: pl.DataFrame, *columns: str) -> pl.Series:
    """A settlement, a daily term and a thin future's volume count only in the bars that have one.

    So no other bar's hash depends on those columns.
    """
    hashes = hashed(bars, *columns)
    thin = is_kind("treasury_future", "commodity_future")
    termed = pl.any_horizontal(pl.col(DAILY_TERMS).is_not_null())
    for rows, more in (
        (pl.col("settlement").is_not_null() & ~thin & ~termed, ["settlement"]),
        (termed, ["settlement", *DAILY_TERMS]),
        (thin, ["settlement", "volume"]),
    ):
        if len(places := bars.select(rows).to_series().arg_true()):
            hashes.scatter(places, hashed(bars[places], *columns, *more))
    return hashes


def _with_marks(digests: pl.Series, bars: pl.DataFrame) -> pl.Series:
    """The digests, changed where a bar has one of the `_MARKS`, which few bars have."""
    marked = bars.select(pl.any_horizontal(_MARKS)).to_series().arg_true()
    if len(marked):
        digests.scatter(marked, hashed(bars.with_columns(own=digests)[marked], "own", *_MARKS))
    return digests


def verdicts(
    intraday: pl.DataFrame, daily: pl.DataFrame, failures: pl.DataFrame, releases: pl.DataFrame
) -> pl.DataFrame:
    """The `status` and `problems` of each symbol, day and kind that failed a check.

    A crashed check of errors holds a day back. `content` is the hash of the day's own rows, which
    a release is tied to.
    """
    bars = daily.join(failures.filter(kind="daily", severity="error"), on=SYMBOL_DAY, how="semi")
    contents = pl.concat(
        [
            intraday.select(*DAY_KEY, "content"),
            bars.with_columns(
                kind=pl.lit("daily"), content=_bar_hashes(bars, *_GIVEN_COLUMNS)
            ).select(*DAY_KEY, "content"),
        ]
    )
    overruled = (
        releases.explode("check_names")
        .join(contents, on=[*DAY_KEY, "content"], how="semi")
        .select(*DAY_KEY, check_name="check_names", overruled=True)
        .unique()
    )
    error, released = pl.col("severity") == "error", pl.col("overruled").is_not_null()
    found = (
        failures.join(overruled, on=[*DAY_KEY, "check_name"], how="left")
        .sort("severity", "check_name")
        .group_by(DAY_KEY)
        .agg(
            status=pl.when((error & ~released).any())
            .then(pl.lit("quarantined"))
            .when(error.any())
            .then(pl.lit("released")),
            problems=pl.when(released)
            .then("released although " + pl.col("message"))
            .otherwise("message")
            .str.join("; "),
        )
    )
    return found.join(contents, on=DAY_KEY, how="left")


def symbol_days(judged: pl.DataFrame, intraday: pl.DataFrame, daily: pl.DataFrame) -> pl.DataFrame:
    """Rows for `symbol_days`, but for `changed_at`.

    `daily` was built knowing what is held, and has passed through `with_reasons`.
    """
    status = pl.col("status").fill_null("accepted")
    ticks = (
        intraday.select(*DAY_KEY, "provisional", "paths", "content", known_until="last_at")
        .join(judged.drop("content"), on=DAY_KEY, how="left")
        .with_columns(status, pl.col("problems").fill_null(""))
    )
    ticks = ticks.with_columns(
        digest=hashed(
            _unworded(ticks), "content", "status", "provisional", "known_until", "problems"
        )
    )
    # A daily bar takes its realized variance, or all of itself, from the day's rows.
    below = (
        ticks.sort("kind", descending=True)
        .group_by(SYMBOL_DAY)
        .agg(
            row_problems=pl.col("problems").filter(pl.col("problems") != "").str.join("; "),
            row_paths=pl.col("paths").str.join(", "),
        )
    )
    bars = (
        daily.select(
            *(*SYMBOL_DAY, *_DIGESTED, *_MARKS, "settlement", "prices_hash"),
            *(*DAILY_TERMS, "volume", "instrument_kind"),
            *("quarantined", "no_return", "vendor_path"),
        )
        .join(judged.filter(kind="daily"), on=SYMBOL_DAY, how="left", maintain_order="left")
        .join(below, on=SYMBOL_DAY, how="left", maintain_order="left")
        .with_columns(
            kind=pl.lit("daily"),
            status=pl.when("quarantined").then(pl.lit("quarantined")).otherwise(status),
            problems=pl.concat_str(
                pl.col("row_problems").replace("", None),
                "problems",
                "no_return",
                separator="; ",
                ignore_nulls=True,
            ),
            paths=pl.concat_str("vendor_path", "row_paths", separator=", ", ignore_nulls=True),
        )
    )
    digests = _bar_hashes(_unworded(bars), *_DIGESTED, "prices_hash", "status", "problems")
    bars = bars.with_columns(digest=_with_marks(digests, bars))
    return pl.concat(
        [ticks, bars.select(name for name in ticks.columns if name != "known_until")],
        how="diagonal",
    )


def _unworded(days: pl.DataFrame) -> pl.DataFrame:
    """A digest knows that a day has problems, but not their words: rewording stales nothing."""
    problems = pl.col("problems")
    return days.with_columns(pl.when(problems == "").then(problems).otherwise(pl.lit("some")))


def with_reasons(daily: pl.DataFrame) -> pl.DataFrame:
    """Adds `no_return`: why a day that stands has no return, unless a check has said so."""
    lacking = pl.col("log_return").is_null() & ~pl.col("quarantined") & ~pl.col("flagged")
    reason = (
        pl.when(~lacking)
        .then(None)
        .when(pl.col("close").is_null())
        .then(pl.lit("the day has no close"))
        .when(previous("trade_date").is_null())
        .then(None)
        .when("corporate_action")
        .then(pl.lit("the move is taken for a corporate action"))
        .when("stale")
        .then(pl.lit("the bar is a copy of the one before"))
        .when(previous("quarantined"))
        .then(pl.lit("the day before is quarantined"))
        .when(~pl.col("follows"))
        .then(pl.lit("the data of the day before ends before the close"))
        .when((pl.col("price_basis") == "index") & (pl.col("missing_days") > 0))
        .then(pl.lit("the index lacks the day before"))
        .when(is_kind("yield") & (pl.col("missing_days") > 0))
        .then(pl.lit("the curve lacks the day before"))
        .when(is_kind("option"))
        .then(pl.lit("the option had no value on the day before"))
        .when(unchanged("price_basis") & (pl.col("price_basis") == "adjusted"))
        .then(pl.lit("two files of adjusted prices meet here, and have no day in common"))
        .otherwise(pl.lit("the day before has no close on the same price basis"))
    )
    return daily.with_columns(no_return="no return: " + reason)
