"""Frozen holdings, replays and the worst window, on typed histories."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import norm

from tickvar.book.holdings import Book
from tickvar.market.evidence import Evidence
from tickvar.market.panel import Panel
from tickvar.risk.frozen import frozen_holdings
from tickvar.risk.replay import Drawdown, replays
from tickvar.risk.stressed import worst_window
from tickvar.settings.stress import Period

A, B = "600016.SH", "600036.SH"
BOOK = Book.of({A: 0.6, B: -0.2})
AWAY = np.nan
FIRST_DAY = date(2020, 1, 1)


def day(row):
    return FIRST_DAY + timedelta(int(row))


def history(first, second, symbols=(A, B), since=FIRST_DAY, **marks):
    """From two series of log returns. A mark lists the (row, column) cells where it holds."""
    returns = np.column_stack([first, second]).astype(float)
    flags = {}
    for name in ("quarantined", "provisional", "locked", "continuous", "unusable"):
        flags[name] = np.zeros(returns.shape, bool)
        for cell in marks.get(name, ()):
            flags[name][cell] = True
    evidence, closes = np.isfinite(returns) * Evidence.WHOLE_DAY, np.exp(np.nancumsum(returns, 0))
    evidence[flags["provisional"]] = Evidence.PART_DAY
    evidence[flags["quarantined"]] = Evidence.QUARANTINED
    returns[flags["unusable"]] = np.nan
    days = np.datetime64(since) + np.arange(len(returns))
    firsts = np.array([days[own > 0].min(initial=days[-1] + 1) for own in evidence.T])
    panel = Panel.of(days, symbols, evidence, firsts, np.ones(len(days), bool), hold=True)
    figures = {name: flags[name] * 1.0 for name in ("locked", "continuous")}
    return replace(panel, figures=figures | {"log_return": returns, "close": closes})


def through(past, start, end):
    return replays(BOOK, past, {"x": Period(start=day(start), end=day(end))})[0]


def test_the_add_on_is_its_formula_for_a_long_and_a_short():
    calm = [0.02, -0.02] * 10
    past = history(
        [*calm, AWAY, AWAY, -0.1, -0.1], [*calm, 0.02, 0.02, 0.02, AWAY], locked=[(22, 0), (23, 0)]
    )
    long, short = frozen_holdings(BOOK, past)
    assert (long.state, long.days_frozen, long.frozen_since) == ("limit_down", 4, day(20))
    assert (short.state, short.days_frozen, short.share) == ("suspended", 1, 0.25)
    assert long.add_on(0.99) == pytest.approx(0.6 * (1 - np.exp(-norm.ppf(0.99) * 0.02 * 2)))
    assert short.add_on(0.99) == pytest.approx(0.2 * (np.exp(norm.ppf(0.99) * 0.02) - 1))


def test_a_gap_in_an_index_and_a_quarantined_day_are_no_freeze():
    past = history([0.01, AWAY], [0.01, AWAY], (A, "000001.SH"), quarantined=[(1, 0)])
    assert frozen_holdings(Book.of({A: 0.5, "000001.SH": 0.5}), past) == []


def test_a_holding_frozen_with_no_history_has_no_add_on_rather_than_zero():
    [held] = frozen_holdings(BOOK, history([0.3, 0.1], [0, 0], locked=[(0, 0), (1, 0)]))
    assert (held.state, held.days_frozen, held.add_on(0.99)) == ("limit_up", 2, None)


def test_a_replay_buys_and_holds_and_states_a_suspension_over_its_end():
    made = through(history([0, -0.1, -0.1, 0.05, 0], [0, -0.1, AWAY, AWAY, -0.5]), 1, 3)
    assert made.loss == pytest.approx(-0.6 * np.expm1(-0.15) + 0.2 * np.expm1(-0.1))
    assert made.deepest_date == day(2)
    assert made.notes == [
        f"{B} (20% of net assets) was suspended on 2 of 3 days. It ends at its close of "
        "2020-01-02. Its next close, on 2020-01-05 at -39.3%, is not counted."
    ]


def test_a_replay_s_drawdown_runs_from_its_peak_though_the_period_ends_in_a_gain():
    values = np.array([1, 1.05, 1.25, 1.1, 1.0, 1.2, 1.15])
    first = np.diff(np.log(1 + (values - 1) / 0.6), prepend=0)
    made = through(history(first, np.zeros(7)), 1, 6)
    assert (made.loss, made.deepest_loss) == pytest.approx((-0.15, 0))
    assert made.drawdown == Drawdown(pytest.approx(0.2), day(2), day(4))
    falling = through(history([0, -0.1, -0.1], [0, 0, 0]), 1, 2)
    assert falling.drawdown == Drawdown(pytest.approx(falling.loss), day(0), day(2))
    assert through(history([0, 0.1], [0, 0]), 1, 1).drawdown == Drawdown(0, None, None)


@pytest.mark.parametrize(
    ("first", "locked", "left_out"),
    [
        ([0, AWAY, AWAY, AWAY, np.log(12.6), -0.1], [], "+1160.0%"),
        ([0, AWAY, AWAY, 0.1, 0.1, -0.1], [3, 4], "+22.1%"),
        ([0, AWAY, 0.1, 0.1, 0.1, -0.1], [2, 3, 4], "+22.1%"),
    ],
)
def test_what_built_up_over_an_earlier_halt_is_no_part_of_a_period(first, locked, left_out):
    held = through(history(first, np.zeros(6), locked=[(locked, 0)]), 3, 5).holdings[0]
    assert held.period_return == pytest.approx(np.expm1(-0.1))
    assert f"its close of {day(4)}: its move of {left_out} up to then" in held.note


def test_a_halt_inside_a_period_and_a_lock_with_no_halt_count_in_full():
    past = history([0, 0, AWAY, -0.5], [0, -0.1, -0.1, -0.1], locked=[([1, 2, 3], 1)])
    moves = [held.period_return for held in through(past, 2, 3).holdings]
    assert moves == pytest.approx(np.expm1([-0.5, -0.2]))
    from_the_eve = through(history([0, *[AWAY] * 4, -0.5], np.zeros(6)), 2, 5)
    assert from_the_eve.holdings[0].period_return == pytest.approx(np.expm1(-0.5))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ([AWAY] * 5, "no data at all"),
        ([AWAY, AWAY, 0, 0, 0], "its data starts on 2020-01-03"),
        ([0, 0, AWAY, AWAY, AWAY], "no data after 2020-01-02"),
        ([0, AWAY, AWAY, AWAY, 0], "suspended, or files are missing"),
    ],
)
def test_a_holding_with_no_data_is_named_and_the_book_has_no_loss(second, words):
    made = through(history([0, -0.1, 0, 0, 0], second), 1, 3)
    assert (made.status, made.loss, made.holdings[1].loss) == ("partial", None, None)
    assert (made.covered_share, made.covered_loss) == pytest.approx((0.75, -0.6 * np.expm1(-0.1)))
    assert "20% of net assets" in made.notes[0]
    assert words in made.notes[0]


def test_a_doubted_move_counts_in_adjusted_prices_and_not_in_raw_ones():
    moves = [0, -0.1, -0.7]
    made = through(history(moves, moves, unusable=[2], continuous=[(slice(None), 0)]), 1, 2)
    assert [h.period_return for h in made.holdings] == pytest.approx(np.expm1([-0.8, -0.1]))
    assert "closes alone" in made.notes[0]
    assert "left out" in made.notes[1]


def test_a_period_is_not_replayed_before_its_last_close():
    assert through(history([0, 0], [0, 0]), 1, 2).status == "not_over"
    assert through(history([0, 0], [0, 0], provisional=[(1, 0)]), 1, 1).status == "not_over"


def test_the_worst_window_is_the_one_for_this_book():
    first, second = np.random.default_rng(1).normal(0, 0.01, (2, 1200))
    first[100:350] *= 4
    second[800:1050] *= 4
    for weights, crisis in (({A: 1, B: 0.01}, 100), ({A: 0.01, B: -1}, 800)):
        worst, notices = worst_window(Book.of(weights), history(first, second))
        assert abs((worst.start - day(crisis)).days) < 30
        returns = np.expm1([first, second]).T @ list(weights.values())
        tails = [np.sort(returns[row : row + 250])[:6].sum() for row in range(951)]
        assert np.sort(worst.returns)[:6].sum() == pytest.approx(min(tails))
        assert notices == []


def crash():
    """Two stocks that move almost as one, and fall 5% a day from row 300 to 309."""
    market, *own = np.random.default_rng(2).normal(0, 0.01, (3, 600))
    market[300:310] = -0.05
    return market + 0.1 * own[0], market + 0.1 * own[1]


def test_a_holding_suspended_through_a_crash_is_stressed_by_it():
    first, second = crash()
    book = Book.of({A: 0.1, B: 0.9})
    whole, _ = worst_window(book, history(first, second))
    second[290:340] = AWAY
    worst, [notice] = worst_window(book, history(first, second))
    assert np.sort(worst.returns)[:6].mean() == pytest.approx(
        np.sort(whole.returns)[:6].mean(), rel=0.2
    )
    assert notice.share == worst.stand_in_share == pytest.approx(0.9 * 50 / 250)


def test_a_replay_s_stand_in_follows_the_market_and_gives_way_to_the_move_on_reopening():
    first, second = crash()
    fall, whole = second[300:310].sum(), through(history(first, second), 300, 320)
    second[300:310], second[310] = AWAY, second[310] + fall
    inside, across = (through(history(first, second), 300, end) for end in (309, 320))
    assert inside.holdings[1].period_return is None
    assert inside.holdings[1].return_with_stand_ins == pytest.approx(np.expm1(fall), rel=0.1)
    assert across.loss_with_stand_ins == pytest.approx(whole.loss)


def test_a_stand_in_takes_the_place_of_what_built_up_before_the_period():
    first, second = crash()
    whole = through(history(first, second), 300, 320)
    second[100:310], second[310] = AWAY, np.log(12.6)
    made = through(history(first, second), 300, 320)
    assert made.holdings[1].return_with_stand_ins == pytest.approx(
        whole.holdings[1].period_return, abs=0.08
    )


def wild_then_calm():
    """A share that was five times as wild in the first 400 days, and one listed after them."""
    old, young = np.random.default_rng(3).normal(0, 0.01, (2, 1000))
    old[:400] *= 5
    young[:400] = AWAY
    return old, young


@pytest.mark.parametrize("weight", [0.01, 0.3])
def test_a_small_holding_s_long_history_does_not_choose_the_window(weight):
    worst, _ = worst_window(Book.of({A: weight, B: 1}), history(*wild_then_calm()))
    assert worst.stand_in_share <= 0.45
    assert worst.end > day(400 + 100)
    assert weight > 0.05 or (worst.start > day(400) and worst.stand_in_share == 0)


def test_a_small_holding_does_not_tip_a_window_that_is_on_the_edge_of_mostly_observed():
    old, young = wild_then_calm()
    symbols = A, B, "600000.SH"
    pair = history(old, young)
    past = replace(
        pair,
        symbols=symbols,
        states=pair.states[:, [0, 1, 0]],
        figures={"log_return": np.column_stack([old, young, old])},
    )
    weights = {A: 0.548, B: 0.452}
    before, _ = worst_window(Book.of(weights), past)
    after, _ = worst_window(Book.of(weights | {symbols[2]: 0.01}), past)
    assert before.start == after.start > day(100)


def test_a_proxy_takes_the_window_back_before_the_holdings_were_listed():
    past = history(*wild_then_calm(), symbols=("000300.SH", B))
    worst, _ = worst_window(Book.of({B: 1}), past, "000300.SH")
    assert (worst.end < day(400), worst.stand_in_share) == (True, 1)


def test_the_window_lies_after_price_limits_began():
    past = history(*wild_then_calm(), since=date(1996, 12, 16) - timedelta(300))
    assert worst_window(Book.of({A: 1}), past)[0].start == date(1996, 12, 16)


def test_a_book_that_is_mostly_stand_ins_has_no_window_and_asks_for_a_proxy():
    old, young = wild_then_calm()
    young[:950] = AWAY
    worst, [notice] = worst_window(Book.of({A: 0.3, B: 0.7}), history(old, young))
    assert (worst, notice.severity) == (None, "warning")
    assert "`proxy`" in notice.message


def test_a_leap_on_reopening_is_no_day_of_the_window():
    first, second = crash()
    second[100:320] = AWAY
    book = Book.of({A: 1, B: -0.01})
    quiet, _ = worst_window(book, history(first, second))
    second[320] = np.log(12.6)
    worst, _ = worst_window(book, history(first, second))
    assert np.sort(worst.returns)[:6] == pytest.approx(np.sort(quiet.returns)[:6], rel=0.001)


def test_too_few_days_for_a_stressed_window_name_the_oldest_holding():
    worst, [notice] = worst_window(BOOK, history([AWAY] * 200 + [0.01] * 49, [0.01] * 249))
    assert (worst, notice.severity, notice.symbol) == (None, "note", B)
    assert "249 of 250" in notice.message
