"""A folder with settings, an inbox and a warehouse, run in process with no Prefect server."""

from datetime import date

from flows.book import measure_books
from flows.planning import plan_range
from tasks.results import refresh_backtests
from tests.ingesting import ingest
from tickvar.pipeline.stages import forecast_days
from tickvar.planning.batches import in_batches
from tickvar.settings import load_settings
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.results.commit import commit_days
from warehouse.results.inputs import read_market
from warehouse.results.paths import KeptPaths
from warehouse.results.planning import confirm_days
from warehouse.results.rows import RUN_TABLES
from warehouse.snapshot import snapshot

RESULT_TABLES = [*RUN_TABLES, "fits", "fit_parameters", "fit_diagnostics", "fit_paths", "backtests"]


class Project:
    def __init__(self, folder, settings=None):
        self.folder, self.inbox = folder, folder / "inbox"
        self.config = folder / "tickvar.toml"
        self.inbox.mkdir(parents=True, exist_ok=True)
        if settings is not None:
            self.configure(settings)

    def configure(self, text):
        self.config.write_text(text, encoding="utf-8")

    @property
    def settings(self):
        return load_settings(self.config)

    @property
    def warehouse(self):
        return Warehouse(self.settings.warehouse)

    def ingest(self):
        return ingest(self.settings)

    def plan(self, start, end=None, forced=None, names=None):
        start, end = (date.fromisoformat(str(day)) for day in (start, end or start))
        with snapshot(self.settings) as seen:
            return plan_range(seen, names or list(seen.settings.portfolios), start, end, forced)

    def compute(self, works):
        plans, paths = [work.plan for work in works], KeptPaths(self.warehouse.path)
        requests = [request for plan in plans for request in plan.requests]
        days = forecast_days(plans, read_market(self.warehouse.read, requests, paths))
        paths.keep(made for day in days if day.plan.day == plans[-1].day for made in day.results)
        return list(zip(works, days, strict=True))

    def backfill(self, start, end=None, forced=None, names=None):
        """Computes what is stale, in one thread, and gives that work."""
        planned = self.plan(start, end, forced, names)
        stale = [work for work in planned if work.reason]
        confirm_days(self.warehouse, [work for work in planned if not work.reason])
        for plans in in_batches([work.plan for work in stale]):
            days = self.compute([work for work in stale if any(work.plan is p for p in plans)])
            with self.warehouse.write() as connection:
                commit_days(connection, days)
        refresh_backtests(self.warehouse, names or list(self.settings.portfolios))
        return stale

    def measure(self, day, name="book"):
        return measure_books(self.settings, [name], day)[name]

    def query(self, sql, **parameters):
        with self.warehouse.read() as connection:
            return query(connection, sql, **parameters)

    def results(self):
        """Every result table in a fixed order, less run ids and clock times."""
        columns = "COLUMNS(lambda name: name NOT IN ('flow_run_id', 'read_at'))"
        with self.warehouse.read() as connection:
            return {
                table: query(connection, f"SELECT {columns} FROM {table} ORDER BY ALL")
                for table in [*RESULT_TABLES, "forecasts"]
            }
