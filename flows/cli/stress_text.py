"""A stress test as text, in the language spoken. Imports no Prefect and no model."""

from collections.abc import Iterator, Sequence

from flows.cli.position_table import MOST_ROWS, label, sums_of_legs, table
from flows.cli.sensitivity_text import describe_option_grid, describe_sensitivities
from tickvar.book.holdings import Book
from tickvar.market.shock_names import is_of_yields
from tickvar.messages.language import _, pgettext, yuan
from tickvar.messages.notice import by_exception, some
from tickvar.messages.phrase import told
from tickvar.messages.wording import listed, percent
from tickvar.pipeline import book_rows
from tickvar.pipeline.stress import Shock, Stress
from tickvar.risk.replay import Held, Replay


def describe_stress(stress: Stress) -> str:
    book = stress.book
    heading = _(
        "{name}: the book held on {held_on}, with data to {day}",
        name=stress.portfolio,
        held_on=stress.held_on,
        day=stress.day,
    )
    if not book.weights:
        return f"{heading}\n  " + _("The book is empty.")
    lines = [heading, *(f"  ! {warning}" for warning in by_exception(stress.notices))]
    lines += describe_sensitivities(book_rows.sensitivities(book), by_term=True)
    lines += describe_option_grid(book_rows.option_grid(book))
    for made in stress.replays:
        lines += ["", *_replay(made, book)]
    if stress.shock:
        lines += ["", *_shock(stress.shock, stress.propagated, book)]
    return "\n".join(lines)


def _replay(made: Replay, book: Book) -> Iterator[str]:
    yield "  " + _(
        "{name}, {start} to {end}: {outcome}",
        name=made.name,
        start=made.period.start,
        end=made.period.end,
        outcome=_verdict(made, book.value) + _(", partial") * book.partial,
    )
    if made.stand_in_share and made.loss_with_stand_ins is not None:
        yield "    " + _(
            "With stand-ins for the {share} that did not trade, it {outcome}.",
            share=percent(made.stand_in_share),
            outcome=_outcome(made.loss_with_stand_ins, book.value),
        )
    if made.covered:
        yield from _holdings(made.holdings, book.value)
        if made.deepest_loss is not None and made.deepest_loss > max(made.covered_loss or 0, 0):
            deepest = {"loss": made.deepest_loss, "day": made.deepest_date}
            yield "    " + _("Deepest: {loss:.2%} lost on {day}.", **deepest)
    if (fall := made.drawdown) and fall.loss:
        words = _("Peak to trough: {loss:.2%} lost from {peak} to {trough}.")
        yield "    " + words.format(loss=fall.loss, peak=fall.peak, trough=fall.trough)
    yield from (f"    ! {told(note)}" for note in made.notes)


def _shock(shock: Shock, propagated: bool, book: Book) -> Iterator[str]:
    title = _("Shock, propagated: {outcome}") if propagated else _("Shock: {outcome}")
    outcome = _outcome(shock.loss, book.value) + _(", partial") * book.partial
    yield "  " + title.format(outcome=outcome)
    if not propagated:
        yield from _still(shock)
    yield from _other_factors(shock)
    yield from _holdings(shock.holdings, book.value)


def _still(shock: Shock) -> Iterator[str]:
    """A shock to a hedge alone looks like a gain, unless this is said."""
    if still := shock.still:
        yield "    ! " + _(
            "No shock moves {names}, so {share} of net assets stays still. Add --propagate to "
            "give that its expected move.",
            names=listed("names", *some(still)),
            share=percent(shock.book.share(*still) * shock.book.gross),
        )


def _other_factors(shock: Shock) -> Iterator[str]:
    """The risk factors that move and are not holdings, such as an exchange rate."""
    moved = [
        r
        for r in shock.factor_rows
        if r["move"] * r["exposure"] and r["factor"] not in shock.book.weights
    ]
    moved.sort(key=lambda row: -abs(row["move"] * row["exposure"]))
    words = _(
        "{factor} moves {move:+.2%}, and the exposure to it is {exposure:z.2%} of the portfolio's "
        "value."
    )
    for row in moved[:MOST_ROWS]:
        if is_of_yields(factor := row["factor"]):
            points = row["move"] * 10_000
            yield "    " + _("{factor} moves {points:+.0f} bp.", factor=factor, points=points)
        else:
            yield "    " + words.format(**row)
    if (more := len(moved) - MOST_ROWS) > 0:
        yield "    " + _("... and {n:,} more risk factors.", n=more)


def _verdict(made: Replay, value: float | None) -> str:
    if made.status == "not_over":
        return _("not over by this day")
    if made.covered_loss is None:
        return _("no holding has data")
    outcome = _outcome(made.covered_loss, value)
    if made.status == "complete":
        return outcome
    words = _("INCOMPLETE. The {share:.0%} of the book that has data {outcome}")
    return words.format(share=made.covered_share, outcome=outcome)


def _outcome(loss: float, value: float | None) -> str:
    gains = _("gains {size:.2%} of the portfolio's value{amount}")
    loses = _("loses {size:.2%} of the portfolio's value{amount}")
    amount = "" if value is None else pgettext("trade", " ({yuan})", yuan=yuan(abs(loss) * value))
    return (gains if loss < 0 else loses).format(size=abs(loss), amount=amount)


def _holdings(holdings: Sequence[Held], value: float | None) -> Iterator[str]:
    def in_yuan(loss: float | None) -> str:
        return "" if value is None or loss is None else f"{loss * value:z,.0f}"

    no_data = pgettext("trade", "no data")
    headings = pgettext("trade", "weight"), pgettext("trade", "move"), pgettext("trade", "loss")
    rows = [["", *headings, "" if value is None else pgettext("trade", "yuan")]]
    largest = sorted(holdings, key=lambda held: -abs(held.loss or 0))[:MOST_ROWS]
    for held in holdings if len(holdings) <= MOST_ROWS else largest:
        cells = [no_data, ""]
        if held.loss is not None:
            cells = [f"{held.period_return:+z.2%}", f"{held.loss:z.2%}"]
        rows.append([label(*held.position.key), f"{held.weight:.2%}", *cells, in_yuan(held.loss)])
    for title, [loss] in sums_of_legs({h.position.key: [h.loss] for h in holdings}).items():
        rows.append([title, "", "", no_data if loss is None else f"{loss:z.2%}", in_yuan(loss)])
    yield from table(rows, "    ")
    if (more := len(holdings) - MOST_ROWS) > 0:
        yield "    " + _("... and {n:,} with smaller effects.", n=more)
