"""A folder with settings, an inbox and a warehouse, run in process with no Prefect server."""

from datetime import date
from typing import NamedTuple

from flows.planning import plan_range
from flows.renewal import Renewal
from flows.results import DerivedBooks, Measures
from tests.ingesting import ingest
from tickvar.settings import load_settings
from warehouse.book.measures import measure_failures
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.results.rows import RUN_TABLES
from warehouse.snapshot import snapshot

RESULT_TABLES = [*RUN_TABLES, "fits", "fit_parameters", "fit_diagnostics", "fit_paths", "backtests"]


class Measured(NamedTuple):
    """`removed` are other days whose stored measures no longer held."""

    computed: bool
    compared: bool
    removed: tuple
    failures: tuple


def _span(start, end):
    return (date.fromisoformat(str(day)) for day in (start, end or start))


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
        with snapshot(self.settings) as seen:
            names = names or list(seen.settings.portfolios)
            return plan_range(seen, names, *_span(start, end), forced)

    def renewal(self, names=None):
        """What a flow runs, but in one thread."""
        settings = self.settings
        return Renewal(settings, names or list(settings.portfolios))

    def backfill(self, start, end=None, forced=None, names=None):
        """A run's forecasts and backtests. Gives the work that was stale."""
        planned = self.renewal(names).forecasts(*_span(start, end), forced)
        return [work for work in planned if work.reason]

    def measure(self, day, name="book"):
        """The rest of a run."""
        renewal = self.renewal([name])
        work = renewal.after_forecasts(day, day)
        with self.warehouse.read() as connection:
            failures = [cause for _, cause in measure_failures(connection, renewal.sound, day)]
        computed, compared = (any(w.reason for w in work[k()]) for k in (Measures, DerivedBooks))
        removed = tuple(day for own in work[Measures()] for day in own.withdrawn)
        return Measured(computed, compared, removed, (*renewal.unreadable.values(), *failures))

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
