"""When figures are partial, when a book only looks hedged, and sizes in words."""

from datetime import date

import pytest

from tickvar.book.changes import traded
from tickvar.book.holdings import Book
from tickvar.book.partial import LeftOut, Uncovered
from tickvar.book.valuer import Valuer
from tickvar.book.var_limit import is_over, limit_on
from tickvar.messages.notice import by_exception
from tickvar.settings.portfolio import Portfolio

A, FUTURE = "600016.SH", "IC2506.CFX"
HEDGED, LONG = {A: 0.6, FUTURE: -0.55}, {A: 0.6}


def book_of(weights, *left_out):
    held = tuple(LeftOut(f"X{n}", *kind_and_weight) for n, kind_and_weight in enumerate(left_out))
    return Book.of(weights, 1e6, uncovered=Uncovered(held, 0, sum(map(abs, weights.values()))))


@pytest.mark.parametrize(
    ("weights", "left_out", "said"),
    [
        (HEDGED, [], []),
        (HEDGED, [("hong_kong", 0.1)], []),
        (HEDGED, [("hong_kong", 0.1 / 3 + 1e-17)] * 3, []),
        # 8% of the gross exposure, and so over the bound only by net assets.
        (HEDGED, [("hong_kong", 0.101)], ["partial", "looks_hedged"]),
        (LONG, [("hong_kong", 0.35)], ["partial"]),
        (LONG, [("hong_kong", 0.06), ("future", -0.06)], ["partial"]),
        (LONG, [("swap", None)], ["unknown_size"]),
        (HEDGED, [("bond", 0.35)], ["partial"]),
        (HEDGED, [("hong_kong", 0.2), ("hong_kong", -0.2)], ["partial"]),
        (HEDGED, [("fund", 0.35)], ["partial", "may_look_hedged"]),
        (HEDGED, [("swap", None)], ["unknown_size", "may_look_hedged"]),
    ],
)
def test_figures_are_partial_past_a_tenth_of_net_assets_or_with_any_unknown_size(
    weights, left_out, said
):
    book = book_of(weights, *left_out)
    assert book.partial == bool(said)
    assert [found.code for found in book.why_partial] == [f"uncovered.{code}" for code in said]


def test_a_proposed_hedge_of_a_partial_book_is_said_to_only_look_like_one():
    before = book_of(LONG, ("hong_kong", 0.35))
    after = traded(before, {FUTURE: -0.55}, {}, Valuer(), date(2025, 3, 28))
    assert after.warnings == (
        "The figures are partial, since 35% of net assets is not covered: X0.",
        "The covered part only looks hedged: its net exposure is +5% of net assets, and +40% with "
        "the shares that are left out.",
    )
    assert (
        traded(after, {FUTURE: 0.55}, {}, Valuer(), date(2025, 3, 28)).warnings
        == after.warnings[:1]
    )


def test_a_holding_is_worded_by_net_assets_and_stored_by_gross_exposure():
    small = [f"60010{n}.SH" for n in range(4)]
    book = Book.of(dict.fromkeys(small, 0.009) | {A: 0.864, FUTURE: -0.9})
    found = [book.about(symbol, "warning", "no_return", day="2025-03-28") for symbol in small]
    assert found[0].message.startswith("600100.SH (0.9% of net assets) ")
    assert found[0].share == pytest.approx(0.005)
    assert by_exception(found)[0].startswith("4 holdings (4% of net assets) ")
    assert "(90% of net assets)" in book.about(FUTURE, "note", "no_return", day="").message


def test_a_limit_bounds_one_figure_and_a_var_that_equals_it_is_within():
    daily = {"models": ["historical", "headline"]}
    portfolio = Portfolio(weights=LONG, daily=daily, intraday={}, var_limit={"1d": 0.02})
    figures = [("1d", "headline", 0.995), ("1d", "headline", 0.99), ("1d", "historical", 0.995)]
    limits = [limit_on(portfolio, *figure) for figure in [*figures, ("event", "headline", 0.995)]]
    assert limits == [0.02, None, None, None]
    assert [is_over(0.02, 0.02), is_over(0.0201, 0.02), is_over(1.0, None)] == [False, True, False]
