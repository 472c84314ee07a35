"""A book's greeks and durations, and its options' grid of profit, in the language spoken."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from flows.cli.position_table import table
from tickvar.messages.language import _, series, yuan
from tickvar.pipeline.book_rows import Row
from tickvar.report.daily.sensitivities import TITLES
from tickvar.risk.sensitivities import IN_YEARS


def describe_sensitivities(rows: Iterable[Row], by_term: bool = False) -> Iterator[str]:
    """Their sums over the book, from rows of the table `sensitivities`."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["measure"]].append(row)
    if groups:
        sums = (
            f"{_(title)} {_sum(groups[name])}" for name, title in TITLES.items() if name in groups
        )
        yield "  " + _("Sensitivities: {amounts}", amounts=series(sums))
    if by_term and (terms := sorted(groups.keys() - TITLES.keys(), key=_months)):
        sums = (f"{name.rpartition(' ')[2]} {_sum(groups[name])}" for name in terms)
        yield "  " + _("Value of a basis point by term: {amounts}", amounts=series(sums))


def describe_option_grid(rows: Iterable[Row]) -> Iterator[str]:
    """One table for each underlying, from rows of the table `option_grid`."""
    grids: dict[str, dict[float, dict[float, str]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        amount = row["profit_yuan"]
        cell = f"{row['profit']:+z.2%}" if amount is None else f"{amount:+z,.0f}"
        grids[row["underlying"]][row["volatility_move"]][row["underlying_move"]] = cell
    for underlying, grid in grids.items():
        yield "  " + _(
            "Profit if {underlying} moves (across) and its implied volatility changes (down)",
            underlying=underlying,
        )
        heading = ["", *(f"{move:+.0%}" for move in next(iter(grid.values())))]
        lines = ([f"{change:+.0%}", *cells.values()] for change, cells in grid.items())
        yield from table([heading, *lines], "    ")


def _sum(rows: list[Row]) -> str:
    total = sum(row["value"] for row in rows)
    if rows[0]["measure"] == IN_YEARS:
        return _("{years:.2f} years", years=total)
    if rows[0]["value_yuan"] is None:
        return f"{total:z.4%}"
    return yuan(sum(row["value_yuan"] for row in rows))


def _months(measure: str) -> float:
    """Of the term in a name like `dv01 5Y`."""
    term = measure.rpartition(" ")[2]
    return float(term[:-1]) * {"Y": 12, "M": 1}.get(term[-1], 1 / 30)
