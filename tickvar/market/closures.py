"""The weekdays on which the exchanges close: as published, and past that, by law."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

# Hong Kong's holidays follow from rules, which the library has up to 2049.
_FIRST_ABROAD, _LAST_ABROAD = date(1990, 1, 1), date(2049, 12, 31)


@dataclass(frozen=True)
class Published:
    """The closures that `exchange_calendars` lists, and the last day that its list covers."""

    closures: frozenset[date]
    end: date
    half_days: frozenset[date] = frozenset()


@cache
def published(calendar: str = "XSHG") -> Published:
    """From a copy kept for each version of the library, which is slow to import.

    XSHG serves all three of the mainland's exchanges.
    """
    name = f"{calendar.lower()}-closures-{version('exchange_calendars')}.json"
    copies = [folder / name for folder in _cache_folders()]
    for copy in copies:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return _read(copy)
    found = _from_library(calendar)
    for copy in copies:
        with suppress(OSError):
            _write(copy, found)
            break
    return found


@cache
def statutory(year: int) -> frozenset[date]:
    """The year's public holidays, with the days off around them if `holidays` has their notice."""
    from holidays.financial.shanghai_stock_exchange import ShanghaiStockExchange

    return frozenset(ShanghaiStockExchange(years=year))


def _from_library(name: str) -> Published:
    from exchange_calendars import get_calendar
    from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar as Shanghai
    from pandas import bdate_range

    if name == Shanghai.name:
        closures = frozenset(day.date() for day in Shanghai.precomputed_holidays())
        return Published(closures, Shanghai.bound_max().date())
    exchange = get_calendar(name, start=_FIRST_ABROAD, end=_LAST_ABROAD)
    weekdays = bdate_range(_FIRST_ABROAD, _LAST_ABROAD)
    closures = frozenset(weekdays.difference(exchange.sessions).date)
    return Published(closures, _LAST_ABROAD, frozenset(exchange.early_closes.date))


def _cache_folders() -> list[Path]:
    """Beside the compiled modules; or, for an installation that is read-only, the user's cache."""
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [Path(__file__).with_name("__pycache__"), *[users / "tickvar"] * users.is_absolute()]


def _read(copy: Path) -> Published:
    kept = json.loads(copy.read_bytes())
    closures, half_days = (
        frozenset(map(date.fromisoformat, kept[name])) for name in ("closures", "half_days")
    )
    return Published(closures, date.fromisoformat(kept["end"]), half_days)


def _write(copy: Path, found: Published) -> None:
    """Whole or not at all, as another process may be reading."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    draft = copy.with_suffix(f".{uuid4().hex}")
    kept = {
        "closures": sorted(found.closures),
        "end": found.end,
        "half_days": sorted(found.half_days),
    }
    try:
        draft.write_text(json.dumps(kept, default=str), encoding="ascii")
        draft.replace(copy)
    finally:
        draft.unlink(missing_ok=True)
