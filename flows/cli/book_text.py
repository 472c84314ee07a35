"""The measures of a book, a stress test and a what-if as text. Imports no Prefect."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import polars as pl

from flows.cli.standing_text import aligned, loss_text
from flows.cli.stress import Stress
from tickvar.messages.language import N_, _, series
from tickvar.messages.notice import by_exception, run_message
from tickvar.messages.retelling import retold
from tickvar.messages.wording import percent
from tickvar.report.daily.contents import StoredMeasures
from tickvar.risk.replay import Held, Replay

if TYPE_CHECKING:  # It loads the models, which `stress` and `status` do without.
    from flows.cli.what_if import Hedge, Side, WhatIf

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
    lines += [f"  ! {retold(message)}" for message in grave.head(_MOST_NAMED)]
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
    lines += [f"  ! {warning}" for warning in by_exception(book.notices)]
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
    if stress.shocked:
        loss = sum(held.loss or 0.0 for held in stress.shocked)
        lines.append(f"\n  Shock: {_outcome(loss, book.value)}{partial}")
        lines += _holdings(stress.shocked, book.value)
    return "\n".join(lines)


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
        rows.append([held.symbol, f"{held.weight:.2%}", *cells])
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
    levels = sorted({level for side in (before, after) for level in _risks(side)})
    if not levels:
        return "\n".join(lines)
    if made.horizon != "1d":
        times = {f"{s.risk['made_at'][0]:%H:%M:%S}": None for s in (before, after) if len(s.risk)}
        lines.append(f"  As of {' before, and after of '.join(times)}.")
    if made.hedge:
        lines += ["", f"  {_hedge(made.hedge)}"]
    return "\n".join([*lines, "", *_totals(made, levels), "", *_contributions(made, levels[-1])])


def _hedge(hedge: "Hedge") -> str:
    trade = f"{'buy' if hedge.contracts > 0 else 'sell'} {abs(hedge.contracts):,} contract(s) of"
    position = f"{hedge.position:+z,.1f}".removesuffix(".0")
    advice = f"{trade if hedge.contracts else 'do not trade'} {hedge.symbol}"
    return f"For the least VaR at {hedge.level * 100:g}%, {advice}: that leaves {position}."


def _risks(side: "Side") -> dict[float, tuple[float, float]]:
    return {level: (var, es) for level, _, var, es in side.risk.rows()}


def _totals(made: "WhatIf", levels: Sequence[float]) -> list[str]:
    value = made.before.book.value
    rows = [["", "before", "after", "change", "" if value is None else "change in yuan"]]
    for level in levels:
        for place, name in enumerate(("VaR", "ES")):
            old, new = (
                None if side.missing else _risks(side).get(level, (0.0, 0.0))[place]
                for side in (made.before, made.after)
            )
            cells = ["", ""]
            if old is not None and new is not None:
                change = new - old
                cells = [f"{change:+z.3%}", "" if value is None else f"{change * value:+z,.0f}"]
            label = f"{name} {level * 100:g}%" + ", partial" * made.before.book.partial
            rows.append([label, _percent(old), _percent(new), *cells])
    return _table(rows, "  ")


def _contributions(made: "WhatIf", level: float) -> Iterator[str]:
    sides = (made.before, made.after)
    shares = [{row[1]: row[2:] for row in side.shares.rows() if row[0] == level} for side in sides]
    rows = [["", "weight before", "after", "VaR before", "after", "ES before", "after"]]
    symbols = sorted({*made.before.book.symbols, *made.after.book.symbols})
    weights = [side.book.weights for side in sides]
    traded = [symbol for symbol in symbols if weights[0].get(symbol) != weights[1].get(symbol)]
    largest = sorted(symbols, key=lambda symbol: -abs(shares[1].get(symbol, (0,))[0]))
    shown = sorted({*traded, *largest[:_MOST_ROWS]})
    for symbol in shown:
        row = [symbol, *(f"{side.book.weights.get(symbol, 0):.2%}" for side in sides)]
        for place in (0, 1):
            for side, parts in zip(sides, shares, strict=True):
                unmodelled = (None, None) if symbol in side.book.weights else (0.0, 0.0)
                row.append(_percent(parts.get(symbol, unmodelled)[place]))
        rows.append(row)
    yield f"  Contributions at {level * 100:g}%"
    yield from _table(rows, "  ")
    if len(shown) < len(symbols):
        yield f"  ... and {len(symbols) - len(shown):,} smaller ones, not traded."


def _percent(fraction: float | None) -> str:
    return "unknown" if fraction is None else f"{fraction:z.3%}"


def _table(rows: Sequence[Sequence[str]], indent: str) -> list[str]:
    """The first column stands to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows
    )
    return [f"{indent}{line}".rstrip() for line in lines]
