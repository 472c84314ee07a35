"""How far behind the market a portfolio's runs are. Quick to import."""

import re
from datetime import date, datetime, time, timedelta
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

from flows.server import prefect_home
from tickvar.settings import Settings

EXCHANGE_TIME = ZoneInfo("Asia/Shanghai")
CLOSE = time(15)
_FIXED_HOLIDAYS = {(1, 1), (5, 1), (10, 1), (10, 2), (10, 3)}


def expect_daily_runs(settings: Settings) -> None:
    """From now on a missed day is a fault, which it is not in a project used for research."""
    prefect_home(settings).mkdir(mode=0o700, parents=True, exist_ok=True)
    (prefect_home(settings) / "scheduled").touch()


def expects_daily_runs(settings: Settings) -> bool:
    return (prefect_home(settings) / "scheduled").exists()


def due_day(settings: Settings, now: datetime) -> date:
    """The newest trading day whose run should have ended by now."""
    local = now.astimezone(EXCHANGE_TIME) - timedelta(hours=settings.operations.due_hours)
    day = local.date() - timedelta(local.time() < CLOSE)
    while not is_open(settings, day):
        day -= timedelta(1)
    return day


def days_behind(settings: Settings, day: date, due: date) -> int:
    return sum(is_open(settings, day + timedelta(n + 1)) for n in range((due - day).days))


def is_open(settings: Settings, day: date) -> bool:
    """As `Calendar.is_open` for a day with no data."""
    closed = day in settings.holidays or day in _published_holidays()
    return day.weekday() < 5 and not closed and (day.month, day.day) not in _FIXED_HOLIDAYS


@cache
def _published_holidays() -> frozenset[date]:
    """Read from the calendar library's file: importing it, with pandas, takes over a second."""
    package = find_spec("exchange_calendars")
    assert package is not None
    source = Path(str(package.origin)).with_name("exchange_calendar_xshg.py").read_text("utf-8")
    days = re.findall(r'^\s+"(\d{4}-\d\d-\d\d)",', source, re.MULTILINE)
    return frozenset(map(date.fromisoformat, days))
