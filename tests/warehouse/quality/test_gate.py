import math
import re

import polars as pl
import pytest

from tests.warehouse.ingest.desk import BANK, DAYS, Desk, change, week
from tickvar.errors import TickvarError, UsageError
from warehouse.ingest.release import release
from warehouse.quality import suite
from warehouse.quality.checks import Check
from warehouse.quality.data_docs import write_data_docs

# Row 300 is on the second day.
SPIKED = change(week(), 300, price=10.8)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def held(desk):
    return desk.read("coverage").filter(status="quarantined")["trade_date"].unique().to_list()


def test_a_release_is_recorded_and_holds_for_those_rows_alone(desk):
    assert desk.load("ticks.csv", SPIKED).failed
    assert desk.read("read_daily")["log_return"].to_list() == [None, None, 0]
    assert "the day before is quarantined" in desk.read("coverage")["problems"][4]
    assert "ticks.csv" in desk.read("coverage")["problems"][3]
    before = desk.digests()

    reason = "it's real'); DROP TABLE releases; --"
    assert release(desk.warehouse, desk.settings, BANK, DAYS[1], reason) == ["price_spike"]
    assert desk.sql("SELECT reason FROM releases").item() == reason
    assert desk.ticks().height == SPIKED.height
    assert desk.read("read_daily")["log_return"].to_list() == [None, 0, 0, 0]
    changed = {key[1:] for key, digest in desk.digests().items() if before[key] != digest}
    assert changed == {(DAYS[1], "ticks"), (DAYS[1], "daily"), (DAYS[2], "daily")}

    assert not desk.load("ticks.csv", change(SPIKED, 0, volume=200)).failed
    assert held(desk) == []
    assert desk.load("ticks.csv", change(SPIKED, 300, price=10.9)).failed
    assert held(desk) == [DAYS[1]]


def test_a_release_that_makes_no_sense_is_refused(desk):
    desk.load("ticks.csv", change(week(), 300, price=-1.0))
    for day, reason, error, words in (
        (DAYS[0], "fine", UsageError, "not quarantined"),
        (DAYS[9], "fine", UsageError, "no data"),
        (DAYS[1], " ", UsageError, "reason"),
        (DAYS[1], "fine", TickvarError, "not positive"),
    ):
        with pytest.raises(error, match=words):
            release(desk.warehouse, desk.settings, BANK, day, reason)
    assert desk.count("releases") == 0


def test_changed_thresholds_judge_again(desk):
    desk.load("ticks.csv", SPIKED)
    before = desk.digests()
    desk.configure(quality={"spike": 0.09})
    assert not desk.ingest().failed
    assert held(desk) == []
    desk.configure()
    assert desk.ingest().failed
    assert desk.digests() == before


def test_a_crashed_check_is_told_from_bad_data_and_tried_again(desk, monkeypatch):
    def broken(rules):
        raise RuntimeError("out of order")

    with monkeypatch.context() as patch:
        patch.setattr(suite, "build_suite", broken)
        summary = desk.load("ticks.csv", week())
    assert summary.failed
    assert "crashed" in summary.describe()
    assert "Quarantined" not in summary.describe()
    assert desk.count("quality_checks WHERE passed IS NOT NULL") == desk.count("trades") == 0
    assert not desk.ingest().failed
    assert desk.count("trades") == week().height


def test_one_expectation_that_raises_leaves_the_others_their_verdicts():
    checks = [Check(name, "error", pl.lit(0), 1, "saw {}") for name in ("broken", "sound")]
    key = {"symbol": BANK, "trade_date": DAYS[:3], "kind": "ticks"}
    observed = pl.DataFrame(key | {"broken": [[1], [2], [3]], "sound": [1.0, None, math.inf]})
    outcomes = suite.GX_THREAD.submit(suite._validate, checks, observed).result()
    assert outcomes["sound"] == [2]
    assert isinstance(outcomes["broken"], str)


def test_data_docs_name_the_failing_day_and_load_nothing_from_outside(desk, tmp_path):
    desk.load("ticks.csv", SPIKED)
    own = tmp_path / "site" / "validations" / "mine.html"
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    index = write_data_docs(desk.warehouse, tmp_path / "site")
    results = index.parent / re.findall(r'href="([^"]+)"', index.read_text())[0]
    assert f"{BANK} {DAYS[1]}" in results.read_text()
    assert own.read_text() == "mine"
    for page in (*index.parent.rglob("*.html"), *index.parent.rglob("*.css")):
        fetched = r"(src=|<link[^>]*href=|url\()[\"']?(https?:)?//"
        assert not re.search(fetched, page.read_text()), page
    # The gate's own context still works.
    assert not desk.load("ticks.csv", week()).failed
