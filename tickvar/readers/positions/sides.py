"""Long and short: the words for them, and the columns of a table that hold those words."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import plain
from tickvar.readers.positions.columns import setting
from tickvar.readers.positions.table_rows import Row, Table

# QMT writes 48 and 49.
_SHORT = re.compile(
    r"空([头頭仓方单]|(?![一-鿿]))|[卖賣](?!权)|义务|(?<!融资)融券|(?<!非)备兑|SHORT|SELL"
    r"|^(S|-1|49|沽|沽出|沽仓)$"
)
_LONG = re.compile(
    r"多([头頭仓方单]|(?![一-鿿]))|[买買](?!权)|权利(?!金)|LONG|BUY|^([BL]|\+?1|48)$"
)
# A cell that says "short" and nothing else, as no name or remark does.
_JUST_SHORT = re.compile(
    r"[做卖沽]?空[头頭仓方单]?|沽|卖方|义务[仓方]?|融券(卖出|负债)?|备兑仓?|(\w+[._])?SHORT"
)
# These may be advice, the last trade or a remark, unless the heading says what they are.
_PERHAPS_SHORT = re.compile(
    r"空[头頭仓方单]|[做卖沽看]空|(?<![一-鿿])空(?![调港间气运])"
    r"|(?<![一-鿿])沽(?![0-9]+月)|[投套][机保利]空|(?<![可买])[卖賣](?!权)|义务"
    r"|(?<!融资)(?<!可)融券(?!标的)|(?<!非)备兑|(?<![A-Z])(SHORT(?!.?(TERM|DUR))|SELL|SOLD)"
)
_NO_SIDE = ("", "净", "NET", "DIRECTION.NET")
_NO = re.compile(r"0(\.0*)?|NO?|NAN|NONE|FALSE|否|无")


@lru_cache(maxsize=1024)
def side_named(text: str) -> int | None:
    """1 for a word that means long, -1 for one that means short, and None for any other."""
    short, long = (bool(side.search(text.upper())) for side in (_SHORT, _LONG))
    return None if short == long else -1 if short else 1


def mark_shorts(table: Table, rows: Sequence[Row]) -> None:
    """Marks the rows that any column calls short. Raises ReadError if a side is in doubt."""
    columns = table.columns
    amounts = _amounts(table)
    said: dict[Row, int] = {}
    for position, certain in _side_columns(table, rows):
        words = _words(table, position)
        label = columns.label(position)
        for row in rows:
            word, signed = words[row.at], (amounts[row.at] or 0) < 0
            side = side_named(word) if certain else -1 if _PERHAPS_SHORT.search(word) else None
            if side is None:
                if certain and word not in _NO_SIDE:
                    raise ReadError(
                        phrase(
                            "Line {line}: the side {word!r} is neither long (多) nor short (空): "
                            "correct it, or if {label!r} gives no side, write {setting}.",
                            line=row.line,
                            word=word,
                            label=label,
                            setting=setting("side", ""),
                        )
                    )
            elif side == 1 and signed:
                what = "shares" if "shares" in columns.positions else "weight"
                raise ReadError(
                    phrase(
                        "Line {line}: the side is long and the {what} negative: correct one.",
                        line=row.line,
                        what=what,
                    )
                )
            elif said.setdefault(row, side) != side:
                raise ReadError(
                    phrase(
                        "Line {line}: {label!r} and another column give opposite sides: name the "
                        "right one with {setting}.",
                        line=row.line,
                        label=label,
                        setting=setting("side", label),
                    )
                )
            else:
                row.short = side == -1


def _words(table: Table, position: int) -> list[str]:
    cells = table.cells[position].to_list()
    words = {cell: re.sub(r"^-+$|(?<=[0-9])\.0$", "", plain(cell).upper()) for cell in set(cells)}
    return [words[cell] for cell in cells]


def _side_columns(table: Table, rows: Sequence[Row]) -> Iterator[tuple[int, bool]]:
    """Each column that gives sides, and whether it gives nothing else."""
    columns = table.columns
    if "side" in columns.positions:
        yield columns.positions["side"], True
    if "side" in columns.named:
        return
    for position, name in columns.unused.items():
        headed = bool(headings.LIKE_A_SIDE.search(name))
        of_shorts = headings.LIKE_A_SHORT.search(name) and not headings.NOT_A_SHORT.search(name)
        text = " ".join(filter(None, set(table.cells[position].to_list()))).upper()
        coded = not {"S", "-1"}.isdisjoint(text.split())
        if not (headed or of_shorts or coded or _PERHAPS_SHORT.search(text)):
            continue
        words = _words(table, position)
        found = {words[row.at] for row in rows} - set(_NO_SIDE)
        if found <= {"购", "沽"} and all(r.security.kind == "option" for r in rows if words[r.at]):
            continue  # It tells calls from puts.
        shorts = set(filter(_PERHAPS_SHORT.search, found))
        of_kinds = headings.LIKE_A_KIND.search(name) and all(map(side_named, shorts))
        unmistakable = shorts and (of_kinds or all(map(_JUST_SHORT.fullmatch, shorts)))
        only_sides = all(map(side_named, found))
        label = columns.label(position)
        # A lone 1 is long in one system and short in another.
        if only_sides and found - {"1"} and (headed or unmistakable):
            table.notes.append(f"The side is from the column {label!r}.")
            yield position, True
        elif unmistakable and not headed:
            table.notes.append(f"The shorts are marked in the column {label!r}.")
            yield position, False
        elif (
            (
                (shorts or (coded and only_sides and name != "s/h"))
                and not _signed(table, rows, words)
            )
            or (headed and "side" not in columns.positions and found)
            or (of_shorts and "short_shares" not in columns.positions and _says_yes(found))
        ):
            raise ReadError(
                phrase(
                    "The column {label!r} may say which holdings are short. Name it with "
                    "{setting}, or as `short_shares` if it counts them. If it does neither, "
                    'write `side = ""` there.',
                    label=label,
                    setting=setting("side", label),
                )
            )


def _signed(table: Table, rows: Sequence[Row], words: Sequence[str]) -> bool:
    """Whether each row that the words call short has a negative amount already."""
    amounts = _amounts(table)
    return all(
        (amounts[row.at] or 0) <= 0
        for row in rows
        if words[row.at] in ("S", "-1") or _PERHAPS_SHORT.search(words[row.at])
    )


def _amounts(table: Table) -> list[float | None]:
    return table.numbers("shares" if "shares" in table.columns.positions else "weight")


def _says_yes(words: set[str]) -> bool:
    return any(not _NO.fullmatch(word) for word in words)
