"""What is loaded, as planning needs it. Imports no frame library, so that `status` stays quick."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import compress

import numpy as np
from duckdb import DuckDBPyConnection

from tickvar.arrays import blocks
from tickvar.market.calendar import Calendar
from tickvar.market.evidence import Evidence
from tickvar.market.landing import LATEST_LANDING, Landing
from tickvar.market.venues import of_venue_sql, venue_of
from tickvar.messages.phrase import phrase
from tickvar.planning.coverage import DAILY, TICKS, Coverage, Inventory, landing_of
from warehouse.problems import recall_problems

# Lists go in as JSON: DuckDB takes a long Python list slowly, and imports pandas to do it.
_WANTED = """wanted AS (
    SELECT unnest(symbols) AS symbol, unnest(range(len(symbols))) AS place
    FROM (SELECT $symbols::JSON::VARCHAR[] AS symbols)
)"""
# The symbol-days of each kind. A bar is whole at its stamp, so a step can begin there, and the
# morning's last opens the afternoon; more trades may come with the stamp of the newest.
_DAYS = {
    DAILY: "(FROM internal.joined_days WHERE kind = 'daily')",
    TICKS: """(SELECT * REPLACE (CASE WHEN kind = 'ticks' THEN known_until
        WHEN known_until::TIME = TIME '11:30' THEN trade_date + TIME '13:00:00.000001'
        ELSE known_until + INTERVAL 1 MICROSECOND END AS known_until)
    FROM internal.intraday_days)""",
}
# Grouping by one column at a time is three times as quick.
_SPANS = f"""SELECT symbol, '{DAILY}', min(trade_date), max(trade_date)
FROM symbol_days WHERE kind = 'daily' GROUP BY symbol
UNION ALL
SELECT symbol, '{TICKS}', min(trade_date), max(trade_date)
FROM symbol_days WHERE kind <> 'daily' GROUP BY symbol
UNION ALL
SELECT symbol, '{DAILY}', min(trade_date), max(trade_date) FROM factor_series GROUP BY symbol"""
_TRADED = "SELECT DISTINCT trade_date FROM daily_bars WHERE {} ORDER BY trade_date"
_CELLS = f"""WITH {_WANTED}
SELECT place::INTEGER AS place, (trade_date - DATE '1970-01-01')::INTEGER AS day,
    CASE WHEN status = 'quarantined' THEN {Evidence.QUARANTINED:d}
        WHEN provisional THEN {Evidence.PART_DAY:d} ELSE {Evidence.WHOLE_DAY:d}
    END::TINYINT AS evidence,
    coalesce(problems <> '', false) AS warned,
    ('0x' || left(digest, 16))::UBIGINT AS content,
    epoch_us(changed_at) AS changed_at
FROM {{days}} JOIN wanted USING (symbol)
WHERE trade_date BETWEEN $start::DATE AND $end::DATE"""
_TROUBLES = f"""WITH {_WANTED}
SELECT symbol, trade_date, known_until, problems, if(status = 'quarantined', paths, NULL)
FROM {{days}} JOIN wanted USING (symbol)
WHERE trade_date BETWEEN $start::DATE AND $end::DATE AND (problems <> '' OR provisional)"""
_SUSPENSIONS = f"""WITH {_WANTED}
SELECT place::INTEGER AS place, (trade_date - DATE '1970-01-01')::INTEGER AS day, true AS declared
FROM internal.joined_suspensions JOIN wanted USING (symbol)
WHERE trade_date BETWEEN $start::DATE AND $end::DATE"""
_SUSPENDED_BEFORE = f"""WITH {_WANTED}
SELECT symbol FROM (
    SELECT symbol, trade_date, true AS declared FROM internal.joined_suspensions
    UNION ALL
    SELECT symbol, trade_date, false FROM internal.joined_days
) JOIN wanted USING (symbol)
WHERE trade_date < $start::DATE
GROUP BY symbol HAVING arg_max(declared, (trade_date, NOT declared))"""
# Tick prices are never adjusted, so an adjusted close cannot open their day.
_PREVIOUS_CLOSES = f"""WITH {_WANTED}
SELECT place::INTEGER AS place, (trade_date - DATE '1970-01-01')::INTEGER AS day, previous_close
FROM daily_bars JOIN wanted USING (symbol)
WHERE trade_date BETWEEN $start::DATE AND $end::DATE
    AND price_basis <> 'adjusted' AND previous_close IS NOT NULL"""


def read_inventory(connection: DuckDBPyConnection) -> Inventory:
    """A company whose code changed has the daily span of both codes, under either."""
    rows = connection.execute(_SPANS).fetchall()
    spans = {(symbol, kind): (first, last) for symbol, kind, first, last in rows}
    symbols, own = sorted({s for s, _ in spans if not venue_of(s).worked_out}), dict(spans)
    for symbol, code in connection.execute("FROM internal.other_codes").fetchall():
        if days := [*spans.get((symbol, DAILY), ()), *own.get((code, DAILY), ())]:
            spans[symbol, DAILY] = min(days), max(days)
    closed = "SELECT max(trade_date) FROM daily_bars WHERE NOT provisional"
    abroad = {}
    for venue in {venue for venue in map(venue_of, symbols) if venue.calendar}:
        traded = connection.execute(_TRADED.format(of_venue_sql(venue))).fetchall()
        abroad[venue.name] = [day for (day,) in traded]
    last_close = connection.execute(closed).fetchall()[0][0] or date.min
    return Inventory(symbols, last_close, spans, abroad)


def read_coverage(
    connection: DuckDBPyConnection,
    kind: str,
    symbols: Sequence[str],
    days: Sequence[date],
    since: date,
    calendar: Calendar,
    inventory: Inventory,
    lags: Mapping[str, int],
) -> Coverage:
    """One kind of data for these symbols on these trading days, with its problems `since` one."""
    landing = landing_of(symbols, days, calendar, lags) if kind == DAILY else None
    grid = _Grid(connection, symbols, landing.days.tolist() if landing else days, landing)
    cells = grid.read(_CELLS.format(days=_DAYS[kind]))
    evidence, closes = cells["evidence"], None
    if kind == TICKS:
        has_bar = grid.read(_CELLS.format(days=_DAYS[DAILY]))["evidence"] != Evidence.NOTHING
        evidence[has_bar & (evidence == Evidence.NOTHING)] = Evidence.TRADED_ELSEWHERE
        closes = grid.read(_PREVIOUS_CLOSES)["previous_close"]
        closes[closes == 0] = np.nan
    declared = grid.read(_SUSPENSIONS)["declared"]
    evidence[declared & (evidence == Evidence.NOTHING)] = Evidence.SUSPENSION
    spans = [inventory.spans.get((symbol, kind), (None, None)) for symbol in symbols]
    firsts, lasts = np.array(spans, dtype="datetime64[D]").reshape(-1, 2).T
    absent = list(compress(symbols, (evidence[0] == Evidence.NOTHING) & (firsts < grid.days[0])))
    before = {"symbols": json.dumps(absent), "start": grid.parameters["start"]}
    rows = connection.execute(_SUSPENDED_BEFORE, before).fetchall() if absent else []
    suspended, troubles = {symbol for (symbol,) in rows}, []
    if (cells["warned"] | (evidence == Evidence.PART_DAY))[grid.days >= np.datetime64(since)].any():
        late = grid.parameters | {"start": str(since - LATEST_LANDING * bool(landing))}
        troubles = connection.execute(_TROUBLES.format(days=_DAYS[kind]), late).fetchall()
    findings = recall_problems(connection, (row[3] for row in troubles), since - LATEST_LANDING)
    coverage = Coverage(
        grid.days,
        tuple(symbols),
        evidence,
        first_days=firsts,
        last_days=lasts,
        loaded=inventory.loaded(grid.days, calendar),
        warned=cells["warned"],
        contents=cells["content"],
        changed_at=cells["changed_at"].view("datetime64[us]"),
        problems={
            (symbol, grid.day_of(symbol, day) if landing else day): _located(
                findings.find(words), paths
            )
            for symbol, day, _, words, paths in troubles
        },
        known_until={(symbol, day): stamp for symbol, day, stamp, *_ in troubles if stamp},
        previous_closes=closes,
        suspended_before=np.array([symbol in suspended for symbol in symbols], dtype=bool),
        landing=landing,
    )
    if landing is None:
        return coverage
    # A vendor's word that it did not trade in the last session makes the earlier ones whole.
    latest = np.where(declared, grid.days[:, None], cells["day"].astype("datetime64[D]"))
    return coverage.landed(latest, inventory)


def _located(problems: str, paths: str | None) -> str:
    """Those of a quarantined day name its files."""
    return phrase("{words} (in {paths})", words=problems, paths=paths) if paths else problems


class _Grid:
    """Lays a query's columns out by day and symbol, with zero where it has no row.

    Of rows that land on one day it keeps the sum of the contents, and the largest of all else.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        symbols: Sequence[str],
        days: Sequence[date],
        landing: Landing | None,
    ) -> None:
        self._connection, self._symbols, self._merges = connection, list(symbols), bool(landing)
        self.days = np.array(days, dtype="datetime64[D]")
        self._landing = landing or Landing(self.days)
        span = {"start": str(days[0]), "end": str(days[-1])}
        self.parameters = {"symbols": json.dumps(list(symbols))} | span

    def day_of(self, symbol: str, own: date) -> date:
        """The fund's day on which a symbol's own lands."""
        [row] = self._landing.rows([symbol], np.zeros(1, int), np.array([own], "datetime64[D]"))
        return self.days[row].item() if row >= 0 else own

    def read(self, sql: str) -> dict[str, np.ndarray]:
        grids: dict[str, np.ndarray] = {}
        shape = len(self.days), len(self._symbols)
        for part in blocks(len(self._symbols)):
            some = self.parameters | {"symbols": json.dumps(self._symbols[part])}
            found = self._connection.execute(sql, some).fetchnumpy()
            days = np.asarray(found["day"] if self._merges else found.pop("day"))
            places = np.asarray(found.pop("place"))
            rows = self._landing.rows(self._symbols[part], places, days.astype("datetime64[D]"))
            # Quarantined data can lie on a day when the market was closed.
            kept = rows >= 0
            cells = rows[kept] * shape[1] + places[kept] + part.start
            for name, values in found.items():
                if name not in grids:
                    grids[name] = np.zeros(shape, np.asarray(values).dtype)
                grid, own = grids[name].ravel(), np.asarray(values)[kept]
                if self._merges:
                    (np.add if name == "content" else np.maximum).at(grid, cells, own)
                else:
                    grid[cells] = own
        return grids
