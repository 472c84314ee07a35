"""Puts a code and its arguments into words, in the language spoken."""

from collections.abc import Mapping
from string import Formatter
from typing import Any

from tickvar.messages.language import pgettext, series, yuan
from tickvar.messages.sentences import SENTENCES

# The catalogue's context for English that tables can hold.
STORED = "stored"

# What many holdings have in common, where one line stands for all their notices.
IN_COMMON = {
    "suspended.held": "have no data on {day} and are held as suspended, with their risk",
    "unlisted": "have no data yet on {day}, and stand-ins carry their risk",
    "locked.limit": "were locked at their limits on {day}, and may not be tradable",
    "locked.no_event": "have no price event, so they are locked or hardly trade",
    "locked.paused": "stood still for a while, and refresh times went on without them",
    "no_return": "have no usable return on {day}",
    "ends_early": "have data that ends before the close on {day}",
    "quality.day": "have data warnings on {day}",
    "convertible.no_terms": (
        "are convertibles with no known stock, and are modelled on their own past returns (load "
        "their terms)"
    ),
    "convertible.no_stock": (
        "are convertibles that are modelled on their own past returns (load their stocks' daily "
        "bars)"
    ),
    "convertible.no_value": (
        "are convertibles that are modelled on their own past returns (load their conversion "
        "values)"
    ),
    "convertible.old_price": "are convertibles with no new price, and are carried at their last",
    "convertible.worked_out": (
        "are convertibles whose conversion value is worked out from a conversion price (check that "
        "it is still in force)"
    ),
    "convertible.near_call": (
        "are convertibles near a forced call, which would take away their high premium"
    ),
    "convertible.below_floor": "are convertibles that are priced below their bond floor",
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


def filled(code: str, arguments: Mapping[str, Any]) -> str:
    """The words of a notice's code, or of an English sentence, with the arguments in their places.

    The one place with no name, as a data check has, takes `observed`.
    """
    sentence = pgettext(STORED, SENTENCES.get(code, code))
    return _Formats().vformat(sentence, (arguments.get("observed"),), arguments)


def percent(share: float) -> str:
    """A fraction, which is never shown as nothing."""
    if share < 0.0005:
        return pgettext("stored", "under 0.1%")
    return f"{share:.0%}" if share >= 0.0095 else f"{share:.1%}"


class _Formats(Formatter):
    """Adds `share`, `yuan`, `_TERMS`, and `days`, `names` and `count` for `notice.some`."""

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
