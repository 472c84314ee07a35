"""The lines of a run's summary on a total's members, liquidity and actual returns."""

from collections.abc import Iterator

import polars as pl

from flows.cli.standing_text import aligned, loss_text
from tickvar.messages.language import _, series, yuan
from tickvar.messages.wording import percent
from warehouse.book.firm import FirmFigures

_MEMBERS_SHOWN, _DAYS_NAMED = 10, 3


def describe_firm_figures(figures: FirmFigures) -> list[str]:
    """To go under a portfolio's headline, in the language spoken."""
    parts = (_members, _liquidity, _margin_call, _actual)
    return [f"  {line}" for lines in parts for line in lines(figures)]


def _members(figures: FirmFigures) -> Iterator[str]:
    if figures.diversification.is_empty():
        return
    total = figures.diversification.row(0, named=True)
    members = figures.member_contributions.sort(
        "var_contribution_yuan", "member", descending=[True, False]
    )
    rows = [
        [
            row["member"],
            _("contributes {amount}", amount=_amount(row["var_contribution_yuan"])),
            _("alone {amount}", amount=_amount(row["standalone_var_yuan"])),
        ]
        for row in members.head(_MEMBERS_SHOWN).iter_rows(named=True)
    ]
    title = _("Next-day VaR at {level:g}% by member", level=figures.level * 100)
    yield title + _(", partial") * total["partial"]
    yield from (f"  {row}" for row in aligned(rows))
    if (more := len(members) - _MEMBERS_SHOWN) > 0:
        yield "  " + _("... and {n:,} more: see `{table}`.", n=more, table="member_contributions")
    if total["var_gain_yuan"] is None:
        yield _(
            "The gain from diversification is unknown: each member needs a run of its own, with "
            "the same model and level."
        )
    else:
        amounts = {"whole": yuan(total["members_var_yuan"]), "gain": yuan(total["var_gain_yuan"])}
        words = _("Alone they add up to {whole}, so the gain from diversification is {gain}.")
        yield words.format(**amounts)


def _amount(amount: float | None) -> str:
    return "-" if amount is None else yuan(amount)


def _liquidity(figures: FirmFigures) -> Iterator[str]:
    """Nothing where no turnover is known at all, or where everything can be sold in a day."""
    if (rows := figures.saleable_shares).is_empty():
        return
    first = rows.filter(turnover="halved").row(0, named=True)
    stuck = first["frozen_share"] + first["restricted_share"]
    if first["held_share"] - first["saleable_share"] < 1e-9 or (
        first["unknown_share"] and not first["saleable_share"]
    ):
        return
    normal, halved = (
        series(f"{share:.0%}" for share in rows.filter(turnover=turnover)["saleable_share"])
        for turnover in ("normal", "halved")
    )
    words = _(
        "Saleable in 1, 5 and 7 days: {normal} of net assets, and {halved} in halved turnover, "
        "of the {held:.0%} held"
    )
    shares = words.format(normal=normal, halved=halved, held=first["held_share"])
    yield _("{words}.", words=shares + _(", partial") * first["partial"])
    if stuck:
        words = _("{share} of net assets cannot be sold: it is frozen or restricted.")
        yield words.format(share=percent(stuck))
    if unknown := first["unknown_share"]:
        words = _("{share} of net assets has no known turnover, and is not counted as saleable.")
        yield "! " + words.format(share=percent(unknown))
    if figures.doubtful_share:
        yield "! " + _(
            "The turnover of {share} of net assets rests on adjusted closes or on volumes of "
            "unknown unit, and may be far off: load the amounts traded.",
            share=percent(figures.doubtful_share),
        )


def _margin_call(figures: FirmFigures) -> Iterator[str]:
    """Only beside a sheet's cash."""
    for row in figures.margin_calls.iter_rows(named=True):
        if row["margin_call_yuan"] is None or row["cash_yuan"] is None:
            continue
        call = loss_text(row["margin_call"], row["margin_call_yuan"])
        words = _("The margin call at {level:g}% is {call}, against {cash} in cash")
        words = words.format(level=figures.level * 100, call=call, cash=yuan(row["cash_yuan"]))
        mark = "! " * (row["margin_call_yuan"] > row["cash_yuan"])
        yield mark + _("{words}.", words=words + _(", partial") * row["partial"])


def _actual(figures: FirmFigures) -> Iterator[str]:
    if (days := figures.actual).is_empty():
        return
    yield _(
        "Breaches at {level:g}% on the {n:,} day(s) with a unit net asset value: {actual:,} by the "
        "actual return, and {hypothetical:,} by the hypothetical one.",
        level=figures.level * 100,
        n=len(days),
        actual=days["actual_breach"].sum(),
        hypothetical=days["breach"].sum(),
    )
    if len(large := days.filter("large_gap").sort(pl.col("gap").abs(), descending=True)):
        named = large.head(_DAYS_NAMED).select("trade_date", "gap").rows()
        yield "! " + _(
            "The two differ much on {n:,} day(s), most on {days}. Look for holdings that are not "
            "covered, large trades and payouts. See `actual_returns`.",
            n=len(large),
            days=series(f"{day} ({gap:+.2%})" for day, gap in named),
        )
