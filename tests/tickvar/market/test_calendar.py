from datetime import date

import pytest
from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar
from holidays.financial.shanghai_stock_exchange import ShanghaiStockExchange

from tickvar.market import closures
from tickvar.market.calendar import FIRST_DAY, Calendar

MEASURED_YEARS = range(2008, 2027)


def on_weekdays(days):
    return {day for day in days if day.weekday() < 5 and day.year in MEASURED_YEARS}


def test_the_spring_festival_is_closed():
    assert Calendar().after(date(2018, 2, 14)) == date(2018, 2, 22)
    assert Calendar().before(date(2018, 2, 22), 2) == [date(2018, 2, 13), date(2018, 2, 14)]


def test_published_days_are_the_sessions_of_the_library():
    end = XSHGExchangeCalendar.bound_max()
    sessions = XSHGExchangeCalendar(start=str(FIRST_DAY), end=end).sessions
    assert Calendar().between(date(1990, 1, 1), end.date()) == list(sessions.date)
    assert Calendar().is_published(end.date())
    assert not Calendar().is_published(Calendar().after(end.date()))


def test_past_the_library_there_is_a_warning_until_holidays_are_listed():
    monday, closed = date(2027, 1, 4), date(2027, 3, 10)
    assert Calendar().after(date(2026, 12, 31)) == monday
    assert "holidays of 2027" in Calendar().warning(monday)
    told = Calendar(holidays=frozenset({closed}))
    assert told.warning(monday) is None
    assert Calendar().is_open(closed)
    assert not told.is_open(closed)


@pytest.mark.parametrize(
    ("eve", "reopening"),
    [
        pytest.param("2027-02-04", "2027-02-15", id="Spring Festival"),
        pytest.param("2027-04-02", "2027-04-06", id="Qingming"),
        pytest.param("2027-04-30", "2027-05-06", id="Labour Day"),
        pytest.param("2027-06-08", "2027-06-10", id="Dragon Boat"),
        pytest.param("2027-09-14", "2027-09-16", id="Mid-Autumn"),
        pytest.param("2027-09-30", "2027-10-08", id="National Day"),
        pytest.param("2028-01-24", "2028-01-31", id="Spring Festival, with no notice yet"),
        pytest.param("2030-06-04", "2030-06-06", id="Dragon Boat, with no notice yet"),
        pytest.param("2030-09-11", "2030-09-13", id="Mid-Autumn, with no notice yet"),
    ],
)
def test_past_the_library_public_holidays_are_closed(eve, reopening):
    assert str(Calendar().after(date.fromisoformat(eve))) == reopening


def test_with_each_years_notice_public_holidays_were_the_exchanges_closures():
    found = set().union(*map(closures.statutory, MEASURED_YEARS))
    assert on_weekdays(found) == on_weekdays(closures.published().closures)


def test_the_law_alone_closed_no_open_day_and_missed_as_many_as_the_manual_says():
    law = ShanghaiStockExchange()
    law.special_public_holidays = law.special_public_holidays_observed = {}
    assert all(date(year, 10, 1) in law for year in MEASURED_YEARS)  # Asking fills in the year.
    foreseen, real = on_weekdays(law), on_weekdays(closures.published().closures)
    assert foreseen <= real
    assert (len(real - foreseen), len(real)) == (130, 340)


def test_the_copy_of_the_calendar_is_made_anew_when_damaged_or_of_another_version(
    tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setattr(closures, "_cache_folders", lambda: [tmp_path / "file" / "no", tmp_path])
    load, true = closures.published.__wrapped__, closures._from_library("XSHG")
    assert load() == true
    [copy] = tmp_path.glob("*.json")
    whole = copy.read_text()
    for damaged in (whole[:-20], "[]", "{}"):
        copy.write_text(damaged)
        assert (load(), copy.read_text()) == (true, whole)
    copy.write_text('{"closures": [], "half_days": [], "end": "2020-12-31"}')
    assert load().end == date(2020, 12, 31)
    monkeypatch.setattr(closures, "version", lambda _: "99")
    assert load() == true


def test_data_outranks_every_list_of_holidays():
    day = date(2018, 2, 15)
    assert Calendar(holidays=frozenset({day}), traded=frozenset({day})).is_open(day)


def test_there_are_no_days_before_the_exchanges_opened():
    assert Calendar().before(date(1990, 12, 20), 5) == [date(1990, 12, 19)]
