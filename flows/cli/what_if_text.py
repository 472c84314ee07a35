"""The risk before and after a trade as text, in the language spoken. Imports no Prefect."""

from collections.abc import Iterator

from flows.cli.limit_text import describe_trade_limits
from flows.cli.position_table import MOST_ROWS, label, sums_of_legs, table
from tickvar.messages.language import _, pgettext
from tickvar.messages.notice import run_message
from tickvar.pipeline.what_if import Side, WhatIf


def describe_what_if(made: WhatIf) -> str:
    heading = _(
        "{name}: {horizon} headline of the book held on {held_on}, with data to {day}. "
        "Nothing is stored.",
        name=made.portfolio,
        horizon=made.horizon,
        held_on=made.held_on,
        day=made.day,
    )
    lines = [heading, *(f"  ! {words}" for words in _warnings(made))]
    limits = describe_trade_limits(made.limits)
    if made.before.risk.is_empty() and made.after.risk.is_empty():
        return "\n".join([*lines, *limits])
    if made.horizon != "1d":
        lines.append(f"  {_times(made)}")
    if made.hedge:
        lines += ["", f"  {made.hedge.advice}"]
    return "\n".join(
        [*lines, "", *_totals(made), *limits, "", *_contributions(made, made.levels[-1])]
    )


def _warnings(made: WhatIf) -> Iterator[str]:
    """One that holds on only one side of the trade says which."""
    if made.stored_differs:
        yield _("The stored headline is out of date: run `tickvar run --date {day}`.", day=made.day)
    before, after = (run_message(side.notices).splitlines() for side in made.sides.values())
    for words in dict.fromkeys([*before, *after]):
        if words not in after:
            yield _("Before: {words}", words=words)
        else:
            yield words if words in before else _("After: {words}", words=words)


def _times(made: WhatIf) -> str:
    """A trade in a new symbol can change the newest intraday step."""
    times = [f"{s.risk['made_at'][0]:%H:%M:%S}" for s in made.sides.values() if len(s.risk)]
    if times[0] == times[-1]:
        return pgettext("trade", "As of {time}.", time=times[0])
    words = _("As of {before} before the trade, and {after} after it.")
    return words.format(before=times[0], after=times[-1])


def _totals(made: WhatIf) -> list[str]:
    book = made.before.book
    sides = pgettext("trade", "before"), pgettext("trade", "after")
    in_yuan = "" if book.value is None else pgettext("trade", "change in yuan")
    rows = [["", *sides, pgettext("trade", "change"), in_yuan]]
    titles = {"var": pgettext("trade", "VaR"), "es": pgettext("trade", "ES")}
    for row in made.changes.iter_rows(named=True):
        for name, title in titles.items():
            change, yuan = row[f"{name}_change"], row[f"{name}_change_yuan"]
            rows.append(
                [
                    f"{title} {row['level'] * 100:g}%" + _(", partial") * book.partial,
                    *(_percent(row[f"{name}_{side}"]) for side in made.sides),
                    "" if change is None else f"{change:+z.3%}",
                    "" if yuan is None else f"{yuan:+z,.0f}",
                ]
            )
    return table(rows, "  ")


def _contributions(made: WhatIf, level: float) -> Iterator[str]:
    before, after = (_parts(side, level) for side in made.sides.values())
    keys, nothing = sorted({*before, *after}), (0.0, 0.0, 0.0)
    pairs = {key: (before.get(key, nothing), after.get(key, nothing)) for key in keys}
    traded = [key for key, (old, new) in pairs.items() if old[0] != new[0]]
    largest = sorted(keys, key=lambda key: -abs(pairs[key][1][1] or 0))
    shown = sorted({*traded, *largest[:MOST_ROWS]})
    later = pgettext("trade", "after")
    rows = [
        [
            "",
            *(pgettext("trade", "weight before"), later),
            *(pgettext("trade", "VaR before"), later),
            *(pgettext("trade", "ES before"), later),
        ]
    ]
    for key in shown:
        weights, var, es = zip(*pairs[key], strict=True)
        rows.append([label(*key), *(f"{w:.2%}" for w in weights), *map(_percent, (*var, *es))])
    parts = {key: (old[1], new[1], old[2], new[2]) for key, (old, new) in pairs.items()}
    for title, sums in sums_of_legs(parts).items():
        rows.append([title, "", "", *map(_percent, sums)])
    yield "  " + _("Contributions at {level:g}%", level=level * 100)
    yield from table(rows, "  ")
    if more := len(keys) - len(shown):
        yield "  " + _("... and {n:,} smaller ones, not traded.", n=more)


def _parts(side: Side, level: float) -> dict[tuple[str, str], tuple[float | None, ...]]:
    """By each position's key: its weight, and its parts of VaR and ES where they are known."""
    rows = side.shares.filter(level=level).drop("level", "made_at").rows()
    known = {(symbol, holding or ""): parts for symbol, holding, *parts in rows}
    return {p.key: (p.weight, *known.get(p.key, (None, None))) for p in side.book.positions}


def _percent(fraction: float | None) -> str:
    return pgettext("trade", "unknown") if fraction is None else f"{fraction:z.3%}"
