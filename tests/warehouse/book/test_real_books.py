import shutil
from datetime import date

import polars as pl
import pytest

from flows.cli.stress import stress
from tests.markets import settings_text
from tests.project import Project
from tickvar.settings.stress import BUILT_IN

FOUR = {"600108.SH": 0.4, "600466.SH": 0.3, "600604.SH": 0.5, "600741.SH": -0.2}
LESHI = "300104.SZ"


@pytest.fixture(scope="module")
def project(market_data, tmp_path_factory):
    settings = settings_text(FOUR, name="four", intraday={})
    settings += settings_text({LESHI: 0.2, "600741.SH": 0.8}, name="leshi", intraday={})
    project = Project(tmp_path_factory.mktemp("real"), settings)
    stocks = (market_data / "daily/four-stocks").iterdir()
    for path in (*stocks, market_data / "csmar-downloads/utf16/TRD_Dalyr.csv"):
        shutil.copyfile(path, project.inbox / path.name)
    project.ingest()
    return project


def test_replays_equal_the_losses_computed_from_the_closes(project):
    day = date(2018, 6, 29)
    project.measure(day, "four")
    rows = project.query("FROM stress_replays WHERE portfolio = 'four'")
    assert rows["status"].to_list() == ["complete"] * 4 + ["not_over"] * 8
    for name, start, end, loss in rows.select("period", "start_date", "end_date", "loss")[
        :4
    ].rows():
        direct = 0
        for symbol, weight in FOUR.items():
            bars = pl.read_csv(project.inbox / f"{symbol[:6]}.csv", try_parse_dates=True)
            before = bars.filter(pl.col("date") < start)["close"][-1]
            if (name, symbol) == ("fall-2008", "600466.SH"):
                # Halted since September, it reopened in April into a run of days at one price.
                later = bars.filter(pl.col("date") >= start)
                before = later["close"][(later["high"] > later["low"]).arg_max() - 1]
            direct -= weight * (bars.filter(pl.col("date") <= end)["close"][-1] / before - 1)
        assert loss == pytest.approx(direct, abs=1e-12), name
    replays = stress(project.settings, "four", BUILT_IN, {}, day).replays
    assert [made.loss for made in replays] == rows["loss"].to_list()


@pytest.mark.parametrize(
    ("day", "frozen"),
    [
        (date(2017, 4, 14), []),
        (date(2018, 1, 23), [("suspended", 193)]),
        (date(2018, 1, 24), [("limit_down", 194)]),
        (date(2018, 2, 7), [("limit_down", 204)]),
        (date(2018, 2, 8), []),
    ],
)
def test_leshi_is_frozen_through_its_suspension_and_its_eleven_limit_downs(project, day, frozen):
    assert project.measure(day, "leshi").failures == ()
    sql = "FROM frozen_holdings WHERE portfolio = 'leshi' AND run_date = $day AND level = 0.99"
    rows = project.query(sql, day=day)
    assert rows.select("state", "days_frozen").rows() == frozen
    assert all(0.53 < add_on / 0.2 < 0.56 for add_on in rows["add_on"])
