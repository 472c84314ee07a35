"""The firm: a line for each portfolio, with its figures and its use of limits."""

from tickvar.messages.language import _
from tickvar.report import formats
from tickvar.report.daily import book
from tickvar.report.daily.change import change
from tickvar.report.daily.contents import PortfolioDay, Risk, Sources
from tickvar.report.daily.coverage import judge_whole_data, partial_badge
from tickvar.report.daily.judgement import horizon_name, judge_run, model_badges
from tickvar.report.daily.limits import record_flags, worst_limit
from tickvar.report.page import Content, Html, badge, element, note, table_of

_DRIVER = 5


def overview(portfolios: tuple[PortfolioDay, ...]) -> Html:
    headings = [_("Portfolio"), _("Figure"), "VaR", "ES", _("Change"), _("Largest driver")]
    rows = [_row(portfolio, place) for place, portfolio in enumerate(portfolios, 1)]
    headings += [_("Model"), _("Data")]
    limited = any(own.limits.checks or own.limits.outdated for own in portfolios)
    if limited:  # Their use takes the room of the largest driver, which the card still has.
        headings[_DRIVER] = _("Most used limit")
        for row, portfolio in zip(rows, portfolios, strict=True):
            row[_DRIVER] = worst_limit(portfolio)
    table = table_of(headings, rows, numbers={2, 3, 4})
    reasons = [
        note(f"{portfolio.name}: {portfolio.sources.partial_reason}")
        for portfolio in portfolios
        if portfolio.sources and portfolio.sources.partial_reason
    ]
    return element("div", table, reasons, class_="overview")


def _row(portfolio: PortfolioDay, place: int) -> list[Content]:
    lead = portfolio.lead
    link = element("a", portfolio.name, href=f"#summary-{place}")
    name = [link, [[" ", flag] for flag in _flags(portfolio)]]
    data = [_said_on_a_phone(_("Data")), judge_whole_data(portfolio).badge]
    if lead is None:
        return [name, element("b", _("No VaR")), *[""] * 5, data]
    figure = _("{horizon}, {level}", horizon=horizon_name(lead.horizon), level=lead.level_name)
    return [
        name,
        [
            figure,
            partial_badge(lead),
            None if lead.horizon == "1d" else _aside(_("no next-day VaR")),
        ],
        [_amount(lead.var_yuan), element("b", formats.percent(lead.var))],
        [_amount(lead.es_yuan), formats.percent(lead.es)],
        change(lead),
        _largest(portfolio, lead),
        [_said_on_a_phone(_("Model")), model_badges(portfolio, lead)],
        data,
    ]


def _flags(portfolio: PortfolioDay) -> list[Html]:
    run, sources = judge_run(portfolio), portfolio.sources
    flags = [] if run.word == "completed" else [run.badge]
    if portfolio.over_limit:
        flags.append(badge(_("over limit"), "bad"))
    if sources and sources.uncovered_share != 0:
        flags.append(badge(_left_out(sources), "warn"))
    if sources and portfolio.leans_on_stand_ins:
        part = formats.part(portfolio.stand_in_weight)
        flags.append(badge(_("stand-ins {part}", part=part), "warn"))
    if (frozen := book.frozen_rows(portfolio)).height:
        loss = book.add_on(frozen, in_yuan=False)
        flags.append(badge(_("frozen add-on {loss}", loss=loss), "warn"))
    return flags + record_flags(portfolio)


def _left_out(sources: Sources) -> str:
    if sources.uncovered_share is None or sources.uncovered_weight is None:
        return _("not all covered")
    return _("{part} not covered", part=formats.part(sources.uncovered_weight))


def _largest(portfolio: PortfolioDay, risk: Risk) -> Content:
    if risk.var <= 0 or portfolio.contributions.is_empty():
        return formats.MISSING
    symbol, part = portfolio.whole_holdings.select("symbol", "var_contribution").row(0)
    name = element("span", portfolio.names.get(symbol, symbol), title=symbol)
    return [name, _aside(formats.part(part / risk.var))]


def _amount(yuan: float | None) -> Content:
    return None if yuan is None else [element("small", formats.yuan(yuan)), " "]


def _aside(words: str) -> Content:
    return [" ", element("small", words)]


def _said_on_a_phone(heading: str) -> Html:
    """There the table has no headings."""
    return element("small", heading, " ", class_="narrow")
