"""The stored measures of a book, as lines of a run's summary. Imports no Prefect."""

import polars as pl

from flows.cli.sensitivity_text import describe_sensitivities
from flows.cli.standing_text import aligned, loss_text
from tickvar.messages.language import N_, _, series
from tickvar.messages.phrase import told
from tickvar.messages.wording import percent
from tickvar.report.daily.contents import StoredMeasures

_STATES = {
    "suspended": N_("suspended"),
    "limit_down": N_("locked down"),
    "limit_up": N_("locked up"),
}
_MOST_NAMED = 3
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
    lines += describe_sensitivities(measures.sensitivities.iter_rows(named=True))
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
