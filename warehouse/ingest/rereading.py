"""Files that an earlier release read, and may have misread."""

import os
import re
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from tickvar.settings.reading import FileRule

_GONE = "It was not there to be read again."
# The first release read vendors' own layouts of trades, and CSMAR's daily tables, as this one does.
# The second misread some daily bars of other vendors.
_MISREAD = """coalesce(reader_version, 1) < 3 AND status = 'loaded' AND (
    (coalesce(reader_version, 1) = 1 AND (layout = 'plain-trades' OR kind = 'minute_bars'))
    OR (kind = 'daily_bars' AND layout NOT LIKE 'csmar%'))"""
# Up to the third, they passed over the rows of options, bonds and most futures, and bonds' terms.
# They read convertibles as shares, and without their daily terms.
_BONDS = "regexp_matches(symbol, '^(0[12]|1[0-4]|24)[0-9]{4}\\.S[HZ]$')"
_READ_IN_PART = f"""coalesce(reader_version, 1) < 4 AND status = 'loaded'
    AND kind IN ('daily_bars', 'securities') AND (
        contains(message, 'symbol of an unknown kind')
        OR file_id IN (SELECT file_id FROM internal.security_rows WHERE {_BONDS})
        OR file_id IN (SELECT file_id FROM daily_rows WHERE symbol >= '110' AND symbol < '129'))"""
# Conditions on `source_files`: what `ingest --reread` reads again, and what any ingest does.
ON_REQUEST = f"({_MISREAD}) OR ({_READ_IN_PART})"
UNASKED = f"{_READ_IN_PART} AND NOT suffix(message, '{_GONE}')"


class Rereading(NamedTuple):
    """The files on disk to open, the paths within them to read again, and what to say."""

    containers: list[str]
    paths: set[str]
    rules: tuple[FileRule, ...]  # what the options of the first reading said
    notes: tuple[str, ...]


def outdated_notes(connection: DuckDBPyConnection) -> tuple[str, ...]:
    """Tells the user of outdated files, until each has been read again or found to be gone."""
    [(count, example)] = connection.execute(
        f"""SELECT count(*), min(path) FROM source_files
        WHERE {_MISREAD} AND NOT suffix(message, ?)""",
        [_GONE],
    ).fetchall()
    if not count:
        return ()
    return (
        f"An earlier release loaded {_files(count, example)}. It may have misread subtracted "
        "dividends, adjustment factors, suspension rows, running volumes, bars labelled 13:00, "
        "dates in UTC, other markets' codes or TongDaXin's records, so some numbers may be wrong: "
        "run `tickvar ingest --reread`.",
    )


def plan_rereading(connection: DuckDBPyConnection, outdated: str) -> Rereading:
    """Finds each file that is `outdated`, or a copy of it, and marks those that are gone."""
    places = connection.execute(
        f"""SELECT old.file_id, place.path, place.container, place.context, with_options
        FROM (FROM source_files WHERE {outdated}) AS old
        JOIN source_files AS place ON old.file_id = coalesce(place.same_as, place.file_id)
        LEFT JOIN seen_files ON seen_files.container = place.container
        WHERE place.status IN ('loaded', 'duplicate') ORDER BY place.file_id"""
    ).fetchall()
    if not places:
        return Rereading([], set(), (), ())
    found: dict[int, tuple[str, str]] = {}
    rules = []
    for file_id, path, container, context, with_options in places:
        if file_id not in found and os.path.exists(container):
            found[file_id] = path, container
            given = dict(re.findall(r"\b(symbol|date|market)=(\S+)", context))
            rules += [FileRule(match=path, **given)] if with_options and given else []
    gone = {file_id: path for file_id, path, *_ in reversed(places) if file_id not in found}
    connection.execute(
        """UPDATE source_files SET message = trim(message || ' ' || $gone)
        WHERE file_id IN (SELECT unnest($ids::INTEGER[])) AND NOT suffix(message, $gone)""",
        {"gone": _GONE, "ids": list(gone)},
    )
    notes = []
    if gone:
        notes.append(
            f"Not there to be read again: {_files(len(gone), min(gone.values()))}. The rows stay "
            "as they were read: put the files back in the inbox, ingest them, and reread."
        )
    containers = sorted({container for _, container in found.values()})
    return Rereading(containers, {path for path, _ in found.values()}, tuple(rules), tuple(notes))


def _files(count: int, example: str) -> str:
    return example if count == 1 else f"{count:,} files, such as {example}"
