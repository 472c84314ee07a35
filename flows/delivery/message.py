"""A message, and the care that its words and a reply's words need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

_CUT = "\n... (cut short: see `tickvar status`)"
_REPLY_CHARACTERS = 200


@dataclass(frozen=True)
class Message:
    """`title` and `text` are for people, and `data` is for programs."""

    title: str
    text: str
    data: Mapping[str, Any]
    # The same in each attempt, so that a mail server can tell a repeat from a new letter.
    message_id: str = field(default_factory=lambda: uuid4().hex)

    def fits(self, most_bytes: int) -> bool:
        """Whether a chat service shows all of it."""
        return len(self._chat_text()) <= most_bytes

    def for_chat(self, most_bytes: int) -> str:
        """As one text that fits."""
        whole = self._chat_text()
        if len(whole) <= most_bytes:
            return whole.decode()
        kept = whole[: most_bytes - len(_CUT)].decode(errors="ignore")
        # At a line's end if more than the title is left, and never within a number.
        return kept.rpartition("\n" if kept.count("\n") > 1 else " ")[0] + _CUT

    def _chat_text(self) -> bytes:
        """A full-width bracket cannot begin a mention or a link."""
        return f"{self.title}\n{self.text}".replace("<", "＜").encode(errors="replace")


class Final(str):
    """What went wrong with a message that some recipients have, and must not get again."""


def quoted_reply(words: object, secrets: Iterable[str]) -> str:
    """The start of a reply on one line, less any secret that it echoes."""
    text = str(words)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***")
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(printable.split())[:_REPLY_CHARACTERS]
