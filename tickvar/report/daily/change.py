"""The change in VaR since the day before, and how much of it came from trades and the calendar."""

from tickvar.messages.language import _
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay, Risk
from tickvar.report.page import Content, Html, element, note, paragraph


def change(risk: Risk) -> str:
    """In points of portfolio value, so that it cannot be read as a relative change."""
    if risk.earlier_var is None:
        return formats.MISSING
    return _points(risk.var - risk.earlier_var, risk)


def since_the_day_before(portfolio: PortfolioDay, risk: Risk) -> list[Content]:
    if risk.earlier_var is None:
        return [note(_("No forecast from the day before to compare with.")), _calendar(risk)]
    earlier = {"var": formats.percent(risk.earlier_var), "day": portfolio.day_before}
    words = (
        _(" from {var} on {day}", **earlier)
        if risk.horizon == "1d"
        else _(" from {var} at that time on {day}", **earlier)
    )
    whole = paragraph("VaR ", element("b", change(risk), data_figure="change"), words)
    return [whole, _split(portfolio, risk) if risk.horizon == "1d" else None, _calendar(risk)]


def _calendar(risk: Risk) -> Html | None:
    if (factor := risk.calendar_factor) is None or factor == 1:
        return None
    words = _(
        "The calendar multiplies VaR by {factor:.2f}. Before an ordinary night it would be {var}.",
        factor=factor,
        var=formats.percent(risk.var / factor),
    )
    return paragraph(element("span", words, data_figure="calendar_factor"))


def _split(portfolio: PortfolioDay, risk: Risk) -> Html:
    """In yuan where it can be: a trade that changes the portfolio's value blurs the points."""
    split = portfolio.change
    if split is None:
        return note(_("Only the last day of a run or backfill is split into trades and market."))
    if split.from_trades_yuan is not None and split.from_market_yuan is not None:
        dated = split.from_calendar_yuan or 0.0
        parts = split.from_trades_yuan, dated, split.from_market_yuan - dated
        trades, calendar, market = map(_amount, parts)
        whole = _("In yuan {amount}: ", amount=_amount(split.whole_yuan))
    elif split.from_trades is not None and split.from_market is not None:
        dated = split.from_calendar or 0.0
        parts = split.from_trades, dated, split.from_market - dated
        trades, calendar, market = (_points(part, risk) for part in parts)
        whole = ""
    else:
        return note(_("Not split into trades and market. {cause}", cause=split.cause))
    if not (split.from_trades or split.from_trades_yuan):
        trades = _("none")
    return paragraph(
        element("span", whole, data_figure="change_yuan"),
        _part(_("trades "), trades, "trades"),
        _(", "),
        *([_part(_("calendar "), calendar, "calendar"), _(", ")] if dated else []),
        _part(_("market "), market, "prices"),
    )


def _part(label: str, size: str, name: str) -> Html:
    return element("span", label, element("b", size, data_figure=name), class_="whole")


def _points(change: float, risk: Risk) -> str:
    size = formats.percent(abs(change), 3 if risk.var < 0.01 else 2).removesuffix("%")
    if not size.strip("0."):
        return _("unchanged")
    return _("{arrow} {size} points", arrow=_arrow(change), size=size)


def _amount(change: float) -> str:
    return f"{_arrow(change)} {formats.yuan(abs(change))}" if round(change) else formats.yuan(0)


def _arrow(change: float) -> str:
    return "▲" if change > 0 else "▼"
