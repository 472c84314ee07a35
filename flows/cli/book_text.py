"""The measures of a book, a stress test and a what-if as text. Imports no Prefect."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import polars as pl

from flows.cli.limit_text import describe_trade_limits
from flows.cli.standing_text import aligned, loss_text
from tickvar.messages.language import N_, _, series
from tickvar.messages.notice import by_exception, run_message, some
from tickvar.messages.phrase import told
from tickvar.messages.wording import listed, percent
from tickvar.pipeline.stress import Shock, Stress
from tickvar.report.daily.contents import StoredMeasures
from tickvar.risk.replay import Held, Replay

if TYPE_CHECKING:  # It loads the models, which `stress` and `status` do without.
    from tickvar.pipeline.what_if import Side, WhatIf

_STATES = {
    "suspended": N_("suspended"),
    "limit_down": N_("locked down"),
    "limit_up": N_("locked up"),
}
_MOST_NAMED, _MOST_ROWS = 3, 10
_TITLES = {
    ("forecast", "1d"): N_("Next day"),
    ("forecast", "10d"): N_("Ten days"),
    ("stressed", "1d"): N_("Stressed day"),
}


def describe_book(measures: StoredMeasures) -> list[str]:
    """Lines to go under a portfolio's headline: frozen holdings, and the figures at 97.5%."""
    frozen = _frozen(measures.frozen.filter(pl.col("level") == pl.col("level").max()))
    lines = [f"  ! {words}" for words in frozen]
    rows = [
        [
            _(_TITLES[row["measure"], row["horizon"]]),
            _("VaR {loss}", loss=loss_text(row["var"], row["var_yuan"])),
            _("ES {loss}", loss=loss_text(row["es"], row["es_yuan"])),
        ]
        for row in measures.risk.filter(level=0.975).iter_rows(named=True)
    ]
    if rows:
        title = _("At 97.5%") + _(", partial") * bool(measures.risk["partial"].any())
        lines += [f"  {title}", *(f"    {row}" for row in aligned(rows))]
    grave = measures.notices.filter(pl.col("severity") != "note")["message"]
    lines += [f"  ! {told(measures.phrases.find(message))}" for message in grave.head(_MOST_NAMED)]
    if (more := len(grave) - _MOST_NAMED) > 0:
        lines.append("  ! " + _("... and {n:,} more: see `{table}`.", n=more, table="book_notices"))
    return lines


def _frozen(rows: pl.DataFrame) -> list[str]:
    """One line for each of a few holdings, or one for them all."""

    def add_on(own: pl.DataFrame) -> str:
        if own["add_on"].is_null().all():
            return _("no add-on")
        yuan = None if own["add_on_yuan"].is_null().all() else float(own["add_on_yuan"].sum())
        loss = loss_text(float(own["add_on"].sum()), yuan)
        return _("add-on at {level:g}%, beside VaR: {loss}", level=own["level"][0] * 100, loss=loss)

    if len(rows) > _MOST_NAMED:
        counts = rows["state"].value_counts().sort("count", "state", descending=True).rows()
        states = (_("{n:,} {state}", n=count, state=_(_STATES[state])) for state, count in counts)
        return [
            _(
                "{share} of net assets is frozen ({states}); {add_on}. See `frozen_holdings`.",
                share=percent(float(rows["weight"].abs().sum())),
                states=series(states),
                add_on=add_on(rows),
            )
        ]
    return [
        _(
            "{symbol} ({share} of net assets) is {state}, frozen for {days} day(s) since {day}; "
            "{add_on}.",
            symbol=row["symbol"],
            share=percent(abs(row["weight"])),
            state=_(_STATES[row["state"]]),
            days=row["days_frozen"],
            day=row["frozen_since"],
            add_on=add_on(rows[place]),
        )
        for place, row in enumerate(rows.iter_rows(named=True))
    ]


def describe_stress(stress: Stress) -> str:
    book = stress.book
    lines = [f"{stress.portfolio}: the book held on {stress.held_on}, with data to {stress.day}"]
    if not book.weights:
        return f"{lines[0]}\n  The book is empty."
    lines += [f"  ! {warning}" for warning in by_exception(stress.notices)]
    partial = ", partial" * book.partial
    for made in stress.replays:
        title = f"{made.name}, {made.period.start} to {made.period.end}"
        lines.append(f"\n  {title}: {_verdict(made, book.value)}{partial}")
        if made.stand_in_share and made.loss_with_stand_ins is not None:
            lines.append(
                f"    With stand-ins for the {percent(made.stand_in_share)} that did not trade, it "
                f"{_outcome(made.loss_with_stand_ins, book.value)}."
            )
        if made.covered:
            lines += _holdings(made.holdings, book.value)
            if made.deepest_loss is not None and made.deepest_loss > max(made.covered_loss or 0, 0):
                lines.append(f"    Deepest: {made.deepest_loss:.2%} lost on {made.deepest_date}.")
        if (fall := made.drawdown) and fall.loss:
            span = f"from {fall.peak} to {fall.trough}"
            lines.append(f"    Peak to trough: {fall.loss:.2%} lost {span}.")
        lines += [f"    ! {note}" for note in made.notes]
    if shock := stress.shock:
        title = "Shock, propagated" if stress.propagated else "Shock"
        lines.append(f"\n  {title}: {_outcome(shock.loss, book.value)}{partial}")
        lines += [] if stress.propagated else _still(shock)
        lines += [*_other_factors(shock), *_holdings(shock.holdings, book.value)]
    return "\n".join(lines)


def _still(shock: Shock) -> list[str]:
    """A shock to a hedge alone looks like a gain, unless this is said."""
    if not (still := shock.still):
        return []
    exposures = {row["factor"]: abs(row["exposure"]) for row in shock.factor_rows}
    size = percent(sum(map(exposures.__getitem__, still)))
    return [
        f"    ! No shock moves {listed('names', *some(still))}, so {size} of net assets stays "
        "still. Add --propagate to give that its expected move."
    ]


def _other_factors(shock: Shock) -> list[str]:
    """The risk factors that move and are no holding, such as an exchange rate."""
    moved = [r for r in shock.factor_rows if r["move"] and r["factor"] not in shock.book.weights]
    moved.sort(key=lambda row: -abs(row["move"] * row["exposure"]))
    more = len(moved) - _MOST_ROWS
    return [
        f"    {row['factor']} moves {row['move']:+.2%}, and the exposure to it is "
        f"{row['exposure']:z.2%} of the portfolio's value."
        for row in moved[:_MOST_ROWS]
    ] + [f"    ... and {more:,} more risk factors."] * (more > 0)


def _label(symbol: str, holding: str | None) -> str:
    """A leg of a swap is told from the same symbol held outright."""
    return f"{symbol} ({holding})" if holding else symbol


def _sums_of_legs(
    figures: Mapping[tuple[str, str], Sequence[float | None]],
) -> dict[str, list[float | None]]:
    """From figures by position, their sums for each holding with legs; None if a leg lacks one."""
    legs = defaultdict(list)
    for (_symbol, holding), own in figures.items():
        if holding:
            legs[holding].append(own)
    return {
        holding: [None if None in column else sum(column) for column in zip(*rows, strict=True)]
        for holding, rows in legs.items()
    }


def _verdict(made: Replay, value: float | None) -> str:
    if made.status == "not_over":
        return "not over by this day"
    if made.covered_loss is None:
        return "no holding has data"
    if made.status == "complete":
        return _outcome(made.covered_loss, value)
    return (
        f"INCOMPLETE. The {made.covered_share:.0%} of the book that has data "
        f"{_outcome(made.covered_loss, value)}"
    )


def _outcome(loss: float, value: float | None) -> str:
    yuan = "" if value is None else f" ({abs(loss) * value:,.0f} yuan)"
    return f"{'gains' if loss < 0 else 'loses'} {abs(loss):.2%} of the portfolio's value{yuan}"


def _holdings(holdings: Sequence[Held], value: float | None) -> list[str]:
    rows = [["", "weight", "move", "loss", "" if value is None else "yuan"]]
    largest = sorted(holdings, key=lambda held: -abs(held.loss or 0))[:_MOST_ROWS]
    for held in holdings if len(holdings) <= _MOST_ROWS else largest:
        cells = ["no data", "", ""]
        if held.loss is not None:
            yuan = "" if value is None else f"{held.loss * value:z,.0f}"
            cells = [f"{held.period_return:+z.2%}", f"{held.loss:z.2%}", yuan]
        rows.append([_label(*held.position.key), f"{held.weight:.2%}", *cells])
    for holding, [loss] in _sums_of_legs({h.position.key: [h.loss] for h in holdings}).items():
        yuan = "" if value is None or loss is None else f"{loss * value:z,.0f}"
        rows.append(
            [f"{holding}, all legs", "", "", "no data" if loss is None else f"{loss:z.2%}", yuan]
        )
    more = len(holdings) - _MOST_ROWS
    return _table(rows, "    ") + [f"    ... and {more:,} with smaller effects."] * (more > 0)


def describe_what_if(made: "WhatIf") -> str:
    before, after = made.before, made.after
    lines = [
        f"{made.portfolio}: {made.horizon} headline of the book held on {made.held_on}, "
        f"with data to {made.day}. Nothing is stored."
    ]
    if made.stored_differs:
        lines.append(
            f"  ! The stored headline is out of date: run `tickvar run --date {made.day}`."
        )
    said = [dict.fromkeys(run_message(side.notices).splitlines()) for side in (before, after)]
    for message in said[0] | said[1]:
        when = (
            ""
            if all(message in s for s in said)
            else "Before: "
            if message in said[0]
            else "After: "
        )
        lines.append(f"  ! {when}{message}")
    limits = describe_trade_limits(made.limits)
    if before.risk.is_empty() and after.risk.is_empty():
        return "\n".join([*lines, *limits])
    if made.horizon != "1d":
        times = {f"{s.risk['made_at'][0]:%H:%M:%S}": None for s in (before, after) if len(s.risk)}
        lines.append(f"  As of {' before, and after of '.join(times)}.")
    if made.hedge:
        lines += ["", f"  {made.hedge.advice}"]
    return "\n".join(
        [*lines, "", *_totals(made), *limits, "", *_contributions(made, made.levels[-1])]
    )


def _totals(made: "WhatIf") -> list[str]:
    book = made.before.book
    rows = [["", "before", "after", "change", "" if book.value is None else "change in yuan"]]
    for row in made.changes.iter_rows(named=True):
        for name, title in (("var", "VaR"), ("es", "ES")):
            change, yuan = row[f"{name}_change"], row[f"{name}_change_yuan"]
            rows.append(
                [
                    f"{title} {row['level'] * 100:g}%" + ", partial" * book.partial,
                    *(_percent(row[f"{name}_{side}"]) for side in made.sides),
                    "" if change is None else f"{change:+z.3%}",
                    "" if yuan is None else f"{yuan:+z,.0f}",
                ]
            )
    return _table(rows, "  ")


def _contributions(made: "WhatIf", level: float) -> Iterator[str]:
    before, after = (_parts(side, level) for side in made.sides.values())
    keys, nothing = sorted({*before, *after}), (0.0, 0.0, 0.0)
    pairs = {key: (before.get(key, nothing), after.get(key, nothing)) for key in keys}
    traded = [key for key, (old, new) in pairs.items() if old[0] != new[0]]
    largest = sorted(keys, key=lambda key: -abs(pairs[key][1][1] or 0))
    shown = sorted({*traded, *largest[:_MOST_ROWS]})
    rows = [["", "weight before", "after", "VaR before", "after", "ES before", "after"]]
    for key in shown:
        weights, var, es = zip(*pairs[key], strict=True)
        rows.append([_label(*key), *(f"{w:.2%}" for w in weights), *map(_percent, (*var, *es))])
    parts = {key: (old[1], new[1], old[2], new[2]) for key, (old, new) in pairs.items()}
    for holding, sums in _sums_of_legs(parts).items():
        rows.append([f"{holding}, all legs", "", "", *map(_percent, sums)])
    yield f"  Contributions at {level * 100:g}%"
    yield from _table(rows, "  ")
    if len(shown) < len(keys):
        yield f"  ... and {len(keys) - len(shown):,} smaller ones, not traded."


def _parts(side: "Side", level: float) -> dict[tuple[str, str], tuple[float | None, ...]]:
    """By each position's key: its weight, and its parts of VaR and ES where they are known."""
    rows = side.shares.filter(level=level).drop("level", "made_at").rows()
    known = {(symbol, holding or ""): parts for symbol, holding, *parts in rows}
    return {p.key: (p.weight, *known.get(p.key, (None, None))) for p in side.book.positions}


def _percent(fraction: float | None) -> str:
    return "unknown" if fraction is None else f"{fraction:z.3%}"


def _table(rows: Sequence[Sequence[str]], indent: str) -> list[str]:
    """The first column stands to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows
    )
    return [f"{indent}{line}".rstrip() for line in lines]
