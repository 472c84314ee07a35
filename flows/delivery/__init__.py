"""The channels in the settings, and sending one message to them. Needs no Prefect.

Runs and watches send through `outbox`, which keeps what a channel does not take.
"""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from flows.delivery import mail, webhook
from flows.delivery.message import Final, Message
from tickvar.settings.operations import Operations

__all__ = ["Channel", "channels", "send"]

# Brief, as a run waits through them.
_PAUSES_SECONDS = (1.0, 3.0)
# DingTalk and WeCom take 20 messages a minute, and DingTalk then blocks for ten minutes. Feishu
# takes 100. Each gap leaves room for another sender. Mail servers give no one figure.
_GAP_SECONDS = {"dingtalk": 4.0, "wecom": 4.0, "feishu": 1.0, "json": 1.0, "email": 4.0}

# Sends once, and gives what went wrong, if anything.
Attempt = Callable[[Message], str | None]


@dataclass(frozen=True)
class Channel:
    """`name` is what a person would call it, and `gap_seconds` the least time between messages."""

    name: str
    attempt: Attempt
    timeout_seconds: float
    gap_seconds: float
    most_bytes: int | None = None

    def tell(self, message: Message) -> str | None:
        """Tries a few times, and gives what went wrong, with no address or secret. Never raises."""
        once = partial(_in_time, self.attempt, message, self.timeout_seconds)
        problem = once()
        for pause in _PAUSES_SECONDS:
            if problem and not isinstance(problem, Final):
                time.sleep(max(pause, self.gap_seconds))
                problem = once()
        return problem

    def failure(self, problem: str) -> str:
        return f"The {self.name} was not told: {problem}."


def channels(operations: Operations) -> dict[str, Channel]:
    """Those that the settings name, by the name of each one's setting."""
    found, seconds, kind = {}, operations.webhook_timeout_seconds, operations.channel_kind
    if operations.webhook:
        post, limit = partial(webhook.post, operations), webhook.most_bytes(kind)
        name = webhook.name(operations)
        found["webhook"] = Channel(name, post, seconds, _GAP_SECONDS[kind], limit)
    if operations.email:
        post = partial(mail.post, operations.email, seconds)
        found["email"] = Channel("mail server", post, seconds, _GAP_SECONDS["email"])
    return found


def send(
    operations: Operations, title: str, text: str, data: Mapping[str, Any] | None = None
) -> list[str]:
    """Tells every channel now, keeps nothing, and gives a sentence for each that was not told.

    People read `title` and `text`; a plain JSON webhook gets `text` and the keys of `data`.
    """
    message = Message(title, text, data or {})
    problems = [(channel, channel.tell(message)) for channel in channels(operations).values()]
    return [channel.failure(problem) for channel, problem in problems if problem]


def _in_time(attempt: Attempt, message: Message, seconds: float) -> str | None:
    """A socket times each read alone, so an answer that trickles in would never time out."""
    outcome: SimpleQueue[str | None] = SimpleQueue()
    late = f"it did not answer within {seconds:g} s"

    def run() -> None:
        try:
            outcome.put(attempt(message))
        except TimeoutError:
            outcome.put(late)
        except Exception as error:
            # Its words may hold the address.
            outcome.put(f"it could not be reached ({type(error).__name__})")

    threading.Thread(target=run, name=webhook.THREAD, daemon=True).start()
    try:
        return outcome.get(timeout=seconds)
    except Empty:
        return late
