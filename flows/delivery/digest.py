"""Which of a channel's waiting alerts make its next message, and how that message reads."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from flows.delivery.message import Message
from flows.freshness import EXCHANGE_TIME
from tickvar.messages.language import _, ngettext
from warehouse.outbox import WaitingAlert, gravest_first

# Past this age an alert says when it was raised, lest it be taken for news of the moment.
_LATE = timedelta(minutes=1)
# A long backlog comes as several letters or posts that a receiver can take.
_MOST_ALERTS = 200


def next_message(
    waiting: Sequence[WaitingAlert], most_bytes: int | None
) -> tuple[Message, list[WaitingAlert]]:
    """In the language spoken: the gravest alerts that fit in one message, and those alerts."""
    first, *others = gravest_first(waiting)[:_MOST_ALERTS]
    if first.title is not None:
        data = {"flow_run_id": first.flow_run_id, **first.data}
        return Message(first.title, first.text, data), [first]
    taken = [first]
    for alert in others:
        if alert.title or (most_bytes and not _together([*taken, alert]).fits(most_bytes)):
            break
        taken.append(alert)
    return _together(taken), taken


def _together(alerts: Sequence[WaitingAlert]) -> Message:
    title = ngettext("tickvar: {n} alert", "tickvar: {n} alerts", len(alerts))
    events = [
        {"event": a.event, **a.data, "raised_at": a.raised_at.isoformat(timespec="seconds")}
        for a in alerts
    ]
    newest = max(alerts, key=lambda alert: alert.raised_at)
    data = {"flow_run_id": newest.flow_run_id, "events": events}
    return Message(title, "\n".join(map(_line, alerts)), data)


def _line(alert: WaitingAlert) -> str:
    if datetime.now(UTC) - alert.raised_at < _LATE:
        return alert.text
    raised_at = alert.raised_at.astimezone(EXCHANGE_TIME)
    return _("{text} (raised at {time:%Y-%m-%d %H:%M})", text=alert.text, time=raised_at)
