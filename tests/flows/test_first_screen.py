"""What the report tells of a hedged fund that trades, and all that a person reads, in Chinese."""

import json
import re
import shutil
from datetime import date, timedelta
from functools import partial
from html import unescape

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from flows.cli.standing_text import describe_standing
from flows.monitoring import alerts
from flows.monitoring.daily_message import daily_message
from flows.summary import summarise
from tasks.reporting import write_report
from tests.browser import LAPTOP, chromium, opened
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.messages.language import speaking
from tickvar.messages.verdicts import SPAN_DAYS
from tickvar.risk import LAST_IN_SAMPLE_DAY
from warehouse.ingest.summary import IngestSummary
from warehouse.results.alerts import limits_exceeded
from warehouse.results.in_sample import in_sample_spans
from warehouse.snapshot import Snapshot
from warehouse.standing import standings

DAYS = Calendar().before(date(2016, 12, 16), 262)
BEFORE, DAY, NEXT = *DAYS[-2:], date(2016, 12, 16)
STOCKS, INDEX, FUTURE = [f"{600100 + n}.SH" for n in range(8)], "000905.SH", "IC1703.CFX"
INDUSTRIES = dict(
    zip(STOCKS, ["银行", "银行", "电力", "电力", "煤炭", "钢铁", "软件", "白酒"], strict=True)
)
OLD = dict.fromkeys(STOCKS, 200_000) | {FUTURE: -8}
NEW = dict.fromkeys(STOCKS[1:], 200_000) | {STOCKS[1]: 900_000, FUTURE: -12}
DAILY = 'on_missing = "hold"\nlevels = [0.99]\ndaily = { window_days = 250, models = ["headline"] }'
SETTINGS = f"""
[portfolios."对冲"]
positions = "fund.csv"
var_limit = {{ 1d = 0.001 }}
{DAILY}
[portfolios.idle]
positions = "idle.csv"
{DAILY}
[portfolios.bare]
positions = "bare.csv"
{DAILY}
[portfolios.fixed]
weights = {{ "{STOCKS[0]}" = 0.5, "{STOCKS[1]}" = 0.5 }}
{DAILY.replace("headline", "historical")}
"""
FUND = "对冲"


def write_positions(path, *books):
    lines = [
        f"{day},{symbol},{'别名<b>' * (symbol == STOCKS[1])},{count}\n"
        for day, book in books
        for symbol, count in book.items()
    ]
    path.write_text("date,symbol,name,shares\n" + "".join(lines), encoding="utf-8")


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """`idle` is the fund had it not traded, and `bare` the fund with no futures."""
    project, random = Project(tmp_path_factory.mktemp("fund"), SETTINGS), np.random.default_rng(4)
    index = np.exp(np.cumsum(0.012 * random.standard_normal(len(DAYS))))
    own = np.exp(np.cumsum(0.008 * random.standard_normal((8, len(DAYS))), axis=1))
    bars = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DAYS, "close": close.round(2)})
        for symbol, close in zip([*STOCKS, INDEX], [*(20 * index * own), 6000 * index], strict=True)
    )
    suspended = (pl.col("symbol") == STOCKS[7]) & (pl.col("date") >= DAYS[-3])
    bars.filter(~suspended).write_csv(project.inbox / "bars.csv")
    settle = (5900 * index * np.exp(0.003 * random.standard_normal(len(DAYS))) * 5).round() / 5
    future = pl.DataFrame({"symbol": FUTURE, "date": DAYS, "close": settle, "settle": settle})
    future.tail(90).write_csv(project.inbox / "future.csv")
    listed = [f"{s},{f'股份{s[5]}' * (s != STOCKS[1])},{i}\n" for s, i in INDUSTRIES.items()]
    (project.inbox / "securities.csv").write_text("symbol,name,industry\n" + "".join(listed))
    write_positions(project.folder / "fund.csv", (DAYS[0], OLD), (NEXT, NEW))
    write_positions(project.folder / "idle.csv", (DAYS[0], OLD))
    write_positions(project.folder / "bare.csv", (DAYS[0], {s: NEW[s] for s in STOCKS[1:]}))
    assert not project.ingest().failed
    project.backfill(BEFORE, DAY)
    project.measure(DAY, FUND)
    for name in project.settings.portfolios:
        project.measure(DAY, name)
    return project


@pytest.fixture
def project(filled, tmp_path):
    """A copy to change."""
    shutil.copytree(filled.folder, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def one(project, table, name, day=DAY, where="true"):
    sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day AND {where}"
    [row] = project.query(sql, name=name, day=day).iter_rows(named=True)
    return row


def var_yuan(project, name, day=DAY):
    return one(project, "forecasts", name, day, "model = 'headline'")["var_yuan"]


def test_trades_and_the_hedge_are_measured_against_portfolios_that_did_without(filled):
    fund, idle = (var_yuan(filled, name) for name in (FUND, "idle"))
    change, earlier = one(filled, "var_changes", FUND), var_yuan(filled, FUND, BEFORE)
    assert change["from_trades_yuan"] == pytest.approx(fund - idle, rel=1e-6)
    assert abs(fund - idle) > 0.05 * fund
    assert change["from_trades_yuan"] + change["from_market_yuan"] == pytest.approx(fund - earlier)
    assert change["from_trades"] is None
    still = one(filled, "var_changes", "idle")
    assert (still["from_trades_yuan"], still["from_market_yuan"]) == (0, idle - earlier)
    hedge = one(filled, "hedge_effects", FUND)
    assert hedge["unhedged_var_yuan"] == pytest.approx(var_yuan(filled, "bare"), rel=1e-9)
    assert filled.measure(DAY, FUND).compared == 0


def test_a_weekend_is_told_apart_from_the_market_and_a_limit_can_leave_it_out(project):
    thursday, friday, monday = DAYS[-6:-3]
    for day in (thursday, friday, monday):
        project.backfill(day, names=["idle"])
        project.measure(day, "idle")
    before, eve, after = (
        one(project, "forecasts", "idle", day, "model = 'headline'")
        for day in (thursday, friday, monday)
    )
    assert before["calendar_factor"] == after["calendar_factor"] == 1 < eve["calendar_factor"]
    added = eve["var_yuan"] * (1 - 1 / eve["calendar_factor"])
    assert one(project, "var_changes", "idle", monday)["from_calendar_yuan"] == pytest.approx(
        -added
    )
    html = write_report(project.settings, monday, ["idle"]).read_text(encoding="utf-8")
    assert f'data-figure="calendar">▼ ¥{added:,.0f}<' in html

    limit = eve["var"] / eve["calendar_factor"] ** 0.5
    for without in (False, True):
        chosen = f"var_limit.1d = {limit}\nvar_limit_without_calendar = {str(without).lower()}"
        project.configure(SETTINGS.replace('"idle.csv"', f'"idle.csv"\n{chosen}'))
        with project.warehouse.read() as connection:
            standing = standings(Snapshot(connection, project.settings), ["idle"], friday)["idle"]
            alerts = limits_exceeded(
                connection, "idle", project.settings.portfolios["idle"], [friday]
            )
        html = write_report(project.settings, friday, ["idle"]).read_text(encoding="utf-8")
        over = standing.risks[0].over_limit, bool(alerts), "above its limit" in html
        assert over == (not without,) * 3
    assert standing.stale is None
    assert f"by {eve['calendar_factor']:.2f}. Before an ordinary" in describe_standing(standing)
    assert f"VaR at 99% by +{added:,.0f} yuan, and the market" in describe_standing(standing)


def test_edited_weights_are_trades_and_another_method_is_not_the_market(project):
    was = one(project, "var_changes", "fixed")
    assert (was["from_trades"], was["from_market"]) == (0, was["var"] - was["earlier_var"])
    project.configure(SETTINGS.replace("= 0.5", "= 1.0"))
    project.backfill(DAY, names=["fixed"])
    assert project.query("FROM var_changes WHERE portfolio = 'fixed'").is_empty()
    project.measure(DAY, "fixed")
    doubled = one(project, "var_changes", "fixed")
    assert doubled["from_trades"] == pytest.approx(was["var"], rel=0.02)

    project.configure(SETTINGS.replace("window_days = 250", "window_days = 255"))
    project.backfill(DAY, names=["fixed"])
    project.measure(DAY, "fixed")
    assert one(project, "var_changes", "fixed")["from_market"] is None
    html = write_report(project.settings, DAY, ["fixed"]).read_text(encoding="utf-8")
    assert "Not split into trades and market. The settings or the model version changed" in html


def test_the_first_screen_names_what_drives_the_var_and_its_parts_add_up(browser, filled):
    made = one(filled, "forecasts", FUND, where="model = 'headline'")
    change = one(filled, "var_changes", FUND)
    chosen = f"portfolio = '{FUND}' AND run_date = '{DAY}'"
    industries = filled.query(
        f"""SELECT industry, var_contribution FROM industry_contributions
        WHERE {chosen} AND industry IS NOT NULL ORDER BY 2 DESC"""
    )
    hedge = one(filled, "risk_contributions", FUND, where=f"symbol = '{FUTURE}'")
    with opened(browser, write_report(filled.settings, DAY, [FUND]), javascript=False) as view:
        card = view.page.locator("article")

        def shown(name):
            return card.locator(f"[data-figure={name}]").inner_text()

        def shares(table):
            rows = (row.split("\t") for row in card.locator(f".{table} tbody tr").all_inner_texts())
            return {row[0]: float(row[-1].replace("−", "-").rstrip("%")) for row in rows}

        held, grouped = shares("drivers"), shares("industries")
        assert next(iter(held)) == f"别名<b> {STOCKS[1]}"
        assert all(re.fullmatch(r"股份(\d) 60010\1.SH", name) for name in list(held)[1:4])
        assert list(held)[4:] == ["3 others", FUTURE]
        assert list(grouped)[:4] == industries["industry"].head(4).to_list()
        assert grouped["银行"] == round(100 * industries["var_contribution"][0] / made["var"])
        assert held[FUTURE] == round(100 * hedge["var_contribution"] / made["var"]) < 0
        assert [sum(held.values()), sum(grouped.values())] == pytest.approx([100, 100], abs=3)
        for name, part in (("trades", "from_trades_yuan"), ("prices", "from_market_yuan")):
            assert shown(name) == f"{'▲' if change[part] > 0 else '▼'} ¥{abs(change[part]):,.0f}"
        assert shown("unhedged").endswith(f"(¥{var_yuan(filled, 'bare'):,.0f})")
        market = one(filled, "factor_risk", FUND, where="factor = 'market'")["variance_share"]
        assert shares("factors")["market"] == pytest.approx(100 * market, abs=0.5)
        weight = one(filled, "holdings", FUND, where=f"symbol = '{FUTURE}'")["weight"]
        assert shown("hedge") == f"Futures hedge {-weight:.0%} of the exposure"
        assert "Not covered, in no figure\tnone" in card.locator(".coverage").inner_text()
        assert card.locator("[data-check=model]").inner_text() == "Model too early in sample"
        assert card.locator(".thumbnail polyline").count() == 1
        factors = card.locator(".factors").bounding_box()
        assert factors["y"] + factors["height"] < LAPTOP[1]


def test_the_first_screen_gives_the_share_that_is_not_covered(project):
    (project.folder / "idle.csv").write_text(
        f"date,symbol,weight\n{DAYS[0]},{STOCKS[0]},0.6\n{DAYS[0]},00700.HK,0.2\n"
    )
    project.backfill(DAY, names=["idle"])
    words = text_of(write_report(project.settings, DAY, ["idle"]))
    assert re.search(r"Not covered, in no figure\s+20%", words)


def test_a_backtest_is_in_sample_until_its_span_has_left_the_days_seen(project):
    said = summary_of(project).describe()
    assert said.count("in sample,") == 3  # not for `fixed`, which uses no shipped constants
    days = Calendar().between(LAST_IN_SAMPLE_DAY, LAST_IN_SAMPLE_DAY + timedelta(400))
    with project.warehouse.write() as connection:
        connection.execute(
            """CREATE OR REPLACE TEMP TABLE forecasts AS
            SELECT 'idle' AS portfolio, '1d' AS horizon, 'resolved' AS status,
                unnest(?) AS trade_date, unnest(?) AS run_date""",
            [[DAY, *days], [BEFORE, NEXT, *days[:-1]]],
        )
        seen = Snapshot(connection, project.settings)

        def spans(until, model="headline"):
            found = in_sample_spans(seen, "idle", until)
            names = {s: {each.name for each in found.constants("1d", model, s)} for s in SPAN_DAYS}
            return {span: used for span, used in names.items() if used}

        of_the_book = {"futures-basis", "stand-ins"}
        every = of_the_book | {"next-day-headline"}
        assert [spans(BEFORE), spans(DAY)] == [{}, dict.fromkeys(SPAN_DAYS, every)]
        assert spans(days[248]) == {"250d": every, "all": every}
        assert spans(days[249]) == spans(days[249], "headline-untracked") == {"all": every}
        assert spans(days[249], "fhs") == {"all": of_the_book}


def test_the_report_names_each_set_of_constants_that_has_seen_its_backtest(filled):
    fund, fixed = (text_of(write_report(filled.settings, DAY, [name])) for name in (FUND, "fixed"))
    assert "constants futures-basis were measured on days up to 2020-08-24" in fund
    assert "constants next-day-headline were measured on days up to 2016-12-31" in fund
    assert "in sample" not in fixed


def summary_of(project, ingested=None):
    names = list(project.settings.portfolios)
    computed = frozenset((name, DAY) for name in names)
    return summarise(project.settings, names, BEFORE, DAY, ingested or IngestSummary(), computed)


def text_of(path):
    """The page's words, with those of its tooltips and charts."""
    body = re.search(r"<main>.*</main>", path.read_text(encoding="utf-8"), re.DOTALL).group()
    tips = re.findall(r'(?:title|aria-label)="([^"]*)"', body)
    return unescape("\n".join([re.sub(r"<[^>]+>", "\n", body), *tips]))


def english_in(text):
    """Two words in a row, outside commands."""
    return re.findall(
        r"\b[A-Za-z][a-z]+,? [a-z]{2,}\b", re.sub(r"tickvar (run|backfill|release)", "", text)
    )


def test_in_chinese_no_english_sentence_is_left_and_nothing_is_stale(project):
    status = partial(CliRunner().invoke, cli, ["--config", str(project.config), "status"])
    as_json = partial(
        CliRunner().invoke, cli, ["--config", str(project.config), "status", "--json"]
    )
    before, results = json.loads(as_json().output), project.results()
    assert len(english_in(text_of(write_report(project.settings, DAY, [FUND])))) > 100

    project.configure(f'language = "zh"\n{SETTINGS}')
    assert project.backfill(BEFORE, DAY) == []
    assert project.measure(DAY, FUND).compared == 0
    assert json.loads(as_json().output) == before
    project.backfill(DAY, names=[FUND], forced="recomputed with --force")
    assert all(rows.equals(results[table]) for table, rows in project.results().items())

    (project.inbox / "bad.csv").write_text(f"symbol,date,close\n{STOCKS[0]},{DAY},-1\n")
    ingested = project.ingest()
    project.backfill(DAY, names=["fixed"])
    summary = summary_of(project, ingested)
    raised = [*alerts.ingest_alerts(ingested), *alerts.run_alerts(project.settings, summary)]
    assert {alerts.QUARANTINED, alerts.OVER_LIMIT} <= {alert.event for alert in raised}
    with speaking("zh"):
        told = "\n".join(alert.text for alert in raised)
    report = text_of(write_report(project.settings, DAY))
    said = [report, summary.describe(), status().output, daily_message(summary).text, told]
    assert [english_in(words.replace(str(project.folder), "")) for words in said] == [[]] * 5
    for words in said[:3]:
        assert all(
            term in words for term in ("在险价值", "预期尾部损失", "返回检验", "停牌", "样本内")
        )
        assert f"{var_yuan(project, FUND) / 1e4:,.2f}万元" in words
