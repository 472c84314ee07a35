"""Whether a backtest covers days that the next-day headline's shipped coefficients have seen."""

from datetime import date

from tickvar.messages.verdicts import SPAN_DAYS
from tickvar.risk import LAST_IN_SAMPLE_DAY
from warehouse.snapshot import Snapshot


def in_sample_spans(seen: Snapshot, name: str, until: date) -> frozenset[str]:
    """The spans of the next-day backtest up to a day that reach back to those days."""
    days = seen.connection.execute(
        f"""SELECT DISTINCT trade_date FROM {seen.forecasts("1d")}
        WHERE portfolio = ? AND trade_date <= ? AND status = 'resolved' ORDER BY trade_date DESC""",
        [name, until],
    ).fetchall()
    return frozenset(
        span for span, n in SPAN_DAYS.items() if days and days[:n][-1][0] <= LAST_IN_SAMPLE_DAY
    )
