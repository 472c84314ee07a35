"""The fits as the papers print them: estimates, SV posteriors, GPD tails, vines and mixtures."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from tickvar.estimation.estimate import Estimate
from tickvar.estimation.fitter import Fit
from tickvar.study.result import Tables

Row = dict[str, Any]
VINES = ("cvine", "dvine", "rvine", "dynamic-cvine")
_NAMES = ["horizon", "stage", "model", "subject"]
_PAIR = re.compile(r"(.+)_(\d+,\d+(?:\|[\d,]+)?)")


def tables(fits: Sequence[Fit], rows: Tables) -> Tables:
    """`rows` are the same fits as `fit_tables` gives them."""
    heads = rows["fits"].select("fit_id", *_NAMES)
    made = {
        "fits": rows["fits"].select(*_NAMES, pl.exclude(*_NAMES, "fit_id", "symbols")),
        **{
            name: heads.join(rows[name], on="fit_id", maintain_order="left_right").drop("fit_id")
            for name in ("fit_parameters", "fit_diagnostics")
        },
    }
    for name, stage, parts, make in (
        ("sv_posteriors", "filter", ("sv",), _posterior),
        ("gpd_tails", "margin", ("evt",), _tails),
        ("vine_pairs", "dependence", VINES, _pairs),
        ("vine_aic", "dependence", VINES, _aic),
        ("mixture_weights", "dependence", ("mixture",), _weights),
        ("hu_tests", "dependence", ("mixture",), _hu),
    ):
        chosen = [f for f in fits if f.stage == stage and f.model.rpartition("+")[2] in parts]
        records = [
            {"horizon": fit.horizon, "model": fit.model} | row
            for fit in chosen
            for row in make(fit)
        ]
        made[name] = pl.DataFrame(records, infer_schema_length=None)
    return made


def pair_name(numbers: str, symbols: Sequence[str]) -> str:
    """From `2,3|1`, which counts the holdings from one, to their symbols."""
    groups = [[symbols[int(n) - 1] for n in part.split(",")] for part in numbers.split("|")]
    return " | ".join(", ".join(group) for group in groups)


def _figures(estimate: Estimate) -> dict[str, float]:
    """Diagnostics by name, and their p values as `name_p`."""
    figures = {d.name: d.statistic for d in estimate.diagnostics}
    return figures | {
        f"{d.name}_p": math.nan if d.p_value is None else d.p_value for d in estimate.diagnostics
    }


def _posterior(fit: Fit) -> Iterator[Row]:
    estimate = fit.fitted.estimate
    figures = _figures(estimate)
    for name, mean in estimate.params.items():
        row = {"subject": fit.subject, "parameter": name, "mean": mean}
        parts = ("mc_error", "lower", "upper", "ess", "rhat")
        yield row | {"sd": estimate.std_errors[name]} | {p: figures[f"{name}_{p}"] for p in parts}


def _tails(fit: Fit) -> Iterator[Row]:
    estimate = fit.fitted.estimate
    for side in ("lower", "upper"):
        row = {"subject": fit.subject, "tail": side, "mass": getattr(fit.fitted, side).mass}
        row["threshold"] = estimate.params[f"{side}_threshold"]
        for name in ("scale", "shape"):
            row[name] = estimate.params[f"{side}_{name}"]
            row[f"{name}_se"] = estimate.std_errors[f"{side}_{name}"]
        figures = _figures(estimate)
        yield row | {"ks": figures["kolmogorov_smirnov"], "ks_p": figures["kolmogorov_smirnov_p"]}


def _methods(fit: Fit) -> dict[str, Estimate]:
    own = {"dynamic-cvine": "dynamic", "rvine": "tree-by-tree"}
    name = own.get(fit.model.rpartition("+")[2], "joint")
    return {name: fit.fitted.estimate, **getattr(fit.fitted, "alternatives", {})}


def _pairs(fit: Fit) -> Iterator[Row]:
    for method, estimate in _methods(fit).items():
        pairs: dict[str, Row] = {}
        # An R-vine's independent pairs have a tau and no parameter.
        taus = {d.name: d.statistic for d in estimate.diagnostics if "_tau_" in d.name}
        for key, value in (taus | estimate.params).items():
            if found := _PAIR.fullmatch(key):
                family, _, name = found[1].rpartition("_")
                head = {"method": method, "tree": len(re.findall(r"\d+", found[2])) - 1}
                head |= {"pair": pair_name(found[2], fit.symbols), "family": family or "t"}
                row = pairs.setdefault(found[2], head)
                row[name] = value
                if key in estimate.params:
                    row[f"{name}_se"] = estimate.std_errors[key]
        yield from pairs.values()


def _aic(fit: Fit) -> Iterator[Row]:
    for method, e in _methods(fit).items():
        figures = {"loglik": e.loglik, "aic": e.aic, "bic": e.bic}
        yield {"method": method} | figures | {"converged": bool(e.converged), "note": e.note}


def _weights(fit: Fit) -> Iterator[Row]:
    estimate = fit.fitted.estimate
    for family in ("gumbel", "clayton", "frank"):
        row: Row = {"family": family}
        for name in ("weight", "theta"):
            row[name] = estimate.params[f"{name}_{family}"]
            row[f"{name}_se"] = estimate.std_errors[f"{name}_{family}"]
        yield row if row["weight"] else row | {"theta": math.nan}


def _hu(fit: Fit) -> Iterator[Row]:
    figures = _figures(fit.fitted.estimate)
    for test in fit.fitted.estimate.diagnostics:
        if test.name.startswith("hu_chi_square_"):
            yield {
                "pair": pair_name(test.name.rpartition("_")[2], fit.symbols),
                "chi_square": test.statistic,
                "degrees_of_freedom": figures["hu_degrees_of_freedom"],
                "p_value": figures[f"{test.name}_p"],
            }
