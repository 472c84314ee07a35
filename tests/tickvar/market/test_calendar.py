from datetime import date

from tickvar.market.calendar import Calendar


def test_the_spring_festival_is_closed():
    assert Calendar().after(date(2018, 2, 14)) == date(2018, 2, 22)
    assert Calendar().before(date(2018, 2, 22), 2) == [date(2018, 2, 13), date(2018, 2, 14)]


def test_past_the_library_weekdays_are_open_with_a_warning_until_holidays_are_listed():
    monday, eve = date(2027, 1, 4), date(2027, 2, 5)
    assert Calendar().after(date(2026, 12, 31)) == monday
    assert "holidays of 2027" in Calendar().warning(monday)
    told = Calendar(holidays=frozenset({eve}))
    assert told.warning(monday) is None
    assert not told.is_open(eve)


def test_data_outranks_every_list_of_holidays():
    day = date(2018, 2, 15)
    assert Calendar(holidays=frozenset({day}), traded=frozenset({day})).is_open(day)


def test_there_are_no_days_before_the_exchanges_opened():
    assert Calendar().before(date(1990, 12, 20), 5) == [date(1990, 12, 19)]
