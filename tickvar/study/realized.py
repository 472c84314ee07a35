"""Paper 2: the day's return against its realized volatility or range.

Whatever conditions on the same day's measure is a what-if: that measure is not known in advance.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Times
from tickvar.backtests.battery import battery
from tickvar.backtests.comparison import loss_difference
from tickvar.backtests.verdict import Record, breach_chance
from tickvar.errors import FitError
from tickvar.estimation.statistics import describe
from tickvar.pipeline.daily import daily_panel, minute_grid
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import HorizonResult
from tickvar.planning.window import DataWindow
from tickvar.realized import what_if
from tickvar.realized.measures import realized_volatility
from tickvar.realized.selection import TESTS
from tickvar.realized.two_sided import TwoSidedCopula, fit_two_sided
from tickvar.risk.conditional import realized_measure
from tickvar.study.residuals import labelled
from tickvar.study.result import IN, OUT, Tables

# Each model, and the measure that it uses.
MODELS = {"realized-rv": "rv_5m", "realized-range": "range"}
FORECAST, WHAT_IF = "forecast", "what-if"
_MINUTES = (1, 2, 5)


@dataclass(frozen=True)
class Sample:
    """One value a day. `measures` holds those that the window has any of."""

    dates: Times
    returns: Floats
    measures: dict[str, Floats]
    window: int
    levels: tuple[float, ...]
    _copulas: dict[str, TwoSidedCopula] = field(default_factory=dict)

    @classmethod
    def of(cls, data: DataWindow, market: MarketData, result: HorizonResult) -> "Sample":
        panel, exposure, weights = (
            daily_panel(data, market.daily).select(data.book.factors),
            result.exposure,
            data.book.exposures,
        )
        prices, window = minute_grid(panel, market.minute_prices), exposure.steps.window
        measures = {f"rv_{m}m": realized_volatility(prices, weights, m) for m in _MINUTES}
        measures["range"] = realized_measure("realized-range", panel, prices, weights)
        # Rounded as the forecasts' are. The last row is the day after the sample.
        known = {
            name: np.round(values[:-1], 10)
            for name, values in measures.items()
            if np.isfinite(values[:window]).any()
        }
        return cls(panel.days[:-1], exposure.realized[:-1], known, window, exposure.levels)

    def same_day_copula(self, name: str) -> TwoSidedCopula:
        if name not in self._copulas:
            window = slice(self.window)
            self._copulas[name] = fit_two_sided(self.returns[window], self.measures[name][window])
        return self._copulas[name]


def descriptive_tables(sample: Sample) -> Tables:
    if not sample.measures:
        return {}
    window = slice(sample.window)
    measures = {name: values[window] for name, values in sample.measures.items()}
    statistics = [
        {"measure": name} | {figure.name: figure.statistic for figure in describe(values)}
        for name, values in measures.items()
    ]
    days = {"trade_date": sample.dates[window], "realized_return": sample.returns[window]}
    return {
        "realized_statistics": pl.DataFrame(statistics),
        "realized_days": pl.DataFrame(days | measures),
    }


def copula_tables(sample: Sample, name: str) -> Tables:
    fit = sample.same_day_copula(name)
    made = {
        "realized_copulas": pl.DataFrame(list(_goodness(fit))),
        "what_if_by_measure": what_if.var_against_measure(fit, sample.levels),
        "what_if_by_level": what_if.var_against_level(fit),
    }
    return {
        table: labelled(rows.rename({"measure": "given"}, strict=False), measure=name)
        for table, rows in made.items()
    }


def _goodness(fit: TwoSidedCopula) -> Iterator[dict[str, Any]]:
    found = {d.name: d for d in fit.estimate.diagnostics}
    lost = fit.estimate.params["loss_day_share"]
    for side, chosen, share in (("loss", fit.loss, lost), ("gain", fit.gain, 1 - lost)):
        for key in (key for key in found if key.startswith(side) and key.endswith("_g")):
            family = key.removeprefix(f"{side}_").removesuffix("_g")
            row = {"side": side, "share": share, "tau": found[f"{side}_tau"].statistic}
            row |= {"family": family, "g": found[key].statistic}
            row |= {f"{test}_p": found[f"{side}_{family}_{test}"].p_value for test in TESTS}
            yield row | {"chosen": family == chosen.family}


def loss_tables(sample: Sample, result: HorizonResult) -> Tables:
    """L1, L2 and the paired test of volatility against range, on the days that both have."""
    risks: dict[str, dict[str, tuple[Floats, Flags]]] = {FORECAST: {}, WHAT_IF: {}}
    for model, name in MODELS.items():
        if name not in sample.measures:
            continue
        if model in result.forecasts:
            fitted = result.fits_of(model)[0].fitted
            path = fitted.run(sample.returns, sample.measures[name], sample.levels, 0)
            risks[FORECAST][name] = path.var, path.capped
        try:
            risk = sample.same_day_copula(name).risk(sample.measures[name], sample.levels)
        except FitError:
            continue  # `copula_tables` says why
        risks[WHAT_IF][name] = risk.var, risk.capped

    losses, paired = [], []
    inside = np.arange(len(sample.returns)) < sample.window
    for kind, paths in risks.items():
        known = np.isfinite(sample.returns + sum(var[:, 0] for var, _ in paths.values()))
        for part, days in ((IN, known & inside), (OUT, known & ~inside)):
            for column, level in enumerate(sample.levels if days.any() else ()):
                head, records = {"kind": kind, "sample": part, "level": level}, []
                for name, (var, capped) in paths.items():
                    records.append(Record(sample.returns[days], var[days, column], level, None))
                    counts = {"capped_days": int(capped[days, column].sum())}
                    losses.append(head | {"measure": name} | _scores(records[-1]) | counts)
                if len(records) == 2:
                    volatility, by_range = (record.losses for record in records)
                    test = loss_difference(volatility, by_range, breach_chance(level))
                    figures = {"t": test.statistic, "p_value": test.p_value, "note": test.note}
                    paired.append(head | {"observations": int(days.sum())} | figures)
    return {"realized_losses": pl.DataFrame(losses), "realized_paired": pl.DataFrame(paired)}


def _scores(record: Record) -> dict[str, Any]:
    verdicts = {verdict.test: verdict for verdict in battery(record)}
    return {
        "observations": len(record),
        "breaches": len(record.breaches),
        "kupiec": verdicts["kupiec"].statistic,
        "kupiec_p": verdicts["kupiec"].p_value,
        "l1": verdicts["l1"].statistic,
        "l2": verdicts["quantile_loss"].statistic,
    }
