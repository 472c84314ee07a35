"""Puts the text that a report read from tables into the language spoken, before it is laid out."""

from dataclasses import replace

import polars as pl

from tickvar.messages.phrase import Phrasebook, clause, told
from tickvar.report.daily.contents import PortfolioDay


def stored_texts(portfolio: PortfolioDay) -> list[str | None]:
    """The English whose phrases `translated` needs, but for the problems of the data."""
    book, sources = portfolio.book, portfolio.sources
    return [
        *portfolio.notices["message"],
        *portfolio.backtests["note"],
        *portfolio.fits["note"],
        *portfolio.replaced["reason"],
        *((*book.notices["message"], *book.replays["message"]) if book else ()),
        *(row.message for row in (portfolio.change, portfolio.hedge) if row),
        sources.partial_reason if sources else None,
    ]


def translated(portfolio: PortfolioDay) -> PortfolioDay:
    """Its notices keep their English `message`, and gain `words`."""
    phrases, book, sources = portfolio.phrases, portfolio.book, portfolio.sources
    change, hedge, notices = portfolio.change, portfolio.hedge, portfolio.notices

    def text(english: str | None) -> str | None:
        return english and told(phrases.find(english))

    if book:
        own, replays = (_told(rows, "message", phrases) for rows in (book.notices, book.replays))
        book = replace(book, notices=own, replays=replays)
    cells = _told(portfolio.quality.cells, "problems", phrases)
    return replace(
        portfolio,
        stale=portfolio.stale and told(clause(portfolio.stale)),
        notices=_told(notices.with_columns(words="message"), "words", phrases),
        backtests=_told(portfolio.backtests, "note", phrases),
        fits=_told(portfolio.fits, "note", phrases),
        replaced=_told(portfolio.replaced, "reason", phrases),
        quality=replace(portfolio.quality, cells=cells),
        book=book,
        sources=sources and replace(sources, partial_reason=text(sources.partial_reason)),
        change=change and replace(change, message=text(change.message)),
        hedge=hedge and replace(hedge, message=text(hedge.message)),
    )


def _told(rows: pl.DataFrame, column: str, phrases: Phrasebook) -> pl.DataFrame:
    words = {text: told(phrases.find(text)) for text in rows[column].drop_nulls().unique()}
    return rows.with_columns(pl.col(column).replace(words)) if words else rows
