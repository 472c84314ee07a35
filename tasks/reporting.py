"""Writes the daily report. Imports no Prefect, so the command and the flows share it."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from tickvar.errors import TickvarError
from tickvar.messages.language import speaking
from tickvar.messages.phrase import Phrasebook
from tickvar.report.daily.contents import PortfolioDay
from tickvar.report.daily.document import render
from tickvar.report.page import write_page, write_whole
from tickvar.report.workbook import workbook
from tickvar.settings import Settings
from warehouse.report.daily import newest_day, read_report
from warehouse.report.tables import read_tables
from warehouse.snapshot import snapshot


def write_report(
    settings: Settings,
    day: date | None = None,
    names: Sequence[str] | None = None,
    out: Path | None = None,
) -> Path:
    """By default the newest day, every portfolio, and a page in `settings.reports`.

    An `out` that ends in .xlsx gets the day's tables as a workbook.
    """
    chosen = list(settings.select(names))
    with snapshot(settings) as seen:
        day = day or newest_day(seen)
        if day is None:
            raise TickvarError(
                f"The warehouse holds no data: put tick or bar files in {settings.inbox}."
            )
        report = read_report(seen, day, chosen)
        tables = read_tables(seen, report) if out and out.suffix.lower() == ".xlsx" else None
    if out and tables:
        return write_whole(out, workbook(tables))
    report = replace(report, portfolios=tuple(map(_tested, report.portfolios)))
    with speaking(settings.language):
        html = render(report)
    return write_page(out or report_path(settings, day, chosen), html)


def _tested(portfolio: PortfolioDay) -> PortfolioDay:
    """With the tests as of its own day, where the stored ones are of another."""
    if portfolio.untested.is_empty():
        return portfolio
    # Imported late: it takes seconds, and the newest day's report does not need it.
    from tickvar.backtests.table import backtests_with_phrases

    made, notes = backtests_with_phrases(portfolio.untested)
    tests = pl.concat([portfolio.backtests, made.fill_nan(None)], how="diagonal_relaxed")
    return replace(portfolio, backtests=tests, phrases=Phrasebook(portfolio.phrases | notes))


def report_path(settings: Settings, day: date, names: Sequence[str]) -> Path:
    """A report of some portfolios has a name of its own, and leaves the day's full one alone."""
    if set(names) == set(settings.portfolios):
        return settings.reports / f"{day}.html"
    # The hash tells apart names that differ only in case or in what a file name cannot hold.
    mark = hashlib.sha256(repr(sorted(names)).encode()).hexdigest()[:6]
    label = re.sub(r"\W+", "-", " ".join(sorted(names)))[:40].strip("-")
    return settings.reports / f"{day}-{label}-{mark}.html"
