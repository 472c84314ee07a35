"""Each holding's newest price path, kept beside the warehouse so that tomorrow reads one day."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import date
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.intraday.path import PricePath, Threshold
from tickvar.intraday.prices import MinutePrices
from tickvar.pipeline.results import Result
from warehouse.scratch import replacing

_RELEASE = f"{__version__} {MODEL_VERSION}"


class KeptPaths:
    """A day of a kept path counts only while its ticks are the very ones that it came from."""

    def __init__(self, warehouse: Path) -> None:
        self._folder = Path(f"{warehouse}.paths")
        self._digests: dict[tuple[str, int], str] = {}

    def look(
        self, connection: DuckDBPyConnection, symbols: Sequence[str], start: date, end: date
    ) -> None:
        """Notes how these symbols' days stand, on the connection that reads their ticks."""
        rows = connection.execute(
            """SELECT symbol, trade_date - DATE '1970-01-01', digest FROM symbol_days
            WHERE kind = 'ticks' AND symbol IN (SELECT unnest(?::JSON::VARCHAR[]))
                AND trade_date BETWEEN ? AND ?""",
            [json.dumps(list(symbols)), start, end],
        ).fetchall()
        self._digests |= {(symbol, day): f"{_RELEASE} {digest}" for symbol, day, digest in rows}

    def read(self, symbol: str, threshold: Threshold) -> PricePath | None:
        """None where there is none, or it is damaged: each array has a checksum."""
        unusable = suppress(OSError, ValueError, KeyError, EOFError, BadZipFile, RuntimeError)
        with unusable, self._file(symbol, threshold).open("rb") as file, np.load(file) as kept:
            minutes = MinutePrices(*(kept[f"minutes_{f.name}"] for f in fields(MinutePrices)))
            figures = kept["stamps"], kept["prices"], kept["pauses"], minutes, kept["tallies"]
            same = kept["digests"] == self._digests_of(symbol, minutes.days)
            return PricePath(int(kept["threshold_ticks"]), *figures).on(minutes.days[same])
        return None

    def keep(self, results: Iterable[Result]) -> None:
        """Where portfolios differ in their windows, the longest is kept."""
        assets = {
            self._file(asset.symbol, settings.threshold_ticks): asset
            for result in sorted(results, key=lambda made: len(made.request.window.fit_days))
            if (settings := result.request.intraday)
            for asset in result.assets
            if asset.bars is None
        }
        for path, asset in assets.items():
            arrays = vars(asset.path) | {
                "digests": self._digests_of(asset.symbol, asset.prices.days)
            }
            arrays |= {f"minutes_{k}": v for k, v in vars(arrays.pop("minutes")).items()}
            with replacing(path) as file:
                np.savez(file, **arrays)

    def _digests_of(self, symbol: str, days: np.ndarray) -> np.ndarray:
        return np.array([self._digests.get((symbol, day), "") for day in days.tolist()], dtype=str)

    def _file(self, symbol: str, threshold: Threshold) -> Path:
        return self._folder / f"{symbol}-{threshold}.npz"
