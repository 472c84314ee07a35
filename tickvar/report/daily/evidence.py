"""What the figures rest on: data quality, fits and replaced forecasts."""

from collections.abc import Callable
from typing import Any

import polars as pl

from tickvar.backtests.verdict import SIGNIFICANCE
from tickvar.messages.language import N_, _, ngettext
from tickvar.report import charts, formats
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.daily.holdings import label
from tickvar.report.daily.judgement import STATES, span
from tickvar.report.page import Content, Html, badge, details, element, note, section, table

_COLOURS = {
    "clean": "#a9d3bb",
    "warning": "#f0c35a",
    "released": "#8455a8",
    "provisional": "#6ea6dd",
    "suspended": "#c9ccd1",
    "missing": "#b9c1cb",
    "quarantined": charts.RED,
}
_STAGES = {
    "acd": N_("acd"),
    "filter": N_("filter"),
    "margin": N_("margin"),
    "dependence": N_("dependence"),
    "realized": N_("realized"),
}
_ROWS = 200
# Past this many holdings, the map shows only the worst of those with a day that is not clean.
_MAPPED = 50


def quality_section(portfolio: PortfolioDay) -> Html:
    cells = portfolio.quality.cells
    found = (
        cells.filter(pl.col("state") != "clean", pl.col("problems") != "")
        .group_by("symbol", "state", "problems")
        .agg(days=pl.len(), first=pl.min("trade_date"), last=pl.max("trade_date"))
    )
    listed = table(
        found.sort("last", "symbol", "problems", descending=[True, False, False]),
        {
            "symbol": lambda symbol: label(portfolio, symbol),
            "state": lambda state: badge(_(STATES[state][0]), STATES[state][1]),
        },
        headings={
            "symbol": _("Holding"),
            "state": _("State"),
            "problems": _("Finding"),
            "days": _("Days"),
            "first": _("First"),
            "last": _("Last"),
        },
        limit=_ROWS,
    )
    title = ngettext("{n:,} finding", "{n:,} findings", found.height)
    return section(
        _("Data quality"),
        _quality_map(portfolio)
        if cells["state"].count()
        else note(_("The warehouse has no data for these holdings up to this day.")),
        details(title, listed, opened=found.height <= 5) if found.height else None,
        depth=3,
    )


def _quality_map(portfolio: PortfolioDay) -> Html:
    cells, days = portfolio.quality.cells, portfolio.quality.days
    title = ngettext(
        "Each holding over the last {n:,} day", "Each holding over the last {n:,} days", len(days)
    )
    if (holdings := cells["symbol"].n_unique()) > _MAPPED:
        worst = _worst_first(cells)
        title = _(
            "Over the last {days:,} days, {flawed:,} of {holdings:,} holdings have a day that is "
            "not clean",
            days=len(days),
            flawed=len(worst),
            holdings=holdings,
        )
        if worst.is_empty():
            return note(_("{record}.", record=title))
        title += _(": the worst {n:,}", n=_MAPPED) if len(worst) > _MAPPED else ""
        cells = cells.filter(pl.col("symbol").is_in(worst.head(_MAPPED).implode()))
    words = {state: _(word) for state, (word, _tone) in STATES.items()}
    codes = {state: code for code, state in enumerate(_COLOURS)}
    # A hover box does not wrap.
    wrapped = pl.col("problems").str.replace_all(r"(.{40,60}?) |(.{20,40}?[，；：])", "${1}${2}\n")
    rows = (
        cells.with_columns(
            code=pl.col("state").replace_strict(codes, return_dtype=pl.Int8),
            text=pl.concat_str(
                pl.col("state").replace(words), wrapped, separator="\n", ignore_nulls=True
            ).str.strip_chars(),
        )
        .sort("symbol", "trade_date")
        .group_by("symbol", maintain_order=True)
        .agg("code", "text")
    )
    return charts.heat_map(
        title,
        days,
        list(map(portfolio.named, rows["symbol"])),
        rows["code"].to_list(),
        hover=rows["text"].to_list(),
        classes={words[state]: colour for state, colour in _COLOURS.items()},
    )


def _worst_first(cells: pl.DataFrame) -> pl.Series:
    """The holdings with a day that is not clean: by their worst state, then by how lately."""
    ranks = {state: rank for rank, state in enumerate(STATES)}
    return (
        cells.filter(pl.col("state") != "clean")
        .group_by("symbol")
        .agg(rank=pl.col("state").replace_strict(ranks).min(), last=pl.max("trade_date"))
        .sort("rank", "last", "symbol", descending=[False, True, False])["symbol"]
    )


def fits_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.fits.is_empty():
        return None
    p_value = pl.element().struct.field("p_value")
    fits = portfolio.fits.with_columns(
        pl.col("horizon").fill_null(_("intraday")),
        pl.col("stage").replace({stage: _(word) for stage, word in _STAGES.items()}),
        tests=pl.col("diagnostics").list.eval(p_value.is_not_null()).list.sum(),
        rejected=pl.col("diagnostics").list.eval(p_value < SIGNIFICANCE).list.sum(),
    )
    stages = fits.group_by("horizon", "stage", maintain_order=True).agg(
        Window=pl.struct(first=pl.min("window_start"), last=pl.max("window_end")),
        Fits=pl.len(),
        Converged=pl.when(~pl.col("converged").all()).then(pl.sum("converged")).cast(pl.String),
        rejected=pl.struct(count=pl.sum("rejected"), total=pl.sum("tests")),
    )
    each = fits.sort("converged", pl.col("rejected") == 0, maintain_order=True).select(
        "horizon",
        Fit=pl.format("{} {}", "model", "stage"),
        Of="subject",
        Steps="observations",
        Converged="converged",
        Estimates="parameters",
        Tests="diagnostics",
        Note="note",
    )
    headings = {
        "horizon": _("Horizon"),
        "stage": _("Stage"),
        "rejected": _("Tests that reject"),
        "Window": _("Window"),
        "Fits": _("Fits"),
        "Fit": _("Fit"),
        "Of": _("Of"),
        "Steps": _("Steps"),
        "Converged": _("Converged"),
        "Estimates": _("Estimates"),
        "Tests": _("Tests"),
        "Note": _("Note"),
    }
    cells: dict[str, Callable[[Any], Content]] = {
        "Converged": lambda converged: badge(
            formats.plain(converged), "good" if converged else "bad"
        ),
        "Of": lambda subject: label(portfolio, subject),
        "Note": lambda words: words or "",
        "Estimates": _estimates,
        "Tests": _diagnostics,
    }
    return section(
        _("Fit diagnostics"),
        table(
            stages,
            {"Window": lambda days: span(**days), "Converged": _converged, "rejected": _rejected},
            headings=headings,
        ),
        details(
            _("Each fit, doubtful ones first"),
            table(each, cells, headings=headings, limit=_ROWS // 2),
            printed=False,
        ),
        lead=_(
            "The tests ask, at 5%, whether a fit's residuals are as its model says. Long samples "
            "reject small flaws; the backtests say whether those matter."
        ),
        depth=3,
    )


def replaced_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.replaced.is_empty():
        return None
    headings = {
        "run_date": _("Run of"),
        "replaced_at": _("Replaced, UTC"),
        "changed": _("Changed"),
        "withdrawn": _("Withdrawn"),
        "old_var": _("Next-day VaR was"),
        "new_var": _("Became"),
        "reason": _("Reason"),
    }
    cells = dict.fromkeys(("old_var", "new_var"), formats.percent)
    return section(
        _("Replaced forecasts"),
        table(
            portfolio.replaced.select(list(headings)),
            cells,
            headings=headings,
            limit=20,
        ),
        lead=_("The newest first. Each forecast is kept in the table replaced_forecasts."),
        depth=3,
    )


def _converged(only: str | None) -> Html:
    return badge(_("all"), "good") if only is None else badge(_("only {n}", n=only), "bad")


def _rejected(counts: dict[str, int]) -> str:
    return _("{count:,} of {total:,}", **counts) if counts["total"] else formats.MISSING


def _estimates(parameters: list[dict] | None) -> Content:
    """Standard errors in brackets. A large copula has too many to read here."""
    if parameters and len(parameters) > 12:
        return _("{n:,}, in fit_parameters", n=len(parameters))
    return [
        element(
            "div",
            f"{row['parameter']} {formats.number(row['estimate'])}",
            "" if row["std_error"] is None else f" ({formats.number(row['std_error'], 2)})",
            class_="whole",
        )
        for row in parameters or ()
    ]


def _diagnostics(diagnostics: list[dict] | None) -> Content:
    def line(row: dict) -> Html:
        if row["p_value"] is None:
            return element("div", f"{row['name']} {formats.number(row['statistic'])}")
        mark = badge(_("rejects"), "warn") if row["p_value"] < SIGNIFICANCE else None
        words = f"{row['name']}, p {formats.p_value(row['p_value'])} "
        return element("div", words, mark, class_="whole")

    return [line(row) for row in (diagnostics or [])[:12]]
