"""When a forecast may be made, and when a feed counts as stopped. No model is needed."""

from datetime import date, datetime, time, timedelta

import polars as pl
import pytest

from tickvar.book.holdings import Book
from tickvar.live.feed import Delivery, Feed
from tickvar.live.holding import Holding
from tickvar.live.prints import Screen
from tickvar.settings.operations import Watch
from tickvar.settings.quality import Quality

DAY, A, B = date(2024, 3, 7), "600016.SH", "600036.SH"


def at(clock):
    return datetime.combine(DAY, time.fromisoformat(clock))


class Tape:
    """Two holdings that closed at 10, with a steady clock that follows the exchange's."""

    def __init__(self, minutes=0):
        holdings = {s: Holding(Screen(s, DAY, 10.0, Quality()), minutes) for s in (A, B)}
        self.feed = Feed(Book.of({A: 0.75, B: -0.25}), holdings, Watch())
        self.rows, self.minutes = {A: [], B: []}, minutes

    def look(self, now, *prints):
        for symbol, clock, price in prints:
            self.rows[symbol].append({"traded_at": at(clock), "price": float(price), "volume": 1})
        rows = {s: pl.DataFrame(self.rows[s]).sort("traded_at") for s, *_ in prints}
        if self.minutes:
            prices = dict.fromkeys(["open", "high", "low", "close"], "price")
            rows = {s: r.with_columns(minutes=self.minutes, **prices) for s, r in rows.items()}
        seconds = (at(now) - at("00:00")).total_seconds()
        self.feed.take(Delivery(rows, at(now), seconds), self.feed.known_until)
        return self.feed

    def both(self, now):
        return self.look(now, (A, now, 10), (B, now, 10))

    @property
    def marks(self):
        return {mark.code: mark.names for mark in self.feed.marks()}


def test_the_book_waits_for_a_quiet_holding_but_only_for_seconds():
    tape = Tape()
    tape.both("09:59:50")
    assert tape.look("10:00:01", (A, "10:00:01", 10)).known_until == at("09:59:50")
    assert tape.look("10:00:05").known_until == at("09:59:50")
    assert tape.look("10:00:06").known_until == at("10:00:01")
    assert tape.marks == {}
    tape.look("10:01:01", (A, "10:01:01", 10))
    tape.look("10:01:06")
    assert tape.marks == {"silent": (B,)}
    tape.look("10:02:01", (A, "10:02:01", 10))
    assert tape.look("10:02:01.5").known_until == at("10:02:01")
    tape.look("10:02:03", (B, "10:00:30", 10.01), (B, "10:02:03", 10))
    assert tape.marks == {"revised": (B,)}


def test_a_holding_that_is_catching_up_is_waited_for_up_to_a_minute():
    tape, known = Tape(), []
    for second in range(0, 64, 4):
        now, late = (f"{at(c) + timedelta(seconds=second):%X}" for c in ("10:00", "09:45"))
        known.append(tape.look(now, (A, now, 10), (B, late, 10)).known_until)
    assert known[-2:] == [at("09:45:56"), at("10:00")]
    assert tape.marks["silent"] == (B,)


def test_suspended_and_locked_holdings_are_named_and_profit_runs_from_the_close():
    tape = Tape()
    tape.look("09:30:01", (A, "09:25", 11))
    tape.look("09:32", (A, "09:32", 11))
    feed = tape.look("09:32:05")
    assert (feed.known_until, tape.marks) == (at("09:32"), {"no_trades": (B,), "locked": (A,)})
    assert tape.look("09:32:06", (B, "09:32:06", 9.8)).profit == pytest.approx(0.075 + 0.005)


@pytest.mark.parametrize(
    ("minutes", "last", "calm", "stale"),
    [
        (0, "10:00", "10:01", "10:01:01"),
        (0, "11:29:58", "13:00:58", "13:00:59"),
        (0, "11:20", "11:21", "12:00"),
        (0, "14:56:59", "15:02", "15:02:01"),  # the closing auction
        (5, "10:00", "10:06", "10:06:01"),
        (5, "11:25", "11:31", "11:31:01"),
        (5, "11:30", "13:06", "13:06:01"),
    ],
)
def test_a_feed_is_stale_after_a_minute_in_which_data_was_due(minutes, last, calm, stale):
    tape = Tape(minutes)
    tape.both(last)
    assert not tape.look(calm).stale
    assert tape.look(stale).stale
    assert not tape.look("15:29").closed


def test_a_feed_that_never_starts_is_stale_after_the_open():
    tape = Tape()
    assert [tape.look(now).stale for now in ("08:00", "09:31", "09:31:01")] == [False, False, True]


def test_a_round_of_bars_is_waited_for_while_it_is_being_fetched():
    tape = Tape(minutes=5)
    assert tape.look("09:00").known_until == at("09:30:00.000001")  # The first needs no bar.
    tape.both("10:00")
    tape.look("10:05:01", (A, "10:05", 10))
    assert tape.look("10:05:03").known_until == at("10:00:00.000001")
    assert tape.look("10:05:04", (B, "10:05", 10)).known_until == at("10:05:00.000001")


def test_the_day_closes_once_its_last_prints_have_had_their_time():
    tape = Tape()
    assert not tape.both("15:00:00").closed
    assert tape.look("15:00:05").closed
    assert not tape.look("18:00").stale
