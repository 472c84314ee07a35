"""The books of portfolios that are made from others: a fund less its benchmark, and a total."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from tickvar.book.holdings import Book, Books
from tickvar.book.partial import LeftOut, Uncovered
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.messages.notice import Notice, NoticeError, notice, some
from tickvar.positions.protocol import Position
from tickvar.settings.portfolio import Portfolio


@dataclass(frozen=True)
class Part:
    """A portfolio that goes into another. Nothing is known of its book before `first_day`."""

    name: str
    books: Books
    first_day: date = date.min

    def on(self, day: date) -> Book:
        """Raises a NoticeError that names the portfolio."""
        try:
            return self.books.on(day)
        except NoticeError as error:
            raise NoticeError(no_figure(self.name, error.notices)) from None


def no_figure(name: str, notices: Sequence[Notice]) -> Notice:
    """Says that a portfolio lacks the figure of one of its parts, from that part's own notices."""
    for found in (found for found in notices if found.severity == "error"):
        return notice("error", "part_failed", name=name, cause=found.message)
    for found in (found for found in notices if found.kind == "provisional"):
        return notice("warning", "provisional.part", name=name, cause=found.message)
    cause = next(found for found in notices if found.kind == "skipped")
    return notice("note", "skipped.part", name=name, cause=cause.message)


@dataclass(frozen=True)
class ActiveBooks:
    """A fund's book, short of its benchmark for the whole of its value on every day."""

    portfolio: Portfolio
    fund: Part
    valuer: Valuer

    def on(self, day: date) -> Book:
        own, benchmark = self.fund.on(day), self.portfolio.benchmark
        if day < self.fund.first_day:
            return own
        # A stand-in for the benchmark would make up the very difference that is measured.
        if lacking := [symbol for symbol in benchmark if not self.valuer.has(symbol, day)]:
            raise NoticeError(
                notice("error", "benchmark.not_loaded", symbols=some(lacking), day=day)
            )
        short = self.valuer.positions({s: -weight for s, weight in benchmark.items()}, day)
        shares = {symbol: n for symbol, n in own.shares.items() if symbol not in benchmark}
        book = replace(own.plus(short), shares=shares)
        # What looks hedged in the fund need not in its difference from the benchmark.
        kept = (found for found in own.notices if found not in own.why_partial)
        notices = (*book.why_partial, *kept, *self._doubts())
        return _checked(self.portfolio, replace(book, notices=notices), day)

    def series(self, start: date, end: date) -> list[str]:
        own = self.fund.books.series(start, end)
        return list(dict.fromkeys([*own, *self.valuer.series(self.portfolio.benchmark)]))

    def _doubts(self) -> Iterator[Notice]:
        """000905.SH is the CSI 500, and 000905.SZ is a port."""
        for symbol in self.portfolio.benchmark:
            if self.valuer.terms.of(symbol).kind == "share":
                yield notice("warning", "benchmark.share", name=symbol)


@dataclass(frozen=True)
class TotalBooks:
    """Its members' books, added in yuan. Its value is the sum of theirs."""

    portfolio: Portfolio
    members: Sequence[Part]

    def on(self, day: date) -> Book:
        books = {}
        for member in self.members:
            if day < member.first_day:
                raise NoticeError(notice("note", "skipped.member", name=member.name, day=day))
            books[member.name] = book = member.on(day)
            if book.positions and book.value is None:
                raise NoticeError(notice("error", "positions.member_value", name=member.name))
        return _checked(self.portfolio, total_of(books), day)

    def series(self, start: date, end: date) -> list[str]:
        return sorted({s for member in self.members for s in member.books.series(start, end)})


@dataclass(frozen=True)
class TotalUncovered(Uncovered):
    """A total is partial with any of its `partial_members`, however small that member is."""

    partial_members: tuple[str, ...] = ()

    @property
    def partial(self) -> bool:
        return bool(self.partial_members) or super().partial

    def notices(self, weights: Iterable[float]) -> Iterator[Notice]:
        if self.partial_members:
            yield notice("warning", "uncovered.members", portfolios=some(self.partial_members))
        yield from super().notices(weights)


def total_of(members: Mapping[str, Book]) -> Book:
    """The books as one. Each has a value, unless it holds nothing."""
    if not (value := math.fsum(book.value or 0.0 for book in members.values())):
        return Book()
    scaled = [(book, (book.value or 0.0) / value) for book in members.values()]
    partial = tuple(name for name, book in members.items() if book.partial)
    total = Book(value=value, uncovered=_uncovered(scaled, partial)).plus(_positions(scaled))
    notices = list(total.uncovered.notices(total.weights.values()))
    if warned := [name for name, book in members.items() if _is_in_doubt(book)]:
        notices.append(notice("warning", "positions.members", portfolios=some(warned)))
    counts = _counts(members.values())
    shares = {symbol: counts[symbol] for symbol in total.symbols if symbol in counts}
    return replace(total, notices=tuple(notices), shares=shares)


def _positions(scaled: Sequence[tuple[Book, float]]) -> Iterator[Position]:
    held: dict[tuple[str, str], Position] = {}
    weights = defaultdict(list)
    for book, scale in scaled:
        for position in book.positions:
            held[key := position.key] = position
            weights[key].append(position.weight * scale)
    return (replace(position, weight=math.fsum(weights[key])) for key, position in held.items())


def _uncovered(scaled: Sequence[tuple[Book, float]], partial: tuple[str, ...]) -> TotalUncovered:
    """A long in one member and a short in another both count, since neither is in a figure."""
    left_out = tuple(
        LeftOut(held.name, held.kind, held.weight and held.weight * scale)
        for book, scale in scaled
        for held in book.uncovered.left_out
    )
    substituted = math.fsum(book.uncovered.substituted_weight * scale for book, scale in scaled)
    modelled = math.fsum((b.uncovered.modelled_weight or b.gross) * scale for b, scale in scaled)
    return TotalUncovered(left_out, substituted, modelled, partial)


def _is_in_doubt(book: Book) -> bool:
    """Whether it has a warning other than of what it leaves out, which the total states itself."""
    stated = set(book.uncovered.notices(book.weights.values()))
    return any(found.severity == "warning" and found not in stated for found in book.notices)


def _counts(books: Iterable[Book]) -> dict[str, float]:
    """Of the symbols that are counted in every book that holds them."""
    counts: dict[str, float] = defaultdict(float)
    for book in books:
        for symbol in book.symbols:
            counts[symbol] += book.shares.get(symbol, math.nan)
    return {symbol: count for symbol, count in counts.items() if count and not math.isnan(count)}


def _checked(portfolio: Portfolio, book: Book, day: date) -> Book:
    """Parts that each suit a model may together be too many for it."""
    try:
        portfolio.check_size(len(book.symbols))
    except UsageError as error:
        cause = notice("error", "positions.too_many", listed=day, cause=str(error))
        raise NoticeError(cause) from None
    return book
