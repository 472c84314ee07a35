import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import tickvar
from tickvar.market.calendar import Calendar
from tickvar.risk.shipped_constants import SHIPPED_CONSTANTS

STOCK, OTHER, INDEX, FUTURE = "600016.SH", "600036.SH", "000905.SH", "IC2009.CFX"


def test_the_docs_list_every_set_with_its_days():
    page = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(.+?)` \| ([\d-]{10}) \| ([\d-]{10}) \|", page, re.MULTILINE)
    assert rows == [(c.name, str(c.first_day), str(c.last_day)) for c in SHIPPED_CONSTANTS]


@pytest.mark.parametrize(
    ("horizon", "model", "symbol", "data", "last"),
    [
        ("1d", "headline", STOCK, [], "2016-12-31"),
        ("1d", "headline-untracked", STOCK, [], "2016-12-31"),
        ("1d", "gjr+evt+t", STOCK, [], None),
        ("1d", "gjr+evt+t", STOCK, ["stand-ins"], "2016-12-31"),
        ("1d", "fhs", FUTURE, [], "2020-08-24"),
        ("event", "moves+empirical+t", STOCK, [], "2018-01-19"),
        ("event", "acd+laplace+t", STOCK, [], None),
        ("5m", "headline", FUTURE, [], "2019-02-12"),
        ("15m", "headline", STOCK, ["bars"], "2025-03-31"),
        ("15m", "acd-garch+evt+t", STOCK, ["bars"], "2025-03-31"),
        ("15m", "fhs", STOCK, ["bars"], None),
    ],
)
def test_the_last_day_in_sample_depends_on_what_a_forecast_uses(horizon, model, symbol, data, last):
    def in_sample(day):
        used = (each for each in SHIPPED_CONSTANTS if each.serves(horizon, model))
        return any(each.has_seen(day, [OTHER, symbol], data) for each in used)

    day = date.fromisoformat(last or "2000-01-04")
    assert (in_sample(day), in_sample(day + timedelta(1))) == (last is not None, False)


def marks(weights, last, suspended=None):
    """The day of each `in_sample` note, with its models and its set, over the last two runs."""
    days = Calendar().before(last + timedelta(1), 130)
    moves = 0.01 * np.random.default_rng(1).standard_normal((4, len(days)))
    table = pl.DataFrame(
        {"date": days, **dict(zip([STOCK, OTHER, INDEX, FUTURE], moves, strict=True))}
    )
    if suspended:
        table[40, suspended] = None
    made = tickvar.forecast(table, weights, start=last, models=["fhs", "ewma"], window_days=120)
    notes = made.notices.filter(kind="in_sample").select("trade_date", "model", "message")
    return [(str(day), model, words.split("`")[1]) for day, model, words in notes.rows()]


def test_the_library_marks_a_hedged_book_up_to_the_last_day_that_the_basis_has_seen():
    last = date(2020, 8, 24)
    assert marks({STOCK: 1, FUTURE: -0.5}, last) == [("2020-08-21", "ewma, fhs", "futures-basis")]
    assert marks({STOCK: 1, INDEX: -0.5}, last) == []


def test_the_library_marks_a_book_with_stand_ins_up_to_2016():
    last, weights = date(2016, 12, 30), {STOCK: 0.5, OTHER: 0.5}
    assert marks(weights, last, suspended=OTHER) == [("2016-12-29", "ewma, fhs", "stand-ins")]
    assert marks(weights, last) == []
