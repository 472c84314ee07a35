"""The daily report with a month and with a year of intraday history."""

import tempfile
from datetime import date
from pathlib import Path

from benchmarks.row import Row, best_seconds
from flows.ingest import ingest_files
from flows.renewal import Renewal
from tasks.finished import refresh_backtests
from tasks.reporting import write_report
from tickvar.market.calendar import Calendar
from tickvar.settings import Settings, load_settings
from tickvar.simulation.files import write_market
from warehouse.connection import Warehouse

_NAMES = ["first", "second", "third"]
_STAMPS = ", trade_date - $n AS trade_date, made_at - to_days($n) AS made_at"
_PORTFOLIO = """[portfolios.{}]
weights = {{ "600016.SH" = 0.3, "600036.SH" = 0.3, "601166.SH" = 0.4 }}
intraday = {{ window_days = 3, threshold_ticks = 1 }}
daily = {{ window_days = 250 }}
"""


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory(prefix="tickvar-") as folder:
        settings, day = one_day(Path(folder))
        for span, days in (("a month", 21), ("a year", 250)):
            repeat_day(settings, day, days)
            seconds = best_seconds(lambda: write_report(settings, day))
            megabytes = write_report(settings, day).stat().st_size / 1e6
            work = f"Daily report, 3 portfolios, {span} of history"
            rows.append(Row(work, seconds, target="1 s, 10 MB", note=f"{megabytes:.1f} MB"))
    return rows


def one_day(folder: Path) -> tuple[Settings, date]:
    config = folder / "tickvar.toml"
    config.write_text("".join(map(_PORTFOLIO.format, _NAMES)), encoding="utf-8")
    settings = load_settings(config)
    day = write_market(settings.inbox, 3, 4, seed=1, history_days=280).days[-1]
    ingest_files(settings)
    Renewal(settings, _NAMES).forecasts(day, day)
    return settings, day


def repeat_day(settings: Settings, day: date, days: int) -> None:
    """Copies the day's forecasts to earlier days: the report's cost turns on rows, not values."""
    warehouse = Warehouse(settings.warehouse)
    shifts = {
        "runs": ("trade_date", ""),
        "holdings": ("run_date", ", trade_date - $n AS trade_date"),
        "internal.forecasts": ("run_date", _STAMPS),
        "risk_contributions": ("run_date", _STAMPS),
    }
    with warehouse.write() as connection:
        for table, (column, others) in shifts.items():
            connection.execute(f"DELETE FROM {table} WHERE {column} < ?", [day])
            for earlier in Calendar().before(day, days - 1):
                connection.execute(
                    f"""INSERT INTO {table} SELECT * REPLACE ({column} - $n AS {column} {others})
                    FROM {table} WHERE {column} = $day""",
                    {"n": (day - earlier).days, "day": day},
                )
    for name in _NAMES:
        refresh_backtests(warehouse, [name])
