"""The state of each holding's data, day by day."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import reduce

import numpy as np
import polars as pl

from tickvar.market.panel import Panel, State
from tickvar.planning.plan import kinds_read
from tickvar.report.daily.contents import Quality
from warehouse.frames import query
from warehouse.snapshot import Snapshot

_DAYS = 60
# From best to worst. A series that has not begun has none.
_GRADES = (
    None,
    "clean",
    "suspended",
    "warning",
    "released",
    "provisional",
    "missing",
    "quarantined",
)
_OF_STATE = {
    State.UNLISTED: None,
    State.TRADED: "clean",
    State.PROVISIONAL: "provisional",
    State.QUARANTINED: "quarantined",
    State.MISSING: "missing",
    State.SUSPENDED: "suspended",
}


def read_quality(seen: Snapshot, symbols: Mapping[str, list[str]], day: date) -> dict[str, Quality]:
    """By portfolio, over the latest days that have a run of its own, or data for any symbol."""
    earlier = query(seen.connection, _EARLIER, day=day, n=_DAYS - 1).rows()
    shown = {
        name: [*sorted({d for d, owner in earlier if owner in (None, name)})[1 - _DAYS :], day]
        for name in symbols
    }
    days, portfolios = sorted(set().union(*shown.values())), seen.settings.portfolios
    kinds = {name: kinds_read(portfolios[name]) for name in symbols}
    held = sorted({symbol for own in symbols.values() for symbol in own})
    coverage = {k: seen.coverage(k, held, days, date.max) for k in set().union(*kinds.values())}
    doubts = query(seen.connection, _DOUBTS, symbols=json.dumps(held), start=days[0], end=day)
    quality = {}
    for name, own in symbols.items():
        hold = portfolios[name].on_missing == "hold"
        panels = [coverage[kind].panel(hold).select(own) for kind in kinds[name]]
        cells = _cells(panels, doubts.filter(pl.col("kind").is_in(kinds[name])))
        quality[name] = Quality(shown[name], cells.filter(pl.col("trade_date").is_in(shown[name])))
    return quality


def _cells(panels: Sequence[Panel], doubts: pl.DataFrame) -> pl.DataFrame:
    """Each is as bad as its worst kind of data."""
    by_state = np.array([_GRADES.index(_OF_STATE[state]) for state in State])
    # Daily data has more days than were asked for, if any portfolio holds another market's symbols.
    symbols, days = panels[0].symbols, reduce(np.intersect1d, (panel.days for panel in panels))
    grades = np.max([by_state[p.states[np.isin(p.days, days)]] for p in panels], axis=0)
    cells = pl.DataFrame(
        {
            "symbol": pl.Series(symbols, dtype=pl.String).gather(
                np.arange(grades.size) // len(days)
            ),
            "trade_date": np.tile(days, len(symbols)),
            "grade": grades.T.ravel(),
        }
    )
    doubts = doubts.group_by("symbol", "trade_date").agg(
        pl.max("doubt"), pl.col("problems").unique().sort().str.join("; ")
    )
    cells = cells.join(doubts, on=["symbol", "trade_date"], how="left", maintain_order="left")
    grade = cells.select(pl.max_horizontal("grade", "doubt")).to_series()
    state = pl.Series("state", _GRADES).gather(grade)
    return cells.select("symbol", "trade_date", state, pl.col("problems").fill_null(""))


# The latest days with data, which are nobody's, and each portfolio's latest runs.
_EARLIER = """
FROM (
    SELECT DISTINCT trade_date, NULL AS portfolio FROM symbol_days
    UNION ALL SELECT trade_date, portfolio FROM runs
) WHERE trade_date < $day
QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY trade_date DESC) <= $n
"""
_DOUBTS = f"""
SELECT symbol, trade_date, kind, problems,
    if(status = 'released', {_GRADES.index("released")}, {_GRADES.index("warning")}) AS doubt
FROM (
    SELECT symbol, trade_date, kind, status, problems FROM symbol_days WHERE kind = 'daily'
    UNION ALL
    SELECT symbol, trade_date, 'ticks', status, problems FROM internal.intraday_days
)
WHERE symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))
    AND trade_date BETWEEN $start AND $end AND (problems <> '' OR status = 'released')
"""
