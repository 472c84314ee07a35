import fcntl
import math
import re
import signal
import subprocess
import sys
import termios
import threading
import time

import psutil
import pytest

from tests.flows.operations.desk import until
from tests.warehouse.ingest.desk import BANK, DAYS, Desk, change, week
from tickvar.errors import TickvarError, UsageError
from warehouse.ingest.release import release
from warehouse.quality.data_docs import write_data_docs
from warehouse.quality.validator import VALIDATOR

# Row 300 is on the second day.
SPIKED = change(week(), 300, price=10.8)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def held(desk):
    return desk.days().filter(status="quarantined")["trade_date"].unique().to_list()


def test_a_release_is_recorded_and_holds_for_those_rows_alone(desk):
    assert desk.load("ticks.csv", SPIKED).failed
    assert desk.bars()["log_return"].to_list() == [None, None, 0]
    assert "the day before is quarantined" in desk.days()["problems"][4]
    assert "ticks.csv" in desk.days()["problems"][3]
    before = desk.digests()

    reason = "it's real'); DROP TABLE releases; --"
    assert release(desk.warehouse, desk.settings, BANK, DAYS[1], reason) == ["price_spike"]
    assert desk.sql("SELECT reason FROM releases").item() == reason
    assert desk.ticks().height == SPIKED.height
    assert desk.bars()["log_return"].to_list() == [None, 0, 0, 0]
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
    validate = VALIDATOR.validate

    def broken(rules, columns):
        return validate([(name, severity, "no number") for name, severity, _ in rules], columns)

    with monkeypatch.context() as patch:
        patch.setattr(VALIDATOR, "validate", broken)
        summary = desk.load("ticks.csv", week())
    assert summary.failed
    assert "crashed" in summary.describe()
    assert "Quarantined" not in summary.describe()
    assert desk.count("quality_checks WHERE passed IS NOT NULL") == desk.count("trades") == 0
    assert not desk.ingest().failed
    assert desk.count("trades") == week().height


def test_one_expectation_that_raises_leaves_the_others_their_verdicts():
    observed = {"broken": [[1], [2], [3]], "sound": [1.0, math.nan, math.inf]}
    outcomes = VALIDATOR.validate([(name, "error", 1) for name in observed], observed)
    assert outcomes["sound"] == [2]
    assert isinstance(outcomes["broken"], str)


def test_an_answer_serves_again_only_for_the_same_threshold_and_observations():
    observed = {"a": [0.0, 2.0], "same": [0.0, 2.0], "looser": [0.0, 2.0], "other": [2.0, 0.0]}
    rules = [(name, "error", 3 if name == "looser" else 1) for name in observed]
    for _ in range(2):
        outcomes = VALIDATOR.validate(rules, observed)
        assert outcomes == {"a": [1], "same": [1], "looser": [], "other": [0]}


def test_a_validator_that_dies_passes_nothing_and_the_next_ingest_starts_another(desk):
    VALIDATOR.stop()
    process = VALIDATOR.start()
    process.send_signal(signal.SIGSTOP)

    def kill_once_asked():
        # Stopped, it cannot answer; it dies as soon as a request waits in its pipe.
        while fcntl.ioctl(process.stdin, termios.FIONREAD, bytes(4)) == bytes(4):
            time.sleep(0.02)
        process.kill()

    threading.Thread(target=kill_once_asked, daemon=True).start()
    summary = desk.load("ticks.csv", week())
    assert "process ended with status -9" in summary.describe()
    assert (summary.failed, desk.count("trades")) == (True, 0)
    assert not desk.ingest().failed
    assert desk.count("trades") == week().height


def test_the_validator_ends_with_a_command_that_is_killed(tmp_path):
    (tmp_path / "warehouse.py").write_text("raise SystemExit('the wrong warehouse')")
    script = """
import os
from warehouse.quality.validator import VALIDATOR
print(VALIDATOR.validate([("x", "error", 1)], {"x": [1, 2]})["x"][0], VALIDATOR.start().pid)
os.kill(os.getpid(), 9)
"""
    done = subprocess.run([sys.executable, "-Puc", script], cwd=tmp_path, capture_output=True)
    failing_row, pid = map(int, done.stdout.split())
    assert failing_row == 1

    def ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(ended)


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
