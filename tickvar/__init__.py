"""Portfolio Value-at-Risk for Chinese equities. Works with no server and no warehouse."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_ERRORS = ("TickvarError", "UsageError", "ReadError", "FitError", "WarehouseError")
# Loaded on first use: numba, SciPy and arch together take seconds to import.
_PUBLIC = {
    **dict.fromkeys(("forecast", "stress", "what_if"), "tickvar.library"),
    "read_trades": "tickvar.readers.api",
    "read_bars": "tickvar.readers.api",
    "read_positions": "tickvar.readers.positions.api",
    "fit_acd": "tickvar.intraday.acd",
    "fit_copula": "tickvar.copulas.api",
    "fit_sv": "tickvar.filters.sv",
    "backtest": "tickvar.backtests.battery",
    **dict.fromkeys(_ERRORS, "tickvar.errors"),
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'tickvar' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
