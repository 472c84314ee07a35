"""The columns of a table must agree, and none that may change a holding is passed over."""

import pytest

from tests.tickvar.readers.positions.reading import sizes, statement_of
from tickvar.errors import ReadError

PRICED = "证券代码,股票余额,当前价,最新市值\n"
EXPORT = """\
证券名称,证券代码,参考持股,可用股份,成本价,当前价,最新市值,浮动盈亏,交易市场,卖出成交数量
甲电力,600900,500,500,25.10,28.00,14000,1450,上海,0
{}
乙银行,000001,700,700,10.20,11.00,7700,560,深圳,0
"""


@pytest.mark.parametrize(
    ("heading", "long", "short"),
    [
        ("持仓多空方向", "多", "空"),
        ("头寸性质", "多头", "空头"),
        ("PosDir", "Long", "Short"),
        ("", "多仓", "空仓"),
        ("开仓方向", "买入", "卖出"),
        ("BS", "B", "S"),
        ("posi_direction", "1", "-1"),
        ("持仓类型", "融资融券", "融券"),
        ("业务类别", "普通", "融券卖出"),
        ("备注", "长期持有", "做空"),
        ("持仓类别", "多头投机", "空头套保"),
        ("position_type", "Long Future", "Short Future"),
    ],
)
def test_a_short_is_found_under_any_heading(tmp_path, heading, long, short):
    text = f"合约代码,{heading},持仓量\nIF2503,{long},2\nIC2503,{short},3\n"
    assert sizes(statement_of(tmp_path, text)) == {"IC2503.CFX": -3, "IF2503.CFX": 2}
    weights = statement_of(tmp_path, f"symbol,{heading},weight\n600016,{short},0.2\n")
    assert sizes(weights, "weight") == {"600016.SH": -0.2}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("PosiDirection", "3"),
        ("持仓方向代码", "1"),
        ("操作", "卖出"),
        ("flag", "S"),
        ("sign", "-1"),
        ("short", "1"),
        ("备注", "对冲空头"),
        ("头寸方向", "淡"),
        ("is_short", "True"),
        ("是否融券", "是"),
        ("融券未还", "300"),
    ],
)
def test_a_column_that_may_give_a_side_is_refused_until_the_settings_decide(
    tmp_path, heading, cell
):
    text = f"symbol,shares,{heading}\n600016,300,{cell}\n"
    with pytest.raises(ReadError, match=f"'{heading}' may say which holdings are short"):
        statement_of(tmp_path, text)
    assert sizes(statement_of(tmp_path, text, columns={"side": ""})) == {"600016.SH": 300}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("名称", "中国航空"),
        ("行业", "航空"),
        ("投资方向", "科技"),
        ("账户类型", "融资融券"),
        ("可融券数量", "9000"),
        ("融券余额", "0.00"),
        ("卖出成交数量", "100"),
        ("昨日持仓", "100"),
        ("持仓天数", "12"),
        ("float_shares", "90000000"),
        ("short_name", "MSB"),
    ],
)
def test_a_column_that_only_looks_like_a_side_or_a_quantity_changes_nothing(
    tmp_path, heading, cell
):
    statement = statement_of(tmp_path, f"证券代码,股票余额,{heading}\n600016,300,{cell}\n")
    assert (sizes(statement), statement.doubts) == ({"600016.SH": 300}, ())


@pytest.mark.parametrize("heading", ["融券卖出数量", "融券余量", "融券负债数量", "short_qty"])
def test_a_borrowed_quantity_is_a_short(tmp_path, heading):
    text = f"证券代码,证券数量,{heading},当前价,最新市值\n"
    text += "600016,1000,0,4,4000\n600036,0,500,40,20000\n600000,100,400,10,1000\n1,,200,10,0\n"
    assert [(h.shares, h.value) for h in statement_of(tmp_path, text).holdings] == [
        (-200, 0),
        (-300, -3000),
        (1000, 4000),
        (-500, -20_000),
    ]


@pytest.mark.parametrize("other", ["库存数量", "股份余额", "合计持股", "total_qty"])
def test_of_two_quantities_the_one_that_agrees_with_the_value_is_held(tmp_path, other):
    rows = "600016,1000,1005,4.000,4020\n000001,0,300,10.00,3000\n"
    for first, second, held in (("证券数量", other, other), (other, "证券数量", "证券数量")):
        statement = statement_of(tmp_path, f"证券代码,{first},{second},当前价,最新市值\n{rows}")
        assert sizes(statement) == {"000001.SZ": 300, "600016.SH": 1005}
        assert any(f"from the column '{held}'" in note for note in statement.notes)


def test_two_quantities_that_nothing_tells_apart_need_the_settings(tmp_path):
    text = "证券代码,证券数量,库存数量\n600016,1000,1500\n"
    with pytest.raises(ReadError, match="'证券数量' and '库存数量' give different quantities"):
        statement_of(tmp_path, text)
    assert sizes(statement_of(tmp_path, text, columns={"shares": "库存数量"})) == {
        "600016.SH": 1500
    }
    own = statement_of(tmp_path, "symbol,shares,holding\n600016,1000,1500\n")
    assert own.doubts == ("The quantity under 'shares' is used, and 'holding' differs on line 2.",)


@pytest.mark.parametrize(
    "text",
    [
        "证券代码,持股数量(万股),市值(万元)\n600016,12.5,50",
        "证券代码,持股数量（万）,市值（万）\n600016,12.5,50",
        "证券代码,持股数量万股,市值(亿元)\n600016,12.5,0.005",
        "证券代码,持股数量(千股),市值(千元)\n600016,125,500",
        "单位：万股、万元\n证券代码,持股数量,市值\n600016,12.5,50",
        "证券代码,持股数量,市值\n600016,12.5万股,50万",
        "证券代码,持股数量,最新价,市值\n600016,12.5,4,500000",
        "证券代码,持股数量,最新价,市值\n600016,1250,4,500000",
        "证券代码,持股数量,最新价,市值\n600016,125000,4,50",
        "证券代码,持股数量,持股市值,占基金净值比\n600016,12.5,50,3.1",
        "证券代码,持股数量,持股市值,占基金净值比\n600016,12.5,500000,3.1",
    ],
)
def test_units_come_from_the_heading_the_title_the_cell_or_the_prices(tmp_path, text):
    [holding] = statement_of(tmp_path, text + "\n").holdings
    assert (holding.shares, holding.value) == (125_000, 500_000)


@pytest.mark.parametrize(
    ("row", "shares", "value"),
    [
        ("IC2503,2,5000,2000000", 2, 2e6),
        ("IC2503,2,5000,-2000000", -2, -2e6),
        ("IC2503,2,5000,10000", 2, 2e6),
        ("113050,10,120,12000", 100, 12_000),
        ("019547,100,100,10250", 100, 10_250),
        ("00700,100,500,46000", 100, 46_000),
        ("900901,1000,0.5,3600", 1000, 3600),
        ("510300,10000,0.51,5140", 10_000, 5140),
        ("301999,500,20,0", 500, 0),
    ],
)
def test_multipliers_lots_interest_currencies_and_rounding_agree(tmp_path, row, shares, value):
    statement = statement_of(tmp_path, f"{PRICED}{row}\n")
    assert [(h.shares, h.value) for h in statement.holdings] == [(shares, value)]
    assert not statement.doubts


def test_a_column_that_repeats_the_signs_changes_nothing(tmp_path):
    text = "symbol,shares,signal,action\n600016,300,1,buy\n600036,-200,-1,sell\n"
    assert sizes(statement_of(tmp_path, text)) == {"600016.SH": 300, "600036.SH": -200}


def test_a_holding_that_its_borrowed_quantity_cancels_is_a_doubt(tmp_path):
    [doubt] = statement_of(tmp_path, "证券代码,证券数量,融券余量\n600016,500,500\n").doubts
    assert "net to nothing on line 2" in doubt


def test_a_small_gap_is_a_doubt(tmp_path):
    statement = statement_of(tmp_path, f"{PRICED}600016,1000,4,4120\n")
    assert statement.doubts == ("Quantity times price is not the market value on line 2.",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{PRICED}600016,1000,4,6000\n", "Line 2: its columns do not agree"),
        (
            f"{PRICED}600036,100,40,4000\n1,1,10,10\n600016,10,4,4000\n",
            "Line 4: its columns do not",
        ),
        (f"{PRICED}IC2503,2,5000,3000000\n", "Line 2: its columns do not agree"),
        ("证券代码,股票余额,市值\n600016,0,6000\n", "Line 2: its columns do not agree"),
        ("证券代码,股票余额,市值\n600016,100,-400\n", "Line 2: the quantity is positive"),
        ("证券代码,股票余额,市值\n600016,12,480000\n", "40,000 yuan a share"),
        ("证券代码,股票余额,市值\n600016,12.5,50\n", "shares_unit = 10000"),
        ("合约,买持仓,卖持仓,今结算价\nIC2503,,,5795\n", "Line 2 gives no shares"),
        ("合约,买持仓,卖持仓,今结算价\n,,3,5795\n", "Line 2: '' is not a symbol"),
        ("证券代码,融资买入数量,融券卖出数量\n600016,100,0\n", "'融资买入数量' may count"),
        ("合约代码,持仓量,卖方数量\nIF2503,2,2\n", "Line 2: .* leave the holding unclear"),
        ("symbol,shares,long,short\n600016,300,0,1\n", "Line 2: .* leave the holding unclear"),
        ("代码,多空,备注,数量\nIC2503,多,空头,1\n", "opposite sides"),
        (EXPORT.format('某某500ETF?="159922",2400,2400,2.61,2.40,5760,-504,深圳,0,'), "Line 3"),
        (EXPORT.format("某某159922,2400,2400,2.61,2.40,5760,-504,深圳,0,"), "Line 3 .* shifted"),
        (EXPORT.format("159922,300000,300000,2.6,2.4,720000,-9,深圳,0,"), "Line 3 .* shifted"),
        ("名称,代码,数量,可用\n甲,000001,100,100\n乙600016,2400,2400,\n", "Line 3 .* shifted"),
    ],
    ids=range(17),
)
def test_a_row_that_cannot_be_right_is_refused_by_its_line(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        statement_of(tmp_path, text)
