"""The greeks and durations of a book's holdings, and its options' grid of profit."""

import polars as pl

from tickvar.messages.language import N_, _, ngettext
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.daily.holdings import label
from tickvar.report.page import Content, Html, details, element, note, section, table_of
from tickvar.risk.sensitivities import IN_YEARS

# The measures that have a column each. The others split the last of them by term.
TITLES = {
    "delta": N_("delta"),
    "gamma": N_("gamma (1% move)"),
    "vega": N_("vega (1 point)"),
    "theta": N_("theta (1 session)"),
    IN_YEARS: N_("duration"),
    "dv01": N_("value of a basis point"),
}
_OPEN_UP_TO, _LISTED = 10, 200


def sensitivities_section(portfolio: PortfolioDay) -> Html | None:
    if portfolio.book is None or (rows := portfolio.book.sensitivities).is_empty():
        return None
    measures = [name for name in TITLES if name in rows["measure"]]
    headings = [_("Holding"), *(_(TITLES[name]) for name in measures)]
    numbers = range(1, len(headings))
    held = rows.sort(pl.col("weight").abs(), descending=True, maintain_order=True)
    each = held.partition_by("symbol", maintain_order=True)
    lines = [_line(label(portfolio, own["symbol"][0]), own, measures) for own in each[:_LISTED]]
    total = _line(element("b", _("Total")), rows, measures)
    tables: Content = table_of(headings, [*lines, total], numbers)
    if len(each) > _OPEN_UP_TO:
        cut = _("The first {shown:,} of {rows:,} rows.", shown=_LISTED, rows=len(each))
        every = table_of(headings, lines, numbers), note(cut) if len(each) > _LISTED else None
        title = ngettext("All {n:,} holding", "All {n:,} holdings", len(each))
        tables = table_of(headings, [total], numbers), details(title, every)
    grid = portfolio.book.option_grid
    return section(
        _("Sensitivities") + _(", partial") * portfolio.partial,
        element("div", tables, class_="sensitivities"),
        [_grid(own) for own in grid.partition_by("underlying")] if grid.height else None,
        lead=_(
            "Of options, convertibles and bonds. Delta is the holding of its underlying that a "
            "position moves like, and a duration is the holding's part of the fund's."
        ),
        depth=3,
    )


def _line(name: Content, rows: pl.DataFrame, measures: list[str]) -> list[Content]:
    return [name, *(_sum(rows.filter(measure=measure)) for measure in measures)]


def _sum(rows: pl.DataFrame) -> str:
    if rows.is_empty():
        return ""
    if rows["measure"][0] == IN_YEARS:
        return _("{years:.2f} years", years=rows["value"].sum())
    if rows["value_yuan"].has_nulls():
        return formats.percent(float(rows["value"].sum()), 4)
    return formats.yuan(float(rows["value_yuan"].sum()))


def _grid(rows: pl.DataFrame) -> Html:
    """Of one underlying, in order of the change in volatility and then of its move."""
    lines = rows.partition_by("volatility_move")
    headings = ["", *(formats.percent(move, 0, sign=True) for move in lines[0]["underlying_move"])]
    cells: list[list[Content]] = [
        [
            formats.percent(line["volatility_move"][0], 0, sign=True),
            *(
                element("span", formats.percent(profit, 2, sign=True), title=formats.yuan(amount))
                for profit, amount in line["profit", "profit_yuan"].rows()
            ),
        ]
        for line in lines
    ]
    title = _(
        "Profit if {underlying} moves (across) and its implied volatility changes (down)",
        underlying=rows["underlying"][0],
    )
    meaning = _(
        "As a percentage of portfolio value. Holdings that do not follow {underlying} by their "
        "terms, such as shares, stay still.",
        underlying=rows["underlying"][0],
    )
    table = table_of(headings, cells, numbers=range(len(headings)))
    return element(
        "figure", element("figcaption", title), table, note(meaning), class_="table option-grid"
    )
