"""What an ingest did, for programs and for people."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tickvar.messages.language import _, ngettext
from tickvar.messages.phrase import told
from warehouse.problems import check_phrase

_LISTED = 10


@dataclass(frozen=True)
class FileOutcome:
    """`status` is loaded, duplicate, skipped, refused, or still_refused (on an earlier run)."""

    path: str
    status: str
    layout: str | None = None
    rows_loaded: int = 0
    rows_skipped: int = 0
    message: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FailedCheck:
    symbol: str
    trade_date: date
    check_name: str
    severity: str
    observed: float
    path: str
    message: str = ""
    crashed: bool = False
    released: bool = False

    @property
    def phrase(self) -> str:
        """Its `message`, with the code and the value that it is worded from."""
        return check_phrase(self.check_name, self.observed, self.message)

    @property
    def quarantines(self) -> bool:
        return self.severity == "error" and not self.released


@dataclass(frozen=True)
class Verdicts:
    """The failed checks of the symbol-days that are new or changed, and how many of those."""

    failed_checks: tuple[FailedCheck, ...] = ()
    changed_days: int = 0


@dataclass(frozen=True)
class IngestSummary:
    """`files` leaves out those that have not changed since an earlier run, and were not refused."""

    files: tuple[FileOutcome, ...] = ()
    failed_checks: tuple[FailedCheck, ...] = ()
    changed_days: int = 0
    unchanged_files: int = 0
    notes: tuple[str, ...] = ()  # on the warehouse as a whole

    @property
    def failure(self) -> str | None:
        """Why a flow run that did this ingest ends Failed, if it does."""
        return self.describe() if self.failed else None

    @property
    def failed(self) -> bool:
        """Whether this run refused a file, quarantined a day or saw a check crash."""
        return any(file.status == "refused" for file in self.files) or any(
            check.quarantines or check.crashed for check in self.failed_checks
        )

    def describe(self) -> str:
        """In the language spoken."""
        notes = map(told, self.notes)
        return "\n".join([self._headline(), *self._file_lines(), *self._check_lines(), *notes])

    def _headline(self) -> str:
        loaded = [file for file in self.files if file.status == "loaded"]
        statuses = Counter(file.status for file in self.files)
        others = [
            words.format(files=_files(count))
            for count, words in (
                (self.unchanged_files, _("{files} unchanged")),
                (statuses["duplicate"], _("{files} already loaded under another name")),
                (statuses["skipped"], _("{files} skipped")),
                (statuses["refused"], _("{files} refused")),
            )
            if count
        ]
        changed = _("{days} new or changed", days=_symbol_days(self.changed_days))
        if loaded:
            rows = ngettext("{n:,} row", "{n:,} rows", sum(file.rows_loaded for file in loaded))
            if skipped := sum(file.rows_skipped for file in loaded):
                rows += _(" ({n:,} more skipped)", n=skipped)
            counts = {"files": _files(len(loaded)), "rows": rows, "changed": changed}
            first = [_("Loaded {files} with {rows}: {changed}", **counts)]
        else:
            first = [_("Nothing new to load"), *[changed] * bool(self.changed_days)]
        return _("{record}.", record=_("; ").join([*first, *others]))

    def _file_lines(self) -> list[str]:
        labels = {
            "refused": _("Refused"),
            "still_refused": _("Still refused"),
            "skipped": _("Skipped"),
        }
        lines = []
        for status, label in labels.items():
            found = [file for file in self.files if file.status == status]
            lines += _capped(
                [f"{label} {f.path}: {told(f.message)}" for f in found], "source_files"
            )
        alike: dict[str, list[tuple[str, str]]] = {}
        for file in self.files:
            for note in file.notes if file.status == "loaded" else ():
                alike.setdefault(re.sub(r"\d[\w.,-]*", "", note), []).append((file.path, note))
        # What changes a return comes first, and is never cut off.
        kinds = sorted(alike.values(), key=lambda files: "inflates" not in files[0][1])
        return lines + _capped(list(map(_note_line, kinds)), "source_files", 8)

    def _check_lines(self) -> list[str]:
        held: dict[tuple[str, date, str], list[str]] = {}
        warnings: dict[str, list[FailedCheck]] = {}
        crashes = Counter(check.message for check in self.failed_checks if check.crashed)
        for check in self.failed_checks:
            if check.crashed:
                continue
            if check.quarantines:
                key = (check.symbol, check.trade_date, check.path)
                held.setdefault(key, []).append(f"{told(check.phrase)} ({check.check_name})")
            elif check.severity == "warning":
                warnings.setdefault(check.check_name, []).append(check)
        words = _("Quarantined {symbol} {day} in {path}: {causes}.")
        lines = _capped(
            [
                words.format(symbol=symbol, day=day, path=path, causes=_("; ").join(causes))
                for (symbol, day, path), causes in held.items()
            ],
            "quality_checks",
        )
        if held:
            lines.append(
                _("Load a corrected file, or run `tickvar release SYMBOL DATE --reason TEXT`.")
            )
        lines += _capped(
            [
                _("Not judged, {days}: {cause}.", days=_symbol_days(n), cause=cause)
                for cause, n in crashes.items()
            ],
            "quality_checks",
            3,
        )
        return lines + [_warning_line(checks) for checks in warnings.values()]


def _warning_line(checks: list[FailedCheck]) -> str:
    """One line for all the days that a check warns of."""
    newest, others = max(checks, key=lambda check: check.trade_date), len(checks) - 1
    more = ngettext(" and {n:,} other symbol-day", " and {n:,} other symbol-days", others)
    return _(
        "Warning for {symbol} {day}{more}: {cause} ({check}).",
        symbol=newest.symbol,
        day=newest.trade_date,
        more=more if others else "",
        cause=told(newest.phrase),
        check=newest.check_name,
    )


def _note_line(files: list[tuple[str, str]]) -> str:
    """One line for notes that differ only in their symbols and numbers, by path and note."""
    (path, note), *more = files
    named = {"name": Path(path).name, "note": told(note)}
    others = ngettext("{n:,} other file", "{n:,} other files", len(more))
    if not more:
        return _("Note on {name}: {note}", **named)
    if all(other == note for _path, other in more):
        return _("Note on {name} and {others}: {note}", others=others, **named)
    return _("Note on {name}: {note} Notes of this kind are on {others}.", others=others, **named)


def _files(count: int) -> str:
    return ngettext("{n:,} file", "{n:,} files", count)


def _symbol_days(count: int) -> str:
    return ngettext("{n:,} symbol-day", "{n:,} symbol-days", count)


def _capped(lines: list[str], table: str, most: int = _LISTED) -> list[str]:
    if len(lines) <= most + 1:
        return lines
    more = _("... and {n:,} more: see the table {table}.", n=len(lines) - most, table=table)
    return [*lines[:most], more]
