"""How the pipeline runs independent jobs. Flows pass Prefect tasks; the default is a loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class FanOut(Protocol):
    def __call__(
        self, stage: str, jobs: Mapping[Key, Callable[[], Value]]
    ) -> dict[Key, Value | Exception]:
        """Each job's result, or the error that it raised. A key's words name its job."""


@dataclass(frozen=True)
class Deferred(Generic[Value]):
    """A job with a large input, which `prepare` fetches only when the job's turn comes."""

    prepare: Callable[[], Callable[[], Value]]

    def __call__(self) -> Value:
        return self.prepare()()


def in_turn(stage: str, jobs: Mapping[Key, Callable[[], Value]]) -> dict[Key, Value | Exception]:
    outcomes: dict[Key, Value | Exception] = {}
    for key, job in jobs.items():
        try:
            outcomes[key] = job()
        except Exception as error:
            outcomes[key] = error
    return outcomes
