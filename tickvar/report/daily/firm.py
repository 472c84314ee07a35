"""A total's members, how soon a fund can raise cash, and what it really made."""

from collections.abc import Iterable

import polars as pl

from tickvar.messages.language import N_, _, ngettext
from tickvar.report import charts, formats
from tickvar.report.charts import Axis, Series
from tickvar.report.daily import firm_words
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.daily.firm_words import Remark
from tickvar.report.daily.history import trading_axis
from tickvar.report.daily.holdings import label
from tickvar.report.page import Content, Html, callout, element, note, section, table_of

_TURNOVERS = {"normal": N_("Normal turnover"), "halved": N_("Halved turnover")}
_STATES = {
    "suspended": N_("suspended"),
    "locked": N_("locked at its price limit"),
    "restricted": N_("restricted"),
    "unknown": N_("turnover unknown"),
}


def members(portfolio: PortfolioDay) -> Html | None:
    """For a total's card."""
    if (figures := portfolio.firm) is None or figures.member_contributions.is_empty():
        return None
    parts = figures.member_contributions.sort(-pl.col("var_contribution_yuan"), "member")
    amounts = "member_value", "standalone_var_yuan", "var_contribution_yuan"
    whole = figures.diversification["var_yuan"][0]
    rows: list[list[Content]] = [
        [
            name,
            *map(formats.yuan, (value, alone, part)),
            formats.part(part / whole if part is not None and whole > 0 else None),
        ]
        for name, value, alone, part in parts.select("member", *amounts).rows()
    ]
    title = _("Next-day VaR at {level:g}% by member", level=figures.level * 100)
    headings = [element("h3", title + _(", partial") * portfolio.partial), _("net assets")]
    headings += [_("its own VaR"), _("contribution"), _("of VaR")]
    table = table_of(headings, rows, numbers=range(1, 5), minor={1})
    return element("div", table, _said(firm_words.diversification(figures)), class_="members")


def liquidity_section(portfolio: PortfolioDay) -> Html | None:
    if (figures := portfolio.firm) is None or (shares := figures.saleable_shares).is_empty():
        return None
    days = shares["days"].unique().sort()
    headings = [_("Saleable, of net assets")]
    headings += [ngettext("in {n} day", "in {n} days", count) for count in days]
    rows = [
        [_(name), *(formats.percent(s, 1) for s in shares.filter(turnover=own)["saleable_share"])]
        for own, name in _TURNOVERS.items()
    ]
    lead = _(
        "Each holding is sold at {participation} of its recent daily turnover. Only the long "
        "holdings that the fund owns raise cash, and they are {held} of net assets.",
        participation=formats.part(portfolio.settings.participation),
        held=formats.percent(shares["held_share"][0], 1),
    )
    remarks = _said([*firm_words.unsaleable(figures), *firm_words.margin_call(figures)])
    first = element("div", table_of(headings, rows, numbers=range(1, len(headings))), remarks)
    return section(
        _("Liquidity") + _(", partial") * portfolio.partial,
        element("div", first, _slowest(portfolio, figures.slowest), class_="panels liquidity"),
        lead=lead,
        depth=3,
    )


def _slowest(portfolio: PortfolioDay, holdings: pl.DataFrame) -> Html:
    rows: list[list[Content]] = [
        [
            label(portfolio, symbol),
            formats.percent(weight, 1),
            _(_STATES[state]) if days is None else f"{days:,.1f}",
        ]
        for symbol, weight, state, days in holdings.rows()
    ]
    headings = [_("Slowest to sell"), _("Weight"), _("Days")]
    return element("div", table_of(headings, rows, numbers={1, 2}))


def actual_section(portfolio: PortfolioDay) -> Html | None:
    if (figures := portfolio.firm) is None or figures.actual.is_empty():
        return None
    days = figures.actual.reverse()
    place, axis = trading_axis(days, intraday=False)
    dates = days["trade_date"].cast(pl.String)
    chart = charts.lines(
        _(
            "Actual and hypothetical returns, and VaR at {level}",
            level=formats.level(figures.level),
        ),
        [
            Series(
                _("Hypothetical"),
                place,
                days["hypothetical_return"],
                "bars",
                charts.GREY,
                hover=dates,
            ),
            Series(_("Actual"), place, days["actual_return"], "points", charts.GREEN, hover=dates),
            Series("VaR", place, -days["var"], colour=charts.BLUE, hover=dates),
        ],
        axis,
        Axis(format=".2%"),
        height=220,
    )
    lead = _(
        "The actual return is that of the unit net asset value. The hypothetical one is that of "
        "the last close's book, held unchanged."
    )
    remarks = _said(firm_words.actual_returns(figures))
    return section(_("Actual returns"), remarks, chart, lead=lead, depth=3)


def _said(remarks: Iterable[Remark]) -> list[Html]:
    return [callout("warn", words) if warning else note(words) for words, warning in remarks]
