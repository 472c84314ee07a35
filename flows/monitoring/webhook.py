"""Alerts as one JSON request, which can neither fail a run nor hold it up for long."""

import threading
from collections.abc import Sequence
from queue import Empty, SimpleQueue

import httpx

from flows.monitoring.alerts import Alert
from tickvar.settings.operations import Operations


def post(operations: Operations, alerts: Sequence[Alert], flow_run_id: str | None) -> str | None:
    """What went wrong, if anything. It never quotes the address, which may hold a token."""
    if operations.webhook is None:
        return None
    url, seconds = operations.webhook.get_secret_value(), operations.webhook_timeout_seconds
    body = {
        "text": "\n".join(f"{alert.event}: {alert.text}" for alert in alerts),
        "flow_run_id": flow_run_id,
        "events": [{"event": alert.event} | alert.payload() for alert in alerts],
    }
    late = f"it did not answer within {seconds:g} s"
    outcome: SimpleQueue[str | None] = SimpleQueue()

    def send() -> None:
        try:
            with httpx.stream("POST", url, json=body, timeout=seconds) as response:
                outcome.put(None if response.is_success else f"it answered {response.status_code}")
        except httpx.TimeoutException:
            outcome.put(late)
        except Exception as error:
            outcome.put(f"it could not be reached ({type(error).__name__})")

    # httpx times each read alone, so an answer that trickles in would never time out.
    threading.Thread(target=send, daemon=True).start()
    try:
        return outcome.get(timeout=seconds)
    except Empty:
        return late
