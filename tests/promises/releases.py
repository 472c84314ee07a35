"""What each release promised: its migrations and documented tables, and how to compare those."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import polars as pl


@dataclass(frozen=True)
class Release:
    """`migrations` are the hashes of its scripts, in order. Warehouses in use have run those."""

    revision: str
    migrations: tuple[str, ...]
    tables: tuple[str, ...]

    @property
    def archive(self):
        """The project that `make_release_project` packed with the release's own code."""
        return Path(__file__).with_name(f"{self.revision}.tar.xz")


_FIRST_MIGRATIONS = (
    *("921b357bb141106e", "b074acb0bf76acf9", "81d52c1a48bf96fb", "c6f1380b09bfdb64"),
    "1b47659f20db38e4",
)
_SECOND_MIGRATIONS = (
    *("4e8a9e227abbd3c8", "699d4d1bf8a31e88", "d2c7ac3eec72520c", "32e88233c5ecd38d"),
    *("3cb3faf7f61aef9e", "5b117088a7f16f1a"),
)
_FIRST_TABLES = (
    *("source_files", "trades", "minute_bars", "daily_bars", "quality_checks", "symbol_days"),
    *("quarantined_trades", "quarantined_minute_bars", "quarantined_daily_bars", "releases"),
    *("runs", "stale_runs", "run_notices", "holdings", "forecasts", "risk_contributions"),
    *("replaced_forecasts", "backtests", "price_events", "refresh_returns", "intraday_patterns"),
    *("descriptive_statistics", "correlations", "fits", "fit_parameters", "fit_diagnostics"),
    *("run_fits", "fit_paths", "forecast_paths", "frontiers"),
    *("book_runs", "frozen_holdings", "book_risk", "stress_replays", "stress_holdings"),
    *("book_notices", "studies", "study_notices", "study_forecasts", "study_backtests"),
    *("study_fits", "study_fit_parameters", "study_fit_diagnostics", "study_tables"),
)
_SECOND_TABLES = (
    *("intraday_bars", "suspensions", "securities", "risk_sources", "industry_contributions"),
    *("var_changes", "hedge_effects", "live_forecasts"),
)
FIRST = Release("e0b5b83", _FIRST_MIGRATIONS, _FIRST_TABLES)
SECOND = Release("597edb4", FIRST.migrations + _SECOND_MIGRATIONS, FIRST.tables + _SECOND_TABLES)
RELEASES = {release.revision: release for release in (FIRST, SECOND)}


def summary(table: pl.DataFrame):
    """Each column's type, and hashes of its values and of the whole rows, in no order."""
    rows = [tuple(map(_text, row)) for row in table.iter_rows()]
    return {
        "types": {name: str(kind) for name, kind in table.schema.items()},
        "count": len(rows),
        "values": {name: _hash(row[i] for row in rows) for i, name in enumerate(table.columns)},
        "rows": _hash(map(repr, rows)),
    }


def _text(value):
    # Views compute some figures, whose last bit may differ on another machine.
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _hash(texts):
    return hashlib.sha256("\n".join(sorted(texts)).encode()).hexdigest()[:12]
