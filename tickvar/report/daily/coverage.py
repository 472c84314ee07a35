"""How much of the fund the figures know, and the marks of those that are partial."""

from tickvar.messages.language import N_, _
from tickvar.report import formats
from tickvar.report.daily import book
from tickvar.report.daily.contents import PortfolioDay, Risk, Sources
from tickvar.report.daily.judgement import Judgement, judge_data
from tickvar.report.page import Content, Html, badge, callout, element, note, table_of


def partial_badge(risk: Risk) -> Content:
    """To follow a figure or its title."""
    return [" ", badge(_("partial"), "warn")] if risk.partial else None


def partial_callout(portfolio: PortfolioDay) -> Html | None:
    """What partial figures leave out, to stand above them."""
    reason = portfolio.sources and portfolio.sources.partial_reason
    return callout("warn", element("b", reason, data_figure="partial")) if reason else None


def judge_whole_data(portfolio: PortfolioDay) -> Judgement:
    """As `judge_data`, but a fund's data is not clean while much of the fund has none."""
    modelled, sources = judge_data(portfolio), portfolio.sources
    # An earlier release may have left something out without recording how much.
    if sources is None or sources.partial is False or modelled.word not in ("clean", "gaps"):
        return modelled
    reason = _("Only the holdings that are covered were checked.")
    if modelled.word == "gaps":
        return Judgement(modelled.word, modelled.tone, f"{reason} {modelled.reason}")
    return Judgement(N_("partial"), "warn", reason)


def coverage(portfolio: PortfolioDay) -> Html:
    """How much of net assets the figures know from anything but its own data."""
    heading, sources = element("h3", _("What it rests on")), portfolio.sources
    if sources is None or None in (sources.uncovered_weight, sources.substituted_weight):
        return element("div", heading, note(_("This run did not record that.")))
    rows = [
        [_("Stand-in returns"), _size(portfolio.stand_in_weight, portfolio.leans_on_stand_ins)],
        [_("Not covered, in no figure"), _not_covered(sources)],
    ]
    if sources.substituted_weight:
        rows.append([_("Modelled as another symbol"), _size(sources.substituted_weight, True)])
    if (frozen := book.frozen_rows(portfolio)).height:
        rows.append([_("Suspended or locked"), _size(float(frozen["weight"].abs().sum()), False)])
    table = table_of([heading, _("of net assets")], rows, numbers={1})
    return element("div", table, class_="bars coverage")


def _not_covered(sources: Sources) -> Content:
    known = sources.uncovered_weight or 0.0
    if sources.uncovered_share is not None:
        return _size(known, known > 0)
    words = _("at least {part}", part=formats.part(known)) if known else _("size unknown")
    return badge(words, "warn")


def _size(weight: float, doubtful: bool) -> Content:
    words = formats.part(weight) if weight else _("none")
    return badge(words, "warn") if doubtful else words
