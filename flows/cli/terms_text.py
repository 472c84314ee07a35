"""The lines of a table of securities that a run prints for the holdings that lack terms."""

from collections.abc import Iterator, Sequence

from tickvar.messages.language import _


def describe_terms_wanted(lines: Sequence[str]) -> Iterator[str]:
    """The table's lines have no indent, so that they can be pasted as they are."""
    if lines:
        yield "  " + _(
            "To cover the holdings that lack terms, fill in these lines and load them as a CSV "
            "file."
        )
        yield "  " + _(
            "A rate is a fraction, such as 0.025, and a date is written like 2034-05-25. Each "
            "header starts a file of its own."
        )
        yield from lines
