"""The library's whole jobs, from a table to a result, through the stages that the flows run."""

from tickvar.library.forecasts import Forecasts, forecast
from tickvar.library.stress_tests import StressTest, stress
from tickvar.library.trades import TradeEffect, what_if

__all__ = ["Forecasts", "StressTest", "TradeEffect", "forecast", "stress", "what_if"]
