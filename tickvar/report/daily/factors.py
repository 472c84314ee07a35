"""Every factor's exposure and share of the variance, and the day's and the year's profit by it."""

from collections.abc import Sequence

from tickvar.factor_model.factors import Factor, is_gap
from tickvar.factor_model.stored import StoredFactors, StoredProfit, StoredShare, title
from tickvar.market.shock_names import is_of_yields
from tickvar.messages.language import _, ngettext
from tickvar.messages.phrase import told
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.page import Content, Html, callout, details, element, note, section, table_of


def factors_section(portfolio: PortfolioDay) -> Html | None:
    if (factors := portfolio.factors) is None or not (factors.risk or factors.notices):
        return None
    said = [
        note(told(words))
        if severity == "note"
        else callout("bad" if severity == "error" else "warn", told(words))
        for severity, words in factors.notices
    ]
    heading = _("Factors") + _(", partial") * portfolio.partial
    tables = _tables(factors) if factors.risk else None
    return section(heading, tables, said, lead=_lead(factors), depth=3)


def exposure_text(row: StoredShare) -> str:
    """A style's is in standard deviations, a yield's in years, and any other is a weight."""
    if row.factor.kind == "specific":
        return ""
    if row.factor.kind == "rate" and is_of_yields(row.factor.name):
        return _("{years:.2f} years", years=row.exposure).replace("-", "−")
    if row.factor.kind == "style" and not is_gap(row.factor):
        return f"{row.exposure:+z.2f}".replace("-", "−")
    return formats.percent(row.exposure, 1)


def _lead(factors: StoredFactors) -> str:
    if factors.volatility is None:
        return ""
    words = _(
        "The factor model forecasts a standard deviation of {volatility} for the day. The shares "
        "are of its variance, not of VaR.",
        volatility=formats.percent(factors.volatility),
    )
    if factors.shares:
        words += " " + _("It rests on {n:,} loaded shares.", n=factors.shares)
    return words


def _tables(factors: StoredFactors) -> Content:
    """A factor that the book no longer has keeps its line, for the profit that it made."""
    risk = {row.factor: row for row in factors.risk}
    earlier = [part.factor for part in factors.year.parts] if factors.year else []
    every = list(dict.fromkeys([*risk, *earlier]))
    industries = [factor for factor in every if factor.kind == "industry"]
    lines = [_line(factors, title(f), [f], risk.get(f)) for f in every if f.kind != "industry"]
    if industries:
        lines.append(_line(factors, _("industries"), industries))
    lines.append(_line(factors, element("b", _("Total")), every))
    industries.sort(key=lambda factor: -abs(risk[factor].exposure) if factor in risk else 0)
    each = [_line(factors, title(factor), [factor], risk.get(factor)) for factor in industries]
    active = factors.tracking_error is not None
    named = _("Active industry weights") if active else _("Each industry")
    return [
        element("div", _table(lines), class_="factor-table"),
        _year_note(factors.year),
        details(named, _table(each)) if each else None,
    ]


def _table(lines: Sequence[Sequence[Content]]) -> Html:
    headings = [_("factor"), _("exposure"), _("its daily volatility"), _("of variance")]
    headings += [_("the day's profit"), _("the year's profit")]
    return table_of(headings, lines, numbers=range(1, 6), minor={2})


def _line(
    factors: StoredFactors, name: Content, own: Sequence[Factor], row: StoredShare | None = None
) -> list[Content]:
    share = sum(each.variance_share for each in factors.risk if each.factor in own)
    return [
        name,
        exposure_text(row) if row else "",
        formats.percent(row.volatility, 2) if row else "",
        formats.percent(share, 1),
        *(_profit(period, own) for period in (factors.day, factors.year)),
    ]


def _profit(period: StoredProfit | None, own: Sequence[Factor]) -> str:
    if period is None:
        return formats.MISSING
    parts = [part for part in period.parts if part.factor in own]
    fraction = formats.percent(sum(part.profit for part in parts), 2, sign=True)
    amounts = [part.profit_yuan for part in parts if part.profit_yuan is not None]
    return f"{fraction} ({formats.yuan(sum(amounts))})" if amounts else fraction


def _year_note(year: StoredProfit | None) -> Html:
    if year is None:
        return note(_("No profit is split, since no day of the year has a known return."))
    return note(
        ngettext(
            "The year's profit is that of {n:,} day, {start}. A backfill adds the earlier ones.",
            "The year's profit is the sum of {n:,} daily returns from {start}: those of the days "
            "that the portfolio has been run for.",
            year.days,
            start=year.start,
        )
    )
