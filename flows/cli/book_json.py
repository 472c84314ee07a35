"""A stress test and a what-if as JSON, which docs/usage.md describes."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any

from tickvar.book.holdings import Book
from tickvar.errors import TickvarError
from tickvar.limits.checks import Check
from tickvar.messages.notice import Notice
from tickvar.pipeline import book_rows
from tickvar.pipeline.book_rows import Row
from tickvar.pipeline.stress import Stress

if TYPE_CHECKING:
    from tickvar.pipeline.what_if import Side, WhatIf


def stress_json(made: Mapping[str, Stress | TickvarError]) -> str:
    """One portfolio's object, or several of them under `portfolios`."""
    objects = [
        _stress(own) if isinstance(own, Stress) else {"portfolio": name, "error": str(own)}
        for name, own in made.items()
    ]
    return _dumped(objects[0] if len(objects) == 1 else {"portfolios": objects})


def what_if_json(made: "WhatIf") -> str:
    return _dumped(
        {
            **_heading(made, made.before.book),
            "horizon": made.horizon,
            "stored_differs": made.stored_differs,
            "hedge": made.hedge and asdict(made.hedge),
            "limits": [_limit(*pair) for pair in made.limits],
            "changes": made.changes.to_dicts(),
            **{name: _side(side) for name, side in made.sides.items()},
        }
    )


def _stress(made: Stress) -> Row:
    shock, rows = made.shock, book_rows.replays(made.book, made.replays)
    return {
        **_heading(made, made.book),
        "shock": shock
        and {
            **shock.total,
            "given": dict(shock.given),
            "propagated": made.propagated,
            "still": shock.still,
            "factors": shock.factor_rows,
            "holdings": shock.holding_rows,
        },
        "replays": [
            row | {"holdings": list(book_rows.replayed_holdings([replay]))}
            for replay, row in zip(made.replays, rows, strict=True)
        ],
        "stressed": list(book_rows.risks(made.book, made.stressed)),
        "sensitivities": list(book_rows.sensitivities(made.book)),
        "option_grid": list(book_rows.option_grid(made.book)),
        "notices": _notices(made.notices),
    }


def _side(side: "Side") -> Row:
    return {
        **_coverage(side.book),
        "forecasts": side.risk_in_yuan.to_dicts(),
        "contributions": side.contributions.drop("made_at").to_dicts(),
        "notices": _notices(side.notices),
    }


def _limit(before: Check, after: Check) -> Row:
    return {
        **{key: getattr(after, key) for key in ("name", "subject", "bound", "warning", "note")},
        **{"value_before": before.value, "status_before": before.status},
        **{"value_after": after.value, "status_after": after.status},
    }


def _heading(made: "Stress | WhatIf", book: Book) -> Row:
    days = {"run_date": made.day, "trade_date": made.held_on}
    return {"portfolio": made.portfolio, **days, "value": book.value, **_coverage(book)}


def _coverage(book: Book) -> Row:
    return {"partial": book.partial, "partial_reasons": [n.message for n in book.why_partial]}


def _notices(notices: Iterable[Notice]) -> list[Row]:
    columns = ("severity", "kind", "symbol", "share", "message")
    return [{column: getattr(found, column) for column in columns} for found in notices]


def _dumped(content: Row) -> str:
    return json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)


def _plain(value: Any) -> Any:
    """JSON has no dates and no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value
