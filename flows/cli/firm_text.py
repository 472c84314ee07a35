"""The lines of a run's summary on a total's members, liquidity and actual returns."""

from collections.abc import Iterable, Iterator

from flows.cli.standing_text import aligned
from tickvar.messages.language import _, series, yuan
from tickvar.report.daily import firm_words
from tickvar.report.daily.contents import FirmFigures

_MEMBERS_SHOWN = 10


def describe_firm_figures(figures: FirmFigures) -> list[str]:
    """To go under a portfolio's headline, in the language spoken."""
    remarks = [*firm_words.margin_call(figures), *firm_words.actual_returns(figures)]
    return [f"  {line}" for line in (*_members(figures), *_liquidity(figures), *_said(remarks))]


def _said(remarks: Iterable[firm_words.Remark]) -> Iterator[str]:
    return ("! " * warning + words for words, warning in remarks)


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
    yield from _said(firm_words.diversification(figures))


def _amount(amount: float | None) -> str:
    return "-" if amount is None else yuan(amount)


def _liquidity(figures: FirmFigures) -> Iterator[str]:
    """Nothing where no turnover is known at all, or where everything can be sold in a day."""
    if (rows := figures.saleable_shares).is_empty():
        return
    first = rows.filter(turnover="halved").row(0, named=True)
    if first["held_share"] - first["saleable_share"] < 1e-9 or (
        first["unknown_share"] and not first["saleable_share"]
    ):
        return
    normal, halved = (
        series(f"{share:.0%}" for share in rows.filter(turnover=turnover)["saleable_share"])
        for turnover in ("normal", "halved")
    )
    words = _("Saleable in 1, 5 and 7 days: {shares} of net assets", shares=normal)
    yield _("{words}.", words=words + _(", partial") * first["partial"])
    yield _(
        "If turnover halves, that is {shares}. The long holdings are {held:.0%} in all.",
        shares=halved,
        held=first["held_share"],
    )
    yield from _said(firm_words.unsaleable(figures))
