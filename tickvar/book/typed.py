"""Shocks and trades as a person types them: `600016.SH=-10%`."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

from tickvar.errors import ReadError, UsageError
from tickvar.market.symbols import is_future
from tickvar.readers.parsing.symbols import SymbolResolver

ALL = "all"
_NUMBER = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d+(_\d+)*|\d*\.\d+)")


def parse_shocks(texts: Sequence[str], factors: Sequence[str] = ()) -> dict[str, float]:
    """Simple returns by symbol, under `all`, by one of the `factors`, or by `industry:NAME`."""
    words = {word: word for word in (ALL, *factors)} | {f"style:{own}": own for own in factors}

    def subject(name: str) -> str:
        kind, _, industry = (part.strip() for part in name.partition(":"))
        if kind.lower() == "industry" and industry:
            return f"industry:{industry}"
        return words.get(name.lower()) or _symbol(name)

    example = "600016.SH=-10% or all=-5%" + ", size=+2% or industry:NAME=-5%" * bool(factors)
    return check_shocks(_pairs(texts, _fraction, example, subject))


def check_shocks(shocks: dict[str, float]) -> dict[str, float]:
    for symbol, shock in shocks.items():
        if shock < -1:
            raise UsageError(f"A price cannot fall by more than 100%: {symbol} has {shock:.0%}.")
    return shocks


def parse_weights(texts: Sequence[str]) -> dict[str, float]:
    return _pairs(texts, _fraction, "600016.SH=+10% or 600016.SH=-0.1")


def parse_shares(texts: Sequence[str]) -> dict[str, float]:
    return _pairs(texts, _number, "600016.SH=+5000")


def parse_contract(text: str) -> str:
    """The symbol of a futures contract."""
    with suppress(ReadError):
        if is_future(symbol := _symbol(unicodedata.normalize("NFKC", text).strip())):
            return symbol
    raise UsageError(f"{text!r} is no futures contract: write it like IC2009.CFX.")


def _pairs(
    texts: Sequence[str],
    amount_of: Callable[[str], float],
    example: str,
    subject: Callable[[str], str] | None = None,
) -> dict[str, float]:
    amounts = {}
    for text in texts:
        plain = unicodedata.normalize("NFKC", text).replace("−", "-")
        name, _, amount = (part.strip() for part in plain.partition("="))
        try:
            key = (subject or _symbol)(name)
            value = amount_of(amount)
        except ReadError as error:
            raise UsageError(f"Cannot read {text!r}. {error} Write it like {example}.") from None
        if key in amounts:
            raise UsageError(f"{key} is given twice: keep one.")
        amounts[key] = value
    return amounts


def _symbol(text: str) -> str:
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
