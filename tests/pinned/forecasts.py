"""Every model's forecasts on a small simulated market.

After raising MODEL_VERSION, `python -m tests.pinned.forecasts` pins them again.
"""

import json
import math
import tempfile
from pathlib import Path

import polars as pl

from tests.markets import A, B, every_part, on, settings_text, simulated_trades
from tests.project import Project
from tickvar.estimation.identity import MODEL_VERSION

PINS = Path(__file__).with_suffix(".json")
C, HOLD = "601166.SH", 'on_missing = "hold"'
# Far above what another processor's rounding does to a fit, and far below any change of method.
TOLERANCE = 1e-6

_FIGURES = """
SELECT concat_ws(' ', portfolio, run_date, horizon, model) AS name,
    [count(*), sum(var * level), sum(es * level)] AS figures
FROM forecasts GROUP BY ALL
UNION ALL
SELECT concat_ws(' ', portfolio, run_date, horizon, model, symbol),
    [count(*), sum(var_contribution * level), sum(es_contribution * level)]
FROM risk_contributions GROUP BY ALL
ORDER BY name"""


def run(folder):
    """Long and short books, with a suspension in the window and one on the day."""
    days, trades = simulated_trades(270, symbols=3, trades_per_day=120)
    busy_days, busy = simulated_trades(5, symbols=3, trades_per_day=1500)
    weights = {A: 0.7, B: -0.3, C: 0.4}
    daily = Project(
        folder / "daily",
        settings_text(
            weights, HOLD, "daily", daily={"window_days": 260, "models": every_part("daily")}
        ),
    )
    away = on(days[100], B) | on(days[101], B) | on(days[-2], C)
    # So few trades may stop short of the close: a print at the bell shows that a day is whole.
    bell = pl.col("timestamp").dt.truncate("1d") + pl.duration(hours=15, seconds=30)
    closing = trades.with_columns(timestamp=bell).unique(["symbol", "timestamp"], keep="last")
    rows = pl.concat([trades, closing]).remove(away).sort("timestamp", maintain_order=True)
    rows.write_parquet(daily.inbox / "ticks.parquet")
    daily.ingest()
    daily.backfill(days[-2], days[-1])

    frequency = {"window_days": 4, "horizons": ["event", "5m"], "models": every_part("intraday")}
    intraday = Project(
        folder / "intraday",
        settings_text(weights, HOLD, "intraday", intraday=frequency)
        + settings_text({A: 1}, name="alone", intraday={"window_days": 4}),
    )
    busy.remove(on(busy_days[1], B)).write_parquet(intraday.inbox / "ticks.parquet")
    intraday.ingest()
    intraday.backfill(busy_days[-1])
    return daily, intraday


def figures(folder):
    return dict(pl.concat(project.query(_FIGURES) for project in run(folder)).rows())


def moved(pinned, found):
    """The names of the pinned figures that are gone or have changed. A new model moves nothing."""

    def close(old, new):
        return math.isclose(old, new, rel_tol=TOLERANCE)

    return [n for n in pinned if n not in found or not all(map(close, pinned[n], found[n]))]


def pin(figures, path):
    """Refuses to move a figure unless the model version has been raised."""
    with tempfile.TemporaryDirectory() as scratch:
        found = figures(Path(scratch))
    old = json.loads(path.read_text())
    if old["model_version"] == MODEL_VERSION and (names := moved(old["figures"], found)):
        raise SystemExit(f"Raise MODEL_VERSION first, since these moved: {names}")
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(row)}" for name, row in found.items())
    path.write_text(f'{{"model_version": {MODEL_VERSION}, "figures": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    pin(figures, PINS)
