"""Each container gives back the cells that were written into it."""

import base64
import csv
import io
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tickvar.readers.samples import read, write
from tickvar import read_positions
from tickvar.errors import ReadError
from tickvar.readers.content import Content
from tickvar.readers.grids.choice import open_grid

BARS = [["日期", "代码", "名称", "收盘价"], ["2024-03-04", "600016", "民生&银行", 4.05]]
BARS.append(["2024-03-05", "600016", "民生&银行", 4.1])


def cells_of(data, width, first_line=1):
    grid = open_grid(Content("/a.xls", io.BytesIO(data), len(data), lambda name: None))
    return [
        [(cell or "").strip() for cell in row]
        for block in grid.blocks(first_line, range(width), width)
        for row in zip(*(column.to_list() for column in block.cells.values()), strict=True)
    ]


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    notes=st.lists(st.text(',;|\t"\n 12.%年a', max_size=14), min_size=1, max_size=3),
    rows=st.sampled_from([1, 2, 35, 90]),
    place=st.integers(0, 2),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_the_csv_module_writes_reads_back_the_same(
    notes, rows, place, delimiter, quoting, encoding
):
    table = [["code", "price"], *([f"{113000 + row}.SH", row + 0.5] for row in range(rows))]
    for number, row in enumerate(table):
        row.insert(place, notes[number % len(notes)] if number else "note")
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(table)
    expected = [[str(cell).strip() for cell in row] for row in table]
    assert cells_of(text.getvalue().encode(encoding), 3) == expected


def test_one_stray_byte_does_not_turn_utf8_into_gbk():
    data = "证券代码,证券名称\n600016,民生".encode() + b"\xe9\n"
    assert cells_of(data, 2) == [["证券代码", "证券名称"], ["600016", "民生\ufffd"]]


def test_semicolons_in_quoted_cells_separate_nothing(tmp_path):
    rows = (f'{113000 + n}.SH,转债{n},2021-07-22,"第1年,0.2%;第2年,0.4%;3"\n' for n in range(80))
    _, frame = read(write(tmp_path, "a.csv", "ts_code,name,list_date,clause\n" + "".join(rows)))
    assert frame["symbol"].n_unique() == 80


@pytest.mark.parametrize(
    ("name", "gap"),
    [("万  科Ａ", 8), ("五 粮 液", 1), ("万  科Ａ", 1), ("TCL 科技", 4), ("沪深 300", 4)],
)
def test_a_name_keeps_its_spaces_in_a_table_that_spaces_separate(tmp_path, name, gap):
    rows = [
        ["证券代码", "证券名称", "股票余额"],
        ["600016", "民生银行", "100"],
        ["000002", name, "500"],
    ]
    text = "".join((" " * gap).join(row) + "\n" for row in rows)
    assert read_positions(write(tmp_path, "a.txt", text, "gbk"))["shares"].to_list() == [500, 100]
    with pytest.raises(ReadError, match="Line 2: it has 4 cells"):
        read_positions(write(tmp_path, "a.txt", text.replace("100", "1 000")))


def binary_workbook(rows, code_page, unicode):
    """The records of Excel 97, whose text is Unicode, or of Excel 5, whose text is in GBK."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def text(value, count):
        data = b"\x01" + value.encode("utf-16-le") if unicode else value.encode("gbk")
        return struct.pack(count, len(value) if unicode else len(data)) + data

    def begin(part):
        return record(0x809, struct.pack("<4H", 0x600 if unicode else 0x500, part, 0, 1997))

    def globals_(offset):
        sheet = record(0x85, struct.pack("<IH", offset, 0) + text("表", "B"))
        style = record(0xE0, bytes(20 if unicode else 16))
        return begin(5) + record(0x42, struct.pack("<H", code_page)) + style + sheet + record(0xA)

    cells = b"".join(
        record(0x204, struct.pack("<3H", down, across, 0) + text(cell, "<H"))
        if isinstance(cell, str)
        else record(0x203, struct.pack("<3Hd", down, across, 0, cell))
        for down, row in enumerate(rows)
        for across, cell in enumerate(row)
    )
    return globals_(len(globals_(0))) + begin(0x10) + cells + record(0xA)


def marked_up(rows, row, cell):
    escaped = ([str(value).replace("&", "&amp;") for value in values] for values in rows)
    return "".join(row.format("".join(map(cell.format, values))) for values in escaped)


PAGE = "<table>" + marked_up(BARS, "<tr>{}</tr>", "<td><b>{}</b>&nbsp;</td>") + "</table>"
XML = (
    '<?xml version="1.0" encoding="gb2312"?>\n<?mso-application progid="Excel.Sheet"?>'
    '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
    'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
    '<Worksheet ss:Name="表"><Table>{}</Table></Worksheet></Workbook>'
)
WORKBOOKS = {
    "Excel 97, 936": binary_workbook(BARS, 936, unicode=True),
    "Excel 97, 1252": binary_workbook(BARS, 1252, unicode=True),
    "Excel 5, 936": binary_workbook(BARS, 936, unicode=False),
    "Excel 5, 1252": binary_workbook(BARS, 1252, unicode=False),
    "a bare table": PAGE.encode("utf-16"),
    "a page": f"\n<html><style>td {{a:1}}</style><h1>行情</h1>{PAGE}</html>".encode("gbk"),
    "no end tags": PAGE.replace("</td>", "")
    .replace("</tr>", "")
    .upper()
    .replace("NBSP", "nbsp")
    .encode(),
    "a single-file page": b"MIME-Version: 1.0\nContent-Type: text/html\n"
    b"Content-Transfer-Encoding: base64\n\n" + base64.encodebytes(PAGE.encode()),
    "XML": XML.format(marked_up(BARS, "<Row>{}</Row>", "<Cell><Data>{}</Data></Cell>")).encode(
        "gbk"
    ),
}


@pytest.mark.parametrize("data", WORKBOOKS.values(), ids=WORKBOOKS)
def test_whatever_excel_opens_under_the_name_xls_is_read(tmp_path, data):
    assert cells_of(data, 4)[-3:] == [list(map(str, row)) for row in BARS]
    assert read(write(tmp_path, "a.xls", data))[1]["close"].to_list() == [4.05, 4.1]


def test_merged_and_skipped_cells_leave_the_others_in_their_columns():
    page = (
        '<table><tr><td rowspan="2">a<td colspan=2>b<td>c'
        '<tr><td>d<td x:num="11020101600016">1.10201E+13<td x:num="700">00700</table>'
    )
    assert cells_of(page.encode(), 4) == [["a", "b", "", "c"], ["", "d", "11020101600016", "00700"]]
    row = (
        '<Row ss:Index="2"><Cell ss:MergeAcross="1"><Data>a</Data></Cell><Cell ss:Index="4">'
        '<Data ss:Type="DateTime">2024-03-04T00:00:00.000</Data></Cell></Row>'
    )
    assert cells_of(XML.format(row).encode(), 4, 2) == [["a", "", "", "2024-03-04 00:00:00.000"]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html><body>Please log in</body></html>", "no table"),
        (PAGE[:-30].encode(), "may be incomplete"),
        (WORKBOOKS["XML"][:-30], "damaged"),
        (WORKBOOKS["Excel 97, 936"][:-30], "damaged"),
    ],
    ids=range(4),
)
def test_a_broken_workbook_is_refused(data, cause):
    with pytest.raises(ReadError, match=cause):
        cells_of(data, 4)
