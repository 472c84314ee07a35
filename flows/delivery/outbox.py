"""Keeps each alert until its channel has taken it, and sends no faster than the channels allow.

An alert is stored before it is sent, so a kill loses none. But the warehouse may be the very thing
that has failed: what cannot be stored is sent from memory, and stored later if it still waits.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from flows.delivery import Channel, channels
from flows.delivery.digest import next_message
from flows.delivery.message import Final, Message
from flows.server.lease import exclusive
from tickvar.errors import WarehouseError
from tickvar.messages.language import speaking
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.outbox import WaitingAlert, update_waiting, waiting_alerts

# The longest that a busy warehouse holds up an alert, and the longest that a refused one waits to
# be stored.
_BRIEF_WAIT_SECONDS, _LONG_WAIT_SECONDS = 1.0, 20.0


class Outbox:
    """Any thread may add to it while one delivers. `settings` may be replaced by newer ones."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # What the warehouse has yet to hear of.
        self._unstored: dict[str, WaitingAlert] = {}
        self._delivered: set[str] = set()

    def add_alert(
        self, event: str, text: str, data: Mapping[str, Any], flow_run_id: str | None = None
    ) -> None:
        """People read `text`, as one line of a message; a plain JSON webhook also gets `data`."""
        self._add(event=event, title=None, text=text, data=data, flow_run_id=flow_run_id)

    def add_message(self, message: Message, flow_run_id: str | None = None) -> None:
        """One that is sent on its own, after the alerts."""
        parts = {"title": message.title, "text": message.text, "data": message.data}
        self._add(event=None, **parts, flow_run_id=flow_run_id)

    def _add(self, **parts: Any) -> None:
        for channel in channels(self.settings.operations):
            alert = WaitingAlert(uuid4().hex, channel, datetime.now(UTC), **parts)
            self._unstored[alert.alert_id] = alert

    def deliver(self, say: Callable[[str], None]) -> None:
        """Sends all that waits, from any process, to each channel until that channel fails."""
        working = channels(self.settings.operations)
        while working and self._waiting(working):
            self._round(working, say)
        if (error := self._store(_LONG_WAIT_SECONDS if self._unstored else 0)) and self._unstored:
            say(f"Undelivered alerts are not stored, and are lost if this command ends. {error}")

    def _round(self, working: dict[str, Channel], say: Callable[[str], None]) -> None:
        """Sends one message to each channel, and takes one that fails out of `working`."""
        self._store(_BRIEF_WAIT_SECONDS)
        with self._turn(max(channel.gap_seconds for channel in working.values())):
            # Read after the pause, so that alerts raised meanwhile go with the others.
            waiting = self._waiting(working)
            for key, channel in list(working.items()):
                own = [alert for alert in waiting if alert.channel == key]
                if own and not self._send(channel, own, say):
                    del working[key]
            # Before another process has its turn, or it would send the same again.
            self._store(_BRIEF_WAIT_SECONDS)

    def _send(
        self, channel: Channel, waiting: list[WaitingAlert], say: Callable[[str], None]
    ) -> bool:
        """Gives whether the channel took the message."""
        with speaking(self.settings.language):
            message, taken = next_message(waiting, channel.most_bytes)
        if problem := channel.tell(message):
            say(channel.failure(problem))
        if problem and not isinstance(problem, Final):
            self._unstored.update({a.alert_id: replace(a, problem=problem) for a in waiting})
            return False
        for alert in taken:
            self._delivered.add(alert.alert_id)
            self._unstored.pop(alert.alert_id, None)
        return True

    def _waiting(self, wanted: Mapping[str, Channel]) -> list[WaitingAlert]:
        alerts = {}
        with suppress(WarehouseError), self._warehouse(_BRIEF_WAIT_SECONDS).read() as connection:
            alerts = {alert.alert_id: alert for alert in waiting_alerts(connection)}
        alerts |= self._unstored.copy()
        return [
            a for a in alerts.values() if a.channel in wanted and a.alert_id not in self._delivered
        ]

    def _store(self, wait_seconds: float) -> Exception | None:
        """Brings the warehouse up to date, or gives the error that prevents it."""
        unstored = self._unstored.copy()
        if not (unstored or self._delivered):
            return None
        try:
            with self._warehouse(wait_seconds).write() as connection:
                update_waiting(connection, list(unstored.values()), self._delivered)
        except (WarehouseError, OSError) as error:
            return error
        self._delivered.clear()
        for alert_id in unstored:
            del self._unstored[alert_id]
        return None

    def _warehouse(self, wait_seconds: float) -> Warehouse:
        return Warehouse(self.settings.warehouse, lambda _holder: None, wait_seconds)

    @contextmanager
    def _turn(self, gap_seconds: float) -> Iterator[None]:
        """A project's processes share its channels' rates, so they send in turn, a gap apart.

        The lock file's time is that of the last turn's end.
        """
        lock = Path(f"{self.settings.warehouse.resolve()}.alerts.lock")
        with ExitStack() as stack:
            # A full or lost disk is no reason to keep silent.
            pause = gap_seconds
            with suppress(OSError):
                used = lock.exists()
                stack.enter_context(exclusive(lock))
                pause = lock.stat().st_mtime + gap_seconds - time.time() if used else 0
            time.sleep(min(max(pause, 0), gap_seconds))
            yield
            with suppress(OSError):
                lock.touch()
