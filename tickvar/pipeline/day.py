"""One portfolio-day, from its plan and its data."""

import numpy as np
import polars as pl

from tickvar.errors import WarehouseError
from tickvar.market.symbols import is_index
from tickvar.pipeline.coverage import DAILY
from tickvar.pipeline.daily import forecast_daily
from tickvar.pipeline.fan_out import FanOut, in_turn
from tickvar.pipeline.intraday import forecast_intraday
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.plan import DayPlan
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Results, failure


def forecast_day(plan: DayPlan, market: MarketData, fan_out: FanOut = in_turn) -> Results:
    """Whatever fails becomes a notice, and the rest is done. Only a failed read raises."""
    results = Results(list(plan.notices))
    for reach in plan.reaches:
        forecast = forecast_daily if reach.kind == DAILY else forecast_intraday
        try:
            forecast(reach, plan.portfolio, market, fan_out, results)
        except WarehouseError:
            raise
        except Exception as error:
            results.notices.append(failure(error, "1d" if reach.kind == DAILY else "intraday"))
        _add_book(reach, plan, results)
    _add_latest_paths(results)
    return results


def _add_book(reach: Reach, plan: DayPlan, results: Results) -> None:
    book = reach.book
    # An index is never suspended: a day that it lacks is a gap in the data.
    held = [plan.portfolio.on_missing == "hold" and not is_index(s) for s in book.symbols]
    rows = pl.DataFrame({"symbol": book.symbols, "weight": book.vector, "hold_if_missing": held})
    rows = rows.with_columns(
        trade_date=reach.forecast_day, portfolio_value=pl.lit(book.value, pl.Float64)
    )
    results.add_rows("holdings", rows, frequency="daily" if reach.kind == DAILY else "intraday")


def _add_latest_paths(results: Results) -> None:
    """A fit keeps its paths over the window; each day adds its own forecast's point."""
    for fit in results.fits.values():
        if fit.horizon == "1d" and fit.paths and fit.dates is not None:
            latest = np.array([path[-1] for path in fit.paths.values()], dtype=float)
            rows = pl.DataFrame({"name": list(fit.paths), "value": latest})
            rows = rows.with_columns(trade_date=fit.dates[-1].item())
            results.add_rows("forecast_paths", rows, fit_id=fit.fit_id)
