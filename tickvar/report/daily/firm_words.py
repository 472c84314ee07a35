"""Sentences on a total's members, liquidity and actual returns, for the summary and the report."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from tickvar.messages.language import _, series, yuan
from tickvar.messages.wording import percent
from tickvar.report.daily.contents import FirmFigures

_DAYS_NAMED = 3


class Remark(NamedTuple):
    """A sentence in the language spoken."""

    words: str
    warning: bool = False


def diversification(figures: FirmFigures) -> Iterator[Remark]:
    for total in figures.diversification.iter_rows(named=True):
        if total["var_gain_yuan"] is None:
            words = _(
                "The gain from diversification is unknown: each member needs a run of its own, "
                "with the same model and level."
            )
        else:
            words = _(
                "Alone they add up to {whole}, so the gain from diversification is {gain}.",
                whole=yuan(total["members_var_yuan"]),
                gain=yuan(total["var_gain_yuan"]),
            )
        yield Remark(words)


def unsaleable(figures: FirmFigures) -> Iterator[Remark]:
    """What the saleable shares leave out, or may have wrong."""
    for row in figures.saleable_shares.head(1).iter_rows(named=True):
        if stuck := row["frozen_share"] + row["restricted_share"]:
            words = _("{share} of net assets cannot be sold: it is frozen or restricted.")
            yield Remark(words.format(share=percent(stuck)))
        if unknown := row["unknown_share"]:
            words = _(
                "{share} of net assets has no known turnover, and is not counted as saleable."
            )
            yield Remark(words.format(share=percent(unknown)), warning=True)
    if figures.doubtful_share:
        words = _(
            "The turnover of {share} of net assets rests on adjusted closes or on volumes of "
            "unknown unit, and may be far off: load the amounts traded.",
            share=percent(figures.doubtful_share),
        )
        yield Remark(words, warning=True)


def margin_call(figures: FirmFigures) -> Iterator[Remark]:
    """Beside the cash, where a valuation sheet gives that."""
    for row in figures.margin_calls.iter_rows(named=True):
        amount, cash = row["margin_call_yuan"], row["cash_yuan"]
        if amount is None:
            continue
        facts = {"level": figures.level * 100, "call": f"{row['margin_call']:.3%} ({yuan(amount)})"}
        if cash is None:
            words = _("The margin call at {level:g}% is {call}", **facts)
        else:
            words = _("The margin call at {level:g}% is {call}, against {cash} in cash")
            words = words.format(cash=yuan(cash), **facts)
        words = _("{words}.", words=words + _(", partial") * row["partial"])
        yield Remark(words, warning=cash is not None and amount > cash)


def actual_returns(figures: FirmFigures) -> Iterator[Remark]:
    if (days := figures.actual).is_empty():
        return
    words = _(
        "Breaches at {level:g}% on the {n:,} day(s) with a unit net asset value: {actual:,} by the "
        "actual return, and {hypothetical:,} by the hypothetical one.",
        level=figures.level * 100,
        n=len(days),
        actual=days["actual_breach"].sum(),
        hypothetical=days["breach"].sum(),
    )
    yield Remark(words)
    if len(large := days.filter("large_gap").sort(pl.col("gap").abs(), descending=True)):
        named = large.head(_DAYS_NAMED).select("trade_date", "gap").rows()
        words = _(
            "The two differ much on {n:,} day(s), most on {days}. Look for holdings that are not "
            "covered, large trades and payouts. See `actual_returns`.",
            n=len(large),
            days=series(f"{day} ({gap:+.2%})" for day, gap in named),
        )
        yield Remark(words, warning=True)
