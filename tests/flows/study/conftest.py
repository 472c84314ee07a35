from types import SimpleNamespace

import pytest

from tests.flows.study.studies import run, scored_days, settings
from tests.markets import simulated_trades
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.simulation.files import write_market

DAILY_MODELS = [
    "historical",
    "sv+t+dvine",
    "gjr+evt+dynamic-cvine",
    "gjr+evt+cvine",
    "gjr+t+rvine",
    "gjrsk+t+mixture",
    "realized-rv",
]


@pytest.fixture(scope="session")
def ticks(tmp_path_factory):
    """Paper 1's study of two stocks: four days in sample and two out."""
    days, trades = simulated_trades(6, trades_per_day=6000)
    intraday = {"horizons": ["event"], "threshold_ticks": 1, "models": ["isivar"], "window_days": 4}
    project = Project(tmp_path_factory.mktemp("ticks"), settings(intraday=intraday, daily={}))
    trades.write_csv(project.inbox / "trades.csv")
    assert not project.ingest().failed
    study = run(project, days[0], days[4], days[5], store=True)
    assert scored_days(study, "event") == set(days)
    return SimpleNamespace(project=project, days=days, study=study)


@pytest.fixture(scope="session")
def bars(tmp_path_factory):
    """Papers 3 to 5 on three stocks: 260 days in sample and 40 out. There are no ticks on them."""
    project = Project(tmp_path_factory.mktemp("bars"))
    written = write_market(project.inbox, 3, 1, seed=5, trades_per_day=500, history_days=301)
    weights = dict(zip(written.symbols, (0.5, 0.3, 0.2), strict=True))
    project.configure(settings(weights, "levels = [0.9, 0.95]", daily={"models": DAILY_MODELS}))
    assert not project.ingest().failed
    days = Calendar().before(written.days[0], 300)
    study = run(project, days[0], days[260], days[-1], store=True)
    return SimpleNamespace(project=project, days=days, weights=weights, study=study)
