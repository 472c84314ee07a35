"""A Dask scheduler and two workers, each a process of its own in an empty folder."""

import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from threading import Thread
from types import SimpleNamespace
from unittest import mock

import httpx
import psutil
import pytest
from distributed import Client, get_worker
from prefect import flow, task
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows import deployed
from flows.cluster import cluster_runner
from flows.risk import backfill_flow
from flows.runner import run_flow
from tasks import stages
from tests.flows.operations.desk import free_port, running, settings, until
from tests.markets import same_tables, settings_text, simulated_trades
from tests.project import Project
from tickvar.errors import TickvarError
from tickvar.planning import batches
from tickvar.settings import Settings

DASK = Path(sys.executable).with_name("dask")
MODELS = ["headline", "historical"]
BOOK = settings_text(intraday={"window_days": 3, "horizons": ["event"], "models": MODELS})


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, prefect_api):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [DASK, "worker", address, "--nthreads", 1, "--no-nanny", *local]
    env = {"PREFECT_API_URL": None, "PREFECT_HOME": folder, "OPENBLAS_NUM_THREADS": 1}
    with ExitStack() as stack:
        stack.enter_context(running([DASK, "scheduler", "--port", port, *local], folder / "log"))
        workers = {
            name: stack.enter_context(running([*worker, "--name", name], folder / name, env))
            for name in ("one", "two")
        }
        client = stack.enter_context(Client(address, timeout=300, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        yield SimpleNamespace(address=address, client=client, workers=workers)


def test_tasks_run_on_the_workers_also_when_those_have_lost_the_server(cluster):
    place = task(lambda: get_worker().address, name="place")
    nowhere = f"http://127.0.0.1:{free_port()}/api"

    @flow
    def places():
        first = place.submit().result()
        with temporary_settings({PREFECT_API_URL: nowhere}):
            return {first, place.submit().result()}

    chosen = Settings(operations={"dask_scheduler": cluster.address})
    assert run_flow(places, chosen) <= set(cluster.client.nthreads())


def test_workers_that_cannot_reach_prefect_are_refused_before_any_work(cluster):
    nowhere = {PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}
    with temporary_settings(nowhere), pytest.raises(TickvarError, match="cannot reach the Prefect"):
        cluster_runner(cluster.address, 30)


def test_workers_of_another_release_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(stages, "RELEASE", "tickvar 99")
    with pytest.raises(TickvarError, match="not tickvar 99: install the same release"):
        cluster_runner(cluster.address, 30)
    # One that joins after that check refuses each task.
    late = stages._stage("late", "").fn
    with pytest.raises(RuntimeError, match="not tickvar 99"):
        cluster.client.submit(late, "label", int).result()


def test_a_cluster_gives_the_numbers_of_threads_also_when_a_worker_is_killed(
    cluster, tmp_path, prefect_api
):
    days, trades = simulated_trades(5)
    threads = Project(tmp_path / "threads", settings("", BOOK))
    trades.write_csv(threads.inbox / "ticks.csv")
    threads.ingest()
    dask = Project(shutil.copytree(threads.folder, tmp_path / "dask"))
    dask.configure(settings(f'dask_scheduler = "{cluster.address}"\nworkers = 2', BOOK))
    span = {"start": days[3], "end": days[4]}
    run_flow(backfill_flow, threads.settings, config=threads.config, **span)

    def tasks_done(dask_worker):
        return dask_worker.state.executed_count

    before = cluster.client.run(tasks_done)
    deployed.backfill(dask.config, **span)
    # More than the one task with which each worker is checked.
    assert all(n > before[worker] + 1 for worker, n in cluster.client.run(tasks_done).items())
    same_tables(threads.results(), dask.results())

    def batch_states():
        chosen = {"task_runs": {"name": {"like_": "batch book"}}}
        tasks = httpx.post(f"{prefect_api}/task_runs/filter", json=chosen).json()
        return [task["state_type"] for task in tasks]

    with mock.patch.object(batches, "_MOST_INTRADAY_DAYS", 1):
        run_flow(backfill_flow, dask.settings, config=dask.config, force=True, **span)
    until(lambda: batch_states() == ["COMPLETED"] * 2)
    same_tables(threads.results(), dask.results())

    killed = []

    def at_work(dask_scheduler):
        workers = dask_scheduler.workers.values()
        return [w.name for w in workers if any("fault" not in t.key for t in w.processing)]

    def kill_one_at_work():
        # Stopped first, so that it is sure to die with a task in hand.
        victim = psutil.Process(cluster.workers["one"].pid)
        while not killed:
            until(lambda: "one" in cluster.client.run_on_scheduler(at_work), pause=0.01)
            victim.suspend()
            if "one" in cluster.client.run_on_scheduler(at_work):
                victim.kill()
                killed.append(victim)
            else:
                victim.resume()

    Thread(target=kill_one_at_work, daemon=True).start()
    summary = run_flow(backfill_flow, dask.settings, config=dask.config, force=True, **span)
    assert (len(killed), len(summary.computed), summary.failure) == (1, 2, None)
    assert len(cluster.client.nthreads()) == 1
    same_tables(threads.results(), dask.results())
    assert dask.query("FROM replaced_forecasts").is_empty()
