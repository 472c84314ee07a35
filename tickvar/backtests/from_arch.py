"""What the backtests take from arch, imported without Matplotlib.

Where Matplotlib is installed, arch loads it for its version and for annotations, and that takes
twice as long as arch itself. Its plotting methods import it for themselves, and still work.
"""

import sys

_hidden = "matplotlib" not in sys.modules
if _hidden:
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
try:
    from arch.bootstrap import MCS
    from arch.univariate import backtest
finally:
    if _hidden:
        del sys.modules["matplotlib"]

__all__ = ["MCS", "backtest"]
