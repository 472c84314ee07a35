"""A GJRSK-M fit to 3,000 returns, with its seven nested models and standard errors."""

from benchmarks.baselines import percent_returns, r_figure
from benchmarks.row import Row, best_seconds
from tickvar.filters import gjrsk
from tickvar.filters.percent import PERCENT, join_notes
from tickvar.filters.protocol import Series

_GARCHSK = """
seconds <- system.time(GARCHSK::gjrsk_est(y))[["elapsed"]]
cat("\\n", seconds)
"""


def measure() -> list[Row]:
    returns = percent_returns(3000)
    series = Series(returns / PERCENT)
    seconds = best_seconds(lambda: gjrsk.fit(series), repeats=3)
    baseline, absence = r_figure("GARCHSK", _GARCHSK, returns)
    outcome = "" if gjrsk.fit(series).estimate.converged else "the fit did not converge"
    note = join_notes(outcome, absence)
    return [Row("GJRSK fit, 3,000 returns", seconds, "R GARCHSK", baseline, "30x", note)]
