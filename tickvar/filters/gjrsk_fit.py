"""Estimates GJRSK-M by climbing through the models nested in it.

The density is zero wherever p(z) is, which walls the likelihood into many local optima. Each model
starts from the best of those inside it, and so never ends below them. A short window stops at
the last model that it can identify.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.estimation.likelihood import Parameter, maximize
from tickvar.filters.gjrsk_kernel import MOST_K, MOST_S, NAMES, recursion, score
from tickvar.filters.percent import join_notes
from tickvar.messages.phrase import phrase

_GARCH = frozenset({"m", "b0", "b1", "b2"})
_SHAPE = _GARCH | {"g0", "d0"}
_GARCHSK = _SHAPE | {"g1", "g2", "d1", "d2"}
_IN_MEAN = {"a1", "a2", "a3"}

# Each model's free parameters, smaller models first. The others stay at the normal GARCH's.
MODELS = {
    "garch": _GARCH,
    "gjr": _GARCH | {"b3"},
    "gjr_m": _GARCH | {"b3", "a1"},
    "gjr_constant_shape": _SHAPE | {"b3"},
    "garchsk": _GARCHSK,
    "garchsk_m": _GARCHSK | _IN_MEAN,
    "gjrsk": frozenset(NAMES) - _IN_MEAN,
    "gjrsk_m": frozenset(NAMES),
}
# With fewer days, the likelihood of a moving s and k has many peaks of almost equal height, and
# the processor's rounding picks one. Their VaRs can be half apart, so s and k are held constant.
DAYS_FOR_MOVING_SHAPE = 750
_SHORT_WINDOW_MODEL = "gjr_constant_shape"

# No shock lowers h or k, and h does not explode: each `row . parameters <= limit`.
_CONSTRAINTS = (
    ({"b1": -1.0, "b3": -1.0}, 0.0),
    ({"d1": -1.0, "d3": -1.0}, 0.0),
    ({"b1": 1.0, "b2": 1.0, "b3": 0.5}, 1.0),
)
_RESTARTS = 3
_NO_GAIN = 1e-4

Values = dict[str, float]


@dataclass(frozen=True)
class Search:
    """`returns` are in percent; `first` and `least` are the first h and its floor."""

    returns: Floats
    first: float
    least: float

    def estimate(self) -> Estimate:
        """The largest model that the window identifies, with the log-likelihoods of those in it."""
        short = len(self.returns) < DAYS_FOR_MOVING_SHAPE
        largest = MODELS[_SHORT_WINDOW_MODEL] if short else frozenset(NAMES)
        ladder = {model: free for model, free in MODELS.items() if free <= largest}
        origin = {parameter.name: parameter.start for parameter in self._parameters()}
        fits: dict[str, Estimate] = {}
        for model, free in ladder.items():
            inside = [fit for name, fit in fits.items() if MODELS[name] < free]
            inside.sort(key=lambda fit: -fit.loglik)
            seeds = [fit.params for fit in inside[:2]] or [origin]
            starts = [*seeds, *_other_starts(seeds[0], free)]
            climbs = [self._climb(start, free) for start in starts]
            # A search that stalled is taken only where a finished one would lose to a nested model.
            floor = inside[0].loglik if inside else -np.inf
            fits[model] = max(climbs, key=lambda f: (f.converged and f.loglik >= floor, f.loglik))
        *nested, (_, full) = fits.items()
        logliks = tuple(Diagnostic(f"loglik_{name}", fit.loglik) for name, fit in nested)
        held = (
            f"s and k are held constant and out of the mean, as the window is under "
            f"{DAYS_FOR_MOVING_SHAPE} days"
        )
        return replace(
            full,
            std_errors=dict.fromkeys(NAMES, np.nan) | full.std_errors,
            note=join_notes(full.note, held if short else ""),
            diagnostics=logliks,
            free_parameters=len(largest),
        )

    def likelihood(self, values: Floats) -> tuple[float, Floats]:
        states = recursion(values, self.returns, self.first, self.least)
        return score(values, self.returns, states, self.least)

    def _climb(self, start: Values, free: frozenset[str]) -> Estimate:
        """Ends no lower than it starts. SLSQP can leap a wall, so it restarts from its best."""
        values = np.array([start[name] for name in NAMES])
        places = [index for index, name in enumerate(NAMES) if name in free]
        rows = [([row.get(NAMES[i], 0.0) for i in places], limit) for row, limit in _CONSTRAINTS]
        constraints = [(row, limit) for row, limit in rows if any(row)]
        best_loglik, best = self.likelihood(values)[0], values.copy()

        def likelihood(point: Floats) -> tuple[float, Floats]:
            nonlocal best_loglik, best
            values[places] = point
            loglik, gradient = self.likelihood(values)
            if loglik > best_loglik and all(point @ row <= top + 1e-9 for row, top in constraints):
                best_loglik, best = loglik, values.copy()
            return loglik, gradient[places]

        template = self._parameters()
        for attempt in range(_RESTARTS + 1):
            shorter = 0.3**attempt
            parameters = [
                replace(template[i], start=best[i], scale=template[i].scale * shorter)
                for i in places
            ]
            try:
                found = maximize(likelihood, parameters, len(self.returns), constraints=constraints)
            except FitError:  # it stepped where the density is zero
                continue
            if found.converged and found.loglik > best_loglik - _NO_GAIN:
                params = dict(zip(NAMES, best.tolist(), strict=True))
                return replace(found, params=params, loglik=best_loglik)
        return Estimate(
            params=dict(zip(NAMES, best.tolist(), strict=True)),
            std_errors=dict.fromkeys(NAMES, np.nan),
            loglik=best_loglik,
            observations=len(self.returns),
            converged=False,
            note=phrase(
                "did not converge ({cause})", cause=f"the search stalled {_RESTARTS + 1} times"
            ),
        )

    def _parameters(self) -> list[Parameter]:
        """In the order of NAMES, starting at a normal GARCH."""
        sd = float(self.returns.std())
        return [
            Parameter("m", 0.0, -10 * sd, 10 * sd, sd),
            Parameter("a1", 0.0, -1 / sd, 1 / sd, 0.5 / sd),
            Parameter("a2", 0.0, -sd, sd, sd),
            Parameter("a3", 0.0, -sd, sd, 0.3 * sd),
            Parameter("b0", 0.05 * sd**2, 1e-6 * sd**2, 10 * sd**2, 0.05 * sd**2),
            Parameter("b1", 0.08, 0.0, 1.0, 0.1),
            Parameter("b2", 0.87, 0.0, 1.0, 0.1),
            Parameter("b3", 0.0, -1.0, 2.0, 0.1),
            Parameter("g0", 0.0, -MOST_S, MOST_S, 0.3),
            Parameter("g1", 0.0, -0.5, 0.5, 0.05),
            Parameter("g2", 0.0, -0.99, 0.99, 1.0),
            Parameter("g3", 0.0, -1.0, 1.0, 0.05),
            Parameter("d0", 3.0, 0.0, MOST_K, 1.0),
            Parameter("d1", 0.0, 0.0, 0.5, 0.02),
            Parameter("d2", 0.0, 0.0, 0.99, 0.3),
            Parameter("d3", 0.0, -0.5, 0.5, 0.02),
        ]


def _other_starts(seed: Mapping[str, float], free: frozenset[str]) -> Iterator[Values]:
    """Points beside a nested optimum, in parts of the space that a climb from it would miss."""
    if "d0" not in free:
        yield {**seed, "b1": 0.03, "b2": 0.96, "b3": 0.0, "b0": seed["b0"] / 4}
    elif "d2" not in free:
        # At k = 3 the least skew puts a zero of p(z) among the outliers.
        yield {**seed, "d0": 3.6}
    elif "a1" not in free:
        # With no shock term, persistence has no gradient and would stay at zero.
        s, k = seed["g0"] / (1 - seed["g2"]), max(seed["d0"] / (1 - seed["d2"]), 3.3)
        for memory in (0.4, 0.85):
            skew = {"g0": s * (1 - memory), "g1": 0.0, "g2": memory, "g3": 0.0}
            yield {**seed, **skew, "d0": k * (1 - memory), "d1": 0.002, "d2": memory, "d3": 0.0}
