import polars as pl
import pytest
from scipy.stats import binom

from tests.markets import settings_text, simulated_trades
from tests.project import Project
from tickvar.risk import joint


@pytest.fixture(scope="module")
def tests_of_100_days(tmp_path_factory):
    days, rows = simulated_trades(105, seed=1, trades_per_day=2000, regime_day=55, jumps_per_day=1)
    project = Project(tmp_path_factory.mktemp("regime"), settings_text(intraday={"window_days": 5}))
    rows.write_parquet(project.inbox / "ticks.parquet")
    project.ingest()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(joint, "DRAWS", 2**14)
        assert len(project.backfill(days[5], days[-1])) == 100
    return project.query("FROM backtests WHERE span = 'all'")


def test_headline_holds_its_level_through_a_regime_change_and_jumps(tests_of_100_days):
    rows = tests_of_100_days.filter(model="headline", test="kupiec")
    assert len(rows) == 6
    for level, steps, breaches in rows.select("level", "observations", "breaches").rows():
        low, high = binom.interval(0.99, steps, 1 - level)
        assert low <= breaches <= high


def test_headline_beats_historical_simulation_on_the_clock(tests_of_100_days):
    losses = tests_of_100_days.filter(horizon="5m", test="quantile_loss")
    losses = losses.pivot("model", index="level", values="statistic")
    assert len(losses.filter(pl.col("headline") < pl.col("historical"))) == 3
