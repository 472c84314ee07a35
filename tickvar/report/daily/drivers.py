"""What drives the leading VaR: holdings, industries, markets, currencies and the hedge."""

from dataclasses import dataclass

import polars as pl

from tickvar.book.breakdown import Part, market_name
from tickvar.factor_model.stored import title
from tickvar.market.contracts import is_index_future
from tickvar.market.venues import COMMODITIES, venue_of
from tickvar.messages.language import _, ngettext
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay, Risk
from tickvar.report.daily.coverage import coverage
from tickvar.report.daily.factors import exposure_text
from tickvar.report.daily.holdings import label
from tickvar.report.page import Content, Html, element, note, paragraph, table_of
from tickvar.settings.derived import ActivePortfolio

_NAMED = 4


@dataclass(frozen=True)
class _Line:
    """A line of a table of drivers. `share` is of VaR; the sum of the rest has no bar."""

    name: Content
    weight: float
    share: float
    bar: bool = True


def drivers(portfolio: PortfolioDay, risk: Risk) -> Content:
    """Each table adds up to the whole VaR."""
    if risk.var <= 0 or portfolio.contributions.is_empty():
        why = (
            _("No split by holding: VaR is not above zero.")
            if risk.var <= 0
            else _("No split by holding: only the headline model is split.")
        )
        panels = [element("div", element("h3", _("Largest holdings")), note(why))]
    else:
        lines = _holdings(portfolio, risk) + _futures(portfolio.whole_holdings, risk)
        panels = [_table(_("Largest holdings"), lines, "drivers")]
        if isinstance(portfolio.settings, ActivePortfolio):
            panels += _active_industries(portfolio)
        elif portfolio.industries.height:
            lines = _industries(portfolio, risk) + _futures(portfolio.parts, risk)
            panels.append(_table(_("Largest industries"), lines, "industries"))
    rest = element("div", coverage(portfolio), _hedge(portfolio, risk), class_="rest")
    first = element("div", panels, rest, class_="panels split")
    return [first, _markets_and_currencies(portfolio, risk)]


def _markets_and_currencies(portfolio: PortfolioDay, risk: Risk) -> Html | None:
    """Only for a book that has more than one of either."""
    markets, currencies = portfolio.breakdown
    if risk.var <= 0 or not (markets or currencies):
        return None

    def line(name: str, part: Part) -> _Line:
        return _Line(name, part.exposure, part.var / risk.var)

    panels: list[Content] = []
    if markets:
        lines = [line(market_name(part.name), part) for part in markets]
        panels.append(_table(_("By market"), lines, "markets"))
    if currencies:
        lines = [line(part.name, part) for part in currencies]
        meaning = _(
            "A currency's line is the whole risk of the holdings priced in it, from their prices "
            "and the exchange rate together. Their net weight is the exposure to that currency."
        )
        panels += [_table(_("By currency"), lines, "currencies"), element("div", note(meaning))]
    return element("div", panels, class_="panels split")


def _holdings(portfolio: PortfolioDay, risk: Risk) -> list[_Line]:
    first, rest = _cut(portfolio.whole_holdings.filter(~pl.col("future")))
    lines = [_line(label(portfolio, row["symbol"][0]), row, risk) for row in first.iter_slices(1)]
    others = ngettext("{n:,} other", "{n:,} others", rest.height)
    return lines + [_line(others, rest, risk, bar=False)] * bool(rest.height)


def _industries(portfolio: PortfolioDay, risk: Risk) -> list[_Line]:
    first, rest = _cut(portfolio.industries.drop_nulls("industry"))
    unknown = portfolio.industries.filter(pl.col("industry").is_null())
    lines = [_line(row["industry"][0], row, risk) for row in first.iter_slices(1)]
    others = ngettext("{n:,} other industry", "{n:,} other industries", rest.height)
    lines += [_line(others, rest, risk, bar=False)] * bool(rest.height)
    return lines + [_line(_("No industry"), unknown, risk, bar=False)] * bool(unknown.height)


def _active_industries(portfolio: PortfolioDay) -> list[Html]:
    """From the factor model, since the split of VaR does not look into the benchmark."""
    if not (largest := portfolio.factors.industries[: _NAMED + 1] if portfolio.factors else []):
        return []
    longest = abs(largest[0].exposure) or 1
    rows: list[list[Content]] = [
        [
            title(row.factor),
            formats.percent(row.exposure, 1, sign=True),
            _bar(row.exposure / longest),
        ]
        for row in largest
    ]
    headings = [element("h3", _("Active industry weights")), "", ""]
    return [element("div", table_of(headings, rows, numbers={1}), class_="bars industries")]


def _futures(rows: pl.DataFrame, risk: Risk) -> list[_Line]:
    futures = rows.filter("future")
    if futures.is_empty():
        return []
    name = futures["symbol"][0] if futures.height == 1 else _futures_name(futures["symbol"])
    return [_line(name, futures, risk)]


def _futures_name(symbols: pl.Series) -> str:
    return _("Index futures") if all(map(is_index_future, symbols)) else _("Futures")


def _cut(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those that move VaR most, up or down, and the rest; which is never a single row."""
    size = pl.col("var_contribution").abs()
    rows = rows.sort(size, descending=True, nulls_last=True, maintain_order=True)
    cut = _NAMED if rows.height > _NAMED + 1 else rows.height
    first = rows.head(cut).sort("var_contribution", descending=True, nulls_last=True)
    return first, rows.slice(cut)


def _line(name: Content, rows: pl.DataFrame, risk: Risk, bar: bool = True) -> _Line:
    weight, part = rows.select(pl.sum("weight", "var_contribution")).row(0)
    return _Line(name, weight, part / risk.var, bar)


def _table(heading: str, lines: list[_Line], look: str) -> Html:
    longest = max((abs(line.share) for line in lines if line.bar), default=0) or 1
    rows: list[list[Content]] = [
        [
            line.name,
            formats.part(line.weight),
            _bar(line.share / longest) if line.bar else "",
            formats.part(line.share),
        ]
        for line in lines
    ]
    headings = [element("h3", heading), _("weight"), "", _("of VaR")]
    return element("div", table_of(headings, rows, numbers={1, 3}), class_=f"bars {look}")


def _bar(length: float) -> Html:
    """What lowers VaR has a colour of its own."""
    look = "bar hedge" if length < 0 else "bar"
    return element("i", class_=look, style=f"width:{100 * abs(length):.0f}%")


def largest_factors(portfolio: PortfolioDay) -> Html | None:
    """As shares of the variance. The section on factors has them all."""
    if (factors := portfolio.factors) is None or not (largest := factors.largest(_NAMED)):
        return None
    longest = abs(largest[0].variance_share)
    rows: list[list[Content]] = [
        [
            title(row.factor),
            exposure_text(row),
            _bar(row.variance_share / longest),
            formats.part(row.variance_share),
        ]
        for row in largest
    ]
    headings = [element("h3", _("Largest factors")), _("exposure"), "", _("of variance")]
    parts = [element("div", table_of(headings, rows, numbers={1, 3}), class_="bars factors")]
    if not factors.shares:
        parts.append(note(_("Too few shares are loaded for styles and industries.")))
    if factors.tracking_error is not None:
        words = _("Forecast tracking error: {error:.2%} a year.", error=factors.tracking_error)
        parts.append(element("p", words, data_figure="tracking-error"))
    return element("div", parts)


def _hedge(portfolio: PortfolioDay, risk: Risk) -> list[Html]:
    """A commodity future hedges nothing, and only index futures have a ratio to the rest."""
    parts = portfolio.parts
    financial = pl.Series(
        [venue_of(s) is not COMMODITIES for s in parts["symbol"]], dtype=pl.Boolean
    )
    futures, rest = parts.filter("future", financial), parts.filter(future=False)
    if futures.is_empty() or rest.is_empty():
        return []
    notional, held = float(futures["weight"].sum()), float(rest["weight"].sum())
    of_indices = all(map(is_index_future, futures["symbol"]))
    heading = _("Index futures") if of_indices else _("Financial futures")
    if of_indices and notional * held < 0:
        heading = _("Futures hedge {part} of the exposure", part=formats.part(-notional / held))
        if portfolio.partial:
            heading = _(
                "Futures hedge {part} of what is covered", part=formats.part(-notional / held)
            )
    effect = note(_("VaR without them is worked out for the last day of a run or backfill."))
    if (hedge := portfolio.hedge) and hedge.unhedged_var is not None:
        words = formats.loss(hedge.unhedged_var, hedge.unhedged_var_yuan)
        figure = element("b", words, class_="whole", data_figure="unhedged")
        effect = paragraph(_("VaR without them: "), figure)
    elif hedge:
        effect = note(_("No VaR without them. {cause}", cause=hedge.cause))
    return [
        element("h3", heading, data_figure="hedge"),
        *([effect] if risk.horizon == "1d" else []),
    ]
