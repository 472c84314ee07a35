"""Errors meant for people: one sentence with the cause and, where there is one, the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class TickvarError(Exception):
    """A file, day or model failed. The command line prints it and exits with status 1."""


class UsageError(TickvarError, ValueError):
    """Wrong arguments or settings. The command line exits with status 2."""


class ReadError(TickvarError, ValueError):
    """A file that cannot be read with certainty."""


class FitError(TickvarError, ValueError):
    """A sample that a model cannot be fitted to."""


class WarehouseError(TickvarError):
    """A warehouse that cannot be opened or written."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest known one, or all of them."""
    choices = list(known)
    nearest = get_close_matches(name, choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}."
