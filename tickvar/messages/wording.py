"""Puts a notice's code and arguments into words, in the language spoken."""

from collections.abc import Mapping, Sequence
from string import Formatter
from typing import Any

from tickvar.messages.language import pgettext, series, yuan
from tickvar.messages.retelling import PROSE, STORED, retold
from tickvar.messages.sentences import SENTENCES

# What many holdings have in common, where one line stands for all their notices.
_IN_COMMON = {
    "suspended.held": "have no data on {day} and are held as suspended, with their risk",
    "unlisted": "have no data yet on {day}, and stand-ins carry their risk",
    "locked.limit": "were locked at their limits on {day}, and may not be tradable",
    "locked.no_event": "have no price event, so they are locked or hardly trade",
    "locked.paused": "stood still for a while, and refresh times went on without them",
    "no_return": "have no usable return on {day}",
    "ends_early": "have data that ends before the close on {day}",
    "quality.day": "have data warnings on {day}",
    "replay.no_data": "have no data in the period",
    "replay.away": "were suspended for the whole period",
    "replay.starts": "have no close before the period",
    "replay.suspended": "were suspended for part of the period",
    "replay.early_close": "start from an earlier close than the period's",
    "window_gap.suspended": "were suspended for much of the {kind:forecast} window",
    "missing_data.day": "have no {kind:data} on {day}, so their files are needed",
    "missing_data.day_or_suspended": (
        'have no {kind:data} on {day} (load their files, or set on_missing = "hold")'
    ),
}

# Names for a kind of data, chosen by the format: `{kind:data}`.
_TERMS = {
    "data": {"ticks": "intraday data", "daily": "daily bar"},
    "series": {"ticks": "intraday data", "daily": "daily bars"},
    "forecast": {"ticks": "intraday", "daily": "next-day"},
    "frequency": {"ticks": "intraday", "daily": "daily"},
}


def sentence(code: str, arguments: Mapping[str, Any]) -> str:
    """The words of a code, with its arguments filled in."""
    return _Phrases().vformat(pgettext(STORED, SENTENCES[code]), (), arguments)


def about_holding(symbol: str, share: float, words: str, weight: float | None = None) -> str:
    """A sentence with a holding as its subject. Notices of earlier releases have no `weight`."""
    line = pgettext("stored", "{symbol} ({weight:share} of net assets) {words}")
    if weight is None:
        line = pgettext("stored", "{symbol} ({share:share} of the book) {words}")
    return _Phrases().format(line, symbol=symbol, share=share, weight=weight, words=words)


def about_many(code: str, arguments: Mapping[str, Any], first: str) -> str:
    """One line for many notices of a code. `arguments` has their `symbols` and their size."""
    if code not in _IN_COMMON:
        more = arguments["count"] - 1
        return pgettext("stored", "{words} ({more:,} more like it)", words=first, more=more)
    words = _Phrases().vformat(pgettext(STORED, _IN_COMMON[code]), (), arguments)
    line = pgettext(
        "stored", "{count:,} holdings ({weight:share} of net assets) {words}: {symbols:names}."
    )
    if "weight" not in arguments:
        line = pgettext(
            "stored", "{count:,} holdings ({share:share} of the book) {words}: {symbols:names}."
        )
    return _Phrases().vformat(line, (), {**arguments, "words": words})


def percent(share: float) -> str:
    """A fraction, which is never shown as nothing."""
    if share < 0.0005:
        return pgettext("stored", "under 0.1%")
    return f"{share:.0%}" if share >= 0.0095 else f"{share:.1%}"


class _Phrases(Formatter):
    """Adds `share`, `yuan`, `_TERMS`, and `days`, `names` and `count` for `notice.some`."""

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        """A cause is an argument in English."""
        value = super().get_value(key, args, kwargs)
        return retold(str(value)) if key in PROSE else value

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in _TERMS:
            return pgettext(STORED, _TERMS[format_spec][value])
        if format_spec == "yuan":
            return yuan(value)
        if format_spec in ("share", "count"):
            return percent(value) if format_spec == "share" else f"{value[0]:,}"
        if format_spec in ("days", "names"):
            return listed(format_spec, *value)
        return format(value, format_spec)


def listed(what: str, count: int, *items: str) -> str:
    """`days` or `names` in a few words, from what `notice.some` gives."""
    if count <= 3:
        return series(items)
    if what == "days":
        span = {"count": count, "first": items[0], "last": items[-1]}
        return pgettext("stored", "{count} days from {first} to {last}", **span)
    return pgettext("stored", "{items} and {more:,} more", items=series(items[:3]), more=count - 3)
