"""Backfills on Dask worker processes of this machine, one for each core, against threads.

Both run on real data. The figures are CPU time, since the workers share this machine's cores.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

import dask
import numpy as np
import polars as pl
from distributed import Client, LocalCluster

from benchmarks.market import data_folder
from benchmarks.projects import Project, scratch
from benchmarks.row import Row
from flows.runner import available_cores

TARGET = "1.25 times at most, and a tenth of the work in the flow's process"
# By default each Dask process watches itself many times a second, even while it has no work.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def measure() -> list[Row]:
    with scratch() as folder, workers() as client:
        stocks, funds = Project(folder / "stocks"), Project(folder / "funds")
        load_quarter_hours(stocks)
        load_funds(funds)
        return [
            compare("50 stocks from 15-minute bars", stocks, "2025-02-06", "2025-06-30", client),
            compare("20 funds of 50 stocks", funds, "2022-01-04", "2022-12-29", client),
        ]


@contextmanager
def workers() -> Iterator[Client]:
    """With the scheduler in this process. They have the models loaded, as if long up."""
    logging.disable(logging.INFO)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        dask.config.set(_QUIET),
        LocalCluster(n_workers=available_cores(), **local) as cluster,
        Client(cluster) as client,
    ):
        client.run(exec, "import flows.batches, flows.risk")
        yield client


def load_quarter_hours(project: Project) -> None:
    project.configure(["600000.SH"], daily={})
    project.run("ingest", data_folder() / "quarter-hour-bars", may_fail=True)
    fullest = project.query(
        """SELECT symbol FROM symbol_days WHERE kind = 'minutes'
        GROUP BY symbol ORDER BY count(*) DESC, symbol LIMIT 50"""
    )
    held = fullest["symbol"].to_list()
    project.configure(held, 'on_missing = "hold"', intraday={"horizons": ["15m"]})


def load_funds(project: Project) -> None:
    bars = pl.read_parquet(data_folder() / "market-2022" / "stocks")
    bars = bars.filter(pl.col("trade_date") >= 20200101)
    full = bars.group_by("ts_code").len().filter(pl.col("len") > 715)["ts_code"].sort().head(400)
    configure_funds(project, full.to_list())
    bars.filter(pl.col("ts_code").is_in(full.to_list())).write_parquet(project.inbox / "a.parquet")
    project.run("ingest", may_fail=True)


def configure_funds(project: Project, symbols: list[str]) -> None:
    random, tables = np.random.default_rng(1), []
    for fund in range(20):
        weights = ", ".join(f'"{s}" = 0.02' for s in random.choice(symbols, 50, replace=False))
        keys = f'weights = {{ {weights} }}\non_missing = "hold"\ndaily = {{}}'
        tables.append(f"[portfolios.fund{fund}]\n{keys}\n")
    project.inbox.mkdir(parents=True, exist_ok=True)
    (project.folder / "tickvar.toml").write_text("".join(tables), encoding="utf-8")


def compare(book: str, project: Project, start: str, end: str, client: Client) -> Row:
    """The cluster's time is that of the command, the scheduler and the workers together."""
    warehouse, settings = project.folder / "tickvar.duckdb", project.folder / "tickvar.toml"
    loaded, backfill = warehouse.read_bytes(), ("backfill", "--start", start, "--end", end)
    threads = project.run(*backfill)
    expected = project.query("FROM forecasts ORDER BY ALL")
    warehouse.write_bytes(loaded)
    with settings.open("a", encoding="utf-8") as file:
        file.write(f'\n[operations]\ndask_scheduler = "{client.scheduler.address}"')
    before = _cluster_seconds(client)
    flow = project.run(*backfill)
    total = flow.cpu_seconds + _cluster_seconds(client) - before
    if not project.query("FROM forecasts ORDER BY ALL").equals(expected):
        raise RuntimeError(f"The cluster's forecasts of {book} are not those of threads.")
    note = (
        f"the flow's process {flow.cpu_seconds / total:.0%}, {flow.peak_megabytes:,.0f} MB; "
        f"by the clock {flow.seconds:.0f} s against {threads.seconds:.0f} s"
    )
    work = f"Backfill on Dask, {book}, {start} to {end}, CPU time"
    return Row(work, total, "threads", threads.cpu_seconds, TARGET, note)


def _cluster_seconds(client: Client) -> float:
    """The scheduler is one thread of this process, which also samples the command's memory."""
    return client.run_on_scheduler(time.thread_time) + sum(client.run(time.process_time).values())
