"""Plotly figures of the library's results."""

from itertools import cycle

import plotly.graph_objects as go
import polars as pl

from tickvar.errors import UsageError
from tickvar.risk.headline import HEADLINE, UNTRACKED

_USUAL_LEVEL = 0.99
_GREY, _RED = "#9aa5b1", "#c0362c"
# None is red, which marks a breach.
_LINES = ("#2458a6", "#d9772b", "#2e7d57", "#8455a8", "#1b93a8", "#7a6a3a")


def var_against_returns(forecasts: pl.DataFrame, level: float | None) -> go.Figure:
    """Each day's return, minus each model's VaR, and the breaches of the leading model."""
    levels = forecasts["level"].unique().sort().to_list()
    if level is None:
        level = _USUAL_LEVEL if _USUAL_LEVEL in levels else levels[-1]
    if level not in levels:
        raise UsageError(f"There is no forecast at the level {level!r}: choose from {levels}.")
    rows = forecasts.filter(pl.col("model") != UNTRACKED, level=level).sort(
        "trade_date", maintain_order=True
    )
    models = sorted(rows["model"].unique(maintain_order=True), key=lambda name: name != HEADLINE)
    days = rows.unique("trade_date", maintain_order=True)
    breaches = rows.filter("breach", model=models[0])

    figure = go.Figure(
        layout={
            "title": f"Next-day VaR at {level * 100:g}% against returns",
            "template": "plotly_white",
            "hovermode": "x unified",
            "yaxis": {"title": "fraction of portfolio value", "tickformat": ".1%"},
        }
    )
    figure.add_bar(name="return", marker_color=_GREY, **_points(days, days["realized_return"]))
    for model, colour in zip(models, cycle(_LINES)):
        own = rows.filter(model=model)
        figure.add_scatter(
            name=f"minus VaR, {model}",
            mode="lines" if len(own) > 1 else "markers",
            line_color=colour,
            **_points(own, -own["var"]),
        )
    figure.add_scatter(
        name=f"breach of {models[0]}",
        mode="markers",
        marker_color=_RED,
        **_points(breaches, breaches["realized_return"]),
    )
    return figure


def _points(rows: pl.DataFrame, values: pl.Series) -> dict[str, list[object]]:
    return {"x": rows["trade_date"].to_list(), "y": values.to_list()}
