"""A sheet with both Connects, an ETF, a short future and two swaps, on simulated data."""

import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import tickvar
from flows.cli.standing_text import describe_standing
from flows.cli.whole_fund_text import describe_legs_wanted
from tests.project import Project
from tickvar.errors import ReadError
from tickvar.market.calendar import Calendar
from tickvar.messages.language import speaking
from tickvar.messages.notice import NoticeError
from tickvar.readers.positions.legs import read_legs
from tickvar.report.daily.drivers import drivers
from tickvar.report.daily.holdings import holdings_section
from warehouse.report.daily import read_report
from warehouse.snapshot import snapshot
from warehouse.standing import standings

DAYS = Calendar().between(date(2021, 11, 1), date(2022, 8, 31))
OLD, EVE, DAY = DAYS[-5], DAYS[-2], DAYS[-1]
A, OTHER, ETF, INDEX, FUTURE = "600016.SH", "600036.SH", "510300.SH", "000905.SH", "IC2209.CFX"
TENCENT, MEITUAN, B_SHARE, HKD = "00700.HK", "03690.HK", "200002.SZ", "HKDCNY.FX"
SWAP, PRIVATE, ACCOUNT = "31022101TRS01", "31022101****5678", "880012345678"
NET_ASSETS = 1e7
SETTINGS = """[portfolios.book]
positions = "sheets"
daily = { window_days = 150, models = ["headline"] }
"""
LOOKS_THROUGH = 'look_through = "legs.csv"\n'
HEADER = "date,holding,symbol,value\n"


def simulated_closes():
    random = np.random.default_rng(5)
    market = 0.008 * random.standard_normal(len(DAYS))
    starts = {A: 10, OTHER: 40, ETF: 4, INDEX: 6000, FUTURE: 6000, TENCENT: 300, MEITUAN: 150}
    moves = {s: market + 0.006 * random.standard_normal(len(DAYS)) for s in [*starts, B_SHARE]}
    moves[HKD] = 0.002 * random.standard_normal(len(DAYS))
    starts |= {B_SHARE: 12, HKD: 0.85}
    closes = {s: (start * np.exp(np.cumsum(moves[s]))) for s, start in starts.items()}
    digits = {HKD: 5, ETF: 3, FUTURE: 0}
    return {
        s: dict(zip(DAYS, c.round(digits.get(s, 2)).tolist(), strict=True))
        for s, c in closes.items()
    }


CLOSES = simulated_closes()
HELD = {A: 200_000, TENCENT: 5000, MEITUAN: 8000, B_SHARE: 30_000, ETF: 250_000, FUTURE: -1}


def worth(symbol, day=EVE):
    """Of one share or contract, in yuan."""
    rate = CLOSES[HKD][day] if symbol in (TENCENT, MEITUAN, B_SHARE) else 1
    return CLOSES[symbol][day] * rate * (200 if symbol == FUTURE else 1)


def sheet(day):
    def leaf(code, name, symbol):
        value = round(HELD[symbol] * worth(symbol, day), 2)
        return code, name, abs(HELD[symbol]), CLOSES[symbol][day], value

    accounts = {
        ("11020101", "上交所A股"): [leaf("600016", "民生银行", A)],
        ("11023201", "深交所B股"): [leaf("200002", "万科B", B_SHARE)],
        ("11028101", "沪港通股票"): [leaf("H00700", "腾讯控股", TENCENT)],
        ("11028201", "深港通股票"): [leaf("H03690", "美团", MEITUAN)],
        ("11050101", "上交所ETF"): [leaf("510300", "沪深300ETF", ETF)],
        ("11050201", "场外基金"): [("000198", "天弘余额宝", 1_500_000, 1, 1_500_000)],
        ("31020301", "股指期货卖方"): [leaf("IC2209", "IC2209", FUTURE)],
        ("31022101", "收益互换"): [
            ("TRS01", "互换甲", "", "", 3e5),
            (ACCOUNT, "互换乙", "", "", 2e5),
        ],
    }
    rows, tops = [], {}
    for (account, title), leaves in accounts.items():
        total = sum(own[-1] for own in leaves)
        tops[account[:4]] = tops.get(account[:4], 0) + total
        rows += [(account, title, "", "", total), *((account + c, *rest) for c, *rest in leaves)]
    tops["1002"] = NET_ASSETS - sum(tops.values())
    rows += [(top, "科目", "", "", total) for top, total in tops.items()]
    lines = (",".join(map(str, row[:-1])) + f",{row[-1]:.2f}\n" for row in sorted(rows))
    head = f"估值日期：{day}\n科目代码,科目名称,数量,市价,市值\n"
    return f"{head}{''.join(lines)}基金资产净值:,,,,{NET_ASSETS}\n"


def legs(day=EVE):
    rows = [(SWAP, A, 1e6), (SWAP, TENCENT, -4e5), (SWAP, OTHER, 5e5), (PRIVATE, INDEX, -8e5)]
    return "".join(f"{day},{holding},{symbol},{value}\n" for holding, symbol, value in rows)


def loaded_with(folder, symbols):
    project = Project(folder, SETTINGS)
    for symbol in symbols:
        closed = [date(2021, 12, 27), date(2022, 4, 15), date(2022, 4, 18), date(2022, 5, 9)]
        closed = [*closed, date(2022, 7, 1)] if symbol.endswith("HK") else []
        rows = [(symbol, day, close) for day, close in CLOSES[symbol].items() if day not in closed]
        bars = pl.DataFrame(rows, ["symbol", "date", "close"], orient="row")
        bars.write_csv(project.inbox / f"{symbol}.csv")
    project.ingest()
    (folder / "sheets").mkdir()
    for day in (DAYS[-6], EVE):
        (folder / "sheets" / f"{day}.csv").write_text(sheet(day), encoding="utf-8")
    return project


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    return loaded_with(tmp_path_factory.mktemp("whole"), CLOSES).folder


@pytest.fixture
def fund(loaded, tmp_path):
    return Project(shutil.copytree(loaded, tmp_path / "fund"))


def look_through(fund, rows, settings=""):
    (fund.folder / "legs.csv").write_text(HEADER + rows, encoding="utf-8")
    fund.configure(SETTINGS + LOOKS_THROUGH + settings)


def export(fund, text, settings=""):
    shutil.rmtree(fund.folder / "sheets")
    (fund.folder / "sheets").mkdir()
    (fund.folder / "sheets" / f"{EVE}.csv").write_text(text, encoding="utf-8")
    fund.configure(f"{SETTINGS}value = {NET_ASSETS}\n{settings}")


def book_of(fund, day=DAY):
    with snapshot(fund.settings) as seen:
        return seen.books("book", day, day).on(day)


def yuan(book):
    return {position.key: position.weight * book.value for position in book.positions}


def said(book):
    return {found.code: found for found in book.notices}


DIRECT = {(symbol, ""): count * worth(symbol) for symbol, count in HELD.items()}
LEGS = {(A, SWAP): 1e6, (TENCENT, SWAP): -4e5, (OTHER, SWAP): 5e5, (INDEX, PRIVATE): -8e5}


def test_a_sheets_holdings_are_covered_but_for_its_swaps(fund):
    held = tickvar.read_positions(fund.folder / "sheets" / f"{EVE}.csv")
    assert held.filter(~pl.col("covered"))["symbol"].to_list() == [PRIVATE, SWAP]
    book = book_of(fund)
    assert yuan(book) == pytest.approx(DIRECT)
    # The money-market fund, at 15% of net assets, is in neither.
    assert (book.uncovered.weight, book.uncovered.unknown_size) == (0, 2)
    lines = dict(said(book)["uncovered.legs_wanted"].arguments)["lines"]
    assert lines == (f"{EVE},{PRIVATE},,", f"{EVE},{SWAP},,")
    look_through(fund, "\n".join(lines))
    assert book_of(fund) == book


def test_legs_follow_their_returns_in_yuan_and_old_ones_are_named(fund):
    look_through(fund, legs(OLD) + legs(DAY).replace("1000000", "9000000"))
    book = book_of(fund)
    grown = {key: size * worth(key[0]) / worth(key[0], OLD) for key, size in LEGS.items()}
    assert yuan(book) == pytest.approx(DIRECT | grown)
    assert not book.partial
    assert (
        f"close of {OLD}, 3 trading day(s) out of date" in said(book)["positions.old_legs"].message
    )
    assert book_of(fund, OLD).uncovered.unknown_size == 2


def test_a_leg_that_is_not_loaded_and_a_holding_that_is_not_held_are_named(fund):
    rows = f"{EVE},{SWAP},600000.SH,-1500000\n{EVE},{SWAP},09999.HK,1\n{EVE},TRS1,{A},5\n"
    look_through(fund, rows + f"{EVE},31022101{ACCOUNT},,0\n")
    book = book_of(fund)
    assert yuan(book) == pytest.approx(DIRECT)
    assert (book.uncovered.weight, book.uncovered.unknown_size) == (pytest.approx(0.1500001), 0)
    assert book.partial
    assert any(f"600000.SH, a leg of {SWAP} worth -1,500,000 yuan" in w for w in book.warnings)
    assert "TRS1" in said(book)["positions.stray_legs"].message


def test_a_fund_with_legs_is_not_counted_twice(fund):
    text = f"证券代码,证券名称,股票余额,最新市值\n{A},民生银行,1000,{1000 * worth(A)}\n"
    export(fund, text + "110011.OF,某混合,5000,20000\n")
    (fund.folder / "legs.csv").write_text(f"{HEADER}{EVE},110011.OF,{OTHER},18000\n")
    fund.configure(SETTINGS + LOOKS_THROUGH)
    book = book_of(fund)
    assert yuan(book) == pytest.approx({(A, ""): 1000 * worth(A), (OTHER, "110011.OF"): 18_000})
    assert (book.value, book.uncovered.weight) == (pytest.approx(1000 * worth(A) + 20_000), 0)


def test_legs_beside_weights_need_the_portfolios_value(fund):
    export(fund, f"symbol,weight\n{A},0.5\n110011.OF,0.2\n")
    rows = f"{EVE},110011.OF,{OTHER},1800000\n{EVE},110011.OF,600000.SH,100000\n"
    look_through(fund, rows, f"value = {NET_ASSETS}\n")
    book = book_of(fund)
    assert (book.weights, book.uncovered.weight) == ({A: 0.5, OTHER: 0.18}, 0.01)
    look_through(fund, rows)
    with pytest.raises(NoticeError, match="needs a value"):
        book_of(fund)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,symbol,value\n", "must name the columns date, holding, symbol, value"),
        (f"{HEADER}2022-13-01,X,{A},1\n", "Line 2: the date '2022-13-01'"),
        (f"{HEADER}{EVE},,{A},1\n", "Line 2 names no holding"),
        (f"{HEADER}{EVE},X,{A},\n", "Line 2: the value '' is no amount"),
        (f"{HEADER}{EVE},X,{A},5%\n", "Line 2: the value '5%' is no amount"),
        (f"{HEADER}{EVE},X,{A},1,000\n", "Line 2 does not have the header's 4 cells"),
        (f"{HEADER}{EVE},X,,1\n", "Line 2: '' is not a symbol"),
        (f"{HEADER}{EVE},X,60016.SH,1\n", "Line 2: '60016.SH' is not a symbol"),
        (f"{HEADER}{EVE},X,000905,1\n", "Line 2: '000905' may be a Shenzhen share or"),
        (f"{HEADER}{EVE},X,{A},1\n{EVE},x,600016,2\n", f"Lines 2 and 3 repeat {A}"),
    ],
)
def test_a_broken_file_of_legs_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "legs.csv").write_text(text)
    with pytest.raises(ReadError, match=cause):
        read_legs(tmp_path / "legs.csv")


def test_a_hong_kong_value_is_in_yuan_whichever_currency_an_export_gives(fund):
    price, rate = CLOSES[TENCENT][EVE], CLOSES[HKD][EVE]
    dollars, priced = 1000 * price, "证券代码,股票余额,市价,市值\n"
    files = [
        f"{priced}00700,1000,{price},{dollars}\n",
        f"{priced}00700,1000,{price},{dollars * rate}\n",
        f"{priced}00700,1000,{price * rate},{dollars}\n",
        f"{priced}00700,1000,{price * rate},{dollars * rate}\n",
        f"证券代码,股票余额,市值\n00700,1000,{dollars}\n",
        f"证券代码,股票余额,市值\n00700,1000,{dollars * rate}\n",
        f"科目代码,科目名称,数量,市值(原币)\n11028101H00700,腾讯,1000,{dollars}\n",
    ]
    for text in files:
        export(fund, text)
        assert yuan(book_of(fund)) == pytest.approx({(TENCENT, ""): dollars * rate}), text
        export(fund, text, f'substitutes = {{ hong_kong = "{ETF}" }}\n')
        assert yuan(book_of(fund)) == pytest.approx({(ETF, ""): dollars * rate}), text


def test_a_hong_kong_share_with_no_prices_follows_only_one_that_is_modelled(fund):
    text = "证券代码,股票余额,市价,市值\n00700,1000,300,255000\n09999,1000,100,100000\n"
    export(fund, text)
    assert yuan(book_of(fund))["09999.HK", ""] == pytest.approx(1e5 * CLOSES[HKD][EVE])
    export(fund, text, f'substitutes = {{ "00700.HK" = "{ETF}" }}\n')
    book = book_of(fund)
    assert yuan(book) == pytest.approx({(ETF, ""): 255_000})
    assert book.uncovered.weight == pytest.approx(1e5 * CLOSES[HKD][EVE] / NET_ASSETS)


def test_with_no_hong_kong_data_the_book_is_partial_and_no_dollar_is_a_yuan(tmp_path):
    fund = loaded_with(tmp_path, [A, ETF, FUTURE, INDEX])
    book = book_of(fund)
    abroad = sum(DIRECT[symbol, ""] for symbol in (TENCENT, MEITUAN, B_SHARE))
    assert set(book.weights) == {A, ETF, FUTURE}
    assert book.uncovered.weight == pytest.approx(abroad / NET_ASSETS)
    export(fund, f"证券代码,股票余额,市价,市值\n{A},100,10,1000\n00700,1000,300,300000\n")
    book = book_of(fund)
    assert (book.uncovered.weight, book.uncovered.unknown_size) == (0, 1)
    assert HKD in said(book)["uncovered.no_rate"].message


def test_an_edit_to_the_legs_makes_only_its_own_days_stale(fund):
    look_through(fund, legs(OLD) + legs(EVE))
    before = EVE - timedelta(1)
    fund.backfill(before, EVE)
    look_through(fund, legs(OLD) + legs(EVE).replace("500000", "600000"))
    assert [work.plan.day for work in fund.plan(before, EVE) if work.reason] == [EVE]


def summary(fund):
    with snapshot(fund.settings) as seen:
        standing = standings(seen, ["book"])["book"]
    return "\n".join([describe_standing(standing), *describe_legs_wanted(standing.legs_wanted)])


def test_the_lines_that_a_run_prints_lead_to_the_whole_funds_figure(fund):
    fund.backfill(EVE)
    first = summary(fund)
    assert ", partial" in first
    assert first.endswith(f"\n{HEADER}{EVE},{PRIVATE},,\n{EVE},{SWAP},,")

    look_through(fund, legs())
    fund.backfill(EVE)
    assert fund.measure(EVE).failures == ()
    second = summary(fund)
    assert "partial" not in second
    assert HEADER not in second
    sizes = DIRECT | LEGS
    outcome = sum(size * (worth(s, DAY) / worth(s) - 1) for (s, _), size in sizes.items())
    [(var, realized)] = fund.query(
        "SELECT var, realized_return FROM forecasts WHERE level = 0.99 AND model = 'headline'"
    ).rows()
    assert realized * NET_ASSETS == pytest.approx(outcome)

    parts = fund.query("FROM risk_contributions WHERE level = 0.99")
    part = {(s, h or ""): v for s, h, v in parts["symbol", "holding", "var_contribution"].rows()}
    assert part.keys() == sizes.keys()
    assert sum(part.values()) == pytest.approx(var)
    assert part[TENCENT, SWAP] / part[TENCENT, ""] == pytest.approx(-4e5 / DIRECT[TENCENT, ""])
    replayed = fund.query("FROM stress_holdings WHERE period = 'hong-kong-march-2022'")
    assert {(s, h or "") for s, h in replayed["symbol", "holding"].rows()} == sizes.keys()

    places = {
        ("hong_kong", "HKD"): [TENCENT, MEITUAN],
        ("mainland", "HKD"): [B_SHARE],
        ("mainland", "CNY"): [A, OTHER, ETF, INDEX, FUTURE],
    }
    split = fund.query("FROM market_contributions WHERE level = 0.99")
    assert split.height == len(places)
    for row in split.iter_rows(named=True):
        keys = [key for key in sizes if key[0] in places[row["market"], row["currency"]]]
        assert row["exposure"] * NET_ASSETS == pytest.approx(sum(sizes[key] for key in keys))
        assert row["var_contribution"] == pytest.approx(sum(part[key] for key in keys))
    dollars = split.filter(currency="HKD")["exposure"].sum()
    assert f"% (exposure {dollars:+.0%})" in second.partition("each currency")[2]

    with snapshot(fund.settings) as seen:
        [day] = read_report(seen, EVE, ["book"]).portfolios
    assert day.parts["var_contribution"].sum() == pytest.approx(var)
    swap = day.whole_holdings.filter(symbol=SWAP)["var_contribution"].item()
    assert swap == pytest.approx(sum(own for key, own in part.items() if key[1] == SWAP))
    with speaking("zh"):
        shown = f"{drivers(day, day.lead)}{holdings_section(day)}"
    assert all(words in shown for words in ("按市场", "香港", "HKD", "所属持仓", "互换乙"))
    assert ACCOUNT not in f"{first}{shown}{fund.query('FROM run_notices').write_csv()}"
