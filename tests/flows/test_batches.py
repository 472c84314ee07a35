"""Days that share tasks, against a real Prefect server."""

import gc
import weakref
from functools import partial
from threading import Semaphore

import httpx
import numpy as np
import pytest
from prefect import flow
from prefect.runtime import flow_run

from flows.risk import backfill_flow
from flows.runner import run_flow
from tasks.compute import AsTasks
from tests.flows.operations.desk import until
from tests.markets import same_tables, settings_text, simulated_trades
from tests.project import Project
from tickvar.errors import FitError, WarehouseError
from tickvar.pipeline.fan_out import Deferred
from tickvar.pipeline.side_by_side import side_by_side
from tickvar.settings import Settings
from warehouse.results import ticks


def test_days_that_take_different_stages_each_get_their_own_outcomes():
    asked = []

    def shared(stage, days):
        asked.append((stage, list(days)))
        return {day: {key: job() for key, job in jobs.items()} for day, jobs in days.items()}

    def day(number, stages, fan_out):
        assert fan_out("frontier", {}) == {}
        return [fan_out(stage, {"x": lambda: number})["x"] for stage in stages]

    stages = {1: ["steps", "model"], 2: ["model"], 3: [], 4: ["steps", "model"]}
    made = side_by_side({n: partial(day, n, own) for n, own in stages.items()}, shared)
    assert made == {1: [1, 1], 2: [2], 3: [], 4: [4, 4]}
    assert asked == [("steps", [1, 4]), ("model", [1, 2, 4])]


def test_a_day_that_fails_in_a_shared_task_gets_a_failed_task_of_its_own(prefect_api):
    def fit(day):
        if day == "02":
            raise FitError("too few")
        return day

    @flow
    def sharing():
        days = {day: {("5m", "A"): partial(fit, day)} for day in ("01", "02", "03")}
        return str(flow_run.id), AsTasks("book", Semaphore()).shared("margins", days)

    run_id, outcomes = run_flow(sharing, Settings())
    assert [str(of_day["5m", "A"]) for of_day in outcomes.values()] == ["01", "too few", "03"]
    assert isinstance(outcomes["02"]["5m", "A"], FitError)

    def states():
        chosen = {"flow_runs": {"id": {"any_": [run_id]}}}
        tasks = httpx.post(f"{prefect_api}/task_runs/filter", json=chosen).json()
        return {task["name"]: task["state_type"] for task in tasks}

    expected = {"book 01 to 03 5m A margins": "COMPLETED", "book 02 5m A margins": "FAILED"}
    until(lambda: states() == expected)


def test_no_more_large_inputs_are_held_than_there_are_slots(prefect_api):
    inputs, held = [], []

    def prepare(number):
        rows = np.full(10, number)
        inputs.append(weakref.ref(rows))
        held.append(sum(alive() is not None for alive in inputs))
        return rows.sum

    @flow
    def streaming():
        jobs = {number: Deferred(partial(prepare, number)) for number in range(12)}
        return AsTasks("book", Semaphore(2))("durations", jobs)

    gc.disable()
    try:
        assert run_flow(streaming, Settings()) == {number: 10 * number for number in range(12)}
    finally:
        gc.enable()
    assert max(held) <= 2


@pytest.fixture(scope="module")
def both_frequencies(tmp_path_factory):
    days, trades = simulated_trades(48, trades_per_day=600)
    text = settings_text(
        intraday={"window_days": 4, "horizons": ["5m"], "models": ["acd-garch+t+t"]},
        daily={"window_days": 35, "refit": "weekly", "models": ["ewma+normal+gaussian"]},
    )
    project = Project(tmp_path_factory.mktemp("both"), f"[operations]\nworkers = 1\n{text}")
    trades.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    project.backfill(days[41], days[-1])
    return project, {"config": project.config, "start": days[41], "end": days[-1], "force": True}


def test_days_side_by_side_give_the_numbers_of_days_in_turn(prefect_api, both_frequencies):
    project, span = both_frequencies
    before = project.results()
    assert set(before["forecasts"]["horizon"]) == {"5m", "1d"}
    assert len(run_flow(backfill_flow, project.settings, **span).computed) == 7
    same_tables(project.results(), before)


def test_a_failed_read_stops_the_run_and_replaces_nothing(
    prefect_api, both_frequencies, monkeypatch
):
    def unreadable(*_):
        raise WarehouseError("The disk has gone.")

    project, span = both_frequencies
    before = project.results()
    monkeypatch.setattr(ticks, "read_ticks", unreadable)
    with pytest.raises(WarehouseError, match="disk has gone"):
        run_flow(backfill_flow, project.settings, **span)
    with pytest.raises(WarehouseError, match="disk has gone"):
        project.backfill(span["end"], forced="again")
    same_tables(project.results(), before)
