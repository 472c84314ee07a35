"""Markdown for text that was not written as Markdown."""

import html
import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str | None]]) -> str:
    lines = [headings, ["---"] * len(headings), *([escaped(c or "") for c in row] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def escaped(text: str) -> str:
    """On one line, with signs such as < and | shown as they are. Code spans are kept."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([|*\[\]])", r"\\\1", html.escape(p, quote=False)) for p in parts[::2]]
    return "".join(parts)
