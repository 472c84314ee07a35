"""Is the model passing, was the data clean, is VaR within its limit: each in a few words."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from tickvar.messages import notice, wording
from tickvar.messages.language import N_, _, ngettext
from tickvar.messages.verdicts import verdict_word
from tickvar.report import formats
from tickvar.report.daily.contents import JUDGED_SPAN, PortfolioDay, Risk
from tickvar.report.page import Content, Html, Tone, badge
from tickvar.risk.shipped_constants import ShippedConstants

TESTS = {
    "kupiec": N_("Kupiec"),
    "independence": N_("Independence"),
    "conditional_coverage": N_("Conditional coverage"),
    "duration": N_("Duration"),
    "dynamic_quantile": N_("Dynamic quantile"),
    "expected_shortfall": N_("ES"),
}
ZONES: dict[str, Tone] = {"green": "good", "yellow": "warn", "red": "bad"}
_VERDICTS: dict[str, Tone] = {"fail": "bad", "too early": "plain"}
# Worst first.
STATES: dict[str, tuple[str, Tone]] = {
    "quarantined": (N_("quarantined"), "bad"),
    "missing": (N_("no data"), "bad"),
    "provisional": (N_("ends early"), "warn"),
    "released": (N_("released"), "warn"),
    "warning": (N_("warning"), "warn"),
    "suspended": (N_("suspended"), "warn"),
    "clean": (N_("clean"), "good"),
}


@dataclass(frozen=True)
class Judgement:
    """`word` is in English, and `reason` in the language spoken."""

    word: str
    tone: Tone
    reason: str = ""

    @property
    def badge(self) -> Html:
        return badge(_(self.word), self.tone)


def horizon_name(horizon: str) -> str:
    if horizon in ("1d", "event"):
        return _("Next day") if horizon == "1d" else _("Next refresh time")
    return ngettext("Next minute", "Next {n} minutes", int(horizon.removesuffix("m")))


def span(first: date, last: date) -> str:
    return _("{first} to {last}", first=first, last=last)


def some(names: list[str]) -> str:
    return wording.listed("names", *notice.some(names))


def breach_record(tests: pl.DataFrame) -> str:
    for breaches, steps, level in (
        tests.filter(test="kupiec").select("breaches", "observations", "level").rows()
    ):
        return _(
            "{breaches:,} of {steps:,} ({expected:,.1f} expected)",
            breaches=breaches,
            steps=steps,
            expected=steps * (1 - level),
        )
    return formats.MISSING


def judge_model(tests: pl.DataFrame) -> Judgement:
    """The backtests' own verdict, as on the command line."""
    for row in tests.filter(test="verdict").iter_rows(named=True):
        breaches, steps = row["breaches"], row["observations"]
        word = verdict_word(steps, row["passed"])
        record = _(
            "{breaches} in {forecasts}, {expected:,.1f} expected",
            breaches=breach_count(breaches),
            forecasts=ngettext("{n:,} forecast", "{n:,} forecasts", steps),
            expected=steps * (1 - row["level"]),
        )
        if word == "pass":
            return Judgement(word, "good", _("{record}.", record=record))
        why = row["note"] if word == "fail" else _("too few forecasts to judge")
        return Judgement(word, _VERDICTS[word], _("{record}: {why}.", record=record, why=why))
    return Judgement("untested", "plain", _("No forecast has an outcome yet."))


def breach_count(breaches: int) -> str:
    return ngettext("{n:,} breach", "{n:,} breaches", breaches)


def whole_failure(portfolio: PortfolioDay, risk: Risk) -> Judgement | None:
    """The verdict over the whole backtest, where it fails and the last 250 days do not."""
    own = portfolio.backtests.filter(horizon=risk.horizon, model=risk.model, level=risk.level)
    recent, whole = (judge_model(own.filter(span=span)) for span in (JUDGED_SPAN, "all"))
    return whole if whole.word == "fail" != recent.word else None


def model_badges(portfolio: PortfolioDay, risk: Risk) -> Content:
    """The verdict, and beside it whether the whole backtest fails, and whether it is in sample."""
    badges: list[Content] = [
        judge_model(portfolio.tests(risk.horizon, risk.model, risk.level)).badge
    ]
    if whole_failure(portfolio, risk):
        badges += [" ", badge(_("whole backtest fails"), "bad")]
    if portfolio.in_sample_spans.constants(risk.horizon, risk.model, JUDGED_SPAN):
        badges += [" ", badge(_("in sample"), "warn")]
    return badges


def model_remarks(portfolio: PortfolioDay, risk: Risk) -> list[str]:
    """The sentences that explain the badges beside the verdict."""
    whole = whole_failure(portfolio, risk)
    failure = [_("The whole backtest fails. {reason}", reason=whole.reason)] if whole else []
    seen = portfolio.in_sample_spans.constants(risk.horizon, risk.model, JUDGED_SPAN)
    return [*failure, *in_sample_remarks(seen)]


def in_sample_remarks(seen: Iterable[ShippedConstants]) -> list[str]:
    """A sentence for each set of constants."""
    return [
        _(
            "The shipped constants {name} were measured on days up to {day}, which flatters a "
            "backtest of those days.",
            name=constants.name,
            day=constants.last_day,
        )
        for constants in dict.fromkeys(seen)
    ]


def judge_data(portfolio: PortfolioDay) -> Judgement:
    today = portfolio.quality.cells.filter(trade_date=portfolio.day)
    today = today.with_columns(pl.col("state").fill_null("missing"))
    if today.is_empty():
        return Judgement(N_("unknown"), "plain", _("No holdings are on record."))
    found = [
        (word, tone, some(list(map(portfolio.named, symbols))))
        for state, (word, tone) in STATES.items()
        if state != "clean" and (symbols := today.filter(state=state)["symbol"].to_list())
    ]
    if found:
        reason = " ".join(
            _("{state}: {names}.", state=_(word).capitalize(), names=names)
            for word, _tone, names in found
        )
        return Judgement(*found[0][:2], reason)
    gaps = portfolio.notices.filter(kind="window_gap", severity="warning")
    if gaps.height:
        # One notice with no symbol stands for many holdings.
        named = gaps["symbol"]
        names = _("many holdings") if named.has_nulls() else some(sorted(set(named)))
        reason = _("Clean on the day; the fit window has gaps for {names}.", names=names)
        return Judgement(N_("gaps"), "warn", reason)
    return Judgement("clean", "good", _("Every holding passed every check on the day."))


def judge_run(portfolio: PortfolioDay) -> Judgement:
    if portfolio.stale:
        return Judgement(N_("out of date"), "bad")
    if portfolio.status == "failed":
        return Judgement(N_("failed in part") if portfolio.risks else "failed", "bad")
    tones: dict[str, Tone] = {"completed": "plain", "provisional": "warn", "skipped": "warn"}
    return Judgement(portfolio.status, tones.get(portfolio.status, "bad"))
