"""One named task for each stage. They never open the warehouse, so any worker will do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.states import Failed, State

from tickvar import __version__
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.messages.notice import failure
from tickvar.pipeline.jobs import Job, Key, Value, in_turn

RELEASE = f"tickvar {__version__} with model version {MODEL_VERSION}"
# A Prefect task costs as much as a small fit, so jobs share a few: enough to even out the load.
_TASKS_PER_WORKER = 2
_FAILURES_MARKED = 5


class Parcel:
    """Jobs, or their outcomes. A plain class, so that Prefect does not search it for futures."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items

    def __dask_tokenize__(self) -> str:
        """No two tasks are alike. Dask would otherwise pickle and hash the data to find that."""
        return uuid4().hex


def _check_release(wanted: str) -> None:
    """A worker runs its own code, and its numbers are stored under the version of the flow."""
    if wanted != RELEASE:
        raise RuntimeError(f"a worker has {RELEASE}, not {wanted}")


def _stage(name: str, description: str) -> Task[..., Parcel]:
    release = RELEASE  # travels to a cluster with the task

    @task(name=name, description=description, task_run_name="{label}", cache_policy=NO_CACHE)
    def run(label: str, jobs: Parcel) -> Parcel:
        _check_release(release)
        return Parcel(list(in_turn(name, dict(enumerate(jobs.items))).values()))

    return run


STAGES = {
    name: _stage(name, description)
    for name, description in {
        "durations": "Each asset's price events, intraday spline and ACD fits.",
        "steps": "Each horizon's returns: daily, on the clock, or between refresh times.",
        "margins": "Each asset's filter, and the margins on its residuals.",
        "dependence": "Each model's copula.",
        "forecast": "Each model's VaR and ES at every step.",
        "describe": "Statistics and correlations of each window.",
        "frontier": "The efficient frontier of a model's simulated returns.",
        "book": "Each book's frozen holdings, ten-day and stressed risk, and replays.",
        "factors": "Each book's variance and profit, split by factor.",
        "batch": "All the stages of some portfolio-days, on one worker of a cluster.",
    }.items()
}


@task(name="failure", task_run_name="{label}", cache_policy=NO_CACHE)
def _mark_failure(label: str, cause: str) -> State:
    """A job's failure fails no task, so this shows it in the run's graph, by name."""
    return Failed(message=cause)


@dataclass(frozen=True)
class AsTasks:
    """A `Runner` that submits a stage's jobs to the flow's task runner. `span` names the days."""

    span: str
    workers: int

    def __call__(self, stage: str, jobs: Mapping[Key, Job[Value]]) -> dict[Key, Value | Exception]:
        keys, count = list(jobs), min(len(jobs), _TASKS_PER_WORKER * self.workers)
        shares = [keys[part::count] for part in range(count)]
        parcels = [Parcel([jobs[key] for key in share]) for share in shares]
        futures = [
            STAGES[stage].submit(
                f"{stage} {self.span}" + f" ({part}/{count})" * (count > 1), parcel
            )
            for part, parcel in enumerate(parcels, 1)
        ]
        done: dict[Key, Value | Exception] = {}
        for share, parcel, future in zip(shares, parcels, futures, strict=True):
            done |= zip(share, _outcomes(future, len(share)), strict=True)
            parcel.items = ()  # Prefect keeps a task's arguments for a while after it ends.
        errors = [(key, error) for key in keys if isinstance(error := done[key], Exception)]
        for key, error in errors[:_FAILURES_MARKED]:
            cause = failure(error, model=stage).message
            _mark_failure(f"{jobs[key].label} {stage}", cause, return_state=True)
        return {key: done[key] for key in keys}


def send_batch(job: Job[Value]) -> Callable[[], Value | Exception]:
    """A `Send` to the flow's task runner."""
    future = STAGES["batch"].submit(f"batch {job.label}", Parcel([job]))
    return lambda: _outcomes(future, 1)[0]


def _outcomes(future: PrefectFuture[Parcel], count: int) -> Sequence[Any]:
    """Where the task itself is lost, as with its worker, each of its jobs has that error."""
    try:
        parcel = future.result()
    except Exception as error:
        return [error] * count
    outcomes, parcel.items = parcel.items, ()
    return outcomes
