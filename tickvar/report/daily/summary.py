"""A portfolio's card: plain HTML, so that it reads in a mail program with no JavaScript."""

from tickvar.messages.language import _, ngettext
from tickvar.report import formats
from tickvar.report.daily import book, judgement, notices
from tickvar.report.daily.change import change, since_the_day_before
from tickvar.report.daily.contents import NOT_RUN, PortfolioDay, Risk
from tickvar.report.daily.coverage import judge_whole_data, partial_badge, partial_callout
from tickvar.report.daily.drivers import drivers, largest_factors
from tickvar.report.daily.firm import members
from tickvar.report.daily.history import thumbnail
from tickvar.report.daily.judgement import (
    horizon_name,
    judge_model,
    judge_run,
    model_badges,
)
from tickvar.report.daily.limits import limits_table, record_callouts
from tickvar.report.page import Content, Html, callout, element, note, paragraph, table_of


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
        thumbnail(portfolio, lead) if lead else None,
        _checks(portfolio, lead),
        class_="panels",
    )
    return element(
        "article",
        title,
        _alerts(portfolio),
        record_callouts(portfolio),
        notices.errors(portfolio),
        partial_callout(portfolio),
        panels,
        _row(limits_table(portfolio), largest_factors(portfolio)),
        members(portfolio),
        drivers(portfolio, lead) if lead else None,
        notices.warnings(portfolio),
        book.frozen_callout(portfolio),
        _all_figures(portfolio) if portfolio.risks else None,
        id=f"summary-{place}",
    )


def _row(*panels: Html | None) -> Html | None:
    return element("div", panels, class_="panels ruled") if any(panels) else None


def _book_size(portfolio: PortfolioDay) -> str:
    if portfolio.holdings.is_empty():
        return ""
    value, weights = portfolio.holdings["portfolio_value"][0], portfolio.holdings["weight"]
    facts = [ngettext("{n:,} holding", "{n:,} holdings", len(weights))]
    if value is not None:
        facts.append(formats.yuan(value))
    if short := -float(weights.clip(upper_bound=0).sum()):
        long = formats.part(float(weights.clip(lower_bound=0).sum()))
        facts.append(_("long {long}, short {short}", long=long, short=formats.part(short)))
    return _(", ").join(facts)


def _alerts(portfolio: PortfolioDay) -> list[Html]:
    alerts = []
    remedy = element("code", f"tickvar run --date {portfolio.day}")
    if portfolio.stale:
        words = _("These results are out of date: {cause}. To mend that: ", cause=portfolio.stale)
        alerts.append(callout("bad", words, remedy))
    if days := portfolio.stale_before:
        words = ngettext(
            "Data has changed under {n:,} earlier run, which the backtests still use. To mend "
            "that: ",
            "Data has changed under {n:,} earlier runs, which the backtests still use. To mend "
            "that: ",
            len(days),
        )
        backfill = element("code", f"tickvar backfill --start {days[0]} --end {days[-1]}")
        alerts.append(callout("warn", words, backfill))
    if portfolio.status == NOT_RUN:
        last = portfolio.last_run and _(
            "The last run before it was for {day}. ", day=portfolio.last_run
        )
        words = _("This day has not been run. {last}To run it: ", last=last or "")
        alerts.append(callout("bad", words, remedy))
    for risk, limit in portfolio.over_limit:
        words = _(
            "{horizon}: VaR at {level} is {var}, above its limit of {limit}.",
            horizon=horizon_name(risk.horizon),
            level=risk.level_name,
            var=formats.percent(risk.var),
            limit=formats.percent(limit),
        )
        alerts.append(callout("bad", words))
    return alerts


def _no_figure(portfolio: PortfolioDay) -> Html:
    why = _(
        "There is no forecast from {day}, and no older one stands in for it.", day=portfolio.day
    )
    return element("div", element("div", _("No VaR"), class_="large"), note(why))


def _figures(portfolio: PortfolioDay, risk: Risk) -> Html:
    def figure(key: str, title: str, loss: float, amount: float | None) -> Html:
        yuan = "" if amount is None else formats.yuan(amount)
        return element(
            "div",
            element("div", title, partial_badge(risk), class_="note"),
            element("div", formats.percent(loss), class_="large", data_figure=key),
            element("div", yuan, class_="amount", data_figure=f"{key}_yuan"),
            class_="figure",
        )

    absent = None
    if risk.horizon != "1d":
        words = (
            _("No next-day VaR from this day's run.")
            if portfolio.settings.daily
            else _("No next-day VaR is set up for this portfolio.")
        )
        absent = paragraph(element("b", words))
    return element(
        "div",
        absent,
        element("h3", horizon_name(risk.horizon), _(", "), _when(risk)),
        figure("var", _("VaR {level}", level=risk.level_name), risk.var, risk.var_yuan),
        figure("es", _("ES {level}", level=risk.level_name), risk.es, risk.es_yuan),
        since_the_day_before(portfolio, risk),
    )


def _when(risk: Risk) -> str:
    if risk.horizon == "1d":
        weekday = formats.weekday(risk.trade_date, "abbreviated")
        return _("{weekday} {day}", weekday=weekday, day=risk.trade_date)
    return _("as of {time:%H:%M:%S}", time=risk.made_at)


def _checks(portfolio: PortfolioDay, lead: Risk | None) -> Html:
    data = judge_whole_data(portfolio)
    parts: list[Content] = []
    if lead:
        verdicts = {
            risk: judge_model(portfolio.tests(risk.horizon, risk.model, risk.level))
            for risk in portfolio.risks
        }
        reasons = [f"{lead.model}: {verdicts.pop(lead).reason}"]
        if failing := sum(verdict.word == "fail" for verdict in verdicts.values()):
            reasons.append(
                ngettext(
                    "It fails for {n:,} other figure below.",
                    "It fails for {n:,} other figures below.",
                    failing,
                )
            )
        reasons += judgement.model_remarks(portfolio, lead)
        parts += [
            element("h3", _("Model"), " ", model_badges(portfolio, lead), data_check="model"),
            note(" ".join(reasons)),
        ]
    parts += [element("h3", _("Data"), " ", data.badge, data_check="data"), note(data.reason)]
    return element("div", parts, class_="checks")


def _all_figures(portfolio: PortfolioDay) -> Html:
    valued = any(risk.var_yuan is not None for risk in portfolio.risks)
    money = [_("VaR, yuan"), _("ES, yuan")] if valued else []
    headings = [_("Horizon"), _("Level"), "VaR", "ES", *money]
    headings += [_("Change in VaR"), _("Breaches"), _("Model")]
    rows: list[list[Content]] = []
    for horizon in portfolio.settings.horizons:
        risks = [risk for risk in portfolio.risks if risk.horizon == horizon]
        name = element("b", horizon_name(horizon))
        if not risks:
            rows.append([name, _("none"), *[formats.MISSING] * (len(headings) - 2)])
        for risk in risks:
            label = [
                name,
                element("span", f" {_when(risk)}", class_="note"),
                partial_badge(risk),
            ]
            rows.append(
                [
                    label if risk is risks[0] else "",
                    risk.level_name,
                    formats.percent(risk.var),
                    formats.percent(risk.es),
                    *([formats.yuan(risk.var_yuan), formats.yuan(risk.es_yuan)] if valued else []),
                    change(risk),
                    judgement.breach_record(portfolio.tests(horizon, risk.model, risk.level)),
                    model_badges(portfolio, risk),
                ]
            )
    last = len(headings) - 1
    table = table_of(headings, rows, numbers=range(1, last), minor=range(4, last))
    return element("div", table, class_="figures")
