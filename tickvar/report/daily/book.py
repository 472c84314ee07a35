"""Frozen holdings, ten-day and stressed risk, and replays. None is part of the headline."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tickvar.messages.language import N_, _, ngettext
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay, usual_level
from tickvar.report.daily.holdings import label
from tickvar.report.daily.judgement import some, span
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

_TITLE = N_("Ten-day risk, stress and frozen holdings")
_OPEN_UP_TO = 10
_STATES = {
    "suspended": N_("suspended"),
    "limit_down": N_("locked limit-down"),
    "limit_up": N_("locked limit-up"),
}
_MEASURES = {
    ("forecast", "1d"): N_("Next day"),
    ("forecast", "10d"): N_("Next ten days"),
    ("stressed", "1d"): N_("Stressed, one day"),
}


def frozen_rows(portfolio: PortfolioDay) -> pl.DataFrame:
    """One row for each frozen holding, at the level of the figure in large type."""
    if portfolio.book is None or portfolio.book.frozen.is_empty():
        return pl.DataFrame()
    frozen = portfolio.book.frozen
    levels, lead = frozen["level"].to_list(), portfolio.lead
    return frozen.filter(level=lead.level if lead and lead.level in levels else usual_level(levels))


def add_on(frozen: pl.DataFrame, in_yuan: bool = True) -> str:
    """A holding with no add-on is never counted as zero."""
    known = frozen.drop_nulls("add_on")
    if known.is_empty():
        return _("unknown")
    total = formats.percent(float(known["add_on"].sum()))
    if in_yuan and not known["add_on_yuan"].has_nulls():
        total += f" ({formats.yuan(float(known['add_on_yuan'].sum()))})"
    return total if known.height == frozen.height else _("at least {loss}", loss=total)


def frozen_callout(portfolio: PortfolioDay) -> Html | None:
    frozen = frozen_rows(portfolio)
    if frozen.is_empty():
        return None
    held = [
        ngettext(
            "{name} ({state}, {n:,} day)",
            "{name} ({state}, {n:,} days)",
            days,
            name=portfolio.named(symbol),
            state=_(_STATES[state]),
        )
        for symbol, state, days in frozen.select("symbol", "state", "days_frozen").rows()
    ]
    unknown = frozen.filter(pl.col("add_on").is_null())["symbol"].to_list()
    share = formats.percent(float(frozen["weight"].abs().sum()), 1)
    return callout(
        "warn",
        paragraph(
            _("Frozen add-on at {level}: ", level=formats.level(frozen["level"][0])),
            element("b", add_on(frozen), data_figure="add_on"),
            _(", on top of the VaR above. ") if portfolio.lead else _(". "),
            _("{share} of net assets is frozen: {names}.", share=share, names=some(held)),
            _(" Too little history for an add-on: {names}.", names=some(unknown))
            if unknown
            else None,
        ),
    )


def book_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.book is None:
        absent = note(_("Not measured for this day: only the last day of a run or backfill is."))
        return section(_(_TITLE), absent, depth=3) if portfolio.risks else None
    book, frozen = portfolio.book, frozen_rows(portfolio)
    return section(
        _(_TITLE) + _(", partial") * portfolio.partial,
        _risk_table(book.risk) if book.risk.height else None,
        _remarks(list(book.notices["message"].unique(maintain_order=True))),
        _replays(book.replays) if book.replays.height else None,
        _frozen_table(portfolio, frozen) if frozen.height else None,
        lead=_("These are not backtested. Stressed figures come from this book's worst 250 days."),
        depth=3,
    )


def _risk_table(risk: pl.DataFrame) -> Html:
    rows, above = [], ""
    for row in risk.iter_rows(named=True):
        name = _(_MEASURES[row["measure"], row["horizon"]])
        source = [row["model"], _(", "), span(row["window_start"], row["window_end"])]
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
    headings = [_("Measure"), _("Level"), "VaR", "ES", _("VaR, yuan"), _("ES, yuan")]
    headings.append(_("Model and window"))
    table = table_of(headings, rows, numbers=range(1, 6), minor={4, 5, 6})
    return element("div", table, class_="figures")


def _replays(replays: pl.DataFrame) -> list[Content]:
    rows = [
        [
            row["period"],
            element("span", span(row["start_date"], row["end_date"]), class_="whole"),
            *_replay_loss(row),
        ]
        for row in replays.iter_rows(named=True)
    ]
    remarks = [
        f"{period}: {line}"
        for period, message in replays.select("period", "message").rows()
        for line in message.splitlines()
    ]
    headings = [_("Period"), _("Dates"), _("Loss"), _("Loss, yuan"), _("Deepest loss")]
    headings += [_("Peak to trough"), _("With stand-ins"), ""]
    return [
        element("h4", _("This book, held through past crises")),
        note(
            _(
                "A negative loss is a gain. With stand-ins, a holding follows the market on the "
                "days that it was suspended or not yet listed."
            )
        ),
        table_of(headings, rows, numbers=range(2, 7), minor={1, 3, 4}),
        _remarks(remarks),
    ]


def _remarks(messages: list[str]) -> Content:
    notes = [note(message) for message in messages]
    title = _("{n:,} remarks on these figures", n=len(notes))
    return notes if len(notes) <= 3 else details(title, notes)


def _replay_loss(row: Mapping[str, Any]) -> list[Content]:
    """A loss on part of the book stays out of the columns that hold the whole book's."""
    filled = formats.percent(row["loss_with_stand_ins"], 2)
    if row["status"] == "complete":
        loss, *falls = (
            formats.percent(row[n], 2) for n in ("loss", "deepest_loss", "max_drawdown")
        )
        return [loss, formats.yuan(row["loss_yuan"]), *falls, filled, ""]
    remark: Content = badge(_("no data") if row["status"] == "no_data" else _("not over yet"))
    if row["status"] == "partial":
        remark = [
            badge(_("in part"), "warn"),
            _(
                " The {share} of the book that has data loses {loss} of portfolio value.",
                share=formats.part(row["covered_share"]),
                loss=formats.percent(row["covered_loss"], 2),
            ),
        ]
    return [*[formats.MISSING] * 4, filled, remark]


def _frozen_table(portfolio: PortfolioDay, frozen: pl.DataFrame) -> Content:
    headings = [_("Holding"), _("State"), _("Since"), _("Days"), _("Of net assets")]
    headings += [_("Daily volatility"), _("Add-on")]
    rows = [
        [
            label(portfolio, row["symbol"]),
            _(_STATES[row["state"]]),
            str(row["frozen_since"]),
            formats.plain(row["days_frozen"]),
            formats.percent(abs(row["weight"]), 1),
            formats.percent(row["volatility"]),
            add_on(frozen[place]),
        ]
        for place, row in enumerate(frozen.iter_rows(named=True))
    ]
    title = _("Frozen holdings, at {level}", level=formats.level(frozen["level"][0]))
    listed = table_of(headings, rows, numbers=range(3, 7), minor={2, 3, 5})
    return [element("h4", title), listed] if len(rows) <= _OPEN_UP_TO else details(title, listed)
