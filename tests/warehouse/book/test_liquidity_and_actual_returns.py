"""Two funds that deliver valuation sheets, and their total, against figures worked out by hand."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from flows.cli.firm_text import describe_firm_figures
from tests.project import Project
from tickvar.book.actual import actual_return
from tickvar.book.liquidity import Sale, Trading
from tickvar.market.calendar import Calendar
from tickvar.messages.language import speaking
from tickvar.readers.positions.api import read_statements
from tickvar.readers.positions.statement import UnitValue
from warehouse.book.firm import read_firm_figures

DAYS = Calendar().between(date(2021, 11, 1), date(2022, 8, 31))
SHEET_DAYS, DAY = DAYS[-4:], DAYS[-1]
LIQUID, THIN, HALTED, LOCKED = "600016.SH", "600036.SH", "601166.SH", "603000.SH"
INDEX, FUTURE = "000905.SH", "IC2209.CFX"
SHARES = {LIQUID: 100_000, THIN: 60_000, HALTED: 20_000, LOCKED: 10_000}
RESTRICTED, CONTRACTS, CASH, TIME_DEPOSIT = 20_000, 2, 3e4, 2e6
# Fund a loses 9% outside its book on the first day, and pays out 0.05 a unit on the second.
UNSEEN, PAYOUT = {SHEET_DAYS[1]: -0.09}, {SHEET_DAYS[2]: 0.05}
DAILY = 'daily = { window_days = 150, models = ["historical"] }'
SETTINGS = f"""
[reading]
volume_unit = "shares"
[portfolios.a]
positions = "a"
on_missing = "hold"
benchmark = "{INDEX}"
{DAILY}
[portfolios.b]
positions = "b"
participation = 0.1
{DAILY}
[portfolios.firm]
members = ["a", "b"]
{DAILY}
"""


def simulated_bars():
    random = np.random.default_rng(2)
    market, frames = 0.008 * random.standard_normal(len(DAYS)), []
    starts = {LIQUID: 10, THIN: 40, HALTED: 20, LOCKED: 30, INDEX: 6000, FUTURE: 6000}
    for symbol, start in starts.items():
        moves = market + 0.005 * random.standard_normal(len(DAYS))
        close = (start * np.exp(np.cumsum(moves))).round(0 if symbol == FUTURE else 2)
        volume = (
            100
            * random.permutation(np.arange(200, 600))[: len(DAYS)]
            * (1 if symbol == THIN else 100)
        )
        high, low = (close * 1.004).round(2), (close * 0.996).round(2)
        if symbol == FUTURE:
            high, low = close + 20, close - 20
        if symbol == LOCKED:
            close[-1] = high[-1] = low[-1] = round(close[-2] * 0.9 + 1e-6, 2)
        prices = {"open": close, "high": high, "low": low, "close": close}
        frame = pl.DataFrame({"symbol": symbol, "date": DAYS, **prices, "volume": volume})
        frames.append(frame.head(-1) if symbol == HALTED else frame)
    return pl.concat(frames)


BARS = simulated_bars()


def close(symbol, day=DAY):
    return BARS.filter(pl.col("symbol") == symbol, pl.col("date") <= day)["close"][-1]


def volume(symbol):
    return BARS.filter(symbol=symbol)["volume"].tail(20).mean()


def profit(fund, eve, day):
    held = SHARES | {FUTURE: -200 * CONTRACTS} if fund == "a" else {THIN: 30_000}
    return sum(count * (close(s, day) - close(s, eve)) for s, count in held.items())


def sheet(fund, day, unit, cumulative):
    """Its net assets, and its text."""

    def leaf(account, symbol, count, each=1):
        price = close(symbol, day)
        return account + symbol.partition(".")[0], "证券", abs(count), price, count * each * price

    free = SHARES | {THIN: SHARES[THIN] - RESTRICTED} if fund == "a" else {THIN: 30_000}
    leaves = [leaf("11020101", symbol, count) for symbol, count in free.items()]
    leaves += [("100201", "活期存款", "", "", CASH), ("100202", "定期存款", "", "", TIME_DEPOSIT)]
    names = {"1002": "银行存款", "1102": "股票投资", "11020101": "无限售流通股"}
    if fund == "a":
        leaves += [leaf("11020401", THIN, RESTRICTED), leaf("31020301", FUTURE, -CONTRACTS, 200)]
        leaves += [("31020302", "冲抵股指期货初始合约价值", "", "", -leaves[-1][-1])]
        names |= {"11020401": "非公开发行限售股", "3102": "衍生工具", "31020301": "股指期货卖方"}
    sums = {code: sum(own[-1] for own in leaves if own[0].startswith(code)) for code in names}
    rows = sorted([*leaves, *((code, names[code], "", "", total) for code, total in sums.items())])
    net_assets = round(sums["1002"] + sums["1102"], 2)
    return net_assets, (
        f"估值日期：{day},,,单位净值：{unit:.4f}\n科目代码,科目名称,数量,市价,市值\n"
        + "".join(",".join(map(str, row[:-1])) + f",{row[-1]:.2f}\n" for row in rows)
        + f"基金资产净值:,,,,{net_assets}\n昨日单位净值:,9.9999\nA类单位净值:,7.7777\n"
        + f"累计单位净值:,{cumulative:.4f}\n"
    )


def net_assets(fund, day=DAY):
    return sheet(fund, day, 1, 1)[0]


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("sheets"), SETTINGS)
    BARS.write_csv(project.inbox / "bars.csv")
    assert not project.ingest().failed
    for fund in "ab":
        (project.folder / fund).mkdir()
        unit, paid = 1.25, 0.3
        for eve, day in zip([None, *SHEET_DAYS], SHEET_DAYS, strict=False):
            unseen, payout = (own.get(day, 0) * (fund == "a") for own in (UNSEEN, PAYOUT))
            made = profit(fund, eve, day) / net_assets(fund, eve) + unseen if eve else 0
            unit, paid = round(unit * (1 + made) - payout, 4), paid + payout
            text = sheet(fund, day, unit, unit + paid)[1]
            (project.folder / fund / f"{day:%Y%m%d}.csv").write_text(text, encoding="utf-8")
    project.backfill(SHEET_DAYS[0], DAY)
    project.renewal().after_forecasts(DAY, DAY)
    return project


@pytest.fixture
def copy(firm, tmp_path):
    shutil.copytree(firm.folder, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


def rows(project, table, name, order="ALL"):
    return project.query(f"FROM {table} WHERE portfolio = $name ORDER BY {order}", name=name)


def test_the_gap_is_what_the_book_does_not_hold_and_a_payout_is_no_loss(firm):
    own, active, total = (rows(firm, "actual_returns", n) for n in ("a", "a:active", "firm"))
    assert own["trade_date"].to_list() == SHEET_DAYS[1:]
    # Unit values have four decimals.
    assert own["gap"].to_list() == pytest.approx([-0.09, 0, 0], abs=1e-4)
    assert own["large_gap"].to_list() == [True, False, False]
    assert own["payout"].to_list() == pytest.approx([0, 0.05, 0])
    index = close(INDEX) / close(INDEX, DAYS[-2]) - 1
    assert active["actual_return"][-1] == pytest.approx(own["actual_return"][-1] - index)
    a, b = (net_assets(fund, SHEET_DAYS[0]) for fund in "ab")
    assert total["gap"].to_list() == pytest.approx([-0.09 * a / (a + b), 0, 0], abs=1e-4)


def test_setting_a_benchmark_back_to_its_weights_is_no_trade(firm):
    changes = rows(firm, "var_changes", "a:active")
    assert changes["from_trades_yuan"].to_list() == pytest.approx([0, 0, 0], abs=0.01)


def test_both_returns_are_backtested(firm):
    chosen = {"span": "all", "level": 0.99, "test": "kupiec"}
    actual, hypothetical = (
        rows(firm, table, "a").filter(**chosen).select("observations", "breaches").row(0)
        for table in ("actual_backtests", "backtests")
    )
    assert actual == (3, hypothetical[1] + 1)


def test_a_sheet_that_goes_takes_its_actual_returns_and_their_tests_with_it(copy):
    for day in SHEET_DAYS[1:3]:
        (copy.folder / "b" / f"{day:%Y%m%d}.csv").unlink()
    copy.backfill(DAY, names=["b"])
    assert [len(rows(copy, t, "b")) for t in ("actual_returns", "actual_backtests")] == [0, 0]
    assert len(rows(copy, "actual_backtests", "a")) > 0


@pytest.mark.parametrize(
    ("before", "after", "made"),
    [
        ((1.2, None), (1.212, None), 0.01),
        ((1.2, 1.5), (1.112, 1.512), 0.01),  # a payout of 0.1
        ((2.0, 2.0), (1.0, 2.02), 0.01),  # units are split
        ((1.0, 2.02), (1.03, 2.0806), 0.03),  # and the cumulative value then moves twice as far
        ((1.0, 2.02), (0.97, 1.9594), -0.03),
        ((1.0012, 1.1012), (1.0003, 1.1013), 0.0001 / 1.0012),  # a bond fund's small payout
    ],
)
def test_payouts_and_splits_are_no_profit(before, after, made):
    found = actual_return(UnitValue(*before, None), UnitValue(*after, None))
    assert found.simple_return == pytest.approx(made)


def test_a_mark_beside_a_holding_restricts_it_and_unit_values_that_disagree_give_none(tmp_path):
    (tmp_path / "sheet.csv").write_text(
        "估值日期：20220831 单位净值：1.2000\n科目代码,科目名称,数量,市价,市值,停牌信息\n"
        "1102,股票投资,,,3000,\n11020101,上交所A股,,,3000,\n"
        "11020101600016,民生银行,100,10,1000,【正常交易】\n"
        "11020101600036,招商银行,100,20,2000,【停牌】\n基金资产净值:,,,,3000,\n"
        "基金单位净值:,1.3000,,,,\n",
        encoding="utf-8",
    )
    [read] = read_statements(tmp_path / "sheet.csv")
    assert (read.restricted, read.unit_value, read.cash) == ({THIN: 1.0}, None, None)


def test_days_to_sell_are_free_shares_over_a_part_of_the_mean_volume(firm):
    def days(name):
        return {
            r["symbol"]: (r["state"], r["days_to_sell"])
            for r in rows(firm, "liquidity", name).to_dicts()
        }

    assert days("a") == {
        LIQUID: ("trading", pytest.approx(100_000 / (0.2 * volume(LIQUID)))),
        THIN: ("trading", pytest.approx(40_000 / (0.2 * volume(THIN)))),
        HALTED: ("suspended", None),
        LOCKED: ("locked", None),
        FUTURE: ("trading", pytest.approx(CONTRACTS / (0.2 * volume(FUTURE)))),
    }
    assert days("b") == {THIN: ("trading", pytest.approx(30_000 / (0.1 * volume(THIN))))}
    assert days("firm")[THIN] == ("trading", pytest.approx(70_000 / (0.2 * volume(THIN))))
    assert days("a:active") == {}


def test_the_saleable_share_leaves_out_what_is_frozen_restricted_or_a_future(firm):
    value, shares = net_assets("a"), rows(firm, "saleable_shares", "a")
    assert len(shares) == 6
    for row in shares.to_dicts():
        pace = 0.2 * row["days"] * {"normal": 1, "halved": 0.5}[row["turnover"]]
        sold = 100_000 * close(LIQUID) + min(40_000, pace * volume(THIN)) * close(THIN)
        assert row["saleable_share"] == pytest.approx(sold / value)
    frozen = sum(SHARES[symbol] * close(symbol) for symbol in (HALTED, LOCKED))
    assert shares.select("frozen_share", "restricted_share", "cash_share").row(0) == pytest.approx(
        (frozen / value, RESTRICTED * close(THIN) / value, CASH / value)
    )


@pytest.mark.parametrize(
    ("exposure", "locked", "state"), [(1, 1, "trading"), (-1, 1, "locked"), (-1, -1, "trading")]
)
def test_a_lock_stops_only_the_side_that_must_trade_against_it(exposure, locked, state):
    assert (
        Sale("X", exposure, 0, 0, None, Trading(traded_yuan=9, locked=locked), 0.2).state == state
    )


@pytest.mark.parametrize(
    ("shares", "market", "source", "days"),
    [
        (100, Trading(volume=50, traded_yuan=1, price=7, adjusted=True), "volume", 10),
        (None, Trading(volume=50, traded_yuan=250, price=7, adjusted=True), "amount", 20),
        (None, Trading(volume=50, price=10), "close", 10),
        (None, Trading(volume=50, price=100, adjusted=True), "adjusted_close", 1),
        (100, Trading(volume=50, assumed=True), "assumed_volume", 10),
        (100, Trading(price=10), None, None),
    ],
)
def test_turnover_comes_from_the_best_figure_and_says_which(shares, market, source, days):
    sale = Sale("X", 1000, 1000, 0, shares, market, 0.2)
    assert (sale.turnover_source, sale.days_to_sell) == (source, pytest.approx(days))


def test_the_margin_call_is_the_var_of_the_futures_alone(copy):
    notional = CONTRACTS * 200 * close(FUTURE)
    alone = f'[portfolios.alone]\nweights = {{ "{FUTURE}" = -1 }}\nvalue = {notional}\n{DAILY}'
    copy.configure(SETTINGS + alone)
    copy.backfill(DAY, names=["alone"])
    calls = copy.query("FROM margin_calls ORDER BY level")
    assert calls.select("portfolio", "cash_yuan").unique().rows() == [("a", CASH)]
    wanted = rows(copy, "forecasts", "alone", "level")["var_yuan"].to_list()
    assert calls["margin_call_yuan"].to_list() == pytest.approx(wanted)


def test_liquidity_is_renewed_only_when_it_changes(copy):
    def due():
        work = copy.renewal(["b"]).after_forecasts(DAY, DAY)
        return [type(kind).__name__ for kind, own in work.items() if any(w.reason for w in own)]

    assert due() == []
    before = rows(copy, "liquidity", "b")["days_to_sell"].item()
    copy.configure(SETTINGS.replace("participation = 0.1", "participation = 0.05"))
    assert due() == ["Liquidity"]
    assert rows(copy, "liquidity", "b")["days_to_sell"].item() == pytest.approx(2 * before)


def test_the_summary_names_the_gap_the_call_and_the_members(firm):
    def said(name):
        with firm.warehouse.read() as connection:
            figures = read_firm_figures(connection, name, firm.settings.portfolios[name], DAY)
        return "\n".join(describe_firm_figures(figures))

    assert f"differ much on 1 day(s), most on {SHEET_DAYS[1]} (-9.00%)" in said("a")
    assert "! The margin call at 99.5% is" in said("a")
    assert "against 30,000 yuan in cash." in said("a")
    gain = rows(firm, "diversification", "firm").filter(run_date=DAY, level=0.995)["var_gain_yuan"]
    assert f"diversification is {gain.item():,.0f} yuan." in said("firm")
    with speaking("zh"):
        assert "可变现资产" in said("firm")
