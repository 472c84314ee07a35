"""A hedged fund of small shares, in a simulated market."""

from unittest.mock import patch

import numpy as np
import polars as pl

from flows.results import AFTER_FORECASTS, FactorReturns, FactorRisks
from tests.factor_market import FUTURE, INDEX, factor_market
from tests.markets import settings_text

TRUE = factor_market(120, 200)
DAY = TRUE.days[-2]
SMALL = dict.fromkeys(TRUE.symbols[:20], 0.05)
HEDGED = SMALL | {FUTURE: -1.0}
SETTINGS = settings_text(HEDGED, "value = 1e8", name="hedged", daily={"window_days": 150})


def write_market(inbox):
    TRUE.bars().write_parquet(inbox / "shares.parquet")
    securities = pl.DataFrame({"symbol": TRUE.symbols, "industry": TRUE.industries})
    securities.write_csv(inbox / "securities.csv")
    TRUE.series(INDEX, TRUE.index).write_csv(inbox / "index.csv")
    TRUE.series(FUTURE, TRUE.index + TRUE.basis).write_csv(inbox / "future.csv")


def renew(project, day, names=("hedged",)):
    """Gives the days of the market, and the books, that were computed. It fits no VaR model."""
    with patch("flows.renewal.AFTER_FORECASTS", AFTER_FORECASTS[1:]):
        work = project.renewal(list(names)).after_forecasts(day, day)
    return tuple(
        [own.day for own in work[kind()] if own.reason] for kind in (FactorReturns, FactorRisks)
    )


def risk(project, name="hedged"):
    """By factor: exposure and share of variance."""
    rows = project.query("FROM factor_risk WHERE portfolio = $name", name=name)
    return {row["factor"]: row for row in rows.iter_rows(named=True)}


def share_of(rows, kind):
    return np.sum([row["variance_share"] for row in rows.values() if row["kind"] == kind])
