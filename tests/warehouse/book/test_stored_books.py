"""Positions, stored measures and what-if, through a real warehouse."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from flows.cli.book_text import describe_book
from flows.cli.what_if import what_if
from flows.cli.what_if_text import describe_what_if
from tests.markets import A, B, same_tables, settings_text, simulated_trades
from tests.project import Measured, Project
from tickvar.errors import TickvarError
from tickvar.filters import gjr
from tickvar.market.calendar import Calendar
from tickvar.pipeline import measures
from warehouse.book.measures import read_measures
from warehouse.book.rows import MEASURE_TABLES
from warehouse.report.daily import read_report
from warehouse.results import commit
from warehouse.snapshot import snapshot

C, YOUNG = "601166.SH", "601288.SH"
DAYS = Calendar().between(date(2012, 1, 1), date(2013, 6, 28))
FIRST, SECOND = {A: 0.6, B: 0.4}, {A: 0.2, B: -0.3, C: 0.5}
PERIOD = "[stress.spring]\nstart = 2012-03-01\nend = 2012-04-30\n"
DAILY = {"window_days": 200}


def simulated_bars():
    shocks = np.random.default_rng(5).standard_t(6, (5, len(DAYS))) * 0.008
    closes = (50 * np.exp(np.cumsum(shocks[1:] + shocks[0], axis=1))).round(2)
    rows = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DAYS, "close": close})
        for symbol, close in zip((A, B, C, YOUNG), closes, strict=True)
    )
    return rows.filter((pl.col("symbol") != YOUNG) | (pl.col("date") >= DAYS[-30]))


BARS = simulated_bars()


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("bars"), "")
    BARS.write_csv(project.inbox / "bars.csv")
    project.ingest()
    return project.folder


@pytest.fixture
def project(loaded, tmp_path):
    shutil.copytree(loaded, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path, PERIOD + settings_text(FIRST, "value = 1e6", daily=DAILY))


def hold(project, books, unit="weight", more="", models=("historical",)):
    rows = [f"{day},{s},{amount}\n" for day, book in books.items() for s, amount in book.items()]
    (project.folder / "held.csv").write_text(f"date,symbol,{unit}\n" + "".join(rows))
    daily = f"daily = {{ window_days = 200, models = {list(models)} }}"
    project.configure(f'{more}[portfolios.dated]\npositions = "held.csv"\n{daily}\n')


def forecasts(project, name):
    sql = "SELECT * EXCLUDE (portfolio) FROM forecasts WHERE portfolio = $name ORDER BY ALL"
    return project.query(sql, name=name)


def measure(project, day=DAYS[-1], name="book"):
    return project.measure(day, name)


def stored(project):
    sql = "SELECT COLUMNS(lambda name: name <> 'read_at') FROM {} ORDER BY ALL"
    return {table: project.query(sql.format(table)).rows() for table in MEASURE_TABLES.rows}


def test_a_rebalance_matches_fixed_weights_on_either_side_to_the_bit(project):
    fixed = "".join(
        settings_text(weights, name=name, daily=DAILY)
        for name, weights in (("first", FIRST), ("second", SECOND))
    )
    models = ("headline", "historical", "fhs")
    hold(project, {DAYS[0]: FIRST, DAYS[-3]: FIRST}, more=fixed, models=models)
    project.backfill(DAYS[-5], DAYS[-2])
    first, second = forecasts(project, "first"), forecasts(project, "second")
    assert len(first) == 4 * 4 * 3
    assert forecasts(project, "dated").equals(first)

    hold(project, {DAYS[0]: FIRST, DAYS[-2]: SECOND}, more=fixed, models=models)
    assert [work.plan.day for work in project.backfill(DAYS[-5], DAYS[-2])] == DAYS[-3:-1]
    later = pl.col("trade_date") >= DAYS[-2]
    dated = forecasts(project, "dated")
    assert dated.equals(pl.concat([first.filter(~later), second.filter(later)]))
    assert set(dated["status"]) == {"resolved"}


def test_portfolios_that_are_read_together_get_the_rows_that_each_gets_alone(
    project, tmp_path_factory
):
    others = {
        "proxied": (FIRST, f'proxy = "{C}"', DAILY),
        "shorter": ({A: 0.5, YOUNG: 0.5}, 'on_missing = "hold"', {"window_days": 120}),
        "young": ({YOUNG: 1}, "", DAILY),
    }
    more = (settings_text(w, extra, name, daily=own) for name, (w, extra, own) in others.items())
    project.configure(project.config.read_text() + "".join(more))
    alone = Project(shutil.copytree(project.folder, tmp_path_factory.mktemp("alone") / "copy"))
    project.backfill(DAYS[-2], DAYS[-1])
    project.renewal(["book", *others]).after_forecasts(DAYS[-1], DAYS[-1])
    for name in ("book", *others):
        alone.backfill(DAYS[-2], DAYS[-1], names=[name])
        measure(alone, name=name)
    same_tables(project.results(), alone.results())
    assert stored(project) == stored(alone)
    assert len(stored(project)["book_runs"]) == 4


def test_another_portfolios_run_is_no_day_of_a_report(tmp_path):
    other = settings_text(SECOND, name="other", daily=DAILY)
    project = Project(tmp_path, settings_text(FIRST, daily=DAILY) + other)
    BARS.remove(date=DAYS[-2]).write_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill(DAYS[-2], names=["other"])
    with snapshot(project.settings) as seen:
        report = read_report(seen, DAYS[-1], ["book", "other"])
    assert [own.day_before for own in report.portfolios] == [DAYS[-3], DAYS[-2]]
    for own in report.portfolios:
        assert own.quality.cells["trade_date"].unique().sort().to_list() == list(own.quality.days)


def test_holidays_empty_books_and_young_holdings_have_their_plain_meaning(project):
    # The market was closed from 8 to 12 June.
    books = {date(2013, 6, 10): {A: 100}, date(2013, 6, 14): {A: 0}}
    hold(project, books | {date(2013, 6, 17): {YOUNG: 100}}, "shares")
    project.backfill("2013-06-06", "2013-06-14")
    runs = project.query("SELECT status, message FROM runs ORDER BY trade_date")
    assert runs["status"].to_list() == ["skipped", "completed", "skipped", "skipped"]
    assert runs["message"][2] == "The book is empty on 2013-06-14."
    assert f"{YOUNG} (100% of net assets) has too little history" in runs["message"][3]
    close = BARS.filter(symbol=A, date=date(2013, 6, 7))["close"].item()
    held = project.query("SELECT trade_date, portfolio_value FROM holdings").rows()
    assert held == [(date(2013, 6, 13), 100 * close)]

    assert measure(project, date(2013, 6, 13), "dated").failures == ()
    assert measure(project, date(2013, 6, 14), "dated").failures == ()
    notices = project.query("SELECT section, message FROM book_notices ORDER BY run_date, section")
    assert notices["section"].to_list() == ["book", "forecast", "stressed"]
    assert all(YOUNG in message for message in notices["message"][1:])


def test_a_broken_or_missing_file_replaces_nothing(project):
    hold(project, {DAYS[0]: FIRST})
    project.backfill(DAYS[-1])
    measure(project, name="dated")
    before = forecasts(project, "dated"), stored(project)
    path = project.folder / "held.csv"
    path.write_text(path.read_text() + f"{DAYS[0]},{A},0.1\n")
    for words in ("Lines 2 and 4 repeat", "does not exist"):
        with pytest.raises(TickvarError, match=words):
            project.backfill(DAYS[-1])
        [failure] = measure(project, name="dated").failures
        assert words in failure
        path.unlink(missing_ok=True)
    assert forecasts(project, "dated").equals(before[0])
    assert stored(project) == before[1]


@pytest.mark.parametrize("unit", ["weight", "shares"])
def test_an_unknown_symbol_fails_its_days_and_their_forecasts_stay_on_record(project, unit):
    hold(project, {DAYS[0]: {A: 1}}, unit)
    project.backfill(DAYS[-3], DAYS[-2])
    before = forecasts(project, "dated")
    hold(project, {DAYS[0]: {A: 1}, DAYS[-1]: {"600037.SH": 1}}, unit)
    project.backfill(DAYS[-3], DAYS[-2])
    [message] = project.query("FROM runs WHERE status = 'failed'")["message"]
    assert "is not in the warehouse" in message
    assert f"did you mean {B}?" in message
    kept = [*forecasts(project, "dated")["var"], *project.query("FROM replaced_forecasts")["var"]]
    assert sorted(kept) == sorted(before["var"])
    assert measure(project, DAYS[-2], "dated").failures == ()
    assert project.query("FROM book_risk").is_empty()
    assert any("not in the warehouse" in m for m in project.query("FROM book_notices")["message"])


def test_measures_reuse_the_stored_fits_and_fit_between_the_headline_s_levels(project, monkeypatch):
    project.backfill(DAYS[-1])
    monkeypatch.delattr(gjr, "fitting_sample")
    assert measure(project).failures == ()
    assert project.query("FROM book_notices").is_empty()
    rows = project.query("FROM book_risk WHERE level = 0.975 AND measure = 'forecast'")
    one, ten = (rows.filter(horizon=horizon).row(0, named=True) for horizon in ("1d", "10d"))
    headline = project.query("FROM forecasts WHERE model = 'headline' ORDER BY level")
    assert headline["es"][0] < one["es"] < headline["es"][1]
    # The run is a Friday's. A weekend adds 21% to the headline, and to one later day in five.
    mean_day = one["var"] * np.sqrt((1 + 9 * (0.8 / 1.21**2 + 0.2)) / 10)
    assert ten["var"] == pytest.approx(1 - (1 - mean_day) ** np.sqrt(10), rel=0.01)
    assert ten["model"] == "headline"
    assert ten["es_yuan"] == pytest.approx(1e6 * ten["es"])


def test_measures_repeat_ignore_later_data_and_follow_a_correction(project, tmp_path_factory):
    cut = Project(tmp_path_factory.mktemp("cut"), project.config.read_text())
    BARS.filter(pl.col("date") <= DAYS[-3]).write_csv(cut.inbox / "bars.csv")
    cut.ingest()
    assert measure(cut, DAYS[-3]).computed
    assert measure(project, DAYS[-3]).computed
    before = stored(project)
    assert before == stored(cut)
    assert len(before["book_risk"]) == 9
    assert not measure(project, DAYS[-3]).computed
    assert stored(project) == before
    assert measure(project).removed == ()

    # Before the fit window, so that no forecast is stale.
    wrong = (pl.col("symbol") == A) & (pl.col("date") == date(2012, 4, 27))
    close = pl.when(wrong).then(pl.col("close") - 1).otherwise("close")
    BARS.with_columns(close=close).write_csv(project.inbox / "bars.csv")
    project.ingest()
    refreshed = measure(project)
    assert (refreshed.computed, refreshed.removed) == (True, (DAYS[-3],))
    assert {row[1] for rows in stored(project).values() for row in rows} == {DAYS[-1]}
    start, end = (BARS.filter(date=day)["close"][:2] for day in (date(2012, 2, 29), DAYS[74]))
    assert DAYS[74] == date(2012, 4, 27)
    loss = project.query("FROM stress_replays WHERE period = 'spring'")["loss"].item()
    assert loss == pytest.approx(1 - 0.6 * (end[0] - 1) / start[0] - 0.4 * end[1] / start[1])


def test_a_crash_is_named_and_tried_again_and_a_failed_write_loses_nothing(project, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(measures, "worst_window", lambda *_: 1 / 0)
        [failure] = measure(project).failures
    assert "stressed: crashed with ZeroDivisionError" in failure
    before = stored(project)
    assert len(before["book_risk"]) == 5
    with monkeypatch.context() as patch:
        patch.setattr(commit, "insert", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            measure(project)
    assert stored(project) == before
    assert measure(project) == Measured(True, 0, (), ())


def test_what_if_is_the_stored_headline_of_each_book_and_stores_nothing(project):
    after = {A: 0.6, C: 1000 * BARS.filter(symbol=C)["close"][-1] / 1e6}
    other = settings_text(after, "value = 1e6", name="after", daily=DAILY)
    project.configure(project.config.read_text() + other)
    project.backfill(DAYS[-1])
    content = project.settings.warehouse.read_bytes()
    made = what_if(project.settings, "book", {B: -0.4}, {C: 1000})
    assert project.settings.warehouse.read_bytes() == content
    assert not made.stored_differs
    for side, name in ((made.before, "book"), (made.after, "after")):
        for rows, table in ((side.risk, "forecasts"), (side.shares, "risk_contributions")):
            sql = f"FROM {table} WHERE portfolio = $name AND model = 'headline'"
            assert len(rows) >= 3
            assert set(rows.rows()) == set(project.query(sql, name=name)[rows.columns].rows())

    project.configure(settings_text(SECOND, daily=DAILY))
    text = describe_what_if(what_if(project.settings, "book", {YOUNG: 1.0}, {}))
    assert "The stored headline is out of date" in text
    assert f"After: 50% of the book's 1d risk rests on stand-in returns, for {YOUNG}" in text
    sold = what_if(project.settings, "book", {s: -w for s, w in SECOND.items()}, {})
    assert not sold.after.missing
    assert "After: The book is empty" in describe_what_if(sold)


def test_an_intraday_portfolio_has_its_frozen_holdings_and_its_what_if(tmp_path):
    days, trades = simulated_trades(14, trades_per_day=400)
    intraday = {"window_days": 12, "horizons": ["30m"]}
    project = Project(tmp_path, settings_text(extra='on_missing = "hold"', intraday=intraday))
    away = (pl.col("symbol") == B) & (pl.col("timestamp").dt.date() >= days[-2])
    trades.filter(~away).write_csv(project.inbox / "ticks.csv")
    project.ingest()
    project.backfill(days[-1])
    assert measure(project, days[-1]).failures == ()
    with project.warehouse.read() as connection:
        [line] = describe_book(read_measures(connection, "book", days[-1]))
    assert f"{B} (40% of net assets) is suspended, frozen for 2 day(s) since {days[-2]}" in line
    assert "add-on at 99.5%" in line
    made = what_if(project.settings, "book", {A: 0.6, B: 0.4}, {})
    assert not made.stored_differs
    assert made.after.risk["var"].to_numpy() == pytest.approx(
        2 * made.before.risk["var"].to_numpy()
    )
