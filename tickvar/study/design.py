"""What a study asks for, and which days of each frequency the data can serve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from tickvar.book.holdings import Book
from tickvar.errors import TickvarError, UsageError
from tickvar.estimation.identity import digest
from tickvar.market.symbols import is_index
from tickvar.pipeline import readiness
from tickvar.pipeline.coverage import DAILY, TICKS
from tickvar.pipeline.plan import Planner, with_previous_closes
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Notice, holding_notice
from tickvar.settings.portfolio import Portfolio

FREQUENCY = {DAILY: "daily", TICKS: "intraday"}
_DATA = {DAILY: "daily bars", TICKS: "ticks"}
# Before the split. No daily filter fits on fewer than 100 returns.
_FEWEST_DAYS = {DAILY: 100, TICKS: 1}
_MOST_NAMED = 3


@dataclass(frozen=True)
class Design:
    """In sample is from `start` to the day before `split`; out of sample, from `split` to `end`."""

    portfolio: str
    start: date
    split: date
    end: date

    def __post_init__(self) -> None:
        if self.start > self.end:
            raise UsageError(f"The start, {self.start}, is after the end, {self.end}.")
        if not self.start < self.split <= self.end:
            raise UsageError(
                f"The split, {self.split}, is the first day out of sample: it must be after the "
                f"start, {self.start}, and no later than the end, {self.end}."
            )

    @property
    def study_id(self) -> str:
        return digest(self)[:12]


@dataclass(frozen=True)
class StudyPlan:
    """One reach for each frequency that can be studied; notices explain any other."""

    design: Design
    portfolio: Portfolio
    book: Book
    reaches: tuple[Reach, ...]
    notices: tuple[Notice, ...]


def plan_study(design: Design, planner: Planner) -> StudyPlan:
    """Raises if no frequency can be studied."""
    days = planner.calendar.between(design.start, design.end)
    later = [day for day in days if day >= design.split]
    if not later or len(later) == len(days):
        side = "before" if later else "on or after"
        raise UsageError(
            f"From {design.start} to {design.end} there is no trading day {side} the split, "
            f"{design.split}: widen the range or move the split."
        )
    book, portfolio = planner.book_on(later[0]), planner.portfolio
    if not book.weights:
        raise TickvarError(f"{design.portfolio} holds nothing on {later[0]}: move the split.")
    notices = [Notice("warning", "positions", words) for words in book.warnings]
    reaches = []
    for kind, settings in ((DAILY, portfolio.daily), (TICKS, portfolio.intraday)):
        if settings is not None:
            reach, found = _reach(kind, book, days, design.split, planner)
            reaches += [reach] if reach else []
            notices += found
    if not reaches:
        causes = " ".join(dict.fromkeys(notice.message for notice in notices))
        raise TickvarError(f"There is nothing to study. {causes}")
    return StudyPlan(design, portfolio, book, tuple(reaches), tuple(dict.fromkeys(notices)))


def _reach(
    kind: str, book: Book, asked: Sequence[date], split: date, planner: Planner
) -> tuple[Reach | None, list[Notice]]:
    """From when every holding has usable data, to the last day with an outcome for them all."""
    name, coverage = FREQUENCY[kind], planner.coverage
    whole = {
        symbol: {
            day.trade_date
            for day in coverage.of(symbol, kind).between(asked[0], asked[-1])
            if day.whole
        }
        for symbol in book.symbols
    }
    everything = Reach(kind, book, tuple(asked), 0, asked[-1])
    if not set(book.symbols) <= set(coverage.known_symbols):
        found = readiness.check(everything, planner.portfolio, coverage, planner.calendar)[1]
        return None, [notice for notice in found if notice.symbol not in coverage.known_symbols]

    held_back = list(_held_back(everything, planner))

    def skipped(why: str, causes: Sequence[Notice] = ()) -> tuple[None, list[Notice]]:
        return None, [
            Notice("warning", "skipped", f"The {name} models are skipped: {why}"),
            *causes,
        ]

    if lacking := [symbol for symbol, days in whole.items() if not days]:
        span = f"from {asked[0]} to {asked[-1]}"
        return skipped(
            f"there are no usable {_DATA[kind]} of {_listed(lacking)} {span}.", held_back
        )
    first = max(min(days) for days in whole.values())
    complete = (
        day
        for day in sorted(set.union(*whole.values()), reverse=True)
        if all(day in days or _suspended(s, day, kind, planner) for s, days in whole.items())
    )
    last = next(complete, date.min)
    if last < split:
        return skipped(
            f"no day from the split on has usable {_DATA[kind]} of every holding.", held_back
        )
    days = tuple(day for day in asked if first <= day <= last)
    window = sum(day < split for day in days)
    if window < _FEWEST_DAYS[kind]:
        return skipped(
            f"the holdings' {_DATA[kind]} cover {window} trading day(s) from the start to the "
            f"split, and a fit needs {_FEWEST_DAYS[kind]}. Start earlier or split later."
        )

    notices = []
    for edge, day, step in (("starts", first, -1), ("ends", last, 1)):
        # The nearest day left out shows which holdings set the limit.
        if 0 <= (place := asked.index(day) + step) < len(asked):
            wanted = asked[place]
            without = _listed([symbol for symbol in book.symbols if wanted not in whole[symbol]])
            message = (
                f"The {name} sample {edge} on {day}: on {wanted} there are no usable "
                f"{_DATA[kind]} of {without}."
            )
            notices.append(Notice("warning", "shortened", message))
    reach = Reach(kind, book, days, window, planner.calendar.after(last) if kind == DAILY else last)
    if kind == TICKS:
        reach = with_previous_closes(reach, coverage)
    checked, found = readiness.check(reach, planner.portfolio, coverage, planner.calendar)
    if checked is None:
        return None, [*notices, *found]
    # The daily run's words are about one day and its window; these are about the whole sample.
    checked, gaps = _with_gaps(checked, planner)
    return checked, [*notices, *held_back, *gaps]


def _held_back(reach: Reach, planner: Planner) -> Iterator[Notice]:
    for symbol in reach.book.symbols:
        found = planner.coverage.of(symbol, reach.kind).between(reach.days[0], reach.days[-1])
        share, data = reach.book.share(symbol), _DATA[reach.kind]
        groups = {
            "quarantined": [day for day in found if not day.accepted],
            "cut short": [day for day in found if day.accepted and day.provisional],
        }
        for state, days in groups.items():
            if days:
                cause = f" On {days[0].trade_date}: {days[0].problems}" if days[0].problems else ""
                words = (
                    f"has {data} {state} on {_named([day.trade_date for day in days])}, left out "
                    f"of the fit and the backtests.{cause}"
                )
                yield holding_notice("warning", state.replace(" ", "_"), symbol, share, words)
        if warned := [day.trade_date for day in found if day.whole and day.problems]:
            words = f"has warnings on its {data} on {_named(warned)}: see `quality_checks`."
            yield holding_notice("note", "quality", symbol, share, words)


def _with_gaps(reach: Reach, planner: Planner) -> tuple[Reach, list[Notice]]:
    """A missing day has no outcome. Scored as a return of zero, it would flatter every model."""
    coverage, may_hold = planner.coverage, planner.portfolio.on_missing == "hold"
    absent = {
        symbol: [day for day in reach.days if coverage.of(symbol, reach.kind).on(day) is None]
        for symbol in reach.book.symbols
    }
    nobody = set.intersection(*map(set, absent.values()))
    unusable, notices = dict(reach.unusable), []
    for symbol, days in absent.items():
        share, alone = reach.book.share(symbol), [day for day in days if day not in nobody]
        suspended = [day for day in alone if _suspended(symbol, day, reach.kind, planner)]
        if suspended:
            words = f"is held as suspended on {_named(suspended)}: it keeps its risk and returns 0."
            notices.append(holding_notice("warning", "suspended", symbol, share, words))
        if missing := sorted(set(days) - set(suspended)):
            unusable[symbol] |= frozenset(missing)
            hold = alone and not may_hold and not is_index(symbol)
            remedy = ' If it was suspended, set on_missing = "hold".' if hold else ""
            words = (
                f"has no {_DATA[reach.kind]} on {_named(missing)}, left out of the "
                f"backtests.{remedy}"
            )
            notices.append(holding_notice("warning", "missing_data", symbol, share, words))
    return replace(reach, unusable=unusable), notices


def _suspended(symbol: str, day: date, kind: str, planner: Planner) -> bool:
    """A day with a daily bar but no ticks is a missing file, and an index is never suspended."""
    absent = all(planner.coverage.of(symbol, k).on(day) is None for k in (kind, DAILY))
    return absent and planner.portfolio.on_missing == "hold" and not is_index(symbol)


def _named(days: Sequence[date]) -> str:
    if len(days) <= _MOST_NAMED:
        return ", ".join(map(str, days))
    return f"{len(days)} days from {days[0]} to {days[-1]}"


def _listed(symbols: Sequence[str]) -> str:
    more = len(symbols) - _MOST_NAMED
    return ", ".join(symbols[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
