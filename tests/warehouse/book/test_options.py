"""Books of options, on a market whose prices QuantLib made from a known path of volatility."""

import math
from datetime import date
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import tickvar
from flows.arrivals import awaited
from flows.cli.stress import stress
from flows.cli.stress_text import describe_stress
from flows.cli.what_if import what_if
from tests.markets import same_tables, settings_text
from tests.option_market import (
    CALL,
    CLOSES,
    CONTRACTS,
    DAYS,
    DISCOUNT,
    FUND,
    LOW_CALL,
    LOW_PUT,
    MOVES,
    PUT,
    RATE,
    VOLATILITY_MOVES,
    write_market,
)
from tests.project import Project
from tickvar.book.typed import parse_shocks
from tickvar.market.calendar import Calendar
from tickvar.settings.stress import Period

VALUE, SOLD = 3_000_000, -100
DAILY = {"window_days": 300, "models": ["headline", "fhs"]}
WEIGHTS = {FUND: 1.0, PUT.symbol: 0.02}
OTC_EXPIRY = date(2023, 9, 27)


def counted(folder, name, counts):
    lines = "".join(f"{symbol},{count}\n" for symbol, count in counts.items())
    (folder / f"{name}.csv").write_text(f"symbol,shares\n{lines}")
    daily = 'daily = { window_days = 300, models = ["headline", "fhs"] }\nlevels = [0.99]'
    return f'[portfolios.{name}]\npositions = "{name}.csv"\nvalue = {VALUE}\n{daily}\n'


def loaded(folder, **market):
    project = Project(folder)
    project.configure(
        counted(folder, "book", {CALL.symbol: SOLD, PUT.symbol: SOLD})
        + settings_text(WEIGHTS, "levels = [0.99]", "weights", daily=DAILY)
    )
    write_market(project.inbox, **market)
    project.ingest()
    return project


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = loaded(tmp_path_factory.mktemp("options"))
    project.backfill(DAYS[-3], DAYS[-1])
    assert project.measure(DAYS[-1]).failures == ()
    return project


def newest(project, table, name="book"):
    sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day"
    return project.query(sql, name=name, day=DAYS[-1])


def straddle(row=-1, **scenario):
    return SOLD * (CALL.worth(row, **scenario) + PUT.worth(row, **scenario))


def test_the_series_recover_the_volatility_and_the_forward(project):
    series = project.query("FROM factor_series ORDER BY trade_date")
    for point in ("1W", "1M", "3M"):
        moves = series.filter(symbol=f"{FUND}-{point}.VOL")["move"].to_numpy()
        # Prices are kept to eight places, which is little of the time value near an expiry.
        assert moves[1:] == pytest.approx(VOLATILITY_MOVES[1:], abs=5e-4)
    for still in ("LOW.VOL", "HIGH.VOL", "BASIS.FWD"):  # The ex-date is among the days.
        assert series.filter(symbol=f"{FUND}-{still}")["move"].abs().max() < 5e-5
    forwards = series.filter(symbol=f"{FUND}-{CALL.expiry:%Y%m%d}.FWD")["level"].to_numpy()
    assert forwards == pytest.approx(DISCOUNT * CLOSES[-len(forwards) :])


def test_outcomes_are_the_contracts_profits_and_an_ex_date_is_no_loss(project):
    sql = "FROM forecasts WHERE portfolio = 'book' AND model = 'fhs' ORDER BY trade_date"
    expected = [(straddle(row) - straddle(row - 1)) / VALUE for row in (-2, -1)]
    assert project.query(sql)["realized_return"][:2].to_list() == pytest.approx(expected, abs=1e-8)


def straddle_var(moves, changes):
    scenarios = zip(np.expm1(moves), np.expm1(changes), strict=True)
    worths = [straddle(move=m, volatility_move=v, sessions_on=1) for m, v in scenarios]
    return (straddle() - np.quantile(worths, 0.01, method="weibull")) / VALUE


def test_a_book_with_little_delta_gets_a_sound_var(project):
    made = dict(newest(project, "forecasts")["model", "var"].rows())
    variances = [np.mean(MOVES[-309:-9] ** 2)]
    for move in MOVES[-309:]:
        variances.append(0.94 * variances[-1] + 0.06 * move**2)
    rescaled = MOVES[-309:] * np.sqrt(variances[-1] / np.array(variances[:-1]))
    assert made["fhs"] == pytest.approx(straddle_var(rescaled, VOLATILITY_MOVES[-309:]), rel=0.01)
    # The headline follows the last weeks' volatility too, so the truth is taken at that.
    random = np.random.default_rng(1)
    moves = np.sqrt(variances[-1]) * random.standard_normal(2000)
    true = straddle_var(moves, 0.03 * random.standard_normal(2000) - moves)
    assert (var := made["headline"]) == pytest.approx(true, rel=0.25)
    assert newest(project, "risk_contributions")["var_contribution"].sum() == pytest.approx(var)


def test_greeks_in_yuan_are_quantlib_s(project):
    made = newest(project, "sensitivities").filter(symbol=PUT.symbol)
    oracle, units = PUT.calculator(-1), SOLD * PUT.terms(-1)[1]
    forward, years = DISCOUNT * CLOSES[-1], (PUT.expiry - DAYS[-1]).days / 365
    assert dict(made["measure", "value_yuan"].rows()) == pytest.approx(
        {
            "delta": units * oracle.deltaForward() * forward,
            "gamma": units * oracle.gammaForward() * forward**2 / 100,
            "vega": units * oracle.vega(years) / 100,
            "theta": SOLD * (PUT.worth(-1, sessions_on=1) - PUT.worth(-1)),
        }
    )


def test_the_grid_and_shocks_revalue_in_full(project):
    grid = newest(project, "option_grid")["underlying_move", "volatility_move", "profit_yuan"]
    assert len(grid) == 28
    for move, change, profit in grid.rows():
        expected = straddle(move=move, volatility_move=change) - straddle()
        assert profit == pytest.approx(expected, abs=0.01)
    expected = (straddle() - straddle(move=-0.1, volatility_move=0.5)) / VALUE
    for typed in (["all=-10%", "vol=+50%"], ["510050=-10%", "vol:510050=+50%"]):
        made = stress(project.settings, "book", {}, parse_shocks(typed))
        assert made.shock.loss == pytest.approx(expected)
    assert "Sensitivities: delta" in describe_stress(made)


def test_a_replay_moves_the_volatility_too(project):
    period = {"spring": Period(start=DAYS[100], end=DAYS[120])}
    [made] = stress(project.settings, "book", period, {}).replays
    move, change = (math.expm1(own[100:121].sum()) for own in (MOVES, VOLATILITY_MOVES))
    assert made.loss == pytest.approx(
        (straddle() - straddle(move=move, volatility_move=change)) / VALUE, rel=1e-4
    )
    assert made.notes == []


def test_what_if_trades_contracts_and_the_first_one_makes_no_jump(project):
    closed = what_if(project.settings, "book", {}, {CALL.symbol: 50, PUT.symbol: 50})
    assert closed.after.at(0.99, "var") == pytest.approx(closed.before.at(0.99, "var") / 2)
    sold, tiny = ({PUT.symbol: -WEIGHTS[PUT.symbol] + left} for left in (0, 1e-7))
    linear, curved = (what_if(project.settings, "weights", own, {}).after for own in (sold, tiny))
    assert (linear.book.linear, curved.book.linear) == (True, False)
    assert curved.at(0.99, "var") == pytest.approx(linear.at(0.99, "var"), rel=0.005)


def test_daily_runs_that_never_saw_later_files_give_the_backfill_s_tables(project, tmp_path):
    daily = loaded(tmp_path, last=DAYS[-3])
    daily.backfill(DAYS[-3])
    write_market(daily.inbox, contracts=(), last=DAYS[-2])
    daily.ingest()
    late = awaited(daily.settings, ["book"], DAYS[-2])
    assert [each.words.split()[0] for each in late] == [CALL.symbol, PUT.symbol]
    write_market(daily.inbox)
    daily.ingest()
    assert {work.plan.day for work in daily.backfill(DAYS[-3], DAYS[-1])} == set(DAYS[-2:])
    same_tables(daily.results(), project.results())
    sql = "SELECT * EXCLUDE (changed_at) FROM factor_series ORDER BY ALL"
    assert daily.query(sql).equals(project.query(sql))


def test_the_library_agrees_with_the_warehouse(project):
    bars = pl.concat(
        (tickvar.read_bars(project.inbox / f"{name}.parquet") for name in ("510050", "options")),
        how="diagonal_relaxed",
    )
    terms = project.inbox / "instruments.parquet"
    made = tickvar.forecast(bars, WEIGHTS, levels=[0.99], securities=terms, **DAILY).forecasts
    stored = newest(project, "forecasts", "weights")
    assert dict(made["model", "var"].rows()) == pytest.approx(dict(stored["model", "var"].rows()))


@pytest.fixture(scope="module")
def sparse(tmp_path_factory):
    """Only two held contracts are loaded, and one of them is priced below its payoff."""
    project = Project(tmp_path_factory.mktemp("sparse"))
    write_market(project.inbox, contracts=[PUT, LOW_CALL])
    bars = pl.read_parquet(path := project.inbox / "options.parquet")
    wrong = (pl.col("order_book_id") == str(LOW_CALL.code)) & (pl.col("date") == DAYS[-1])
    bars.with_columns(close=pl.when(wrong).then(3.0 + CLOSES[-1]).otherwise("close")).write_parquet(
        path
    )
    (project.inbox / "securities.csv").write_text(
        "symbol,kind,underlying,option_type,strike,expiry,multiplier\n"
        f"MYPUT1.OTC,option,510300.SH,put,4.0,{OTC_EXPIRY},10000\n"
    )
    other = {
        "symbol": "510300.SH",
        "date": DAYS,
        "close": 4 * np.exp(np.cumsum(MOVES) - MOVES.sum()),
    }
    pl.DataFrame(other).write_csv(project.inbox / "510300.csv")
    books = {
        "book": {PUT.symbol: SOLD},
        "wrong": {LOW_CALL.symbol: 1},
        "private": {"MYPUT1.OTC": SOLD},
        "partial": {FUND: 1_000_000, LOW_PUT.symbol: SOLD},
    }
    project.configure("".join(counted(project.folder, *book) for book in books.items()))
    project.ingest()
    project.backfill(DAYS[-2], DAYS[-1])
    return project


def codes(project, name):
    sql = "FROM run_notices WHERE portfolio = $name AND trade_date = $day"
    return set(project.query(sql, name=name, day=DAYS[-1])["code"])


def test_with_only_the_held_contract_it_says_what_it_assumed(sparse):
    assert codes(sparse, "book") >= {"option.no_parity", "option.assumed_moves"}
    fall = math.expm1(0.012 * NormalDist().inv_cdf(0.01))
    true = SOLD * (PUT.worth(-1) - PUT.worth(-1, move=fall, sessions_on=1)) / VALUE
    [var] = newest(sparse, "forecasts").filter(model="headline")["var"]
    assert var == pytest.approx(true, rel=0.3)
    [made] = stress(
        sparse.settings, "book", {"p": Period(start=DAYS[100], end=DAYS[120])}, {}
    ).replays
    assert made.status == "complete"
    assert "assumed moves" in made.notes[0]


def test_a_price_that_breaks_a_bound_is_named_and_still_has_risk(sparse):
    assert "option.bound" in codes(sparse, "wrong")
    assert newest(sparse, "forecasts", "wrong")["var"].min() > 0


def test_an_option_off_the_exchanges_is_valued_from_its_terms(sparse):
    assert "option.no_price" in codes(sparse, "private")
    [level] = sparse.query("FROM factor_series WHERE symbol = '510300.SH-REALIZED.VOL'").filter(
        trade_date=DAYS[-1]
    )["level"]
    assert level == pytest.approx(0.012 * math.sqrt(244), rel=0.2)
    years = (OTC_EXPIRY - DAYS[-1]).days / 365
    growth = math.exp(RATE * years)
    deviation = level * math.sqrt((len(Calendar().between(DAYS[-1], OTC_EXPIRY)) - 1) / 244)
    price = ql.blackFormula(ql.Option.Put, 4.0, 4 * growth, deviation, 1 / growth)
    [weight] = newest(sparse, "holdings", "private")["weight"]
    assert weight == pytest.approx(SOLD * 10_000 * price / VALUE)
    sql = "FROM forecasts WHERE portfolio = 'private' AND status = 'resolved'"
    assert np.sign(sparse.query(sql)["realized_return"][0]) == np.sign(MOVES[-1])


def test_an_option_with_no_terms_makes_the_figure_partial(sparse):
    assert newest(sparse, "forecasts", "partial")["partial"].all()


def test_an_expired_contract_is_named_and_not_carried(project):
    gone = CONTRACTS[0].symbol
    with pytest.raises(tickvar.UsageError, match=gone):
        what_if(project.settings, "book", {}, {gone: 1})
