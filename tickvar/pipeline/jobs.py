"""A stage is a set of independent jobs. Flows run them as Prefect tasks; the library, in a loop."""

import logging
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from tickvar.errors import TickvarError

Key = TypeVar("Key")
Value = TypeVar("Value")
Made = TypeVar("Made", covariant=True)


class Job(Protocol[Made]):
    """A frozen dataclass with all that one computation reads, so any worker can run it."""

    @property
    def label(self) -> str:
        """Its portfolio, days and subject, by which a failure is named."""

    def run(self) -> Made: ...


class Runner(Protocol):
    def __call__(self, stage: str, jobs: Mapping[Key, Job[Value]]) -> dict[Key, Value | Exception]:
        """Each job's result, or the error that it raised, under the job's key."""


class Send(Protocol):
    def __call__(self, job: Job[Value]) -> Callable[[], Value | Exception]:
        """Starts a job elsewhere. What it gives waits for the job's result, or its error."""


def in_turn(stage: str, jobs: Mapping[Key, Job[Value]]) -> dict[Key, Value | Exception]:
    """The plain runner. One job's failure stops no other."""
    outcomes: dict[Key, Value | Exception] = {}
    for key, job in jobs.items():
        try:
            outcomes[key] = job.run()
        except TickvarError as error:
            outcomes[key] = error.with_traceback(None)
        except Exception as error:
            logging.getLogger(__name__).debug("%s %s crashed", job.label, stage, exc_info=True)
            outcomes[key] = error
    return outcomes
