"""The first screen: plain HTML, so that it reads in a mail program with no JavaScript."""

import polars as pl

from tickvar.report import formats
from tickvar.report.daily import book, judgement
from tickvar.report.daily.contents import NOT_RUN, PortfolioDay, Risk
from tickvar.report.daily.judgement import horizon_name, judge_data, judge_model, judge_run
from tickvar.report.page import (
    Content,
    Html,
    Tone,
    badge,
    callout,
    element,
    join,
    note,
    paragraph,
    table_of,
)

_DRIVERS = 4
_MESSAGES = 3


def overview(portfolios: tuple[PortfolioDay, ...]) -> Html:
    """A line for each portfolio, where there are too many for their cards to fit the screen."""
    headings = ["Portfolio", "Figure", "VaR", "ES", "Change", "Largest driver", "Model", "Data"]
    rows = [_overview_row(portfolio, place) for place, portfolio in enumerate(portfolios, 1)]
    return element("div", table_of(headings, rows, numbers={2, 3, 4}), class_="overview")


def card(portfolio: PortfolioDay, place: int) -> Html:
    lead = portfolio.lead
    title = element(
        "div",
        element("h2", portfolio.name),
        judge_run(portfolio).badge,
        element("span", _book_size(portfolio), class_="note"),
        class_="title",
    )
    panels = element(
        "div",
        _figures(portfolio, lead) if lead else _no_figure(portfolio),
        _drivers(portfolio, lead) if lead else None,
        _checks(portfolio, lead),
        class_="panels",
    )
    return element(
        "article",
        title,
        _alerts(portfolio),
        panels,
        book.frozen_callout(portfolio),
        _all_figures(portfolio) if portfolio.risks else None,
        id=f"summary-{place}",
    )


def _overview_row(portfolio: PortfolioDay, place: int) -> list[Content]:
    lead, run = portfolio.lead, judge_run(portfolio)
    flags = [] if run.word == "completed" else [run.badge]
    if judgement.over_limit(portfolio):
        flags.append(badge("over limit", "bad"))
    if (frozen := book.frozen_rows(portfolio)).height:
        flags.append(badge(f"frozen add-on {book.add_on(frozen)}", "warn"))
    name = [element("a", portfolio.name, href=f"#summary-{place}"), _under(_spaced(flags))]
    data = judge_data(portfolio).badge
    if lead is None:
        return [name, element("b", "No VaR"), *[""] * 5, data]
    drivers = _shares(portfolio, lead)
    return [
        name,
        [
            f"{horizon_name(lead.horizon)}, {formats.level(lead.level)}",
            None if lead.horizon == "1d" else _under("no next-day VaR"),
        ],
        [element("b", formats.percent(lead.var)), _under(_yuan(lead.var_yuan))],
        [formats.percent(lead.es), _under(_yuan(lead.es_yuan))],
        _change(lead),
        [drivers[0][0], _under(f"{_part(drivers[0][2])} of VaR")] if drivers else formats.MISSING,
        judge_model(portfolio.tests(lead.horizon, lead.model, lead.level)).badge,
        data,
    ]


def _book_size(portfolio: PortfolioDay) -> str:
    if portfolio.holdings.is_empty():
        return ""
    value = portfolio.holdings["portfolio_value"][0]
    size = formats.count(portfolio.holdings.height, "holding")
    return size if value is None else f"{size}, {formats.yuan(value)}"


def _alerts(portfolio: PortfolioDay) -> list[Html]:
    alerts = []
    remedy = element("code", f"tickvar run --date {portfolio.day}")
    if portfolio.stale:
        words = f"These results are out of date: {portfolio.stale.rstrip('.')}. To mend that: "
        alerts.append(callout("bad", words, remedy))
    if days := portfolio.stale_before:
        words = (
            f"Data has changed under {formats.count(len(days), 'earlier run')}, which the "
            "backtests still use. To mend that: "
        )
        backfill = element("code", f"tickvar backfill --start {days[0]} --end {days[-1]}")
        alerts.append(callout("warn", words, backfill))
    if portfolio.status == NOT_RUN:
        last = (
            f"The last run before it was for {portfolio.last_run}. " if portfolio.last_run else ""
        )
        alerts.append(callout("bad", f"This day has not been run. {last}To run it: ", remedy))
    for risk, limit in judgement.over_limit(portfolio):
        words = (
            f"{horizon_name(risk.horizon)}: VaR at {formats.level(risk.level)} is "
            f"{formats.percent(risk.var)}, above its limit of {formats.percent(limit)}."
        )
        alerts.append(callout("bad", words))
    notices = portfolio.notices
    groups: dict[Tone, pl.DataFrame] = {
        "bad": notices.filter(severity="error"),
        "warn": notices.filter((pl.col("severity") == "warning") | (pl.col("kind") == "skipped")),
    }
    for tone, group in groups.items():
        messages = group["message"].unique(maintain_order=True).to_list()
        shown = [paragraph(message) for message in messages[:_MESSAGES]]
        if len(messages) > _MESSAGES:
            shown.append(paragraph(f"And {len(messages) - _MESSAGES} more, under Notices."))
        if shown:
            alerts.append(callout(tone, shown))
    return alerts


def _no_figure(portfolio: PortfolioDay) -> Html:
    return element(
        "div",
        element("div", "No VaR", class_="large"),
        note(f"There is no forecast from {portfolio.day}, and no older one stands in for it."),
    )


def _figures(portfolio: PortfolioDay, risk: Risk) -> Html:
    def figure(name: str, loss: float, amount: float | None) -> Html:
        return element(
            "div",
            element("div", f"{name} {formats.level(risk.level)}", class_="note"),
            element("div", formats.percent(loss), class_="large", data_figure=name.lower()),
            element("div", _yuan(amount), class_="amount", data_figure=f"{name.lower()}_yuan"),
            class_="figure",
        )

    if risk.earlier_var is None:
        change = note("No forecast from the day before to compare with.")
    else:
        when = "" if risk.horizon == "1d" else " at that time"
        earlier = f" from {formats.percent(risk.earlier_var)}{when} on {portfolio.day_before}"
        change = paragraph("VaR ", element("b", _change(risk), data_figure="change"), earlier)
    absent = None
    if risk.horizon != "1d":
        why = "from this day's run" if portfolio.settings.daily else "is set up for this portfolio"
        absent = paragraph(element("b", f"No next-day VaR {why}."))
    return element(
        "div",
        absent,
        element("h3", f"{horizon_name(risk.horizon)}, {_when(risk)}"),
        figure("VaR", risk.var, risk.var_yuan),
        figure("ES", risk.es, risk.es_yuan),
        change,
    )


def _when(risk: Risk) -> str:
    if risk.horizon == "1d":
        return f"{risk.trade_date:%a} {risk.trade_date}"
    return f"as of {risk.made_at:%H:%M:%S}"


def _change(risk: Risk) -> str:
    """In points of portfolio value, so that it cannot be read as a relative change."""
    if risk.earlier_var is None:
        return formats.MISSING
    change = risk.var - risk.earlier_var
    size = formats.percent(abs(change), 3 if risk.var < 0.01 else 2).removesuffix("%")
    if not size.strip("0."):
        return "unchanged"
    return f"{'▲' if change > 0 else '▼'} {size} points"


def _shares(portfolio: PortfolioDay, risk: Risk) -> list[tuple[str, float | None, float]]:
    """Symbol, weight and share of VaR, the largest share first."""
    if risk.var <= 0:
        return []
    return [
        (row["symbol"], row["weight"], row["var_contribution"] / risk.var)
        for row in portfolio.contributions.iter_rows(named=True)
    ]


def _drivers(portfolio: PortfolioDay, risk: Risk) -> Html:
    shares = _shares(portfolio, risk)
    heading = element("h3", "What drives it")
    if not shares:
        why = "VaR is not above zero" if risk.var <= 0 else "only the headline model is split"
        return element("div", heading, note(f"No split by holding: {why}."))
    cut = _DRIVERS if len(shares) > _DRIVERS + 1 else len(shares)
    longest = max(abs(share) for _, _, share in shares[:cut])
    rows: list[list[Content]] = [
        [symbol, _part(weight), _bar(share / longest), _part(share)]
        for symbol, weight, share in shares[:cut]
    ]
    if rest := shares[cut:]:
        weight, share = sum(part[1] or 0 for part in rest), sum(part[2] for part in rest)
        rows.append([f"{len(rest)} others", _part(weight), "", _part(share)])
    table = table_of(["", "weight", "", "of VaR"], rows, numbers={1, 3})
    return element("div", heading, table, class_="drivers")


def _bar(length: float) -> Html:
    """A hedge, which lowers VaR, has a colour of its own."""
    look = "bar hedge" if length < 0 else "bar"
    return element("i", class_=look, style=f"width:{100 * abs(length):.0f}%")


def _part(fraction: float | None) -> str:
    return formats.percent(fraction, 0 if abs(fraction or 0) >= 0.1 else 1)


def _checks(portfolio: PortfolioDay, lead: Risk | None) -> Html:
    data = judge_data(portfolio)
    parts: list[Content] = []
    if lead:
        verdicts = {
            risk: judge_model(portfolio.tests(risk.horizon, risk.model, risk.level))
            for risk in portfolio.risks
        }
        model = verdicts.pop(lead)
        failing = sum(verdict.word == "fail" for verdict in verdicts.values())
        others = f" It fails for {formats.count(failing, 'other figure')} below." if failing else ""
        parts += [
            element("h3", "Model ", model.badge, data_check="model"),
            note(f"{lead.model}: {model.reason}{others}"),
        ]
    parts += [element("h3", "Data ", data.badge, data_check="data"), note(data.reason)]
    return element("div", parts, class_="checks")


def _all_figures(portfolio: PortfolioDay) -> Html:
    valued = any(risk.var_yuan is not None for risk in portfolio.risks)
    money = ["VaR, yuan", "ES, yuan"] if valued else []
    headings = ["Horizon", "Level", "VaR", "ES", *money, "Change in VaR", "Breaches", "Model"]
    rows: list[list[Content]] = []
    for horizon in portfolio.settings.horizons:
        risks = [risk for risk in portfolio.risks if risk.horizon == horizon]
        name = element("b", horizon_name(horizon))
        if not risks:
            rows.append([name, "none", *[formats.MISSING] * (len(headings) - 2)])
        for risk in risks:
            tests = portfolio.tests(horizon, risk.model, risk.level)
            label = [name, element("span", f" {_when(risk)}", class_="note")]
            rows.append(
                [
                    label if risk is risks[0] else "",
                    formats.level(risk.level),
                    formats.percent(risk.var),
                    formats.percent(risk.es),
                    *([formats.yuan(risk.var_yuan), formats.yuan(risk.es_yuan)] if valued else []),
                    _change(risk),
                    judgement.breach_record(tests),
                    judge_model(tests).badge,
                ]
            )
    last = len(headings) - 1
    table = table_of(headings, rows, numbers=range(1, last), minor=range(4, last))
    return element("div", table, class_="figures")


def _yuan(amount: float | None) -> str:
    return "" if amount is None else formats.yuan(amount)


def _under(content: Content) -> Html:
    return element("div", content, class_="note")


def _spaced(parts: list[Html]) -> Html:
    return join([part, " "] for part in parts)
