"""Frozen holdings, ten-day and stressed risk, and replays. None is part of the headline."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay, usual_level
from tickvar.report.daily.judgement import some
from tickvar.report.page import (
    Content,
    Html,
    badge,
    callout,
    details,
    element,
    note,
    paragraph,
    section,
    table_of,
)

_TITLE = "Ten-day risk, stress and frozen holdings"
_STATES = {
    "suspended": "suspended",
    "limit_down": "locked limit-down",
    "limit_up": "locked limit-up",
}
_MEASURES = {
    ("forecast", "1d"): "Next day",
    ("forecast", "10d"): "Next ten days",
    ("stressed", "1d"): "Stressed, one day",
}


def frozen_rows(portfolio: PortfolioDay) -> pl.DataFrame:
    """One row for each frozen holding, at the level of the figure in large type."""
    if portfolio.book is None or portfolio.book.frozen.is_empty():
        return pl.DataFrame()
    frozen = portfolio.book.frozen
    levels, lead = frozen["level"].to_list(), portfolio.lead
    return frozen.filter(level=lead.level if lead and lead.level in levels else usual_level(levels))


def add_on(frozen: pl.DataFrame) -> str:
    """A holding with no add-on is never counted as zero."""
    known = frozen.drop_nulls("add_on")
    if known.is_empty():
        return "unknown"
    total = formats.percent(float(known["add_on"].sum()))
    if not known["add_on_yuan"].has_nulls():
        total += f" ({formats.yuan(float(known['add_on_yuan'].sum()))})"
    return total if known.height == frozen.height else f"at least {total}"


def frozen_callout(portfolio: PortfolioDay) -> Html | None:
    frozen = frozen_rows(portfolio)
    if frozen.is_empty():
        return None
    held = [
        f"{symbol} ({_STATES[state]}, {formats.count(days, 'day')})"
        for symbol, state, days in frozen.select("symbol", "state", "days_frozen").rows()
    ]
    unknown = frozen.filter(pl.col("add_on").is_null())["symbol"].to_list()
    share = formats.percent(float(frozen["share"].sum()), 1)
    return callout(
        "warn",
        paragraph(
            f"Frozen add-on at {formats.level(frozen['level'][0])}: ",
            element("b", add_on(frozen), data_figure="add_on"),
            ", on top of the VaR above." if portfolio.lead else ".",
        ),
        paragraph(
            f"{share} of the book is frozen: {some(held)}.",
            f" Too little history for an add-on: {some(unknown)}." if unknown else None,
        ),
    )


def book_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.book is None:
        absent = note("Not measured for this day: only the last day of a run or backfill is.")
        return section(_TITLE, absent, depth=3) if portfolio.risks else None
    book, frozen = portfolio.book, frozen_rows(portfolio)
    return section(
        _TITLE,
        _risk_table(book.risk) if book.risk.height else None,
        _remarks(book.notices["message"].unique(maintain_order=True).to_list()),
        _replays(book.replays) if book.replays.height else None,
        _frozen_table(frozen) if frozen.height else None,
        lead="These are not backtested. Stressed figures come from this book's worst 250 days.",
        depth=3,
    )


def _risk_table(risk: pl.DataFrame) -> Html:
    rows, above = [], ""
    for row in risk.iter_rows(named=True):
        name = _MEASURES.get((row["measure"], row["horizon"]), f"{row['measure']} {row['horizon']}")
        source = f"{row['model']}, {row['window_start']} to {row['window_end']}"
        rows.append(
            [
                "" if name == above else element("b", name),
                formats.level(row["level"]),
                formats.percent(row["var"]),
                formats.percent(row["es"]),
                formats.yuan(row["var_yuan"]),
                formats.yuan(row["es_yuan"]),
                "" if name == above else source,
            ]
        )
        above = name
    headings = ["Measure", "Level", "VaR", "ES", "VaR, yuan", "ES, yuan", "Model and window"]
    table = table_of(headings, rows, numbers=range(1, 6), minor={4, 5, 6})
    return element("div", table, class_="figures")


def _replays(replays: pl.DataFrame) -> list[Content]:
    rows = [
        [
            row["period"],
            element("span", f"{row['start_date']} to {row['end_date']}", class_="whole"),
            *_replay_loss(row),
        ]
        for row in replays.iter_rows(named=True)
    ]
    remarks = [
        f"{period}: {line}"
        for period, message in replays.select("period", "message").rows()
        for line in message.splitlines()
    ]
    headings = ["Period", "Days", "Loss", "Loss, yuan", "Deepest loss", ""]
    return [
        element("h4", "This book, held through past crises"),
        note("A negative loss is a gain."),
        table_of(headings, rows, numbers={2, 3, 4}, minor={1, 3}),
        _remarks(remarks),
    ]


def _remarks(messages: list[str]) -> Content:
    notes = [note(message) for message in messages]
    return notes if len(notes) <= 3 else details(f"{len(notes)} remarks on these figures", notes)


def _replay_loss(row: Mapping[str, Any]) -> list[Content]:
    """A loss on part of the book stays out of the columns that hold the whole book's."""
    if row["status"] == "complete":
        loss, deepest = formats.percent(row["loss"], 2), formats.percent(row["deepest_loss"], 2)
        return [loss, formats.yuan(row["loss_yuan"]), deepest, ""]
    remark: Content = badge("no data" if row["status"] == "no_data" else "not over yet")
    if row["status"] == "partial":
        remark = [
            badge("in part", "warn"),
            f" The {formats.percent(row['covered_share'], 0)} of the book that has data loses "
            f"{formats.percent(row['covered_loss'], 2)} of portfolio value.",
        ]
    return [*[formats.MISSING] * 3, remark]


def _frozen_table(frozen: pl.DataFrame) -> list[Html]:
    headings = ["Holding", "State", "Since", "Days", "Of the book", "Daily volatility", "Add-on"]
    rows = [
        [
            row["symbol"],
            _STATES[row["state"]],
            str(row["frozen_since"]),
            formats.plain(row["days_frozen"]),
            formats.percent(row["share"], 1),
            formats.percent(row["volatility"]),
            add_on(frozen[place]),
        ]
        for place, row in enumerate(frozen.iter_rows(named=True))
    ]
    title = f"Frozen holdings, at {formats.level(frozen['level'][0])}"
    return [element("h4", title), table_of(headings, rows, numbers=range(3, 7), minor={2, 3, 5})]
