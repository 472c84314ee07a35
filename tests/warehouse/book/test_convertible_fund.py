"""A fund of convertibles, from its files to every measure, and the four guarantees on it."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from flows.cli.stress import stress
from flows.cli.what_if import what_if
from tests.markets import same_tables, settings_text
from tests.project import Project
from tickvar.book.typed import parse_shocks
from tickvar.market.calendar import Calendar
from tickvar.pricing.convertibles import CURVE

DAYS = Calendar().before(date(2023, 6, 16), 330)
RISEN, WILD, WEAK, YOUNG, CALLED, ALONE, UNHELD = (f"11305{n}.SH" for n in range(7))
# Each bond's first day, its conversion value on the first and last days, and its last price.
BONDS = {
    RISEN: (0, 55, 200, 202),
    WILD: (0, 100, 140, 210),
    WEAK: (0, 60, 50, 85),
    YOUNG: (-2, 100, 100, 118),
    CALLED: (0, 100, 135, 136),
    ALONE: (0, 100, 100, 115),
    UNHELD: (0, 100, 100, 115),
}
STOCKS = {bond: f"60001{n}.SH" for n, bond in enumerate(BONDS)}
FLOOR, COUPON = 90.0, 2.0
WEIGHTS = dict.fromkeys([RISEN, WILD, WEAK, YOUNG, CALLED, ALONE], 0.15) | {STOCKS[RISEN]: 0.1}
DAILY = {"window_days": 300, "models": ["headline", "historical", "fhs"]}
SETTINGS = (
    f"[stress.spring]\nstart = {DAYS[100]}\nend = {DAYS[120]}\n"
    + settings_text(WEIGHTS, "levels = [0.99]\nvalue = 1e8", daily=DAILY)
    + settings_text({RISEN: 1.0}, "levels = [0.95]", "risen", daily=DAILY)
)


def simulated():
    """The stocks' bars and the bonds'. WEAK pays a coupon on the last day."""
    random, stocks, bonds = np.random.default_rng(5), [], []
    shared = random.normal(0, 0.002, len(DAYS))
    for bond, (first, start, end, last_price) in BONDS.items():
        moves = random.normal(0, 0.02, len(DAYS))
        # RISEN's stock makes its whole climb in the last forty days but ten.
        climb = np.zeros(len(DAYS))
        climb[slice(-40, -10) if bond == RISEN else slice(1, None)] = 1
        moves += (np.log(end / start) - moves.sum()) * climb / climb.sum()
        closes = (start * np.exp(np.cumsum(np.clip(moves, -0.09, 0.09)))).round(2)
        stocks.append(pl.DataFrame({"symbol": STOCKS[bond], "date": DAYS, "close": closes}))
        premium = np.exp(np.cumsum(shared + random.normal(0, 0.004, len(DAYS))))
        prices = CURVE.growth(CURVE.equity_part(closes[0], FLOOR), closes / closes[0]) * premium
        prices = (last_price * prices / prices[-1]).round(3)
        previous = np.append(prices[0], prices[:-1])
        if bond == WEAK:
            prices[-1], previous[-1] = prices[-1] - COUPON, previous[-1] - COUPON
        columns = {"close": prices, "previous_close": previous, "conversion_value": closes}
        rows = pl.DataFrame({"symbol": bond, "date": DAYS, **columns, "bond_floor": FLOOR})
        bonds.append(rows[first : -2 if bond == CALLED else None])
    return pl.concat(stocks), pl.concat(bonds)


STOCK_BARS, BOND_BARS = simulated()
SECURITIES = pl.concat(
    [
        pl.DataFrame({"symbol": list(STOCKS), "underlying": list(STOCKS.values())})
        .remove(symbol=ALONE)
        .with_columns(expiry=pl.when(pl.col("symbol") == CALLED).then(DAYS[-3])),
        pl.DataFrame({"symbol": [STOCKS[RISEN], STOCKS[WILD]], "industry": ["Banks", "Steel"]}),
    ],
    how="diagonal",
)


def load(project, name, chosen):
    STOCK_BARS.filter(chosen).write_csv(project.inbox / f"stocks-{name}.csv")
    held = BOND_BARS.filter(chosen, pl.col("symbol") != UNHELD)
    held.write_csv(project.inbox / f"bonds-{name}.csv")
    SECURITIES.write_csv(project.inbox / "securities.csv")
    project.ingest()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("convertibles"), SETTINGS)
    load(project, "all", True)
    project.backfill(DAYS[-2], DAYS[-1])
    assert project.measure(DAYS[-1]).failures == ()
    return project


def newest(project, table, name="book"):
    sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day"
    return project.query(sql, name=name, day=DAYS[-1])


def last(bond, column):
    return BOND_BARS.filter(symbol=bond)[column][-1]


def along_the_curve(bond, move):
    return CURVE.growth(CURVE.equity_part(last(bond, "conversion_value"), FLOOR), 1 + move) - 1


def test_the_outcome_is_the_bonds_own_return_and_a_coupon_is_no_loss(project):
    assert project.query("FROM runs WHERE status <> 'completed'").is_empty()
    held = [bond for bond in BONDS if bond in WEIGHTS and bond != CALLED]
    expected = sum(0.15 * (last(b, "close") / last(b, "previous_close") - 1) for b in held)
    expected += 0.1 * STOCK_BARS.filter(symbol=STOCKS[RISEN])["close"].pct_change()[-1]
    sql = "FROM forecasts WHERE portfolio = 'book' AND status = 'resolved' AND model = 'headline'"
    assert project.query(sql)["realized_return"].item() == pytest.approx(expected)


def test_a_bond_that_has_become_a_share_has_a_share_s_risk_and_baselines_see_its_past(project):
    var = dict(newest(project, "forecasts", "risen")["model", "var"].rows())
    past = BOND_BARS.filter(symbol=RISEN)["close"].pct_change().tail(250)
    assert var["historical"] == pytest.approx(-np.quantile(past, 0.05))
    assert var["historical"] < 0.015
    assert var["headline"] > 0.025  # Its stock's is 1.645 x 2%.


def test_the_run_names_what_it_assumes_leaves_out_and_cannot_see(project):
    notices = project.query(
        "FROM run_notices WHERE portfolio = 'book' AND trade_date = $day", day=DAYS[-1]
    )
    said = notices.filter(pl.col("kind").is_in(["convertible", "positions"]))["message"]
    loss = 1 - last(WILD, "conversion_value") / last(WILD, "close")
    expected = {
        WILD: f"A call would take {loss:.0%} off its price",
        WEAK: "below its bond floor of 90.00",
        YOUNG: "Convertibles of 15% of net assets have a premium of their own on fewer than",
        CALLED: f"was called or matured, and its last day was {DAYS[-3]}",
        ALONE: "modelled on its own past returns",
    }
    assert len(said) == len(expected)
    for bond, words in expected.items():
        assert [words in message for message in said if bond in message] == [True]


def test_contributions_go_to_the_bonds_and_to_their_stocks_industries(project):
    parts = dict(newest(project, "risk_contributions")["symbol", "var_contribution"].rows())
    [var] = newest(project, "forecasts").filter(model="headline")["var"]
    assert set(parts) == set(WEIGHTS) - {CALLED}
    assert sum(parts.values()) == pytest.approx(var)
    assert parts[RISEN] > 5 * parts[WEAK]
    rows = newest(project, "industry_contributions").drop_nulls("industry")
    assert dict(rows["industry", "var_contribution"].rows()) == pytest.approx(
        {"Banks": parts[RISEN] + parts[STOCKS[RISEN]], "Steel": parts[WILD]}
    )


def test_delta_is_stored_in_yuan(project):
    deltas = newest(project, "sensitivities").filter(measure="delta")
    slopes = {b: along_the_curve(b, 1e-7) / 1e-7 for b in (RISEN, WILD, WEAK, YOUNG)}
    assert dict(deltas["symbol", "value_yuan"].rows()) == pytest.approx(
        {bond: 0.15e8 * slope for bond, slope in slopes.items()}, rel=1e-5
    )


def test_a_shock_to_a_stock_or_to_premiums_reaches_the_bonds(project):
    def moved(*texts):
        held = stress(project.settings, "book", {}, parse_shocks(texts)).shock.holdings
        return {own.symbol: own.period_return for own in held if abs(own.period_return) > 1e-12}

    assert moved(f"{STOCKS[WILD]}=-40%") == pytest.approx({WILD: along_the_curve(WILD, -0.4)})
    assert moved("premium=-5%") == pytest.approx(dict.fromkeys([RISEN, WILD, WEAK, YOUNG], -0.05))
    assert moved(f"premium:{WILD}=-20%") == pytest.approx({WILD: -0.2})


def test_a_replay_from_before_its_listing_follows_its_stock_and_says_what_is_assumed(project):
    rows = newest(project, "stress_holdings").filter(period="spring", symbol=YOUNG)
    closes = STOCK_BARS.filter(symbol=STOCKS[YOUNG])["close"]
    sql = "SELECT sum(move) FROM factor_series WHERE trade_date BETWEEN $start AND $end"
    sql += " AND symbol <> $called"
    others = project.query(sql, start=DAYS[100], end=DAYS[120], called=f"{CALLED}.PRM").item()
    premium = np.exp(others * 0.14 / (1 + 2 * 0.14))
    expected = (1 + along_the_curve(YOUNG, closes[120] / closes[99] - 1)) * premium - 1
    assert rows["period_return"].item() == pytest.approx(expected)
    assert f"assumed moves of {YOUNG}.PRM on 21" in rows["note"].item()


def test_a_replay_that_its_stock_lacks_names_the_stock(project):
    [note] = newest(project, "stress_holdings").filter(period="summer-2015", symbol=WILD)["note"]
    assert f"the data of {STOCKS[WILD]} does not cover" in note


def test_what_if_trades_bonds_at_their_price(project):
    made = what_if(project.settings, "book", {}, {WILD: 10_000})
    assert not made.stored_differs
    assert made.after.book.weights[WILD] == pytest.approx(0.15 + 10_000 * last(WILD, "close") / 1e8)
    assert (made.after.risk["var"] > made.before.risk["var"]).all()


def test_the_library_gives_the_same_figures(project):
    files = sorted(project.inbox.glob("*-all.csv"))
    bars = pl.concat(map(tickvar.read_bars, files), how="diagonal_relaxed")
    terms = project.inbox / "securities.csv"
    made = tickvar.forecast(bars, WEIGHTS, levels=[0.99], securities=terms, **DAILY).forecasts
    stored = newest(project, "forecasts")
    assert dict(made["model", "var"].rows()) == pytest.approx(dict(stored["model", "var"].rows()))


def test_daily_runs_with_no_later_data_give_the_backfill_s_tables(project, tmp_path):
    daily = Project(tmp_path, SETTINGS)
    load(daily, "early", pl.col("date") < DAYS[-1])
    daily.backfill(DAYS[-2])
    BOND_BARS.filter(symbol=UNHELD).write_csv(daily.inbox / "unheld.csv")
    load(daily, "last", pl.col("date") == DAYS[-1])
    # Neither the later day nor a bond that is not held makes the first day stale.
    assert [work.plan.day for work in daily.backfill(DAYS[-2], DAYS[-1])] == [DAYS[-1]] * 2
    same_tables(daily.results(), project.results())

    # A corrected conversion value changes no price, but it moves the next day's premium.
    row = BOND_BARS.filter(symbol=WILD, date=DAYS[200]).with_columns(conversion_value=300.0)
    row.write_csv(daily.inbox / "corrected.csv")
    daily.ingest()
    sql = f"SELECT move FROM factor_series WHERE symbol = '{WILD}.PRM' ORDER BY trade_date"
    changed = daily.query(sql)["move"].ne_missing(project.query(sql)["move"])
    assert changed.arg_true().to_list() == [201]
    [stale] = daily.backfill(DAYS[-1])
    assert stale.plan.name == "book"
