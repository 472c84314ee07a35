"""What the tables of positions in `stress` and `what-if` have in common."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from flows.cli.standing_text import aligned
from tickvar.messages.language import _

MOST_ROWS = 10


def label(symbol: str, holding: str | None) -> str:
    """Names a leg's swap too, since the same symbol may also be held outright."""
    return f"{symbol} ({holding})" if holding else symbol


def sums_of_legs(
    figures: Mapping[tuple[str, str], Sequence[float | None]],
) -> dict[str, list[float | None]]:
    """Adds up each swap's legs, under the label of its row. A sum is None if a leg has none."""
    legs = defaultdict(list)
    for (_symbol, holding), own in figures.items():
        if holding:
            legs[_("{holding}, all legs", holding=holding)].append(own)
    return {
        title: [None if None in column else sum(column) for column in zip(*rows, strict=True)]
        for title, rows in legs.items()
    }


def table(rows: Sequence[Sequence[str]], indent: str) -> list[str]:
    return [indent + line for line in aligned(rows, figures=True)]
