"""The day's VaR as a message, for those who read a chat group or their mail."""

from collections.abc import Iterator

from flows.cli.standing_text import heading, loss_text
from flows.delivery.message import Message
from flows.summary import RunSummary
from tickvar.limits.words import sentence
from tickvar.messages.language import _, ngettext, speaking
from tickvar.messages.phrase import told
from warehouse.standing import Standing

_BREACHES_NAMED = 3


def daily_message(summary: RunSummary) -> Message | None:
    """Of the portfolios whose newest day this run computed, so that no number is sent twice."""
    fresh = [s for s in summary.standings if (s.portfolio, s.day) in summary.computed]
    if not fresh:
        return None
    fields = (
        *("horizon", "model", "level", "trade_date", "var", "es", "var_yuan", "es_yuan"),
        *("partial", "partial_reason"),
    )
    rows = [
        {"portfolio": standing.portfolio, "status": standing.status}
        | {field: getattr(risk, field) for field in fields}
        for standing in fresh
        for risk in standing.risks
    ]
    with speaking(summary.language):
        title = _("tickvar VaR, {day}", day=max(standing.day for standing in fresh))
        text = "\n".join(line for standing in fresh for line in _lines(standing))
    return Message(title, text, {"events": [], "var": rows})


def _lines(standing: Standing) -> Iterator[str]:
    count = len(standing.message.splitlines())
    notes = ngettext(
        ", with {n} message: see the report", ", with {n} messages: see the report", count
    )
    yield heading(standing) + (notes if count else "")
    yield from (f"  {told(reason)}" for reason in standing.partial_reasons)
    breaches = standing.limits.having("breach")
    yield from (f"  {told(sentence(check))}" for check in breaches[:_BREACHES_NAMED])
    if (more := len(breaches) - _BREACHES_NAMED) > 0:
        yield "  " + _("... and {n:,} more", n=more)
    if not standing.risks:
        yield "  " + _("no VaR")
    for risk in standing.risks:
        figures = _(
            "{horizon} {level:g}% for {day}: VaR {var}, ES {es}",
            horizon=risk.horizon,
            level=risk.level * 100,
            day=risk.trade_date,
            var=loss_text(risk.var, risk.var_yuan),
            es=loss_text(risk.es, risk.es_yuan),
        )
        over, red = _(", ABOVE ITS LIMIT"), _(", RED ZONE")
        figures += _(", partial") * risk.partial
        yield f"  {figures}{over * risk.over_limit}{red * (risk.traffic_light == 'red')}"
