"""The pipeline's jobs as Prefect tasks. They never open the warehouse: any worker will do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from tickvar import __version__
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.fan_out import Key, Value

RELEASE = f"tickvar {__version__} with model version {MODEL_VERSION}"


def _check_release(wanted: str) -> None:
    """A worker runs its own code, and its numbers are stored under the version of the flow."""
    if wanted != RELEASE:
        raise RuntimeError(f"a worker has {RELEASE}, not {wanted}")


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
    """A `FanOut` that submits each job to the flow's task runner, named for a person to scan."""

    prefix: str

    def __call__(
        self, stage: str, jobs: Mapping[Key, Callable[[], Value]]
    ) -> dict[Key, Value | Exception]:
        futures = {
            key: STAGES[stage].submit(f"{self.prefix} {_words(key)} {stage}", job)
            for key, job in jobs.items()
        }
        outcomes: dict[Key, Value | Exception] = {}
        for key, future in futures.items():
            try:
                outcomes[key] = future.result()
            except Exception as error:
                outcomes[key] = error
        return outcomes


def _words(key: object) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
