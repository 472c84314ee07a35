"""The state of a project, for a person and for a health check. Quick to import."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from typing import Any

from flows.cli.limit_text import limit_warnings
from flows.cli.standing_text import describe_open_days, describe_standing
from flows.cli.waiting_text import describe_waiting
from flows.freshness import days_behind, due_day, expects_daily_runs
from tickvar.errors import WarehouseError
from tickvar.messages.language import Language, _, ngettext, speaking
from tickvar.messages.phrase import clause, told
from tickvar.settings import Settings
from warehouse import health
from warehouse.connection import Warehouse
from warehouse.outbox import WaitingAlert, waiting_alerts
from warehouse.problems import recall_problems
from warehouse.snapshot import Snapshot
from warehouse.standing import Risk, Run, Standing, standings

# A writer holds the file for a commit at a time; a health check must not hang behind a stuck one.
_WAIT_SECONDS = 20
_LISTED = 5
_IN_JSON = 100


@dataclass
class Status:
    """`problems` put today's numbers in doubt, and make it unhealthy; `warnings` do not."""

    due_day: date
    scheduled: bool
    newest_data: date | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    standings: list[Standing] = field(default_factory=list)
    days_behind: dict[str, int] = field(default_factory=dict)
    failed_runs: list[Run] = field(default_factory=list)
    quarantined: list[health.QuarantinedDay] = field(default_factory=list)
    refused_files: list[health.RefusedFile] = field(default_factory=list)
    waiting_alerts: list[WaitingAlert] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        lists = ("failed_runs", "quarantined", "refused_files", "waiting_alerts")
        values = {"healthy": not self.problems} | asdict(self)
        values |= {name: values[name][:_IN_JSON] for name in lists}
        return values | {"counts": {name: len(getattr(self, name)) for name in lists}}

    def describe(self) -> str:
        """In the language spoken, which should be the one that it was read in."""
        lines = [_("Not healthy.") if self.problems else _("Healthy.")]
        lines += [_("Problem: {words}", words=problem) for problem in self.problems]
        lines += [_("Warning: {words}", words=warning) for warning in self.warnings]
        if self.newest_data:
            days = {"newest": self.newest_data, "due": self.due_day}
            lines.append(_("Newest data: {newest}. Newest day due: {due}.", **days))
        sections = {
            _("Refused files"): [(f.path, told(f.message)) for f in self.refused_files],
            _("Quarantined"): [
                (f"{q.symbol} {q.trade_date}", told(q.problems)) for q in self.quarantined
            ],
            _("Failed days"): [
                (f"{run.portfolio} {run.day}", told(run.message).partition("\n")[0])
                for run in self.failed_runs
            ],
        }
        for title, entries in sections.items() if self.newest_data or self.refused_files else ():
            lines.append(f"{title}: {len(entries) or _('none')}")
            lines += [f"  {subject}: {cause}" for subject, cause in entries[:_LISTED]]
            if len(entries) > _LISTED:
                lines.append("  " + _("... and {n:,} more", n=len(entries) - _LISTED))
        return "\n".join([*lines, *(f"\n{describe_standing(s)}" for s in self.standings)])


def read_status(settings: Settings, now: datetime, language: Language = "en") -> Status:
    """`language` is that of its problems and warnings."""
    status = Status(due_day(settings, now), expects_daily_runs(settings))
    try:
        with Warehouse(settings.warehouse, wait_seconds=_WAIT_SECONDS).read() as connection:
            status.newest_data = health.newest_data(connection)
            status.quarantined = health.quarantined_days(connection)
            if language != "en":
                shown = status.quarantined[:_LISTED]
                found_in = recall_problems(connection, (day.problems for day in shown))
                worded = [replace(day, problems=found_in.find(day.problems)) for day in shown]
                status.quarantined[:_LISTED] = worded
            status.refused_files = health.refused_files(connection)
            waiting = waiting_alerts(connection)
            failed = health.failed_runs(connection)
            seen = Snapshot(connection, settings)
            found = standings(seen, list(settings.portfolios))
            data = {name: seen.newest_day([name]) for name in settings.portfolios}
    except WarehouseError as error:
        with speaking(language):
            status.problems.append(told(str(error)))
        return status
    # Those of a channel that has been taken out of the settings wait for nothing.
    status.waiting_alerts = [a for a in waiting if getattr(settings.operations, a.channel)]
    status.failed_runs = [run for run in failed if run.portfolio in data]
    status.standings = list(found.values())
    status.days_behind = {
        s.portfolio: days_behind(settings, s.day, status.due_day) for s in status.standings
    }
    with speaking(language):
        status.warnings += describe_waiting(status.waiting_alerts)
        findings = list(_of_the_data(status))
        for name, newest_data in data.items():
            findings += _of_a_portfolio(status, name, found.get(name), newest_data)
    for grave, words in findings:
        (status.problems if grave else status.warnings).append(words)
    return status


def _of_the_data(status: Status) -> Iterator[tuple[bool, str]]:
    if status.newest_data is None:
        yield (
            True,
            _("The warehouse holds no data: put files in the inbox and run `tickvar ingest`."),
        )
    if status.refused_files:
        path = status.refused_files[0].path
        yield True, _("{path} was refused: correct it, or take it away.", path=path)
    newest = next(iter(status.quarantined), None)
    if newest and status.newest_data and newest.trade_date >= status.newest_data:
        held = {"symbol": newest.symbol, "day": newest.trade_date}
        yield True, _("{symbol} is quarantined on {day}, the newest day.", **held)


def _of_a_portfolio(
    status: Status, name: str, newest: Standing | None, newest_data: date | None
) -> Iterator[tuple[bool, str]]:
    """Each finding, and whether it is a problem: its newest data must have a number that holds."""
    if newest is None:
        yield True, _("{name} has no run yet: run `tickvar run`.", name=name)
        return
    run = {"name": name, "day": newest.day}
    arriving = newest.status == "provisional" and newest.day > status.due_day
    if newest.status == "failed":
        yield True, _("{name} failed on {day}.", **run)
    elif not (newest.risks or newest.holds_nothing or newest.stale):
        cause = told(newest.message).partition("\n")[0]
        yield not arriving, _("{name} has no VaR for {day}: {cause}", cause=cause, **run)
    if behind := status.days_behind[name]:
        words = ngettext(
            "{name} is {n:,} trading day behind: its newest run is for {day}.",
            "{name} is {n:,} trading days behind: its newest run is for {day}.",
            behind,
            **run,
        )
        yield status.scheduled, words
    elif newest.status == "provisional" and not arriving:
        yield status.scheduled, _("The data of {name} on {day} still ends before the close.", **run)
    if newest_data and newest_data > newest.day:
        words = _("{name} has data for {day}, and no run for it: run `tickvar run`.")
        yield True, words.format(name=name, day=newest_data)
    yield from _out_of_date(name, newest)
    yield from ((False, f"{name}: {told(reason)}") for reason in newest.partial_reasons)
    if newest.open_days:
        yield False, f"{name}: {describe_open_days(newest)}"
    yield from ((False, words) for risk in newest.risks for words in _of_a_figure(newest, risk))
    yield from ((False, words) for words in limit_warnings(newest))


def _out_of_date(name: str, newest: Standing) -> Iterator[tuple[bool, str]]:
    if stale := newest.stale_days:
        command = f"tickvar backfill --start {stale[0]} --end {stale[-1]}"
        words = _("Data that {name} read has changed since: run `{command}`.")
        yield newest.day in stale, words.format(name=name, command=command)
    if newest.stale and newest.day not in stale:
        command, cause = f"tickvar run --date {newest.day}", told(clause(newest.stale))
        words = _("The VaR of {name} is out of date ({cause}): run `{command}`.")
        yield True, words.format(name=name, cause=cause, command=command)


def _of_a_figure(standing: Standing, risk: Risk) -> Iterator[str]:
    what = _(
        "{name} {horizon} VaR at {level:g}%",
        name=standing.portfolio,
        horizon=risk.horizon,
        level=risk.level * 100,
    )
    if risk.traffic_light == "red":
        yield _("{what} is in the red zone.", what=what)
    elif risk.verdict == "fail":
        cause = told(risk.verdict_reason or "")
        yield _("{what} fails its backtest: {cause}.", what=what, cause=cause)
    if risk.over_limit and not standing.limits.breaches_var(risk.horizon):
        yield _("{what} is above its limit.", what=what)
