"""Limits and sign-offs for the terminal. Quick to import."""

from collections.abc import Iterator, Sequence

from tickvar.limits.checks import Check, notable
from tickvar.limits.words import amount, cautions, sentence, signed, status_word, title
from tickvar.messages.language import _, series
from tickvar.messages.phrase import told
from warehouse.standing import Standing

_LISTED = 10


def describe_limits(standing: Standing) -> Iterator[str]:
    """The lines under a portfolio's figures: what is not within its limit, and who signed."""
    limits = standing.limits
    if found := limits.having("breach", "unknown", "warning"):
        yield _("Limits")
        for check in found[:_LISTED]:
            yield f"  {status_word(check.status)}: {told(sentence(check))}"
        if (more := len(found) - _LISTED) > 0:
            yield "  " + _("... and {n:,} more: see `{table}`.", n=more, table="limit_checks")
    elif limits.checks:
        closest = told(sentence(limits.checks[0]))
        yield _("Within every limit. The closest: {words}", words=closest)
    yield from (f"! {words}" for words in cautions(limits))
    yield from ("! " * own.superseded + signed(own) for own in standing.signed)


def limit_warnings(standing: Standing) -> Iterator[str]:
    """For `status`: one sentence for each kind of finding."""
    name, limits = standing.portfolio, standing.limits
    if breaches := limits.having("breach"):
        yield _("{name} is in breach: {limits}.", name=name, limits=_titles(breaches))
    if unknown := limits.having("unknown"):
        words = _("{name} has limits that cannot be judged: {limits}.")
        yield words.format(name=name, limits=_titles(unknown))
    if limits.outdated:
        words = _(
            "{name} has not been checked against its limits as they are set: run `{command}`."
        )
        yield words.format(name=name, command=f"tickvar run --date {standing.day}")
    newest = {own.day: own for own in standing.sign_offs}
    if days := [str(day) for day, own in newest.items() if own.superseded]:
        words = _("The sign-off of {name} is superseded for {days}: review the day and sign again.")
        yield words.format(name=name, days=_some(days[::-1]))


def describe_trade_limits(pairs: Sequence[tuple[Check, Check]]) -> list[str]:
    """For `what-if`, from each check before and after the trade."""
    before = {old.key: old for old, _new in pairs}
    shown = [new for new in notable([new for _old, new in pairs]) if new.status != "ok"]
    shown += [new for old, new in pairs if old.status == "breach" and new not in shown]
    lines = [f"    {_of_a_trade(before[c.key], c)}" for c in shown if c.status != "unknown"]
    unknown = [check for check in shown if check.status == "unknown"]
    for note in dict.fromkeys(check.note for check in unknown):
        titles = _titles([check for check in unknown if check.note == note])
        words = _("unknown: {limits}. {note}", limits=titles, note=told(note or ""))
        lines.append(f"    {words}")
    if not any(new.status == "breach" != old.status for old, new in pairs):
        judged = _("The trade crosses no limit that can be judged.")
        lines.insert(0, "    " + (judged if unknown else _("The trade crosses no limit.")))
    return ["", "  " + _("Limits"), *lines] if pairs else []


def _of_a_trade(old: Check, new: Check) -> str:
    if new.status == "breach":
        word = _("stays in breach") if old.status == "breach" else _("would breach")
    else:
        word = _("would end its breach") if old.status == "breach" else status_word("warning")
    return _(
        "{word}: {limit} goes from {old} to {new}, and its limit is {bound}.",
        word=word,
        limit=told(title(new)),
        old=amount(old, old.value),
        new=amount(new, new.value),
        bound=amount(new, new.bound),
    )


def _titles(checks: Sequence[Check]) -> str:
    return _some([told(title(check)) for check in checks])


def _some(items: Sequence[str]) -> str:
    more = _(" (and {n:,} more)", n=len(items) - 3) if len(items) > 3 else ""
    return series(items[:3]) + more
