"""Web pages and XML spreadsheets, which back offices export under the name `.xls`."""

import email
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.grids.decoding import decoded
from tickvar.readers.grids.protocol import check_width

Rows = list[list[str]]

# Markup cannot be streamed, and takes about ten times the bytes of the same table as CSV.
MOST_BYTES = 100 << 20
_START_BYTES = 4096
# Only these tags, since MetaStock heads its columns `<TICKER>,<DATE>`.
_MARKUP = re.compile(
    r"\s*(<(\?xml|!doctype|!--|(html|head|body|meta|title|style|link|script|table|div|center|form"
    r"|span|font|p|h[1-6]|(\w+:)?workbook)[\s>])|MIME-Version:)",
    re.I,
)
_XML_SPREADSHEET = re.compile(r"<(\w+:)?Workbook\s[^>]*office:spreadsheet")
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
# Excel shows a number rounded, or as hashes, and keeps the whole of it in an attribute.
_SHORTENED = re.compile(r"-?[\d,]+\.\d+(E\+\d+)?|\dE\+\d+|#+")
_UNSEEN = ("script", "style", "title", "xml")
_BLOCKS = ("p", "div", "br", "caption", "center", "h1", "h2", "h3", "h4", "h5", "h6")


def is_markup(content: Content) -> bool:
    return bool(_MARKUP.match(decoded(content.start(_START_BYTES))))


def sheet_names(content: Content) -> list[str]:
    """A web page is one sheet, however many tables it has, as it is in Excel."""
    if not _is_xml_spreadsheet(content):
        return [""]
    return [sheet.get(f"{_SS}Name", "") for sheet in _worksheets(content)]


def read_sheet(content: Content) -> Rows:
    """The sheet's cells as text."""
    if _is_xml_spreadsheet(content):
        return _xml_rows(_worksheets(content)[content.sheet or 0])
    page = _Page()
    page.feed(_html(content))
    page.close()
    if not page.tables:
        raise ReadError(
            phrase(
                "This is a web page or an XML file with no table in it. If Excel opens it, "
                "save it there as .xlsx; otherwise download it again."
            )
        )
    if page.open_tables:
        raise ReadError(phrase("The web page ends inside a table: the file may be incomplete."))
    return page.rows


def _is_xml_spreadsheet(content: Content) -> bool:
    start = decoded(content.start(_START_BYTES))
    return bool(_XML_SPREADSHEET.search(start)) and "<html" not in start.lower()


def _bytes(content: Content) -> bytes:
    if content.size > MOST_BYTES:
        raise ReadError(
            phrase(
                "It is a web page or an XML spreadsheet past the limit of {limit:,} bytes: "
                "save it as CSV.",
                limit=MOST_BYTES,
            )
        )
    return content.start(content.size)


def _html(content: Content) -> str:
    """Excel's single-file web page is an e-mail message, with a part for each sheet."""
    data = _bytes(content)
    if not data.lstrip().upper().startswith(b"MIME-"):
        return decoded(data)
    parts = email.message_from_bytes(data.lstrip()).walk()
    pages = [
        part.get_payload(decode=True) for part in parts if part.get_content_subtype() == "html"
    ]
    return "".join(decoded(page) for page in pages if isinstance(page, bytes))


def _worksheets(content: Content) -> list[ElementTree.Element]:
    text = decoded(_bytes(content)).lstrip()
    if "<!ENTITY" in text:
        raise ReadError(
            phrase("The XML spreadsheet defines entities, which are not read: save it again.")
        )
    # Exporters that fill in a template leave a name's ampersand as it is.
    text = re.sub(r"&(?!#?\w+;)", "&amp;", text).replace("&nbsp;", " ")
    try:
        sheets = ElementTree.fromstring(text).findall(f"{_SS}Worksheet")
    except ElementTree.ParseError as error:
        raise ReadError(
            phrase("The XML spreadsheet is damaged ({cause}): export it again.", cause=str(error))
        ) from None
    if not sheets:
        raise ReadError(phrase("The XML spreadsheet has no sheet."))
    return sheets


def _xml_rows(sheet: ElementTree.Element) -> Rows:
    """Empty rows and cells are left out of the file, and the next one then states its place."""
    rows: Rows = []
    for row in sheet.iter(f"{_SS}Row"):
        rows += [[]] * (_count(row.get(f"{_SS}Index"), 1 << 20) - 1 - len(rows))
        cells: list[str] = []
        for cell in row.findall(f"{_SS}Cell"):
            cells += [""] * (_count(cell.get(f"{_SS}Index"), limits.COLUMNS) - 1 - len(cells))
            data = cell.find(f"{_SS}Data")
            text = "" if data is None else "".join(data.itertext())
            if data is not None and data.get(f"{_SS}Type") == "DateTime":
                text = text.removeprefix("1899-12-31T").replace("T", " ")
            cells += [text, *[""] * _count(cell.get(f"{_SS}MergeAcross"), limits.COLUMNS)]
            check_width(len(cells))
        rows.append(cells)
    return rows


def _count(attribute: str | None, most: int) -> int:
    digits = re.match(r"\s*([0-9]{1,9})", attribute or "")
    return min(int(digits[1]), most + 1) if digits else 0


class _Page(HTMLParser):
    """The rows of a page's tables in order, and a row of one cell for each line between them."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: Rows = []
        self.tables = self.open_tables = 0
        self._row: list[str] | None = None
        self._cell: dict[str, str | None] | None = None  # the attributes of the open cell
        self._text: list[str] = []
        self._unseen = False
        self._merged: dict[int, int] = {}  # by column, the last row that a merged cell reaches

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSEEN:
            self._unseen = True
        elif tag in ("td", "th"):
            self._end_cell()
            self._row, self._cell = self._row or [], dict(attrs)
        elif tag in ("tr", "table"):
            self._end_row()
            if tag == "tr":
                self._row = []
            else:
                self.tables, self.open_tables = self.tables + 1, self.open_tables + 1
                self._merged.clear()
        elif tag in _BLOCKS:
            self._break_line()

    def handle_endtag(self, tag: str) -> None:
        if tag in _UNSEEN:
            self._unseen = False
        elif tag in ("td", "th"):
            self._end_cell()
        elif tag in ("tr", "table"):
            self._end_row()
            self.open_tables = max(self.open_tables - (tag == "table"), 0)
        elif tag in _BLOCKS:
            self._break_line()

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._text.append(data)

    def _break_line(self) -> None:
        if self._row is None:
            self._end_cell()
        else:
            self._text.append(" ")

    def _end_cell(self) -> None:
        text, cell = " ".join("".join(self._text).split()), self._cell
        self._text, self._cell = [], None
        if self._row is None or cell is None:
            if text and self._row is None:
                self.rows.append([text])
            return
        if _SHORTENED.fullmatch(text):
            text = cell.get("x:num") or text
        while self._merged.get(len(self._row), -1) >= len(self.rows):
            self._row.append("")
        last_row = len(self.rows) + _count(cell.get("rowspan"), 1 << 20) - 1
        for column in range(_count(cell.get("colspan"), limits.COLUMNS) or 1):
            # As in a workbook, only the first of merged cells has the text.
            self._merged[len(self._row)] = last_row
            self._row.append("" if column else text)
        check_width(len(self._row))

    def _end_row(self) -> None:
        self._end_cell()
        if self._row is not None:
            self.rows.append(self._row)
        self._row = None
