"""The language of what a person reads. Tables, JSON and logs are always in English.

Text is English unless it is made inside `with speaking(settings.language):`. Keep that block
around the making of the text alone, so that nothing translated is stored or logged.

To add a string, write it whole, in English, with named places for its values:

    _("{name} failed on {day}.", name=name, day=day)
    ngettext("{n:,} holding", "{n:,} holdings", count)
    pgettext("zone", "green")    # for a word that translates in more than one way
    N_("suspended")              # marks a constant, which `_` translates where it is used
    phrase("{n} days", n=n)      # for English that is stored, and shown later: see `phrase`

Then give it an entry, with the same places, in a file of `catalogues/zh/`. All the `.po` files
there are merged, and none is compiled. The entry of a phrase has the context `stored`. So do those
of notices and data checks, which need no mark. `tests/tickvar/test_language.py` names each string
that lacks one.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, Literal

Language = Literal["en", "zh"]
CATALOGUES = Path(__file__).parent / "catalogues"

# Each thread and each asynchronous task has its own value, and a new thread starts in English.
_SPOKEN: ContextVar[Language] = ContextVar("language", default="en")


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Text made in this block, by this thread, is in the language."""
    token = _SPOKEN.set(language)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def spoken() -> Language:
    return _SPOKEN.get()


def _(message: str, /, **values: Any) -> str:
    """The message in the language spoken. With no values, its places are left to the caller."""
    return pgettext(None, message, **values)


def pgettext(context: str | None, message: str, /, **values: Any) -> str:
    words = translations(spoken()).get((context, message), message)
    return words.format(**values) if values else words


def ngettext(singular: str, plural: str, n: int, /, **values: Any) -> str:
    """The form that suits the count, which is the place `{n}`. Chinese has only one."""
    english = singular if n == 1 else plural
    return translations(spoken()).get((None, singular), english).format(n=n, **values)


def N_(message: str) -> str:
    """Marks a message for the catalogue, and leaves it in English."""
    return message


def series(items: Iterable[str]) -> str:
    """A list within a sentence, for which Chinese has a comma of its own."""
    return ("、" if spoken() == "zh" else ", ").join(items)


def yuan(amount: float) -> str:
    """`12,345 yuan`; in Chinese `1.23万元`, and from a hundred million `1.23亿元`."""
    if spoken() == "en":
        return f"{amount:z,.0f} yuan"
    # The unit goes by the rounded figure, so that none reads 10,000.00万元.
    if abs(round(amount / 1e4, 2)) >= 1e4:
        return f"{amount / 1e8:,.2f}亿元"
    return f"{amount / 1e4:,.2f}万元" if abs(round(amount)) >= 1e4 else f"{amount:z,.0f}元"


@cache
def translations(language: Language) -> Mapping[tuple[str | None, str], str]:
    """By context and English message; a plural is under its singular."""
    if language == "en":
        return {}
    # Imported late: a command in English need not wait for it.
    from babel.messages.pofile import read_po

    found = {}
    for path in sorted((CATALOGUES / language).glob("*.po")):
        with path.open("rb") as file:
            catalogue = read_po(file, locale=language, abort_invalid=True)
        for entry in catalogue:
            english, words = _first(entry.id), _first(entry.string)
            if english and words and not entry.fuzzy:
                found[entry.context, english] = words
    return found


def _first(forms: str | tuple[str, ...] | list[str] | None) -> str:
    return forms if isinstance(forms, str) else forms[0] if forms else ""
