"""The parts of a page. Every `str` is escaped; only `Html` passes as it is.

html = page("Study", section("Fits", table(frame, {"p_value": formats.p_value}), lines(...)))
write_page(path, html)
"""

import os
import uuid
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import polars as pl
from markupsafe import Markup

from tickvar.errors import TickvarError
from tickvar.messages.language import _, spoken
from tickvar.messages.phrase import phrase
from tickvar.report import formats

Html = Markup
Tone = Literal["good", "warn", "bad", "plain"]
Content = str | Iterable["Content"] | None

_TAGS = {"en": "en", "zh": "zh-Hans"}
# The browser itself then refuses any request, whatever the page holds.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data: blob:"
)


def join(*children: Content) -> Html:
    """Text, parts and lists of them in a row; None is left out."""
    return Html(_text(children))


def element(tag: str, *children: Content, **attributes: object) -> Html:
    """`class_="x"` gives class="x" and `data_level=1` data-level="1"; None gives nothing."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return Html(f"<{tag}{written}>{_text(children)}</{tag}>")


def paragraph(*children: Content) -> Html:
    return element("p", *children)


def note(*children: Content) -> Html:
    """Small, quiet text."""
    return element("p", *children, class_="note")


def callout(tone: Tone, *children: Content) -> Html:
    """Something that the reader must not miss."""
    return element("div", *children, class_=f"callout {tone}")


def badge(text: str, tone: Tone = "plain") -> Html:
    return element("span", text, class_=f"badge {tone}")


def verdict(passed: bool | None) -> Html:
    """A test's result, in a word as well as a colour."""
    if passed is None:
        return badge(_("no verdict"))
    return badge(_("pass"), "good") if passed else badge(_("fail"), "bad")


def grid(*children: Content) -> Html:
    """Side by side where there is room."""
    return element("div", *children, class_="grid")


def details(
    summary: Content, *children: Content, opened: bool = False, printed: bool = True
) -> Html:
    """Folded on screen until it is clicked; on paper unfolded, or left out."""
    return element(
        "details",
        element("summary", summary),
        *children,
        open="" if opened else None,
        class_=None if printed else "screen",
    )


def section(
    title: Content, *children: Content, lead: str = "", anchor: str | None = None, depth: int = 2
) -> Html:
    heading = element(f"h{depth}", title)
    return element("section", heading, note(lead) if lead else None, *children, id=anchor)


def contents(links: Mapping[str, str]) -> Html:
    """Links to sections, from each one's anchor to its title."""
    return element("nav", (element("a", text, href=f"#{anchor}") for anchor, text in links.items()))


def table(
    frame: pl.DataFrame,
    cells: Mapping[str, Callable[[Any], Content]] | None = None,
    *,
    headings: Mapping[str, str] | None = None,
    caption: str = "",
    limit: int | None = None,
    empty: str = "",
) -> Html:
    """`cells` formats a column's values, nulls too. Where `limit` cuts rows, the page says so."""
    cells, headings, empty = cells or {}, headings or {}, empty or _("None.")
    if frame.is_empty():
        return note(f"{caption}: {empty}" if caption else empty)
    shown = frame if limit is None else frame.head(limit)
    writers = [cells.get(name, formats.plain) for name in frame.columns]
    rows = table_of(
        [headings.get(name, name) for name in frame.columns],
        ([write(v) for write, v in zip(writers, row, strict=True)] for row in shown.iter_rows()),
        numbers={place for place, kind in enumerate(frame.dtypes) if kind.is_numeric()},
    )
    cut = _("The first {shown:,} of {rows:,} rows.", shown=shown.height, rows=frame.height)
    return element(
        "figure",
        element("figcaption", caption) if caption else None,
        rows,
        note(cut) if shown.height < frame.height else None,
        class_="table",
    )


def table_of(
    headings: Sequence[str],
    rows: Iterable[Sequence[Content]],
    numbers: Container[int] = (),
    minor: Container[int] = (),
) -> Html:
    """A table of ready cells. Columns in `numbers` align right; a phone leaves out `minor` ones."""
    classes = [
        ("number " * (place in numbers) + "minor" * (place in minor)).strip()
        for place in range(len(headings))
    ]
    styles = [f' class="{names}"' if names else "" for names in classes]

    def line(tag: str, cells: Sequence[Content]) -> str:
        pairs = zip(styles, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{s}>{_text(cell)}</{tag}>' for s, cell in pairs)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return Html(
        f'<div class="scroll"><table><thead>{line("th", headings)}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def page(title: str, *children: Content, subtitle: Content = None) -> str:
    """A whole file. The scripts come last, so that the text shows before they are read."""
    header = element("header", element("h1", title), element("p", subtitle) if subtitle else None)
    body = element("main", header, *children)
    # Escaped text cannot hold a bare quotation mark, so only a chart matches.
    scripts = [_plotly(), _asset("charts.js")] if 'class="chart"' in body else []
    return "\n".join(
        [
            f'<!DOCTYPE html>\n<html lang="{_TAGS[spoken()]}"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f'{element("title", title)}<link rel="icon" href="data:,">',
            f"<style>{_asset('report.css')}</style></head><body>",
            str(body),
            *(f"<script>{script}</script>" for script in scripts),
            "</body></html>\n",
        ]
    )


def write_page(path: Path, html: str) -> Path:
    return write_whole(path, html.encode(errors="backslashreplace"))


def write_whole(path: Path, content: bytes) -> Path:
    """Replaces the file in one step, so that a reader never meets half a report."""
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        words = phrase("Cannot write the report {path}: {cause}.", path=path, cause=error.strerror)
        raise TickvarError(words) from error
    return path


def _text(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Html) else escape(content)
    return "" if content is None else "".join(map(_text, content))


def _asset(name: str) -> str:
    return (resources.files("tickvar.report") / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """The bundle in plotly's wheel, found without importing the package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise TickvarError("The package plotly is missing, so no chart can be drawn. Install it.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
