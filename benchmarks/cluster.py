"""A backfill on Dask worker processes of this machine, one for each core, against threads."""

import logging
import time

import psutil
from distributed import Client, LocalCluster

from benchmarks.projects import INTRADAY, WINDOW, Project, scratch
from benchmarks.row import Row
from flows.runner import available_cores

DAYS = 100


def measure() -> list[Row]:
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    logging.disable(logging.INFO)
    with scratch() as folder:
        project = Project(folder / "cluster")
        days = project.simulate(3, WINDOW + DAYS, INTRADAY)
        project.run("ingest")
        empty = (project.folder / "tickvar.duckdb").read_bytes()
        backfill = ("backfill", "--start", days[WINDOW], "--end", days[-1])
        threads = project.run(*backfill)
        with (
            LocalCluster(n_workers=available_cores(), **local) as cluster,
            Client(cluster) as client,
        ):
            with (project.folder / "tickvar.toml").open("a") as settings:
                settings.write(f'\n[operations]\ndask_scheduler = "{cluster.scheduler_address}"')
            project.run("backfill", "--start", days[-2], "--end", days[-1], "--force")  # imports
            (project.folder / "tickvar.duckdb").write_bytes(empty)
            before = sum(client.run(time.process_time).values())
            cost = project.run(*backfill)
            busy = sum(client.run(time.process_time).values()) - before
            megabytes = max(client.run(_megabytes).values())
    note = (
        f"core-seconds a day: workers {busy / DAYS:.2f}, the flow {cost.cpu_seconds / DAYS:.2f}; "
        f"memory: a worker {megabytes:,.0f} MB at the end, the flow {cost.peak_megabytes:,.0f} MB"
    )
    work = f"Backfill, {DAYS} days, intraday, on {available_cores()} Dask workers"
    return [Row(work, cost.seconds, "threads", threads.seconds, note=note)]


def _megabytes() -> float:
    return psutil.Process().memory_info().rss / 2**20
