"""What a stored run says of its markets and currencies, and of the legs and terms it lacks."""

import json
from collections import defaultdict
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from tickvar.book.breakdown import Breakdown, Part, several
from tickvar.positions.wanted_terms import NO_TERMS


def read_breakdown(
    connection: DuckDBPyConnection,
    name: str,
    day: date,
    horizon: str,
    model: str,
    level: float,
    made_at: datetime,
) -> Breakdown:
    """Of one forecast. It is empty for a model that does not split its risk."""
    rows = connection.execute(
        """SELECT market, currency, sum(exposure), sum(var_contribution), sum(es_contribution)
        FROM market_contributions
        WHERE portfolio = ? AND run_date = ? AND horizon = ? AND model = ? AND level = ?
            AND made_at = ?
        GROUP BY GROUPING SETS (market, currency)""",
        [name, day, horizon, model, level, made_at],
    ).fetchall()
    return Breakdown(
        several(Part(market, *figures) for market, _, *figures in rows if market),
        several(Part(currency, *figures) for _, currency, *figures in rows if currency),
    )


def legs_wanted(connection: DuckDBPyConnection, name: str, day: date) -> tuple[str, ...]:
    """A line of the file of legs for each holding whose size is unknown, to be filled in."""
    rows = connection.execute(
        """SELECT arguments FROM run_notices
        WHERE portfolio = ? AND trade_date = ? AND code = 'uncovered.legs_wanted'""",
        [name, day],
    ).fetchall()
    lines = (line for (arguments,) in rows for line in json.loads(arguments)["lines"])
    # An intraday forecast is for the book of the day before, so the newest lines are the ones.
    dated = sorted(set(lines))
    return tuple(line for line in dated if line[:10] == dated[-1][:10])


def terms_wanted(connection: DuckDBPyConnection, name: str, day: date) -> tuple[str, ...]:
    """For the holdings that lack terms, each header of a table of securities and its lines."""
    rows = connection.execute(
        "SELECT arguments FROM run_notices WHERE portfolio = ? AND trade_date = ? AND code = ?",
        [name, day, NO_TERMS],
    ).fetchall()
    tables = defaultdict(set)
    for wanted in (json.loads(arguments) for (arguments,) in rows):
        tables[wanted["header"]].add(wanted["line"])
    return tuple(line for header in sorted(tables) for line in (header, *sorted(tables[header])))
