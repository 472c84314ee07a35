from datetime import date
from functools import partial

import polars as pl
import pytest
import xlsxwriter

from tickvar.book.changes import traded
from tickvar.book.closes import Closes
from tickvar.book.holdings import Book
from tickvar.book.statements import read_positions
from tickvar.book.typed import parse_shares, parse_shocks, parse_weights
from tickvar.book.valuation import DatedBooks
from tickvar.book.valuer import Valuer
from tickvar.errors import ReadError, TickvarError, UsageError
from tickvar.risk.shocks import shocked
from tickvar.settings import load_settings
from tickvar.settings.portfolio import Portfolio

A, B, C = "600016.SH", "600036.SH", "000001.SZ"
BARS = [
    (C, date(2020, 1, 2), 3.137, None, "adjusted"),
    (A, date(2020, 1, 2), 10.0, None, "raw"),
    (A, date(2020, 1, 3), 11.0, 10.0, "raw"),
    (A, date(2020, 1, 6), 5.6, 5.5, "raw"),  # two for one
    (A, date(2020, 1, 7), 5.5, 5.4, "raw"),  # a dividend
    *((B, date(2020, 1, day), 20.0, 20.0, "raw") for day in (2, 3, 6, 7)),
]
CLOSES = Closes(
    pl.DataFrame(
        BARS, ["symbol", "trade_date", "close", "previous_close", "price_basis"], orient="row"
    ).with_columns(log_return=(pl.col("close") / pl.col("previous_close")).log()),
    [A, B, C],
)


def january(day):
    return date(2020, 1, day)


@pytest.fixture
def books(tmp_path):
    def make(text, daily=None, **keys):
        path = tmp_path / "positions.csv"
        path.write_text(text, encoding="gbk")
        portfolio = Portfolio(positions=path, daily=daily or {}, **keys)
        return DatedBooks(portfolio, read_positions(path), Valuer(closes=CLOSES)).on

    return make


def test_each_date_lists_the_whole_book_and_holds_until_the_next(books):
    book_on = books(
        "日期,证券代码,权重(%)\n2020/1/4,600036,50\n2020/1/2,sh600016,25\n2020/1/2,1,-50\n"
        "2020/1/2,600036,0\n2020/1/8,600036,0\n"
    )
    assert book_on(january(1)).weights == book_on(january(8)).weights == {}
    assert list(book_on(january(3)).weights.items()) == [(C, -0.5), (A, 0.25)]
    assert book_on(january(6)).weights == book_on(january(7)).weights == {B: 0.5}


def test_a_workbook_in_lots_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for place, row in enumerate(
            [["持仓"], ["日期", "代码", "数量(手)"], [20200103, 600016, 7]]
        ):
            sheet.write_row(place, 0, row)
    statement = read_positions(tmp_path / "p.xlsx").on(january(9))
    assert (statement.unit, statement.date) == ("shares", january(3))
    assert [(held.symbol, held.shares) for held in statement.holdings] == [(A, 700)]


def test_shares_are_valued_at_the_close_before_the_day(books):
    text = f"date,symbol,shares\n2020-01-03,{A},100\n2020-01-03,{B},150\n"
    book = partial(Book.of, shares={A: 100, B: 150})
    assert books(text)(january(3)) == book({A: 0.25, B: 0.75}, 4000)
    assert books(text)(january(6)) == book({A: 1100 / 4100, B: 3000 / 4100}, 4100)
    assert books(text, value=10000.0)(january(3)) == book({A: 0.1, B: 0.3}, 10000)
    hedged = books(text.replace("150", "-50"))(january(3))
    assert (hedged.weights, hedged.value) == ({A: 0.5, B: -0.5}, 2000)
    assert "longs plus shorts, 2,000 yuan" in hedged.warnings[0]


@pytest.mark.parametrize(
    ("rows", "day", "words"),
    [
        (f"2020-01-03,{A},100", 7, ["split or bonus issue on 2020-01-06, and is still"]),
        (f"2020-01-06,{A},200", 6, ["list the old share count for 2020-01-06"]),
        (f"2020-01-03,{A},100\n2020-01-07,{A},200", 8, []),
        (f"2020-01-03,{C},1\n2020-01-03,{B},1", 6, ["adjusted closes", "close of 2020-01-02"]),
    ],
)
def test_a_doubtful_valuation_is_warned_of(books, rows, day, words):
    warnings = books(f"date,symbol,shares\n{rows}\n")(january(day)).warnings
    assert len(warnings) == len(words)
    assert all(part in warning for part, warning in zip(words, warnings, strict=True))


@pytest.mark.parametrize("heading", ["weight", "weight(%)"])
def test_a_weight_with_a_percent_sign_is_converted_once(books, heading):
    book_on = books(f"date,symbol,{heading}\n2020-01-03,{A},30%\n2020-01-03,{B},-5%\n")
    assert book_on(january(3)).weights == {A: 0.3, B: -0.05}


def test_percentages_given_as_weights_are_warned_of(books):
    [warning] = books(f"date,symbol,weight\n2020-01-03,{A},100\n")(january(3)).warnings
    assert "weight(%)" in warning


def test_a_day_that_cannot_be_valued_names_every_cause(books):
    book_on = books(f"date,symbol,shares\n2020-01-02,{A},1\n2020-01-02,600037.SH,1\n")
    with pytest.raises(TickvarError, match=f"{A} has no accepted close.*600037.SH is not in.*{B}"):
        book_on(january(2))


def test_a_day_with_too_many_holdings_for_a_model_is_refused_alone(books):
    rows = "".join(f"2020-01-06,{600000 + n},0.01\n" for n in range(11))
    book_on = books(f"date,symbol,weight\n2020-01-02,{A},1\n{rows}", {"models": ["gjr+t+cvine"]})
    assert book_on(january(3)).weights == {A: 1}
    with pytest.raises(TickvarError, match=r"of 2020-01-06.*at most 10 assets"):
        book_on(january(6))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            f"date,symbol,weight\n2020-01-02,{A},1\n2020-01-02,{B},1\n20200102,600016,1\n",
            f"Lines 2 and 4 repeat {A} on 2020-01-02",
        ),
        (f"date,symbol,shares\n2020-01-02,{A},1\n2020-01-02,{B},\n", "Line 3 gives no shares"),
        (f"date,symbol,shares\n2020-01-02,{A},many\n2020-01-02,{B},1\n", "Line 2"),
        (f"date,symbol,price\n2020-01-02,{A},1\n", "shares or weight"),
        ("date,symbol,shares\n2020-01-02,bank,1\n", "Line 2"),
        ("date,symbol,shares\n", "no rows"),
        ("", "positions.csv"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(books, text, words):
    with pytest.raises(ReadError, match=words):
        books(text)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "add `weights`, or `positions`"),
        ('positions = ""', "name a file"),
        (f'positions = "p.csv"\nweights = {{ "{A}" = 1 }}', "keep one"),
        ('positions = "p"\n[stress.x]\nstart = 2020-01-02\nend = 2020-01-01', "after the end"),
        ('positions = "p"\n[stress.x]\nstart = 0\nend = 2020-01-01', "is no date"),
    ],
)
def test_wrong_settings_are_refused(tmp_path, keys, words):
    (tmp_path / "t.toml").write_text(f"[portfolios.a]\ndaily = {{}}\n{keys}")
    with pytest.raises(UsageError, match=words):
        load_settings(tmp_path / "t.toml")


def test_a_trade_adds_to_the_book_and_a_whole_sale_leaves_nothing():
    book = Book.of({A: 0.1 + 0.2, B: 0.7}, 10000)
    weights, shares = parse_weights(["1=+5%", "600036=-0.2"]), parse_shares([f"{A}=-300"])
    after = traded(book, weights, shares, Valuer(closes=CLOSES), january(3))
    assert (after.symbols, after.value) == ((C, B), 10000)
    assert after.exposures == pytest.approx([0.05, 0.5])
    with pytest.raises(UsageError, match="set `value`"):
        traded(Book.of(book.weights), {}, shares, Valuer(closes=CLOSES), january(3))


def test_a_future_may_be_typed_as_vendors_spell_it():
    assert parse_shares(["ic2009=-2", "IF2009.CFE=+1"]) == {"IC2009.CFX": -2, "IF2009.CFX": 1}


def test_a_symbol_s_shock_replaces_that_for_all():
    book = Book.of({A: 0.5, B: -0.25})
    shocks = parse_shocks(["ALL=-10%", f"{B}=0.2"])
    assert [h.loss for h in shocked(book, shocks, shocks["all"])] == [0.05, 0.05]
    assert [h.loss for h in shocked(book, parse_shocks([f"{A}＝−10％"]))] == [0.05, 0]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["all=-10"], "add a percent sign"),
        (["all=-101%"], "more than 100%"),
        (["all=nan"], "not a number"),
        (["all=-0,5"], "not a number"),
        (["all"], "not a number"),
        (["bank=1%"], "no symbol"),
        ([f"{A}=1%", "600016=2%"], "twice"),
    ],
)
def test_a_doubtful_shock_is_refused(texts, words):
    with pytest.raises(UsageError, match=words):
        parse_shocks(texts)
