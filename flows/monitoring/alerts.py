"""What calls for a person's attention. A run gives one alert per kind and portfolio at most."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from flows.summary import RunSummary
from tickvar.limits.words import news
from tickvar.messages.language import _
from tickvar.messages.phrase import joined, phrase, told
from tickvar.settings import Settings
from warehouse.ingest.summary import IngestSummary
from warehouse.results.alerts import limits_exceeded, notices_on
from warehouse.snapshot import Snapshot, snapshot
from warehouse.standing import Risk

REFUSED = "tickvar.file.refused"
QUARANTINED = "tickvar.data.quarantined"
MISSING = "tickvar.data.missing"
NOT_CONVERGED = "tickvar.fit.not-converged"
FAILED = "tickvar.forecast.failed"
RED_ZONE = "tickvar.backtest.red-zone"
OVER_LIMIT = "tickvar.var.over-limit"
BREACH_STARTED = "tickvar.limit.breached"
BREACH_ENDED = "tickvar.limit.cleared"

_BY_NOTICE = {"missing_data": MISSING, "suspended": MISSING, "not_converged": NOT_CONVERGED}
_DETAILS_SENT = 20


@dataclass(frozen=True)
class Alert:
    """`details` are its cases in English, newest first. `portfolio` is None for a whole run's."""

    event: str
    portfolio: str | None
    details: tuple[str, ...]

    @property
    def text(self) -> str:
        """In the language spoken."""
        more = _(" (and {n:,} more)", n=len(self.details) - 1) if len(self.details) > 1 else ""
        return f"{self.portfolio or ''} {told(self.details[0])}{more}".lstrip()

    def payload(self) -> dict[str, Any]:
        return {
            "portfolio": self.portfolio,
            "text": self.text,
            "count": len(self.details),
            "details": list(self.details[:_DETAILS_SENT]),
        }


def ingest_alerts(summary: IngestSummary) -> list[Alert]:
    newest_first = sorted(summary.failed_checks, key=lambda check: check.trade_date, reverse=True)
    cases: dict[str, list[str]] = {
        REFUSED: [f"{f.path}: {f.message}" for f in summary.files if f.status == "refused"],
        QUARANTINED: [
            phrase(
                "{symbol} {day} in {path}: {cause}",
                symbol=check.symbol,
                day=check.trade_date,
                path=check.path,
                cause=check.phrase,
            )
            for check in newest_first
            if check.quarantines or check.crashed
        ],
    }
    return [Alert(event, None, tuple(details)) for event, details in cases.items() if details]


def run_alerts(settings: Settings, summary: RunSummary) -> list[Alert]:
    """Of the days that this run computed, and the checks that it added: the rest is no news."""
    cases = defaultdict(list)
    with snapshot(settings) as seen:
        for name in sorted({name for name, _day in summary.computed}):
            for event, words in _cases(seen, summary, name):
                cases[event, name].append(words)
    for entry in sorted(summary.limit_news, key=lambda e: (-e.day.toordinal(), e.check.rank)):
        told_already = (
            entry.check.name == "var" and (entry.portfolio, entry.day) in summary.computed
        )
        if entry.ends or not told_already:  # OVER_LIMIT tells of VaR on each day computed.
            event = BREACH_ENDED if entry.ends else BREACH_STARTED
            cases[event, entry.portfolio].append(joined(": ", [str(entry.day), news(entry)]))
    alerts = [Alert(event, name, tuple(details)) for (event, name), details in cases.items()]
    return alerts + [Alert(FAILED, None, summary.problems)] * bool(summary.problems)


def _cases(seen: Snapshot, summary: RunSummary, name: str) -> Iterator[tuple[str, str]]:
    portfolio = seen.settings.portfolios[name]
    days = [day for owner, day in summary.computed if owner == name]
    for day, severity, kind, message in notices_on(seen.connection, name, days):
        if kind in _BY_NOTICE or severity == "error":
            yield _BY_NOTICE.get(kind, FAILED), joined(": ", [str(day), message])
    for excess in limits_exceeded(seen.connection, name, portfolio, days):
        words = phrase(
            "{horizon} VaR at {level:g}% was {var:.3%} at {time:%H:%M:%S}, above its limit of "
            "{limit:.3%}.",
            horizon=excess.horizon,
            level=excess.level * 100,
            var=excess.var,
            time=excess.made_at,
            limit=excess.limit,
        )
        yield OVER_LIMIT, _case(excess.day, words, excess.partial_reason)
    for standing in summary.standings:
        for risk in standing.risks if standing.portfolio == name and standing.day in days else ():
            # A backtest that runs past this day is the news of a later one.
            if risk.traffic_light == "red" and risk.tested_to and risk.tested_to <= standing.day:
                yield RED_ZONE, _case(standing.day, _red_zone(risk), risk.partial_reason)


def _case(day: date, words: str, partial_reason: str | None) -> str:
    """What is said of a partial figure goes with what it leaves out."""
    return joined(": ", [str(day), joined(" ", [words, partial_reason or ""])])


def _red_zone(risk: Risk) -> str:
    model = f"{risk.horizon} {risk.model}"
    return phrase(
        "{model} at {level:g}% is in the red zone, with {breaches:,} breaches in {steps:,}.",
        model=model,
        level=risk.level * 100,
        breaches=risk.breaches,
        steps=risk.observations,
    )
