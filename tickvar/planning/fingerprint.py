"""The one fingerprint: a stored result is stale exactly when this has changed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tickvar.book.holdings import Book
from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.messages.notice import Notice
from tickvar.messages.phrase import phrase
from tickvar.settings.portfolio import Portfolio


@dataclass(frozen=True)
class Fingerprint:
    """Hashes of all that a result depends on. In parts, so that a change can be put into words."""

    data: str
    holdings: str
    settings: str
    version: int = MODEL_VERSION

    def __str__(self) -> str:
        return digest(self)

    def changes_from(self, old: "Fingerprint") -> Iterator[str]:
        """In words, but for a change of data, which only the planner can name."""
        if self.version != old.version:
            versions = {"old": old.version, "new": self.version}
            yield phrase("the model version changed from {old} to {new}", **versions)
            return  # Another version may hash the same things differently.
        if self.settings != old.settings:
            yield phrase("the settings changed")
        if self.holdings != old.holdings:
            yield phrase("the holdings changed")


def findings_digest(notices: Iterable[Notice]) -> str:
    """A finding can turn on more than the cells read: on whether the market has closed, say."""
    of_the_book = ("positions", "uncovered")
    found = ((n.kind, n.symbol, n.arguments if n.kind in of_the_book else ()) for n in notices)
    return digest(repr(list(found)))


def holdings_digest(books: Iterable[Book]) -> str:
    return digest(*map(_book_digest, books))


def _book_digest(book: Book) -> tuple[object, ...]:
    """Hashing thousands of positions one by one is slow, and a plain one is only its weight."""
    held = (" ".join(book.symbols), book.exposures) if book.plain else book.positions
    return held, book.value, book.uncovered


def settings_digest(portfolio: Portfolio, *frequencies: str) -> str:
    """Of the settings that bear on numbers. Defaults are left out, so a new key stales nothing."""
    bearing = {"levels", "on_missing", "proxy", *(frequencies or ("intraday", "daily"))}
    return digest(portfolio.model_dump_json(include=bearing, exclude_defaults=True))
