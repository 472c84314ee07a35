"""A portfolio's use of its limits and its sign-offs, in its card and in the table of the firm."""

from tickvar.limits.checks import WORST_FIRST, Check
from tickvar.limits.words import amount, cautions, remarks, signed, status_word, title
from tickvar.messages.language import _
from tickvar.messages.phrase import told
from tickvar.report import formats
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.page import Content, Html, Tone, badge, callout, element, note, table_of

_TONES: dict[str, Tone] = {"breach": "bad", "unknown": "warn", "warning": "warn", "ok": "good"}
_LISTED = 20


def worst_first(portfolio: PortfolioDay) -> tuple[int, float]:
    """A key to sort by. Limits that were not checked rank as unknown, and no limits come last."""
    ranks = [check.rank for check in portfolio.limits.checks[:1]]
    if portfolio.limits.outdated:
        ranks.append((WORST_FIRST.index("unknown"), 0.0))
    return min(ranks, default=(len(WORST_FIRST), 0.0))


def worst_limit(portfolio: PortfolioDay) -> Content:
    """The limit that is used most, and how many others need a look."""
    limits = portfolio.limits
    if not limits.checks:
        unchecked = element("span", badge(_("not checked"), "warn"), class_="use")
        return unchecked if limits.outdated else formats.MISSING
    worst, others = limits.checks[0], len(limits.having("breach", "unknown", "warning")[1:])
    more = _(" (and {n:,} more)", n=others) if others else ""
    words = element("small", told(title(worst)), more)
    return element("span", _badge(worst), " ", _use(worst), " ", words, class_="use")


def record_flags(portfolio: PortfolioDay) -> list[Html]:
    """Whether the day is signed, and whether its limits have moved."""
    limits, flags = portfolio.limits, []
    if limits.overtaken:
        flags.append(badge(_("earlier breach"), "warn"))
    if limits.outdated and limits.checks:
        flags.append(badge(_("limits changed"), "warn"))
    for newest in portfolio.sign_offs[-1:]:
        superseded = badge(_("sign-off superseded"), "bad")
        flags.append(superseded if newest.superseded else badge(_("signed"), "good"))
    return flags


def record_callouts(portfolio: PortfolioDay) -> list[Html]:
    """The day's sign-offs, and what its newest checks alone would not show."""
    found = [callout("warn", words) for words in cautions(portfolio.limits)]
    for own in portfolio.sign_offs:
        unresolved = portfolio.sign_offs[-1].superseded
        found.append(callout("bad" if unresolved else "plain", signed(own)))
    if portfolio.sign_offs:
        found.append(
            note(_("A sign-off is a record and not authentication: the name is not verified."))
        )
    return found


def limits_table(portfolio: PortfolioDay) -> Html | None:
    if not (checks := portfolio.limits.checks):
        return None
    headings = [element("h3", _("Limits")), "", _("Figure"), _("Bound"), _("Used")]
    rows: list[list[Content]] = [
        [
            [told(title(check)), _level(portfolio, check), element("small", told(remarks(check)))],
            _badge(check),
            amount(check, check.value),
            amount(check, check.bound),
            _use(check),
        ]
        for check in checks[:_LISTED]
    ]
    cut = _("The first {shown:,} of {rows:,} rows.", shown=_LISTED, rows=len(checks))
    table = table_of(headings, rows, numbers={2, 3, 4}, minor={4})
    return element("div", table, note(cut) if len(checks) > _LISTED else None, class_="limits")


def _level(portfolio: PortfolioDay, check: Check) -> str:
    """VaR and ES are bounded at the highest level, which need not be that of the large figures."""
    levels = [risk.level for risk in portfolio.risks if risk.horizon == check.subject]
    bounded = check.name in ("var", "es") and levels
    return _(", ") + formats.level(max(levels)) if bounded else ""


def _badge(check: Check) -> Html:
    return badge(status_word(check.status), _TONES[check.status])


def _use(check: Check) -> str:
    """A figure that cannot be judged uses an unknown part of its limit, and a gain uses none."""
    return "" if check.use is None or check.status == "unknown" else f"{max(check.use, 0):.0%}"
