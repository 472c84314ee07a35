"""The trading calendar as the loaded data shows it, with closures that no calendar foresaw."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby

from duckdb import DuckDBPyConnection

from tickvar.market.calendar import Calendar
from tickvar.market.closures import published
from tickvar.market.venues import on_mainland_exchange_sql
from tickvar.settings import Settings

# No holiday has lasted longer, in weekdays.
_LONGEST_CLOSURE = 10
# Of the symbols whose vendor gives a previous close, how many show one that was never loaded.
_MISSED_A_DAY = """
SELECT avg((abs(after.previous_close / before.close - 1) > 1e-4)::INTEGER) > 0.5
FROM daily_bars after JOIN daily_bars before USING (symbol)
WHERE before.trade_date = ? AND after.trade_date = ?
    AND after.return_source IN ('vendor_return', 'previous_close')"""


def calendar_of(connection: DuckDBPyConnection, settings: Settings) -> Calendar:
    """A day with accepted data for any mainland symbol is a trading day.

    Other venues' data opens no day. With nothing else, it shows which open days are loaded.

    Past the published calendar, a weekday with no data at all between days that have some was a
    closure, unless the next previous closes show that the market moved on it.
    """
    sql = "SELECT trade_date, bool_or(status <> 'quarantined') FROM symbol_days {} GROUP BY ALL"
    days = connection.execute(sql.format(f"WHERE {on_mainland_exchange_sql()}")).fetchall()
    if not days:
        listed, abroad = Calendar(settings.holidays), connection.execute(sql.format("")).fetchall()
        days = [(day, accepted) for day, accepted in abroad if listed.is_open(day)]
    calendar = Calendar(settings.holidays, frozenset(day for day, accepted in days if accepted))
    closed: list[date] = []
    for gap in _gaps(calendar, {day for day, _ in days}):
        around = [calendar.before(gap[0], 1)[0], calendar.after(gap[-1])]
        if not connection.execute(_MISSED_A_DAY, around).fetchall()[0][0]:
            closed += gap
    return replace(calendar, unforeseen=frozenset(closed))


def _gaps(calendar: Calendar, loaded: set[date]) -> Iterator[list[date]]:
    """The runs of days with no data that could be a closure."""
    if not calendar.traded:
        return
    start = max(min(calendar.traded), published().end + timedelta(1))
    for has_data, days in groupby(
        calendar.between(start, max(calendar.traded)), loaded.__contains__
    ):
        if not has_data and len(gap := list(days)) <= _LONGEST_CLOSURE:
            yield gap
