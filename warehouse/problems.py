"""The `problems` of symbol-days as phrases, from the names and values of the checks that failed.

It loads the checks, and so a frame library, only to word or store one: `status` stays quick.
"""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache

from duckdb import DuckDBPyConnection

from tickvar.messages.phrase import Phrase, Phrasebook, joined, phrase

# The gate puts these before the words of a check, or before the reason that a day has no return.
_RELEASED, _OF_MINUTES, _NO_RETURN = "released although ", "minute bars: ", "no return: "


class _Failure(Phrase):
    """It is made with the name of its check, whose sentence is looked up when it is needed."""

    @property
    def code(self) -> str:
        as_it_stands = self.replace("{", "{{").replace("}", "}}")
        return _sentences().get(self._code, as_it_stands)


def check_phrase(name: str, observed: float | None, message: str) -> str:
    """Of a row of `quality_checks` that did not pass. The message of a crash has no code."""
    if observed is None or message.startswith(f"the check {name} crashed"):
        return message
    words = _Failure(message.removeprefix(_OF_MINUTES), name, {"observed": observed})
    return words if words == message else phrase("minute bars: {words}", words=words)


def recall_problems(
    connection: DuckDBPyConnection, texts: Iterable[str | None], since: date = date.min
) -> Phrasebook:
    """The phrases of these `problems`, which are those of days `since` one."""
    findings = {text: text.split("; ") for text in set(texts) if text}
    if not findings:
        return Phrasebook()
    messages = {finding.removeprefix(_RELEASED) for own in findings.values() for finding in own}
    rows = connection.execute(
        """SELECT DISTINCT ON (message) check_name, observed, message FROM internal.check_results
        WHERE NOT passed AND trade_date >= ? AND message IN (SELECT unnest(?::JSON::VARCHAR[]))""",
        [since, json.dumps(list(messages))],
    ).fetchall()
    failures = {message: check_phrase(name, value, message) for name, value, message in rows}
    return Phrasebook.of(
        joined("; ", (_finding(finding, failures) for finding in own)) for own in findings.values()
    )


def _finding(text: str, failures: Mapping[str, str]) -> str:
    if (words := text.removeprefix(_RELEASED)) != text:
        return phrase("released although {words}", words=failures.get(words, words))
    if (words := text.removeprefix(_NO_RETURN)) != text:
        return phrase("no return: {words}", words=words)
    return failures.get(text, text)


@cache
def _sentences() -> dict[str, str]:
    from tickvar.settings.quality import Quality
    from warehouse.quality.checks import all_checks

    return {check.name: check.words.removeprefix(_OF_MINUTES) for check in all_checks(Quality())}
