"""The daily report, top to bottom, in the language spoken."""

from dataclasses import replace

import polars as pl

from tickvar import __version__
from tickvar.messages.language import _, ngettext, series
from tickvar.messages.phrase import told
from tickvar.report import formats
from tickvar.report.daily import evidence
from tickvar.report.daily.backtests import backtest_sections
from tickvar.report.daily.book import book_section
from tickvar.report.daily.contents import DailyReport, PortfolioDay
from tickvar.report.daily.factors import factors_section
from tickvar.report.daily.firm import actual_section, liquidity_section
from tickvar.report.daily.history import history_section
from tickvar.report.daily.holdings import holdings_section
from tickvar.report.daily.limits import worst_first
from tickvar.report.daily.notices import notices_section
from tickvar.report.daily.overview import overview
from tickvar.report.daily.sensitivities import sensitivities_section
from tickvar.report.daily.summary import card
from tickvar.report.daily.translation import translated
from tickvar.report.page import Content, Html, callout, details, element, note, page, section, table


def render(report: DailyReport) -> str:
    ordered = sorted(report.portfolios, key=worst_first)
    report = replace(report, portfolios=tuple(map(translated, ordered)))
    several = len(report.portfolios) > 1
    return page(
        _("Market risk, {weekday} {day}", weekday=formats.weekday(report.day), day=report.day),
        _warnings(report),
        overview(report.portfolios) if several else None,
        (
            [card(portfolio, place), _detail(portfolio, place, folded=several)]
            for place, portfolio in enumerate(report.portfolios, 1)
        ),
        _refused(report),
        element(
            "footer",
            note(
                _(
                    "VaR is the loss that is exceeded with the chance 100% minus the level; ES is "
                    "the mean loss when it is. Both are percentages of portfolio value. A share of "
                    "net assets adds longs and shorts. A refresh time comes when every holding's "
                    "price has moved again. Times are exchange time. Written by tickvar {version}.",
                    version=__version__,
                )
            ),
        ),
        subtitle=_("The data is simulated: no price is real.") if report.simulated else None,
    )


def _warnings(report: DailyReport) -> list[Html]:
    warnings = []
    if report.left_out:
        words = _("Not in this report: {names}.", names=series(report.left_out))
        warnings.append(callout("plain", words))
    if refused := len(report.refused):
        words = ngettext(
            "{n:,} file could not be loaded.", "{n:,} files could not be loaded.", refused
        )
        warnings.append(callout("warn", element("a", words, href="#refused")))
    return warnings


def _detail(portfolio: PortfolioDay, place: int, folded: bool) -> Html:
    """Folded under its card where there are other cards to reach."""
    title, anchor = _("{name} in detail", name=portfolio.name), f"detail-{place}"
    title += _(", partial") * portfolio.partial
    parts: list[Content] = [
        history_section(portfolio),
        backtest_sections(portfolio),
        actual_section(portfolio),
        factors_section(portfolio),
        sensitivities_section(portfolio),
        book_section(portfolio),
        liquidity_section(portfolio),
        holdings_section(portfolio),
        evidence.quality_section(portfolio),
        evidence.fits_section(portfolio),
        notices_section(portfolio),
        evidence.replaced_section(portfolio),
    ]
    if folded:
        return element("section", details(title, parts), id=anchor, class_="folded")
    return section(title, parts, anchor=anchor)


def _refused(report: DailyReport) -> Html | None:
    if not report.refused:
        return None
    causes = [(path, told(message)) for path, message in report.refused]
    listed = table(pl.DataFrame(causes, [_("File"), _("Cause")], orient="row"), limit=50)
    return section(_("Files that could not be loaded"), listed, anchor="refused")
