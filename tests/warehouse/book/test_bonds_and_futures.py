"""Bonds, treasury futures and commodity futures, from files to stored results."""

import shutil
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import tickvar
from flows.cli.stress import stress
from flows.cli.terms_text import describe_terms_wanted
from flows.cli.what_if import what_if
from tests import rates_market as market
from tests.markets import same_tables, settings_text
from tests.project import Project
from tests.rates_market import DAYS, DISCOUNT, FAR, LISTED, NEAR, STOCK, TEN, THREE, TREASURY
from tickvar.book.typed import parse_shocks
from tickvar.messages.notice import NoticeError
from tickvar.settings.stress import Period
from warehouse.results.whole_fund import terms_wanted
from warehouse.snapshot import snapshot

FRIDAY, MONDAY, TUESDAY, WEDNESDAY = DAYS[-4:]
THURSDAY = WEDNESDAY + timedelta(1)
DAILY = {"window_days": 250, "min_history_days": 200, "models": ["headline", "fhs"]}
LADDER = {TEN: 0.5, THREE: 0.3, DISCOUNT: 0.2}
NO_TERMS, SPREAD, VALUE = "220210.IB", 0.004, 10_000_000
CLEAN = market.dirty(TEN, FRIDAY, SPREAD) - market.accrued(TEN, FRIDAY)
SHEET = f"""估值表,,,,,,
估值日期：{FRIDAY},,,,,,
科目代码,科目名称,数量,单位成本,成本,市价,市值
1002,银行存款,,,1000000,,1000000
1103,债券投资,,,9000000,,{60_000 * CLEAN + 3_000_000:.2f}
1103.51.01.210009 IB,21附息国债09,60000,100,6000000,{CLEAN:.4f},{60_000 * CLEAN:.2f}
1103.51.01.220210 IB,22国开10,30000,100,3000000,100,3000000
基金资产净值:,,,,,,{VALUE}
"""
COUNTS = f"symbol,shares\n{LISTED},20000\n{TREASURY},-2\n{NEAR},10\n{STOCK},1000\n"
# The listed bond has no price on Tuesday.
LISTED_CLOSES = {DAYS[-5]: 97.0, FRIDAY: 97.2, MONDAY: 96.1, WEDNESDAY: 96.5}


def from_file(name, extra=""):
    daily = "daily = { window_days = 250, min_history_days = 200 }"
    return f'[portfolios.{name}]\npositions = "{name}.csv"\n{extra}\n{daily}\n'


SETTINGS = (
    settings_text(LADDER, f"value = {VALUE}", "ladder", daily=DAILY)
    + settings_text({TEN: 1.0, TREASURY: -1.0}, name="hedged", daily=DAILY)
    + settings_text({NEAR: 1.0, FAR: -1.0}, name="spread", daily=DAILY)
    + from_file("sheet")
    + from_file("counts", f'value = {VALUE}\non_missing = "hold"')
)


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("rates") / "loaded", SETTINGS)
    market.write_market(project.inbox)
    rows = [(LISTED, *row) for row in LISTED_CLOSES.items()]
    pl.DataFrame(rows, ["symbol", "date", "close"], orient="row").write_csv(project.inbox / "l.csv")
    (project.folder / "sheet.csv").write_text(SHEET, encoding="utf-8")
    (project.folder / "counts.csv").write_text(COUNTS)
    project.ingest()
    return project


def copy_of(project, folder):
    return Project(shutil.copytree(project.folder, folder / "copy"))


@pytest.fixture(scope="module")
def project(loaded, tmp_path_factory):
    project = copy_of(loaded, tmp_path_factory.mktemp("run"))
    project.backfill(FRIDAY, WEDNESDAY)
    assert project.query("FROM runs WHERE status <> 'completed'").is_empty()
    return project


def rows_of(project, table, name, day=FRIDAY):
    column = "trade_date" if table == "run_notices" else "run_date"
    sql = f"FROM {table} WHERE portfolio = $name AND {column} = $day"
    return project.query(sql, name=name, day=day)


def outcome(project, name, eve):
    return rows_of(project, "forecasts", name, eve)["realized_return"].unique().item()


def codes(project, name, day=FRIDAY):
    return rows_of(project, "run_notices", name, day)["code"].to_list()


def bond_return(symbol, eve, day):
    return market.profit(symbol, eve, day) / market.dirty(symbol, eve)


def price_return(symbol, eve, day):
    return market.close(symbol, day) / market.close(symbol, eve) - 1


def book_with(project, folder, terms, name="ladder", weights=None):
    """The book of Monday, in a copy whose table of bonds is this one."""
    copy = copy_of(project, folder)
    (copy.inbox / "more.csv").write_text(terms, encoding="utf-8")
    copy.configure(settings_text(weights, name=name, daily=DAILY))
    copy.ingest()
    with snapshot(copy.settings) as seen:
        return seen.books(name, MONDAY, MONDAY).on(MONDAY)


def test_outcomes_are_quantlib_s_over_a_working_weekend_a_coupon_and_a_maturity(project):
    for eve, day in ((FRIDAY, MONDAY), (MONDAY, TUESDAY), (TUESDAY, WEDNESDAY)):
        held = {s: w for s, w in LADDER.items() if market.BONDS[s][2] >= day}
        expected = sum(weight * bond_return(s, eve, day) for s, weight in held.items())
        assert outcome(project, "ladder", eve) == pytest.approx(expected, abs=1e-9)
    assert set(rows_of(project, "revalued_outcomes", "ladder")["source"]) == {"model"}
    assert "bond.from_curve" in codes(project, "ladder")
    assert "positions.matured" in codes(project, "ladder", TUESDAY)
    assert DISCOUNT not in rows_of(project, "holdings", "ladder", TUESDAY)["symbol"]


def test_var_is_that_of_the_simulated_yields_and_a_future_hedges_it(project):
    def var(name):
        """On the ordinary nights: the simulated market has no more risk over a weekend."""
        rows = project.query("FROM forecasts WHERE calendar_factor = 1")
        return rows.filter(portfolio=name, model="headline", level=0.99)["var"].mean()

    # Yields move by 3.2 bp a day, and the ladder's duration is 4.0. The hedge leaves its basis.
    assert var("ladder") == pytest.approx(2.33 * 4.0 * 0.00032, rel=0.25)
    assert var("hedged") == pytest.approx(2.33 * 0.0006, rel=0.35)
    assert var("spread") == pytest.approx(2.33 * 0.002 * 2**0.5, rel=0.35)


def test_futures_are_marked_at_their_own_prices_and_one_notice_says_that_closes_serve(project):
    near, far, treasury = (price_return(s, FRIDAY, MONDAY) for s in (NEAR, FAR, TREASURY))
    assert outcome(project, "spread", FRIDAY) == pytest.approx(near - far, abs=1e-9)
    expected = bond_return(TEN, FRIDAY, MONDAY) - treasury
    assert outcome(project, "hedged", FRIDAY) == pytest.approx(expected, abs=1e-9)
    warnings = rows_of(project, "run_notices", "spread").filter(severity="warning")
    assert warnings["code"].to_list() == ["future.no_settlement"]


def test_a_sheet_s_value_gives_the_spread_and_its_bond_with_no_terms_is_left_out(project):
    for eve, day in ((FRIDAY, MONDAY), (MONDAY, TUESDAY)):
        [weight] = rows_of(project, "holdings", "sheet", eve)["weight"]
        assert weight == pytest.approx(60_000 * market.dirty(TEN, eve, SPREAD) / VALUE, rel=1e-7)
        expected = 60_000 * market.profit(TEN, eve, day, SPREAD) / VALUE
        assert outcome(project, "sheet", eve) == pytest.approx(expected, abs=1e-9)
    assert rows_of(project, "risk_sources", "sheet")["uncovered_weight", "partial"].row(0) == (
        pytest.approx(0.3),
        True,
    )
    with project.warehouse.read() as connection:
        *_, header, line = describe_terms_wanted(terms_wanted(connection, "sheet", FRIDAY))
    assert header == "symbol,kind,coupon_rate,coupons_per_year,maturity,curve"
    assert line == f"{NO_TERMS},bond,,,,"


def test_counts_are_sized_by_their_terms_and_a_bond_with_both_prices_follows_them(project):
    price = LISTED_CLOSES[FRIDAY] + market.accrued(LISTED, FRIDAY)
    sizes = {
        LISTED: 20_000 * price,
        TREASURY: -2 * 10_000 * market.close(TREASURY, FRIDAY),
        NEAR: 10 * 10 * market.close(NEAR, FRIDAY),
        STOCK: 1000 * market.close(STOCK, FRIDAY),
    }
    weights = dict(rows_of(project, "holdings", "counts")["symbol", "weight"].rows())
    assert weights == pytest.approx({symbol: size / VALUE for symbol, size in sizes.items()})
    sql = "FROM revalued_outcomes WHERE portfolio = 'counts' ORDER BY trade_date"
    own = project.query(sql)
    assert own["source"].to_list() == ["price", "model", "model"]
    later = LISTED_CLOSES[MONDAY] + market.accrued(LISTED, MONDAY)
    assert own["simple_return"][0] == pytest.approx(later / price - 1, abs=1e-9)


def test_duration_and_the_value_of_a_basis_point_by_term(project):
    with snapshot(project.settings) as seen:
        book = seen.books("ladder", TUESDAY, TUESDAY).on(TUESDAY)
    [greeks] = [position.greeks for position in book.positions if position.symbol == THREE]
    for term, place in (("1Y", 1), ("3Y", 2)):
        up, down = (
            market.dirty(THREE, MONDAY, curves={MONDAY: market.CURVES[MONDAY] + step})
            for step in np.outer([0.01, -0.01], np.eye(7)[place])
        )
        expected = (down - up) / 2 / market.dirty(THREE, MONDAY)
        # The terms' shares are those of the day forecast, when it is a day shorter.
        assert greeks[f"dv01 {term}"] == pytest.approx(expected, abs=greeks["dv01"] / 700)
    assert greeks["dv01 1Y"] + greeks["dv01 3Y"] == pytest.approx(greeks["duration"] / 10_000)


def test_a_treasury_future_s_basis_point_offsets_that_of_the_bond_that_it_hedges(project):
    made = stress(project.settings, "hedged", {}, parse_shocks(["GOV=+1bp"]), MONDAY)
    parts = {p.symbol: p.weight * p.greeks["dv01"] for p in made.book.positions}
    assert parts == pytest.approx({h.symbol: h.loss for h in made.shock.holdings}, rel=1e-3)
    assert abs(sum(parts.values())) < 0.05 * parts[TEN]


def shock(project, name, *texts):
    made = stress(project.settings, name, {}, parse_shocks(texts), MONDAY)
    return {held.symbol: held.period_return for held in made.shock.holdings}


def test_shocks_revalue_bonds_and_move_treasury_futures_and_leave_stocks_apart(project):
    shifted = market.dirty(TEN, MONDAY, 0.02) / market.dirty(TEN, MONDAY) - 1
    moves = shock(project, "hedged", "GOV=+200bp")
    assert moves == pytest.approx({TEN: shifted, TREASURY: np.expm1(-6.3 * 0.02)})
    moves = shock(project, "ladder", "GOV-7Y.YLD=+20bp")
    assert moves[TEN] == pytest.approx(-0.0020 * 6.25, rel=0.02)
    assert moves[THREE] == moves[DISCOUNT] == 0
    assert shock(project, "counts", "all=-10%") == {LISTED: 0, TREASURY: 0, NEAR: 0, STOCK: -0.1}


def test_a_replay_moves_the_curve_and_a_treasury_future_that_was_not_yet_listed(project):
    period = Period(start=DAYS[20], end=DAYS[100])
    [replay] = stress(project.settings, "hedged", {"then": period}, {}, MONDAY).replays
    change = market.CURVES[DAYS[100]] - market.CURVES[DAYS[19]]
    after = market.dirty(TEN, MONDAY, curves={MONDAY: market.CURVES[MONDAY] + change})
    expected = {TEN: after / market.dirty(TEN, MONDAY) - 1, TREASURY: np.expm1(-0.063 * change[4])}
    returns = {held.symbol: held.period_return for held in replay.holdings}
    assert returns == pytest.approx(expected, abs=2e-5)


def test_what_if_buys_a_bond_by_count_and_finds_the_hedge(project):
    made = what_if(project.settings, "ladder", {}, {LISTED: 1000}, day=MONDAY, hedge_with=TREASURY)
    price = LISTED_CLOSES[MONDAY] + market.accrued(LISTED, MONDAY)
    assert made.after.book.weights[LISTED] == pytest.approx(1000 * price / VALUE)
    assert not made.stored_differs
    # A duration of 4.1 on ten million, against 6.3 on a contract of about one million.
    assert made.hedge.contracts in (-6, -7)


def test_every_measure_takes_them(project, tmp_path):
    copy = copy_of(project, tmp_path)
    assert copy.measure(WEDNESDAY, "counts").failures == ()
    risk = rows_of(copy, "book_risk", "counts", WEDNESDAY).filter(horizon="10d", level=0.99)
    one_day = rows_of(copy, "forecasts", "counts", WEDNESDAY).filter(model="headline", level=0.99)
    assert risk["var"][0] == pytest.approx(10**0.5 * one_day["var"][0], rel=0.2)


def test_bonds_that_are_approximate_are_named(loaded, tmp_path):
    terms = """symbol,kind,coupon_rate,coupons_per_year,maturity,curve,feature
220001.IB,bond,0.03,4,2030-06-01,GOV,floating
220002.IB,bond,0.03,1,2030-06-01,,callable
220003.IB,bond,0.03,1,2026-06-01,GOV,perpetual
"""
    book = book_with(loaded, tmp_path, terms, weights={f"22000{n}.IB": 0.3 for n in (1, 2, 3)})
    assert {(found.symbol, found.code) for found in book.doubts if found.severity != "note"} == {
        ("220001.IB", "bond.floating"),
        ("220002.IB", "bond.callable"),
        ("220003.IB", "bond.perpetual"),
        (None, "bond.no_curve"),
    }
    assert book.positions[0].greeks["duration"] == pytest.approx(40 / 365, rel=0.02)


def test_weights_in_bonds_that_cannot_be_valued_fail_with_every_cause(loaded, tmp_path):
    terms = """symbol,kind,coupon_rate,coupons_per_year,maturity,curve,feature
220001.IB,bond,0.03,1,,GOV,perpetual
220002.IB,bond,0.03,1,2030-06-01,CDB,
220003.IB,bond,0.03,,2030-06-01,,
"""
    with pytest.raises(NoticeError) as raised:
        book_with(loaded, tmp_path, terms, weights={f"22000{n}.IB": 0.3 for n in (1, 2, 3)})
    causes = raised.value.notices
    assert [found.code.split(".")[1] for found in causes] == ["perpetual", "no_curve", "no_terms"]
    assert {found.severity for found in causes} == {"error"}
    assert dict(causes[2].arguments)["line"] == "220003.IB,bond,0.03,,2030-06-01,"


def test_daily_runs_give_the_backfill_s_tables_and_a_repeat_changes_nothing(
    project, loaded, tmp_path
):
    daily = copy_of(loaded, tmp_path)
    for day in DAYS[-4:]:
        daily.backfill(day)
    same_tables(daily.results(), project.results())
    assert daily.backfill(FRIDAY, WEDNESDAY) == []


@pytest.mark.parametrize("name", ["hedged", "spread"])
def test_the_library_agrees_with_the_warehouse(project, name):
    files = (project.inbox / f"{file}.csv" for file in ("curve", "treasury", "steel"))
    bars = pl.concat(map(tickvar.read_bars, files), how="diagonal_relaxed")
    terms = [project.inbox / "bonds.csv", project.inbox / "contracts.csv"]
    weights = project.settings.portfolios[name].weights
    made = tickvar.forecast(bars, weights, start=MONDAY, securities=terms, **DAILY).forecasts
    stored = project.query("FROM forecasts").filter(portfolio=name)
    own, theirs = (
        rows.sort("trade_date", "model", "level")["var", "realized_return"].to_numpy()
        for rows in (made, stored)
    )
    assert own == pytest.approx(theirs, abs=1e-9, nan_ok=True)


def test_a_corrected_yield_renews_only_the_days_that_read_it(project, tmp_path):
    copy = copy_of(project, tmp_path)
    curves = market.CURVES | {TUESDAY: market.CURVES[TUESDAY] + 0.05}
    market.write_curve(copy.inbox / "curve.csv", curves)
    (copy.inbox / "late.csv").write_text(
        f"symbol,date,close\n{STOCK},{THURSDAY},{market.close(STOCK, WEDNESDAY) + 0.1:.2f}\n"
    )
    copy.ingest()
    renewed = copy.backfill(FRIDAY, THURSDAY, names=["ladder"])
    assert [work.day for work in renewed] == [TUESDAY, WEDNESDAY, THURSDAY]
    expected = sum(
        weight * market.profit(s, MONDAY, TUESDAY, curves=curves) / market.dirty(s, MONDAY)
        for s, weight in LADDER.items()
    )
    assert outcome(copy, "ladder", MONDAY) == pytest.approx(expected, abs=1e-9)
    # Thursday has a stock's bar and no curve, and the last yields must not stand for it.
    assert outcome(copy, "ladder", WEDNESDAY) is None
    assert "missing_data.day" in codes(copy, "ladder", THURSDAY)
