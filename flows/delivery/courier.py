"""Empties an outbox in the background, for the commands that run all day."""

import threading
from collections.abc import Callable
from contextvars import copy_context

from flows.delivery.outbox import Outbox

_RETRY_SECONDS = 60.0


class Courier:
    """Delivers when woken, and every minute. `say` hears of each failure once while it lasts."""

    def __init__(self, outbox: Outbox, say: Callable[[str], None]) -> None:
        self._outbox, self._say = outbox, say
        self._woken, self._closing = threading.Event(), threading.Event()
        self._failures: list[str] = []
        # In the caller's context, so that `say` may log to its flow run.
        self._thread = threading.Thread(target=copy_context().run, args=[self._run], daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def close(self) -> None:
        """Returns once all that was added has been tried."""
        self._closing.set()
        self.wake()
        self._thread.join()

    def _run(self) -> None:
        last_round = False
        while not last_round:
            self._woken.wait(_RETRY_SECONDS)
            self._woken.clear()
            last_round = self._closing.is_set()
            self._deliver()

    def _deliver(self) -> None:
        known, self._failures = self._failures, []
        try:
            self._outbox.deliver(self._failures.append)
        except Exception as error:
            # The thread must live to send the next alert.
            self._failures.append(f"Alerts were not sent ({type(error).__name__}).")
        for failure in self._failures:
            if failure not in known:
                self._say(failure)
