"""Checks and sign-offs in words, for the terminal, alerts and the report."""

from collections.abc import Iterator
from datetime import timedelta

from tickvar.limits.breaches import Entry
from tickvar.limits.checks import Check, DayLimits
from tickvar.limits.kinds import KINDS
from tickvar.limits.sign_off import SignOff
from tickvar.messages.language import _, pgettext
from tickvar.messages.phrase import joined, phrase, told
from tickvar.messages.wording import percent

_EXCHANGE_OFFSET = timedelta(hours=8)
_CAUSES = {
    "trades": phrase("Trades caused it."),
    "prices": phrase("Prices or flows caused it, not trades."),
    "limit": phrase("A tighter limit caused it."),
    None: phrase("Its cause is not known."),
}


def status_word(status: str) -> str:
    return {
        "breach": pgettext("limit", "breach"),
        "unknown": pgettext("limit", "unknown"),
        "warning": pgettext("limit", "warning"),
        "ok": pgettext("limit", "ok"),
    }[status]


def title(check: Check) -> str:
    """The kind of limit and its subject."""
    label = KINDS[check.name].label
    return phrase("{words} {name}", words=label, name=check.subject) if check.subject else label


def amount(check: Check, value: float | None) -> str:
    """A value, a bound or a warning level, in the check's unit."""
    if value is None:
        return "-"
    return f"{value:.4f}" if KINDS[check.name].floor else f"{value:z.2%}"


def remarks(check: Check) -> str:
    """Since when a breach has stood and why, and any note."""
    dated = [phrase("In breach since {day}.", day=check.since), _CAUSES[check.cause]]
    return joined(" ", [*(dated if check.since else ()), check.note or ""])


def sentence(check: Check) -> str:
    """A phrase, which `told` puts in the language spoken."""
    values = {"value": amount(check, check.value), "bound": amount(check, check.bound)}
    if check.status == "unknown":
        first = phrase("{words} cannot be judged.", words=title(check))
    else:
        first = phrase(
            "{words} is {value}, and its limit is {bound}.", words=title(check), **values
        )
    return joined(" ", [first, remarks(check)])


def news(entry: Entry) -> str:
    """A phrase for the start or the end of a breach."""
    check, ended = entry.check, entry.ends
    if ended is None:
        return sentence(check)
    words = phrase("The breach since {day} has ended.", day=ended.since)
    if check.bound is None:
        return joined(" ", [words, joined(": ", [title(check), check.note or ""])])
    moved = phrase("The limit was {bound}.", bound=amount(ended, ended.bound))
    return joined(" ", [words, sentence(check), moved if ended.bound != check.bound else ""])


def cautions(limits: DayLimits) -> Iterator[str]:
    """In the language spoken: what the newest checks alone would not show."""
    for check in limits.overtaken:
        yield _("An earlier check of this day found a breach: {words}", words=told(sentence(check)))
    if limits.outdated:
        yield _("This day has not been checked against the limits as they are now set.")
    if limits.counted_alone:
        yield _(
            "{share} of net assets has no issuer loaded, so it is not added to any A share.",
            share=percent(limits.counted_alone),
        )


def signed(sign_off: SignOff) -> str:
    """In the language spoken, and in exchange time."""
    facts = {"name": sign_off.signed_by, "time": sign_off.signed_at + _EXCHANGE_OFFSET}
    parts = [_("Signed by {name} at {time:%Y-%m-%d %H:%M}.", **facts)]
    if sign_off.superseded:
        parts.append(_("The sign-off is superseded: the figures have changed since."))
    if sign_off.note:
        parts.append(_("Note: {note}", note=sign_off.note))
    return " ".join(parts)
