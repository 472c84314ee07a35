"""From verdicts to each symbol-day's status, problems and digest."""

import polars as pl

from tickvar.market.returns import previous
from warehouse.ingest.tables import DAY_KEY, SYMBOL_DAY, hashed

BAR_COLUMNS = (
    *("open", "high", "low", "close", "previous_close", "log_return", "realized_variance"),
    *("price_basis", "locked", "provisional"),
)
_GIVEN_COLUMNS = (
    *("close", "vendor_open", "vendor_high", "vendor_low", "vendor_close"),
    *("vendor_previous_close", "vendor_return", "adjusted_close"),
)


def contents(intraday: pl.DataFrame, daily: pl.DataFrame) -> pl.DataFrame:
    """Each symbol-day-kind with the hash of its own rows, which a release is tied to."""
    return pl.concat(
        [
            intraday.select(*DAY_KEY, "content"),
            daily.select(*SYMBOL_DAY, kind=pl.lit("daily"), content=hashed(daily, *_GIVEN_COLUMNS)),
        ]
    )


def verdicts(days: pl.DataFrame, failures: pl.DataFrame, releases: pl.DataFrame) -> pl.DataFrame:
    """Adds `status` and `problems` to `contents`. A crashed check of errors holds a day back."""
    overruled = (
        releases.explode("check_names")
        .join(days, on=[*DAY_KEY, "content"], how="semi")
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
    return days.join(found, on=DAY_KEY, how="left").with_columns(
        pl.col("status").fill_null("accepted")
    )


def symbol_days(judged: pl.DataFrame, intraday: pl.DataFrame, daily: pl.DataFrame) -> pl.DataFrame:
    """Rows for `symbol_days`, but for `changed_at`. `daily` was built knowing what is held."""
    ticks = intraday.select(*DAY_KEY, "provisional", "paths", known_until="last_at").join(
        judged, on=DAY_KEY
    )
    ticks = ticks.with_columns(pl.col("problems").fill_null(""))
    ticks = ticks.with_columns(
        digest=hashed(ticks, "content", "status", "provisional", "known_until", "problems")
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
        daily.with_columns(no_return=_why_no_return())
        .join(judged.filter(kind="daily"), on=SYMBOL_DAY)
        .join(below, on=SYMBOL_DAY, how="left")
        .with_columns(
            status=pl.when("quarantined").then(pl.lit("quarantined")).otherwise("status"),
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
    bars = bars.with_columns(digest=hashed(bars, *BAR_COLUMNS, "prices_hash", "status", "problems"))
    return pl.concat(
        [ticks, bars.select(name for name in ticks.columns if name != "known_until")],
        how="diagonal",
    )


def _why_no_return() -> pl.Expr:
    lacking = pl.col("log_return").is_null() & ~pl.col("quarantined") & ~pl.col("flagged")
    return "no return: " + (
        pl.when(~lacking)
        .then(None)
        .when(pl.col("close").is_null())
        .then(pl.lit("the day has no close"))
        .when(previous("trade_date").is_null())
        .then(None)
        .when("corporate_action")
        .then(pl.lit("the move is taken for a corporate action"))
        .when(previous("quarantined"))
        .then(pl.lit("the day before is quarantined"))
        .when(~pl.col("follows"))
        .then(pl.lit("the data of the day before ends before the close"))
        .when((pl.col("price_basis") == "index") & (pl.col("missing_days") > 0))
        .then(pl.lit("the index lacks the day before"))
        .otherwise(pl.lit("the day before has no close on the same price basis"))
    )
