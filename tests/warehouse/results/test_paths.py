"""A daily run reads one day of ticks, and gives what the whole window's would."""

import shutil

import polars as pl
import pytest

from tests.markets import A, B, on, same_tables, settings_text, simulated_trades
from tests.project import Project
from warehouse import market_data
from warehouse.results.paths import KeptPaths

# Volatility leaps on the sixth day, and the threshold soon follows.
DAYS, TRADES = simulated_trades(8, trades_per_day=9000, regime_day=5, regime_factor=5)
INTRADAY = {"window_days": 3, "horizons": ["event", "5m"], "models": ["acd-garch+t+gaussian"]}


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("paths"), settings_text(intraday=INTRADAY))
    TRADES.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    project.backfill(DAYS[3])
    return project.folder


@pytest.fixture
def project(loaded, tmp_path):
    return Project(shutil.copytree(loaded, tmp_path / "copy"))


@pytest.fixture
def days_read(project, monkeypatch):
    """Runs a day, and checks it against a run from ticks alone. Gives each symbol's days read."""
    read, counts = market_data.read_ticks, {}

    def counted(connection, symbol, *span):
        trades = read(connection, symbol, *span)
        counts[symbol] = trades["traded_at"].dt.date().n_unique()
        return trades

    def run(day):
        project.backfill(day)
        found, tables = dict(counts), project.results()
        shutil.rmtree(project.folder / "tickvar.duckdb.paths")
        project.backfill(day, forced="from ticks")
        assert set(counts.values()) == {4}
        same_tables(tables, project.results())
        return found

    monkeypatch.setattr(market_data, "read_ticks", counted)
    return run


def test_the_window_is_read_again_only_when_the_threshold_changes(project, days_read):
    read = {day: days_read(day) for day in DAYS[4:]}
    thresholds = project.query(
        """SELECT symbol, trade_date,
            ticks <> lag(ticks) OVER (PARTITION BY symbol ORDER BY trade_date)
        FROM (SELECT DISTINCT symbol, trade_date, threshold_ticks AS ticks FROM price_events)"""
    ).drop_nulls()
    assert {changed for *_, changed in thresholds.rows()} == {False, True}
    for symbol, day, changed in thresholds.rows():
        assert read[day][symbol] == (4 if changed else 1)


def test_a_corrected_day_is_never_taken_from_the_path(project, days_read):
    late = on(DAYS[2], B) & (pl.col("timestamp").dt.hour() == 10)
    TRADES.remove(late).write_csv(project.inbox / "ticks.csv")
    project.ingest()
    assert days_read(DAYS[4]) == {A: 1, B: 4}


def test_portfolios_with_other_windows_and_thresholds_share_the_paths(project, days_read):
    shorter = settings_text({A: 1}, name="shorter", intraday=INTRADAY | {"window_days": 2})
    coarse = settings_text({B: 1}, name="coarse", intraday=INTRADAY | {"threshold_ticks": 2})
    project.configure(project.config.read_text() + shorter + coarse)
    project.backfill(DAYS[3], forced="to keep each portfolio's paths")
    assert days_read(DAYS[4]) == {A: 1, B: 1}


def test_a_damaged_path_is_made_again(project, days_read):
    [file] = project.folder.glob(f"tickvar.duckdb.paths/{B}*")
    kept, content = KeptPaths(project.warehouse.path), bytearray(file.read_bytes())
    assert kept.read(B, "auto") is not None
    content[len(content) // 3] ^= 1
    for damaged in (b"", content[:5000], content):
        file.write_bytes(damaged)
        assert kept.read(B, "auto") is None
    assert days_read(DAYS[4]) == {A: 1, B: 4}
