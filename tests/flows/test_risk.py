"""`run` and `backfill` as a user runs them, against a real Prefect server."""

import random
import shutil
import subprocess
import time
from datetime import date

import polars as pl
import pytest

from tests.markets import A, B, on, same_tables, settings_text, simulated_trades
from tests.prefect_fixtures import TICKVAR, environment
from tests.project import Project

pytestmark = pytest.mark.usefixtures("prefect_api")

DAYS, TRADES = simulated_trades(36, trades_per_day=800)
SETTINGS = settings_text(
    extra="value = 1_000_000",
    intraday={"window_days": 2, "horizons": ["5m"]},
    daily={"window_days": 22, "models": ["historical"]},
)
RANGE = ["--start", DAYS[20], "--end", DAYS[-1]]


def test_paper_one_on_real_ticks(tmp_path, market_data, tickvar_cli):
    intraday = {"window_days": 5, "threshold_ticks": 1, "horizons": ["event"], "models": ["isivar"]}
    project = Project(
        tmp_path, settings_text({"600977.SH": 0.5, "300027.SZ": 0.5}, intraday=intraday)
    )
    shutil.copytree(
        market_data / "ticks-pair", project.inbox / "pair", copy_function=shutil.copyfile
    )
    # The product's own packages have these names.
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    done = tickvar_cli(tmp_path, "backfill", "--start", "2018-01-22", "--end", "2018-01-26")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert "Loaded 20 files with 68,565 rows" in done.stdout
    assert "fail (too few breaches)" in done.stdout

    counts = (
        project.query("FROM forecasts WHERE status = 'resolved'").group_by("model", "level").len()
    )
    assert len(counts) == 45
    assert counts["len"].to_list() == pytest.approx([1100] * 45, rel=0.02)
    kupiec = project.query("FROM backtests WHERE span = 'all' AND test = 'kupiec' AND level = 0.95")
    assert len(kupiec) == 15
    assert kupiec.filter(pl.col("model").str.contains("laplace"))["p_value"].max() < 0.01
    tables = project.results()
    stages = ["price_events", "intraday_patterns", "descriptive_statistics", "refresh_returns"]
    assert all(tables[name]["trade_date"].n_unique() == 5 for name in [*stages, "correlations"])
    fits = tables["fits"].filter(window_end=date(2018, 1, 19))
    assert dict(fits["stage"].value_counts().rows()) == {
        "acd": 9,
        "filter": 2,
        "margin": 6,
        "dependence": 15,
    }
    assert tables["runs"]["status"].unique().to_list() == ["completed"]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("loaded"), SETTINGS)
    TRADES.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    return project.folder


@pytest.fixture(scope="module")
def day_by_day(loaded, tmp_path_factory):
    """The results of one thread, with no Prefect, computing and backtesting one day at a time."""
    project = Project(
        shutil.copytree(loaded, tmp_path_factory.mktemp("serial"), dirs_exist_ok=True)
    )
    for day in DAYS[20:]:
        project.backfill(day)
    return project.results()


@pytest.fixture
def project(loaded, tmp_path):
    return Project(shutil.copytree(loaded, tmp_path / "copy"))


def start(project, *arguments):
    command = [TICKVAR, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=project.folder, env=environment(), **pipes)


def committed(project):
    return project.query("SELECT count(*) FROM runs").item()


def test_a_backfill_killed_again_and_again_ends_like_day_by_day_runs(project, day_by_day, command):
    project.configure(f"[operations]\nworkers = 1\n{SETTINGS}")
    moments, kept = random.Random(1), [0]
    for at_least in (0, 1, 1):
        with start(project, "backfill", *RANGE) as process:
            while committed(project) < min(kept[-1] + at_least, 16) and process.poll() is None:
                time.sleep(0.3)
            time.sleep(moments.uniform(0, 0.5 if at_least else 6))
            process.kill()
        kept.append(committed(project))
    assert kept == sorted(kept)
    assert any(0 < count < 16 for count in kept)
    printed = command(project.folder, "backfill", *RANGE)
    assert f"({16 - kept[-1]} computed, {kept[-1]} up to date)" in printed
    same_tables(project.results(), day_by_day)


def test_a_daily_run_and_a_backfill_at_once_lose_and_double_nothing(project, day_by_day):
    project.configure(f"[operations]\nworkers = 2\n{SETTINGS}")
    with start(project, "backfill", *RANGE) as backfill, start(project, "run") as run:
        printed = run.communicate(timeout=600)[0]
        assert backfill.wait(timeout=600) == run.returncode == 0, printed + backfill.stdout.read()
    same_tables(project.results(), day_by_day)
    newest = (
        day_by_day["forecasts"]
        .filter(run_date=DAYS[-1], horizon="1d", level=0.99)
        .row(0, named=True)
    )
    assert f"VaR {newest['var']:.3%} ({newest['var_yuan']:,.0f} yuan)" in printed
    assert "Next 5m, as of 14:55:00, headline" in printed


def test_one_bad_day_fails_the_run_and_stops_no_other(tmp_path, command):
    project = Project(tmp_path, SETTINGS)
    TRADES.filter(~on(DAYS[-2], B)).write_csv(project.inbox / "ticks.csv")
    span = ["--start", DAYS[-3], "--end", DAYS[-1]]
    printed = command(tmp_path, "backfill", *span, status=1)
    assert f"book {DAYS[-2]} failed: {B} (40% of net assets) has no daily bar" in printed
    statuses = project.query("SELECT status FROM runs ORDER BY trade_date")["status"]
    assert statuses.to_list() == ["completed", "failed", "completed"]

    TRADES.filter(on(DAYS[-2], B)).write_csv(project.inbox / "late.csv")
    project.ingest()
    before = project.warehouse.path.read_bytes()
    preview = command(tmp_path, "backfill", *span, "--dry-run")
    assert f"new or changed data for {B} on {DAYS[-2]}" in preview
    assert "Would compute 2 of 3" in preview
    assert project.warehouse.path.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--portfolio", "bok"], "did you mean 'book'?"),
        (["backfill", "--start", "2014-04-02", "--end", "2014-04-01"], "is after"),
        (["backfill", "--start", "2014-04-05", "--end", "2014-04-07", "--dry-run"], "2014-04-08"),
        (["--config", "nowhere.toml", "run"], "tickvar init"),
        (["init"], "was left as it is"),
        (["demo", "."], "not a demo"),
    ],
)
def test_wrong_usage_exits_with_2_and_a_sentence(project, tickvar_cli, arguments, words):
    done = tickvar_cli(project.folder, *arguments)
    assert done.returncode == 2
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_init_writes_settings_that_load(tmp_path, tickvar_cli):
    assert tickvar_cli(tmp_path, "init", "desk").returncode == 0
    assert (tmp_path / "desk" / "inbox").is_dir()
    assert A in Project(tmp_path / "desk").settings.portfolios["banks"].weights
