"""A fund's book: young listings, suspensions, a changed code and a bad bar, on simulated data."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from flows.cli.stress import stress
from flows.cli.stress_text import describe_stress
from flows.cli.what_if import what_if
from flows.cli.what_if_text import describe_what_if
from flows.summary import summarise
from tests.markets import same_tables, settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar
from warehouse.ingest.summary import IngestSummary

DAYS = Calendar().between(date(2022, 9, 1), date(2024, 2, 8))
SYMBOLS = [f"{600100 + n}.SH" for n in range(24)]
YOUNG, LISTING, AWAY, DECLARED, GONE, BAD, GAPPY = SYMBOLS[:7]
OLD_CODE, NEW_CODE, INDEX = "830799.BJ", "920799.BJ", "000905.SH"
HOLD, DAILY_KEYS = 'on_missing = "hold"', {"window_days": 250}
BOOK = dict.fromkeys([*SYMBOLS, NEW_CODE], 0.04)
START, CHANGE, BAD_DAY = DAYS[-10], DAYS[-40], DAYS[-3]


def simulated_bars():
    random = np.random.default_rng(7)
    market = 0.009 * random.standard_t(5, len(DAYS))
    moves = np.clip(market + 0.012 * random.standard_t(5, (25, len(DAYS))), -0.09, 0.09)
    closes = np.vstack([(50 * np.exp(moves.cumsum(axis=1))), 5000 * np.exp(market.cumsum())])
    rows = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DAYS, "close": close.round(2)})
        for symbol, close in zip([*SYMBOLS, NEW_CODE, INDEX], closes, strict=True)
    )
    symbol, day = pl.col("symbol"), pl.col("date")
    return rows.remove(
        ((symbol == YOUNG) & (day < DAYS[-60]))
        | ((symbol == LISTING) & (day < DAYS[-5]))
        | ((symbol == AWAY) & (day > DAYS[20]))
        | ((symbol == GONE) & (day > DAYS[-30]))
        | ((symbol == GAPPY) & day.is_between(DAYS[-100], DAYS[-81]))
    ).with_columns(
        tradestatus=1 - ((symbol == DECLARED) & (day > DAYS[-7])).cast(int),
        close=pl.when((symbol == BAD) & (day == BAD_DAY)).then(-1.0).otherwise("close"),
        symbol=pl.when((symbol == NEW_CODE) & (day < CHANGE))
        .then(pl.lit(OLD_CODE))
        .otherwise(symbol),
    )


BARS = simulated_bars()
SECURITIES = "symbol,name,industry,former_symbol\n" + "".join(
    f"{s},公司{n},{'银行' if n % 2 else '煤炭'},{OLD_CODE * (s == NEW_CODE)}\n"
    for n, s in enumerate(BOOK)
)


def loaded_with(folder, bars):
    project = Project(folder, settings_text(BOOK, HOLD, daily=DAILY_KEYS))
    bars.write_csv(project.inbox / "bars.csv")
    (project.inbox / "securities.csv").write_text(SECURITIES, encoding="utf-8")
    project.ingest()
    return project


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    project = loaded_with(tmp_path_factory.mktemp("fund"), BARS)
    project.backfill(START, DAYS[-1])
    return project


@pytest.fixture
def other(fund, tmp_path):
    def configured(weights, extra="", day=DAYS[-1], **daily):
        shutil.copy(fund.settings.warehouse, tmp_path)
        project = Project(
            tmp_path, settings_text(weights, extra, "other", daily=DAILY_KEYS | daily)
        )
        project.backfill(day)
        status, message = project.query("FROM runs WHERE portfolio = 'other'")[0, 2:4].row(0)
        return project, status, message

    return configured


def var_of(project, model="headline"):
    sql = "FROM forecasts WHERE portfolio = 'other' AND model = $model AND level = 0.99"
    return project.query(sql, model=model)["var"].item()


def test_every_day_has_a_whole_headline_whose_parts_add_up(fund):
    assert fund.query("FROM runs")["status"].to_list() == ["completed"] * 10
    assert fund.query("FROM run_notices WHERE kind = 'member_failed'").is_empty()
    assert "gjr+evt+factor" in fund.query("FROM fits WHERE stage = 'dependence'")["model"]
    for table in ("risk_contributions", "industry_contributions"):
        sums = fund.query(
            f"""SELECT var, sum(var_contribution) AS total
            FROM forecasts JOIN {table} USING (run_date, model, level)
            GROUP BY run_date, level, var"""
        )
        assert len(sums) == 30
        assert sums["total"].to_numpy() == pytest.approx(sums["var"].to_numpy())
    parts = fund.query("FROM risk_contributions WHERE level = 0.99 AND run_date = $d", d=START)
    by_symbol = dict(parts.select("symbol", "var_contribution").rows())
    for symbol in (AWAY, GONE, YOUNG, LISTING):
        assert by_symbol[symbol] > 0.6 * parts["var_contribution"].median()


def test_the_share_on_stand_ins_is_stored_and_a_changed_code_needs_none(fund):
    held = dict(
        fund.query("FROM holdings WHERE run_date = $d", d=DAYS[-1])["symbol", "stand_in"].rows()
    )
    assert [held[s] for s in (YOUNG, LISTING, AWAY, DECLARED, GONE)] == [1] * 5
    assert (held[GAPPY], held[NEW_CODE], held[SYMBOLS[-1]]) == (20 / 250, 0, 0)
    sources = fund.query("FROM risk_sources WHERE run_date = $d", d=DAYS[-1]).row(0, named=True)
    assert sources["stand_in_share"] == pytest.approx(sum(held.values()) / 25)
    assert 0.8 < sources["market_share"] <= 1


def test_a_day_resolves_on_the_rest_while_a_small_holding_has_no_return(fund):
    rows = fund.query("FROM forecasts WHERE model = 'headline' AND level = 0.99 ORDER BY made_at")
    assert rows["status"].to_list() == ["resolved"] * 9 + ["open"]
    # The bad bar's own day, and the day that starts from it.
    assert rows["missing_share"][:-1].to_list() == pytest.approx([0] * 6 + [0.04, 0.04, 0])
    traded = BARS.filter(tradestatus=1).filter(pl.col("symbol").is_in(list(BOOK)))
    direct = traded.with_columns(move=pl.col("close").pct_change().over("symbol"))
    direct = direct.remove((pl.col("symbol") == BAD) & pl.col("date").is_in(DAYS[-3:-1]))
    direct = direct.group_by(trade_date="date").agg(direct=0.04 * pl.col("move").sum())
    known = rows.join(direct, on="trade_date")
    assert len(known) == 9
    assert known["realized_return"].to_numpy() == pytest.approx(known["direct"].to_numpy())


def test_such_a_day_resolves_again_when_the_data_comes_and_waits_if_more_is_missing(fund, tmp_path):
    shutil.copytree(fund.folder, tmp_path, dirs_exist_ok=True)
    project = Project(tmp_path)
    large = settings_text({BAD: 0.06, SYMBOLS[-1]: -0.94}, HOLD, "large", daily=DAILY_KEYS)
    project.configure(project.config.read_text() + large)
    project.backfill(DAYS[-4], names=["large"])
    sql = """SELECT status, missing_share, realized_return FROM forecasts
        WHERE trade_date = $day AND model = 'fhs' AND level = 0.99 ORDER BY portfolio"""
    small, large = project.query(sql, day=BAD_DAY).rows()
    assert large == ("open", None, None)

    before = BARS.filter(symbol=BAD, date=DAYS[-4])["close"].item()
    mended = pl.when(pl.col("close") < 0).then(round(0.95 * before, 2)).otherwise("close")
    BARS.with_columns(close=mended).write_csv(project.inbox / "bars.csv")
    project.ingest()
    again, large = project.query(sql, day=BAD_DAY).rows()
    assert (again[:2], large[:2]) == (("resolved", 0), ("resolved", 0))
    assert again[2] - small[2] == pytest.approx(0.04 * -0.05, rel=0.01)


def test_single_days_on_cut_data_give_the_backfill_s_numbers_and_running_again_changes_nothing(
    fund, tmp_path
):
    # The book must have seen each of its symbols, so the cut is after the last listing.
    cut = loaded_with(tmp_path / "cut", BARS.filter(pl.col("date") <= DAYS[-4]))
    for day in (DAYS[-4], START):
        cut.backfill(day)
    for table in ("internal.forecasts", "risk_contributions", "risk_sources", "holdings"):
        sql = f"FROM {table} WHERE run_date IN ($first, $second) ORDER BY ALL"
        made = [project.query(sql, first=START, second=DAYS[-4]) for project in (cut, fund)]
        assert len(made[0]) > 0
        assert made[0].equals(made[1]), table
    again = Project(shutil.copytree(fund.folder, tmp_path / "again"))
    assert again.backfill(START, DAYS[-1]) == []
    again.backfill(START, DAYS[-1], forced="again")
    same_tables(again.results(), fund.results())
    assert again.query("FROM replaced_forecasts").is_empty()


def test_the_library_agrees_on_such_a_book_with_less_than_a_window(other, tmp_path):
    weights = dict.fromkeys([s for s in SYMBOLS if s not in (BAD, DECLARED)], 0.05)
    project, _, message = other(weights, f'{HOLD}\nproxy = "{INDEX}"', window_days=1000)
    assert "The next-day window is short" in message
    closes = BARS.pivot("symbol", index="date", values="close").sort("date")
    moves = [
        pl.when(pl.col(s).is_not_null()).then(pl.col(s).forward_fill().pct_change())
        for s in [*weights, INDEX]
    ]
    made = tickvar.forecast(closes.select("date", *moves), weights, proxy=INDEX).forecasts
    for model in ("headline", "historical"):
        own = made.filter(model=model, level=0.99)["var"].item()
        assert own == pytest.approx(var_of(project, model), rel=1e-9)


def test_the_summary_fits_a_screen_and_the_book_has_every_measure(fund, tmp_path):
    project = Project(shutil.copytree(fund.folder, tmp_path / "copy"))
    assert project.measure(DAYS[-1]).failures == ()
    kinds = project.query("SELECT DISTINCT measure, horizon FROM book_risk").rows()
    assert sorted(kinds) == [("forecast", "10d"), ("forecast", "1d"), ("stressed", "1d")]
    assert set(project.query("FROM frozen_holdings")["symbol"]) == {AWAY, DECLARED, GONE}
    span = DAYS[-1], DAYS[-1]
    text = summarise(project.settings, ["book"], *span, IngestSummary(), frozenset()).describe()
    assert len(text.splitlines()) <= 30
    for words in ("rests on stand-in returns", "Largest industries in VaR: ", " market "):
        assert words in text
    trade = describe_what_if(what_if(project.settings, "book", {YOUNG: 0.1}, {}))
    assert "out of date" not in trade
    assert "smaller ones, not traded" in trade


def test_a_replay_lets_a_suspended_holding_follow_the_market(other):
    project, *_ = other({AWAY: 1}, f'{HOLD}\nproxy = "{INDEX}"')
    period = {"small-caps-2024": project.settings.periods["small-caps-2024"]}
    made = stress(project.settings, "other", period, {}, DAYS[-1])
    index = dict(BARS.filter(symbol=INDEX)["date", "close"].rows())
    move = np.log(index[date(2024, 2, 7)] / index[date(2023, 12, 29)])
    [replay] = made.replays
    assert (replay.loss, replay.stand_in_share) == (None, 1)
    assert np.log1p(-replay.loss_with_stand_ins) / move == pytest.approx(1.05, abs=0.2)
    assert "With stand-ins for the 100%" in describe_stress(made)


@pytest.mark.parametrize("symbol", [YOUNG, AWAY])
def test_a_book_with_no_cross_section_needs_a_proxy_and_says_so(other, symbol):
    project, status, message = other({symbol: 1}, HOLD)
    assert status != "completed"
    assert "`proxy`" in message
    project, status, message = other({symbol: 1}, f'{HOLD}\nproxy = "{INDEX}"')
    assert status == "completed", message
    assert "100% of the book's 1d risk rests on stand-in returns" in message
    stood_in = var_of(project)
    assert 0.8 < stood_in / var_of(other({SYMBOLS[-1]: 1})[0]) < 2


def test_an_unknown_proxy_fails_the_day(other):
    _, status, message = other({YOUNG: 1}, 'proxy = "000300.SH"')
    assert (status, message) == (
        "failed",
        "The proxy, 000300.SH, is not in the warehouse: load its daily bars.",
    )


def test_a_holding_whose_data_has_ended_is_frozen_after_a_month_of_failed_days(other):
    weights = {GONE: 0.5, SYMBOLS[-1]: 0.5}
    assert other(weights, day=DAYS[-20])[1] == "failed"
    _, status, message = other(weights)
    assert status == "completed"
    assert (
        f"{GONE} (50% of net assets) has no data on {DAYS[-1]} and is held as suspended" in message
    )


def test_a_vendor_s_suspension_fails_no_day_and_its_outcome_is_zero(other):
    project, status, _ = other({DECLARED: 0.5, SYMBOLS[-1]: 0.5}, day=DAYS[-2])
    assert status == "completed"
    before, after = BARS.filter(symbol=SYMBOLS[-1])["close"][-2:]
    outcomes = project.query("FROM forecasts WHERE portfolio = 'other'")["realized_return"]
    assert outcomes.unique().item() == pytest.approx(0.5 * (after / before - 1))


@pytest.mark.parametrize(
    ("share", "extra", "expected"),
    [(0.2, HOLD, "completed"), (0.25, HOLD, "failed"), (0.2, "", "failed")],
)
def test_a_quarantined_holding_has_a_stand_in_up_to_a_fifth_of_the_book(
    other, share, extra, expected
):
    _, status, message = other({BAD: share, SYMBOLS[-1]: 1 - share}, extra, BAD_DAY)
    assert status == expected
    assert f"{BAD} ({share:.0%} of net assets) is quarantined on {BAD_DAY}" in message


def test_missing_days_are_left_out_and_never_scored_as_zero(other):
    project, _, message = other({GAPPY: 1}, models=["historical"], window_days=120, refit="daily")
    assert "has no data on 20 days" in message
    assert "left out" in message
    closes = BARS.filter(symbol=GAPPY).with_columns(move=pl.col("close").pct_change())
    sample = closes.filter(pl.col("date") >= DAYS[-120])["move"]
    assert len(sample) == 100
    assert var_of(project, "historical") == pytest.approx(-np.quantile(sample, 0.01))


def test_a_book_that_trades_fits_only_the_assets_that_are_new_to_it(other):
    project, *_ = other({SYMBOLS[-1]: 1})
    books = {DAYS[-2]: SYMBOLS[8:20], DAYS[-1]: SYMBOLS[9:21]}
    rows = [f"{day},{symbol},0.08\n" for day, held in books.items() for symbol in held]
    (project.folder / "held.csv").write_text("date,symbol,weight\n" + "".join(rows))
    project.configure('[portfolios.trading]\npositions = "held.csv"\ndaily = { window_days = 200 }')
    fitted = "FROM fits WHERE stage = 'filter' AND subject <> 'portfolio' AND observations = 200"
    project.backfill(DAYS[-3])
    assert len(project.query(fitted)) == 12
    project.backfill(DAYS[-2])
    assert sorted(project.query(fitted)["subject"]) == SYMBOLS[8:21]
