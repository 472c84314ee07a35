"""The pipeline's jobs as Prefect tasks. They never open the warehouse: any worker will do."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from threading import Semaphore
from typing import Any
from uuid import uuid4

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from tickvar import __version__
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.fan_out import Deferred, Key, Value

RELEASE = f"tickvar {__version__} with model version {MODEL_VERSION}"


def _check_release(wanted: str) -> None:
    """A worker runs its own code, and its numbers are stored under the version of the flow."""
    if wanted != RELEASE:
        raise RuntimeError(f"a worker has {RELEASE}, not {wanted}")


class _Days:
    """One job on each of some days. A plain class, so that Prefect does not search it."""

    def __init__(self, jobs: Mapping[str, Callable[[], Any]]) -> None:
        self.jobs = {
            day: job.prepare() if isinstance(job, Deferred) else job for day, job in jobs.items()
        }

    def __dask_tokenize__(self) -> str:
        """No two tasks are alike. Dask would otherwise pickle and hash the data to find that."""
        return uuid4().hex

    def __call__(self) -> dict[str, Any]:
        """Of several days, one that fails is left out."""
        if len(self.jobs) == 1:
            return {day: job() for day, job in self.jobs.items()}
        done = {}
        for day, job in self.jobs.items():
            with suppress(Exception):
                done[day] = job()
        return done


def _stage(name: str, description: str) -> Task[..., Any]:
    release = RELEASE  # travels to a cluster with the task

    @task(name=name, description=description, task_run_name="{label}", cache_policy=NO_CACHE)
    def run(label: str, job: Callable[[], Any]) -> Any:
        _check_release(release)
        return job()

    return run


STAGES = {
    "durations": _stage("durations", "One asset: price events, intraday spline and ACD fits."),
    "steps": _stage("steps", "One horizon: refresh times with their ACD, or the clock grid."),
    "margins": _stage("margins", "One asset: its filter, and the margins on its residuals."),
    "model": _stage("model", "One model: its copula, and VaR and ES at every step."),
    "frontier": _stage("frontier", "One model: the efficient frontier of its simulated returns."),
}


@dataclass(frozen=True)
class AsTasks:
    """A `FanOut` that submits each job to the flow's task runner, named for a person to scan.

    A task holds one of `slots` for as long as it holds a `Deferred` job's input.
    """

    prefix: str
    slots: Semaphore

    def __call__(
        self, stage: str, jobs: Mapping[Key, Callable[[], Value]]
    ) -> dict[Key, Value | Exception]:
        return self.shared(stage, {"": jobs})[""]

    def shared(
        self, stage: str, days: Mapping[str, Mapping[Key, Callable[[], Value]]]
    ) -> dict[str, dict[Key, Value | Exception]]:
        """One task for each key, over all the days that have it.

        A day that fails there is run again in a task of its own, which names it and shows why.
        """
        by_key: dict[Key, dict[str, Callable[[], Value]]] = defaultdict(dict)
        for day, jobs in days.items():
            for key, job in jobs.items():
                by_key[key][day] = job
        futures = {key: self._submit(stage, key, jobs) for key, jobs in by_key.items()}
        done = {key: _outcomes(future, by_key[key]) for key, future in futures.items()}
        again = {
            (key, day): self._submit(stage, key, {day: job})
            for key, jobs in by_key.items()
            for day, job in jobs.items()
            if day not in done[key]
        }
        for (key, day), future in again.items():
            done[key] |= _outcomes(future, {day: by_key[key][day]})
        return {day: {key: done[key][day] for key in jobs} for day, jobs in days.items()}

    def _submit(
        self, stage: str, key: object, jobs: Mapping[str, Callable[[], Any]]
    ) -> PrefectFuture[Any]:
        span = " to ".join(dict.fromkeys([min(jobs), max(jobs)]))
        words = (self.prefix, span, *(key if isinstance(key, tuple) else [key]), stage)
        label = " ".join(str(word) for word in words if word)
        if not any(isinstance(job, Deferred) for job in jobs.values()):
            return STAGES[stage].submit(label, _Days(jobs))
        self.slots.acquire()
        try:
            work = _Days(jobs)
            future = STAGES[stage].submit(label, work)
        except BaseException:
            self.slots.release()
            raise

        def release(_: object) -> None:
            work.jobs = {}  # Prefect keeps a task's arguments for a while after it ends.
            self.slots.release()

        future.add_done_callback(release)
        return future


def _outcomes(future: PrefectFuture[Any], jobs: Mapping[str, object]) -> dict[str, Any]:
    try:
        return future.result()
    except Exception as error:
        return dict.fromkeys(jobs, error) if len(jobs) == 1 else {}
