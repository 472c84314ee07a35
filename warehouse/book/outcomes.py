"""Which outcomes must be worked out by revaluing positions. All others come from a view."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tickvar.messages.notice import NoticeError
from tickvar.planning.coverage import DAILY
from tickvar.planning.outcomes import OutcomePlan, plan_outcome
from warehouse.results.ledger import Days, Ledger, Work, work_on
from warehouse.snapshot import Snapshot

REVALUED = Ledger("internal.revalued_returns")
_RUNS = """SELECT portfolio, run_date, trade_date, bool_or(r.simple_return IS NULL)
FROM holdings
LEFT JOIN internal.revalued_returns r USING (portfolio, run_date, trade_date, symbol)
WHERE revalued AND trade_date <= ? GROUP BY ALL ORDER BY ALL"""


def plan_outcomes(seen: Snapshot, days: Days) -> Iterator[Work[OutcomePlan]]:
    """Of the forecasts that were made on these days or for them, and of any that still lack one."""
    wanted: dict[str, dict[date, date]] = defaultdict(dict)
    newest = max(seen.calendar.traded, default=date.min)
    for name, run_date, day, lacking in seen.connection.execute(_RUNS, [newest]).fetchall():
        if name not in days or not seen.calendar.is_open(day):
            continue
        if lacking or (days[name][0] <= day and run_date <= days[name][-1]):
            wanted[name][run_date] = day
    for name, own in wanted.items():
        first, last = min(own), max(own.values())
        books, stored = seen.books(name, min(own.values()), last), REVALUED.entries(seen, name)
        span = seen.calendar.between(first, last)
        coverage = seen.coverage(DAILY, books.series(first, last), span, last)
        hold = seen.settings.portfolios[name].on_missing == "hold"
        for run_date, day in own.items():
            with suppress(NoticeError):  # The book cannot be valued now, which its run will say.
                plan = plan_outcome(name, run_date, day, books.on(day), coverage, hold)
                yield work_on(plan, stored.get(run_date), seen)
