"""Splits a total's next-day VaR and ES among its members."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.pipeline.frames import Block
from tickvar.pipeline.results import DayResult
from tickvar.planning.combined import CombinedPlan
from tickvar.planning.coverage import DAILY
from tickvar.risk.exposure import Exposure


def member_contributions(day: DayResult) -> Iterator[Block]:
    """One row per model, level and member. A model that does not split its risk gives NaN."""
    plan, made = day.plan, day.horizon("1d")
    if made is None or not plan.portfolio.members or not isinstance(plan, CombinedPlan):
        return
    [window] = (window for window in plan.windows if window.kind == DAILY)
    books = [w.book for part in plan.parts for w in part.windows if w.kind == DAILY]
    owned = np.array([_owned(book, window.book, made.exposure) for book in books])
    members = {
        "trade_date": window.forecast_day,
        "member": np.array([part.name for part in plan.parts], dtype=object),
        "member_fingerprint": np.array([str(p.fingerprint) for p in plan.parts], dtype=object),
        "member_value": np.array([book.value or 0.0 for book in books]),
        "holds_nothing": np.array([not book.positions for book in books]),
    }
    for model, forecast in made.forecasts.items():
        shares = {"var_contribution": forecast.var_shares, "es_contribution": forecast.es_shares}
        for place, level in enumerate(made.exposure.levels):
            parts = {
                name: np.full(len(books), np.nan) if own is None else owned @ own[-1, place]
                for name, own in shares.items()
            }
            yield members | parts | {"model": model, "level": level}


def _owned(member: Book, total: Book, exposure: Exposure) -> Floats:
    """The member's part of each position that has a contribution; negative on the other side."""
    scale = (member.value or 0.0) / (total.value or 1.0)
    weights = {position.key: position.weight * scale for position in member.positions}
    held = compress(total.positions, exposure.split_among)
    return np.array([weights.get(position.key, 0.0) / position.weight for position in held])
