"""A model's forecast as rows of `forecasts` and `risk_contributions`."""

import numpy as np
import polars as pl

from tickvar.errors import FitError
from tickvar.pipeline.results import Notice, Results
from tickvar.risk.exposure import Exposure, Forecast


def add_forecast(results: Results, exposure: Exposure, model: str, forecast: Forecast) -> None:
    """Refuses a forecast that is not a finite number."""
    steps, levels = exposure.steps, np.array(exposure.levels)
    rows = np.arange(steps.first_forecast, len(steps.made_at))
    finite = np.isfinite((forecast.var + forecast.es).sum(axis=1))
    # Only a study's first in-sample steps may lack a forecast.
    if not finite[rows >= steps.window].all():
        raise FitError("the forecast is not a finite number.")
    step = np.repeat(rows[finite], len(levels))
    keys = pl.DataFrame(
        {
            "trade_date": steps.trade_date[step],
            "level": np.tile(levels, int(finite.sum())),
            "made_at": steps.made_at[step],
        }
    )
    figures = {
        "resolved_at": steps.resolved_at[step],
        # Adding zero turns a hedged book's -0.0 into 0.0.
        "var": forecast.var[finite].ravel() + 0.0,
        "es": forecast.es[finite].ravel() + 0.0,
        "realized_return": exposure.realized[step],
    }
    if steps.expected_seconds is not None:
        figures["expected_seconds"] = steps.expected_seconds[step]
    if forecast.tracking_factor is not None:
        figures["tracking_factor"] = forecast.tracking_factor[finite].ravel()
    status = pl.Series("status", steps.status[step].tolist(), pl.String)
    table = keys.hstack(pl.DataFrame(figures, nan_to_null=True)).with_columns(status)
    results.add_rows("forecasts", table, horizon=steps.horizon, model=model)

    if forecast.var_shares is not None and forecast.es_shares is not None:
        assets = len(steps.symbols)
        shares = keys[np.repeat(np.arange(len(keys)), assets)].with_columns(
            symbol=pl.Series(steps.symbols).gather(np.tile(np.arange(assets), len(keys))),
            var_contribution=forecast.var_shares[finite].ravel(),
            es_contribution=forecast.es_shares[finite].ravel(),
        )
        results.add_rows("risk_contributions", shares, horizon=steps.horizon, model=model)

    warnings = dict(forecast.warnings)
    if flat := int((forecast.var[finite] <= 0).any(axis=1).sum()):
        warnings["no_loss"] = f"VaR is zero or less on {flat} of {len(rows)} steps."
    for kind, words in warnings.items():
        message = f"{steps.horizon} {model}: {words}"
        results.notices.append(Notice("warning", kind, message, steps.horizon, model))
