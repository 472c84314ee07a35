"""What `status` says of the alerts that still wait for a channel. Quick to import."""

from collections.abc import Iterator, Sequence

from flows.freshness import EXCHANGE_TIME
from tickvar.messages.language import _, ngettext, spoken
from warehouse.outbox import WaitingAlert

_LISTED = 5


def describe_waiting(waiting: Sequence[WaitingAlert]) -> Iterator[str]:
    """For each channel: how many wait and why, and under that the first few."""
    for channel in sorted({alert.channel for alert in waiting}):
        own = [alert for alert in waiting if alert.channel == channel]
        problem = next((a.problem for a in own if a.problem), _("no attempt has ended yet"))
        heading = ngettext(
            "{n:,} alert has not been delivered by {channel}: {problem}.",
            "{n:,} alerts have not been delivered by {channel}: {problem}.",
            len(own),
            channel=channel,
            problem=problem,
        )
        lines = [heading, *map(_line, own[:_LISTED])]
        if len(own) > _LISTED:
            lines.append(_("... and {n:,} more", n=len(own) - _LISTED))
        yield "\n  ".join(lines)


def _line(alert: WaitingAlert) -> str:
    if alert.event is None:
        words = _("the daily message")
    else:
        words = f"{alert.event}: {alert.data['text']}" if spoken() == "en" else alert.text
    return f"{alert.raised_at.astimezone(EXCHANGE_TIME):%Y-%m-%d %H:%M} {words}"
