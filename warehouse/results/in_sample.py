"""Which of a portfolio's backtests cover days that shipped constants have seen."""

from datetime import date
from json import loads

from tickvar.messages.verdicts import SPAN_DAYS
from tickvar.risk.shipped_constants import SHIPPED_CONSTANTS, InSample
from warehouse.snapshot import Snapshot


def in_sample_spans(seen: Snapshot, name: str, until: date) -> InSample:
    """For the backtests that end with the last outcome up to a day.

    Whether a set for some holdings or data was used, only the day's run knows, and its notes say.
    A set for every book goes by the day alone, so it also marks an earlier release's runs.
    """
    if seen.settings.simulated:
        return InSample({})
    notes = seen.connection.execute(_NOTES, [name]).fetchall()
    noted = {(horizon, day, loads(arguments)["constants"]) for horizon, day, arguments in notes}
    found = {}
    for horizon in seen.settings.portfolios[name].horizons:
        query = _DAYS.format(seen.forecasts(horizon))
        days = seen.connection.execute(query, [name, horizon, until]).fetchall()
        for span, count in SPAN_DAYS.items():
            found[horizon, span] = tuple(
                constants
                for constants in SHIPPED_CONSTANTS
                if any(
                    constants.has_seen(day) or (horizon, run_day, constants.name) in noted
                    for day, run_day in days[:count]
                )
            )
    return InSample(found)


_NOTES = """SELECT horizon, trade_date, arguments FROM run_notices
WHERE portfolio = ? AND code = 'in_sample.constants'"""
_DAYS = """SELECT trade_date, max(run_date) FROM {}
WHERE portfolio = ? AND horizon = ? AND trade_date <= ? AND status = 'resolved'
GROUP BY trade_date ORDER BY trade_date DESC"""
