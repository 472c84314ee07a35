"""The daily report in Chromium, against a warehouse that the real pipeline filled."""

import json
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from tasks.reporting import write_report
from tests.browser import LAPTOP, PHONE, chromium, opened
from tests.project import Project
from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from tickvar.simulation.files import write_market

BANKS = "银行 <i>A&B</i></script>"
SETTINGS = f"""
[portfolios."{BANKS}"]
weights = {{ "600016.SH" = 0.7, "600036.SH" = 0.3 }}
value = 10_000_000
var_limit = {{ 1d = 0.001 }}
intraday = {{ window_days = 3, threshold_ticks = 1 }}
daily = {{ window_days = 250 }}
[portfolios.one]
weights = {{ "600036.SH" = 1.0 }}
intraday = {{ window_days = 3, horizons = ["5m"], models = ["historical"] }}
[portfolios.broken]
weights = {{ "600016.SH" = 0.5, "600999.SH" = 0.5 }}
daily = {{ window_days = 250 }}
[portfolios.young]
weights = {{ "600016.SH" = 1.0 }}
daily = {{ window_days = 2000, min_history_days = 2000 }}
"""
DAYS = Calendar().between(date(2019, 3, 4), date(2019, 3, 11))
BEFORE, DAY = DAYS[-2:]


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("report"), SETTINGS)
    write_market(
        project.inbox, 2, len(DAYS), 1, start=DAYS[0], trades_per_day=6000, history_days=280
    )
    project.ingest()
    project.backfill(DAYS[3], DAY)
    return project


@pytest.fixture
def project(filled, tmp_path):
    """A copy to change."""
    shutil.copy(filled.settings.warehouse, tmp_path)
    return Project(tmp_path, SETTINGS)


def forecast(project, day, horizon="1d", name=BANKS, model="headline"):
    return project.query(
        """FROM forecasts WHERE portfolio = $name AND run_date = $day AND horizon = $horizon
        AND model = $model AND level = 0.99 ORDER BY made_at DESC LIMIT 1""",
        name=name,
        day=day,
        horizon=horizon,
        model=model,
    ).row(0, named=True)


def figure(card, name):
    text = card.locator(f"[data-figure={name}]").text_content()
    return float(text.strip("¥%▲▼ points").replace(",", ""))


def traces(view, chart):
    spec = view.page.locator(".chart + script").nth(chart).text_content()
    return {trace.get("name"): trace for trace in json.loads(spec)["data"]}


def first_card(browser, project, day, name=BANKS):
    """Its words, as a mail program with no JavaScript shows them."""
    with opened(browser, write_report(project.settings, day, [name]), javascript=False) as view:
        return view.page.locator("article").inner_text()


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_the_report_opens_offline_with_every_chart_drawn(browser, filled, size):
    with opened(browser, write_report(filled.settings, DAY), size) as view:
        view.assert_sound()
        # Three horizons and one, and a quality map for each portfolio.
        assert view.charts() == 3 + 1 + 4
        names = view.page.locator("article h2").all_text_contents()
        assert names == [BANKS, "one", "broken", "young"]
        overview = view.page.locator(".overview").bounding_box()
        assert overview["y"] + overview["height"] < size[1]


def test_the_first_screen_equals_the_warehouse_without_javascript(browser, filled):
    today, before = forecast(filled, DAY), forecast(filled, BEFORE)
    parts = filled.query(
        """SELECT symbol, var_contribution FROM risk_contributions WHERE run_date = $day
        AND horizon = '1d' AND level = 0.99 ORDER BY 2 DESC""",
        day=DAY,
    )
    with opened(browser, write_report(filled.settings, DAY, [BANKS]), javascript=False) as view:
        card = view.page.locator("article")
        for name in ("var", "es"):
            assert figure(card, name) == round(100 * today[name], 2)
            assert figure(card, f"{name}_yuan") == round(1e7 * today[name])
        change = today["var"] - before["var"]
        assert figure(card, "change") == round(100 * abs(change), 2) > 0
        assert f"VaR {'▲' if change > 0 else '▼'}" in card.inner_text()
        rows = [row.split() for row in card.locator(".drivers tbody tr").all_inner_texts()]
        assert [(row[0], row[-1]) for row in rows] == [
            (symbol, f"{part / today['var']:.0%}") for symbol, part in parts.rows()
        ]
        assert f"Next day, Tue {today['trade_date']}" in card.inner_text()
        assert "above its limit of 0.100%" in card.inner_text()
        assert card.locator("[data-check=data]").inner_text() == "Data clean"
        assert f"{forecast(filled, DAY, 'event')['var']:.3%}" in card.inner_text()


def test_the_breaches_and_backtests_are_the_warehouses(browser, filled):
    chosen = "portfolio = $name AND horizon = 'event' AND model = 'headline' AND level = 0.99"
    breaches = filled.query(
        f"FROM forecasts WHERE {chosen} AND breach ORDER BY made_at", name=BANKS
    )
    tests = filled.query(f"FROM backtests WHERE {chosen} AND span = '250d'", name=BANKS)
    kupiec = tests.filter(test="kupiec").row(0, named=True)
    with opened(browser, write_report(filled.settings, DAY, [BANKS]), javascript=False) as view:
        marked = traces(view, 1)["Breach"]
        assert marked["y"] == pytest.approx(breaches["realized_return"].to_list(), rel=1e-6)
        listed = view.page.locator("details", has_text="Loss / VaR").all_text_contents()
        assert all(f"{moment:%F %T}" in "".join(listed) for moment in breaches["made_at"])
        row = view.page.locator(".tests").first.locator("tbody tr").nth(4)
        cells = row.locator("td").all_text_contents()
        assert cells[2:4] == ["99%", f"{breaches.height} of {kupiec['observations']:,}"]
        assert cells[6] == f"{'pass' if kupiec['passed'] else 'fail'} {kupiec['p_value']:.3f}"


def test_an_older_day_shows_what_a_report_written_on_that_day_did(project):
    later = write_report(project.settings, BEFORE, [BANKS]).read_text(encoding="utf-8")
    with project.warehouse.write() as connection:
        for table in ("runs", "day_bars", "symbol_days"):
            connection.execute(f"DELETE FROM {table} WHERE trade_date > ?", [BEFORE])
        connection.execute("DELETE FROM internal.forecasts WHERE run_date > ?", [BEFORE])
    project.backfill(BEFORE, names=[BANKS])
    assert (
        project.query("SELECT max(as_of) FROM backtests WHERE portfolio = $n", n=BANKS).item()
        == BEFORE
    )
    then = write_report(project.settings, BEFORE, [BANKS]).read_text(encoding="utf-8")
    assert later.split("</main>")[0] == then.split("</main>")[0]


def test_one_asset_with_no_daily_table_says_that_there_is_no_next_day_var(browser, filled):
    words = first_card(browser, filled, DAY, "one")
    assert "No next-day VaR is set up" in words
    assert f"{forecast(filled, DAY, '5m', 'one', 'historical')['var']:.3%}" in words
    assert "¥" not in words


@pytest.mark.parametrize(
    ("name", "day", "phrases"),
    [
        (
            "broken",
            DAY,
            ["failed", "600999.SH (50% of net assets) is not in the", "No data: 600999"],
        ),
        ("young", DAY, ["skipped", "too little history"]),
        (BANKS, date(2019, 3, 12), ["not run", f"The last run before it was for {DAY}"]),
    ],
)
def test_a_day_with_no_forecast_says_why_and_shows_no_figure(browser, filled, name, day, phrases):
    words = first_card(browser, filled, day, name)
    assert [phrase for phrase in ["No VaR", *phrases] if phrase not in words] == []
    assert "¥" not in words
    assert "ES" not in words


def test_a_day_that_failed_is_the_default_and_no_older_figure_stands_in(browser, project):
    late = date(2019, 3, 12)
    project.backfill(late, names=[BANKS])
    assert write_report(project.settings).name == f"{late}.html"
    words = first_card(browser, project, late)
    assert "failed" in words
    assert "No VaR" in words
    assert f"{forecast(project, DAY)['var']:.2%}" not in words


def test_a_provisional_day_has_intraday_figures_and_no_next_day_one(browser, project):
    day = date(2019, 3, 12)
    project.query(
        f"""SELECT symbol, traded_at + INTERVAL 1 DAY AS timestamp, volume,
            price - opening + close AS price
        FROM trades JOIN (SELECT symbol, trade_date, open AS opening, close FROM daily_bars)
            USING (symbol, trade_date)
        WHERE trade_date = '{DAY}' AND hour(traded_at) < 11 ORDER BY symbol, trade_number"""
    ).write_csv(project.inbox / "morning.csv", datetime_format="%F %T%.3f", float_precision=2)
    project.ingest()
    project.backfill(day, names=[BANKS])
    words = first_card(browser, project, day)
    made = forecast(project, day, "event")
    earlier = project.query(
        """SELECT arg_max(var, made_at) FROM forecasts WHERE trade_date = $day AND horizon = 'event'
        AND model = 'headline' AND level = 0.99 AND made_at <= $moment - INTERVAL 1 DAY""",
        day=DAY,
        moment=made["made_at"],
    ).item()
    for phrase in ("provisional", "No next-day VaR", "ends early", f"{made['var']:.3%}"):
        assert phrase in words
    assert f"from {earlier:.3%} at that time on {DAY}" in words
    assert f"{forecast(project, DAY)['var']:.2%}" not in words


def test_changed_weights_mark_the_results_and_the_rerun_lists_what_it_replaced(browser, project):
    assert "out of date" not in first_card(browser, project, DAY)
    was = forecast(project, DAY)["var"]
    project.configure(SETTINGS.replace("= 0.7", "= 0.2"))
    assert "out of date" in first_card(browser, project, DAY)
    [work] = project.backfill(DAY, names=[BANKS])
    with opened(browser, write_report(project.settings, DAY, [BANKS]), javascript=False) as view:
        assert "out of date" not in view.page.locator("article").inner_text()
        cells = view.page.locator("section section", has_text="Replaced forecasts").locator("td")
        now = forecast(project, DAY)["var"]
        assert cells.all_text_contents()[-3:] == [f"{was:.2%}", f"{now:.2%}", work.reason]


def test_data_quarantined_after_the_run_marks_the_results_and_the_map(browser, project):
    bar = f"symbol,date,open,high,low,close\n600016.SH,{DAY},18,17,19,-18\n"
    (project.inbox / "bar.csv").write_text(bar)
    (project.inbox / "<b>坏.csv").write_text("what,is\nthis,file\n")
    project.ingest()
    with opened(browser, write_report(project.settings, DAY, [BANKS]), javascript=False) as view:
        words = view.page.locator("article").inner_text()
        assert "out of date" in words
        assert "Quarantined: 600016.SH." in words
        cells = traces(view, 3)[None]
        assert cells["x"][-1] == str(DAY)
        assert [row[-1].split("<br>")[0] for row in cells["text"]] == ["quarantined", "clean"]
        assert "<b>坏.csv" in view.page.locator("#refused").inner_text()
    (project.inbox / "<b>坏.csv").unlink()
    assert "坏.csv" not in write_report(project.settings, DAY, [BANKS]).read_text(encoding="utf-8")


def test_fifty_assets_with_daily_data_alone_fit_the_first_screen(browser, tmp_path):
    symbols, days = [f"{600100 + n}.SH" for n in range(50)], Calendar().before(DAY, 252)
    random = np.random.default_rng(1)
    moves = 0.01 * (random.standard_normal((50, len(days))) + random.standard_normal(len(days)))
    weights = ", ".join(f'"{symbol}" = 0.02' for symbol in symbols)
    project = Project(
        tmp_path, f"[portfolios.wide]\nweights = {{ {weights} }}\ndaily = {{ window_days = 250 }}"
    )
    closes = np.round(50 * np.exp(moves.cumsum(axis=1)), 2).ravel()
    bars = pl.DataFrame(
        {"symbol": np.repeat(symbols, len(days)), "date": days * 50, "close": closes}
    )
    bars.write_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill(days[-1])
    with opened(browser, write_report(project.settings)) as view:
        view.assert_sound()
        card = view.page.locator("article")
        assert figure(card, "var") == round(
            100 * forecast(project, days[-1], name="wide")["var"], 2
        )
        rows = card.locator(".drivers tbody tr").all_inner_texts()
        assert rows[-1].split()[:3] == ["46", "others", "92%"]
        assert card.bounding_box()["y"] + card.bounding_box()["height"] < LAPTOP[1]
        assert view.page.locator(".chart").last.locator(".ytick").count() == 50


def test_dated_positions_show_a_frozen_holding_beside_the_headline(browser, tmp_path):
    days = Calendar().before(date(2016, 1, 20), 280)
    moves = 0.01 * np.random.default_rng(2).standard_normal((2, len(days)))
    closes = np.round(20 * np.exp(moves.cumsum(axis=1)), 2).ravel()
    symbols = np.repeat(["600016.SH", "600036.SH"], len(days))
    project = Project(
        tmp_path,
        """[portfolios.desk]
        positions = "positions.csv"
        on_missing = "hold"
        daily = { window_days = 250 }""",
    )
    bars = pl.DataFrame({"symbol": symbols, "date": days * 2, "close": closes})
    bars.head(-4).write_csv(project.inbox / "bars.csv")
    positions = tmp_path / "positions.csv"
    positions.write_text(
        f"date,symbol,shares\n{days[1]},600016.SH,300000\n{days[1]},600036.SH,100000\n"
    )
    project.ingest()
    project.backfill(days[-1])
    project.measure(days[-1], "desk")
    add_on, yuan = project.query(
        "SELECT add_on, add_on_yuan FROM frozen_holdings WHERE level = 0.99"
    ).row(0)
    made = forecast(project, days[-1], name="desk")
    with opened(browser, write_report(project.settings), javascript=False) as view:
        card = view.page.locator("article")
        assert figure(card, "var_yuan") == round(made["var_yuan"])
        assert f"{add_on:.2%} (¥{yuan:,.0f})" == card.locator("[data-figure=add_on]").inner_text()
        assert "600036.SH (suspended, 4 days)" in card.inner_text()
        assert card.locator("[data-check=data]").inner_text() == "Data suspended"
        words = view.page.locator("section section", has_text="Ten-day risk").inner_text()
    risks = project.query("SELECT measure, horizon, var_yuan, es_yuan FROM book_risk")
    assert risks.select("measure", "horizon").n_unique() == 3
    assert all(f"¥{var:,.0f}\t¥{es:,.0f}" in words for _, _, var, es in risks.rows())
    loss = project.query("SELECT loss_yuan FROM stress_replays WHERE period LIKE 'circuit%'").item()
    assert f"¥{abs(loss):,.0f}" in words
    fall = project.query("SELECT max_drawdown FROM stress_replays WHERE period LIKE 'circuit%'")
    assert "Peak to trough" in words
    assert f"{fall.item():.2%}" in words
    assert "no data" in words
    positions.unlink()
    assert "out of date: Cannot read the positions" in first_card(
        browser, project, days[-1], "desk"
    )


def test_a_report_of_some_portfolios_leaves_the_full_one_alone(project):
    full = write_report(project.settings, DAY, list(project.settings.portfolios))
    before = full.read_bytes()
    parts = {write_report(project.settings, DAY, [name]) for name in (BANKS, "one")}
    assert full.read_bytes() == before
    assert set(project.settings.reports.iterdir()) == {full, *parts}
    assert len(parts) == 2


def test_the_command_imports_nothing_slow_and_prints_the_path(project):
    program = """import sys
from flows.cli import cli
cli(sys.argv[1:], standalone_mode=False)
slow = {"prefect", "great_expectations", "numba", "scipy", "plotly", "exchange_calendars"}
print(sorted(slow & set(sys.modules)))"""
    command = [sys.executable, "-c", program, "--config", project.config, "report"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert done.stdout.splitlines() == [str(project.folder / "reports" / f"{DAY}.html"), "[]"]


def test_the_command_takes_a_date_and_a_file_but_never_overwrites_the_warehouse(project):
    def report(out):
        options = ["--date", str(DAY), "--out", str(out)]
        return CliRunner().invoke(cli, ["--config", str(project.config), "report", *options])

    assert report(project.folder / "mail" / "today.html").exit_code == 0
    assert f"Monday {DAY}" in (project.folder / "mail" / "today.html").read_text(encoding="utf-8")
    assert isinstance(report(project.settings.warehouse).exception, UsageError)
    assert project.query("SELECT count(*) FROM runs").item() == 12
