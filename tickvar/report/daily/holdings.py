"""Holdings by name, and the table of them all."""

import polars as pl

from tickvar.messages.language import _, ngettext
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.daily.judgement import horizon_name
from tickvar.report.page import Content, Html, details, element, section, table

_OPEN_UP_TO = 10


def label(portfolio: PortfolioDay, symbol: str) -> Content:
    """Its name with its symbol in small type, or the symbol alone."""
    name = portfolio.names.get(symbol)
    return [name, " ", element("small", symbol)] if name else symbol


def holdings_section(portfolio: PortfolioDay) -> Html | None:
    lead = portfolio.lead
    if lead is None or portfolio.holdings.is_empty():
        return None
    rows = portfolio.parts.with_columns(amount=pl.col("weight") * pl.col("portfolio_value"))
    headings = {
        "symbol": _("Holding"),
        "holding": _("Leg of"),
        "industry": _("Industry"),
        "weight": _("Weight"),
        "amount": _("Exposure"),
        "var_contribution": _("Part of VaR"),
        "es_contribution": _("Part of ES"),
        "stand_in": _("On stand-ins"),
    }
    known = [name for name in headings if rows[name].count()]
    if not rows["stand_in"].sum() and "stand_in" in known:
        known.remove("stand_in")
    listed = table(
        rows.select(known),
        {
            "symbol": lambda symbol: label(portfolio, symbol),
            "holding": lambda holding: label(portfolio, holding) if holding else "",
            "weight": lambda weight: formats.percent(weight, 2),
            "amount": formats.yuan,
            "var_contribution": formats.percent,
            "es_contribution": formats.percent,
            "stand_in": lambda part: formats.part(part) if part else "",
        },
        headings=headings,
    )
    title = ngettext("All {n:,} holding", "All {n:,} holdings", rows.height)
    return section(
        _("Holdings"),
        listed if rows.height <= _OPEN_UP_TO else details(title, listed),
        _looked_through(portfolio),
        _industries(portfolio),
        lead=_(
            "{horizon}, {level}. The parts are percentages of portfolio value, and add up to VaR "
            "and ES.",
            horizon=horizon_name(lead.horizon),
            level=formats.level(lead.level),
        ),
        depth=3,
    )


def _looked_through(portfolio: PortfolioDay) -> Html | None:
    rows = portfolio.whole_holdings.filter("legs").drop("legs", "future")
    if rows.is_empty():
        return None
    headings = {
        "symbol": _("Holding"),
        "weight": _("Weight"),
        "var_contribution": _("Part of VaR"),
        "es_contribution": _("Part of ES"),
    }
    shown = list(headings)[:2] if portfolio.contributions.is_empty() else list(headings)
    cells = dict.fromkeys(shown[1:], formats.percent)
    listed = table(
        rows.select(shown),
        {**cells, "symbol": lambda symbol: label(portfolio, symbol)},
        headings=headings,
    )
    return details(_("Holdings with legs, each as the sum of its legs"), listed, opened=True)


def _industries(portfolio: PortfolioDay) -> Html | None:
    rows = portfolio.industries
    if rows.is_empty():
        return None
    headings = {
        "industry": _("Industry"),
        "holdings": _("Holdings"),
        "weight": _("Weight"),
        "var_contribution": _("Part of VaR"),
        "es_contribution": _("Part of ES"),
    }
    cells = dict.fromkeys(("weight", "var_contribution", "es_contribution"), formats.percent)
    listed = table(
        rows, {**cells, "industry": lambda name: name or _("No industry")}, headings=headings
    )
    return details(_("By industry, futures apart"), listed)
