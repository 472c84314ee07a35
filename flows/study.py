"""A study: ingest -> one fit and its forecasts -> backtests and tables -> store -> report."""

import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prefect import flow

from flows.compiling import compilation_told
from flows.ingest import ingest_files
from flows.runner import finish, worker_count
from tasks import study as tasks
from tasks.publish import publish_tables
from tasks.stages import AsTasks, Parcel
from tickvar.pipeline.stages import forecast_requests
from tickvar.report.study.words import describe_study, samples
from tickvar.settings import load_settings
from tickvar.study.design import Design
from warehouse.connection import Warehouse, to_stderr
from warehouse.study import read_study


@dataclass(frozen=True)
class StudySummary:
    """`failure` is why the flow run ends Failed, if it does."""

    study_id: str
    text: str
    report: Path
    failure: str | None

    def describe(self) -> str:
        return f"{self.text}\n\nReport: {self.report}\nIts tables are beside it, as CSV files."


@flow(name="study", flow_run_name="study {portfolio} {start} to {end}")
def study_flow(config: Path, portfolio: str, start: date, split: date, end: date) -> StudySummary:
    """One fit on the days before the split, backtests in and out of sample, and a report."""
    settings = load_settings(config)
    settings.select([portfolio])
    design, warehouse = Design(portfolio, start, split, end), Warehouse(settings.warehouse)
    ingested = ingest_files(settings)
    # At once, since a file that failed to load may be why there is nothing to study.
    print(ingested.describe(), file=sys.stderr)
    plan, market = read_study(warehouse, settings, design)
    print("Fitting and forecasting.", *samples(plan), sep="\n  ", file=sys.stderr)
    as_tasks = AsTasks(portfolio, worker_count(settings))
    with compilation_told(to_stderr):
        made = forecast_requests(plan.requests, market, as_tasks)
    tabulated = tasks.tabulate(Parcel([plan, market, list(made.values())]))
    [study] = tabulated.items
    tasks.store(warehouse, tabulated)
    unpublished = publish_tables(settings)
    report = tasks.report(settings.reports, tabulated)
    causes = [*filter(None, [ingested.failure]), *study.errors, *unpublished]
    text = describe_study(study)
    summary = StudySummary(design.study_id, text, report, "\n".join(causes) or None)
    return finish(summary, summary.failure)
