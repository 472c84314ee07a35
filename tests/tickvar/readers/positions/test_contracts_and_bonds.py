"""Options, bonds, convertibles and the other futures, in made-up sheets, exports and tables."""

import pytest

from tests.tickvar.readers.positions.reading import statement_of
from tickvar import ReadError
from tickvar.messages.language import speaking
from tickvar.messages.phrase import dumps, told

HEAD = "估值日期：2023-03-01\n科目代码,科目名称,数量,市价,市值\n"


def book(folder, text):
    return {h.symbol: (h.shares, h.value, h.covered) for h in statement_of(folder, text).holdings}


@pytest.mark.parametrize(
    ("account", "leaf", "symbol", "held"),
    [
        ("上交所_权利方_期权", "10004497 SH,50ETF购3月2200,5,0.1,5000", "10004497.SH", (5, 5000)),
        ("上交所_义务方_期权", "10004498 SH,50ETF沽3月2200,5,0.1,5000", "10004498.SH", (-5, -5000)),
        ("上期所_卖方_商品期货", "RB2305 SQ,螺纹钢2305,2,4000,-80000", "RB2305.SHF", (-2, -80000)),
        ("郑商所_买方_商品期货", "TA305 ZF,PTA305,2,5500,55000", "TA2305.ZCE", (2, 55000)),
        # These sheets show the gain alone, so its sign says nothing of the side.
        ("上期所_买方_商品期货", "AU2306 SQ,黄金2306,2,415.5,-17300", "AU2306.SHF", (2, None)),
        ("中金所_卖方_国债期货", "T2306 CFX,十债2306,1,100.5,900", "T2306.CFX", (-1, -1_005_000)),
    ],
)
def test_a_sheets_contracts_are_covered_on_their_side(tmp_path, account, leaf, symbol, held):
    text = f"{HEAD}3102.05.01,{account},,,\n3102.05.01.{leaf}\n"
    assert book(tmp_path, text) == {symbol: (*held, True)}


@pytest.mark.parametrize(
    ("account", "leaf"),
    [
        ("商品期货", "RB2305 SQ,螺纹钢2305,2,4000,-1300"),
        ("买方_期权", "10004497 SH,50ETF购3月2200,5,0.1,-5000"),
        ("卖方_商品期权", "M2305-C-3800 DF,豆粕购5月3800,5,50,-2500"),
    ],
)
def test_a_contract_of_doubtful_side_or_with_no_model_is_not_covered(tmp_path, account, leaf):
    [(_, _, covered)] = book(
        tmp_path, f"{HEAD}3102.05.01,{account},,,\n3102.05.01.{leaf}\n"
    ).values()
    assert not covered


@pytest.mark.parametrize(
    ("code", "quantity", "price", "value", "bonds"),
    [
        ("113050 SH", 100, 120, 12_000, 100),
        ("113050 SH", 10, 120, 12_000, 100),
        ("113050 SH", 10, "", 12_000, 100),
        ("123029 SZ", 10, "", 13_790, 10),
        ("113050 SH", 10, 700, 7000, 10),
        ("240011 IB", 1000, 101, 101_000, 1000),
        ("240011 IB", 100_000, 101, 101_000, 1000),
        ("240011 IB", 100_000, 1.01, 101_000, 1000),
        ("240011 IB", 10, "", 101_000, 1000),
        ("019547 SH", 100, "", 101_000, 1000),
        ("136001 SH", 1000, 1.9, 1900, 1000),
    ],
)
def test_bonds_are_counted_in_hundreds_of_face_value(tmp_path, code, quantity, price, value, bonds):
    symbol = code.replace(" ", ".")
    sheet = (
        f"{HEAD}1103.01.01,债券成本,,,{value}\n1103.01.01.{code},样例,{quantity},{price},{value}\n"
    )
    interest = f"1103.01.10,应计利息,,,55\n1103.01.10.{code},样例,,,55\n"
    export = f"证券代码,股票余额,市价,市值\n{symbol},{quantity},{price},{value}\n"
    for text in (sheet + interest, export):
        assert book(tmp_path, text) == {symbol: (bonds, value, True)}


def test_an_account_of_options_holds_its_contracts_and_not_their_fund(tmp_path):
    text = """\
证券代码,合约代码,合约编码,合约简称,期权类型,持仓类型,持仓数量,最新价,市值
510050,510050C2303M02200,10004497,50ETF购3月2200,购,权利仓,5,0.1,5000
510050,510050P2303A02450,10004498,50ETF沽3月2450A,沽,权利仓,3,0.1,3061.2
510050,510050P2303M02500,10004499,50ETF沽3月2500,沽,义务仓,2,0.1,-2000
"""
    statement = statement_of(tmp_path, text)
    assert [(h.symbol, h.shares, h.covered) for h in statement.holdings] == [
        ("10004497.SH", 5, True),
        ("10004498.SH", 3, True),
        ("10004499.SH", -2, True),
    ]
    assert not statement.doubts


def test_a_plain_table_takes_every_kind(tmp_path):
    rows = ("myput1.otc,,1", "240011,银行间,2", "rb2305,,-3", "IO2303-P-4000,,4", "TA305,,5")
    text = "date,symbol,market,shares\n" + "".join(f"2023-03-01,{row}\n" for row in rows)
    assert [(h.symbol, h.kind, h.covered) for h in statement_of(tmp_path, text).holdings] == [
        ("240011.IB", "bond", True),
        ("IO2303-P-4000.CFX", "option", True),
        ("MYPUT1.OTC", "option", True),
        ("RB2305.SHF", "future", True),
        ("TA2305.ZCE", "future", True),
    ]


def test_a_refusal_hides_an_account_number_in_either_language_and_names_an_option(tmp_path):
    with pytest.raises(ReadError, match=r"repeat 10004497\.SH"):
        statement_of(tmp_path, "symbol,shares\n10004497,1\n10004497,2\n")
    with pytest.raises(ReadError) as refusal:
        statement_of(tmp_path, "symbol,shares\n600016,1\n880012345678,2\n")
    with speaking("zh"):
        assert "第 3 行：'****' 不是" in told(str(refusal.value))
    assert "880012345678" not in dumps(str(refusal.value))
