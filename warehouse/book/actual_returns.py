"""The actual return of each day that has a next-day forecast, where the sheets give one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from tickvar.book.actual import Actual, actual_return, total_return
from tickvar.estimation.identity import digest
from tickvar.planning.fingerprint import Fingerprint
from tickvar.settings.derived import ActivePortfolio
from warehouse.results.ledger import Days, Ledger, Work, work_on
from warehouse.snapshot import Snapshot

ACTUAL_RETURNS = Ledger("internal.sheet_returns", "trade_date")
_FORECAST_DAYS = """SELECT DISTINCT trade_date FROM internal.forecasts
WHERE portfolio = ? AND horizon = '1d'"""


@dataclass(frozen=True)
class ActualPlan:
    """`actual` is that of `fund`: the portfolio itself, or the one that it is the active part of.

    It takes no model, so the plan is its own result.
    """

    name: str
    day: date
    fund: str
    actual: Actual | None
    requests: tuple[()] = ()
    notices: tuple[()] = ()

    @property
    def plan(self) -> "ActualPlan":
        return self

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint("", digest(repr(self.actual)), self.fund)


def plan_actual_returns(seen: Snapshot, days: Days) -> Iterator[Work[ActualPlan]]:
    """Of every day forecast, since a day's sheet often comes after that day's run."""
    for name in sorted(days.keys() - seen.unreadable(days).keys()):
        portfolio = seen.settings.portfolios[name]
        fund = portfolio.fund if isinstance(portfolio, ActivePortfolio) else name
        known, stored = _actual_returns(seen, fund), ACTUAL_RETURNS.entries(seen, name)
        forecast = seen.connection.execute(_FORECAST_DAYS, [name]).fetchall() if known else []
        for day in sorted({day for (day,) in forecast if day in known} | stored.keys()):
            yield work_on(ActualPlan(name, day, fund, known.get(day)), stored.get(day), seen)


def _actual_returns(seen: Snapshot, name: str) -> dict[date, Actual]:
    """A day needs its own sheet and that of the trading day before."""
    if members := [_actual_returns(seen, m) for m in seen.settings.portfolios[name].members]:
        totals = {day: total_return([own.get(day) for own in members]) for day in members[0]}
        return {day: total for day, total in totals.items() if total}
    positions, calendar = seen.positions(name), seen.calendar
    values = positions.unit_values if positions else {}
    pairs = ((day, calendar.after(day)) for day in values if calendar.is_open(day))
    return {day: actual_return(values[eve], values[day]) for eve, day in pairs if day in values}
