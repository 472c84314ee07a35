from datetime import date

import pytest

from tests.tickvar.readers.samples import write, write_workbook
from tickvar.errors import ReadError
from tickvar.readers.plain import read_columns

NAMES = {"date": [], "symbol": [], "shares": ["持仓"], "book": []}


def positions(path):
    return read_columns(path, NAMES, numbers=["shares"], optional=["book"])


def test_a_table_is_read_by_synonyms_in_any_saved_form(tmp_path):
    text = "持仓表\r\n证券代码;日期;持仓(手);Book\r\n1;2014/3/13;-12; A \r\n合计;;-12;\r\n"
    expected = {"date": date(2014, 3, 13), "symbol": "000001.SZ", "shares": -1200, "line": 3}
    assert positions(write(tmp_path, "a.csv", text, "gbk")).to_dicts() == [expected | {"book": "A"}]
    rows = [[], ["Date", "Ticker", "Shares"], [date(2014, 3, 13), 1, -1200]]
    path = write_workbook(tmp_path / "a.xlsx", notes=[["Hello"]], held=rows)
    assert positions(path).to_dicts() == [expected]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("date,symbol\n20140313,1\n", "No column gives shares"),
        ("date,symbol,shares\n", "no rows"),
        ("date,symbol,shares\n20140313,1,\n", "Line 2: the shares is empty"),
        ("date,symbol,shares\n20140313,IBM,5\n", "Line 2: 'IBM' is not a symbol"),
        ("date,symbol,shares\n20140313,1,5\n20140313,2", "Line 3 is cut off"),
        ("date,symbol,shares\n20140313,1,5\nsoon,sh600016,7\n", "Line 3: the date 'soon'"),
        ("date,symbol,shares\nsoon,sh600016,many\n20140313,1,5\n", "Line 2: the date 'soon'"),
    ],
)
def test_a_bad_table_is_refused_with_its_path(tmp_path, text, complaint):
    with pytest.raises(ReadError, match=f"a.csv: .*{complaint}"):
        positions(write(tmp_path, "a.csv", text))
