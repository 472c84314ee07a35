"""Shocks and trades as a person types them: `600016.SH=-10%`."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

from tickvar.errors import ReadError, UsageError
from tickvar.market.shock_names import CURVES, GROUPS, is_of_yields
from tickvar.market.symbols import SYMBOL, is_future
from tickvar.market.yield_symbols import curve_name
from tickvar.readers.parsing.symbols import SymbolResolver

ALL = "all"
_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+(_\d+)*|\d*\.\d+)")
_BASIS_POINTS = re.compile(r"(.*?)\s*bps?", re.IGNORECASE)


def parse_shocks(texts: Sequence[str], factors: Sequence[str] = ()) -> dict[str, float]:
    """Moves by symbol, under `all`, by one of the `factors`, or by a group such as `vol:SYMBOL`.

    A move is a simple return, but that of a yield is its change, which is typed in basis points.
    """
    words = {word: word for word in (ALL, *factors)} | {f"style:{own}": own for own in factors}

    def shock(name: str, amount: str) -> tuple[str, float]:
        kind, _, industry = (part.strip() for part in name.partition(":"))
        if kind.lower() == "industry" and industry:
            return f"industry:{industry}", _fraction(amount)
        if not (points := _BASIS_POINTS.fullmatch(amount)):
            subject = words.get(name.lower()) or shock_group(name) or _symbol(name)
            if is_of_yields(subject):
                raise ReadError("A yield moves by basis points.")
            return subject, _fraction(amount)
        subject = shock_group(name) or _symbol_or_curve(name)
        if not is_of_yields(subject):
            raise ReadError("Only a yield moves by basis points.")
        return subject, _number(points[1]) / 10_000

    example = "600016.SH=-10%, all=-5%, vol=+50% or GOV=+50bp"
    example += ", and for a factor size=+2% or industry:NAME=-5%" * bool(factors)
    return check_shocks(_pairs(texts, shock, example))


def shock_group(name: str) -> str | None:
    """As `shock_names` spells it, if it names one of the `GROUPS`. Raises ReadError."""
    group, _, member = (part.strip() for part in name.partition(":"))
    if (group := group.lower()) not in GROUPS:
        return None
    if not member:
        return group
    return f"{group}:{curve_name(member) if group == CURVES else _symbol(member)}"


def check_shocks(shocks: dict[str, float]) -> dict[str, float]:
    for symbol, shock in shocks.items():
        if shock < -1:
            raise UsageError(f"A price cannot fall by more than 100%: {symbol} has {shock:.0%}.")
    return shocks


def parse_weights(texts: Sequence[str]) -> dict[str, float]:
    return _pairs(
        texts,
        lambda name, amount: (_symbol(name), _fraction(amount)),
        "600016.SH=+10% or 600016.SH=-0.1",
    )


def parse_shares(texts: Sequence[str]) -> dict[str, float]:
    return _pairs(texts, lambda name, amount: (_symbol(name), _number(amount)), "600016.SH=+5000")


def parse_contract(text: str) -> str:
    """The symbol of a futures contract."""
    with suppress(ReadError):
        if is_future(symbol := _symbol(unicodedata.normalize("NFKC", text).strip())):
            return symbol
    raise UsageError(f"{text!r} is no futures contract: write it like IC2009.CFX.")


def _pairs(
    texts: Sequence[str], read: Callable[[str, str], tuple[str, float]], example: str
) -> dict[str, float]:
    amounts = {}
    for text in texts:
        plain = unicodedata.normalize("NFKC", text).replace("−", "-")
        name, _, amount = (part.strip() for part in plain.partition("="))
        try:
            key, value = read(name, amount)
        except ReadError as error:
            raise UsageError(f"Cannot read {text!r}. {error} Write it like {example}.") from None
        if key in amounts:
            raise UsageError(f"{key} is given twice: keep one.")
        amounts[key] = value
    return amounts


def _symbol_or_curve(text: str) -> str:
    try:
        return _symbol(text)
    except ReadError:
        return f"{CURVES}:{curve_name(text)}"


def _symbol(text: str) -> str:
    if SYMBOL.fullmatch(text.upper()):
        return text.upper()
    try:
        return SymbolResolver(given_market=None, only_shares=True).resolve(text)
    except ReadError:
        raise ReadError(f"{text!r} is no symbol.") from None


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", ""))):
        raise ReadError(f"{text!r} is not a number.")
    return number


def _fraction(text: str) -> float:
    if text.endswith("%"):
        return _number(text[:-1].strip()) / 100
    if abs(fraction := _number(text)) >= 1:
        raise ReadError(f"{text} could mean {text}% or {fraction:.0%}: add a percent sign.")
    return fraction
