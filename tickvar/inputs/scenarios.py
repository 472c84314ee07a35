"""The periods, shocks and trades that a caller gives to `stress` and `what_if`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tickvar.book.changes import Trade
from tickvar.book.typed import ALL, check_shocks, parse_contract, shock_group
from tickvar.errors import ReadError, UsageError
from tickvar.inputs.checks import Doubt
from tickvar.inputs.dates import calendar_named, read_date
from tickvar.inputs.return_table import symbol_of
from tickvar.pipeline.stress import named_periods
from tickvar.settings.stress import BUILT_IN, Period


def read_periods(
    periods: Sequence[Any] | Mapping[str, Any] | None, shocked: bool
) -> dict[str, Period]:
    """By name. With none given, the built-in ones, unless there are shocks."""
    if periods is None:
        return named_periods((), BUILT_IN, shocked)
    if isinstance(periods, Mapping):
        return {str(name): _period(span) for name, span in periods.items()}
    found: dict[str, Period] = {}
    for given in periods if isinstance(periods, list | tuple | set) else [periods]:
        if isinstance(given, str):
            found |= named_periods([given], BUILT_IN, shocked)
        else:
            period = _period(given)
            found[f"{period.start} to {period.end}"] = period
    return found


def read_shocks(shocks: Mapping[str, float] | None, calendar: str | None) -> dict[str, float]:
    """Simple returns by symbol, or under `all`."""
    return check_shocks(_amounts(shocks, "shocks", calendar, words=(ALL,)))


def read_trade(
    weight: Mapping[str, float] | None,
    shares: Mapping[str, float] | None,
    hedge: str | None,
    calendar: str | None,
) -> Trade:
    changes = _amounts(weight, "weight", calendar), _amounts(shares, "shares", calendar)
    trade = Trade(*changes, None if hedge is None else parse_contract(str(hedge)))
    if not trade.symbols:
        raise UsageError("Give the trade as `weight` or `shares`, or name a `hedge`.")
    return trade


def shock_doubts(shocks: Mapping[str, float]) -> Iterator[Doubt]:
    return _likely_percentages("shock", shocks)


def trade_doubts(trade: Trade) -> Iterator[Doubt]:
    return _likely_percentages("trade", trade.weights)


def _likely_percentages(what: str, fractions: Mapping[str, float]) -> Iterator[Doubt]:
    for symbol, fraction in fractions.items():
        if abs(fraction) > 1:
            yield Doubt(
                what,
                f"The {what} for {symbol} is taken as {fraction:+,.0%}. If {fraction:g} is a "
                "percentage, divide it by 100.",
            )


def _period(span: Any) -> Period:
    if isinstance(span, Period):
        return span
    if isinstance(span, Mapping) and span.keys() == {"start", "end"}:
        span = span["start"], span["end"]
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise UsageError(f"{span!r} is no period: write it like ('2015-06-15', '2015-08-26').")
    start, end = read_date(span[0], "A period's start"), read_date(span[1], "A period's end")
    if start > end:
        raise UsageError(f"A period's start, {start}, is after its end, {end}.")
    return Period(start=start, end=end)


def _amounts(
    given: Any, argument: str, calendar: str | None, words: Sequence[str] = ()
) -> dict[str, float]:
    """Finite numbers by symbol, spelt as tickvar spells them. `words` are names of any case."""
    try:
        pairs = [] if given is None else [(str(k), float(v)) for k, v in dict(given).items()]
    except (TypeError, ValueError):
        raise UsageError(f"{argument} maps symbols to numbers.") from None
    market, amounts = calendar_named(calendar), {}
    for name, amount in pairs:
        group = _group(name) if words else None
        symbol = name.lower() if name.lower() in words else group or symbol_of(name, market)
        if not math.isfinite(amount):
            raise UsageError(f"{argument} has {amount} for {name}: give a number.")
        if symbol in amounts:
            raise UsageError(f"{argument} names {symbol} twice, in two spellings: keep one.")
        amounts[symbol] = amount
    return amounts


def _group(name: str) -> str | None:
    try:
        return shock_group(name)
    except ReadError as error:
        raise UsageError(f"Cannot read the shock {name!r}. {error}") from None
