"""Where one batch of portfolio-days ends, and the next begins."""

from types import SimpleNamespace

from tickvar.planning import batches
from tickvar.planning.coverage import DAILY


def days_of_batches(funds, holdings):
    """Of 60 days, with new fits on every twentieth."""

    def plan(name, day):
        book = SimpleNamespace(factors=tuple(range(holdings)))
        window = SimpleNamespace(kind=DAILY, split=day // 20, book=book)
        request = SimpleNamespace(key=(name, day), name=name, window=window)
        return SimpleNamespace(day=day, requests=[request])

    plans = [plan(name, day) for name in range(funds) for day in range(60)]
    found = list(batches.in_batches(plans))
    assert sum(map(len, found)) == len(plans)
    return [(batch[0].day, batch[-1].day) for batch in found]


def test_many_funds_are_parted_only_where_new_fits_begin():
    assert days_of_batches(funds=20, holdings=10) == [(0, 19), (20, 39), (40, 59)]


def test_a_day_whose_fits_would_not_all_have_room_begins_a_batch():
    assert days_of_batches(funds=2, holdings=1000) == [(0, 19), (20, 39), (40, 59)]


def test_a_small_book_takes_several_fit_windows_at_once():
    assert days_of_batches(funds=1, holdings=10) == [(0, 59)]
