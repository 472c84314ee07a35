"""Reads what a portfolio's limits are judged from: its books, and what its runs have stored."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

from tickvar.book.derived import has_traded
from tickvar.book.holdings import Book
from tickvar.book.partial import MOST_LEFT_OUT
from tickvar.limits.checks import PARTIAL, Cause, Check, Facts, Key, is_past
from tickvar.limits.exposures import Directory, Exposures, Figure
from tickvar.limits.kinds import KINDS
from tickvar.messages.notice import NoticeError
from tickvar.messages.phrase import phrase
from tickvar.planning.measures import held_on
from tickvar.settings.derived import ACTIVE
from tickvar.settings.portfolio import Portfolio
from warehouse.book.comparisons import carried_forward
from warehouse.limits.record import recorded
from warehouse.snapshot import Snapshot

_UNFINISHED = phrase("The run of this day failed, or its data ends before the close.")
_WITHOUT_CALENDAR = phrase("That is VaR without the calendar factor.")
STAND_INS = phrase("Over a tenth of the replay rests on stand-in returns.")
NO_TURNOVER = phrase("The holdings with no known turnover could take it past the bound.")

_ANY = "'infinity'::DOUBLE"
_OF_THE_DAYS = "portfolio = $name AND run_date BETWEEN $start AND $end"
_LEADING = "list_contains($leading, horizon || ' ' || model) AND level = $level"
_TAIL = f"""SELECT run_date, horizon, max({{figure}}),
    CASE WHEN bool_or(partial) THEN {_ANY} ELSE 0 END
FROM internal.forecasts LEFT JOIN risk_sources USING (portfolio, run_date, horizon)
WHERE {_OF_THE_DAYS} AND {_LEADING} GROUP BY run_date, horizon"""
_CALENDAR = "CASE WHEN $without_calendar THEN coalesce(calendar_factor, 1) ELSE 1 END"
_SALEABLE = f"FROM saleable_shares WHERE {_OF_THE_DAYS} AND turnover = 'normal' AND days = 7"
# For each kind that a run stores: a query of day, subject, value and slack, and the slack's reason.
_STORED = {
    "var": (_TAIL.format(figure=f"var / {_CALENDAR}"), PARTIAL),
    "es": (_TAIL.format(figure="es"), PARTIAL),
    "tracking_error": (
        f"""SELECT run_date, '', tracking_error, 0 FROM factor_runs
        WHERE portfolio = $name || '{ACTIVE}' AND run_date BETWEEN $start AND $end""",
        None,
    ),
    "stress": (
        f"""SELECT run_date, period, coalesce(loss, loss_with_stand_ins),
            CASE WHEN loss IS NULL AND stand_in_share > {MOST_LEFT_OUT} THEN {_ANY} ELSE 0 END
        FROM stress_replays WHERE {_OF_THE_DAYS}""",
        STAND_INS,
    ),
    "frozen": (f"SELECT run_date, '', frozen_share + restricted_share, 0 {_SALEABLE}", None),
    "slow_to_sell": (
        f"""SELECT run_date, '', greatest(held_share - saleable_share - unknown_share, 0),
            unknown_share {_SALEABLE}""",
        NO_TURNOVER,
    ),
}
# A ratio, so that it serves with or without the calendar factor.
_UNTRADED_VAR = """SELECT untraded_var / var FROM var_changes
WHERE portfolio = ? AND run_date = ? AND level = ? AND untraded_var IS NOT NULL"""


def basis(portfolio: Portfolio, key: Key) -> str | None:
    """The note on a figure that is not the one which the report shows."""
    plain = key == ("var", "1d") and portfolio.var_limit_without_calendar
    return _WITHOUT_CALENDAR if plain else None


def read_directory(seen: Snapshot) -> Directory:
    rows = seen.connection.execute("SELECT symbol, industry FROM internal.industries").fetchall()
    return Directory(seen.terms, dict(rows))


def exposures_on(
    seen: Snapshot, directory: Directory, name: str, held: date
) -> Callable[[Book], Exposures]:
    """For any book of the portfolio, with the substitutes and the debts of all the funds in it."""
    substitutes, debts = set[str](), 0.0
    for part in seen.settings.with_parts([name]):
        substitutes.update(seen.settings.portfolios[part].substitutes.values())
        if (positions := seen.positions(part)) and (sheet := positions.on(held)):
            debts += sheet.debts or 0.0
    return partial(Exposures.of, directory=directory, substitutes=substitutes, debts=debts)


class Evidence:
    """One portfolio's facts on each of some days. Its positions must be readable.

    Unless the run has `measured` its last day, what is stored beside the forecasts may be stale.
    """

    def __init__(
        self, seen: Snapshot, directory: Directory, name: str, days: Sequence[date], measured: bool
    ) -> None:
        self._seen, self._directory, self._name, self._days = seen, directory, name, days
        self._portfolio, self._measured = seen.settings.portfolios[name], measured
        self._untraded: dict[date, list[Exposures]] = {}

    def on(self, day: date, run_status: str) -> Facts:
        book, stored = self._book(day), self._stored[day]
        if book is None:
            return Facts(None, stored, _UNFINISHED)
        if not (book.positions or book.uncovered.left_out):  # Cash has no forecast, and no risk.
            riskless = (own[:2] for own in self._portfolio.all_limits if own.name in _STORED)
            stored = {key: Figure(0.0) for key in riskless if key[0] != "tracking_error"} | stored
        doubt = _UNFINISHED if run_status in ("failed", "provisional") else None
        return Facts(
            self._exposures(book, day), stored, doubt or (PARTIAL if book.partial else None)
        )

    def cause(self, day: date, check: Check) -> Cause | None:
        """Of a breach that starts on the day. None where the day before does not tell."""
        seen, kind = self._seen, KINDS[check.name]
        eve = seen.calendar.before(day, 1)[0]
        checks = recorded(seen.connection, self._name, eve, eve)[eve]
        before = {own.key: own for own in checks}.get(check.key)
        if before and before.bound != check.bound and self._past(check, before.value):
            return "limit"
        old, new = self._book(eve), self._book(day)
        if not (old and new and (old.positions or old.uncovered.left_out)):
            return None
        if kind.measure:
            earlier = self._measure(check, self._exposures(old, eve))
        else:
            figure = self._stored[eve].get(check.key)
            earlier = figure and figure.value
        if earlier is None or self._past(check, earlier):
            return None  # It may have begun before the record did.
        uncovered = old.uncovered.left_out or new.uncovered.left_out  # It may have been traded.
        if kind.floor or not (uncovered or has_traded(old, new)):
            return "prices"
        if kind.measure:
            values = [self._measure(check, own) for own in self._had_nothing_traded(old, new, day)]
        elif check.key == ("var", "1d"):
            key = [self._name, day, self._portfolio.levels[-1]]
            ratios = seen.connection.execute(_UNTRADED_VAR, key).fetchall()
            values = [ratio * check.value for (ratio,) in ratios]
        else:
            values = []
        causes: set[Cause] = {"prices" if self._past(check, own) else "trades" for own in values}
        return causes.pop() if len(causes) == 1 else None

    def _had_nothing_traded(self, old: Book, new: Book, day: date) -> list[Exposures]:
        """Debts and what is not covered have no prices, so they are tried at both days' values."""
        if day not in self._untraded:
            try:
                grown = carried_forward(self._seen, self._portfolio, day, new, old)
                books = [replace(grown, uncovered=own.uncovered) for own in (old, new)]
            except NoticeError:
                books = []
            days = self._seen.calendar.before(day, 1)[0], day
            self._untraded[day] = list(map(self._exposures, books, days))
        return self._untraded[day]

    @staticmethod
    def _measure(check: Check, exposures: Exposures) -> float | None:
        measure = KINDS[check.name].measure
        assert measure is not None
        return measure(exposures).get(check.subject, Figure(0.0)).value

    @staticmethod
    def _past(check: Check, value: float | None) -> bool:
        return value is not None and is_past(check.name, value, check.bound)

    def _held(self, day: date) -> date:
        return held_on(self._portfolio, self._seen.calendar, day)

    def _book(self, day: date) -> Book | None:
        """None if it cannot be valued: the day's run has said why."""
        first = self._days[0] if day >= self._days[0] else day
        books = self._seen.books(self._name, self._held(first), self._held(self._days[-1]))
        try:
            return books.on(self._held(day))
        except NoticeError:
            return None

    def _exposures(self, book: Book, day: date) -> Exposures:
        return exposures_on(self._seen, self._directory, self._name, self._held(day))(book)

    @cached_property
    def _stored(self) -> dict[date, dict[Key, Figure]]:
        found: dict[date, dict[Key, Figure]] = defaultdict(dict)
        for day, key, figure in self._figures():
            found[day][key] = figure
        return found

    def _figures(self) -> Iterator[tuple[date, Key, Figure]]:
        seen, portfolio = self._seen, self._portfolio
        values = {
            "name": self._name,
            "start": seen.calendar.before(self._days[0], 1)[0],
            "end": self._days[-1],
            "leading": [f"{h} {portfolio.leading_model(h)}" for h in portfolio.horizons],
            "level": portfolio.levels[-1],
            "without_calendar": portfolio.var_limit_without_calendar,
        }
        for name in {limit.name for limit in portfolio.all_limits} & _STORED.keys():
            sql, note = _STORED[name]
            used = {key: value for key, value in values.items() if f"${key}" in sql}
            for day, subject, value, slack in seen.connection.execute(sql, used).fetchall():
                if value is not None and (self._measured or name in ("var", "es")):
                    key = name, subject
                    yield day, key, Figure(value, slack, note if slack else basis(portfolio, key))
        positions = seen.positions(self._name)
        for day, stated in positions.unit_values.items() if positions else ():
            yield day, ("unit_value", ""), Figure(stated.unit)
