"""Totals and active portfolios, each against the same book written out by hand."""

import shutil
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from flows.cli.status import read_status
from tasks.reporting import write_report
from tests.project import Project
from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from warehouse.snapshot import snapshot

DAYS = Calendar().between(date(2021, 11, 1), date(2022, 8, 31))
START, EVE, DAY = DAYS[-3:]
A, B, C, YOUNG = "600016.SH", "600036.SH", "601166.SH", "603000.SH"
INDEX, HSI, HKD = "000905.SH", "HSI.HI", "HKDCNY.FX"
DAILY = 'daily = { window_days = 150, models = ["headline", "historical"] }'


def simulated_closes():
    random = np.random.default_rng(11)
    market = 0.008 * random.standard_normal(len(DAYS))
    starts = {A: 10, B: 40, C: 20, YOUNG: 30, INDEX: 6000, HSI: 20_000}
    moves = {s: market + 0.006 * random.standard_normal(len(DAYS)) for s in starts}
    closes = {s: (start * np.exp(np.cumsum(moves[s]))).round(2) for s, start in starts.items()}
    rate = 0.85 * np.exp(np.cumsum(0.002 * random.standard_normal(len(DAYS))))
    return closes | {HKD: rate.round(5)}


CLOSES = simulated_closes()


def portfolio(name, *lines, **tables):
    for key, table in tables.items():
        lines += (f"{key} = {{ {', '.join(f'{s!r} = {w}' for s, w in table.items())} }}",)
    return "\n".join([f"[portfolios.{name!r}]", *lines, DAILY, ""])


FUNDS = (
    portfolio("a", "value = 6e6", f"benchmark = {INDEX!r}", weights={A: 0.5, B: 0.4})
    + portfolio("b", "value = 3e6", weights={B: -0.2, C: 1.0}, benchmark={INDEX: 0.7, HSI: 0.25})
    + portfolio("c", "value = 1e6", weights={A: 0.9})
)
TOTALS = portfolio("desk", "members = ['a', 'b']") + portfolio("firm", "members = ['desk', 'c']")
BY_HAND = portfolio("merged", "value = 1e7", weights={A: 0.39, B: 0.18, C: 0.3}) + portfolio(
    "less", "value = 6e6", weights={A: 0.5, B: 0.4, INDEX: -1}
)


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("firm"), FUNDS + TOTALS + BY_HAND)
    bars = pl.concat(
        pl.DataFrame({"symbol": s, "date": DAYS, "close": own}).tail(20 if s == YOUNG else 999)
        for s, own in CLOSES.items()
    )
    bars.write_csv(project.inbox / "bars.csv")
    assert not project.ingest().failed
    project.backfill(START, DAY)
    project.renewal(["firm", "merged", "a:active", "less"]).after_forecasts(DAY, DAY)
    return project


@pytest.fixture
def copy(firm, tmp_path):
    shutil.copytree(firm.folder, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


def figures(project, name, table, columns):
    sql = f"SELECT {columns} FROM {table} WHERE portfolio = $name ORDER BY ALL"
    return project.query(sql, name=name).select(pl.selectors.numeric()).to_numpy()


def run_of(project, name):
    sql = "SELECT status, message FROM runs WHERE portfolio = $name AND trade_date = $day"
    return project.query(sql, name=name, day=DAY).row(0)


@pytest.mark.parametrize(("derived", "by_hand"), [("firm", "merged"), ("a:active", "less")])
def test_a_derived_portfolio_equals_the_book_written_out(firm, derived, by_hand):
    compared = {
        "forecasts": "run_date, model, level, var, es, var_yuan, realized_return",
        "risk_contributions": "run_date, model, level, symbol, var_contribution, es_contribution",
        "book_risk": "measure, horizon, level, var, es, var_yuan",
        "stress_replays": "period, covered_loss",
        "backtests": "model, level, span, test, observations, breaches",
    }
    for table, columns in compared.items():
        made, wanted = (figures(firm, name, table, columns) for name in (derived, by_hand))
        assert len(made) > 0
        np.testing.assert_allclose(made, wanted, rtol=1e-9, err_msg=table)


def test_the_active_outcome_takes_a_hong_kong_index_in_yuan(firm):
    grown = {symbol: own[-1] / own[-2] for symbol, own in CLOSES.items()}
    fund = -0.2 * (grown[B] - 1) + (grown[C] - 1)
    benchmark = 0.7 * (grown[INDEX] - 1) + 0.25 * (grown[HSI] * grown[HKD] - 1)
    sql = "SELECT DISTINCT realized_return FROM forecasts WHERE portfolio = 'b:active'"
    assert firm.query(sql + f" AND trade_date = '{DAY}'").item() == pytest.approx(fund - benchmark)


def test_members_share_each_holdings_contribution_by_their_yuan_in_it(firm):
    key = f"run_date = '{DAY}' AND model = 'headline' AND level = 0.99"

    def rows(columns, table, name="desk"):
        return firm.query(f"SELECT {columns} FROM {table} WHERE {key} AND portfolio = '{name}'")

    held = dict(rows("symbol, var_contribution * 9e6", "risk_contributions").rows())
    members = dict(rows("member, var_contribution_yuan", "member_contributions").rows())
    # Of B, a is long 2.4 million and b is short 0.6 million.
    assert members == pytest.approx({"a": held[A] + held[B] * 4 / 3, "b": held[C] - held[B] / 3})
    a, b, desk = (rows("var_yuan", "forecasts", name).item() for name in ("a", "b", "desk"))
    assert sum(members.values()) == pytest.approx(desk)
    assert rows("var_gain_yuan", "diversification").item() == pytest.approx(a + b - desk)
    assert sorted(rows("member", "member_contributions", "firm")["member"]) == ["c", "desk"]


def test_a_member_run_again_on_other_holdings_is_not_set_against_the_old_total(copy):
    copy.configure((FUNDS + TOTALS).replace("0.9", "0.8"))
    copy.backfill(DAY, names=["c"])
    gains = f"SELECT var_gain_yuan FROM diversification WHERE run_date = '{DAY}' AND portfolio ="
    assert copy.query(f"{gains} 'firm'")["var_gain_yuan"].is_null().all()
    assert [(w.name, w.reason) for w in copy.backfill(DAY)] == [("firm", "the holdings changed")]
    assert copy.query(f"{gains} 'firm'")["var_gain_yuan"].is_not_null().all()


@pytest.mark.parametrize(
    ("positions", "value", "status", "words"),
    [
        (f"symbol,weight\n{YOUNG},1", "value = 1e4", "skipped", "made from c, which has no figure"),
        (f"symbol,weight\n{A},1", "", "failed", "its member c give no value in yuan"),
        ("symbol,shares\n600999.SH,100", "", "failed", "made from c, which failed. 600999.SH"),
        (f"date,symbol,weight\n2022-09-30,{A},1", "value = 1e4", "skipped", "c begin after"),
        (f"symbol,weight\n{A},0.5\n110011.OF,0.4", "value = 1e4", "completed", "figures of c are"),
    ],
)
def test_a_total_lacks_what_its_smallest_member_lacks(copy, positions, value, status, words):
    (copy.folder / "c.csv").write_text(positions + "\n")
    small = portfolio("c", "positions = 'c.csv'", value)
    copy.configure(FUNDS.partition("[portfolios.'c']")[0] + small + TOTALS)
    copy.backfill(DAY, names=["firm"])
    made, message = run_of(copy, "firm")
    assert (made, words in message) == (status, True), message
    sql = f"SELECT DISTINCT partial FROM forecasts WHERE portfolio = 'firm' AND run_date = '{DAY}'"
    assert copy.query(sql)["partial"].to_list() == [True] * (status == "completed")


def test_a_member_in_cash_adds_its_value_and_no_risk(copy):
    (copy.folder / "c.csv").write_text(f"date,symbol,weight\n{START},{A},0\n")
    cash = portfolio("c", "positions = 'c.csv'", "value = 1e6")
    copy.configure(FUNDS.partition("[portfolios.'c']")[0] + cash + TOTALS)
    copy.backfill(DAY, names=["firm"])
    key = f"WHERE portfolio = 'firm' AND run_date = '{DAY}'"
    assert copy.query(f"SELECT DISTINCT portfolio_value FROM holdings {key}").item() == 1e7
    gains = copy.query(f"SELECT var_gain_yuan FROM diversification {key} AND model = 'historical'")
    assert gains["var_gain_yuan"].to_list() == pytest.approx([0, 0, 0], abs=1e-6)


def test_an_unreadable_member_leaves_the_stored_total_alone(copy):
    lost = portfolio("c", "positions = 'lost.csv'")
    copy.configure(FUNDS.partition("[portfolios.'c']")[0] + lost + TOTALS)
    renewal = copy.renewal()
    assert not any(work.reason for work in renewal.forecasts(DAY, DAY))
    assert renewal.unreadable["firm"].startswith("c: Cannot read the positions.")


def test_a_benchmark_with_no_prices_costs_the_fund_nothing(copy):
    copy.configure(FUNDS.replace(f"benchmark = {INDEX!r}", "benchmark = 'HSTECH.HI'"))
    assert [work.name for work in copy.backfill(DAY)] == ["a:active"]
    status, message = run_of(copy, "a:active")
    assert (status, message.endswith("load the daily bars of HSTECH.HI.")) == ("failed", True)
    assert run_of(copy, "a")[0] == "completed"


def test_a_benchmarks_newer_bar_brings_no_new_day(copy):
    (copy.inbox / "next.csv").write_text(
        f"symbol,date,close\n{INDEX},2022-09-01,{CLOSES[INDEX][-1]}\n"
    )
    copy.configure(FUNDS)
    copy.ingest()
    with snapshot(copy.settings) as seen:
        assert seen.newest_day(["a", "a:active"]) == DAY


@pytest.mark.parametrize("name", ["a:active", "firm"])
def test_every_command_takes_a_derived_portfolio(firm, name):
    def said(*words):
        made = CliRunner().invoke(cli, ["--config", str(firm.config), *words, "--portfolio", name])
        assert made.exit_code == 0, made.output
        return made.output

    loss = {"a:active": "-1.00%", "firm": "8.70%"}[name]
    assert loss.lstrip("-") in said("stress", "--shock", "all=-10%")
    sql = f"""SELECT var FROM forecasts WHERE portfolio = '{name}' AND run_date = '{DAY}'
        AND model = 'headline' AND level = 0.99"""
    assert f"{firm.query(sql).item():.3%}" in said("what-if", "--shares", f"{A}=+1000")
    path = write_report(firm.settings, names=[name])
    assert (":" in path.name, name in path.read_text(encoding="utf-8")) == (False, True)
    status = read_status(firm.settings, datetime(2022, 8, 31, 18))
    assert [(s.stale, len(s.risks)) for s in status.standings if s.portfolio == name] == [(None, 3)]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (portfolio("t", "members = ['u']") + portfolio("u", "members = ['t']"), "t -> u -> t"),
        (TOTALS + portfolio("t", "members = ['firm', 'a']"), "counts 'a' more than once"),
        (portfolio("t", "members = ['a', 'a']"), "counts 'a' more than once"),
        (portfolio("t", "members = ['aa']"), "unknown member 'aa'"),
        (portfolio("t", "members = ['a:active']"), "no money of its own"),
        (portfolio("t", "members = ['u']") + portfolio("u", weights={A: 1}), "give it a `value`"),
        (portfolio("t", "members = ['a']", "value = 1"), "remove `value`"),
        (portfolio("t", "members = ['a']", weights={A: 1}), "both `weights` and `members`"),
        (portfolio("t", "members = ['a']", "intraday = {}"), "add one to 'a' too"),
        (portfolio("a:active", weights={A: 1}), "rename the other"),
        (portfolio("t", weights={A: 1}, benchmark={INDEX: 95}), "add up to 95"),
        (portfolio("t", "benchmark = 'IC2209.CFX'", weights={A: 1}), "name its index"),
        (portfolio("t", "benchmark = 'CSI 500'", weights={A: 1}), "is no symbol"),
    ],
)
def test_settings_that_cannot_be_added_up_are_refused(tmp_path, more, words):
    with pytest.raises(UsageError, match=words):
        _ = Project(tmp_path, FUNDS + more).settings


def test_running_a_total_runs_its_members(firm):
    assert sorted(firm.settings.to_run(["firm"])) == ["a", "b", "c", "desk", "firm"]
    assert firm.settings.to_run(["a:active"]) == ["a:active"]
