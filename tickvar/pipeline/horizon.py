"""Every model on one horizon: filter -> margin -> dependence -> VaR and ES."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tickvar.errors import FitError, TickvarError
from tickvar.estimation.fitter import PORTFOLIO, Fitter
from tickvar.estimation.statistics import correlations
from tickvar.pipeline.fan_out import FanOut
from tickvar.pipeline.results import Notice, Results, failure, holding_notice
from tickvar.pipeline.rows import add_forecast
from tickvar.risk import baselines, headline
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.joint import joint_forecast
from tickvar.risk.marginals import FilteredAsset, Marginal, filter_asset

WholeModel = Callable[[Exposure], Forecast]
Filtered = Mapping[tuple[str, str, str], FilteredAsset | Exception]

_BASELINES: dict[str, WholeModel] = {"historical": baselines.historical, "ewma": baselines.ewma}
# Two holdings whose residuals agree this closely are one series under two names.
_SAME_SERIES = 0.9999


@dataclass(frozen=True)
class HorizonResult:
    """`filtered` is keyed by horizon, subject and filter. Failed models are left out."""

    exposure: Exposure
    filtered: Filtered
    forecasts: Mapping[str, Forecast]


def forecast_horizon(
    exposure: Exposure,
    models: Sequence[str],
    fitter: Fitter,
    fan_out: FanOut,
    results: Results,
    whole_models: Mapping[str, WholeModel] = _BASELINES,
) -> HorizonResult:
    """Adds forecasts, fits and notices to `results`. One model's failure stops no other."""
    book, exposure = exposure, _without_still_holdings(exposure, results)
    horizon = exposure.steps.horizon
    fitter = replace(fitter, horizon=horizon, symbols=exposure.steps.symbols)
    members = headline.members(horizon) if headline.HEADLINE in models else ()
    # The whole book, so that a holding left out counts again as soon as it moves.
    pooled = book.as_one_asset() if members else exposure
    joint = {model: (model, exposure, False) for model in models if "+" in model} | {
        f"headline {m.name}": (m.model, pooled if m.pooled else exposure, True) for m in members
    }

    filtered = _filter_assets([(model, on) for model, on, _ in joint.values()], fitter, fan_out)
    whole = {**_BASELINES, **whole_models}
    jobs = {(horizon, name): partial(whole[name], exposure) for name in models if name in whole}
    outcomes: dict[str, Forecast | Exception] = {}
    for name, (model, on, member) in joint.items():
        try:
            marginals = _marginals(filtered, on, model)
        except Exception as error:
            outcomes[name] = error
        else:
            jobs[horizon, name] = partial(
                joint_forecast, on, model, marginals, fitter.about(PORTFOLIO), member=member
            )
    outcomes |= {name: outcome for (_, name), outcome in fan_out("model", jobs).items()}
    if members:
        parts = {member: outcomes.pop(f"headline {member.name}") for member in members}
        outcomes |= _headline(exposure, parts)

    _add_filters(filtered, exposure, results)
    return HorizonResult(exposure, filtered, _add_outcomes(outcomes, exposure, results))


def _without_still_holdings(exposure: Exposure, results: Results) -> Exposure:
    steps = exposure.steps
    moved = np.count_nonzero(np.nan_to_num(steps.returns[: steps.window]), axis=0) > 0
    traded = np.isfinite(steps.returns[: steps.window]).any(axis=0)
    faults = np.where(traded, "never moves", "has no return")
    remedy = "A longer `window_days` may reach its last moves."
    if not moved.any():
        each = (f"{symbol} {fault}" for symbol, fault in zip(steps.symbols, faults, strict=True))
        raise FitError(f"{' and '.join(each)} in the window. {remedy}")
    for column in np.flatnonzero(~moved):
        words = (
            f"{faults[column]} in the window, so the {steps.horizon} VaR leaves out most or all "
            f"of its risk. {remedy}"
        )
        share = exposure.share(np.arange(len(moved)) == column)
        notice = holding_notice("warning", "still", steps.symbols[column], share, words)
        results.notices.append(replace(notice, horizon=steps.horizon))
    return exposure if moved.all() else exposure.keep(moved)


def _filter_assets(
    models: Sequence[tuple[str, Exposure]], fitter: Fitter, fan_out: FanOut
) -> Filtered:
    """One job for each asset and filter, with all the margins that the models put on it."""
    margins: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    sources = {}
    for model, exposure in models:
        name, margin = model.split("+")[:2]
        for column, subject in enumerate(exposure.steps.symbols):
            margins[subject, name][margin] = None
            sources[subject] = exposure.steps, column
    jobs = {}
    for (subject, name), wanted in margins.items():
        steps, column = sources[subject]
        jobs[steps.horizon, subject, name] = partial(
            filter_asset,
            steps.series(column),
            steps.trade_date,
            steps.window,
            name,
            tuple(wanted),
            fitter.about(subject),
        )
    return fan_out("margins", jobs)


def _marginals(filtered: Filtered, exposure: Exposure, model: str) -> list[Marginal]:
    name, margin = model.split("+")[:2]
    marginals = []
    for subject in exposure.steps.symbols:
        asset = filtered[exposure.steps.horizon, subject, name]
        marginal = asset if isinstance(asset, Exception) else asset.marginals[margin]
        if isinstance(marginal, TickvarError):
            raise FitError(f"{subject}: {marginal}")
        if isinstance(marginal, Exception):
            raise marginal
        marginals.append(marginal)
    return marginals


def _headline(
    exposure: Exposure, parts: Mapping[headline.Member, Forecast | Exception]
) -> Mapping[str, Forecast | Exception]:
    for outcome in parts.values():
        # A crash, such as a lost worker, may not recur: leaving it out would not be repeatable.
        if not isinstance(outcome, Forecast | TickvarError):
            return {headline.HEADLINE: outcome}
    try:
        return headline.combine(exposure, parts)
    except FitError as error:
        return {headline.HEADLINE: error}


def _add_filters(filtered: Filtered, exposure: Exposure, results: Results) -> None:
    steps = exposure.steps
    for name in dict.fromkeys(name for _, _, name in filtered):
        assets = [filtered.get((steps.horizon, symbol, name)) for symbol in steps.symbols]
        columns = [asset.residuals for asset in assets if isinstance(asset, FilteredAsset)]
        if len(columns) < max(len(assets), 2):
            continue
        sample = np.column_stack(columns)[: steps.window][steps.joint[: steps.window]]
        pairs = correlations(sample, steps.symbols)
        results.add_rows("correlations", pairs, horizon=steps.horizon, filter=name)
        for first, second in pairs.filter(pairs["pearson"].fill_nan(0) > _SAME_SERIES)[
            :, :2
        ].rows():
            message = f"{first} and {second} move as one series: check that their files differ."
            results.notices.append(Notice("warning", "same_series", message, steps.horizon))
    results.add_fits(asset.fit for asset in filtered.values() if isinstance(asset, FilteredAsset))


def _add_outcomes(
    outcomes: Mapping[str, Forecast | Exception], exposure: Exposure, results: Results
) -> dict[str, Forecast]:
    horizon = exposure.steps.horizon
    made, failed = {}, defaultdict(list)
    for model, outcome in outcomes.items():
        if isinstance(outcome, Forecast):
            results.add_fits(outcome.fits)
            try:
                add_forecast(results, exposure, model, outcome)
                made[model] = outcome
                continue
            except FitError as error:
                outcome = error
        failed[str(outcome)].append((model, outcome))
    # Fifteen models that fail for one cause make one notice.
    for group in failed.values():
        results.notices.append(failure(group[0][1], horizon, ", ".join(m for m, _ in group)))
    return made
