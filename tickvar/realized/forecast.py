"""`realized-rv` and `realized-range`: next-day VaR and ES, given a HAR forecast of Y.

The copula is fitted to that forecast too. One fitted to the same day's Y would take the forecast
for certain, and be breached twice as often as it should.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tickvar.arrays import Flags, Floats, Ints
from tickvar.errors import UsageError
from tickvar.estimation.estimate import Estimate
from tickvar.realized.har import Har, days_unmeasured, fit_har
from tickvar.realized.sample import checked
from tickvar.realized.two_sided import TwoSidedCopula, fit_two_sided


@dataclass(frozen=True)
class RealizedForecast:
    """One row per day and one column per level; NaN until 22 earlier days have a measure.

    `capped` marks where an empirical margin holds the VaR down. `measure` is the forecast of Y.
    `days_unmeasured` counts the days just before that had no Y: the forecast is that much stale.
    """

    var: Floats
    es: Floats
    capped: Flags
    measure: Floats
    days_unmeasured: Ints


@dataclass(frozen=True)
class FittedRealized:
    har: Har
    copula: TwoSidedCopula

    @property
    def estimate(self) -> Estimate:
        """Both parts' parameters and tests. The log-likelihood is the HAR regression's."""
        har, copula = self.har.estimate, self.copula.estimate
        return replace(
            har,
            params=har.params | copula.params,
            std_errors=har.std_errors | copula.std_errors,
            note=copula.note,
            diagnostics=har.diagnostics + copula.diagnostics,
        )

    def run(
        self, returns: Floats, measure: Floats, levels: Sequence[float] | Floats, first: int
    ) -> RealizedForecast:
        """Forecasts for the rows from `first` on, each from the rows before it alone."""
        returns, measure = checked(returns, measure)
        if not 0 <= first <= len(returns):
            raise UsageError(f"The first row to forecast, {first}, is not in 0 to {len(returns)}.")
        expected = self.har.forecast(returns, measure)[first:]
        risk = self.copula.risk(expected, levels)
        stale = days_unmeasured(returns, measure)[first:]
        return RealizedForecast(risk.var, risk.es, risk.capped, expected, stale)


def fit(returns: Floats, measure: Floats, seed: int = 0) -> FittedRealized:
    """Simple portfolio returns and each day's Y, NaN where unknown. It draws nothing."""
    returns, measure = checked(returns, measure)
    har = fit_har(returns, measure)
    return FittedRealized(har, fit_two_sided(returns, har.forecast(returns, measure)))
