"""What a run did, for a person. Imports no Prefect."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from flows.cli.book_text import describe_book
from flows.cli.firm_text import describe_firm_figures
from flows.cli.standing_text import describe_standing
from flows.cli.terms_text import describe_terms_wanted
from flows.cli.whole_fund_text import describe_legs_wanted
from tickvar.limits.breaches import Entry
from tickvar.messages.language import Language, _, series, speaking
from tickvar.messages.phrase import told
from tickvar.settings import Settings
from warehouse.book.firm import read_firm_figures
from warehouse.book.measures import read_measures
from warehouse.ingest.summary import IngestSummary
from warehouse.snapshot import snapshot
from warehouse.standing import Run, Standing, runs_between, standings

_DAYS_LISTED = 5


@dataclass(frozen=True)
class RunSummary:
    """`runs` are all the portfolio-days in the range; those in `computed` were not up to date."""

    ingested: IngestSummary
    runs: tuple[Run, ...]
    computed: frozenset[tuple[str, date]]
    standings: tuple[Standing, ...]
    book_lines: Mapping[str, Sequence[str]] = field(default_factory=dict)
    report: Path | None = None
    problems: tuple[str, ...] = ()  # those that belong to no stored run
    language: Language = "en"
    limit_news: tuple[Entry, ...] = ()  # the breaches that this run found to start or end

    @property
    def failure(self) -> str | None:
        """Why the flow run ends Failed, if it does."""
        causes = [self.ingested.failure] if self.ingested.failure else []
        causes += _listed([run for run in self.runs if run.status == "failed"])
        return "\n".join([*causes, *self.problems]) or None

    def describe(self) -> str:
        """In its language; `failure` is for logs, and in English."""
        with speaking(self.language):
            lines = [self.ingested.describe(), self._tally(), *self._earlier_days()]
            for s in self.standings:
                lines += [f"\n{describe_standing(s)}", *self.book_lines.get(s.portfolio, ())]
                lines += describe_legs_wanted(s.legs_wanted)
                lines += describe_terms_wanted(s.terms_wanted)
            lines += [f"\n{told(problem)}" for problem in self.problems]
            if self.report:
                lines.append("\n" + _("Report: {path}", path=self.report))
        return "\n".join(lines)

    def _tally(self) -> str:
        counts = Counter(run.status for run in self.runs).most_common()
        tally = (_("{n} {status}", n=count, status=_(status)) for status, count in counts)
        return _(
            "Portfolio-days: {tally} ({computed} computed, {fresh} up to date).",
            tally=series(tally),
            computed=len(self.computed),
            fresh=sum((run.portfolio, run.day) not in self.computed for run in self.runs),
        )

    def _earlier_days(self) -> Iterator[str]:
        shown = {(s.portfolio, s.day) for s in self.standings}
        earlier = [run for run in self.runs if (run.portfolio, run.day) not in shown]
        for status in ("failed", "skipped"):
            yield from _listed([run for run in earlier if run.status == status])
        if warned := sum(run.status == "completed" and bool(run.message) for run in earlier):
            yield _("{n} earlier days have messages: see the table `runs`.", n=warned)


def summarise(
    settings: Settings,
    names: list[str],
    start: date,
    end: date,
    ingested: IngestSummary,
    computed: frozenset[tuple[str, date]],
) -> RunSummary:
    with snapshot(settings) as seen:
        runs = runs_between(seen.connection, names, start, end)
        found = tuple(standings(seen, names, end).values())
        books = {s.portfolio: read_measures(seen.connection, s.portfolio, s.day) for s in found}
        figures = {
            name: read_firm_figures(seen.connection, name, settings.portfolios[name], day)
            for name, day in ((s.portfolio, s.day) for s in found)
        }
    with speaking(settings.language):
        lines = {
            name: [*(describe_book(book) if book else ()), *describe_firm_figures(figures[name])]
            for name, book in books.items()
        }
    return RunSummary(ingested, runs, computed, found, lines, language=settings.language)


def _listed(runs: Sequence[Run]) -> Iterator[str]:
    shown = 1 if runs and runs[0].status == "skipped" else _DAYS_LISTED
    for run in runs[:shown]:
        cause = told(run.message).partition("\n")[0]
        yield f"{run.portfolio} {run.day} {_(run.status)}: {cause}"
    if len(runs) > shown:
        yield _(
            "... and {n} more {status}: see the table `runs`.",
            n=len(runs) - shown,
            status=_(runs[0].status),
        )
