import socket
import sys
import threading

import httpx
import pytest
from prefect import flow, task

from flows.runner import finish, run_flow, task_runner
from tickvar.errors import TickvarError, UsageError
from tickvar.settings import Settings


def operating(**operations):
    return Settings.model_validate({"operations": operations})


def test_a_failed_run_keeps_its_message_and_gives_its_summary(prefect_api):
    @flow
    def partly(failure):
        from prefect.runtime import flow_run

        return finish({"id": flow_run.id}, failure)

    for failure, state in [("2 days failed", "FAILED"), (None, "COMPLETED")]:
        summary = run_flow(partly, Settings(), failure=failure)
        stored = httpx.get(f"{prefect_api}/flow_runs/{summary['id']}").json()["state"]
        assert (stored["type"], stored["message"]) == (state, failure)


def test_an_error_in_a_task_reaches_the_caller_as_itself(prefect_api):
    @task
    def check():
        raise UsageError("Unknown portfolio.")

    with pytest.raises(UsageError, match=r"^Unknown portfolio\.$"):
        run_flow(flow(lambda: check.submit().result(), name="check"), Settings())


def test_as_many_tasks_run_at_once_as_there_are_workers(prefect_api):
    together = threading.Barrier(3, timeout=60)

    @task
    def meet(_):
        together.wait()
        return threading.get_ident()

    meeting = flow(lambda: meet.map(range(6)).result(), name="meeting")
    assert len(set(run_flow(meeting, operating(workers=3)))) == 3


def test_tasks_run_on_the_dask_cluster(prefect_api):
    from distributed import LocalCluster, get_worker

    place = task(lambda: get_worker().address, name="place")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster:
        settings = operating(dask_scheduler=cluster.scheduler_address)
        address = run_flow(flow(lambda: place.submit().result(), name="cluster"), settings)
        assert address == cluster.workers[0].address


def test_a_missing_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(TickvarError, match=f"Cannot reach the Dask scheduler at {address}"):
            task_runner(operating(dask_scheduler=address, dask_timeout_seconds=0.2))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(UsageError, match="`dask` extra"):
        task_runner(operating(dask_scheduler="tcp://127.0.0.1:8786"))
