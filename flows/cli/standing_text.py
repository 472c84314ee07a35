"""A portfolio's standing as text, for `run`, `backfill` and `status`."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from unicodedata import east_asian_width

from flows.cli.factor_text import describe_factors
from flows.cli.limit_text import describe_limits
from flows.cli.whole_fund_text import describe_breakdown
from tickvar.messages.language import _, series, yuan
from tickvar.messages.notice import some
from tickvar.messages.phrase import clause, told
from tickvar.messages.wording import listed
from warehouse.standing import Drivers, Risk, Standing

_MESSAGES_SHOWN = 8


def describe_standing(standing: Standing) -> str:
    """In the language spoken."""
    lines = [heading(standing), *(f"  ! {words}" for words in _warnings(standing))]
    for _horizon, group in groupby(standing.risks, lambda risk: risk.horizon):
        risks = list(group)
        lines.append(f"  {_title(risks[0])}" + _(", partial") * risks[0].partial)
        lines += [f"    {row}" for row in aligned([_cells(risk) for risk in risks])]
        lines += [f"  ! {words}" for risk in risks for words in describe_whole_failure(risk)]
        lines += [f"    {words}" for words in _calendar(risks[0], standing.drivers)]
        if risks[0].tested_to and risks[0].tested_to > standing.day:
            lines.append("    " + _("The backtest runs to {day}.", day=risks[0].tested_to))
        lines += [
            "  ! " + _("VaR is above its limit of {limit:.3%}.", limit=risk.limit)
            for risk in risks
            if risk.over_limit and not standing.limits.breaches_var(risk.horizon)
        ]
    lines += [f"  {words}" for words in describe_limits(standing)]
    lines += [f"  {words}" for words in _drivers(standing.drivers)]
    if standing.drivers:
        split = describe_breakdown(standing.drivers.breakdown, standing.risks[0].var)
        lines += [f"  {words}" for words in split]
    return "\n".join(lines)


def heading(standing: Standing) -> str:
    return _(
        "{name}, {day}: {status}",
        name=standing.portfolio,
        day=standing.day,
        status=_(standing.status),
    )


def describe_open_days(standing: Standing) -> str:
    """Names the next-day forecasts that have dropped out of the backtest."""
    return _(
        "The next-day forecast for {days} has no outcome, so it is in no backtest: a holding's "
        "return on that day is missing, quarantined or unusable.",
        days=listed("days", *some(standing.open_days)),
    )


def describe_whole_failure(risk: Risk) -> Iterator[str]:
    """A sentence if the whole backtest fails, which the verdict on 250 days would hide."""
    if whole := risk.whole_failure:
        yield _(
            "At {level:g}%, the whole backtest fails with {breaches:,} breaches in {steps:,}, "
            "expected {expected:.1f}: {why}.",
            level=risk.level * 100,
            breaches=whole.breaches,
            steps=whole.observations,
            expected=whole.observations * (1 - risk.level),
            why=told(whole.reason),
        )


def loss_text(loss: float, amount: float | None) -> str:
    return f"{loss:.3%}" + ("" if amount is None else f" ({yuan(amount)})")


def aligned(rows: Sequence[Sequence[str]], figures: bool = False) -> list[str]:
    """Cells in columns. A Chinese character takes the room of two letters.

    With `figures`, every column but the first is aligned to the right.
    """

    def width(cell: str) -> int:
        return sum(1 + (east_asian_width(letter) in "WF") for letter in cell)

    def padded(column: int, cell: str) -> str:
        spaces = " " * (widths[column] - width(cell))
        return spaces + cell if figures and column else cell + spaces

    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in rows]


def _warnings(standing: Standing) -> Iterator[str]:
    messages = told(standing.message).splitlines()
    yield from messages[:_MESSAGES_SHOWN]
    if (more := len(messages) - _MESSAGES_SHOWN) > 0:
        yield _("... and {n:,} more: see `{table}`.", n=more, table="run_notices")
    if stale := standing.stale_days:
        command = f"tickvar backfill --start {stale[0]} --end {stale[-1]}"
        words = _("Data has changed under {n} stored day(s): run `{command}`.")
        yield words.format(n=len(stale), command=command)
    if standing.stale and standing.day not in stale:
        yield _("These figures are out of date: {cause}.", cause=told(clause(standing.stale)))
    if standing.open_days:
        yield describe_open_days(standing)


def _calendar(risk: Risk, drivers: Drivers | None) -> Iterator[str]:
    """Nothing between two ordinary nights."""
    if (factor := risk.calendar_factor) is None:
        return
    if factor != 1:
        yield _(
            "The calendar multiplies VaR at {level:g}% by {factor:.2f}. Before an ordinary night "
            "it would be {var:.3%}.",
            level=risk.level * 100,
            factor=factor,
            var=risk.var / factor,
        )
    if change := drivers and drivers.change:
        yield _(
            "Since {day}, the calendar has changed VaR at {level:g}% by {calendar}, and the market "
            "by {market}.",
            day=change.since,
            level=change.level * 100,
            calendar=_signed(change.calendar, change.calendar_yuan),
            market=_signed(change.market, change.market_yuan),
        )


def _signed(fraction: float | None, amount: float | None) -> str:
    if amount is None:
        return _("{points:+.3f} points", points=100 * (fraction or 0.0))
    return ("-" if amount < 0 else "+") + yuan(abs(amount))


def _drivers(drivers: Drivers | None) -> Iterator[str]:
    if drivers and drivers.factors:
        yield from describe_factors(drivers.factors)
    if drivers and drivers.industries:
        parts = series(f"{industry} {part:.0%}" for industry, part in drivers.industries)
        yield _("Largest industries in VaR: {parts}.", parts=parts)


def _title(risk: Risk) -> str:
    if risk.horizon == "1d":
        return _("Next day ({day}), {model}", day=risk.trade_date, model=risk.model)
    what = _("Next {horizon}", horizon=risk.horizon)
    if risk.horizon == "event":
        what = _("Next refresh time")
        if risk.expected_seconds:
            what += _(" (expected in {seconds:.0f} s)", seconds=risk.expected_seconds)
    return _(
        "{what}, as of {time:%H:%M:%S}, {model}", what=what, time=risk.made_at, model=risk.model
    )


def _cells(risk: Risk) -> list[str]:
    cells = [
        f"{risk.level * 100:g}%",
        _("VaR {loss}", loss=loss_text(risk.var, risk.var_yuan)),
        _("ES {loss}", loss=loss_text(risk.es, risk.es_yuan)),
    ]
    if not risk.observations:
        return [*cells, _("no outcome to backtest yet")]
    verdict = [_(risk.verdict) + (f" ({told(risk.verdict_reason)})" if risk.verdict_reason else "")]
    verdict += [_("in sample")] * risk.in_sample
    verdict += [_("{zone} zone", zone=_(risk.traffic_light))] if risk.traffic_light else []
    record = _(
        "breached {breaches} of {steps:,}, expected {expected:.1f}: {verdict}",
        breaches=risk.breaches,
        steps=risk.observations,
        expected=risk.observations * (1 - risk.level),
        verdict=_(", ").join(verdict),
    )
    return [*cells, record]
