"""The daily report, top to bottom."""

from tickvar import __version__
from tickvar.report import formats
from tickvar.report.daily import evidence, summary
from tickvar.report.daily.backtests import backtest_sections
from tickvar.report.daily.book import book_section
from tickvar.report.daily.contents import DailyReport, PortfolioDay
from tickvar.report.daily.history import history_section
from tickvar.report.page import Html, callout, element, note, page, section, table


def render(report: DailyReport) -> str:
    portfolios = list(enumerate(report.portfolios, 1))
    return page(
        f"Market risk, {report.day:%A} {report.day}",
        _warnings(report),
        summary.overview(report.portfolios) if len(portfolios) > 1 else None,
        (summary.card(portfolio, place) for place, portfolio in portfolios),
        (_detail(portfolio, place) for place, portfolio in portfolios),
        _refused(report),
        element(
            "footer",
            note(
                "VaR is the loss that is exceeded with the chance 100% minus the level; ES is the "
                "mean loss when it is. Both are percentages of portfolio value. A refresh time "
                "comes when every holding's price has moved again. Times are exchange time. "
                f"Written by tickvar {__version__}."
            ),
        ),
    )


def _warnings(report: DailyReport) -> list[Html]:
    warnings = []
    if report.left_out:
        warnings.append(callout("plain", f"Not in this report: {', '.join(report.left_out)}."))
    if report.refused.height:
        files = element("a", formats.count(report.refused.height, "file"), href="#refused")
        warnings.append(callout("warn", files, " could not be loaded."))
    return warnings


def _detail(portfolio: PortfolioDay, place: int) -> Html:
    return section(
        f"{portfolio.name} in detail",
        history_section(portfolio),
        backtest_sections(portfolio),
        book_section(portfolio),
        evidence.holdings_section(portfolio),
        evidence.quality_section(portfolio),
        evidence.fits_section(portfolio),
        evidence.notices_section(portfolio),
        evidence.replaced_section(portfolio),
        anchor=f"detail-{place}",
    )


def _refused(report: DailyReport) -> Html | None:
    if report.refused.is_empty():
        return None
    rows = report.refused.select(File="path", Cause="message")
    return section("Files that could not be loaded", table(rows, limit=50), anchor="refused")
