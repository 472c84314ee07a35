"""Reads the daily report. Intraday queries name a few days, so history does not slow them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from tickvar.limits.checks import DayLimits
from tickvar.messages.phrase import Phrasebook
from tickvar.report.daily.contents import (
    NOT_RUN,
    DailyReport,
    PortfolioDay,
    Quality,
    lead_of,
    usual_level,
)
from tickvar.report.daily.translation import stored_texts
from warehouse import health
from warehouse.book.firm import read_firm_figures
from warehouse.book.measures import read_measures
from warehouse.factor_model.stored import read_factors
from warehouse.frames import query
from warehouse.phrases import recall
from warehouse.problems import recall_problems
from warehouse.report import drivers, forecasts
from warehouse.report.quality import read_quality
from warehouse.results.in_sample import in_sample_spans
from warehouse.snapshot import Snapshot
from warehouse.standing import Standing, standings


def read_report(seen: Snapshot, day: date, names: Sequence[str]) -> DailyReport:
    found = standings(seen, names, day)
    symbols = {name: _symbols(seen, name, day) for name in names}
    quality = read_quality(seen, symbols, day)
    refused = health.refused_files(seen.connection)
    return DailyReport(
        day,
        tuple(_portfolio_day(seen, n, day, symbols[n], quality[n], found.get(n)) for n in names),
        tuple(name for name in seen.settings.portfolios if name not in names),
        [(file.path, file.message) for file in refused],
        seen.settings.simulated,
    )


def newest_day(seen: Snapshot) -> date | None:
    """Of runs and of the holdings' data: a day that failed or still waits must not be missed."""
    names, spans = list(seen.settings.portfolios), seen.inventory.spans
    funds = [name for name in names if not seen.settings.portfolios[name].parts]
    held = {symbol for name in funds for symbol in _last_symbols(seen, name, date.max)}
    runs = "SELECT portfolio, max(trade_date) FROM runs GROUP BY portfolio"
    days = [day for name, day in seen.connection.execute(runs).fetchall() if name in names]
    days += [last for (symbol, _), (_, last) in spans.items() if symbol in held]
    return max(days or [last for _, last in spans.values()], default=None)


def _symbols(seen: Snapshot, name: str, day: date) -> list[str]:
    """Those that the day's run held or spoke of."""
    key = "portfolio = $name AND"
    held, named = (
        set(query(seen.connection, sql, name=name, day=day)["symbol"].drop_nulls())
        for sql in (
            f"SELECT symbol FROM holdings WHERE {key} run_date = $day",
            f"SELECT symbol FROM run_notices WHERE {key} trade_date = $day",
        )
    )
    return sorted({*(held or _last_symbols(seen, name, day)), *named})


def _portfolio_day(
    seen: Snapshot,
    name: str,
    day: date,
    symbols: list[str],
    quality: Quality,
    standing: Standing | None,
) -> PortfolioDay:
    connection, portfolio = seen.connection, seen.settings.portfolios[name]
    key = {"name": name, "day": day}
    run_days = query(connection, _RUNS, **key)["trade_date"].to_list()
    run = standing if standing and standing.day == day else None
    books = query(connection, _HOLDINGS, **key)
    day_before = quality.days[-2] if len(quality.days) > 1 else None
    history = forecasts.read_history(seen, name, run_days, day)
    risks = forecasts.read_risks(connection, name, portfolio, day, day_before)
    lead, level = lead_of(risks), usual_level(list(portfolio.levels))
    frequency = "intraday" if lead and lead.horizon != "1d" else "daily"
    holdings = books.filter(frequency=frequency)
    contributions = forecasts.read_contributions(connection, name, day, lead)
    backtests, untested = forecasts.read_backtests(seen, name, day, history)
    read = PortfolioDay(
        name=name,
        settings=portfolio,
        day=day,
        day_before=day_before,
        status=run.status if run else NOT_RUN,
        last_run=max((d for d in run_days if d < day), default=None),
        stale=run.stale if run else None,
        stale_before=tuple(d for d in standing.stale_days if d < day) if standing else (),
        limits=run.limits if run else DayLimits(outdated=bool(portfolio.all_limits)),
        sign_offs=run.signed if run else (),
        risks=risks,
        holdings=holdings,
        contributions=contributions,
        names=drivers.read_names(
            seen, name, [*symbols, *books["holding"].drop_nulls()], books["trade_date"]
        ),
        sources=drivers.read_sources(connection, name, day, lead),
        change=drivers.read_change(connection, name, day, lead),
        hedge=drivers.read_hedge(connection, name, day, lead),
        breakdown=drivers.read_markets(connection, name, day, lead),
        in_sample_spans=in_sample_spans(seen, name, day),
        notices=query(connection, _NOTICES, **key, simulated=seen.settings.simulated),
        firm=read_firm_figures(connection, name, portfolio, day, level),
        history=history,
        backtests=backtests,
        untested=untested,
        quality=quality,
        book=read_measures(connection, name, day),
        factors=read_factors(connection, name, day),
        fits=query(connection, _FITS, **key),
        replaced=query(
            connection,
            _REPLACED,
            **key,
            model=portfolio.leading_model("1d"),
            level=level,
        ),
    )
    problems = recall_problems(connection, quality.cells["problems"].unique(), quality.days[0])
    return replace(read, phrases=Phrasebook(recall(connection, stored_texts(read)) | problems))


def _last_symbols(seen: Snapshot, name: str, day: date) -> list[str]:
    """For a day with no stored book: those in the settings, else those last held."""
    if weights := seen.settings.portfolios[name].weights:
        return list(weights)
    held = """SELECT DISTINCT symbol FROM holdings WHERE portfolio = $name AND run_date =
        (SELECT max(run_date) FROM holdings WHERE portfolio = $name AND run_date <= $day)"""
    return query(seen.connection, held, name=name, day=day)["symbol"].to_list()


_RUNS = """SELECT trade_date FROM runs WHERE portfolio = $name AND trade_date <= $day
ORDER BY trade_date DESC LIMIT 251"""

_NOTICES = """SELECT severity, kind, horizon, model, symbol, share, message, code, arguments FROM (
    FROM run_notices
    UNION ALL BY NAME
    SELECT portfolio, run_date AS trade_date, severity, 'book' AS kind, symbol, share, message
    FROM book_notices WHERE severity = 'error'
) WHERE portfolio = $name AND trade_date = $day AND NOT ($simulated AND kind = 'in_sample')
ORDER BY list_position(['error', 'warning', 'note'], severity), kind <> 'provisional',
    kind <> 'uncovered', share DESC NULLS FIRST, message"""

_HOLDINGS = """SELECT frequency, symbol, holding, trade_date, weight, portfolio_value, stand_in,
    industry
FROM holdings LEFT JOIN internal.industries USING (symbol)
WHERE portfolio = $name AND run_date = $day ORDER BY ALL"""

_FITS = """
WITH used AS (SELECT fit_id FROM run_fits WHERE portfolio = $name AND trade_date = $day),
parameters AS (
    SELECT fit_id, list({parameter: parameter, estimate: estimate, std_error: std_error}
        ORDER BY rowid) AS parameters
    FROM fit_parameters WHERE fit_id IN (FROM used) GROUP BY fit_id
), diagnostics AS (
    SELECT fit_id, list({name: name, statistic: statistic, p_value: p_value} ORDER BY name)
        AS diagnostics
    FROM fit_diagnostics WHERE fit_id IN (FROM used) GROUP BY fit_id
)
SELECT horizon, stage, model, subject, window_start, window_end, observations, converged, note,
    parameters, diagnostics
FROM fits LEFT JOIN parameters USING (fit_id) LEFT JOIN diagnostics USING (fit_id)
WHERE fit_id IN (FROM used)
ORDER BY horizon IS DISTINCT FROM '1d', horizon NULLS FIRST,
    list_position(['acd', 'filter', 'margin', 'dependence', 'realized'], stage), model, subject
"""

_REPLACED = """
SELECT run_date, replaced_at, reason, count(new_var) AS changed,
    count(*) - count(new_var) AS withdrawn,
    max(var) FILTER (horizon = '1d' AND model = $model AND level = $level) AS old_var,
    max(new_var) FILTER (horizon = '1d' AND model = $model AND level = $level) AS new_var
FROM replaced_forecasts WHERE portfolio = $name AND run_date <= $day
GROUP BY ALL ORDER BY replaced_at DESC, run_date DESC
"""
