"""The code and arguments behind the English in any table. It imports no frame library.

Writers give `keep_phrases` whatever text they store, and readers `recall` what they will show.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from hashlib import blake2b

from duckdb import DuckDBPyConnection

from tickvar.messages.phrase import Phrase, Phrasebook, dumps, loads


def keep_phrases(connection: DuckDBPyConnection, values: Iterable[object]) -> None:
    """Of those values that are phrases. Each is kept once, however many rows have its English."""
    phrases = {value for value in values if isinstance(value, Phrase) and value.arguments}
    forms = {_key(found): dumps(found) for found in phrases}
    if forms:
        connection.execute(
            """INSERT INTO internal.phrases
            FROM (SELECT unnest(?::JSON::BIGINT[]) AS text_hash, unnest(?::JSON::VARCHAR[]) AS form)
            ANTI JOIN internal.phrases USING (text_hash)""",
            [json.dumps(list(forms)), json.dumps(list(forms.values()))],
        )


def recall(connection: DuckDBPyConnection, texts: Iterable[str | None]) -> Phrasebook:
    """The phrases of these stored texts. An earlier release kept none, so its rows stay English."""
    wanted = {_key(text): text for text in set(texts) if text}
    if not wanted:
        return Phrasebook()
    rows = connection.execute(
        "FROM internal.phrases WHERE text_hash IN (SELECT unnest(?::JSON::BIGINT[]))",
        [json.dumps(list(wanted))],
    ).fetchall()
    found = []
    for key, form in rows:
        with suppress(ValueError):
            if isinstance(made := loads(form), Phrase):
                # A sentence may have been reworded since, and the table's English stands.
                found.append(Phrase(wanted[key], made.code, made.arguments))
    return Phrasebook.of(found)


def _key(text: str) -> int:
    hashed = blake2b(text.encode(errors="backslashreplace"), digest_size=8)
    return int.from_bytes(hashed.digest(), signed=True)
