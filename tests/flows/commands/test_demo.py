"""The demo's files are a small firm's: they load clean, and its report shows the whole firm."""

import io
import zipfile

import pytest

from flows.cli.commands.demo import write_demo
from flows.cli.what_if import what_if
from flows.summary import summarise
from tasks.reporting import write_report
from tests.browser import LAPTOP, PHONE, chromium, opened
from tests.flows.test_first_screen import english_in, text_of
from tests.project import Project
from tickvar.report import formats
from tickvar.report.workbook import workbook
from tickvar.simulation.firm_market import CONVERTIBLES, HONG_KONG, INDEX
from warehouse.ingest.summary import IngestSummary
from warehouse.limits.checking import check_limits
from warehouse.report.daily import read_report
from warehouse.report.tables import read_tables
from warehouse.snapshot import snapshot

NAMES = ["fund", "enhanced", "enhanced:active", "firm"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The firm's last five days."""
    folder = tmp_path_factory.mktemp("firm")
    days = write_demo(folder / "tickvar.toml", trades_per_day=200)
    project, span = Project(folder), (days[-5], days[-1])
    assert not project.ingest().failed
    renewal = project.renewal(NAMES)
    renewal.forecasts(*span)
    renewal.after_forecasts(*span)
    check_limits(project.settings, NAMES, *span)
    project.days, project.day = days, days[-1]
    return project


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def rows(demo, table, name="fund"):
    sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day"
    return demo.query(sql, name=name, day=demo.day)


def test_the_whole_fund_is_covered_and_its_sheets_agree_with_its_outcomes(demo):
    assert {*HONG_KONG, *CONVERTIBLES, "IF1405.CFX"} < set(rows(demo, "holdings")["symbol"])
    assert rows(demo, "risk_sources")["uncovered_share"].item() == 0
    gaps = demo.query("FROM actual_returns WHERE gap IS NOT NULL AND portfolio = 'fund'")["gap"]
    # The fee of three days, and the rounding of two unit values.
    assert len(gaps) == 4
    assert gaps.abs().max() < 3 * 0.015 / 365 + 2e-4


def test_one_limit_is_in_breach_since_a_purchase_and_a_sale_would_end_it(demo):
    sql = "FROM current_limit_checks WHERE trade_date = $day AND status <> 'ok'"
    [breach] = demo.query(sql, day=demo.day).to_dicts()
    assert (breach["name"], breach["since"], breach["cause"]) == ("issuer", demo.days[-3], "trades")
    names = "SELECT symbol FROM securities WHERE issuer = $issuer"
    own = demo.query(names, issuer=breach["subject"]).join(rows(demo, "holdings"), on="symbol")
    assert (len(own), own["weight"].sum()) == (3, pytest.approx(breach["value"]))
    sale = what_if(demo.settings, "fund", {HONG_KONG[0]: -0.03}, {})
    assert {new.status for _, new in sale.limits} <= {"ok", "warning"}


def test_each_kind_of_holding_has_its_factors_and_its_liquidity(demo):
    risk = {row["factor"]: row for row in rows(demo, "factor_risk").to_dicts()}
    held = rows(demo, "holdings")
    assert sum(row["variance_share"] for row in risk.values()) == pytest.approx(1)
    premiums = held.filter(held["symbol"].is_in(CONVERTIBLES))["weight"].sum()
    assert risk["convertible premium"]["exposure"] == pytest.approx(premiums)
    assert risk[f"vol:{INDEX}"]["kind"] == "volatility"
    assert risk[f"vol:{INDEX}"]["exposure"] > 0
    deltas = rows(demo, "sensitivities").filter(measure="delta")
    linear = held.join(deltas, on="symbol", how="anti")
    mainland = linear.filter(~linear["symbol"].is_in(HONG_KONG))["weight"].sum()
    assert risk["market"]["exposure"] == pytest.approx(mainland + deltas["value"].sum())

    [put] = [symbol for symbol in held["symbol"] if "-P-" in symbol]
    sheet = max(demo.settings.portfolios["fund"].positions.iterdir()).read_text(encoding="utf-8")
    [contracts] = [int(line.split(",")[2]) for line in sheet.splitlines() if put[:-4] in line]
    volumes = demo.query("FROM daily_bars WHERE symbol = $put ORDER BY trade_date", put=put)
    days = contracts / (0.2 * volumes["volume"].tail(20).mean())
    assert rows(demo, "liquidity").filter(symbol=put)["days_to_sell"].item() == pytest.approx(days)


def test_the_first_screen_has_the_number_its_limits_its_factors_and_a_chart(demo, browser):
    path = write_report(demo.settings, demo.day, NAMES)
    said = summarise(demo.settings, NAMES, demo.day, demo.day, IngestSummary(), frozenset())
    assert "in sample" not in text_of(path) + said.describe()
    with opened(browser, path, javascript=False) as view:
        card = view.page.locator("article").first
        assert card.locator("h2").inner_text() == "fund"
        for part in ("[data-figure=var]", ".limits", ".factors", ".thumbnail svg"):
            box = card.locator(part).bounding_box()
            assert box["y"] + box["height"] < LAPTOP[1], part
        assert card.locator(".callout.warn p").count() <= 2
        members = rows(demo, "member_contributions", "firm").filter(model="headline", level=0.99)
        shown = view.page.locator(".members").inner_text()
        assert all(formats.yuan(part) in shown for part in members["var_contribution_yuan"])
    with opened(browser, write_report(demo.settings, demo.day, ["fund"]), PHONE) as view:
        view.assert_sound()
        vega = rows(demo, "sensitivities").filter(measure="vega")["value_yuan"].sum()
        assert formats.yuan(vega) in view.page.locator(".sensitivities tr").last.inner_text()
        corner = rows(demo, "option_grid").filter(underlying_move=-0.1, volatility_move=0.5)
        line = view.page.locator(".option-grid tr").last.inner_text().split("\t")
        assert line[:2] == ["+50%", formats.percent(corner["profit"].item(), 2, sign=True)]


def test_the_firm_s_report_is_whole_in_chinese_and_as_a_workbook(demo):
    chinese = demo.settings.model_copy(update={"language": "zh"})
    words = text_of(write_report(chinese, demo.day, NAMES))
    assert english_in(words) == []
    assert all(
        term in words for term in ("理论损益", "实际损益", "预期尾部损失", "流动性", "敏感性")
    )
    with snapshot(demo.settings) as seen:
        tables = read_tables(seen, read_report(seen, demo.day, NAMES))
    assert tables["option_grid"].filter(portfolio="fund").height == rows(demo, "option_grid").height
    with zipfile.ZipFile(io.BytesIO(workbook(tables))) as book:
        sheets = book.read("xl/workbook.xml").decode()
    assert all(f'"{name}"' in sheets for name in ("sensitivities", "option_grid", "actual_returns"))


def test_a_book_of_ticks_shares_a_report_with_one_that_has_hong_kong_shares(demo):
    with snapshot(demo.settings) as seen:
        _, banks = read_report(seen, demo.day, ["fund", "banks"]).portfolios
    today = banks.quality.cells.filter(trade_date=demo.day)
    assert today["symbol"].to_list() == list(demo.settings.portfolios["banks"].weights)


def test_an_earlier_release_s_fund_keeps_its_files(tmp_path):
    config = tmp_path / "tickvar.toml"
    config.write_text(settings := '[portfolios.fund]\npositions = "positions"\ndaily = {}\n')
    write_demo(config, trades_per_day=20)
    assert config.read_text() == settings
    assert not [*tmp_path.glob("positions"), *tmp_path.glob("inbox/fund-*")]
