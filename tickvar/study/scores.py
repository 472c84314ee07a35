"""Forecasts on each side of the split, their backtests, and the tables made of them."""

from collections.abc import Iterator

import polars as pl

from tickvar.backtests.table import SCHEMA, backtest_table
from tickvar.messages.notice import Notice, notice
from tickvar.planning.coverage import DAILY
from tickvar.study.design import StudyPlan
from tickvar.study.result import IN, OUT, Tables

_KEY = ["horizon", "sample", "model", "level"]
_FORECASTS = pl.Schema(
    {
        **dict.fromkeys(("horizon", "sample", "model"), pl.String()),
        "level": pl.Float64(),
        "trade_date": pl.Date(),
        **dict.fromkeys(("made_at", "resolved_at"), pl.Datetime("us")),
        **dict.fromkeys(("expected_seconds", "var", "es", "realized_return"), pl.Float64()),
        "breach": pl.Boolean(),
        "status": pl.String(),
        **dict.fromkeys(("tracking_factor", "missing_share"), pl.Float64()),
    }
)


def by_sample(forecasts: pl.DataFrame, plan: StudyPlan) -> pl.DataFrame:
    """A step whose outcome the data does not give is `unknown`, and is not backtested."""
    rows = pl.concat([pl.DataFrame(schema=_FORECASTS), forecasts], how="diagonal_relaxed")
    day, outcome = pl.col("trade_date"), pl.col("realized_return")
    for window in (request.window for request in plan.requests):
        if window.kind == DAILY:
            rows = rows.filter((pl.col("horizon") != "1d") | (day <= window.day))
    return rows.select(_FORECASTS.names()).with_columns(
        sample=pl.when(day < plan.design.split).then(pl.lit(IN)).otherwise(pl.lit(OUT)),
        breach=outcome < -pl.col("var"),
        status=pl.when((pl.col("status") != "expired") & outcome.is_null())
        .then(pl.lit("unknown"))
        .otherwise("status"),
    )


def backtest_samples(forecasts: pl.DataFrame) -> pl.DataFrame:
    parts = [pl.DataFrame(schema=SCHEMA).with_columns(sample=pl.lit(IN))]
    for sample in (IN, OUT):
        rows = forecasts.filter(sample=sample, status="resolved")
        # With one date the table's three spans coincide, and are computed once.
        table = backtest_table(rows.with_columns(pl.col("trade_date").max()))
        parts.append(table.filter(span="all").with_columns(sample=pl.lit(sample)))
    return pl.concat(parts).select(*_KEY, pl.exclude(*_KEY, "as_of", "span"))


def unscored(forecasts: pl.DataFrame, backtests: pl.DataFrame) -> Iterator[Notice]:
    for horizon in forecasts["horizon"].unique(maintain_order=True):
        if backtests.filter(horizon=horizon, sample=OUT).is_empty():
            yield notice("error", "no_outcome", horizon=horizon)


def tables(forecasts: pl.DataFrame, backtests: pl.DataFrame) -> Tables:
    def test(name: str, **columns: str) -> pl.DataFrame:
        return backtests.filter(test=name).select(*_KEY, **columns)

    var = pl.col("var")
    summary = (
        forecasts.filter(status="resolved")
        .group_by(_KEY, maintain_order=True)
        .agg(
            steps=pl.len(),
            min_var=var.min(),
            mean_var=var.mean(),
            max_var=var.max(),
            sd_var=var.std(),
            mean_es=pl.col("es").mean(),
        )
    )
    keys = summary.select(_KEY)
    kupiec = backtests.filter(test="kupiec").select(
        *_KEY,
        "observations",
        "breaches",
        (pl.col("breaches") / pl.col("observations")).alias("breach_rate"),
        "statistic",
        "p_value",
        "passed",
        "note",
    )
    losses = keys
    for part in (
        test("l1", l1="statistic"),
        test("quantile_loss", l2="statistic"),
        test("rank", rank="statistic"),
        test("loss_difference", against="against", t="statistic", p_value="p_value"),
        test("model_confidence_set", in_confidence_set="passed"),
    ):
        losses = losses.join(part, on=_KEY, how="left", maintain_order="left")
    kupiec = keys.join(kupiec, on=_KEY, maintain_order="left")
    return {
        "standings": _standings(kupiec, losses),
        "kupiec": kupiec,
        "losses": losses,
        "var_summary": summary,
        "backtests": keys.join(backtests, on=_KEY, maintain_order="left_right"),
    }


def _standings(kupiec: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """By horizon and level: how many models pass, and how the one chosen in sample then does.

    The choice uses nothing from after the split: of the models that pass Kupiec's test in sample,
    or of all if none does, it is the one that ranks best by quantile loss.
    """
    place = ["horizon", "level"]
    inside = kupiec.filter(sample=IN).join(losses.select(*_KEY, "rank"), on=_KEY)
    chosen = (
        inside.sort(~pl.col("passed").fill_null(False), "rank", "model", nulls_last=True)
        .unique(place, keep="first")
        .select(*place, "model", passed_in="passed")
    )
    counts = kupiec.group_by(place, maintain_order=True).agg(
        expression
        for sample in (IN, OUT)
        for verdicts in [pl.col("passed").filter(pl.col("sample") == sample)]
        for expression in (
            verdicts.sum().alias(f"passing_{sample}"),
            verdicts.count().alias(f"tested_{sample}"),
        )
    )
    outside = kupiec.filter(sample=OUT).drop("sample", "note")
    return counts.join(chosen, on=place, how="left", maintain_order="left").join(
        outside, on=[*place, "model"], how="left", maintain_order="left"
    )
