"""A notice is a code with arguments. It is put into words only where a person reads it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from tickvar.errors import TickvarError
from tickvar.messages import wording
from tickvar.messages.phrase import Phrase, joined, phrase, told

Severity = Literal["error", "warning", "note"]
_MOST_ALIKE = 3
_LEAST_SHARE_TOLD = 0.01


@dataclass(frozen=True)
class Notice:
    """A finding about a forecast or its data. An error means that a forecast is missing.

    `code` is a key of `SENTENCES`, and `arguments` are phrases or plain values that JSON can hold.
    With a `symbol`, it is about that holding, which is `share` of the gross exposure. Tables
    store that share, and sentences give the holding's `weight`.
    """

    severity: Severity
    code: str
    arguments: tuple[tuple[str, Any], ...] = ()
    horizon: str | None = None
    model: str | None = None
    symbol: str | None = None
    share: float | None = None

    @property
    def kind(self) -> str:
        """The family of the code, as `run_notices.kind` has it."""
        return self.code.partition(".")[0]

    @property
    def weight(self) -> float | None:
        """The size of what it is about, long or short, as a fraction of net assets."""
        return dict(self.arguments).get("weight")

    def about(self, symbol: str, share: float, weight: float) -> "Notice":
        """The same finding, with a holding as its subject."""
        arguments = dict(self.arguments) | {"weight": abs(weight)}
        return replace(self, arguments=tuple(arguments.items()), symbol=symbol, share=share)

    @property
    def words(self) -> str:
        """The sentence, less the holding that is its subject. In English, it is a phrase."""
        subject = {"horizon": self.horizon, "model": self.model, "share": self.share}
        return told(Phrase.of(self.code, subject | dict(self.arguments)))

    @property
    def message(self) -> str:
        if self.symbol is None:
            return self.words
        return told(about_holding(self.symbol, self.share or 0.0, self.words, self.weight))


class NoticeError(TickvarError):
    """An error whose causes are notices, so that a run can store them as they are."""

    def __init__(self, *notices: Notice) -> None:
        super().__init__(*notices)
        self.notices = notices

    def __str__(self) -> str:
        return joined(" ", (found.message for found in self.notices))


def notice(
    severity: Severity,
    code: str,
    *,
    horizon: str | None = None,
    model: str | None = None,
    symbol: str | None = None,
    share: float | None = None,
    **arguments: Any,
) -> Notice:
    """A notice from keyword arguments. Dates become text."""
    plain = tuple((k, str(v) if isinstance(v, date) else v) for k, v in arguments.items())
    return Notice(severity, code, plain, horizon, model, symbol, share)


def failure(error: Exception, horizon: str | None = None, model: str | None = None) -> Notice:
    """The notice of an exception. One that is no TickvarError is a crash, which a run retries."""
    where = " ".join(word for word in (horizon, model) if word)
    code = "fit_failed" if isinstance(error, TickvarError) else "crashed"
    cause = {"where": where, "type": type(error).__name__, "cause": str(error)}
    return Notice("error", code, tuple(cause.items()), horizon, model)


def some(items: Sequence[Any] | np.ndarray) -> tuple[Any, ...]:
    """A long list of days or symbols as one argument: its length, first three and last."""
    return len(items), *map(str, items[:3]), *map(str, items[3:][-1:])


def run_message(notices: Iterable[Notice]) -> str:
    """What a person must know of a run: errors first, and one line for each kind of finding."""
    shown = sorted(filter(_is_news, notices), key=lambda found: found.severity != "error")
    return joined("\n", by_exception(shown))


def by_exception(notices: Iterable[Notice]) -> list[str]:
    """Their messages, with one line for any that more than a few holdings share."""
    alike: dict[tuple[object, ...], list[Notice]] = defaultdict(list)
    for found in notices:
        alike[found.code, found.severity, dict(found.arguments).get("kind")].append(found)
    lines = []
    for group in alike.values():
        if len(group) <= _MOST_ALIKE or group[0].kind in ("fit_failed", "crashed"):
            lines += [found.message for found in group]
            continue
        group.sort(key=lambda found: -(found.share or 0))
        whole = {
            "count": len(group),
            "share": sum(found.share or 0 for found in group),
            "symbols": some([found.symbol for found in group]),
        }
        first = group[0]
        if first.weight is not None:
            whole["weight"] = sum(found.weight or 0 for found in group)
        lines.append(told(_about_many(first.code, dict(first.arguments) | whole, first.message)))
    return list(dict.fromkeys(lines))


def about_holding(symbol: str, share: float, words: str, weight: float | None = None) -> str:
    """A sentence with a holding as its subject. Notices of earlier releases have no `weight`."""
    subject = {"symbol": symbol, "words": words}
    if weight is None:
        return phrase("{symbol} ({share:share} of the book) {words}", share=share, **subject)
    return phrase("{symbol} ({weight:share} of net assets) {words}", weight=weight, **subject)


def _about_many(code: str, arguments: Mapping[str, Any], first: str) -> str:
    """One line for many notices of a code. `arguments` has their `symbols` and their size."""
    if code not in wording.IN_COMMON:
        return phrase("{words} ({more:,} more like it)", words=first, more=arguments["count"] - 1)
    whole = {**arguments, "words": Phrase.of(wording.IN_COMMON[code], arguments)}
    if "weight" not in arguments:
        return phrase(
            "{count:,} holdings ({share:share} of the book) {words}: {symbols:names}.", **whole
        )
    return phrase(
        "{count:,} holdings ({weight:share} of net assets) {words}: {symbols:names}.", **whole
    )


def _is_news(found: Notice) -> bool:
    if found.kind == "stand_in":
        return (found.share or 0) >= _LEAST_SHARE_TOLD
    return found.severity != "note" or found.kind in ("skipped", "short_window")
