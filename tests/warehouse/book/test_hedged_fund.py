"""A fund that is hedged with index futures and delivers a file each day, on simulated data."""

import shutil
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import tickvar
from flows.arrivals import awaited
from flows.cli import cli
from flows.cli.status import read_status
from flows.cli.stress import stress
from flows.cli.what_if import what_if
from tests.markets import settings_text, simulated_trades
from tests.project import Project
from tickvar.errors import ReadError
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import instrument
from tickvar.settings.stress import Period
from tickvar.study.design import Design
from warehouse.book import statements as positions
from warehouse.study import read_study

DAYS = Calendar().between(date(2022, 11, 1), date(2024, 1, 24))
STOCKS, INDEX = ["600016.SH", "600036.SH", "601166.SH"], "000905.SH"
CONTRACTS = [f"IC{month}.CFX" for month in (*range(2306, 2313), 2401, 2402, 2403)]
JANUARY, FEBRUARY, MARCH = CONTRACTS[-3:]
EXPIRY, LISTING = date(2024, 1, 19), date(2024, 1, 22)  # of January's, and of March's
START, BASIS = date(2024, 1, 17), 0.003
DAILY = {"window_days": 260}
FUND = '[portfolios.book]\npositions = "held"\ndaily = { window_days = 260 }\n'


def simulated_bars():
    """Two contracts trade at a time. Each stands 3% below the last, so a splice would jump."""
    random = np.random.default_rng(3)
    index = 6000 * np.exp(np.cumsum(0.012 * random.standard_normal(len(DAYS))))
    own = np.exp(np.cumsum(0.006 * random.standard_normal((3, len(DAYS))), axis=1))
    cash = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DAYS, "close": close.round(2)})
        for symbol, close in zip([*STOCKS, INDEX], [*(index / 200 * own), index], strict=True)
    )
    fair = index * np.exp(np.cumsum(BASIS * random.standard_normal(len(DAYS))))
    expiries = [date(2023, 4, 21), date(2023, 5, 19), *(instrument(c).expiry for c in CONTRACTS)]
    futures = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DAYS, "settle": (fair * 0.97**n * 5).round() / 5})
        .with_columns(pre_settle=pl.col("settle").shift(), close=pl.col("settle") + 8)
        .filter(pl.col("date").is_between(expiries[n], expiries[n + 2], closed="right"))
        for n, symbol in enumerate(CONTRACTS)
    )
    unsettled = (pl.col("symbol") == JANUARY) & (pl.col("date") == EXPIRY)
    return cash, futures.with_columns(settle=pl.when(~unsettled).then("settle"))


CASH, FUTURES = simulated_bars()
PRICES = {(symbol, day): close for symbol, day, close in CASH.rows()} | {
    (symbol, day): 200 * (settle or close) for symbol, day, settle, _, close in FUTURES.rows()
}


def held_at_close(day):
    shares = {symbol: 100_000 + 1000 * day.day * n for n, symbol in enumerate(STOCKS)}
    return shares | {JANUARY if day < EXPIRY else FEBRUARY: -6}


def worth(held, day):
    return {symbol: count * PRICES[symbol, day] for symbol, count in held.items()}


def loaded_with(folder, until=date.max, futures=FUTURES):
    project = Project(folder, FUND)
    for name, rows in {"cash": CASH, "futures": futures}.items():
        rows.filter(pl.col("date") <= until).write_csv(project.inbox / f"{name}.csv")
    (folder / "held").mkdir()
    for day in (day for day in DAYS if START <= day <= until):
        held = held_at_close(day)
        lines = [f"{s},{held[s]},{yuan:.2f}\n" for s, yuan in worth(held, day).items()]
        text = "证券代码,股票余额,最新市值\n" + "".join(lines)
        (folder / "held" / f"880012345678_{day:%Y%m%d}.csv").write_text(text, encoding="gbk")
    project.ingest()
    return project


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    project = loaded_with(tmp_path_factory.mktemp("fund"))
    project.backfill(START, DAYS[-1])
    return project


@pytest.fixture
def copy(fund, tmp_path):
    shutil.copytree(fund.folder, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


def headline(project, name="book"):
    return project.query(
        """SELECT run_date, trade_date, var, es, realized_return FROM forecasts
        WHERE portfolio = $name AND model = 'headline' AND level = 0.99 ORDER BY ALL""",
        name=name,
    )


def test_outcomes_follow_settlements_through_a_roll_and_the_hedge_lowers_var(fund):
    made = headline(fund)
    assert made["run_date"].to_list() == DAYS[-6:]
    for day, after, _, _, outcome in made.rows()[:-1]:
        before, later = (worth(held_at_close(day), on) for on in (day, after))
        profit = sum(later.values()) - sum(before.values())
        assert outcome == pytest.approx(profit / sum(before[s] for s in STOCKS), abs=1e-12)
    hedge = fund.query("FROM risk_contributions WHERE symbol LIKE 'IC%'")
    assert (len(hedge), hedge["var_contribution"].max() < 0) == (18, True)
    assert fund.query("SELECT max(stand_in) FROM holdings").item() == 0
    assert fund.query("FROM run_notices WHERE severity <> 'note'").is_empty()
    notes = fund.query("FROM run_notices WHERE code = 'stand_in.contract' ORDER BY trade_date")
    own = len(FUTURES.filter(pl.col("symbol") == FEBRUARY, pl.col("date") < date(2024, 1, 1)))
    assert f"borrows {1 - own / 260:.0%} of its history" in notes["message"][-1]


def test_one_day_with_no_later_data_equals_the_backfill_and_other_contracts_make_it_stale(
    fund, tmp_path
):
    cut = loaded_with(tmp_path, EXPIRY, FUTURES.filter(pl.col("symbol") != CONTRACTS[0]))
    cut.backfill(EXPIRY)
    whole, figures = headline(fund).filter(run_date=EXPIRY), ["var", "es"]
    assert headline(cut)[figures].rows() != whole[figures].rows()
    FUTURES.filter(symbol=CONTRACTS[0]).write_csv(cut.inbox / "earlier.csv")
    cut.ingest()
    assert cut.query("FROM stale_runs")["trade_date"].to_list() == [EXPIRY]
    [work] = cut.backfill(EXPIRY)
    assert CONTRACTS[0] in work.reason
    assert headline(cut)[figures].rows() == whole[figures].rows()


def test_the_library_agrees_keeps_basis_risk_and_drops_an_expired_contract(copy):
    weights = {INDEX: 1.0, JANUARY: -1.0}
    copy.configure(settings_text(weights, name="basis", daily=DAILY))
    copy.backfill(START, LISTING)
    stored = headline(copy, "basis")
    bars = pl.concat(tickvar.read_bars(path) for path in sorted(copy.inbox.iterdir()))
    made = tickvar.forecast(bars, weights, start=DAYS[-5], **DAILY).forecasts
    made = made.filter(model="headline", level=0.99).select(stored.columns).head(len(stored))
    assert made["var"].to_list() == stored["var"].to_list()
    assert made["realized_return"].to_numpy() == pytest.approx(stored["realized_return"], abs=1e-9)
    hedged, bare = stored["var"][0], stored["var"][-1]
    assert hedged == pytest.approx(2.33 * BASIS, rel=0.4)
    assert bare == pytest.approx(2.33 * 0.012, rel=0.4)
    named = copy.query("FROM run_notices WHERE code = 'positions.expired' ORDER BY trade_date")
    assert named["trade_date"].to_list() == [EXPIRY, LISTING]
    plan, _ = read_study(copy.warehouse, copy.settings, Design("basis", DAYS[0], START, DAYS[-1]))
    assert (plan.requests[0].window.first_day, plan.requests[0].window.day) == (DAYS[0], EXPIRY)


def test_a_contract_held_on_its_listing_day_is_valued_at_its_neighbour_and_has_an_outcome(copy):
    (copy.folder / "new.csv").write_text(f"date,symbol,shares\n{LISTING},{MARCH},-2\n")
    copy.configure(FUND.replace('"held"', '"new.csv"\nvalue = 1e7'))
    copy.backfill(EXPIRY)
    weight = -2 * PRICES[FEBRUARY, EXPIRY] / 1e7
    [(settle, before)] = FUTURES.filter(symbol=MARCH, date=LISTING)["settle", "pre_settle"].rows()
    [outcome] = headline(copy).filter(run_date=EXPIRY)["realized_return"]
    assert outcome == pytest.approx(weight * (settle / before - 1))
    [message] = copy.query("FROM runs WHERE trade_date = $day", day=EXPIRY)["message"]
    assert f"is valued at that of {FEBRUARY}" in message
    assert "has no daily bar of its own" in message


def test_ten_days_stressed_var_replays_and_shocks_take_the_future(copy):
    assert copy.measure(DAYS[-1]).failures == ()
    risks = copy.query("FROM book_risk WHERE level = 0.99 ORDER BY measure")
    assert risks["horizon", "stand_in_share"].rows() == [("10d", 0), ("1d", 0)]
    spans = {"index": (DAYS[10], DAYS[40]), "contracts": (date(2023, 7, 3), date(2023, 9, 28))}
    periods = {name: Period(start=start, end=end) for name, (start, end) in spans.items()}
    made = stress(copy.settings, "book", periods, {"all": -0.05})
    early, late = (replay.holdings[-1] for replay in made.replays)
    assert early.period_return == pytest.approx(
        PRICES[INDEX, DAYS[40]] / PRICES[INDEX, DAYS[9]] - 1
    )
    daily = FUTURES.filter(pl.col("date").is_between(*spans["contracts"])).unique("date")
    chained = (daily["settle"] / daily["pre_settle"]).product() - 1
    assert late.period_return == pytest.approx(chained, abs=1e-3)
    assert ("no move in the basis" in early.note, "similar time" in late.note) == (True, True)
    assert sum(held.loss for held in made.shock.holdings) == pytest.approx(
        0.05 * made.book.exposures.sum()
    )
    by_index = stress(copy.settings, "book", {}, {INDEX: -0.1}).shock.holdings
    assert [held.period_return for held in by_index] == [0, 0, 0, -0.1]


def test_what_if_finds_the_number_of_contracts_with_the_least_var(fund):
    best = what_if(fund.settings, "book", {}, {}, hedge_with=FEBRUARY)
    assert not best.stored_differs
    held = worth(held_at_close(DAYS[-1]), DAYS[-1])
    # The stocks have a beta of one, and the future has basis risk beside the index's.
    ratio = 0.012**2 / (0.012**2 + BASIS**2) * sum(held[s] for s in STOCKS)
    assert best.hedge.position == pytest.approx(-ratio / PRICES[FEBRUARY, DAYS[-1]], abs=2)
    for more in (-1, 1):
        other = what_if(fund.settings, "book", {}, {FEBRUARY: best.hedge.contracts + more})
        assert other.after.risk["var"][-1] > best.after.risk["var"][-1]
    for typed, words in [("IC2401", "expired on 2024-01-19"), ("600016", "no futures contract")]:
        done = CliRunner().invoke(cli, ["--config", str(fund.config), "what-if", "--hedge", typed])
        assert words in done.output + str(done.exception)


def test_a_folder_is_parsed_once_and_a_changed_or_missing_file_is_noticed(copy, monkeypatch):
    assert copy.plan(DAYS[-1])[0].reason is None
    parsed, parse = [], positions.statements_in
    monkeypatch.setattr(
        positions, "statements_in", lambda p, *a, **k: parsed.append(p) or parse(p, *a, **k)
    )
    first, *_, last = sorted((copy.folder / "held").iterdir())
    last.write_bytes(last.read_bytes().replace(b",-6,", b",-7,"))
    assert "the holdings changed" in copy.plan(DAYS[-1])[0].reason
    assert parsed == [last]
    for cache in (copy.folder / "tickvar.duckdb.positions").iterdir():
        assert "880012345678" not in pl.read_parquet(cache).write_json()
        cache.write_bytes(b"damaged")
    last.unlink()
    [late] = awaited(copy.settings, ["book"], DAYS[-1])
    assert f"close of {DAYS[-2]}, 1 trading day(s) out of date" in late.words
    shutil.copy(first, first.with_name(f"again_{START}.csv"))
    with pytest.raises(ReadError, match=f"both give the book for {START}"):
        copy.plan(DAYS[-1])


def test_what_is_not_covered_is_said_first_and_a_book_of_nothing_else_has_no_var(copy):
    (copy.folder / "held.csv").write_text(f"symbol,weight\n{STOCKS[0]},0.6\n00700.HK,0.2\n")
    copy.configure(FUND.replace('"held"', '"held.csv"'))
    copy.backfill(DAYS[-1])
    last = {"day": DAYS[-1]}
    [message] = copy.query("FROM runs WHERE trade_date = $day", **last)["message"]
    assert message.startswith("The figures are partial, since 20% of net assets is not covered")
    [share] = copy.query("FROM risk_sources WHERE run_date = $day", **last)["uncovered_share"]
    assert share == pytest.approx(0.25)
    (copy.folder / "held.csv").write_text("symbol,weight\n00700.HK,1\n")
    copy.backfill(DAYS[-1])
    assert headline(copy)["run_date"].max() < DAYS[-1]
    status = read_status(copy.settings, datetime(2024, 1, 24, 20).astimezone())
    assert f"book failed on {DAYS[-1]}." in status.problems
    assert "The whole book is not covered" in status.describe()


def test_within_the_day_a_future_follows_its_own_data_or_else_its_index(tmp_path):
    days, trades = simulated_trades(4, trades_per_day=500)
    future, keys = "IF1406.CFX", {"horizons": ["30m"], "window_days": 3, "models": ["historical"]}
    project = Project(tmp_path, settings_text({STOCKS[0]: 1.0, future: -0.5}, intraday=keys))
    trades.filter(symbol=STOCKS[0]).write_csv(project.inbox / "stock.csv")
    level = trades.filter(symbol=STOCKS[1]).with_columns(price=(pl.col("price") * 200).round())
    for symbol in ("000300.SH", future):
        level.with_columns(symbol=pl.lit(symbol)).write_csv(project.inbox / f"{symbol}.csv")
        project.ingest()
        assert len(project.query("FROM stale_runs")) == (symbol == future)
        project.backfill(days[-1])
        held = dict(project.query("SELECT symbol, weight FROM holdings").rows())
        assert held == {STOCKS[0]: 1.0, symbol: -0.5}
        [(status, message)] = project.query("SELECT status, message FROM runs").rows()
        assert (status, "follows its index" in message) == ("completed", symbol != future)
