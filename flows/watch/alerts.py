"""Raises a watch's alarms. A thread sends them, so that a slow channel holds up no forecast."""

from flows.delivery.courier import Courier
from flows.delivery.outbox import Outbox
from flows.monitoring import announce, warn
from flows.watch.alarms import Alarms
from tickvar.live.board import Moment
from tickvar.settings import Settings


class Alerts:
    """Within a flow."""

    def __init__(self, settings: Settings, alarms: Alarms) -> None:
        self._outbox, self._alarms = Outbox(settings), alarms
        self._courier = Courier(self._outbox, warn)
        self._courier.start()

    def show(self, moment: Moment) -> None:
        if due := self._alarms.due(moment):
            announce(self._outbox, due)
            self._courier.wake()

    def close(self) -> None:
        self._courier.close()
