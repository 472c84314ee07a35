"""Text that remembers its code and arguments, so that it can be worded again in another language.

A `Phrase` is a `str`: tables, logs and JSON get its English, and `told` gives it in the language
spoken. Any operation on strings makes a plain one, which stays English, so phrases are put together
with `joined`, with `clause`, or as arguments of another. A fixed sentence is its own code.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

from tickvar.messages import wording
from tickvar.messages.language import pgettext, speaking, spoken

# Arguments that hold prose, in which a plain string may be a fixed sentence of the catalogue.
PROSE = ("cause", "problems", "words", "member", "note")
_JOINED, _CLAUSE = "joined", "clause"
_CHINESE_JOINTS = {"; ": "；", ": ": "：", ", ": "、"}
# What another release stored may have other arguments than this one's sentence asks for.
_OF_ANOTHER_RELEASE = (LookupError, TypeError, ValueError)


class Phrase(str):
    """`code` is that of a notice, or else an English sentence with places for the `arguments`.

    Those are plain values, other phrases, and lists of either.
    """

    arguments: Mapping[str, Any]
    _code: str

    def __new__(cls, text: str, code: str, arguments: Mapping[str, Any]) -> Self:
        made = super().__new__(cls, text)
        made._code, made.arguments = code, arguments
        return made

    @classmethod
    def of(cls, code: str, arguments: Mapping[str, Any]) -> "Phrase":
        """Its text is English in any language, since it may enter a table or a fingerprint."""
        if spoken() == "en":
            return Phrase(_worded(code, arguments), code, arguments)
        with speaking("en"):
            return cls.of(code, arguments)

    @property
    def code(self) -> str:
        return self._code

    def __str__(self) -> str:
        """Itself, so that `str(error)` keeps the phrase that the error was raised with."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Phrase, (str.__str__(self), self.code, self.arguments)


def phrase(sentence: str, /, **arguments: Any) -> Phrase:
    """Write the sentence whole, and give it an entry with the context `stored` in the catalogue."""
    return Phrase.of(sentence, arguments)


def joined(joint: str, parts: Iterable[str]) -> str:
    """As `joint.join` of those that are not empty, but each part can still be told."""
    kept = [part for part in parts if part]
    return Phrase.of(_JOINED, {"joint": joint, "parts": kept}) if kept[1:] else next(iter(kept), "")


def parts_of(text: str) -> list[str]:
    """Those that were `joined` to make it."""
    if isinstance(text, Phrase) and text.code == _JOINED:
        return list(text.arguments["parts"])
    return [text]


def clause(sentence: str) -> Phrase:
    """Less its full stop, to stand within another."""
    return Phrase.of(_CLAUSE, {"words": sentence})


def told(text: str) -> str:
    """In the language spoken. Text with no code, such as the cause of a crash, stays as it is."""
    if spoken() == "en":
        return text
    if isinstance(text, Phrase):
        with suppress(*_OF_ANOTHER_RELEASE):
            return _worded(text.code, text.arguments)
    return pgettext(wording.STORED, text)


class Phrasebook(dict[str, Phrase]):
    """Phrases by their English, for text that has been through a table or a frame."""

    @classmethod
    def of(cls, values: Iterable[object]) -> "Phrasebook":
        """Of the phrases among the values, and those within them."""
        return cls((found, found) for value in values for found in _phrases_in(value))

    def find(self, text: str) -> str:
        """Its phrase, or else the text itself."""
        return self.get(text, text)


def dumps(text: str) -> str:
    """The one JSON form: `{"code": ..., "arguments": {...}}` for a phrase, at any depth."""
    return json.dumps(_form_of(text), separators=(",", ":"), default=_plain)


def loads(form: str) -> str:
    """The text that `dumps` was given. Raises ValueError if it cannot be worded."""
    try:
        return _from_form(json.loads(form))
    except _OF_ANOTHER_RELEASE as error:
        raise ValueError(f"{form} is no phrase of this release.") from error


def _form_of(value: Any) -> Any:
    """With each phrase as a dictionary. Anything else stays as it is."""
    if isinstance(value, Phrase):
        arguments = {name: _form_of(item) for name, item in value.arguments.items()}
        return {"code": value.code, "arguments": arguments}
    return list(map(_form_of, value)) if isinstance(value, list | tuple) else value


def _from_form(value: Any) -> Any:
    """What `_form_of` was given, with lists for its tuples."""
    if isinstance(value, dict) and value.keys() == {"code", "arguments"}:
        arguments = {name: _from_form(item) for name, item in value["arguments"].items()}
        return Phrase.of(value["code"], arguments)
    return list(map(_from_form, value)) if isinstance(value, list) else value


def _worded(code: str, arguments: Mapping[str, Any]) -> str:
    if code == _JOINED:
        return _in_a_row(arguments["joint"], list(map(told, arguments["parts"])))
    if code == _CLAUSE:
        return told(arguments["words"]).rstrip(".。")
    if spoken() != "en":
        arguments = {
            name: told(str(value)) if name in PROSE or isinstance(value, Phrase) else value
            for name, value in arguments.items()
        }
    return wording.filled(code, arguments)


def _in_a_row(joint: str, parts: list[str]) -> str:
    """Chinese has marks of its own, and no space after a sentence."""
    if spoken() == "en":
        return joint.join(parts)
    if joint == " ":
        return "".join(part + " " * part[-1:].isascii() for part in parts).rstrip()
    return _CHINESE_JOINTS.get(joint, joint).join(parts)


def _phrases_in(value: object) -> Iterator[Phrase]:
    if isinstance(value, Phrase):
        yield value
        value = list(value.arguments.values())
    for item in value if isinstance(value, list | tuple) else ():
        yield from _phrases_in(item)


def _plain(value: Any) -> Any:
    """A number of NumPy's as Python's; a date or a path as text."""
    return value.item() if hasattr(value, "item") else str(value)
