"""What a file is to those before it: new, the same, a correction, or refused."""

import os
import signal
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from tests.warehouse.ingest.desk import (
    BANK,
    DAYS,
    Desk,
    change,
    daily_bars,
    snapshots,
    trades,
    week,
)
from tickvar.errors import UsageError, WarehouseError
from tickvar.messages.language import speaking
from tickvar.readers import limits
from warehouse.ingest import gate, loader, store

NO_SYMBOL = trades().drop("symbol")


def statuses(summary):
    return {os.path.basename(file.path): file.status for file in summary.files}


def test_the_same_file_under_any_name_changes_nothing(desk, monkeypatch):
    path = desk.drop("it's [a].csv", week())
    desk.ingest()
    before = desk.days()
    path.touch()
    with zipfile.ZipFile(desk.inbox / "copies.zip", "w") as archive:
        archive.write(path, "zipped.csv")
    summary = desk.load("copy.csv", week())
    assert statuses(summary) == {"copy.csv": "duplicate", "zipped.csv": "duplicate"}
    assert desk.days().equals(before)
    assert desk.count("trade_rows") == week().height

    monkeypatch.delattr(loader, "discover")
    assert desk.ingest().describe() == "Nothing new to load; 3 files unchanged."


def test_a_correction_replaces_only_the_days_that_differ_and_can_be_undone(desk):
    desk.load("ticks.csv", week())
    digests, before = desk.digests(), desk.days()
    corrected = change(week(), 300, price=10.05)
    assert desk.load("ticks.csv", corrected).changed_days == 1
    after = desk.days()
    assert set(after.filter(after["digest"] != before["digest"])["trade_date"]) == {DAYS[1]}
    assert (after["changed_at"] > before["changed_at"]).equals(after["digest"] != before["digest"])
    assert desk.ticks()["price"].equals(corrected["price"])
    assert desk.count("trade_rows") == corrected.height

    assert statuses(desk.load("old copy.csv", week())) == {"old copy.csv": "duplicate"}
    assert desk.ticks()["price"].equals(corrected["price"])
    desk.load("ticks.csv", week())
    assert desk.digests() == digests
    assert desk.count("source_files WHERE status = 'replaced'") == 2


def test_a_file_that_is_overwritten_each_day_loses_no_day(desk):
    for day, close in zip(DAYS, (10.0, 10.1), strict=False):
        desk.drop("bars.csv", daily_bars("600036.SH", [close], [day]))
        summary = desk.load("today.csv", trades(day=day))
    assert desk.bars(BANK, "600036.SH")["close"].to_list() == [10, 10, 10, 10.1]
    assert all("earlier versions have are kept: 1" in file.message for file in summary.files)


def test_a_refused_file_stops_no_other_and_fails_only_when_new_or_named(desk):
    path = desk.drop("a.csv", NO_SYMBOL)
    first = desk.load("b.csv", trades("600036.SH"))
    assert (first.failed, statuses(first)) == (True, {"a.csv": "refused", "b.csv": "loaded"})
    again = desk.ingest()
    assert (again.failed, statuses(again)) == (False, {"a.csv": "still_refused"})
    assert "a.csv" in again.describe()
    assert desk.ingest(path).failed
    assert desk.count("source_files WHERE status = 'refused'") == 1

    desk.configure(reading={"symbol": BANK})
    assert statuses(desk.ingest()) == {"a.csv": "loaded"}
    assert desk.count("source_files WHERE status = 'refused'") == 0


def test_options_stand_on_later_runs_and_other_options_withdraw_the_first_reading(desk):
    path = desk.drop("a.csv", NO_SYMBOL)
    desk.ingest(path, symbol="600036.SH")
    path.touch()
    assert desk.ingest().files == ()
    desk.ingest(path, symbol=BANK)
    for table in ("trades", "daily_bars", "symbol_days", "quality_checks"):
        assert desk.sql(f"SELECT DISTINCT symbol FROM {table}").item() == BANK


def test_a_missing_inbox_is_named(desk):
    desk.inbox.rmdir()
    with pytest.raises(UsageError, match="no inbox"):
        desk.ingest()


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", 1 << 17)
    monkeypatch.setattr(store, "ROWS_PER_WRITE", 3000)
    monkeypatch.setattr(gate, "ROWS_PER_QUERY", 3000)
    monkeypatch.setattr(gate, "DAYS_PER_VALIDATION", 10)


LONG = pl.concat(trades(s, day, every=5) for s in (BANK, "600036.SH") for day in DAYS[:2])


def test_a_file_refused_near_its_end_leaves_nothing(desk, small_steps, monkeypatch):
    writes, write = [], store.Store.write
    monkeypatch.setattr(store.Store, "write", lambda *a, **k: writes.append(k) or write(*a, **k))
    desk.drop("a.csv", trades("600000.SH"))
    lines = LONG.write_csv(datetime_format="%F %T").splitlines(keepends=True)
    lines[-5] = lines[-5].replace(",10.0", ",ten")
    desk.drop("b.csv", "".join(lines))
    summary = desk.load("c.csv", trades("600001.SH"))
    assert any(options.get("unfinished") for options in writes)
    assert statuses(summary) == {"a.csv": "loaded", "b.csv": "refused", "c.csv": "loaded"}
    assert desk.count("trade_rows") == desk.count("trades") == 2 * trades().height


def test_the_order_of_rows_and_the_size_of_steps_change_no_digest(desk, tmp_path, request):
    desk.load("a.csv", LONG)
    request.getfixturevalue("small_steps")
    other = Desk(tmp_path / "other")
    other.load("b.csv", LONG.sort("timestamp", descending=True))
    assert other.digests() == desk.digests()
    assert other.ticks().equals(desk.ticks())


def test_trades_of_one_stamp_keep_their_order_and_it_counts_in_the_digest(desk):
    rows = trades()
    rows = change(rows, 51, timestamp=rows["timestamp"][50])
    desk.load("a.csv", rows)
    before = desk.digests()
    desk.load("a.csv", rows.reverse())
    assert desk.digests() == before
    swapped = pl.concat([rows[:50], rows[51], rows[50], rows[52:]])
    desk.load("a.csv", swapped)
    assert desk.ticks()["price"].equals(swapped["price"])
    assert desk.digests()[BANK, DAYS[0], "ticks"] != before[BANK, DAYS[0], "ticks"]


KILLED = """
import os, signal, sys
from pathlib import Path
from tickvar.readers import limits
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.ingest import loader, store

limits.CHUNK_BYTES, store.ROWS_PER_WRITE = 1 << 17, 3000
loader.VALIDATOR.start, write = lambda: None, store.Store.write
def write_and_die(self, unfinished=None):
    write(self, unfinished)
    os.kill(os.getpid(), signal.SIGKILL)
store.Store.write = write_and_die
settings = Settings(warehouse=Path(sys.argv[1]), inbox=Path(sys.argv[2]))
loader.load_files(Warehouse(settings.warehouse), settings, None, {}, print)
"""


def test_a_kill_in_mid_file_shows_nothing_unjudged_and_loses_nothing(desk):
    desk.drop("a.csv", trades("600000.SH"))
    desk.drop("b.csv", LONG)
    run = subprocess.run([sys.executable, "-c", KILLED, desk.settings.warehouse, desk.inbox])
    assert run.returncode == -signal.SIGKILL
    assert desk.count("trade_rows") > trades().height
    assert desk.count("trades") == desk.count("daily_bars") == 0
    assert statuses(desk.ingest()) == {"b.csv": "loaded"}
    assert desk.count("trades") == desk.count("trade_rows") == trades().height + LONG.height


def test_a_correction_that_is_cut_off_before_its_verdict_leaves_the_old_rows(desk, monkeypatch):
    desk.load("a.csv", trades())

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(gate, "publish", interrupt)
        with pytest.raises(KeyboardInterrupt):
            desk.load("a.csv", trades(price=10.2))
    assert desk.ticks()["price"][0] == 10
    assert desk.ingest().changed_days == 1
    assert desk.ticks()["price"][0] == 10.2


def test_with_nothing_new_great_expectations_is_not_started(desk):
    desk.load("a.csv", trades())
    script = """
import psutil, sys
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.ingest import gate, loader, release
settings = Settings(warehouse=sys.argv[1], inbox=sys.argv[2])
loaded = loader.load_files(Warehouse(settings.warehouse), settings, None, {}, print)
gate.judge_pending(Warehouse(settings.warehouse), settings, print)
print(loaded.unchanged_files, "prefect" in sys.modules, psutil.Process().children())
"""
    command = [sys.executable, "-c", script, desk.settings.warehouse, desk.inbox]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "1 False []\n"


def test_two_ingests_at_once_load_each_file_once(desk):
    desk.drop("a.csv", week())
    with ThreadPoolExecutor(2) as threads:
        summaries = list(threads.map(lambda _: desk.ingest(), range(2)))
    assert sorted(len(summary.files) for summary in summaries) == [0, 1]
    assert desk.count("trade_rows") == desk.count("trades") == week().height


def test_an_option_does_not_relabel_the_files_of_a_folder(desk):
    desk.drop("600036.SH.csv", NO_SYMBOL)
    desk.drop("unnamed.csv", NO_SYMBOL.with_columns(volume=200))
    desk.ingest(desk.inbox, symbol=BANK)
    assert set(desk.ticks("600036.SH")["volume"]) == {100}
    assert set(desk.ticks(BANK)["volume"]) == {200}


def test_a_day_sent_again_under_the_next_date_is_refused(desk):
    first, second = (f"sh/600016/{day}.csv" for day in DAYS[:2])
    desk.drop(first, snapshots(trades()))
    refused = desk.load(second, snapshots(trades())).files[-1]
    assert refused.status == "refused"
    assert f"{DAYS[0]}.csv, under another date" in refused.message
    assert desk.count("daily_bars") == 1
    desk.drop(first, snapshots(trades(price=10.1)))
    assert not desk.ingest(desk.inbox).failed
    assert desk.bars()["close"].to_list() == [10.1, 10.0]


def test_a_write_that_fails_refuses_no_file_and_loses_none(desk, small_steps, monkeypatch):
    def fail(*_, **__):
        raise OSError("No space left on device")

    desk.drop("a.csv", LONG)
    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "write", fail)
        with pytest.raises(WarehouseError, match="No space left"):
            desk.ingest()
    assert statuses(desk.ingest()) == {"a.csv": "loaded"}


def test_a_refusal_is_stored_in_english_and_told_in_chinese_on_every_run(desk):
    desk.drop("bars.csv", "symbol,date,close\n600016,2019-03-04,about 10\n600016,2019-03-05,10\n")
    for summary in (desk.ingest(), desk.ingest()):
        with speaking("zh"):
            assert "第 2 行：close 的值 'about 10' 不是数字。" in summary.describe()
    stored = desk.sql("SELECT message FROM source_files").item()
    assert stored == "Line 2: the close 'about 10' is not a number."
