"""A run's notices in the language spoken: the few that the first screen tells, and all of them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import polars as pl

from tickvar.messages.language import N_, _, ngettext, speaking
from tickvar.messages.notice import Notice, by_exception
from tickvar.messages.phrase import Phrasebook
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.page import Html, Tone, badge, callout, details, paragraph, section, table

_SEVERITIES: dict[str, Tone] = {N_("error"): "bad", N_("warning"): "warn", N_("note"): "plain"}
_TOLD, _OPEN_UP_TO, _LISTED = 3, 10, 200


def errors(portfolio: PortfolioDay) -> Html | None:
    return _callout("bad", portfolio.notices.filter(severity="error"), portfolio.phrases)


def warnings(portfolio: PortfolioDay) -> Html | None:
    told = (pl.col("severity") == "warning") | (pl.col("kind") == "skipped")
    # What partial figures leave out stands above them.
    above = (portfolio.sources and portfolio.sources.partial_reason) or ""
    told &= ~pl.lit(above).str.contains(pl.col("words"), literal=True)
    return _callout("warn", portfolio.notices.filter(told), portfolio.phrases)


def notices_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.notices.is_empty():
        return None
    rows = portfolio.notices.select("severity", message="words").unique(maintain_order=True)
    listed = table(
        rows,
        {"severity": lambda word: badge(_(word), _SEVERITIES[word])},
        headings={"severity": _("Severity"), "message": _("Message")},
        limit=_LISTED,
    )
    title = ngettext("{n:,} notice", "{n:,} notices", rows.height)
    shown = listed if rows.height <= _OPEN_UP_TO else details(title, listed)
    return section(_("Notices"), shown, depth=3)


def _callout(tone: Tone, rows: pl.DataFrame, phrases: Phrasebook) -> Html | None:
    """One line for each kind of finding, so that fifty suspensions do not hide all else."""
    restored = [(_restored(row, phrases), row["words"]) for row in rows.iter_rows(named=True)]
    lines = by_exception(found for found, _text in restored if found)
    lines += dict.fromkeys(text for found, text in restored if not found)
    if len(lines) > _TOLD + 1:
        more = _("And {n:,} more, under Notices.", n=len(lines) - _TOLD)
        lines = [*lines[:_TOLD], more]
    return callout(tone, map(paragraph, lines)) if lines else None


def _restored(row: Mapping[str, Any], phrases: Phrasebook) -> Notice | None:
    """From its code and arguments; None where another release worded or stored it otherwise."""
    with suppress(LookupError, TypeError, ValueError), speaking("en"):
        stored = json.loads(row["arguments"]).items()
        arguments = tuple((k, phrases.find(v) if isinstance(v, str) else v) for k, v in stored)
        subject = (row[name] for name in ("horizon", "model", "symbol", "share"))
        found = Notice(row["severity"], row["code"], arguments, *subject)
        if found.message == row["message"]:
            return found
    return None
