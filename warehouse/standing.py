"""How a portfolio stands: its newest VaR, whether that still holds, and how its model backtests.

`status`, run summaries, alerts and the report all read this one view. It imports no frame library.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from tickvar.book.breakdown import Breakdown
from tickvar.book.var_limit import is_over, limit_on
from tickvar.factor_model.stored import StoredFactors
from tickvar.limits.checks import DayLimits
from tickvar.limits.sign_off import SignOff
from tickvar.messages.phrase import phrase
from tickvar.messages.verdicts import verdict_word
from tickvar.settings.derived import ACTIVE
from warehouse.factor_model.stored import read_factors
from warehouse.limits.record import day_limits
from warehouse.phrases import recall
from warehouse.results.in_sample import in_sample_spans
from warehouse.results.planning import plan_work
from warehouse.results.whole_backtest import WholeFailure, whole_failures
from warehouse.results.whole_fund import legs_wanted, read_breakdown, terms_wanted
from warehouse.sign_offs import sign_offs_of
from warehouse.snapshot import Snapshot


@dataclass(frozen=True)
class Risk:
    """The newest forecast of one horizon and level, with its backtest over the last 250 days.

    That is `in_sample` if it covers days that the model's shipped constants have seen.
    `whole_failure` is set where the whole backtest fails and those 250 days do not. A
    `partial` figure is not the whole fund's, and `partial_reason` says in English what it lacks.
    """

    horizon: str
    model: str
    level: float
    trade_date: date
    made_at: datetime
    status: str
    expected_seconds: float | None
    var: float
    es: float
    var_yuan: float | None
    es_yuan: float | None
    observations: int | None
    breaches: int | None
    kupiec_p_value: float | None
    traffic_light: str | None
    tested_to: date | None
    verdict: str
    verdict_reason: str | None
    limit: float | None = None
    in_sample: bool = False
    whole_failure: WholeFailure | None = None
    partial: bool = False
    partial_reason: str | None = None
    calendar_factor: float | None = None

    @property
    def over_limit(self) -> bool:
        return is_over(self.var, self.limit)


@dataclass(frozen=True)
class CalendarChange:
    """The calendar's and the market's parts of the change in VaR, where the calendar has one."""

    level: float
    since: date
    calendar: float | None
    market: float | None
    calendar_yuan: float | None
    market_yuan: float | None


@dataclass(frozen=True)
class Drivers:
    """Of the leading horizon: as `risk_sources`, its factors, and its largest industries in VaR."""

    stand_in_share: float
    market_share: float | None
    factors: StoredFactors | None
    industries: tuple[tuple[str, float], ...]
    breakdown: Breakdown
    change: CalendarChange | None = None


@dataclass(frozen=True)
class Run:
    portfolio: str
    day: date
    status: str
    message: str


@dataclass(frozen=True)
class Standing(Run):
    """Of one run: a failed day shows no VaR, never an older day's.

    `stale` says what has changed since the run, if its fingerprint has. `stale_days` are all the
    portfolio's runs in `stale_runs`. `open_days` have a next-day forecast that still lacks its
    outcome although later days are loaded, and so is in no backtest. `legs_wanted` are lines of a
    file of legs, for the holdings of unknown size, and `terms_wanted` those of tables of
    securities. `sign_offs` are the day's, after the newest of each earlier day where that is
    superseded.
    """

    risks: tuple[Risk, ...]
    stale_days: tuple[date, ...] = ()
    stale: str | None = None
    open_days: tuple[date, ...] = ()
    holds_nothing: bool = False
    drivers: Drivers | None = None
    legs_wanted: tuple[str, ...] = ()
    limits: DayLimits = field(default_factory=DayLimits)
    sign_offs: tuple[SignOff, ...] = ()
    terms_wanted: tuple[str, ...] = ()

    @property
    def signed(self) -> tuple[SignOff, ...]:
        """The day's own sign-offs, oldest first."""
        return tuple(own for own in self.sign_offs if own.day == self.day)

    @property
    def partial_reasons(self) -> list[str]:
        """What its partial figures leave out, in English. Horizons often share one reason."""
        return list(dict.fromkeys(r.partial_reason for r in self.risks if r.partial_reason))


def runs_between(
    connection: DuckDBPyConnection, names: list[str], start: date, end: date
) -> tuple[Run, ...]:
    rows = connection.execute(
        """SELECT portfolio, trade_date, status, message FROM runs
        WHERE list_contains(?, portfolio) AND trade_date BETWEEN ? AND ? ORDER BY ALL""",
        [names, start, end],
    ).fetchall()
    return tuple(runs_of(connection, rows))


def runs_of(
    connection: DuckDBPyConnection, rows: Sequence[tuple[str, date, str, str]]
) -> list[Run]:
    """From rows of portfolio, day, status and message, with each message as its phrase."""
    phrases = recall(connection, (message for *_, message in rows))
    return [Run(name, day, status, phrases.find(message)) for name, day, status, message in rows]


def standings(seen: Snapshot, names: Sequence[str], until: date = date.max) -> dict[str, Standing]:
    """As of each portfolio's newest run up to a day. One that has none is left out."""
    rows = seen.connection.execute(
        """SELECT portfolio, trade_date, status, message FROM runs WHERE trade_date <= ?
        QUALIFY trade_date = max(trade_date) OVER (PARTITION BY portfolio)""",
        [until],
    ).fetchall()
    runs = runs_of(seen.connection, [row for name in names for row in rows if row[0] == name])
    stale: dict[str, str] = {}
    unreadable = seen.unreadable(run.portfolio for run in runs)
    for run in runs:
        if not seen.calendar.is_open(run.day):
            stale[run.portfolio] = phrase("the market was closed on {items}", items=run.day)
        elif run.portfolio in unreadable:
            stale[run.portfolio] = unreadable[run.portfolio]
    works = plan_work(seen, {r.portfolio: [r.day] for r in runs if r.portfolio not in stale})
    stale |= {work.plan.name: work.reason for work in works if work.changed and work.reason}
    plans = (work.plan for work in works if work.plan.windows)
    empty = {plan.name for plan in plans if not any(w.book.weights for w in plan.windows)}
    marked = seen.connection.execute(_STALE_DAYS).fetchall()
    found = {}
    for run in runs:
        name, risks = run.portfolio, tuple(_risks(seen, run))
        # The run's own fingerprint overrules `stale_runs`.
        days = [d for owner, d in marked if owner == name and (name in stale or d != run.day)]
        drivers = _drivers(seen.connection, name, run.day, risks[0]) if risks else None
        checks = tuple(days), stale.get(name), _open_days(seen, name), name in empty
        details = *checks, drivers, legs_wanted(seen.connection, name, run.day)
        limits = day_limits(seen.connection, name, seen.settings.portfolios[name], run.day)
        record = limits, sign_offs_of(seen.connection, name, run.day)
        rest = *details, *record, terms_wanted(seen.connection, name, run.day)
        found[name] = Standing(name, run.day, run.status, run.message, risks, *rest)
    return found


def _risks(seen: Snapshot, run: Run) -> Iterator[Risk]:
    name, portfolio = run.portfolio, seen.settings.portfolios[run.portfolio]
    # The stored tests end with the newest outcome, whatever the day asked for.
    in_sample = in_sample_spans(seen, name, date.max)
    for horizon in portfolio.horizons:
        model = portfolio.leading_model(horizon)
        key = {"portfolio": name, "day": run.day, "horizon": horizon, "model": model}
        rows = seen.connection.execute(_NEWEST.format(seen.forecasts(horizon)), key).fetchall()
        failures = whole_failures(seen.connection, name, horizon, model)
        phrases = recall(seen.connection, (row[-1] for row in rows))
        for *figures, judged, passed, reason, factor, partial, why_partial in rows:
            risk = Risk(*[*figures, verdict_word(judged, passed), reason])
            yield replace(
                risk,
                limit=limit_on(portfolio, horizon, model, risk.level, factor),
                calendar_factor=factor,
                in_sample=bool(in_sample.constants(horizon, model, "250d")),
                whole_failure=failures.get(risk.level),
                partial=partial,
                partial_reason=why_partial and phrases.find(why_partial),
            )


def _open_days(seen: Snapshot, name: str) -> tuple[date, ...]:
    rows = seen.connection.execute(
        f"""SELECT DISTINCT trade_date FROM {seen.forecasts("1d")}
        WHERE portfolio = ? AND status = 'open' AND trade_date < ? ORDER BY trade_date""",
        [name, max(seen.calendar.traded, default=date.min)],
    ).fetchall()
    return tuple(day for (day,) in rows)


def _drivers(connection: DuckDBPyConnection, name: str, day: date, risk: Risk) -> Drivers | None:
    """None for a run of a release that did not store them."""
    key = {"name": name, "day": day, "horizon": risk.horizon}
    chosen = "WHERE portfolio = $name AND run_date = $day AND horizon = $horizon"
    shares = connection.execute(
        f"SELECT stand_in_share, market_share FROM risk_sources {chosen}", key
    ).fetchall()
    industries = connection.execute(
        f"""SELECT industry, var_contribution / nullif($var, 0) AS part FROM industry_contributions
        {chosen} AND level = $level AND made_at = $made_at AND industry IS NOT NULL AND $var > 0
            AND NOT ends_with(portfolio, '{ACTIVE}')  -- Its benchmark is in no industry here.
        ORDER BY part DESC, industry LIMIT {_INDUSTRIES_NAMED}""",
        key | {"level": risk.level, "made_at": risk.made_at, "var": risk.var},
    ).fetchall()
    split = read_breakdown(
        connection, name, day, risk.horizon, risk.model, risk.level, risk.made_at
    )
    changes = connection.execute(
        """SELECT earlier_date, from_calendar, from_market - from_calendar, from_calendar_yuan,
            from_market_yuan - from_calendar_yuan
        FROM var_changes WHERE portfolio = $name AND run_date = $day AND $horizon = '1d'
            AND model = $model AND level = $level
            AND coalesce(from_calendar_yuan, from_calendar) <> 0""",
        key | {"model": risk.model, "level": risk.level},
    ).fetchall()
    change = CalendarChange(risk.level, *changes[0]) if changes else None
    factors = read_factors(connection, name, day)
    if not shares:
        return None
    return Drivers(shares[0][0], shares[0][1], factors, tuple(industries), split, change)


_INDUSTRIES_NAMED = 5
_STALE_DAYS = "SELECT portfolio, trade_date FROM stale_runs ORDER BY trade_date"
_NEWEST = """
WITH newest AS (
    FROM {}
    WHERE portfolio = $portfolio AND run_date = $day AND horizon = $horizon AND model = $model
    QUALIFY made_at = max(made_at) OVER ()
), tests AS (
    SELECT level, max(observations) AS observations, max(breaches) AS breaches,
        max(p_value) FILTER (test = 'kupiec') AS kupiec,
        max(note) FILTER (test = 'traffic_light' AND note IN ('green', 'yellow', 'red')) AS light,
        max(as_of) AS as_of, bool_and(passed) FILTER (test = 'verdict') AS passed,
        max(note) FILTER (test = 'verdict' AND NOT passed) AS reason,
        max(observations) FILTER (test = 'verdict') AS judged
    FROM backtests
    WHERE portfolio = $portfolio AND horizon = $horizon AND model = $model AND span = '250d'
        AND test IN ('kupiec', 'traffic_light', 'verdict')
    GROUP BY level
), sources AS (
    SELECT horizon, partial, partial_reason FROM risk_sources
    WHERE portfolio = $portfolio AND run_date = $day
)
SELECT horizon, model, level, trade_date, made_at, status, expected_seconds, var, es, var_yuan,
    es_yuan, observations, breaches, kupiec, light, as_of, judged, passed, reason, calendar_factor,
    sources.partial IS TRUE, sources.partial_reason
FROM newest LEFT JOIN tests USING (level) LEFT JOIN sources USING (horizon)
ORDER BY level
"""
